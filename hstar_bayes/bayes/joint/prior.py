"""The joint model's priors: how many outliers there are, and how far each is shifted."""

import math

import numpy as np
from scipy import special

from hstar_bayes._options import check_choice, check_integer, check_number

# The shift is N(0, (tau * 10^j)^2) with probability SCALE_WEIGHTS[j]. The flat end of the list lets an
# error of any size be explained without inflating sigma.
SCALE_WEIGHTS = np.concatenate([[0.9, 0.09, 0.009, 0.0009], np.full(100, 1e-6)])
SCALE_FACTORS = 10.0 ** np.arange(SCALE_WEIGHTS.size)

# Beyond this the coefficients of the sum over subsets leave the range of a float.
MOST_OUTLIERS = 500


def check_settings(n: int, max_outliers: int, side: str, tau: float, pi_prior: tuple[float, float]) -> None:
    """Raise ValueError unless the settings define a joint model for `n` values."""
    check_integer("n", n, 4)
    check_integer("max_outliers", max_outliers, 1, min((n - 1) // 2, MOST_OUTLIERS))
    check_choice("side", side, ("both", "max", "min"))
    check_number("tau", tau, 1e-6, 1e6)
    if len(pi_prior) != 2:
        raise ValueError(f"pi_prior must be a pair of numbers; got {pi_prior!r}")
    for shape in pi_prior:
        check_number("pi_prior", shape, 0.0)


def default_max_outliers(n: int) -> int:
    """Return how many outliers the joint model allows among `n` values unless told otherwise.

    Examples
    --------
    >>> [default_max_outliers(n) for n in (4, 10, 15, 30, 100, 100_000)]
    [1, 2, 3, 6, 10, 20]
    """
    check_integer("n", n, 4)
    return max(1, min(n // 5, math.isqrt(n), 20))


def log_subset_prior(n: int, max_outliers: int, pi_prior: tuple[float, float]) -> np.ndarray:
    """Log prior of one given set of k outliers relative to the empty set, for k = 0 .. max_outliers."""
    a, b = pi_prior
    k = np.arange(max_outliers)
    # B(a + k, b + n - k) by its recurrence, which keeps its digits at any n.
    return np.concatenate([[0.0], np.cumsum(np.log(a + k) - np.log(b + (n - k - 1)))])


def prior_count(n: int, max_outliers: int, pi_prior: tuple[float, float]) -> np.ndarray:
    """Return the prior probability of 0 .. `max_outliers` outliers: a beta-binomial, cut off.

    Examples
    --------
    >>> prior_count(30, 3, (1.0, 1.0)).round(6)
    array([0.25, 0.25, 0.25, 0.25])
    """
    k = np.arange(max_outliers)
    log_subsets = np.concatenate([[0.0], np.cumsum(np.log((n - k) / (k + 1)))])
    return special.softmax(log_subsets + log_subset_prior(n, max_outliers, pi_prior))


def scales_in_reach(z: np.ndarray, tau: float) -> np.ndarray:
    """The shift scales that add to the density anywhere in `z`; wider ones add under 1e-5 of it."""
    reach = max(float(np.abs(z).max(initial=0.0)), tau, 1.0)
    return tau * SCALE_FACTORS[: int(math.log10(reach) - math.log10(tau)) + 6]


def log_scale_density(z: np.ndarray, scale: np.ndarray | float, one_sided: bool) -> np.ndarray:
    """Log density of noise plus a shift of one scale, times sqrt(2 pi); skew-normal if it is upward."""
    spread = np.hypot(1.0, scale)
    density = -0.5 * (z / spread) ** 2 - np.log(spread)
    return density + math.log(2) + special.log_ndtr(z * (scale / spread)) if one_sided else density


def log_outlier_density(z: np.ndarray, tau: float, one_sided: bool) -> np.ndarray:
    """Log density of an outlier's standard score, times sqrt(2 pi)."""
    total = np.full(z.shape, -np.inf)
    for weight, scale in zip(SCALE_WEIGHTS, scales_in_reach(z, tau), strict=False):
        total = np.logaddexp(total, math.log(weight) + log_scale_density(z, scale, one_sided))
    return total


def draw_prior_shifts(shape: tuple[int, ...], side: str, tau: float, rng: np.random.Generator) -> np.ndarray:
    """Draw signed shifts, in sigma, from their prior."""
    shifts = tau * rng.choice(SCALE_FACTORS, size=shape, p=SCALE_WEIGHTS) * rng.standard_normal(shape)
    return shifts if side == "both" else np.abs(shifts) * (1 if side == "max" else -1)
