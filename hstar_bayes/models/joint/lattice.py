"""Standardise samples, choose the lattice, and run the quadrature on it."""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy import special

from hstar_bayes.errors import DataError
from hstar_bayes.models.joint import waves
from hstar_bayes.models.joint.plan import TABLE_DENSITY, TABLE_REACH, Quadrature
from hstar_bayes.models.joint.prior import JointPrior, log_subset_prior

LOG_ODDS_LIMIT = 500.0
FARTHEST = 1e90  # in units of the ordinary values' range; squares and sums of squares stay finite
ALIASING = 5e-5  # size of the trapezoid rule's leading error term, in each direction
NEGLIGIBLE = 1e-4


def standardise(ordered: np.ndarray, prior: JointPrior) -> tuple[np.ndarray, ...]:
    """Return sorted rows less their median, over the least range of ordinary values; and those two."""
    n, max_outliers = ordered.shape[1], prior.max_outliers
    if not np.isfinite(ordered[:, [0, -1]]).all():
        raise DataError("the joint model needs finite values")
    # Differences of values near the largest float would overflow.
    shrink = np.where(np.abs(ordered[:, [0, -1]]).max(axis=1, keepdims=True) > 1e307, 0.25, 1.0)
    ordered = ordered * shrink
    centre = (ordered[:, [(n - 1) // 2]] + ordered[:, [n // 2]]) / 2
    ranges = ordered[:, n - max_outliers - 1 :] - ordered[:, : max_outliers + 1]
    unit = ranges[:, :1] if prior.one_sided else ranges.min(axis=1, keepdims=True)
    if not (unit > 0).all():
        raise DataError(
            f"no spread among the ordinary values: {n - max_outliers:,} or more of {n:,} are equal"
        )
    with np.errstate(over="ignore"):
        scaled = np.clip((ordered - centre) / unit, -FARTHEST, FARTHEST)
        return scaled, (centre / shrink)[:, 0], np.minimum(unit / shrink, np.finfo(float).max)[:, 0]


def _log_sigma_step(n: int, max_outliers: int) -> float:
    """The step at which a mode in log sigma, a log-gamma density, aliases by ALIASING."""
    # An outlier whose shift is known to a quarter says more about sigma than an ordinary value does.
    shape = n / 2 + 2 * max_outliers
    frequency = math.sqrt(-2 * shape * math.log(ALIASING))
    while special.loggamma(shape + 1j * frequency).real - special.gammaln(shape) > math.log(ALIASING):
        frequency *= 1.01
    return math.pi / frequency


@functools.lru_cache(maxsize=16)
def _density_table(prior: JointPrior) -> np.ndarray:
    # One spare entry, for a score that rounds up to the edge.
    z = np.arange(2 * TABLE_REACH * TABLE_DENSITY + 2) / TABLE_DENSITY - TABLE_REACH
    return prior.log_outlier_density(z)


class Lattice:
    """The quadrature for samples of one size under one prior. One-sided means upward."""

    def __init__(self, n: int, prior: JointPrior):
        log_weights, means, scales = prior.shift_parts(1e10 * FARTHEST)
        spreads = np.hypot(1.0, scales)
        self._nodes = np.empty((512, 3))
        self._plan = Quadrature(
            n=int(n),
            one_sided=prior.one_sided,
            u_step=math.pi * math.sqrt(-2 / (n * math.log(ALIASING))),
            s_step=_log_sigma_step(n, prior.max_outliers),
            # With few ordinary values to hold sigma, modes trail off in long, uneven ridges.
            negligible=NEGLIGIBLE**2 if n - 2 * prior.max_outliers < 8 else NEGLIGIBLE,
            log_subset_prior=log_subset_prior(n, prior.max_outliers, prior.pi_prior),
            parts=np.column_stack([log_weights - np.log(spreads), means, 1 / spreads]),
            log_density=_density_table(replace(prior, max_outliers=0)),  # one table serves every cap
        )

    def _run(self, points: np.ndarray, weights: np.ndarray, *sums: np.ndarray) -> np.ndarray:
        from hstar_bayes.models.joint.kernel import integrate

        while not (used := integrate(points, weights, self._plan, self._nodes, *sums)):
            self._nodes = np.empty((4 * len(self._nodes), 3))
            for partial in sums:
                partial[:] = 0.0
        return self._nodes[:used]

    def posterior(
        self, points: np.ndarray, weights: np.ndarray, *, compiled: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each point's log odds and the posterior count, for rows laid out as the kernel describes.

        Without `compiled` the kernel is avoided while that saves time, and the last digits may differ.
        """
        points, weights = np.ascontiguousarray(points), np.ascontiguousarray(weights)
        ordinary, outlying = np.zeros(points.shape), np.zeros(points.shape)
        count = np.zeros((len(points), self._plan.log_subset_prior.size))
        for i, row in enumerate(zip(points, weights, strict=True)):
            if not compiled and (sums := waves.integrate(*row, self._plan)):
                ordinary[i], outlying[i], count[i] = sums
            else:
                self._run(*row, ordinary[i], outlying[i], count[i])
        log_odds = np.log(np.maximum(outlying, 1e-300)) - np.log(np.maximum(ordinary, 1e-300))
        return log_odds.clip(-LOG_ODDS_LIMIT, LOG_ODDS_LIMIT), count / count.sum(axis=1, keepdims=True)

    def nodes(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return mu, sigma and the posterior probability of every node for one sample."""
        sums = np.zeros(points.size), np.zeros(points.size), np.zeros(self._plan.log_subset_prior.size)
        row, column, height = self._run(np.ascontiguousarray(points), np.ascontiguousarray(weights), *sums).T
        sigma = np.exp(column * self._plan.s_step)
        return row * self._plan.u_step * sigma, sigma, special.softmax(height)
