"""Arrange a table's values into the groups that can be judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.rounding import gaps, tied_step

FEWEST_DEGREES_OF_FREEDOM = 3  # two are left to judge a value by
_FARTHEST = 1e50  # its fourth power must stay finite


@dataclass(frozen=True)
class Groups:
    """Groups of two or more values. They lie end to end, each in rising order.

    Attributes
    ----------
    rows, values
        Where each value stands in the input, and the value itself.
    deviation
        Each value less its group's level, in `unit`, and cut off at 1e50.
    size, level
        For each group, the number of values and their median in the data's units.
    unit
        A typical gap between replicates, in the data's units.
    step
        The step to which the values seem rounded, in `unit`; 0 if no two are equal.
    alone, stuck
        The rows that are left out: those with no partner, and those in a group of identical values that
        rounding does not explain.
    """

    rows: Ints
    values: Floats
    deviation: Floats
    size: Ints
    level: Floats
    unit: float
    step: float
    alone: Ints
    stuck: Ints

    @cached_property
    def start(self) -> Ints:
        """Where each group begins."""
        return np.cumsum(self.size) - self.size

    @cached_property
    def group(self) -> Ints:
        """The group of each value."""
        return np.repeat(np.arange(self.size.size), self.size)


def middle_pairs(values: Floats, size: Ints) -> tuple[Floats, Floats]:
    """The two middle values of each of some sorted groups. In a group of odd size they are one."""
    start = np.cumsum(size) - size
    return values[start + (size - 1) // 2], values[start + size // 2]


def medians(values: Floats, size: Ints) -> Floats:
    """The median of each of some sorted groups; NaN for an empty one."""
    low, high = middle_pairs(np.append(values, np.nan), size)
    return np.where(size > 0, low / 2 + high / 2, np.nan)


def arrange(values: Floats, codes: Ints) -> Groups:
    """Group finite values by their codes, or raise a `DataError` if they show too little of the spread."""
    rows = np.lexsort((values, codes))
    size = np.unique(codes, return_counts=True)[1]
    alone = np.repeat(size == 1, size)
    if alone.all():
        raise DataError("no value has a replicate: every group holds a single value")
    lone_rows, rows, size = rows[alone], rows[~alone], size[size > 1]

    ordered = np.sort(values[rows])
    noise = 1e-13 * (ordered[3 * ordered.size // 4] - ordered[ordered.size // 4])
    between = _gaps(ordered, noise)
    within = np.delete(_gaps(values[rows], noise), np.cumsum(size)[:-1] - 1)
    if not within.any():
        raise DataError("the replicates are identical in every group, so there is no spread to judge them by")
    step = float(min(tied_step(between), within.max()))

    stuck = _stuck(values[rows], size, within, step)
    stuck_rows, rows, size = rows[np.repeat(stuck, size)], rows[np.repeat(~stuck, size)], size[~stuck]
    if (size - 1).sum() < FEWEST_DEGREES_OF_FREEDOM:
        aside = ", once groups of identical values are set aside" if stuck.any() else ""
        raise DataError(
            f"too few replicates to learn their spread from{aside}: "
            "at least three duplicates, two triplicates or one group of four are needed"
        )

    # Of two middle values the level leans to the table's centre, so that no gross error sets it.
    low, high = middle_pairs(values[rows], size)
    level = np.minimum(np.maximum(low, np.median(low / 2 + high / 2)), high)
    unit = float(np.quantile(within[within > 0], 0.5, method="lower"))
    reach = _FARTHEST * min(unit, 1e250)
    deviation = np.clip(values[rows] - np.repeat(level, size), -reach, reach) / unit
    return Groups(
        rows, values[rows], deviation, size, level, unit, step / unit, np.sort(lone_rows), np.sort(stuck_rows)
    )


def _stuck(values: Floats, size: Ints, within: Floats, step: float) -> Bools:
    """The groups of identical values that heap at the floor or ceiling, or that rounding does not explain.

    They say nothing about the spread, and taken at face value would make every other group look wild.
    """
    start = np.cumsum(size) - size
    identical = np.add.reduceat(within, start - np.arange(size.size)) == 0
    if not identical.any():
        return identical
    close = np.quantile(within[np.repeat(~identical, size - 1)], 0.25, method="lower")
    by_chance = (step / max(close, step)) ** (size - 1)
    # That chance is rough, so only five times as many as it gives count as unexplained.
    if identical.sum() > 5 * by_chance.sum():
        return identical
    floor, ceiling = (identical & (values[start] == end) for end in (values.min(), values.max()))
    return (floor & (floor.sum() > 1)) | (ceiling & (ceiling.sum() > 1))


def _gaps(values: Floats, noise: float) -> Floats:
    """The `gaps`, which must also exceed a value's last few bits: groups may lie far beyond the quartiles."""
    return gaps(values, np.maximum(noise, 4 * np.spacing(np.abs(values[1:]))))
