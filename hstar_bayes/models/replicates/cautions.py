"""Reasons not to take a verdict on replicates at face value, in words. `groups` are their names."""

from typing import Any

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind
from hstar_bayes.checks.fit import FitCheck


@kind("no_replicate")
def no_replicate(groups: Any) -> str:
    count = show.counted(len(groups), "value")
    return f"Not judged, because there is no replicate: {count}, in {_named(groups)}."


@kind("identical_replicates")
def identical(groups: Any) -> str:
    return (
        f"Not judged: the identical values in {_named(groups)}. They look like a limit, a code or a copy, "
        "and were not used to learn the spread."
    )


@kind("group_apart")
def group_apart(groups: Any, medians: Any, others_from: float, others_to: float) -> str:
    digits, size = 4, max(abs(others_from), abs(others_to))
    if others_to > others_from:  # enough to show how the levels differ
        digits = int(np.clip(np.log10(size / (others_to - others_from)) + 3, 4, 15))
    low, high, *own = (show.number(level, digits) for level in (others_from, others_to, *medians))
    which = _named([f"{show.plain(name)} (median {level})" for name, level in zip(groups, own, strict=True)])
    return (
        f"By the tail model, {which} {'stands' if len(own) == 1 else 'stand'} apart from the other groups, "
        f"whose medians run from {low} to {high}. No value is flagged for that. If the groups should agree, "
        "check this."
    )


@kind("wild_group")
def wild_group(groups: Any) -> str:
    return (
        f"The unflagged replicates in {_named(groups)} vary far more than is typical, with no value clearly "
        "to blame. Check them all: such a group also makes outliers harder to find in the others."
    )


@kind("group_used_up")
def group_used_up(groups: Any, most: int) -> str:
    return f"There may be more outliers in {_named(groups)}: the model allows {most} in a group."


@kind("replicates_not_normal")
def not_normal(logs: Step | None = None, *, fit: FitCheck) -> str:
    advice = f" Try {logs}." if logs else ""
    return f"{fit.sentence} A poor fit can raise false alarms or hide outliers.{advice}"


def _named(groups: Any) -> str:
    return f"{'group' if len(groups) == 1 else 'groups'} {show.listed(map(show.plain, groups), 6)}"
