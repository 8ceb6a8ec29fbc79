"""Adjusted p-values, by stepping down a list of candidates.

Step j sets the first j candidates aside and tests whether the rest is clean. The evidence is the next
candidate's studentized residual, or the F test of the next few together, or the t test of their cluster.
Each is multiplied by the number of ways in which it could have been picked, which bounds its chance
(Bonferroni) for every design and whatever search made the list, so nothing needs to be simulated.

The bound is nearly exact for one value. For a set it is several times too large, as it also counts sets that
are improbable or that one value carries. So the shares of the rate add up to more than 1, and
benchmarks/regression.py measures the total.
"""

import numpy as np
from scipy import special

from hstar_bayes.models.regression.posterior import SetPosterior
from hstar_bayes.models.regression.suspects import Deletions, Set, Suspects
from hstar_bayes.models.weights import log_ways
from hstar_bayes.observations import Floats


def step_down(
    suspects: Suspects, order: list[int], posterior: SetPosterior, aside: Set = (), sides: int = 2
) -> Floats:
    """The lowest false-alarm rate that flags each row in `order`, with the rows `aside` left out.

    Only rows in the most probable set may lean on the rows after them. Otherwise a long tail would be
    flagged far into the ordinary values.
    """
    design, steps = suspects.design, np.arange(len(order))
    probable, prior = posterior.sets[0], posterior.prior
    prefixes = [(*aside, *order[:k]) for k in range(len(order) + 1)]
    fits = suspects.without(prefixes)
    left = design.n - len(aside) - steps
    # Twins are one test if both sides are judged.
    tests = len(np.unique(design.twin)) - len(aside) - steps if sides == 2 else left / 2
    # The smaller the sample, the tighter the bound for sets: they use more of the rate, and get less.
    # Nothing derives the limits here and below; the measured total is their check.
    used = float(np.clip(prior.sets_use / design.df, 0.02, prior.set_rate)) if design.most > 1 else 0.0
    p = tests * _f_test(fits.squares[:-1], fits, steps + 1, 1) / (1 - used)

    leaning = int(suspects.members[list(probable)].sum(axis=0)[order].cumprod().sum())
    first, last = np.triu_indices(leaning + 1, 2)
    size = last - first
    log_p = np.log(_f_test(fits.squares[first], fits, last, size)) + log_ways(left[first], size)
    # Falling with the square of the size, the shares have a finite sum.
    shares = prior.set_rate * np.clip(design.df / 10, 1, 3) * np.minimum(prior.small_set / size, 1) ** 2
    np.minimum.at(p, first, np.exp(np.minimum(log_p, 0)) / shares)

    for cluster in (i for i in probable if i >= len(suspects.rows)):
        inside = np.flatnonzero(suspects.members[cluster, order[:leaning]])
        if len(inside):
            shifted = suspects.without([(*prefixes[j], cluster) for j in inside])
            weight = design.neighbourhoods.weight[suspects.clusters[cluster - len(suspects.rows)]]
            each = _f_test(fits.squares[inside], shifted, np.arange(len(inside)), 1)
            p[inside] = np.minimum(p[inside], each / (prior.cluster_rate * weight))
    return np.minimum(np.maximum.accumulate(p), 1)


def _f_test(before: Floats, fits: Deletions, which: np.ndarray, size: np.ndarray | int) -> Floats:
    """The p-value for the fall in the sum of squares from `before` to some fits with `size` more terms."""
    after = (fits.sd**2 * fits.df)[which]
    fall = np.maximum(before - fits.squares[which], 0)
    return np.maximum(special.betainc(fits.df[which] / 2, size / 2, after / (after + fall)), 1e-305)
