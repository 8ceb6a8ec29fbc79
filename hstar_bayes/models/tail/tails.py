"""The values that a gap is judged by: those between it and a threshold.

Everything here speaks of the high side, in rows sorted from the largest value down; the low side is the
high side of the negated sample. The gap at depth ``k`` has ``k`` values above it.
"""

from dataclasses import dataclass, fields

import numpy as np

_SLOTS = 64  # a longer tail is summed in so many blocks, which bounds the cost of a large sample
# `python -m benchmarks.real_data constants` varies the next two.
_USUAL_SIZE = 22  # until 2 √n is more; a small sample keeps a quarter below its threshold
_MOST_CENSORED = 10  # more would make the tail look long by their number alone, and so hide themselves


def tail_size(n: int) -> int:
    """Return how many of ``n`` values make up a tail."""
    return int(min(0.75 * n, n - 2, max(_USUAL_SIZE, 2 * np.sqrt(n))))


@dataclass(frozen=True)
class Tails:
    """One tail in each row, measured from its threshold in a unit near its scale.

    Attributes
    ----------
    n
        The size of the samples.
    y, weight
        The exceedances below the gap, largest first, and how many values each stands for.
    censored
        The weight of the values above the gap, of which the fit knows only that they exceed ``y[:, 0]``.
    threshold, unit
        A value is ``threshold + unit * y``.
    end
        How many of the sample's values lie above the threshold.
    share, piled
        What the prior depends on: the share of the sample that the tail was to take, and whether it
        rests on a pile of equal values that ends the sample.
    """

    n: int
    y: np.ndarray
    weight: np.ndarray
    censored: np.ndarray
    threshold: np.ndarray
    unit: np.ndarray
    end: np.ndarray
    share: np.ndarray
    piled: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Tails":
        return Tails(self.n, *(getattr(self, field.name)[rows] for field in fields(self)[1:]))


def tail_end(x: np.ndarray, row: np.ndarray, depth: np.ndarray, least: int | None = None) -> np.ndarray:
    """Return how many values lie above the threshold for each gap. Equal values are never parted."""
    n = x.shape[1]
    size = _size(n, depth, least)
    last = x[row, size - 1]
    if not (x[row, size] == last).any():
        return size
    without, with_heap = _count(x, row, last, np.greater), _count(x, row, last, np.greater_equal)
    # A heap across the threshold says little about the tail, so it is taken only for want of other values.
    # One that ends the sample, as zeros or a ceiling do, is never taken.
    needed = (without - depth < size / 2) & (with_heap < n)
    return np.where((with_heap == size) | needed, with_heap, without)


def tails_below(
    x: np.ndarray,
    cell: np.ndarray,
    row: np.ndarray,
    depth: np.ndarray,
    removed: np.ndarray,
    least: int | None = None,
) -> Tails:
    """Return the tail below each gap, where ``removed`` of the values above it are known outliers.

    Every gap must lie above its `tail_end`. ``least`` takes the place of `tail_size`.
    """
    n = x.shape[1]
    size, end = _size(n, depth, least), tail_end(x, row, depth, least)
    beneath = x[row, end]
    half_cell = np.minimum(cell[row], x[row, end - 1] - beneath) / 2

    # A long tail is summed in blocks: single values at the top, where they matter, and wider ones below.
    count = (end - depth)[:, None]
    slot = np.arange(min(count.max(initial=1), _SLOTS) + 1)
    edges = np.minimum(slot + np.maximum(count - _SLOTS, 0) * slot**3 // _SLOTS**3, count)
    middle = np.minimum((edges[:, 1:] + edges[:, :-1] - 1) // 2, count - 1)
    middle[:, 0] = 0
    y = x[row[:, None], depth[:, None] + middle] - beneath[:, None] - half_cell[:, None]

    # A heap must not make the fit surer than a tail of the intended size would be.
    power = np.minimum(1, size / end)
    weight, censored = np.diff(edges) * power[:, None], np.minimum(depth - removed, _MOST_CENSORED) * power
    top = y[:, 0]
    unit = top * ((weight * (y / top[:, None])).sum(axis=1) + censored) / weight.sum(axis=1)
    piled = (beneath == x[row, -1]) & (end < n - 1)
    return Tails(n, y / unit[:, None], weight, censored, beneath + half_cell, unit, end, size / n, piled)


def _size(n: int, depth: np.ndarray, least: int | None) -> np.ndarray:
    """A deep gap lowers the threshold, to keep as many values below it as above."""
    return np.clip(2 * depth, least or tail_size(n), n - 2)


def _count(x: np.ndarray, row: np.ndarray, value: np.ndarray, passes: np.ufunc) -> np.ndarray:
    """Count by bisection the leading values of each row that pass a comparison with ``value``."""
    n = x.shape[1]
    count = np.zeros(len(row), dtype=np.intp)
    for bit in reversed(range(n.bit_length())):
        trial = np.minimum(count + (1 << bit), n)
        count = np.where(passes(x[row, trial - 1], value), trial, count)
    return count
