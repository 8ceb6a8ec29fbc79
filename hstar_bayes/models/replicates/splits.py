"""The ways to split each group into ordinary values and outliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.observations import Floats, Ints, stretches

MOST_IN_A_GROUP = 50  # the splits grow with its square
_SMALL_GROUP = 6  # up to this size every split is cheap, and a robust spread is too noisy to pick any


def most_outliers(size: Ints) -> Ints:
    """How many outliers a group may hold: just enough to leave it without a majority that agrees."""
    return np.minimum((size + 1) // 2, MOST_IN_A_GROUP)


@dataclass(frozen=True)
class GroupSplits:
    """Every split sets some of a group's lowest and highest values aside as outliers.

    A group's splits lie together, and the first of them sets nothing aside.

    Attributes
    ----------
    group, outliers, low, ordinary
        For each split: its group, and how many values it sets aside, sets aside at the low end, and leaves.
    mean, squares
        The ordinary values' mean, and their sum of squares about it.
    split, value
        For each outlier of each split, the split and the place in `Groups.deviation`.
    residual
        That outlier less the ordinary values' mean.
    """

    group: Ints
    outliers: Ints
    low: Ints
    ordinary: Ints
    mean: Floats
    squares: Floats
    split: Ints
    value: Ints
    residual: Floats

    @cached_property
    def first(self) -> Ints:
        """Each group's first split."""
        return np.flatnonzero(self.outliers == 0)

    @cached_property
    def membership(self) -> sparse.csr_array:
        """The matrix that sums over each split's outliers."""
        edges = np.append(0, np.cumsum(self.outliers))
        return sparse.csr_array((np.ones(self.split.size), np.arange(self.split.size), edges))


def split_groups(groups: Groups) -> GroupSplits:
    """List the splits that deserve any weight."""
    size, start, most = groups.size, groups.start, most_outliers(groups.size)
    deepest_low, deepest_high = _depths(groups)
    parts = []
    for low in range(deepest_low.max() + 1):
        for high in range(deepest_high.max() + 1):
            group = np.flatnonzero((low <= deepest_low) & (high <= deepest_high) & (low + high <= most))
            if not group.size:
                break
            ordinary = size[group] - low - high
            run = groups.deviation[stretches(start[group] + low, ordinary)]
            edges = np.cumsum(ordinary) - ordinary
            mean = np.add.reduceat(run, edges) / ordinary
            squares = np.add.reduceat((run - np.repeat(mean, ordinary)) ** 2, edges)
            parts.append((group, np.full_like(group, low), np.full_like(group, high), mean, squares))
    order = np.argsort(np.concatenate([part[0] for part in parts]), kind="stable")
    group, lows, highs, mean, squares = (np.concatenate(column)[order] for column in zip(*parts, strict=True))

    outliers = lows + highs
    ordinary = size[group] - outliers
    split = np.repeat(np.arange(group.size), outliers)
    place = stretches(np.zeros_like(outliers), outliers)
    value = start[group[split]] + place + np.where(place < lows[split], 0, ordinary[split])
    # Rounding hides a variance of step² / 12, which keeps equal values from claiming a spread of 0.
    squares += (ordinary - 1) * groups.step**2 / 12
    return GroupSplits(
        group, outliers, lows, ordinary, mean, squares, split, value, groups.deviation[value] - mean[split]
    )


def _depths(groups: Groups) -> tuple[Ints, Ints]:
    """How far in from each end an outlier can lie. In a large group only the outskirts are worth the work."""
    size, start, group, most = groups.size, groups.start, groups.group, most_outliers(groups.size)
    distance = np.abs(groups.deviation)
    spread = distance[np.lexsort((distance, group))][start + size // 2] / special.ndtri(0.75)
    # A clean group has about two values beyond this at each end.
    edge = (spread * special.ndtri(1 - 2 / np.maximum(size, 4)) * (1 + 1e-9))[group]
    low, high = (np.add.reduceat(sign * groups.deviation > edge, start, dtype=np.intp) for sign in (-1, 1))
    least = np.where(size <= _SMALL_GROUP, most, 1)
    return np.clip(low, least, most), np.clip(high, least, most)
