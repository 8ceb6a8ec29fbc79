"""The cautions on one sample's unflagged values, in words."""

from hstar_bayes._caution import Step, kind, use
from hstar_bayes._spelling import either
from hstar_bayes.checks.fit import FitCheck


@kind("coarse")
def coarse(levels: int) -> str:
    return (
        f"The ordinary values take only {levels} distinct levels, which is few for their spread. So many "
        "ties make the probabilities, p-values and false-alarm rate unreliable."
    )


@kind("several_groups", use(by=None), use(replicates=None))
def several_groups(by: Step, replicates: Step) -> str:
    return (
        "These look like several groups, not one sample with a few outliers, so a flag may mean only that a "
        f"value belongs to another group. If the column mixes samples or conditions, name them with {by} or "
        f"{replicates}."
    )


@kind("hidden_outliers")
def hidden(step: Step | None = None, *, count: int) -> str:
    advice = f"To judge them, use {step}." if step else "Check those values against your records."
    if step and step.action == "drop":
        default = either("posterior_outlier_probability(x)", "hstar analyze")
        advice = f"The default analysis looks for them: {default}, with no options."
    stand = "1 unflagged value stands" if count == 1 else f"{count:,} unflagged values stand"
    return f"Outliers may have gone unseen: {stand} well apart from the rest. {advice}"


@kind("poor_fit")
def poor_fit(*steps: Step, fit: FitCheck) -> str:
    choices = " or ".join(f"leaving out {step}" if step.action == "drop" else str(step) for step in steps)
    advice = (
        f"Try {choices}, under which they fit." if steps else "No common distribution clearly fits better."
    )
    return f"{fit.sentence} A poor fit can raise false alarms or hide outliers. {advice}"


@kind("skewed", use(transform="log"))
def skewed(logs: Step) -> str:
    return (
        "The data may be skewed rather than normal: after taking logarithms, all the values look normal and "
        f"none stands out. If logarithms make sense for them, use {logs}."
    )


@kind("drift", use(given=None), use(by=None))
def drift(given: Step, by: Step, dated: bool) -> str:
    along, name = ("with the date", "date") if dated else ("along the rows", "time or run order")
    return (
        f"The values drift {along}: nearby ones are alike. So a value can be far from its neighbours and "
        f"still look ordinary. To judge each against the trend, name the {name} with {given}; for separate "
        f"batches, use {by}."
    )
