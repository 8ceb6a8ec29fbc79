"""Choose the joint model's candidates, and calibrate its default rule on clean samples."""

from dataclasses import astuple
from functools import partial

import numpy as np

from hstar_bayes._cache import Arrays, cached, shipped
from hstar_bayes.distributions.clean_samples import in_batches
from hstar_bayes.distributions.family import by_member, share_reaching
from hstar_bayes.extremes import ROUNDING, Ends, last_digits, most_candidates, split
from hstar_bayes.frequentist.search import step_down
from hstar_bayes.models.joint.clean import clean_posterior
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.ranked import Ranked, near_size, restored, thinned
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats, Ints

_BATCH = 1000  # clean samples to a thread
# The top odds of clean samples hardly move with this share fewer values: `benchmarks/priors_one_sample.py`.
_SAME_NULL = 0.1


def prior_of(settings: Settings, k: int) -> JointPrior:
    """The prior that allows `k` outliers."""
    return JointPrior(k, settings.side, settings.tau, settings.pi_prior)


def assess(settings: Settings, ends: Ends) -> Ranked:
    """Assess samples. Unless `max_outliers` is given, ties that leave no spread mean fewer candidates."""
    assert ends.ordered is not None
    k = np.full(len(ends), ends.depth)
    for size in range(ends.depth, 1, -1) if not settings.max_outliers else ():
        if not len(rows := np.flatnonzero(k == size)):
            break
        k[rows] -= _is_flat(ends.ordered if len(rows) == len(k) else ends.ordered[rows], size)
    return Ranked.gathered([(rows, _assess(settings, ends.take(rows), size)) for size, rows in by_member(k)])


def _least_span(ordered: Floats, k: int) -> Floats:
    return (ordered[:, ordered.shape[1] - k - 1 :] - ordered[:, : k + 1]).min(axis=1)


def _is_flat(ordered: Floats, k: int) -> Bools:
    """Whether n - k values are equal, which makes the posterior improper."""
    return _least_span(ordered, k) <= last_digits(ordered)[:, 0]


def _assess(settings: Settings, ends: Ends, k: int) -> Ranked:
    """The candidates are the `k` values that are likeliest to be outliers."""
    assert ends.ordered is not None
    ordered, n, spans, flat = ends.ordered, ends.n, _least_span(ends.ordered, k), _is_flat(ends.ordered, k)
    if flat.any():  # such rows get a stand-in, and are marked
        ordered = np.where(flat[:, None], np.arange(n), ordered)
    fit = joint_posterior(ordered, prior_of(settings, k))

    high, low = np.arange(n - 1, n - k - 2, -1), np.arange(k + 1)
    pool = {"max": high, "min": low, "both": np.append(high, low[low < high[-1]])}[settings.side]
    outward = np.abs(ordered[:, pool] - ordered[:, n // 2, None])
    # Rounding keeps the last digits of the quadrature from ordering a value and its mirror image.
    order = np.lexsort((-outward, -fit.log_odds[:, pool].round(6)), axis=1)[:, : k + 1]
    rank = pool[order]
    log_odds, values = (np.take_along_axis(array, rank, axis=1) for array in (fit.log_odds, ordered))
    equal = np.zeros(rank.shape, dtype=bool)
    equal[:, 1:] = np.abs(np.diff(values, axis=1)) <= ROUNDING * np.where(flat, 1.0, spans)[:, None]
    blocked = np.logical_and.accumulate(equal[:, :0:-1], axis=1)[:, ::-1] | flat[:, None]
    rank, log_odds, equal = rank[:, :k], log_odds[:, :k], equal[:, :k]

    adjusted_p = step_down(partial(_p_value, settings, ordered, rank, log_odds[:, 0]), equal)
    zeros = np.zeros(len(ends), dtype=np.intp)
    return Ranked(
        k=zeros + k,
        position=rank,
        member=zeros,
        sd=np.where(flat, 0.0, split(ends, k, settings.side).sd),
        rank=rank,
        is_high=rank > n // 2 if settings.side == "both" else np.full(rank.shape, settings.side == "max"),
        equal=equal,
        blocked=blocked,
        log_odds=log_odds,
        adjusted_p=adjusted_p,
        count=fit.count,
    )


def _p_value(settings: Settings, ordered: Floats, rank: Ints, top: Floats, rows: Ints, j: int) -> Floats:
    """Judge candidate j by its odds in the sample without those before it.

    Clear outliers raise pi, and with it every other value's odds, so the odds in the whole sample would flag
    ordinary values beside them.
    """
    n, k = ordered.shape[1], rank.shape[1]
    clean = clean_outcomes(settings, n, k)["top"]
    if j == 0:
        return share_reaching(clean, top[rows])
    kept = np.ones((len(rows), n), dtype=bool)
    np.put_along_axis(kept, rank[rows, :j], False, axis=1)
    rest, p = ordered[rows][kept].reshape(len(rows), n - j), np.empty(len(rows))
    place = rank[rows, j] - (rank[rows, :j] < rank[rows, j, None]).sum(axis=1)
    flat = _is_flat(rest, most := min(k, most_candidates(n - j)))
    # Allowing k - j leaves as many ordinary values as the whole sample had, and so some spread.
    for size, chosen in by_member(np.where(flat, k - j, most)):
        found = joint_posterior(rest[chosen], prior_of(settings, size)).log_odds
        null = clean if j <= _SAME_NULL * n else clean_outcomes(settings, n - j, size)["top"]
        p[chosen] = share_reaching(null, found[np.arange(len(found)), place[chosen]])
    return p


@cached
def clean_outcomes(settings: Settings, n: int, k: int) -> Arrays:
    """The outcomes of clean samples, by top log odds."""
    kept = _simulate(prior_of(settings, k), near_size(n, k), settings.simulations, settings.rng)
    return restored(kept, settings.simulations)


@shipped("joint", version=1, terms=lambda prior, *rest: (astuple(prior), *rest))
def _simulate(prior: JointPrior, n: int, simulations: int, seed: int) -> Arrays:
    def batch(size: int, rng: np.random.Generator) -> Floats:
        fit = clean_posterior(n, size, rng, prior)
        return np.column_stack([fit.log_odds.max(axis=1), fit.count.argmax(axis=1)])

    return thinned(*in_batches(batch, simulations, _BATCH, seed, "joint", threads=True).T)
