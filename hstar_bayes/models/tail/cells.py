"""What rounding and detection limits leave of a sample: which values are equal, and how wide a cell is."""

import numpy as np

_HEAP_SHARE = 0.02
_HEAP_SIZE = 3


def merge_equal(ordered: np.ndarray) -> np.ndarray:
    """Make values equal that differ by floating-point error alone, as 0.3 and 0.1 + 0.2 do."""
    n = ordered.shape[1]
    steps = np.diff(ordered)
    lower, upper = ordered[:, n // 4, None], ordered[:, -1 - n // 4, None]
    last_digit = np.minimum(5e-16 * np.maximum(np.abs(lower), np.abs(upper)), 0.5)  # integers are exact
    apart = steps > np.maximum(1e-11 * (upper - lower), last_digit)
    if np.count_nonzero(apart) == np.count_nonzero(steps):
        return ordered
    merged = ordered.copy()
    merged[:, 1:][~apart] = -np.inf
    return np.maximum.accumulate(merged, axis=1, out=merged)


def cell_width(ordered: np.ndarray) -> np.ndarray:
    """Return the width of the interval that a value stands for, in each ascending row.

    It is zero without ties. With ties it is the smallest step, or the usual step between heaps if that
    is wider, so that neither answers in round numbers nor one value off the scale mislead.
    """
    steps = np.diff(ordered)
    tied = steps == 0
    width = np.zeros(len(ordered))
    if not tied.any():
        return width
    smallest = steps.min(axis=1, where=~tied, initial=np.inf)
    np.copyto(width, smallest, where=tied.any(axis=1) & np.isfinite(smallest))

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


def pile_nondetects(values: np.ndarray, below_limit: np.ndarray, wanted: int) -> np.ndarray:
    """Pile one sample's non-detects on one limit, which the threshold of the tail then cannot pass.

    That limit is the highest that leaves ``wanted`` measurements above it, or all if there are fewer.
    Measurements below it join the pile. So do non-detects with a higher limit: leaving them out of the
    tail can only make it look wider.
    """
    measured = np.sort(values[~below_limit])
    if not measured.size:
        return np.zeros_like(values)
    limits = values[below_limit]
    usable = limits[limits < measured[-min(wanted, measured.size)]]
    limit = usable.max() if usable.size else measured[0]
    return np.where(below_limit, limit, np.maximum(values, limit))
