"""Choose the joint model's candidates, and calibrate its default rule on clean samples."""

from dataclasses import astuple

import numpy as np

from hstar_bayes._cache import Arrays, cached, shipped
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.family import by_member, share_reaching
from hstar_bayes.extremes import ROUNDING, Ends, most_candidates, split
from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.joint.clean import clean_top_log_odds
from hstar_bayes.models.joint.posterior import JointPosterior, joint_posterior
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.ranked import Ranked, near_size, restored, thinned
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats, Ints

_BATCH = 1000
_SAME_NULL = 0.1  # the top odds of clean samples hardly move with this share fewer values


def prior_of(settings: Settings, k: int) -> JointPrior:
    """The prior that allows `k` outliers."""
    return JointPrior(k, settings.side, settings.tau, settings.pi_prior)


def _posterior(settings: Settings, ordered: Floats, k: int) -> JointPosterior:
    return joint_posterior(ordered, prior_of(settings, k))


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
    return _least_span(ordered, k) <= 4 * np.spacing(np.abs(ordered[:, ordered.shape[1] // 2]))


def _assess(settings: Settings, ends: Ends, k: int) -> Ranked:
    """The candidates are the `k` values that are likeliest to be outliers."""
    assert ends.ordered is not None
    ordered, n, spans, flat = ends.ordered, ends.n, _least_span(ends.ordered, k), _is_flat(ends.ordered, k)
    if flat.any():  # such rows get a stand-in, and are marked
        ordered = np.where(flat[:, None], np.arange(n), ordered)
    fit = _posterior(settings, ordered, k)

    pool = np.concatenate(
        [np.arange(n - 1, n - k - 2, -1)] * (settings.side != "min")
        + [np.arange(k + 1)] * (settings.side != "max")
    )
    pool = pool[np.sort(np.unique(pool, return_index=True)[1])]
    outward = np.abs(ordered[:, pool] - ordered[:, n // 2, None])
    # Rounding keeps the last digits of the quadrature from ordering a value and its mirror image.
    order = np.lexsort((-outward, -fit.log_odds[:, pool].round(6)), axis=1)[:, : k + 1]
    rank = pool[order]
    log_odds, values = (np.take_along_axis(array, rank, axis=1) for array in (fit.log_odds, ordered))
    equal = np.zeros(rank.shape, dtype=bool)
    equal[:, 1:] = np.abs(np.diff(values, axis=1)) <= ROUNDING * np.where(flat, 1.0, spans)[:, None]
    blocked = np.logical_and.accumulate(equal[:, :0:-1], axis=1)[:, ::-1] | flat[:, None]
    rank, log_odds, equal = rank[:, :k], log_odds[:, :k], equal[:, :k]

    adjusted_p = _step_down(settings, ordered, rank, log_odds[:, 0], equal)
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


def _step_down(settings: Settings, ordered: Floats, rank: Ints, top: Floats, equal: Bools) -> Floats:
    """Judge each candidate by its odds in the sample without those before it.

    Clear outliers raise pi, and with it every other value's odds, so the odds in the whole sample would flag
    ordinary values beside them.
    """
    (n, k), p = (ordered.shape[1], rank.shape[1]), np.ones(rank.shape)
    clean = clean_outcomes(settings, n, k)["top"]
    p[:, 0] = share_reaching(clean, top)
    for j in range(1, k):
        p[:, j] = np.where(p[:, j - 1] > HOPELESS, p[:, j - 1], 1.0)
        if not len(rows := np.flatnonzero(p[:, j - 1] <= HOPELESS)):
            continue
        kept = np.ones((len(rows), n), dtype=bool)
        np.put_along_axis(kept, rank[rows, :j], False, axis=1)
        rest, own = ordered[rows][kept].reshape(len(rows), n - j), np.empty(len(rows))
        place = rank[rows, j] - (rank[rows, :j] < rank[rows, j, None]).sum(axis=1)
        flat = _is_flat(rest, most := min(k, most_candidates(n - j)))
        # Allowing k - j leaves as many ordinary values as the whole sample had, and so some spread.
        for chosen, size in ((~flat, most), (flat, k - j)):
            if chosen.any():
                found = _posterior(settings, rest[chosen], size).log_odds
                null = clean if j <= _SAME_NULL * n else clean_outcomes(settings, n - j, size)["top"]
                own[chosen] = share_reaching(null, found[np.arange(len(found)), place[chosen]])
        p[rows, j] = np.maximum(p[rows, j - 1], own)
    for j in range(k - 1, 0, -1):  # the weakest of equal values speaks for all
        p[:, j - 1] = np.where(equal[:, j], p[:, j], p[:, j - 1])
    return p


@cached
def clean_outcomes(settings: Settings, n: int, k: int) -> Arrays:
    """The outcomes of clean samples, by top log odds."""
    return restored(
        _simulate(prior_of(settings, k), near_size(n, k), settings.simulations, settings.rng),
        settings.simulations,
    )


@shipped("joint", version=1, terms=lambda prior, *rest: (astuple(prior), *rest))
def _simulate(prior: JointPrior, n: int, simulations: int, seed: int) -> Arrays:
    def batch(start: int) -> tuple[Floats, Ints]:
        size, rng = min(_BATCH, simulations - start), stream(seed, "joint", start)
        top, count = clean_top_log_odds(n, size, rng, prior)
        return top[:, 0], count.argmax(axis=1)

    tasks = [(start,) for start in range(0, simulations, _BATCH)]
    batches = run_tasks(batch, tasks, description="Simulating clean samples")
    top, mode = map(np.concatenate, zip(*batches, strict=True))
    return thinned(top, mode)
