"""The numbers behind the plots of a posterior's likelihoods and fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from hstar_bayes.bayes.joint.prior import log_outlier_density
from hstar_bayes.distributions.candidates import member
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_MOST_QUANTILES = 400


@dataclass(frozen=True, eq=False)
class Densities:
    """A statistic's density without an outlier and with one, and the candidates to which they apply."""

    grid: Floats
    null: Floats
    outlier: Floats
    members: list[int]


def likelihood_curves(post: "Posterior") -> tuple[Floats, list[Densities]]:
    """Each candidate's h* and its densities: one pair, or a pair a side if the family is skewed."""
    likelihoods, observed = post._likelihoods, post._batch.columns["hstar"][0]
    grid = np.geomspace(0.7072, 300 * max(post._model.tau, 1.0), 1200)
    return observed, [
        Densities(grid, *one.densities(grid), [j for j, other in enumerate(likelihoods) if other == one])
        for one in dict.fromkeys(likelihoods)
    ]


def score_curves(post: "Posterior") -> tuple[Floats, list[Densities]]:
    """The same for the joint model, whose statistic is a value's distance from mu in sigmas.

    The unflagged values' mean and standard deviation stand in for those two.
    """
    model, centre = post._model, post._unflagged[len(post._unflagged) // 2]
    span = np.ptp(post._unflagged)
    rest, found = (post._unflagged - centre) / span, (post._sample.values[post._where] - centre) / span
    grid = np.linspace(0, max(4 * model.tau, 8.0), 400)
    log_densities = -grid * grid / 2, log_outlier_density(grid, model.tau, model.side != "both")
    null, outlier = np.exp(log_densities) / np.sqrt(2 * np.pi)
    return np.abs(found - rest.mean()) / rest.std(ddof=1), [Densities(grid, null, outlier, [*range(post._k)])]


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The unflagged values against the family's quantiles, on the scale that was analysed."""

    expected: Floats
    observed: Floats
    line: Floats
    low: Floats
    high: Floats


def quantiles(post: "Posterior") -> Quantiles:
    """Q-Q points, the line through the quartiles, and each point's 95% range if that line is true."""
    ordered, family = post._unflagged * post._sample.unit, member(post._model.law, post.n, post._node)
    n = len(ordered)
    ranks = np.arange(1, n + 1)
    if n > _MOST_QUANTILES:
        lower = np.geomspace(1, n / 2, _MOST_QUANTILES // 2).round().astype(int)
        ranks = np.unique(np.concatenate([lower, n + 1 - lower]))
    # The uniform order statistics follow Beta distributions.
    low, expected, high = (
        family.quantile(special.logit(special.betaincinv(ranks, n + 1 - ranks, level)))
        for level in (0.025, 0.5, 0.975)
    )
    anchors, seen = family.quantile(special.logit([0.25, 0.75])), np.quantile(ordered, [0.25, 0.75])
    if seen[0] == seen[1]:
        anchors, seen = expected[[0, -1]], ordered[[0, -1]]
    slope = (seen[1] - seen[0]) / (anchors[1] - anchors[0])
    line, low, high = (seen[0] + slope * (q - anchors[0]) for q in (expected, low, high))
    return Quantiles(expected, ordered[ranks - 1], line, low, high)
