"""High-breakdown fits. They say where to look for outliers, and decide nothing.

They are least trimmed squares (Rousseeuw 1984), by concentration steps from random subsets (Rousseeuw and
Van Driessen 2006). benchmarks/priors_structured.py halves and doubles the effort.
"""

from typing import NamedTuple

import numpy as np

from hstar_bayes.models.regression.design import Design
from hstar_bayes.observations import Floats, Ints

MEDIAN_SIZE = 0.6745  # of a standard normal error
_SUBSETS = 300
_BEST_SUBSETS = 4
_HUBER_STEPS, _CONCENTRATION_STEPS = 10, 3
# With more terms than this, hardly any random subset is free of outliers.
_SUBSET_TERMS = 20
_SCORED_ROWS = 1000  # enough to rank the subsets
_CLUSTERS = 4  # from each of two fits


class Leads(NamedTuple):
    """Where to look for outliers."""

    scores: Floats  # a row for each fit, the best first: the sizes of its residuals in robust deviations
    clusters: Ints  # among the design's neighbourhoods
    fitted: Floats  # without the rows that are far off the best fit

    def with_fit(self, residuals: Floats, floor: float) -> "Leads":
        return self._replace(scores=np.vstack([self.scores, _scores(residuals, floor)]))


def find_leads(design: Design, values: Floats, floor: float) -> Leads:
    """`floor` is the least standard deviation that the values can show."""
    robust, scales = robust_residuals(design, values, floor)
    plain, near = design.residuals(values), design.neighbourhoods
    scores = np.vstack(
        [np.abs(robust) / scales[:, None], _scores(plain / np.sqrt(1 - design.leverage), floor)]
    )
    # Clipping, far beyond any ordinary value, keeps a gross error elsewhere from hiding a cluster.
    clipped = design.residuals(np.clip(robust[0], -10 * scales[0], 10 * scales[0]))
    best = [np.argsort(-(near.sums(r) ** 2) / near.freedom)[:_CLUSTERS] for r in (plain, clipped)]
    weighted = design.basis.T * (scores[0] < 4)  # beyond that, a row is probably an outlier
    gram = weighted @ design.basis + 1e-10 * np.eye(len(weighted))
    return Leads(scores, np.unique(best), design.basis @ np.linalg.solve(gram, weighted @ values))


def _scores(residuals: Floats, floor: float) -> Floats:
    return np.abs(residuals) / max(np.median(np.abs(residuals)) / MEDIAN_SIZE, floor)


def robust_residuals(design: Design, values: Floats, floor: float) -> tuple[Floats, Floats]:
    """The residuals of a few least-trimmed-squares fits, the best first, and the scale of each.

    Every solve is damped towards the fit before it. A subset that misses a level of a factor then
    leaves that level where it was, and is not singular.
    """
    basis, kept = design.basis, design.n - design.most
    start = values
    for _ in range(_HUBER_STEPS):  # the weights of Huber (1964), less for rows of high leverage
        limit = max(float(np.median(np.abs(start))), floor)
        start = _refit(
            basis, start, limit / np.maximum(np.abs(start), limit) / (1 + design.n * design.leverage)
        )
    fits = []
    for residuals in (start, *_subset_fits(design, start)):
        for _ in range(_CONCENTRATION_STEPS):
            size = np.abs(residuals)
            residuals = _refit(basis, residuals, 1.0 * (size <= np.partition(size, kept - 1)[kept - 1]))
        fits.append(residuals)
    sizes = np.sort(np.abs(fits), axis=1)
    order = np.argsort((sizes[:, :kept] ** 2).sum(axis=1), kind="stable")
    scales = np.maximum(sizes[:, design.n - 1 - design.df // 2] / MEDIAN_SIZE, floor)
    return np.array(fits)[order], scales[order]


def _refit(basis: Floats, residuals: Floats, weights: Floats) -> Floats:
    weighted = basis.T * (weights / weights.max())
    gram = weighted @ basis + 1e-10 * np.eye(basis.shape[1])
    return residuals - basis @ np.linalg.solve(gram, weighted @ residuals)


def _subset_fits(design: Design, residuals: Floats) -> Floats:
    """The residuals of the best fits through as few rows as there are terms."""
    n, terms = design.basis.shape
    if terms > _SUBSET_TERMS:
        return np.empty((0, n))
    rows = np.random.default_rng(0).integers(n, size=(_SUBSETS, terms))
    chosen = design.basis[rows]
    gram = chosen @ chosen.mT + 1e-9 / n * np.eye(terms)
    steps = (chosen.mT @ np.linalg.solve(gram, residuals[rows, None]))[..., 0]
    scored = slice(None, None, -(-n // _SCORED_ROWS))
    squares = np.sort((residuals[scored] - steps @ design.basis[scored].T) ** 2, axis=1)
    loss = squares[:, : squares.shape[1] * (n - design.most) // n].sum(axis=1)
    return residuals - steps[np.argsort(loss, kind="stable")[:_BEST_SUBSETS]] @ design.basis.T
