"""The Bayes factor from kernel density estimates of simulated h*."""

import functools

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.distributions.kde import REPLICATES, Simulation, simulate, smooth
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.observations import Floats

# The estimate is used while the standard error of log B stays under this. Normal data can afford
# to be strict, because their tail is known. These and the limits in `kde_table` only decide where the
# estimate stops; `benchmarks/accuracy.py` measures the result against the exact likelihood.
_TOLERANCE_NORMAL, _TOLERANCE = 0.02, 0.25
_TOLERANCE_NEAR_EVEN = 0.011
_RAREST = 1e-11  # the cells are fine enough for single values this rare
_SMOOTHING_ERROR = 0.005  # what replicates cannot show, as measured against the exact likelihood

recent_simulation = functools.lru_cache(maxsize=4)(simulate)


def shift_grid(tau: float) -> tuple[Floats, Floats]:
    """Shifts, crowded near 0 where P_max changes fastest, and the half-normal prior's weight on each."""
    size = int(128 * max(1.0, tau / 5) ** (1 / 3))
    place = (np.arange(size) + 0.5) / size
    shifts = 7 * tau * place**3  # the prior has 3e-12 beyond
    weights = place**2 * np.exp(-0.5 * (shifts / tau) ** 2)
    return shifts, weights / weights.sum()


@cached
def kde_table(shape: Shape, n: int, tau: float, seed: int) -> Arrays:
    """log B and the null density over the range of the transformed scale that the draws support."""
    simulation, tail_known = recent_simulation(shape, n, seed), shape.is_normal
    shifts, prior = shift_grid(tau)
    weights = simulation.cell_weights(np.append(0.0, shifts))
    mixed = np.einsum("i,ij->j", prior, weights[1:])
    null, shifted = _densities(simulation, weights[0]), _densities(simulation, mixed)
    null_mean, shifted_mean = (np.maximum(part.mean(axis=0), 1e-300) for part in (null, shifted))
    raw = np.log(shifted_mean) - np.log(null_mean)
    variance = (shifted / shifted_mean - null / null_mean).var(axis=0, ddof=1) / REPLICATES
    # The replicates can agree by accident where only a few of them have any draws.
    variance[(null > 0.05 * null_mean).mean(axis=0) < 0.7] = 1.0
    error = np.sqrt(np.convolve(variance, np.ones(7) / 7, mode="same"))

    centre = int(null_mean.argmax())
    tolerance = max(_TOLERANCE_NORMAL if tail_known else _TOLERANCE, 1.5 * error[centre])
    good = error <= tolerance
    good[:8] = good[-8:] = False  # the kernel runs off the grid here
    survival = np.cumsum(null_mean[::-1])[::-1] * (simulation.grid[1] - simulation.grid[0])
    good &= survival > n * _RAREST
    if tail_known:
        # An error at the edge is carried along the whole tail, and counts most where B is near 1.
        good &= (survival < 0.9 * survival[0]) & (
            (error < _TOLERANCE_NEAR_EVEN) | (raw > 2) | (survival > 0.05)
        )
    good[centre - 1 : centre + 2] = True
    first = centre + 1 - int(np.cumprod(good[centre::-1]).sum())
    part = slice(first, centre + int(np.cumprod(good[centre:]).sum()))
    y, raw, log_null = simulation.grid[part], raw[part], np.log(null_mean[part])
    estimated = {"edge": y[-1], "error": np.hypot(error[part], _SMOOTHING_ERROR), "draws": len(simulation.y)}
    if not tail_known:
        further = _beyond_null_draws(simulation, mixed, y, log_null)
        y, log_null, raw = (np.append(*pair) for pair in zip((y, log_null, raw), further, strict=True))
    table = {"y": y, "raw": raw, "log_b": _never_falling(raw, centre - first), "log_null": log_null}
    return {name: np.asarray(value) for name, value in (table | estimated).items()}


def _beyond_null_draws(
    simulation: Simulation, cell_weights: Floats, y: Floats, log_null: Floats
) -> tuple[Floats, Floats, Floats]:
    """Continue the null density from above, and so log B from below, while shifted draws last.

    In the end the null falls as distance ** -(n - 2), from samples with a tiny spread. It is continued
    at half that rate, or at half its last measured rate if that is slower.
    """
    back = max(len(y) - 16, int(log_null.argmax()) - 1, 0)
    slope = np.clip((log_null[-1] - log_null[back]) / (y[-1] - y[back]), 2.0 - simulation.n, 0.0) / 2
    wide = simulation.widened()
    shifted = _densities(wide, cell_weights)
    mean = shifted.mean(axis=0)
    beyond = wide.grid > y[-1] + 0.1
    sound = (mean > 1e-3) & (shifted.std(axis=0) < _TOLERANCE * np.sqrt(REPLICATES) * mean)
    kept = np.flatnonzero(beyond & sound)
    log_null = log_null[-1] + slope * (wide.grid[kept] - y[-1])
    return wide.grid[kept], log_null, np.log(mean[kept]) - log_null


def _densities(simulation: Simulation, cell_weights: Floats) -> Floats:
    histograms = simulation.replicated(cell_weights)
    return simulation.density(histograms, histograms.mean(axis=0))


def _never_falling(log_b: Floats, centre: int) -> Floats:
    """Work outward from the best estimated point, so that noise at an edge cannot spread inward."""
    below = np.minimum.accumulate(log_b[centre::-1])[:0:-1]
    return np.concatenate([below, np.maximum.accumulate(log_b[centre:])])


def kde_profile(
    shape: Shape, n: int, tau: float, seed: int, y: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """At one point of the transformed scale: shifts, the density at each, and the mean and SD of log s."""
    wide = bool(y > kde_table(shape, n, tau, seed)["edge"])
    grid, shifts, densities, moments = _by_shift(shape, n, tau, seed, wide)
    place = float(np.interp(y, grid, np.arange(len(grid))))
    left = min(int(place), len(grid) - 2)
    blend = np.array([left + 1 - place, place - left])
    mass, first, second = moments[:, :, left : left + 2] @ blend
    mean = first / np.maximum(mass, 1e-300)
    spread = np.sqrt(np.maximum(second / np.maximum(mass, 1e-300) - mean**2, 0.0))
    return shifts, densities[:, left : left + 2] @ blend, mean, spread


@functools.lru_cache(maxsize=4)
def _by_shift(shape: Shape, n: int, tau: float, seed: int, wide: bool) -> tuple[Floats, ...]:
    simulation = recent_simulation(shape, n, seed)
    simulation = simulation.widened() if wide else simulation
    shifts = shift_grid(tau)[0]
    weights = simulation.cell_weights(shifts)
    sums = np.stack([weights @ simulation.by_cell(simulation.log_sd**power) for power in range(3)])
    return simulation.grid, shifts, simulation.density(sums[0]), smooth(sums)
