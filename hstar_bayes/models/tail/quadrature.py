"""Integrals over a tail's shape and scale.

With ``rate = 1 / scale`` and ``slope = shape * rate`` (after Grimshaw, 1993), the likelihood of ``r``
exceedances is ``rate**r * exp(-rate * total - log_local)``, where both sums over the data depend on the slope
alone. So the data are summed once for each slope, and the integral over the rate no longer touches them.
"""

from collections.abc import Iterator

import numpy as np

from hstar_bayes.models.tail.law import ShapePrior, TailPrior, stretch
from hstar_bayes.models.tail.tails import Tails, tail_size

# The numbers of nodes hold a log p-value to 0.03 of a brute-force integral, which the tests check.
_RATE_NODES = np.linspace(-3.6, 3.6, 7)
_FINER = 0.35
_CHUNK = 30_000  # numbers in one array, to stay within the processor's cache


def log_gap_p(tails: Tails, gap: np.ndarray, counted: np.ndarray, prior: TailPrior) -> np.ndarray:
    """Return ``log E[(S(y + gap) / S(y)) ** counted]`` under each posterior, with ``y`` the top exceedance.

    That is the chance that ``counted`` values beyond ``y`` would all lie beyond ``y + gap``.
    """
    nodes = _slope_nodes(tails)
    log_p = np.empty(len(gap))
    for part in _chunks(len(gap), nodes):
        some = tails[part]
        slope, log_weight, total = _sums(some, nodes)
        top = some.y[:, :1]
        crossing = stretch(slope, top + gap[part, None])[0] - stretch(slope, top)[0]
        totals = np.stack([total, total + counted[part, None] * crossing])
        terms = log_weight + _over_rate(some, prior, slope, totals, _RATE_NODES)[1]
        mass = _log_mass(terms)
        log_p[part] = np.minimum(mass[1] - mass[0], 0)
    return log_p


def log_evidence(tails: Tails, priors: list[TailPrior]) -> np.ndarray:
    """Return each tail's log marginal likelihood, less a constant of its own, with a row for each prior.

    The priors may differ in their shift alone, since their densities are not normalised.
    """
    nodes = _slope_nodes(tails)
    found = np.empty((len(priors), len(tails.y)))
    for part in _chunks(len(tails.y), nodes):
        some = tails[part]
        slope, log_weight, total = _sums(some, nodes)
        for row, prior in zip(found, priors, strict=True):
            row[part] = _log_mass(log_weight + _over_rate(some, prior, slope, total[None], _RATE_NODES)[1])[0]
    return found


def _chunks(count: int, nodes: int) -> Iterator[slice]:
    step = max(_CHUNK // (nodes * len(_RATE_NODES)), 1)
    return (slice(start, start + step) for start in range(0, count, step))


def _log_mass(terms: np.ndarray) -> np.ndarray:
    """Sum over the rates and the slopes, which are the first and the last axis."""
    peak = terms.max(axis=(0, 3))
    return np.log(np.exp(terms - peak[..., None]).sum(axis=(0, 3))) + peak


def draw_parameters(
    tail: Tails, prior: TailPrior, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the shape and the scale of one tail from its posterior, on a fine grid."""
    slope, log_weight, total = _sums(tail, 20 * _slope_nodes(tail))
    log_rate, terms = _over_rate(tail, prior, slope, total[None], np.linspace(-6, 6, 241))
    terms = (terms + log_weight).ravel()
    mass = np.exp(terms - terms.max())
    picked = rng.choice(mass.size, size=draws, p=mass / mass.sum())
    scale = np.exp(-log_rate.ravel()[picked])
    return slope[0, picked % slope.size] * scale, tail.unit[0] * scale


def _slope_nodes(tails: Tails) -> int:
    return int(max(40, 8.5 * np.sqrt(tail_size(tails.n))))


def _sums(tails: Tails, nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the slopes, the log of all that does not involve the rate, and the rate's multiplier."""
    count = tails.weight.sum(axis=1, keepdims=True)
    # Even steps near zero and geometric ones far out; finer below zero, where the law's floor makes a kink.
    # Few values leave the scale vague, and with it the slope's order of magnitude.
    knee = np.clip(count**2 / 1000, 0.001, 0.1)
    low, high = np.log((1.5 + 3 / count) / knee) / _FINER, np.log((30 + 3 * count) / knee)
    step = (low + high) / nodes
    t = (np.arange(nodes) + 0.5 - np.round(low / step)) * step
    up, down = np.exp(t), np.exp(-_FINER * t)
    slope = knee * (up - down)
    hazard, log_local = stretch(slope, tails.y.T[:, :, None])
    total = np.einsum("spg,ps->pg", hazard, tails.weight) + tails.censored[:, None] * hazard[0]
    return slope, np.log(up + _FINER * down) - np.einsum("spg,ps->pg", log_local, tails.weight), total


def _over_rate(
    tails: Tails, prior: TailPrior, slope: np.ndarray, total: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes in the log rate, along a new first axis, and the log of each one's term.

    The integrand is ``rate**(r - 1) * exp(-rate * total) * prior(slope / rate)``; changing from the shape
    to the slope costs the one power of the rate.
    """
    shapes = prior.shape(tails.share[:, None], tails.piled[:, None])
    power = tails.weight.sum(axis=1, keepdims=True) - 1
    centre, width = _peak(shapes, power, slope, total)
    log_rate = centre + width * nodes[:, None, None, None]
    rate = np.exp(log_rate)
    return log_rate, power * log_rate - rate * total + shapes.log_density(slope / rate) + np.log(width)


def _peak(
    shapes: ShapePrior, power: np.ndarray, slope: np.ndarray, total: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the integrand's peak in the log rate, and its width there, by Newton's method."""
    # The likelihood alone peaks at the first rate; the second is where the prior's pull balances it.
    centre = np.log(np.maximum(power / total, np.cbrt((slope / shapes.width(slope)) ** 2 / total)))
    for _ in range(2):
        rate = np.exp(centre)
        shape = slope / rate
        pull = shape / shapes.width(shape) ** 2
        curvature = rate * total + np.maximum((2 * shape - shapes.mode) * pull, 0)
        centre += np.clip((power - rate * total + (shape - shapes.mode) * pull) / curvature, -1, 1)
    return centre, 1 / np.sqrt(curvature + 1)
