"""Every value's posterior odds of being an outlier, and the posterior count."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.bayes.joint import centre
from hstar_bayes.bayes.joint.lattice import LOG_ODDS_LIMIT, Lattice, standardise
from hstar_bayes.bayes.joint.prior import check_settings

BLOCK = 2**15  # values handled at once, so that the working arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class JointFit:
    """The joint model's posterior for a batch of samples.

    Attributes
    ----------
    log_odds : ndarray, shape (batch, n)
        Posterior log odds that each value is an outlier, cut off at -500 and 500.
    count : ndarray, shape (batch, max_outliers + 1)
        Posterior probability of exactly 0, 1, ... outliers.
    """

    log_odds: np.ndarray
    count: np.ndarray


def _share_among_ties(log_odds: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Give equal values the same result to the last bit."""
    first = np.zeros(ordered.shape, dtype=np.intp)
    first[:, 1:] = np.where(ordered[:, 1:] != ordered[:, :-1], np.arange(1, ordered.shape[1]), 0)
    return np.take_along_axis(log_odds, np.maximum.accumulate(first, axis=1), axis=1)


def joint_posterior(
    values: np.ndarray, *, max_outliers: int, side: str, tau: float, pi_prior: tuple[float, float]
) -> JointFit:
    """Compute the joint model's posterior by quadrature.

    Parameters
    ----------
    values : ndarray, shape (batch, n)
        Finite values, a sample a row, in any order and units.
    max_outliers : int
        The most outliers that a sample may hold; below n / 2.
    side : {"both", "max", "min"}
        The directions in which an outlier may be shifted.
    tau : float
        The usual size of a shift, in standard deviations.
    pi_prior : (float, float)
        The beta prior on the share of outliers.

    Returns
    -------
    JointFit

    Examples
    --------
    >>> values = np.array([[4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 4.7, 9.0]])
    >>> fit = joint_posterior(values, max_outliers=2, side="both", tau=5.0, pi_prior=(0.5, 0.5))
    >>> np.flatnonzero(fit.log_odds[0] > 0), int(fit.count[0].argmax())
    (array([7]), 1)
    """
    values = np.asarray(values, dtype=float)
    if values.ndim != 2:
        raise ValueError(f"values must have shape (batch, n); got {values.shape}")
    batch, n = values.shape
    check_settings(n, max_outliers, side, tau, pi_prior)
    lattice = Lattice(n, max_outliers, side != "both", tau, pi_prior)
    log_odds, count = np.empty((batch, n)), np.empty((batch, max_outliers + 1))
    step = max(1, BLOCK // n)
    for start in range(0, batch, step):
        block = values[start : start + step] * (-1 if side == "min" else 1)
        order = np.argsort(block, axis=1)
        ordered = standardise(np.take_along_axis(block, order, axis=1), max_outliers, side != "both")[0]
        depths = centre.tail_depth(ordered, max_outliers)
        for depth in set(depths.tolist()):
            rows = np.flatnonzero(depths == depth)
            group = ordered[rows]
            at_points, count[start + rows] = lattice.posterior(*centre.compress(group, depth))
            odds = centre.expand(at_points, group, depth).clip(-LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)
            log_odds[start + rows[:, None], order[rows]] = _share_among_ties(odds, group)
    return JointFit(log_odds, count)
