"""The joint model's priors: how many outliers there are, and how far each is shifted."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special


@dataclass(frozen=True)
class JointPrior:
    """All that the posterior depends on, the data aside. `max_outliers` is below n / 2.

    The size of a shift, in units of tau, is a mixture of folded normals. The usual and the larger part keep
    it away from zero, where an outlier could not be told from an ordinary value. The gross parts widen
    tenfold each, so that an error of any size is explained without inflating sigma. The four numbers are
    chosen, not derived: `benchmarks/priors_one_sample.py` measures what each is worth.
    """

    max_outliers: int
    side: str
    tau: float
    pi_prior: tuple[float, float]
    gross_share: float = 0.1  # of all outliers
    larger_share: float = 0.15  # of those that are not gross
    larger_mean: float = 2.0  # the usual part's is 1
    spread: float = 0.25  # of these two parts, as a share of their means

    @property
    def one_sided(self) -> bool:
        return self.side != "both"

    @property
    def sign(self) -> float:
        """Values times this have their outliers upward, if they have them on one side."""
        return -1.0 if self.side == "min" else 1.0

    @cached_property
    def _mixture(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weights, means and scales."""
        near, means = np.array([1 - self.larger_share, self.larger_share]), np.array([1.0, self.larger_mean])
        # Each is a tenth as likely as the last, and the remainder is spread out to `lattice.FARTHEST` and on.
        gross = np.append([0.9, 0.09, 0.009], np.full(100, 1e-5))
        return (
            np.append((1 - self.gross_share) * near, self.gross_share * gross),
            np.append(means, np.zeros(gross.size)),
            np.append(self.spread * means, 10.0 ** np.arange(1, gross.size + 1)),
        )

    def shift_parts(self, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Log weights, signed means and scales of the normals that make up a shift in either direction.

        Those that add under 1e-5 of the density at every standard score up to `reach` are left out.
        """
        used = int(math.log10(max(reach, self.tau, 1.0)) - math.log10(self.tau)) + 7
        weights, means, scales = (part[:used] for part in self._mixture)
        paired = means > 0
        weights = np.where(paired, weights / 2, weights)
        return (
            np.log(np.concatenate([weights[paired], weights])),
            self.tau * np.concatenate([-means[paired], means]),
            self.tau * np.concatenate([scales[paired], scales]),
        )

    def log_part_density(self, z: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Log density of noise plus one normal part of the shift, times sqrt(2 pi).

        On one side only the part's positive shifts count, twice over.
        """
        spread = np.hypot(1.0, scale)
        density = -0.5 * ((z - mean) / spread) ** 2 - np.log(spread)
        if self.one_sided:
            density += math.log(2) + special.log_ndtr(z * (scale / spread) + mean / (scale * spread))
        return density

    def log_outlier_density(self, z: np.ndarray) -> np.ndarray:
        """Log density of an outlier's standard score, times sqrt(2 pi)."""
        log_weights, means, scales = (part[:, None] for part in self.shift_parts(np.abs(z).max()))
        flat, total = z.ravel(), np.empty(z.size)
        for start in range(0, z.size, 4096):  # in blocks, as there may be a hundred parts
            terms = log_weights + self.log_part_density(flat[start : start + 4096], means, scales)
            peak = terms.max(axis=0)
            total[start : start + 4096] = peak + np.log(np.exp(terms - peak).sum(axis=0))
        return total.reshape(z.shape)

    def draw_shifts(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Draw signed shifts, in sigma."""
        weights, means, scales = self._mixture
        part = rng.choice(weights.size, size=shape, p=weights)
        sizes = self.tau * np.abs(rng.normal(means[part], scales[part]))
        return sizes * rng.choice([self.sign] if self.one_sided else [-1, 1], size=shape)


def default_max_outliers(n: int) -> int:
    """How many outliers the model allows among `n` values unless told otherwise.

    A third leaves the ordinary values a clear majority, and 30 bounds the quadrature's cost. The square root
    gives up large clusters for a little more power on small ones: see `benchmarks/priors_one_sample.py`.
    """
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
