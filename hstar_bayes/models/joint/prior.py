"""The joint model's priors: how many outliers there are, and how far each is shifted."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

# The size of a shift, in units of tau, is a mixture of folded normals. The first two parts keep it away from
# zero, where an outlier could not be told from an ordinary value. The rest widen tenfold each, so that an
# error of any size is explained without inflating sigma.
SHIFT_WEIGHTS = np.concatenate([[0.765, 0.135, 0.09, 0.009, 0.0009], np.full(100, 1e-6)])
SHIFT_MEANS = np.concatenate([[1.0, 2.0], np.zeros(103)])
SHIFT_SCALES = np.concatenate([[0.25, 0.5], 10.0 ** np.arange(1, 104)])


class Prior(NamedTuple):
    """All that the posterior depends on, the data aside. `max_outliers` is below n / 2."""

    max_outliers: int
    side: str
    tau: float
    pi_prior: tuple[float, float]


def default_max_outliers(n: int) -> int:
    """How many outliers the model allows among `n` values unless told otherwise."""
    return min(n // 3, math.isqrt(n), 30)


def log_subset_prior(n: int, max_outliers: int, pi_prior: tuple[float, float]) -> np.ndarray:
    """Log prior of one given set of k outliers relative to the empty set, for k = 0 .. max_outliers."""
    a, b = pi_prior
    k = np.arange(max_outliers)
    # B(a + k, b + n - k) by its recurrence keeps its digits at any n, and needs no scipy.stats.
    return np.concatenate([[0.0], np.cumsum(np.log(a + k) - np.log(b + (n - k - 1)))])


def prior_count(n: int, max_outliers: int, pi_prior: tuple[float, float]) -> np.ndarray:
    """The prior probability of 0 .. `max_outliers` outliers: a beta-binomial, cut off."""
    k = np.arange(max_outliers)
    log_subsets = np.concatenate([[0.0], np.cumsum(np.log((n - k) / (k + 1)))])
    return special.softmax(log_subsets + log_subset_prior(n, max_outliers, pi_prior))


def shift_parts(reach: float, tau: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log weights, signed means and scales of the normals that make up a shift in either direction.

    Those that add under 1e-5 of the density at every standard score up to `reach` are left out.
    """
    used = int(math.log10(max(reach, tau, 1.0)) - math.log10(tau)) + 7
    weights, means, scales = SHIFT_WEIGHTS[:used], SHIFT_MEANS[:used], SHIFT_SCALES[:used]
    paired = means > 0
    weights = np.where(paired, weights / 2, weights)
    return (
        np.log(np.concatenate([weights[paired], weights])),
        tau * np.concatenate([-means[paired], means]),
        tau * np.concatenate([scales[paired], scales]),
    )


def log_part_density(z: np.ndarray, mean: np.ndarray, scale: np.ndarray, one_sided: bool) -> np.ndarray:
    """Log density of noise plus one normal part of the shift, times sqrt(2 pi).

    On one side only the part's positive shifts count, twice over.
    """
    spread = np.hypot(1.0, scale)
    density = -0.5 * ((z - mean) / spread) ** 2 - np.log(spread)
    if one_sided:
        density += math.log(2) + special.log_ndtr(z * (scale / spread) + mean / (scale * spread))
    return density


def log_outlier_density(z: np.ndarray, tau: float, one_sided: bool) -> np.ndarray:
    """Log density of an outlier's standard score, times sqrt(2 pi)."""
    log_weights, means, scales = (part[:, None] for part in shift_parts(np.abs(z).max(), tau))
    flat, total = z.ravel(), np.empty(z.size)
    for start in range(0, z.size, 4096):  # in blocks, as there may be a hundred parts
        terms = log_weights + log_part_density(flat[start : start + 4096], means, scales, one_sided)
        peak = terms.max(axis=0)
        total[start : start + 4096] = peak + np.log(np.exp(terms - peak).sum(axis=0))
    return total.reshape(z.shape)


def draw_prior_shifts(shape: tuple[int, ...], side: str, tau: float, rng: np.random.Generator) -> np.ndarray:
    """Draw signed shifts, in sigma, from their prior."""
    part = rng.choice(SHIFT_WEIGHTS.size, size=shape, p=SHIFT_WEIGHTS)
    sizes = tau * np.abs(rng.normal(SHIFT_MEANS[part], SHIFT_SCALES[part]))
    return sizes * rng.choice({"both": [-1, 1], "max": [1], "min": [-1]}[side], size=shape)
