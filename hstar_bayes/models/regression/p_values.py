"""Adjusted p-values, by stepping down a list of candidates.

Step j sets the first j candidates aside and tests whether the rest is clean. The evidence is the next
candidate's studentized residual, or the F test of the next few together, or the t test of their cluster.
Each is multiplied by the number of ways in which it could have been picked, which bounds its chance
(Bonferroni) for every design and whatever search made the list, so nothing needs to be simulated.

The bound is nearly exact for one value. For a set it is several times too large, as it also counts sets that
are improbable or that one value carries. So the shares of the rate add up to more than 1, and
benchmarks/regression.py measures the total.

Each rival gives its own p-value. Those of one kind differ only in degree, as in their stiffness, and are
averaged with their probabilities given the other rows, which is the predictive p-value. Between kinds, the
rows in question are themselves the evidence, as for a bend. A Bayes factor goes about as 1 / p, and averages
over the kinds with their probabilities if those rows are clean. So the kinds are joined as a harmonic mean.
"""

import numpy as np
from scipy import special

from hstar_bayes.models.regression.posterior import ROUGH, SetPosterior, log_evidence
from hstar_bayes.models.regression.suspects import Deletions, Set, Suspects
from hstar_bayes.models.weights import log_ways
from hstar_bayes.observations import Floats, Ints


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
    weights = special.softmax(log_evidence(suspects, fits, prior, ROUGH), axis=0)[:, :-1]
    squares = fits.squares.reshape(len(weights), -1)
    kind = suspects.frames.kind
    weights = (kind == np.unique(kind)[:, None]) @ weights
    left = design.n - len(aside) - steps
    # Twins are one test if both sides are judged.
    tests = len(np.unique(design.twin)) - len(aside) - steps if sides == 2 else left / 2
    # The smaller the sample, the tighter the bound for sets: they use more of the rate, and get less.
    # Nothing derives the limits here and below; the measured total is their check.
    used = float(np.clip(prior.sets_use / design.df, 0.02, prior.set_rate)) if design.most > 1 else 0.0
    p = tests * _f_test(suspects, squares[:, :-1], fits, steps + 1, 1) / (1 - used)

    leaning = int(suspects.members[list(probable)].sum(axis=0)[order].cumprod().sum())
    first, last = np.triu_indices(leaning + 1, 2)
    size = last - first
    log_p = np.log(_f_test(suspects, squares[:, first], fits, last, size)) + log_ways(left[first], size)
    # Falling with the square of the size, the shares have a finite sum.
    shares = prior.set_rate * np.clip(design.df / 10, 1, 3) * np.minimum(prior.small_set / size, 1) ** 2
    np.minimum.at(p.T, first, (np.exp(np.minimum(log_p, 0)) / shares).T)

    m = len(suspects.rows)
    for cluster in (i for i in probable if i >= m):
        inside = np.flatnonzero(suspects.members[cluster, order[:leaning]])
        share = prior.cluster_rate * design.neighbourhoods.weight[suspects.clusters[cluster - m]]
        # The cluster is tested alone, and with the lone outliers after it, which would inflate the spread.
        lone = [[i for i in order[j:leaning] if i in probable] for j in inside]
        for others in ([rows[:0] for rows in lone], lone) if len(inside) else ():
            shifted = suspects.without(
                [(*prefixes[j], cluster, *rows) for j, rows in zip(inside, others, strict=True)]
            )
            size = np.array([len(rows) for rows in others])
            each = _f_test(suspects, squares[:, inside], shifted, np.arange(len(inside)), size + 1)
            ways = np.exp(log_ways(left[inside], size)) / prior.set_rate**size
            p[:, inside] = np.minimum(p[:, inside], each * ways / share)
    return np.minimum(np.maximum.accumulate(1 / (weights / np.minimum(p, 1)).sum(axis=0)), 1)


def _f_test(suspects: Suspects, before: Floats, fits: Deletions, which: Ints, size: Ints | int) -> Floats:
    """By kind of rival, the p-value for the fall in squares from `before` to fits with `size` more terms."""
    frames, parts = suspects.frames, (fits.sd, fits.df, fits.squares, fits.log_determinant)
    sd, df, squares, log_determinant = (one.reshape(len(before), -1)[:, which] for one in parts)
    after, fall = sd**2 * df, np.maximum(before - squares, 0)
    p = np.maximum(special.betainc(df / 2, size / 2, after / (after + fall)), 1e-305)
    aside = suspects.members @ frames.log_scale.T / np.maximum(suspects.sizes, 1)[:, None]
    others = (
        frames.log_weight[:, None]
        - log_determinant / 2
        - df * np.log(sd)
        + aside[fits.sets[which]].sum(axis=1).T
    )
    kinds = (frames.kind == kind for kind in np.unique(frames.kind))
    return np.array([(special.softmax(others[own], axis=0) * p[own]).sum(axis=0) for own in kinds])
