"""Reasons not to take a verdict on replicates at face value."""

from collections.abc import Iterator

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.models.replicates.residuals import Residuals
from hstar_bayes.models.replicates.splits import MOST_IN_A_GROUP
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.structure import Replicates

VERY_POOR_FIT = 0.01


def on_left_out(groups: Groups, replicates: Replicates) -> Iterator[str]:
    """The values that were not judged."""
    if groups.alone.size:
        count, where = show.counted(groups.alone.size, "value"), _named(replicates, groups.alone)
        yield f"Not judged, because there is no replicate: {count}, in {where}."
    if groups.stuck.size:
        yield (
            f"Not judged: the identical values in {_named(replicates, groups.stuck)}. They look like a "
            "limit, a code or a copy, and were not used to learn the spread."
        )


def on_levels(apart: Ints, levels: Floats, names: list[str]) -> Iterator[str]:
    """The groups that stand `apart` from the others as a whole."""
    if apart.size:
        others, digits = np.delete(levels, apart), 4
        if others.max() > others.min():  # enough to show how the levels differ
            digits = int(np.clip(np.log10(np.abs(others).max() / np.ptp(others)) + 3, 4, 15))
        which = show.listed((f"{names[at]} (median {show.number(levels[at], digits)})" for at in apart), 6)
        low, high = (show.number(end, digits) for end in (others.min(), others.max()))
        yield (
            f"By the tail model, {f'group {which} stands' if apart.size == 1 else f'groups {which} stand'} "
            f"apart from the other groups, whose medians run from {low} to {high}. No value is flagged for "
            "that. If the groups should agree, check this."
        )


def on_the_rest(rest: Residuals, replicates: Replicates, may_take_logs: bool) -> Iterator[str]:
    """What is amiss with the values that were not flagged."""
    groups = rest.posterior.mixture.groups
    first = groups.rows[groups.start]
    if rest.wild.size:
        yield (
            f"The unflagged replicates in {_named(replicates, first[rest.wild])} vary far more than is "
            "typical, with no value clearly to blame. Check them all: such a group also makes outliers "
            "harder to find in the others."
        )
    if (full := np.flatnonzero(groups.size - rest.count >= MOST_IN_A_GROUP)).size:
        where = _named(replicates, first[full])
        yield f"There may be more outliers in {where}: the model allows {MOST_IN_A_GROUP} in a group."
    if rest.check.pvalue < VERY_POOR_FIT:
        advice = " Try transform='log'." * (may_take_logs and rest.check.statistic > 2)
        yield f"{rest.check.sentence} A poor fit can raise false alarms or hide outliers.{advice}"


def _named(replicates: Replicates, rows: Ints) -> str:
    names = replicates.names[np.unique(replicates.codes[rows])]
    return f"{'group' if len(names) == 1 else 'groups'} {show.listed(map(show.plain, names), 6)}"
