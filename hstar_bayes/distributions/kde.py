"""Kernel density estimates of h*, without an outlier and with the candidate shifted.

A plain Gaussian KDE fails in the tail: at n = 30 and h* = 6 it gives a log B in the hundreds for a true 12.3.

Only the mean, standard deviation and maximum of the ordinary values matter. Simulated triples of
these are paired with candidates spread over cells of the whole line, far into the tail, and a pair
is kept if its candidate is the extreme. Weighting each pair by its cell's probability turns this one
simulation into a sample of h* at any shift. The densities are estimated on the scale
log(distance - its least possible value), where they have no edge and short tails.

Sums avoid matrix products, whose last digits depend on the number of BLAS threads and so would
differ between workers.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstar_bayes._parallel import stream
from hstar_bayes.distributions.clean_samples import draw_summaries, normal_summaries
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.observations import Floats, Ints

# The numbers in this file trade time for the error of log B, which `benchmarks/accuracy.py` measures.
REPLICATES = 16
_PER_CELL = 64  # ordinary samples paired with each cell, in each replicate
_POOL = 1024  # ordinary samples in each replicate
_BANDWIDTH = 0.2  # in standard deviations of the null on the transformed scale
_BINS_PER_BANDWIDTH = 3
_MAX_BINS = 700
_FARTHEST_LOGIT = 30.0


def transformed(distance: Floats, n: int) -> Floats:
    """The scale on which densities are estimated."""
    return np.log(np.maximum(distance - 1 / np.sqrt(n - 1), 1e-9))


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated values of h* for samples of `n`, with a grid on the transformed scale to smooth them on."""

    shape: Shape
    n: int
    edges: Floats  # of the cells that hold the candidates
    grid: Floats
    y: Floats
    cell: Ints
    replicate: Ints
    weight: Floats
    log_sd: Floats  # of the ordinary values

    def widened(self) -> "Simulation":
        """The same draws on a coarser grid that reaches as far as shifted candidates do."""
        return replace(self, grid=self.grid[0] + 0.02 * np.arange(_MAX_BINS))

    def _sum_by(self, group: Ints, groups: int, weight: Floats) -> Floats:
        size = len(self.grid) + 2  # with a bin at either end for draws off the grid
        place = np.clip((self.y - self.grid[0]) / (self.grid[1] - self.grid[0]) + 1.5, 0, size - 1)
        sums = np.bincount(group * size + place.astype(np.intp), weight, groups * size)
        return np.asarray(sums, dtype=np.float64).reshape(-1, size)[:, 1:-1]

    def cell_weights(self, shifts: Floats) -> Floats:
        """The candidate's probability of each cell at each shift, given that it is the extreme."""
        logit = self.shape.logit(self.edges - shifts[:, None])
        a, b = logit[:, :-1], logit[:, 1:]
        mass = special.expit(b) * special.expit(-a) * -np.expm1(a - b)  # accurate in both tails
        fine = np.interp(np.arange(2 * len(self.edges) - 1) / 2, np.arange(len(self.edges)), self.edges)
        beats_all = np.exp((self.n - 1) * special.log_expit(self.shape.logit(fine)))
        beats_all = (beats_all[:-2:2] + 4 * beats_all[1::2] + beats_all[2::2]) / 6
        return mass / ((mass * beats_all).sum(axis=1) + special.expit(-logit[:, -1]))[:, None]

    def replicated(self, cell_weights: Floats) -> Floats:
        """Histograms of independent replicates under one weighting of the cells."""
        return self._sum_by(self.replicate, REPLICATES, self.weight * cell_weights[self.cell]) * REPLICATES

    def by_cell(self, factor: Floats | float = 1.0) -> Floats:
        """Total weight, times `factor`, by cell and bin."""
        return self._sum_by(self.cell, len(self.edges) - 1, self.weight * factor)

    def density(self, histograms: Floats, whole: Floats | None = None) -> Floats:
        """Smooth histograms into densities on the transformed scale.

        A second pass smooths the ratio to the first (Jones, Linton and Nielsen, 1995), which removes
        the upward bias that a kernel has on a steep tail. Replicates share the first pass of `whole`.
        """
        first = smooth(histograms if whole is None else whole)
        return first * smooth(histograms / np.maximum(first, 1e-300)) / (self.grid[1] - self.grid[0])


