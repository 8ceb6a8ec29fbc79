"""Fit a family's shape to the ordinary values of many samples at once.

Gaps between order statistics are close to independent gamma variables whose means follow the gaps
between quantiles. That likelihood is free of location and scale, allows for the values that were set
aside, and is one matrix product over a grid of shapes. The grid is finer than the fit's own
standard error, and lets simulations at one shape serve every sample fitted to it.
"""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._spelling import option
from hstar_bayes.distributions.shape import Shape, quantiles_of, shape_of
from hstar_bayes.observations import Floats, Ints

_MAX_TAIL_TO_BODY = 200  # the 98% range over the IQR: 3.4 for normal data, 32 for Cauchy


def plotting_positions(ranks: Any, n: int) -> Floats:
    """Probabilities whose quantiles are near the order statistics' medians (Hyndman and Fan, 1996)."""
    return (ranks + 2 / 3) / (n + 1 / 3)


def gap_misfit(gaps: Floats, log_expected: Floats, counts: Floats) -> Floats:
    """Minus the log likelihood of `gaps` (samples by gaps) under each shape (shapes by gaps).

    `counts` says how many steps between neighbours each gap spans; 0 leaves it out.
    """
    gaps = np.where(counts > 0, gaps, 0.0)
    gaps = gaps / np.maximum(gaps.max(axis=1, keepdims=True), 1e-300)
    total = counts.sum(axis=1, keepdims=True)
    scale = (counts * gaps) @ np.exp(-log_expected).T / total
    return counts @ log_expected.T + total * np.log(np.maximum(scale, 1e-300))


@dataclass(frozen=True)
class Generator:
    """A SciPy distribution with free shape parameters. Its repr keys the cache."""

    scipy: Any = field(compare=False, repr=False)
    origin: str

    @property
    def example(self) -> str:
        """How the shape would be given."""
        return option("family", f"{self.scipy.name}({self.scipy.shapes})")


@dataclass(frozen=True, eq=False)
class ShapeGrid:
    """Shapes of one family, spread evenly as samples of `n` tell them apart."""

    generator: Generator
    n: int
    ranks: Ints
    shapes: Floats
    log_gaps: Floats

    def shape(self, member: int) -> Shape:
        return shape_of(self.generator.scipy, tuple(map(float, self.shapes[member])))

    def fit(self, ordered: Floats, n_low: Any, n_high: Any) -> Ints:
        """The best member for each sorted sample, ignoring its `n_low` lowest and `n_high` highest values."""
        gaps = np.diff(ordered[:, self.ranks], axis=1)
        counts = np.broadcast_to(self._counts(n_low, n_high), gaps.shape)
        return gap_misfit(gaps, self.log_gaps, counts).argmin(axis=1)

    def plausible(self, member: int, n_low: int, n_high: int) -> list[int]:
        """A few members that span a 95% confidence region around a fitted one."""
        points = _in_standard_errors(self.log_gaps, self._counts(n_low, n_high)[0])
        distance = np.linalg.norm(points - points[member], axis=1)
        radius = np.sqrt(special.chdtri(self.shapes.shape[1], 0.05))
        inside = np.flatnonzero(distance <= radius)
        order = np.concatenate([[member], inside[np.argsort(-distance[inside], kind="stable")]])
        return [int(i) for i in order[_thin(points[order], radius / 2)]]

    def _counts(self, n_low: Any, n_high: Any) -> Floats:
        first, last = np.reshape(n_low, (-1, 1)), self.n - 1 - np.reshape(n_high, (-1, 1))
        return np.diff(self.ranks) * ((self.ranks[:-1] >= first) & (self.ranks[1:] <= last)).astype(float)


def shape_grid(generator: Generator, n: int) -> ShapeGrid:
    """The grid for samples of `n`."""
    arrays = _shape_grid(generator, n)
    return ShapeGrid(generator, n, arrays["ranks"], arrays["shapes"], arrays["log_gaps"])


@cached
def _shape_grid(generator: Generator, n: int) -> Arrays:
    # Nearby sizes share their shapes, and so their simulations.
    shapes = _spread_shapes(generator, max(1 << (n - 1).bit_length(), 16))["shapes"]
    ranks = _ranks(n)
    log_gaps = log_quantile_gaps(generator, shapes, ranks, n)
    return {"ranks": ranks, "shapes": shapes, "log_gaps": log_gaps}


