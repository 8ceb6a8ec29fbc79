"""The step to which values were rounded.

Every rule starts from the `gaps` between neighbours. They differ in what a wrong answer would cost:

- `tied_step` believes in rounding only where two values are equal. Replicates add its variance to every
  group, so a step that is not there would hide outliers.
- `cell_width` widens that to the step between heaps, which the tail model must not take for breaks.
- `grid_step` needs no ties, since values along a trend can be coarsely rounded and yet all differ.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A heap is this share of the sample, and no fewer than three values: two are often equal by chance.
_HEAP_SHARE, _HEAP_SIZE = 0.02, 3


def gaps(ordered: Floats, noise: Floats | float) -> Floats:
    """The rise from each value to the next, with 0 where it is within the floating-point `noise`."""
    rises = np.diff(ordered)
    return np.where(rises > noise, rises, 0.0)


def tied_step(rises: Floats) -> Floats:
    """For each row of gaps, the smallest if any is 0, and else 0. It is infinite if all are 0."""
    tied = rises == 0
    return np.where(tied.any(axis=-1), rises.min(axis=-1, where=~tied, initial=np.inf), 0.0)


def cell_width(ordered: Floats) -> Floats:
    """The width of the interval that a value stands for, in each ascending row.

    It is zero without ties. With ties it is the smallest step, or the usual step between heaps if that
    is wider, so that neither answers in round numbers nor one value off the scale mislead.
    """
    steps = np.diff(ordered)
    if not (tied := steps == 0).any():
        return np.zeros(len(ordered))
    width = tied_step(steps)
    width[np.isinf(width)] = 0

    size = max(_HEAP_SIZE, int(_HEAP_SHARE * ordered.shape[1]))
    starts = ordered[:, size - 1 :] == ordered[:, : 1 - size]
    starts[:, 1:] &= ~tied[:, : max(starts.shape[1] - 1, 0)]
    row, place = np.nonzero(starts)
    within = np.diff(row) == 0
    between, row = np.diff(ordered[row, place])[within], row[1:][within]
    between = between[np.lexsort((between, row))]
    rows, first, count = np.unique(row, return_index=True, return_counts=True)
    # The lower median of two or more steps, since a heap of missing-value codes makes one huge step.
    width[rows[count > 1]] = between[first + (count - 1) // 2][count > 1]
    return width


def grid_step(values: Floats) -> float:
    """The spacing of the grid on which the values lie, or 0: Euclid's algorithm on the smaller gaps."""
    halves = np.unique(values) / 2  # their differences cannot overflow
    rises = 2 * gaps(halves, 1e-13 * np.abs(halves[1:]))
    if not len(rises := rises[rises > 0]):
        return 0.0
    step = least = float(rises.min())
    # A huge gap would magnify the smallest one's floating-point error beyond the hundredth allowed below.
    rises = rises[rises <= 1e4 * least] if len(rises) > 2 else rises
    while step > 1e-3 * least:  # any numbers lie near a grid that is fine enough
        off = np.abs(rises / step - np.round(rises / step))
        if not (off > 0.01).any():
            return step
        step *= float(off[off > 0.01].min())
    return 0.0