def smooth(bins: Floats) -> Floats:
    """Apply the Gaussian kernel along the last axis."""
    reach = 6 * _BINS_PER_BANDWIDTH
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _BINS_PER_BANDWIDTH) ** 2)
    padded = np.pad(bins, [(0, 0)] * (bins.ndim - 1) + [(reach, reach)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(bell), axis=-1)
    return np.einsum("...i,i", windows, bell / bell.sum())


def simulate(shape: Shape, n: int, seed: int) -> Simulation:
    """Simulate h* of the maximum in samples of `n`."""
    rng = stream(seed, "kde")
    mean, sd, top, importance = _ordinary_pool(shape, n - 1, rng)
    edges = _cell_edges(shape, top)
    # In small samples the ordinary values vary more, and need more draws for the same accuracy.
    per_cell = _PER_CELL * (2 if n < 64 else 1)
    size = (REPLICATES, len(edges) - 1, per_cell)
    # The pool is in order of sd, so taking every so many covers its whole range in each cell.
    stride = _POOL // per_cell
    start = np.arange(REPLICATES)[:, None, None] * _POOL + rng.integers(stride, size=(*size[:2], 1))
    pick = start + stride * np.arange(per_cell)
    within = rng.random((*size[:2], 1)) + np.arange(per_cell) * (np.sqrt(2) - 1)
    candidate = edges[:-1, None] + (within - np.floor(within)) * np.diff(edges)[:, None]

    kept = np.flatnonzero(candidate > top[pick])
    replicate, cell = np.divmod(kept // per_cell, size[1])
    pick = pick.ravel()[kept]
    y = transformed((candidate.ravel()[kept] - mean[pick]) / sd[pick], n)
    weight = importance[pick] / (REPLICATES * per_cell)

    null = weight * -np.diff(special.expit(-shape.logit(edges)))[cell]
    centre = np.average(y, weights=null)
    spread = np.sqrt(np.average((y - centre) ** 2, weights=null))
    low = max(y.min(), centre - 8 * spread)
    high = min(y[null > np.exp(-_FARTHEST_LOGIT) * null.max()].max(), 16.0)
    step = max(_BANDWIDTH * spread / _BINS_PER_BANDWIDTH, (min(high, centre + 12 * spread) - low) / _MAX_BINS)
    grid = low + step * np.arange(int(min((high - low) / step, _MAX_BINS)) + 2)
    return Simulation(shape, n, edges, grid, y, cell, replicate, weight, np.log(sd)[pick])


def _ordinary_pool(shape: Shape, m: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """Mean, sd, maximum and importance weight of ordinary samples, in order of sd in each replicate."""
    if not shape.is_normal:
        mean, sd, top = draw_summaries(shape, m, REPLICATES * _POOL, rng)
        order = np.argsort(sd.reshape(REPLICATES, _POOL), axis=1) + np.arange(REPLICATES)[:, None] * _POOL
        order = order.ravel()
        return mean[order], np.maximum(sd[order], 1e-100), top[order], np.ones(len(order))
    # A randomly shifted lattice fills the cube more evenly than independent draws do (Cranley and
    # Patterson, 1976). Its steps are the inverse of the plastic number, and the square of that.
    points = (
        rng.random((3, REPLICATES, 1))
        + np.arange(_POOL) * np.array([1, 0.7548776662, 0.5698402910])[:, None, None]
    )
    sd_level = (points[0] / _POOL).ravel()
    mean_level, max_level = (points[1:] % 1).reshape(2, -1).clip(1e-12, 1 - 1e-12)
    # Large h* comes from a small sd, so small ones are drawn more often and weighted down.
    centre, width = -0.8, 1.7
    unit = special.ndtri(sd_level.clip(1e-9, 1 - 1e-6))
    score = centre + width * unit
    return *normal_summaries(m, mean_level, score, max_level), width * np.exp((unit**2 - score**2) / 2)


def _cell_edges(shape: Shape, top: Floats) -> Floats:
    """Cells narrow enough for the family's own density and for that of any shift."""
    own = shape.quantile(np.concatenate([np.arange(-14, 16, 0.25), np.arange(16, _FARTHEST_LOGIT + 4, 0.5)]))
    lowest, reach = top.min(), shape.farthest_shift
    shifted = 2 * np.sinh(np.arange(np.arcsinh(max(lowest, -reach) / 2), np.arcsinh(reach / 2), 0.04))
    # Where the family's own cells are already the narrower, more edges would add only cost.
    place = np.searchsorted(own, shifted)
    room = np.concatenate([[np.inf], np.diff(own), [np.inf]])[place]
    edges = np.union1d(own, shifted[room > 0.04 * np.hypot(shifted, 2)])
    # Where the support ends, even a tiny shift carries the candidate past it.
    if 0 < (gap := own[-1] - np.median(top)) < 1:
        edges = np.union1d(edges, own[-1] + np.exp(np.arange(np.log(gap / 8), 0, 0.12)))
    return edges[max(np.searchsorted(edges, lowest) - 1, 0) :]
