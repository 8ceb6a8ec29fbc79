"""List the values that some rule could flag, and say which of them share a verdict."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.models.replicates.counts import posterior_count
from hstar_bayes.models.replicates.groups import medians
from hstar_bayes.models.replicates.p_values import adjusted_p
from hstar_bayes.models.replicates.posterior import TablePosterior
from hstar_bayes.observations import Bools, Floats, Ints

WORTH_LISTING = 0.1  # below the threshold of any sensible rule
_COUNT_COVERED = 0.95  # the list is long enough to hold the outliers with this probability
_SURE = 1e-10  # sums of probabilities are not accurate nearer to 0 or 1


@dataclass(frozen=True)
class Shortlist:
    """Values of the groups, in the order of their p-values.

    Attributes
    ----------
    value
        Each one's place in `Groups.deviation`.
    probability, adjusted_p, is_high
        That it is an outlier; the lowest false-alarm rate that flags it; whether it is high in its group.
    verdict, shared
        A number that is the same for neighbours that share a verdict, and the probability that any of those
        is an outlier.
    judged, every_p
        For every value of the groups: whether `side` lets it be flagged, and its p-value even if not.
    count
        The posterior of 0, 1, ... outliers among those.
    more
        The lowest p-value that `most` cut off the list; 1 if it cut nothing.
    """

    value: Ints
    probability: Floats
    adjusted_p: Floats
    is_high: Bools
    verdict: Ints
    shared: Floats
    judged: Bools
    every_p: Floats
    count: Floats
    more: float


def probabilities(posterior: TablePosterior) -> Floats:
    """The probability that each value of the groups is an outlier."""
    return _among_equals(posterior, posterior.split).clip(_SURE, 1 - _SURE)


def shared_probabilities(posterior: TablePosterior, verdict: Ints) -> Floats:
    """For each value of the groups, the probability that any with its `verdict` is an outlier."""
    splits = posterior.splits
    pairs = np.unique(splits.split * verdict.size + verdict[splits.value])
    total = np.bincount(pairs % verdict.size, posterior.split[pairs // verdict.size], verdict.size)
    return total[verdict].clip(_SURE, 1 - _SURE)


def find_suspects(posterior: TablePosterior, side: str = "both", most: int | None = None) -> Shortlist:
    """The values with a p-value below 0.5 or a probability above 0.1, and enough to cover the likely count.

    `most` cuts the list after that many verdicts.
    """
    groups = posterior.groups
    probability = probabilities(posterior)
    p, verdict, is_high, judged = _verdicts(posterior, probability, side)
    shared = shared_probabilities(posterior, verdict)
    count = posterior_count(posterior, judged)

    # Rounding keeps floating-point error from ordering what is equal.
    order = np.lexsort((-probability.round(9), verdict, -shared.round(9), np.log(p + 1e-300).round(6)))
    order = order[judged[order]] if judged.any() else order
    rank = np.cumsum(np.diff(verdict[order], prepend=-1) != 0) - 1
    likely = max(1, np.searchsorted(np.cumsum(count), _COUNT_COVERED))
    listed = (p[order] < 0.5) | (shared[order] > WORTH_LISTING) | (rank < likely)
    kept = listed & (rank < (most or groups.rows.size))
    value, more = order[kept], p[order[listed & ~kept]].min(initial=1.0)
    rising = np.maximum.accumulate(p[value])
    return Shortlist(
        value,
        probability[value],
        rising,
        is_high[value],
        verdict[value],
        shared[value],
        judged,
        p,
        count,
        more,
    )


def _equals(posterior: TablePosterior) -> Ints:
    """A number for each value that is the same for the equal values of a group."""
    groups = posterior.groups
    differs = (np.diff(groups.deviation, prepend=0) > 1e-9) | (np.diff(groups.group, prepend=-1) > 0)
    return np.cumsum(differs) - 1


def _among_equals(posterior: TablePosterior, of_split: Floats) -> Floats:
    """Sum over the splits that set each value aside, and let equal values share their sums."""
    splits, equals = posterior.splits, _equals(posterior)
    total = np.bincount(equals[splits.value], of_split[splits.split], equals[-1] + 1)
    return (total / np.bincount(equals))[equals]


def _verdicts(posterior: TablePosterior, probability: Floats, side: str) -> tuple[Floats, Ints, Bools, Bools]:
    """For every value: its p-value, the number of its verdict, and whether it is high and is judged."""
    groups, splits, equals = posterior.groups, posterior.splits, _equals(posterior)
    group, size, start = groups.group, groups.size, groups.start
    own, whole = adjusted_p(posterior, side)
    own = np.minimum.reduceat(own, np.flatnonzero(np.diff(equals, prepend=-1)))[equals]

    # Where no majority agrees, every value that may well be among the wrong ones is flagged with the others.
    divided = np.where(2 * splits.ordinary <= size[splits.group], posterior.split, 0)
    blamed = _among_equals(posterior, divided) > WORTH_LISTING * np.bincount(splits.group, divided)[group]
    together = (size[group] == 2) | (blamed & (whole[group] <= own) & (whole[group] < 1))
    p = np.where(together, whole[group], own)
    # So are the two ends of a group, if they lie equally far out.
    low, high = start, start + size - 1
    alike = (p[low] < 1) & np.isclose(p[low], p[high], 1e-6, 0) & (probability[low] < 1 - WORTH_LISTING)
    alike &= np.isclose(probability[low], probability[high], 1e-6, 0)
    together[low[alike]] = together[high[alike]] = True
    first = np.minimum.reduceat(np.where(together, equals, equals[-1]), start)
    verdict = np.where(together, first[group], equals)
    lowest = np.ones(verdict.size)
    np.minimum.at(lowest, verdict, p)

    offset = groups.deviation - medians(groups.deviation, size)[group]
    on_side = {"both": np.ones(p.size), "max": offset > 1e-9, "min": offset < -1e-9}[side]
    return lowest[verdict], verdict, offset >= 0, np.bincount(verdict, on_side)[verdict] > 0
