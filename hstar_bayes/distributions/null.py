"""The distribution of h* in samples without outliers."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._options import Seed, check_integer, resolve_seed
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.clean_samples import cost, draw_distances
from hstar_bayes.distributions.normal_null import level
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.observations import Floats
from hstar_bayes.statistic import (
    distance_from_hstar,
    hstar_from_distance,
    hstar_of_maxima,
)

MAX_N = 10**9
MAX_WORK = 2e10  # random values, or pairs of them, in one simulation on this machine
MAX_WORK_ON_EXECUTOR = 1e13

_TASK_WORK = 2**21  # bounds the memory
_MAX_TASKS = 4096  # bounds the overhead of an executor
_BINS, _SPAN = 8192, 12.0  # in the body a bin is 0.003 standard deviations of log h*


@dataclass(frozen=True, eq=False)
class NullDistribution(ABC):
    """The distribution of h* in samples without outliers; see `null_distribution`.

    Attributes
    ----------
    n : int
        The sample size, the candidate included.
    family, side : str
        What it holds for.
    draws : int or None
        The number of simulated samples; None where the distribution is exact.
    """

    n: int
    family: str
    side: str
    draws: int | None

    def sf(self, hstar: Any) -> Any:
        """The p-value: the probability of an h* at least this large."""
        return self._sf(np.asarray(hstar, dtype=np.float64))[()]

    def cdf(self, hstar: Any) -> Any:
        """The probability of a smaller h*."""
        return 1 - self.sf(hstar)

    def pdf(self, hstar: Any) -> Any:
        """The density."""
        return self._pdf(np.asarray(hstar, dtype=np.float64))[()]

    def isf(self, alpha: Any) -> Any:
        """The critical value: the h* that is exceeded with probability `alpha`."""
        alpha = np.asarray(alpha, dtype=np.float64)
        if not ((alpha >= 0) & (alpha <= 1)).all():
            raise ValueError("a probability must be from 0 to 1")
        return np.where(alpha == 0, np.inf, self._isf(np.where(alpha == 0, 0.5, alpha)))[()]

    def ppf(self, q: Any) -> Any:
        """The quantile function."""
        return self.isf(1 - np.asarray(q, dtype=np.float64))

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Any:
        """Random values of h*. As everywhere in the package, ``rng=None`` is a fixed seed."""
        uniform = 1 - np.random.default_rng(resolve_seed(rng)).random(size)
        return self.isf(np.maximum(uniform, 0 if self.draws is None else 1 / (self.draws + 1)))

    def sf_error(self, hstar: Any) -> Any:
        """The standard error of `sf` from simulation; 0 where the distribution is exact."""
        p = self.sf(hstar)
        return p * 0 if self.draws is None else np.sqrt(p * (1 - p) / self.draws)

    def __repr__(self) -> str:
        how = "exact" if self.draws is None else f"{self.draws:,} simulated samples"
        return f"Null distribution of h* for the {self.side} of {self.n:,} {self.family} values ({how})"

    @abstractmethod
    def _sf(self, h: Floats) -> Floats: ...

    @abstractmethod
    def _pdf(self, h: Floats) -> Floats: ...

    @abstractmethod
    def _isf(self, p: Floats) -> Floats: ...


class _ExactNull(NullDistribution):
    @property
    def _shrink(self) -> float:
        """The studentized residual t is the distance times this."""
        return float(np.sqrt((self.n - 1) / self.n))

    def _sf(self, h: Floats) -> Floats:
        return level(self.n).sf(distance_from_hstar(h, self.n) * self._shrink)

    def _pdf(self, h: Floats) -> Floats:
        distance = np.maximum(distance_from_hstar(h, self.n), 1e-100)
        return level(self.n).pdf(distance * self._shrink) * self._shrink * 2 * np.clip(h, 0, 1e300) / distance

    def _isf(self, p: Floats) -> Floats:
        t = np.where(p == 1, 1 / np.sqrt(self.n), level(self.n).isf(p))
        return hstar_from_distance(t / self._shrink, self.n)


@dataclass(frozen=True, eq=False, repr=False)
class _SimulatedNull(NullDistribution):
    """A histogram of asinh((log h* - centre) / width): fine in the body, and without an end."""

    histogram: Arrays = field(default_factory=dict)

    @cached_property
    def _survival(self) -> Floats:
        # The observed sample counts as one more draw, so a p-value is never 0 (Phipson and Smyth, 2010).
        above = np.append(np.cumsum(self.histogram["counts"][::-1])[::-1], 0)
        return (above + 1) / (above[0] + 1)

    def _sf(self, h: Floats) -> Floats:
        return np.asarray(np.interp(_place(h, self.histogram["frame"]), np.arange(_BINS + 1), self._survival))

    def _pdf(self, h: Floats) -> Floats:
        from scipy.ndimage import gaussian_filter1d

        counts, frame = self.histogram["counts"], self.histogram["frame"]
        per_unit = _BINS / (2 * _SPAN)
        smooth = gaussian_filter1d(counts / counts.sum(), 0.4 * per_unit * counts.sum() ** -0.2)
        place = _place(h, frame)
        slope = per_unit / (frame[1] * np.cosh(place / per_unit - _SPAN) * np.clip(h, 1e-100, 1e200))
        return np.asarray(np.interp(place - 0.5, np.arange(_BINS), smooth) * slope)

    def _isf(self, p: Floats) -> Floats:
        if (p < self._survival[-1]).any():
            raise ValueError(f"{self.draws:,} draws cannot resolve a probability of {p.min():g}; raise draws")
        used = np.flatnonzero(self.histogram["counts"])
        edges = np.arange(used[0], used[-1] + 2)
        place = np.interp(-p, -self._survival[edges], edges)
        centre, width = self.histogram["frame"]
        return np.exp(np.minimum(centre + width * np.sinh((2 * place / _BINS - 1) * _SPAN), 700))


def _place(h: Floats, frame: Floats) -> Floats:
    score = np.arcsinh((np.log(np.clip(h, 1e-300, 1e300)) - frame[0]) / frame[1])
    return np.clip((score / _SPAN + 1) * (_BINS / 2), 0, _BINS)


@dataclass(frozen=True, eq=False, repr=False)
class Variant:
    """Which h* is meant: its exponent and weights."""

    eta: float = 2.0
    weights: Floats | None = None

    @property
    def is_plain(self) -> bool:
        return self.eta == 2 and self.weights is None

    def __repr__(self) -> str:
        weights = None if self.weights is None else hashlib.sha256(self.weights.tobytes()).hexdigest()
        return f"Variant({self.eta!r}, {weights})"

    def work(self, shape: Shape, n: int) -> int:
        """The cost of one simulated sample, in random values or pairs."""
        if self.is_plain:
            return cost(shape, n)
        matrix = self.weights is not None and self.weights.ndim == 2
        return 4 * n if self.eta in (1, 2) and not matrix else n * (n + 8) // 2

    def draw(self, shape: Shape, n: int, size: int, rng: np.random.Generator) -> Floats:
        """Simulate h* of the maximum."""
        if self.is_plain:
            return hstar_from_distance(draw_distances(shape, n, size, rng), n)
        step = max(2**16 // n, 1)
        blocks = (shape.draw(rng, (min(step, size - start), n)) for start in range(0, size, step))
        h = np.concatenate([hstar_of_maxima(block, self.eta, self.weights) for block in blocks])
        return h[~np.isnan(h)]  # as with data, h* is undefined where the pairs carry no weight


PLAIN = Variant()


def check_draws(draws: Any) -> int | None:
    """Return the size of a simulation, or None for the default."""
    return None if draws is None else check_integer("draws", draws, 1000)


def null_of(
    shape: Shape,
    n: int,
    side: str,
    seed: int,
    draws: int | None = None,
    variant: Variant = PLAIN,
    executor: Any = None,
) -> NullDistribution:
    """`null_distribution` for options that are already checked."""
    if variant.is_plain and shape.exact_null(n):
        return _ExactNull(n, shape.name, side, None)
    draws = affordable_draws(shape, n, draws, variant, executor)
    histogram = _simulate(shape.facing(side), n, variant, draws, seed, executor=executor)
    return _SimulatedNull(n, shape.name, side, int(histogram["counts"].sum()), histogram)


def affordable_draws(shape: Shape, n: int, draws: int | None, variant: Variant, executor: Any = None) -> int:
    """How many samples to simulate, if that is within the limit of work."""
    work = variant.work(shape, n)
    if draws is None:
        # Small samples are cheap, and have the heaviest tails to resolve.
        draws = max(4 * 10**7 // work, 10**6) if variant.is_plain else min(max(10**8 // work, 10**4), 200_000)
    limit = MAX_WORK if executor is None else MAX_WORK_ON_EXECUTOR
    if draws * work > limit:
        advice = "lower draws" + (", or pass an executor" if executor is None else "")
        raise ValueError(
            f"{draws:,} draws at n = {n:,} exceed the limit of {limit:.0e} steps of simulation; {advice}"
        )
    return draws


@cached
def _simulate(shape: Shape, n: int, variant: Variant, draws: int, seed: int, *, executor: Any) -> Arrays:
    pilot = np.log(variant.draw(shape, n, 400, stream(seed, "pilot")))
    if len(pilot) < 20:
        raise ValueError("these weights leave h* undefined in nearly every sample: too many of them are 0")
    low, centre, high = np.quantile(pilot, [0.16, 0.5, 0.84])
    frame = np.array([centre, max((high - low) / 2, 1e-6)])
    step = max(_TASK_WORK // variant.work(shape, n), 16)
    size = step * -(-draws // (step * _MAX_TASKS))
    tasks = [
        (shape, n, variant, min(size, draws - start), step, frame, seed, number)
        for number, start in enumerate(range(0, draws, size))
    ]
    counts = np.zeros(_BINS, dtype=np.int64)
    for part in run_tasks(_count, tasks, executor=executor, description="Simulating h*"):
        counts += part
    return {"counts": counts, "frame": frame}


def _count(
    shape: Shape, n: int, variant: Variant, size: int, step: int, frame: Floats, seed: int, number: int
) -> Any:
    rng = stream(seed, "null", number)
    counts = np.zeros(_BINS, dtype=np.int64)
    for start in range(0, size, step):
        place = _place(variant.draw(shape, n, min(step, size - start), rng), frame)
        counts += np.bincount(np.minimum(place.astype(np.intp), _BINS - 1), minlength=_BINS)
    return counts
