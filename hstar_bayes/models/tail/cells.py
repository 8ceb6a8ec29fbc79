"""What rounding and detection limits leave of a sample: which values count as equal."""

import numpy as np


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
