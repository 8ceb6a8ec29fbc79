"""The exact law of the largest studentized residual t in a normal sample.

G (Grubbs, 1950) of the other m = n - 1 values is independent of their mean and spread, so

    density_n(t) = n * student_pdf(t; n - 2) * P(G_m < t * sqrt(n / m)).

Integrated from the right, this says that the survival function is the Bonferroni bound
n * student_sf(t; n - 2) less an overlap, and the overlap needs only the survival function at n - 1.
Tabulating the overlap keeps the relative accuracy of the tail.

Large n starts a few dozen sizes lower from the Poisson limit, 1 - exp(-bound). Like the terms of
inclusion and exclusion, the error of that start shrinks as bound ** steps / steps!.

The lower tail is accurate to about 1e-7 absolutely, not relatively. The bound alone would not do in the
body: at n = 1,002 it gives 0.498 for a true 0.399.
"""

import functools
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes.observations import Floats

_POINTS = 385  # the grids trade time for digits
_POINTS_SMALL_N = 4097  # the density has corners in the smallest samples
_FROM_THREE = 256  # below this size the recursion starts at 3
_RUN_IN = 56  # it shrinks the start's error by _LARGEST_BOUND ** 56 / 56! = 1e-6, or more
_BLOCK = 32  # sizes that share one run-in
_LARGEST_BOUND = 17.0  # here the cdf is below 1e-7, and further left it counts as 0
_SMALLEST_BOUND = 1e-13  # the overlap is of the order of its square


def student_pdf(t: Any, df: int) -> Floats:
    """Student's density, which scipy.special lacks."""
    with np.errstate(over="ignore"):
        return special.poch(df / 2, 0.5) / np.sqrt(np.pi * df) * np.exp(-(df + 1) / 2 * np.log1p(t * t / df))


def _bound(t: Any, n: int) -> Floats:
    return n * special.stdtr(n - 2, -t)


def _inverse_bound(p: Any, n: int) -> Floats:
    return -special.stdtrit(n - 2, p / n)


@dataclass(frozen=True, eq=False)
class Level:
    """The law at one sample size, tabulated on an even grid of t."""

    n: int
    t: Floats
    overlap: Floats
    overlap_slope: Floats
    survival: Floats
    survival_slope: Floats

    def sf(self, t: Any) -> Floats:
        t = np.asarray(t, dtype=np.float64)
        p = _bound(t, self.n) - self._hermite(t, self.overlap, self.overlap_slope)
        return np.where(t <= self.t[0], 1.0, np.clip(p, 0.0, 1.0))

    def pdf(self, t: Any) -> Floats:
        inside = 1.0 if self.n == 3 else 1 - level(self.n - 1).sf(_one_smaller(t, self.n))
        return np.where(t < self.t[0], 0.0, self.n * student_pdf(t, self.n - 2) * inside)

    def isf(self, p: Any) -> Floats:
        p = np.asarray(p, dtype=np.float64)
        body = p > self.survival[-1]
        t = np.array(_inverse_bound(p, self.n))
        if body.any():
            step = np.searchsorted(-self.survival, -p[body]).clip(1, len(self.t) - 1)
            left, right = self.t[step - 1], self.t[step]
            for _ in range(36):
                middle = (left + right) / 2
                beyond = self.sf(middle) < p[body]
                left, right = np.where(beyond, left, middle), np.where(beyond, middle, right)
            t[body] = (left + right) / 2
        return t

    def quick_isf(self, p: Floats) -> Floats:
        """Quantiles good to about four digits, for simulation."""
        body = np.interp(-p, -self.survival, self.t)
        tail = p < self.survival[-1]
        body[tail] = _inverse_bound(p[tail], self.n)
        return body

    def _hermite(self, t: Floats, values: Floats, slopes: Floats) -> Floats:
        width = self.t[1] - self.t[0]
        place = np.nan_to_num((np.clip(t, self.t[0], self.t[-1]) - self.t[0]) / width)
        left = np.minimum(place.astype(np.intp), len(self.t) - 2)
        a = place - left
        b = 1 - a
        blend = values[left] + a * a * (3 - 2 * a) * (values[left + 1] - values[left])
        return np.where(
            t >= self.t[-1], 0.0, blend + width * a * b * (b * slopes[left] - a * slopes[left + 1])
        )

    def _sf_for_recursion(self, t: Floats) -> Floats:
        p = self._hermite(t, self.survival, self.survival_slope)
        beyond = t >= self.t[-1]
        p[beyond] = _bound(t[beyond], self.n)
        return np.where(t <= self.t[0], 1.0, np.clip(p, 0.0, 1.0))


def _one_smaller(t: Any, n: int) -> Floats:
    """The t, in a sample of n - 1, whose G equals t * sqrt(n / (n - 1))."""
    room = np.maximum((n - 2) ** 2 - n * np.minimum(t, n) ** 2, 0.0)
    with np.errstate(divide="ignore"):
        return t * np.sqrt(n * (n - 3) / room)


def _grid(n: int) -> Floats:
    left = 1 / np.sqrt(n)
    if n > 2 * _LARGEST_BOUND:
        left = max(left, float(_inverse_bound(_LARGEST_BOUND, n)))
    # Beyond (n - 2) / sqrt(n) no two values can both lie so far out, and the bound is exact.
    right = min(max(n - 2, 2) / np.sqrt(n), float(_inverse_bound(_SMALLEST_BOUND, n)))
    return np.linspace(left, right, _POINTS_SMALL_N if n < 8 else _POINTS)


def _start(n: int) -> Level:
    t = _grid(n)
    bound, slope = _bound(t, n), -n * student_pdf(t, n - 2)
    if n == 3:
        return Level(n, t, np.zeros_like(t), np.zeros_like(t), bound, slope)
    p = -np.expm1(-bound)
    return Level(n, t, bound - p, slope * p, p, slope * (1 - p))


def _step(previous: Level) -> Level:
    n = previous.n + 1
    t = _grid(n)
    fine = np.linspace(t[0], t[-1], 2 * len(t) - 1)
    density = n * student_pdf(fine, n - 2)
    hidden = density * previous._sf_for_recursion(_one_smaller(fine, n))

    def from_right(f: Floats) -> Floats:
        simpson = (f[:-2:2] + 4 * f[1::2] + f[2::2]) * (t[1] - t[0]) / 6
        return np.append(np.cumsum(simpson[::-1])[::-1], 0.0)

    survival = np.minimum(_bound(t[-1], n) + from_right(density - hidden), 1.0)
    return Level(n, t, from_right(hidden), -hidden[::2], survival, (hidden - density)[::2])


_from_three = [_start(3)]
_lock = threading.Lock()


@functools.lru_cache(maxsize=64)
def _block(first: int) -> list[Level]:
    levels = [_start(first - _RUN_IN)]
    while levels[-1].n < first + _BLOCK - 1:
        levels.append(_step(levels[-1]))
    return levels[_RUN_IN:]


def level(n: int) -> Level:
    """The law for samples of `n`, from 3 up."""
    if n >= _FROM_THREE:
        return _block(n - n % _BLOCK)[n % _BLOCK]
    with _lock:
        while _from_three[-1].n < n:
            _from_three.append(_step(_from_three[-1]))
    return _from_three[n - 3]
