"""Independent draws from the posterior: a rival and a set, then sigma, the shifts and the coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from hstar_bayes.models.regression.posterior import SetPosterior, sigma_grid
from hstar_bayes.models.regression.solution import Solution
from hstar_bayes.models.regression.suspects import Suspects
from hstar_bayes.models.weights import choose
from hstar_bayes.observations import Floats, Ints


@dataclass(frozen=True, eq=False)
class Draws:
    """A draw in each row. `delta` has each candidate's signed shift in sigmas, and 0 where it is ordinary."""

    sigma: Floats
    delta: Floats
    count: np.ndarray
    rival: Ints
    spreads: Floats  # each candidate's standard deviation
    along: Floats  # the coefficients of the rivals' columns, in the search's unit


def draw(solution: Solution, size: int, rng: np.random.Generator, having: int | None = None) -> Draws:
    """Draw from the posterior, or from that part of it in which candidate `having` is an outlier."""
    posterior, index, menu = solution.posterior, solution.candidates.index, solution.menu
    outliers, joint = posterior.outliers, posterior.joint
    if having is not None:
        joint = np.where(outliers[:, index[having]], joint, -np.inf)
    rival, picked = np.divmod(rng.choice(joint.size, size, p=special.softmax(joint.ravel())), joint.shape[1])
    sigma, (delta, scale) = np.empty(size), np.empty((2, size, len(index)))
    along = np.empty((size, len(menu.fixed)))
    for one in np.unique(rival):
        own, suspects = rival == one, solution.under([solution.rivals[one]])
        sigma[own], shifts, along[own] = _given_sets(suspects, posterior, picked[own], rng)
        delta[own] = shifts[:, index] * outliers[picked[own]][:, index]
        scale[own] = menu.scale(solution.rivals[one].law)[suspects.rows[index]]
    sigma *= solution.unit
    return Draws(sigma, delta, outliers[picked].sum(axis=1), rival, sigma[:, None] * scale, along)


def _given_sets(
    suspects: Suspects, posterior: SetPosterior, picked: Ints, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Under one rival, for each picked set: sigma, the suspect rows' shifts, and the coefficients."""
    prior, size, (distinct, which) = posterior.prior, len(picked), np.unique(picked, return_inverse=True)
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

    sets, frames, corrected = fits.sets[which], suspects.frames, fits.corrected[which]
    corrected[:, : len(suspects.rows)] -= sigma[:, None] * suspects.spread(sets, error)
    along = corrected @ frames.basis[0]
    along += sigma[:, None] * rng.standard_normal(along.shape)
    return sigma, suspects.spread(sets, estimate + error), frames.coefficients(0, along)


def coefficients(
    solution: Solution, values: Floats, found: Draws, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the estimable terms' coefficients, and the coefficients that add 1 to every value.

    They are a linear map of the fitted values. A row that is not judged is its own fit.
    """
    (basis, factor, _), judged = solution.decomposed, solution.judged
    inverse, alone = linalg.solve_triangular(factor, basis.T), ~np.isin(np.arange(len(values)), judged)
    noise = found.sigma[:, None] * rng.standard_normal((len(found.sigma), alone.sum()))
    beta = (
        found.along[:, solution.menu.fixed] @ (inverse[:, judged] @ solution.design.basis).T * solution.unit
    )
    beta += ((values - solution.terms.offset)[alone] + noise) @ inverse[:, alone].T
    return beta + solution.centre * inverse[:, judged].sum(axis=1), inverse.sum(axis=1)
