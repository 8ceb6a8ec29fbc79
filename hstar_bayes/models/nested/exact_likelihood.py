"""The exact Bayes factor for normal data.

With m = n - 1 and the studentized residual t, at shift delta

    B(delta) = noncentral_t_pdf(t; n - 2, delta * sqrt(m / n)) / (n * P_max(delta) * student_pdf(t; n - 2)).

The ratio of the two t densities is exp(-mu ** 2 / 2) * E[exp(mu * a * R)], where mu is the
noncentrality, a = t / sqrt(n - 2 + t ** 2) and R is a chi variable with m degrees of freedom. In
that form its logarithm is finite at any t. The grids below trade time for digits, and the tests hold
the result to reference values.
"""

import functools
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.models.nested.model import log_bayes_factor
from hstar_bayes.observations import Floats

_CERTAIN_MAXIMUM = 14.0  # from this shift on, the candidate is the maximum to within 1e-12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)  # for each of two panels


def _chi_mode(y: Any, m: int) -> Floats:
    """The mode of log R when the chi density is tilted by exp(y * R)."""
    return (y + np.sqrt(y * y + 4 * m)) / 2


def _laplace(y: Any, m: int) -> Floats:
    mode = _chi_mode(y, m)
    return m * np.log(mode / np.sqrt(m)) + y * mode / 2 - np.log((mode * mode + m) / (2 * m)) / 2


def tilted_chi(y: Floats, m: int) -> tuple[Floats, Floats]:
    """A grid of R for each tilt, and the log density of log R on it, 0 at the mode."""
    mode = _chi_mode(y, m)[..., None]
    log_ratio = np.linspace(-16, 8, 49) / np.sqrt(mode * mode + m)
    change = np.expm1(log_ratio)
    return mode * (1 + change), m * (log_ratio - change) - (mode * change) ** 2 / 2


@functools.lru_cache(maxsize=512)
def _splines(n: int) -> tuple[CubicSpline, CubicSpline]:
    """The small correction to Laplace's approximation of the chi integral, and log P_max."""
    m = n - 1
    share = np.linspace(0, 0.999, 60)
    correction = np.log(np.exp(tilted_chi(np.sqrt(m) * share / (1 - share), m)[1]).sum(axis=1))
    shifts, z = np.linspace(0, _CERTAIN_MAXIMUM, 71), np.arange(-140, 151) / 15
    # z and the shifts lie on one lattice, so the cdf is needed once for each of its points.
    log_cdf = special.log_ndtr(z[0] + np.arange(len(z) + 3 * 70) / 15)
    terms = np.lib.stride_tricks.sliding_window_view(log_cdf, len(z))[::3] * m - z * z / 2
    log_p_max = np.log(np.exp(np.maximum(terms, -600)).sum(axis=1) / 15 / np.sqrt(2 * np.pi))
    return CubicSpline(share, correction - correction[0]), CubicSpline(shifts, log_p_max)


def tilt_per_shift(distance: Any, n: int) -> Floats:
    """The tilt mu * a for a shift of 1."""
    t = distance * np.sqrt((n - 1) / n)
    return np.sqrt((n - 1) / n) * t / np.hypot(t, np.sqrt(n - 2))


def log_ratio_at_shift(distance: Any, shift: Any, n: int) -> Floats:
    """log B(delta) for shifts from 0 up."""
    m = n - 1
    correction, log_p_max = _splines(n)
    y = shift * tilt_per_shift(distance, n)
    log_mgf = _laplace(y, m) + correction(y / (y + np.sqrt(m)))
    return log_mgf - shift * shift * (m / n) / 2 - np.log(n) - log_p_max(np.minimum(shift, _CERTAIN_MAXIMUM))


def shift_window(distance: Any, n: int, tau: float) -> tuple[Floats, Floats]:
    """The range of shifts outside which the posterior given L = 1 has no mass to speak of."""
    tilt, precision = tilt_per_shift(distance, n), (n - 1) / n + 1 / tau**2
    slack = precision - tilt**2
    peak = tilt * np.sqrt((n - 1) / (precision * slack))
    width = 1 / np.sqrt(slack)  # no part of the curve is flatter than this
    return np.maximum(peak - 14 * width, 0.0), peak + 8 * width


def _integrate(distance: Floats, n: int, tau: float) -> Floats:
    low, high = shift_window(distance, n, tau)
    # 1 / P_max changes quickly at small shifts, so they get a panel of their own.
    joint = np.where(
        low < _CERTAIN_MAXIMUM / 2, np.minimum(_CERTAIN_MAXIMUM * 0.75, (low + high) / 2), (low + high) / 2
    )
    starts, halves = (
        np.stack([low, joint], -1)[..., None],
        np.stack([joint - low, high - joint], -1)[..., None] / 2,
    )
    shift, weights = (
        a.reshape(len(distance), -1) for a in (starts + halves * (_NODES + 1), halves * _WEIGHTS)
    )
    return log_bayes_factor(log_ratio_at_shift(distance[:, None], shift, n), shift, weights, tau)


@cached
def exact_table(n: int, tau: float) -> Arrays:
    """log B on a grid of log distance fine enough for straight lines, up to where it has levelled off."""
    first, last = -np.log(n - 1) / 2 - 0.01, np.log(np.sqrt(n) * max(tau, 1.0)) + 9
    bend = np.log(np.sqrt(n) * max(tau, 1.0)) + 2
    coarse = np.concatenate(
        [np.arange(first, 0, 0.15)[:-1], np.arange(0, bend, 0.05), np.linspace(bend + 0.1, last, 36)]
    )
    fine = np.interp(np.arange(0, len(coarse) - 1, 1 / 40), np.arange(len(coarse)), coarse)
    log_b = CubicSpline(coarse, _integrate(np.exp(coarse), n, tau))(fine)
    return {"log_distance": fine, "log_b": np.maximum.accumulate(log_b)}


def exact_log_bayes_factor(distance: Floats, n: int, tau: float) -> Floats:
    """log B, with the shift integrated over its half-normal prior."""
    table = exact_table(n, tau)
    return np.interp(np.log(np.maximum(distance, 1e-300)), table["log_distance"], table["log_b"])
