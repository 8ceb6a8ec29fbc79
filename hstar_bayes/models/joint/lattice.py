"""Standardise samples, choose the lattice, and run the quadrature on it."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._progress import progress
from hstar_bayes.errors import DataError
from hstar_bayes.models.joint.prior import JointPrior, log_subset_prior

LOG_ODDS_LIMIT = 500.0  # the odds, and the sums behind them, stay far inside the range of a float
FARTHEST = 1e90  # in units of the ordinary values' range; squares and sums of squares stay finite
ALIASING = 5e-5  # size of the trapezoid rule's leading error term, in each direction
NEGLIGIBLE = 1e-4  # with ALIASING, it holds probabilities to 0.001 of an enumeration of all subsets


@functools.cache
def _kernel() -> Any:
    """The module `kernel`, ready to run. The first time after an install that takes several seconds."""
    with progress("Compiling the joint model", 2) as advance:
        from hstar_bayes.models.joint import kernel

        advance()
        kernel.prepare()
    return kernel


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
    reach, density = _kernel().TABLE_REACH, _kernel().TABLE_DENSITY
    return prior.log_outlier_density(np.arange(2 * reach * density + 2) / density - reach)


class MuSigmaLattice:
    """The quadrature for samples of one size under one prior. One-sided means upward."""

    def __init__(self, n: int, prior: JointPrior):
        log_weights, means, scales = prior.shift_parts(1e10 * FARTHEST)
        spreads = np.hypot(1.0, scales)
        self._nodes = np.empty((512, 3))  # grows as needed
        self._plan = _kernel().Quadrature(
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
        while not (used := _kernel().integrate(points, weights, self._plan, self._nodes, *sums)):
            self._nodes = np.empty((4 * len(self._nodes), 3))
            for partial in sums:
                partial[:] = 0.0
        return self._nodes[:used]

    def posterior(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's log odds and the posterior count, for rows laid out as the kernel describes."""
        points, weights = np.ascontiguousarray(points), np.ascontiguousarray(weights)
        ordinary, outlying = np.zeros(points.shape), np.zeros(points.shape)
        count = np.zeros((len(points), self._plan.log_subset_prior.size))
        for row in zip(points, weights, ordinary, outlying, count, strict=True):
            self._run(*row)
        log_odds = np.log(np.maximum(outlying, 1e-300)) - np.log(np.maximum(ordinary, 1e-300))
        return log_odds.clip(-LOG_ODDS_LIMIT, LOG_ODDS_LIMIT), count / count.sum(axis=1, keepdims=True)

    def nodes(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return mu, sigma and the posterior probability of every node for one sample."""
        sums = np.zeros(points.size), np.zeros(points.size), np.zeros(self._plan.log_subset_prior.size)
        row, column, height = self._run(np.ascontiguousarray(points), np.ascontiguousarray(weights), *sums).T
        sigma = np.exp(column * self._plan.s_step)
        return row * self._plan.u_step * sigma, sigma, special.softmax(height)
