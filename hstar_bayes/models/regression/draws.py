"""Independent draws from the posterior: a set, then sigma, the shifts and the coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes.models.regression.posterior import sigma_grid
from hstar_bayes.models.regression.solution import Solution
from hstar_bayes.models.weights import choose
from hstar_bayes.observations import Floats


@dataclass(frozen=True, eq=False)
class Draws:
    """A draw in each row. `delta` has each candidate's signed shift in sigmas, and 0 where it is ordinary."""

    sigma: Floats
    delta: Floats
    count: np.ndarray
    along: Floats  # the coefficients of the design's basis, in the search's unit


def draw(solution: Solution, size: int, rng: np.random.Generator, having: int | None = None) -> Draws:
    """Draw from the posterior, or from that part of it in which candidate `having` is an outlier."""
    suspects, posterior, prior = solution.suspects, solution.posterior, solution.prior
    index, outliers, log_weights = solution.candidates.index, posterior.outliers, posterior.log_weights
    if having is not None:
        log_weights = np.where(outliers[:, index[having]], log_weights, -np.inf)
    picked = rng.choice(len(log_weights), size, p=special.softmax(log_weights))
    distinct, which = np.unique(picked, return_inverse=True)
    fits = suspects.without([posterior.sets[i] for i in distinct])

    log_sigma, masses = sigma_grid(fits, prior)
    cell = choose(special.softmax(np.hstack(list(masses)), axis=1)[which], rng.random(size))
    kind, node = np.divmod(cell, log_sigma.shape[1])
    width = log_sigma[which, 1] - log_sigma[which, 0]
    sigma = np.exp(log_sigma[which, node] + width * rng.uniform(-0.5, 0.5, size))

    estimate, variance = fits.shift[which] / sigma[:, None], fits.variance[which]
    *usual, gross = prior.parts(estimate, variance)
    share = prior.kinds[1][kind, None]
    weights = np.stack([*((1 - share) * u for u in usual), share * gross], axis=-1)
    part = choose(weights, rng.random(gross.shape))
    means, precisions = prior.moments
    noise = rng.standard_normal(estimate.shape)
    for i, inverse in enumerate(fits.inverse):  # the estimates' errors are correlated
        noise[which == i] = noise[which == i] @ np.linalg.cholesky(inverse).T
    trust = 1 / (1 + precisions[part] * variance)
    error = (1 - trust) * (means[part] - estimate) + np.sqrt(trust) * noise

    sets = fits.sets[which]
    along = (fits.corrected[which] - sigma[:, None] * suspects.spread(sets, error)) @ suspects.basis
    along += sigma[:, None] * rng.standard_normal(along.shape)
    delta = suspects.spread(sets, estimate + error)[:, index] * outliers[picked][:, index]
    return Draws(sigma * solution.unit, delta, outliers[picked].sum(axis=1), along)
