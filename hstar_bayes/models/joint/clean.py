"""The joint posterior of simulated clean samples, which calibrates the decision rules."""

import math

import numpy as np
from scipy import special

from hstar_bayes.models.joint import centre
from hstar_bayes.models.joint.lattice import MuSigmaLattice
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior

CENTRAL_DRAWS = 256  # central values actually drawn for a large sample; the tests compare it with full draws
ROWS = 128  # bounds the memory


def _large_samples(n: int, depth: int, rows: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The kernel's points and weights for normal samples, at a cost that does not depend on n."""
    # Uniform order statistics are partial sums of exponentials (Devroye, 1986). The central gaps add up to
    # one gamma.
    ends = rng.standard_exponential((2, rows, depth)).cumsum(axis=2)
    inner = n - 2 * depth
    ends /= (ends[0, :, -1] + ends[1, :, -1] + rng.standard_gamma(inner + 1, rows))[:, None]
    tails = np.hstack([special.ndtri(ends[0]), -special.ndtri(ends[1])[:, ::-1]])
    low, high = tails[:, [depth - 1]], tails[:, [depth]]
    middle, radius = (low + high) / 2, (high - low) / 2

    # Given the tails, the rest are independent truncated normals. Scaling a smaller sample's departure
    # from its expectation gives their sums the exact mean and covariance.
    drawn = special.ndtri(rng.uniform(ends[0, :, -1:], 1 - ends[1, :, -1:], (rows, CENTRAL_DRAWS)))
    observed = centre.moments((drawn - middle) / radius) / CENTRAL_DRAWS
    unit, weight = special.roots_legendre(48)
    density = weight * np.exp(-0.5 * (middle + radius * unit) ** 2)
    expected = centre.moments(
        np.broadcast_to(unit, density.shape), density / density.sum(axis=1, keepdims=True)
    )
    sums = inner * expected + math.sqrt(inner * CENTRAL_DRAWS) * (observed - expected)
    return centre.weighted_points(tails, low, high, sums)


def clean_top_log_odds(
    n: int, draws: int, rng: np.random.Generator, prior: JointPrior
) -> tuple[np.ndarray, np.ndarray]:
    """The largest log odds, in falling order, and the count of clean normal samples of size `n`.

    The cost of a draw hardly grows beyond a few hundred values.
    """
    # The central values must stay within about four sigma for a polynomial to follow their ratios.
    depth = max(prior.max_outliers + 2, math.ceil(n * special.ndtr(-4.0)))
    large = n >= max(CENTRAL_DRAWS + 2 * depth, 10 * prior.max_outliers)
    lattice = MuSigmaLattice(n, prior)
    top, count = np.empty((draws, prior.max_outliers)), np.empty((draws, prior.max_outliers + 1))
    for start in range(0, draws, ROWS):
        rows = min(ROWS, draws - start)
        block = slice(start, start + rows)
        if large:
            log_odds, count[block] = lattice.posterior(*_large_samples(n, depth, rows, rng))
            log_odds = log_odds[:, : 2 * depth]
        else:
            values = rng.standard_normal((rows, n))
            fit = joint_posterior(values, prior)
            log_odds, count[block] = fit.log_odds, fit.count
        top[block] = np.sort(log_odds, axis=1)[:, : -prior.max_outliers - 1 : -1]
    return top, count
