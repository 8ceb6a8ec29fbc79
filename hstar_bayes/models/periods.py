"""Find the period of a cycle in values that may be unevenly spaced, drift, and hold outliers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hstar_bayes._thinning import spread_rows
from hstar_bayes.models.flexible import harmonics
from hstar_bayes.observations import Floats

_FINE = 8  # frequencies to each that the span can tell apart, and bins to each usual step
_MOST_BINS = 2**18
_MOST_ROWS = 4000  # enough to compare a few periods
_FEWEST_TURNS = 1.5  # with fewer, a cycle of unknown period is any slow drift
_ORDERS = np.arange(1.0, 5)
# Noise passes c times its median power with a chance of 2^-c. This much is added to the c that the
# highest of all frequencies reaches, and leaves room for the median's own error.
_STANDS_OUT = 8


class Cycle(NamedTuple):
    period: float
    drift: Floats | None  # how each expected value changes with the frequency, if that was estimated


def find_cycle(x: Floats, values: Floats, others: Floats, usual: Sequence[float] = ()) -> Cycle | None:
    """The cycle that best explains what the columns `others` leave, by the Bayesian information criterion.

    The `usual` periods compete with the periodogram's peak, which pays for having been looked for.

    Examples
    --------
    >>> x = np.arange(200.0)
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 200)
    >>> round(find_cycle(x, np.sin(2 * np.pi * x / 17.3) + noise, np.ones((200, 1))).period, 1)
    17.3
    """
    from scipy import linalg, optimize

    order = np.lexsort((values, x))
    span, step, every = np.ptp(x), np.median(np.diff(np.unique(x))), x - x.min()
    x, basis = every[order], linalg.orth(others[order] / np.maximum(np.abs(others).max(axis=0), 1e-300))
    y = values[order] / 2 - np.median(values / 2)
    for _ in range(2):  # the first round bounds the gross errors, and the second those that a trend hid
        y = np.clip(y, *np.quantile(y, [0.03, 0.97], method="nearest"))
        y = y / (np.abs(y).max() or 1)
        y = y - basis @ (y @ basis)
    peaks = _peaks(x, y, max(step / _FINE, span / _MOST_BINS), 0.5 / step)
    n = len(rows := spread_rows(len(x), _MOST_ROWS))
    x, y, basis = x[rows], y[rows], basis[rows]

    def fitted(frequency: float, orders: Floats) -> tuple[float, Floats]:
        matrix = np.hstack([harmonics(frequency * x, orders), basis])
        found = np.asarray(np.linalg.lstsq(matrix, y, rcond=1e-8)[0], dtype=float)
        squares = np.sum((y - matrix @ found) ** 2) + 1e-20
        return n * np.log(squares) + 2 * len(orders) * np.log(n), found[: 2 * len(orders)]

    def best(frequency: float) -> tuple[float, Floats]:
        most = np.clip((n - basis.shape[1]) // 6, 1, len(_ORDERS))  # three rows for each coefficient
        return min((fitted(frequency, _ORDERS[: k + 1]) for k in range(most)), key=lambda fit: fit[0])

    scored = [(fitted(0, _ORDERS[:0])[0], 0.0, False)]
    scored += [(best(1 / period)[0], 1 / period, False) for period in usual if period > 2 * step]
    for order_of_peak in _ORDERS if len(peaks) else ():  # the strongest may be an overtone of another
        if (np.abs(peaks - (near := peaks[0] / order_of_peak)) * span < 0.5).any():
            reach = 0.4 / order_of_peak
            found = optimize.minimize_scalar(
                lambda turns: best(turns / span)[0], bounds=(near * span - reach, near * span + reach)
            )
            scored.append((found.fun + 3 * np.log(n), found.x / span, True))
    _, frequency, is_estimated = min(scored)
    if not is_estimated:
        return Cycle(1 / frequency, None) if frequency else None
    sines, cosines = best(frequency)[1].reshape(2, -1)
    orders = _ORDERS[: len(sines)]
    slope = harmonics(frequency * every, orders) @ np.concatenate([-cosines * orders, sines * orders])
    return Cycle(float(1 / frequency), slope * (every / span - 0.5))


def _peaks(x: Floats, y: Floats, width: float, highest: float) -> Floats:
    """The frequencies that stand out from their neighbours, the strongest first. A drift has none."""
    from scipy import fft

    binned = np.bincount((x / width).round().astype(int), y)
    size = fft.next_fast_len(_FINE * len(binned), real=True)
    frequency = fft.rfftfreq(size, width)
    power = (np.abs(fft.rfft(binned, size)) ** 2)[frequency <= highest]
    bar = np.log2(len(power) / _FINE + 1) + _STANDS_OUT
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    tops = tops[frequency[tops] * x.max() >= _FEWEST_TURNS]
    found = []
    for top in tops[np.argsort(-power[tops], kind="stable")][:200]:
        reach = max(top // 2, 8 * _FINE)
        near = np.arange(max(top - reach, 0), min(top + reach, len(power)))
        # The power of noise is level, and that of a random walk falls with the square of the frequency.
        if all(power[top] > bar * np.median(power[near] * (near / top) ** slope) for slope in (0, 2)):
            found.append(top)
    return frequency[found]
