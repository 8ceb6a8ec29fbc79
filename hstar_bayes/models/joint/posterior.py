"""Every value's posterior odds of being an outlier, and the posterior count."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.models.joint import centre
from hstar_bayes.models.joint.lattice import LOG_ODDS_LIMIT, MuSigmaLattice, standardise
from hstar_bayes.models.joint.prior import JointPrior

BLOCK = 2**15  # values handled at once, so that the working arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class JointPosterior:
    """A row for each sample."""

    log_odds: np.ndarray  # of every value, cut off at -500 and 500
    count: np.ndarray  # the probability of 0 .. max_outliers outliers


def _share_among_ties(log_odds: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Give equal values the same result to the last bit."""
    first = np.zeros(ordered.shape, dtype=np.intp)
    first[:, 1:] = np.where(ordered[:, 1:] != ordered[:, :-1], np.arange(1, ordered.shape[1]), 0)
    return np.take_along_axis(log_odds, np.maximum.accumulate(first, axis=1), axis=1)


def joint_posterior(values: np.ndarray, prior: JointPrior) -> JointPosterior:
    """The posterior by quadrature, for finite values in any order and units, a sample a row."""
    values = np.asarray(values, dtype=float)
    batch, n = values.shape
    lattice = MuSigmaLattice(n, prior)
    log_odds, count = np.empty((batch, n)), np.empty((batch, prior.max_outliers + 1))
    step = max(1, BLOCK // n)
    for start in range(0, batch, step):
        block = values[start : start + step] * prior.sign
        order = np.argsort(block, axis=1)
        ordered = standardise(np.take_along_axis(block, order, axis=1), prior)[0]
        depths = centre.tail_depth(ordered, prior.max_outliers)
        for depth in set(depths.tolist()):
            rows = np.flatnonzero(depths == depth)
            group = ordered[rows]
            at_points, count[start + rows] = lattice.posterior(*centre.compress(group, depth))
            odds = centre.expand(at_points, group, depth).clip(-LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)
            log_odds[start + rows[:, None], order[rows]] = _share_among_ties(odds, group)
    return JointPosterior(log_odds, count)
