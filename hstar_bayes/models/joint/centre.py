"""Stand a few weighted points in for the central values of a large sample.

The posterior depends on central values only through sums of smooth functions of them. Weights on Chebyshev
points reproduce the sum of every polynomial below degree ABSCISSAE, so a node's cost is the same at any n.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

ABSCISSAE = 32  # the tests hold the log odds to 0.002 of those from every value
_ROOTS = chebyshev.chebpts1(ABSCISSAE)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_ROOTS, ABSCISSAE - 1))


def tail_depth(ordered: np.ndarray, max_outliers: int) -> np.ndarray:
    """How many values at each end of each sorted row to treat singly; 0 means all of them."""
    batch, n = ordered.shape
    least = max_outliers + 2
    if n < 6 * max_outliers + 2 * ABSCISSAE:
        return np.zeros(batch, dtype=int)
    # Within this reach a likelihood ratio is under 1 / (3 max_outliers) of the sum of them all, so the
    # kernel's power series converges fast; and within 3.5 the ratio is close to a polynomial.
    reach = min(math.sqrt(2 * math.log(n / (3 * max_outliers))), 3.5)
    trimmed = ordered[:, max_outliers:-max_outliers]
    mean, radius = trimmed.mean(axis=1, keepdims=True), reach * trimmed.std(axis=1, keepdims=True)
    beyond = np.maximum((ordered < mean - radius).sum(axis=1), (ordered > mean + radius).sum(axis=1))
    # Few distinct depths, so that a batch falls into few rectangular groups.
    depth = least * np.ceil(np.maximum(beyond / least, 1)).astype(int)
    return np.where(2 * depth + 2 * ABSCISSAE <= n, depth, 0)


def moments(unit: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Weighted row sums of each Chebyshev polynomial, for values in [-1, 1]."""
    sums = np.empty((len(unit), ABSCISSAE))
    twice = 2 * unit
    current = weights * np.ones_like(unit)
    following = current * unit
    for degree in range(ABSCISSAE):
        sums[:, degree] = current.sum(axis=1)
        current, following = following, twice * following - current
    return sums


def weighted_points(
    tails: np.ndarray, low: np.ndarray, high: np.ndarray, sums: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The kernel's points and weights, given the `moments` of the values between `low` and `high`."""
    abscissae = (low + high) / 2 + (high - low) / 2 * _ROOTS
    return np.hstack([tails, abscissae]), np.einsum("bd,dc->bc", sums, _TO_COEFFICIENTS)


def _to_unit(central: np.ndarray) -> np.ndarray:
    low, span = central[:, :1], central[:, -1:] - central[:, :1]
    return 2 * (central - low) / np.where(span > 0, span, 1.0) - 1


def compress(ordered: np.ndarray, depth: int) -> tuple[np.ndarray, ...]:
    """The kernel's points and weights for sorted rows that share a `tail_depth`."""
    if depth == 0:
        return ordered, np.empty((len(ordered), 0))
    central = ordered[:, depth:-depth]
    tails = np.hstack([ordered[:, :depth], ordered[:, -depth:]])
    return weighted_points(tails, central[:, :1], central[:, -1:], moments(_to_unit(central)))


def expand(at_points: np.ndarray, ordered: np.ndarray, depth: int) -> np.ndarray:
    """Carry a smooth function from the points of `compress` back to every value."""
    if depth == 0:
        return at_points
    coefficients = np.einsum("dc,bc->db", _TO_COEFFICIENTS, at_points[:, 2 * depth :])
    central = chebyshev.chebval(_to_unit(ordered[:, depth:-depth]), coefficients[:, :, None], tensor=False)
    return np.hstack([at_points[:, :depth], central, at_points[:, depth : 2 * depth]])