def log_quantile_gaps(generator: Generator, shapes: Floats, ranks: Ints, n: int) -> Floats:
    """For each shape, the log of the expected gaps between `ranks`, on a common scale."""
    gaps = np.diff(quantiles_of(generator.scipy, plotting_positions(ranks, n), shapes), axis=1)
    # A gap that cannot be computed counts as tiny, which no sample fits.
    log_gaps = np.log(np.fmax(gaps, 1e-100))
    return log_gaps - np.median(log_gaps, axis=1, keepdims=True)


def _ranks(n: int) -> Ints:
    """The order statistics used: all in a small sample, else ever sparser toward the middle."""
    outer = np.arange(n) if n <= 48 else np.round(np.geomspace(1, n / 2, 28)).astype(np.intp) - 1
    return np.union1d(outer, n - 1 - outer)


@cached
def _spread_shapes(generator: Generator, n: int) -> Arrays:
    ranks, shapes = _ranks(n), _trial_shapes(generator.scipy)
    levels = np.concatenate([[0.01, 0.25, 0.5, 0.75, 0.99], plotting_positions(ranks, n)])
    quantiles = quantiles_of(generator.scipy, levels, shapes)
    with np.errstate(all="ignore"):
        q01, q25, q50, q75, q99 = quantiles[:, :5].T
        log_gaps = np.log(np.diff(quantiles[:, 5:], axis=1) / (q75 - q25)[:, None])
        weight = (q99 - q01) / (q75 - q25)
        # Left out are shapes with spikes or holes, or with one half of the IQR twenty times the other.
        usable = (np.abs(log_gaps) < 25).all(axis=1) & (weight < _MAX_TAIL_TO_BODY)
        usable &= np.abs(np.log((q75 - q50) / (q50 - q25))) < 3
    if not usable.any():
        raise ValueError(
            f"no usable shape of {generator.scipy.name} was found; give it, as in {generator.example}"
        )
    # Starting from the lightest tails keeps the near-normal end of a family in the grid.
    order = np.flatnonzero(usable)[np.argsort(weight[usable], kind="stable")]
    spacing = 0.75 * shapes.shape[1]  # in standard errors; wider for more parameters, to keep the grid small
    kept = order[_thin(_in_standard_errors(log_gaps[order], np.diff(ranks).astype(float)), spacing)]
    return {"shapes": shapes[kept]}


def _trial_shapes(generator: Any) -> Floats:
    """A wide grid of the shape values that the distribution accepts."""
    from scipy import stats

    slow = type(generator)._ppf is stats.rv_continuous._ppf
    budget = 60 if slow else 1600  # bounds the time that SciPy takes over the quantiles
    steps = min(max(int(budget ** (1 / generator.numargs)), 3), 600)
    positive = np.array([float(f"{value:.3g}") for value in np.geomspace(0.02, 200, steps)])
    if generator.name == "erlang":  # it takes whole shapes only, but merely warns of others
        positive = np.ceil(positive)
    grid = np.array(
        list(itertools.product(np.unique([*-positive, 0, 1, *positive]), repeat=generator.numargs))
    )
    with np.errstate(all="ignore"):
        grid = grid[~np.isnan(generator.support(*grid.T)[0] + np.zeros(len(grid)))]
    return grid[np.random.default_rng(0).permutation(len(grid))[: 3 * budget]]


def _in_standard_errors(log_gaps: Floats, counts: Floats) -> Floats:
    """Coordinates in which distance is the Fisher metric, with the scale profiled out."""
    return (log_gaps - (log_gaps @ counts / counts.sum())[:, None]) * np.sqrt(counts)


def _thin(points: Floats, spacing: float) -> list[int]:
    """Keep, in order, each point that is at least `spacing` from those kept before."""
    kept, free = [], np.arange(len(points))
    while len(free):
        kept.append(int(free[0]))
        free = free[np.linalg.norm(points[free] - points[free[0]], axis=1) >= spacing]
    return kept
