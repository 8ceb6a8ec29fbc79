"""The cautions on a search that ran out of candidates, in words."""

from hstar_bayes._caution import Step, kind
from hstar_bayes._display import counted

RAISE_CAP, DROP_CAP = Step("raise", {"max_outliers": None}), Step("drop", {"max_outliers": None})


def on_cap(step: Step | None, purpose: str) -> str:
    """A sentence to follow another, on what to do about `max_outliers`; empty without a step."""
    if step is None:
        return ""
    return f" Raise {step} to {purpose}." if step.action == "raise" else f" Leave {step} out to {purpose}."


@kind("candidates_used_up")
def used_up(step: Step | None = None, *, most: int, no_spread: bool = False) -> str:
    if no_spread:
        return "Every candidate is flagged, and the rest have too little spread to set more aside."
    reached = f"The limit of {counted(most, 'outlier')} is reached, so others could go unseen."
    return reached + on_cap(step, "look for them")


@kind("cut_short")
def cut_short(step: Step | None = None) -> str:
    return f"More values stand out than may be flagged.{on_cap(step, 'judge them')}"
