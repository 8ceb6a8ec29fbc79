"""Whether values drift along their rows, so that an outlier from the trend could pass as ordinary."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

_FEWEST = 8  # with fewer, the quartiles that it clips to leave next to nothing
_MOST = 2000  # so many show a drift as well as all would, and bound the cost
# benchmarks/cautions.py halves and doubles the next three.
_RATE = 0.001  # it is tried on every data set, and must seldom cry wolf
_CLEAR = 0.5  # a correlation below this is too weak to hide an outlier, however significant
_FAR = 4.0  # interquartile ranges from the middle


def drift(values: ArrayLike, *, dated: bool = False) -> NDArray[np.bool_]:
    """For each sample, whether it clearly trends or wanders.

    Far values are moved to the middle and the others clipped to the quartiles, so that outliers neither
    make nor hide a drift. The values must then correlate with their position, or with their neighbours,
    both strongly and at p < 0.001.

    Parameters
    ----------
    values
        Finite numbers, a sample in each row, in the order of the table's rows.
    dated
        True if the order is that of a date. Otherwise values that are merely sorted do not drift.

    Examples
    --------
    >>> drift([[1, 3, 2, 4, 6, 5, 7, 9, 8, 10], [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]])
    array([ True, False])
    """
    samples = np.atleast_2d(np.asarray(values, dtype=float))
    if samples.shape[1] < _FEWEST:
        return np.zeros(len(samples), dtype=bool)
    found = _correlated(samples[:, :: -(-samples.shape[1] // _MOST)])
    if not dated and found.any():
        drifting = samples if found.all() else samples[found]
        found[found] = ~(_ascending(drifting) | _ascending(drifting[:, ::-1]))
    return found


def _correlated(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    n = samples.shape[1]
    ordered = np.sort(samples, axis=1)
    low, high = ordered[:, n // 4, None], ordered[:, -1 - n // 4, None]
    with np.errstate(over="ignore"):  # an infinite distance is far, like any other
        z = (samples - (low + high) / 2) / np.where(high > low, high - low, np.inf)
    z[np.abs(z) > _FAR] = 0
    np.clip(z, -0.5, 0.5, out=z)
    z -= z.mean(axis=1, keepdims=True)
    time = np.arange(n) - (n - 1) / 2
    squares = np.einsum("ij,ij->i", z, z)
    trend = np.einsum("ij,j->i", z, time) ** 2 / (time @ time)
    serial = np.einsum("ij,ij->i", z[:, 1:], z[:, :-1])
    # In independent values r² is near Beta(1/2, n/2 - 1), and the serial correlation near N(-1/n, 1/n).
    trend_limit = max(_CLEAR**2, special.betaincinv(0.5, n / 2 - 1, 1 - _RATE))
    serial_limit = max(_CLEAR, special.ndtri(1 - _RATE) / np.sqrt(n))
    return (trend > trend_limit * squares) | (serial > serial_limit * squares)


def _ascending(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each sample is sorted: as a whole, in a few runs, or but for values added at its ends."""
    edge = samples.shape[1] // 10
    x = samples[:, edge : samples.shape[1] - edge]
    falls = x[:, 1:] < x[:, :-1]
    # Where a new run starts, the values stay down. Noise and spikes come straight back.
    returns = falls[:, 1:-1] & ((x[:, 3:] > x[:, 1:-2]) | (x[:, 2:-1] > x[:, :-3]))
    rises = np.count_nonzero(x[:, 1:] > x[:, :-1], axis=1)
    return ~returns.any(axis=1) & (4 * np.count_nonzero(falls, axis=1) <= rises)
