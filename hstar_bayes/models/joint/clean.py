"""The joint posterior of simulated clean samples, which calibrates the decision rules."""

import math

import numpy as np
from scipy import special

from hstar_bayes.models.joint import centre
from hstar_bayes.models.joint.lattice import MuSigmaLattice
from hstar_bayes.models.joint.posterior import JointPosterior, joint_posterior
from hstar_bayes.models.joint.prior import JointPrior

CENTRAL_DRAWS = 256  # central values actually drawn for a large sample; the tests compare it with full draws
ROWS = 128  # bounds the memory


def _large_samples(n: int, depth: int, rows: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The kernel's points and weights for normal samples, at a cost that does not depend on n.

    The extremes are exact order statistics, and the central sums have the exact mean and covariance.
    """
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


def clean_posterior(n: int, draws: int, rng: np.random.Generator, prior: JointPrior) -> JointPosterior:
    """The posterior of clean normal samples of size `n`. Large ones have log odds for their tails only.

    The cost of a draw hardly grows beyond a few hundred values.
    """
    # The central values must stay within about four sigma for a polynomial to follow their ratios.
    depth = max(prior.max_outliers + 2, math.ceil(n * special.ndtr(-4.0)))
    if n < max(CENTRAL_DRAWS + 2 * depth, 10 * prior.max_outliers):
        return joint_posterior(rng.standard_normal((draws, n)), prior)
    lattice = MuSigmaLattice(n, prior)
    blocks = (_large_samples(n, depth, min(ROWS, draws - start), rng) for start in range(0, draws, ROWS))
    log_odds, count = map(np.vstack, zip(*(lattice.posterior(*block) for block in blocks), strict=True))
    return JointPosterior(log_odds[:, : 2 * depth], count)
