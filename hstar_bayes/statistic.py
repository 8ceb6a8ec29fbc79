"""The h* statistic, plain, weighted and with any exponent."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._options import check_choice, check_number
from hstar_bayes.errors import DataError, ReliabilityWarning
from hstar_bayes.extremes import Ends, split
from hstar_bayes.observations import MIN_VALUES, Floats, Sample, no_spread, prepare, too_few

SIDES = ("max", "min")
MAX_PAIRS = 2e10


def sides_of(side: str) -> tuple[str, ...]:
    """The single sides that `side` stands for."""
    return SIDES if side == "both" else (side,)


def hstar_from_distance(distance: Any, n: Any) -> Floats:
    """h* of a candidate that lies `distance` standard deviations from the mean of n - 1 others."""
    return np.hypot(distance, np.sqrt((n - 2) / (n - 1))) / np.sqrt(2)


def distance_from_hstar(h: Any, n: int) -> Floats:
    """Invert `hstar_from_distance`; an h* too small to occur maps to 0."""
    h, floor = np.clip(h, 0.0, 1e300), np.sqrt((n - 2) / (2 * (n - 1)))
    return np.sqrt(2 * np.maximum(h - floor, 0.0)) * np.sqrt(h + floor)


def hstar(x: Any, *, side: str = "max", eta: float = 2.0, weights: Any = None, axis: int = -1) -> Any:
    """Compute h*: how far the extreme value lies from the others, against how far they lie apart.

    With the candidate x and the m other values, h* is the root mean square of the m distances to x
    over the root mean square of the distances between all pairs of the others.

    Parameters
    ----------
    x : array_like
        At least four numbers, or an array of samples. Missing values are left out, with a warning.
    side : {"max", "min"}
        Which extreme is the candidate. Values tied with it stay among the others.
    eta : float
        The exponent of the power mean that replaces the root mean square.
    weights : array_like, optional
        One weight for each value: a distance to the candidate takes the other value's weight, and a
        pair takes the geometric mean of its two. Or a symmetric n by n matrix of pair weights.
    axis : int
        The axis along which a sample runs.

    Returns
    -------
    float or ndarray
        h* of each sample.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> round(hb.hstar([3, 4, 5, 8]), 6)
    2.886751
    >>> round(hb.hstar([3, 4, 5, 8], eta=1), 6)
    3.0
    """
    check_choice("side", side, SIDES)
    eta = check_eta(eta)
    try:
        flat = np.ndim(x) <= 1
    except ValueError:
        raise DataError("the samples differ in length; pass them one at a time") from None
    result: float | Floats
    if flat:
        np.lib.array_utils.normalize_axis_index(axis, 1)
        result, n_missing = _of_sample(prepare(x), side, eta, weights)
    else:
        result, n_missing = _of_array(np.moveaxis(np.asanyarray(x), axis, -1), side, eta, weights)
    if n_missing:
        warnings.warn(f"{n_missing:,} missing value(s) left out of h*", ReliabilityWarning, stacklevel=2)
    return result


def check_eta(eta: Any) -> float:
    """Return the exponent if powers of it can be computed."""
    return check_number("eta", eta, 0.01, 100)


def check_weights(weights: Any, n: int) -> Floats | None:
    """Return the weights of `n` values as a vector or a matrix whose largest entry is 1."""
    if weights is None:
        return None
    try:
        checked = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("weights must be numbers") from None
    if checked.shape not in ((n,), (n, n)):
        raise ValueError(f"weights must have shape ({n},) or ({n}, {n}); got {checked.shape}")
    if checked.ndim == 2:
        np.fill_diagonal(checked, 0.0)
    if not np.isfinite(checked).all() or (checked < 0).any() or not checked.any():
        raise ValueError("weights must be finite, not negative, and not all zero")
    checked /= checked.max()
    if not np.allclose(checked, checked.T, rtol=1e-9, atol=0):
        raise ValueError("a matrix of weights must be symmetric")
    return checked


def sample_weights(weights: Any, sample: Sample) -> Floats | None:
    """Check weights given for every input row, and keep those of the values that are present."""
    checked = check_weights(weights, sample.n + sample.n_missing)
    axes = weights.axes if isinstance(weights, pd.Series | pd.DataFrame) else []
    if not all(axis[np.asarray(sample.positions)].equals(sample.labels) for axis in axes):
        raise ValueError(
            "weights and values have different labels, or the same in another order; "
            "align them, or pass the weights as an array to go by position"
        )
    if checked is None or not sample.n_missing:
        return checked
    return checked[np.ix_(*[np.asarray(sample.positions)] * checked.ndim)]


def _of_sample(sample: Sample, side: str, eta: float, weights: Any) -> tuple[float, int]:
    values = sample.values if side == "max" else -sample.values
    result = float(hstar_of_maxima(values[None], eta, sample_weights(weights, sample))[0])
    if np.isnan(result):
        raise DataError(no_spread() + (" or carry no weight" if weights is not None else ""))
    return result, sample.n_missing


def _of_array(array: Any, side: str, eta: float, weights: Any) -> tuple[Floats, int]:
    n = array.shape[-1]
    if n < MIN_VALUES:
        raise DataError(too_few(n, 0))
    rows = array.reshape(-1, n)
    result = np.full(len(rows), np.nan)
    if rows.dtype.kind in "iuf" and not np.ma.isMaskedArray(rows):
        values = rows.astype(np.float64)
        plain = (np.abs(values) < 2.0**53).all(axis=1)
        sign = 1.0 if side == "max" else -1.0
        result[plain] = hstar_of_maxima(sign * values[plain], eta, check_weights(weights, n))
    n_missing = 0
    for row in np.flatnonzero(np.isnan(result)):
        try:
            result[row], missing = _of_sample(prepare(rows[row]), side, eta, weights)
        except DataError as error:
            place = ", ".join(map(str, np.unravel_index(row, array.shape[:-1])))
            raise DataError(f"sample {place}: {error}") from None
        n_missing += missing
    return result.reshape(array.shape[:-1]), n_missing


def hstar_of_maxima(values: Floats, eta: float = 2.0, weights: Floats | None = None) -> Floats:
    """h* of the maximum of each row; NaN where the other values have no spread."""
    n = values.shape[1]
    if eta == 2 and weights is None:
        parts = split(Ends.of(np.sort(values, axis=1), 1), 1, "max")
        return np.where(parts.sd > 0, hstar_from_distance(parts.distance[:, 0], n), np.nan)
    candidate = values.argmax(axis=1)
    result = generalised(values, candidate, eta, weights)
    if weights is not None:
        # Tied maxima can differ in weight. The smallest h* is taken, so that row order cannot matter.
        rivals = values == values.max(axis=1, keepdims=True)
        for row in np.flatnonzero(rivals.sum(axis=1) > 1):
            for rival in np.flatnonzero(rivals[row]):
                other = generalised(values[row, None], np.array([rival]), eta, weights)
                result[row] = np.minimum(result[row], other[0])
    return result


def generalised(values: Floats, candidate: Any, eta: float, weights: Floats | None) -> Floats:
    """Generalised h* of the value at position `candidate` in each row."""
    batch, n = values.shape
    rows = np.arange(batch)
    ordinary = np.arange(n) != candidate[:, None]
    outward = np.ones(n) if weights is None else weights
    outward = (outward[candidate] if outward.ndim == 2 else outward) * ordinary
    paired = ordinary if weights is None or weights.ndim == 2 else ordinary & (weights > 0)
    lowest = np.where(paired, values, np.inf).min(axis=1, keepdims=True)
    span = np.where(paired, values, -np.inf).max(axis=1, keepdims=True) - lowest
    # Distances are scaled to at most 1 before the power is taken, so that none overflows.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gaps = np.where(outward > 0, np.abs(values[rows, candidate][:, None] - values), 0.0)
        reach = gaps.max(axis=1, keepdims=True)
        signal = (outward * (gaps / reach) ** eta).sum(axis=1) / outward.sum(axis=1)
        noise = _pair_mean(np.where(paired, (values - lowest) / span, 0.0), paired, eta, weights)
        result = (signal / noise) ** (1 / eta) * (reach / span)[:, 0]
    return np.where(noise > 0, result, np.nan)


def _pair_mean(values: Floats, paired: Any, eta: float, weights: Floats | None) -> Floats:
    """The weighted mean of |x_i - x_j| ** eta over pairs, in memory linear in n."""
    n = values.shape[1]
    matrix = weights if weights is not None and weights.ndim == 2 else None
    root = paired * (np.sqrt(weights) if weights is not None and matrix is None else 1.0)
    if matrix is None:
        mass = (root[:, 1:] * np.cumsum(root, axis=1)[:, :-1]).sum(axis=1)
        total = root.sum(axis=1)
        if eta == 2:
            centred = values - ((root * values).sum(axis=1) / total)[:, None]
            return total * (root * centred**2).sum(axis=1) / mass
        if eta == 1:
            # Each gap between neighbours is crossed by every pair with one member on either side.
            order = np.argsort(values, axis=1)
            gaps = np.diff(np.take_along_axis(values, order, axis=1), axis=1)
            below = np.cumsum(np.take_along_axis(root, order, axis=1), axis=1)[:, :-1]
            return (gaps * below * (total[:, None] - below)).sum(axis=1) / mass
    if n * n / 2 > MAX_PAIRS:
        raise DataError(
            f"too many values for eta = {eta:g}: {n:,} values make over {MAX_PAIRS:.0e} pairs; "
            "eta = 1 and eta = 2 have no such limit"
        )
    summed, mass = np.zeros((2, len(values)))
    for lag in range(1, n):
        pair = root[:, lag:] * root[:, :-lag]
        if matrix is not None:
            pair = pair * np.diagonal(matrix, lag)
        summed += np.einsum("ij,ij->i", pair, np.abs(values[:, lag:] - values[:, :-lag]) ** eta)
        mass += pair.sum(axis=1)
    return summed / mass
