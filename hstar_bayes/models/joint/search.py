"""Choose the joint model's candidates, and calibrate its default rule on clean samples."""

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.family import share_reaching
from hstar_bayes.extremes import ROUNDING, Ends, split
from hstar_bayes.models.joint.clean import clean_top_log_odds
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import Prior
from hstar_bayes.models.ranked import Ranked
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Ints

_BATCH = 1000


def prior_of(settings: Settings, k: int) -> Prior:
    """The prior that allows `k` outliers."""
    return Prior(k, settings.side, settings.tau, settings.pi_prior)


def assess(settings: Settings, ends: Ends) -> Ranked:
    """Assess samples; the candidates are the `ends.depth` values that are likeliest to be outliers."""
    assert ends.ordered is not None
    ordered, n, k = ends.ordered, ends.n, ends.depth
    # With n - k equal values the posterior is improper. Such rows get a stand-in, and are marked.
    spans = (ordered[:, n - k - 1 :] - ordered[:, : k + 1]).min(axis=1)
    flat = spans <= 4 * np.spacing(np.abs(ordered[:, n // 2]))
    if flat.any():
        ordered = np.where(flat[:, None], np.arange(n), ordered)
    fit = joint_posterior(ordered, prior_of(settings, k))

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

    # One threshold serves every candidate, since these probabilities already allow for each other. It can
    # lie below a half, so the candidates after the first must also be likelier outliers than not.
    adjusted_p = share_reaching(clean_outcomes(settings, n, k)["top"], log_odds)
    adjusted_p[(np.cumsum(~equal, axis=1) > 1) & (log_odds <= 0)] = 1.0
    adjusted_p = np.maximum.accumulate(adjusted_p, axis=1)
    zeros = np.zeros(len(ends), dtype=np.intp)
    return Ranked(
        k=zeros + k,
        position=rank,
        member=zeros,
        sd=np.where(flat, 0.0, split(ends, k, settings.side).sd),
        capped=(adjusted_p[:, -1] <= DEFAULT_RATE) & ~blocked[:, -1],
        rank=rank,
        is_high=rank > n // 2 if settings.side == "both" else np.full(rank.shape, settings.side == "max"),
        equal=equal,
        blocked=blocked,
        log_odds=log_odds,
        adjusted_p=adjusted_p,
        count=fit.count,
    )


def clean_outcomes(settings: Settings, n: int, k: int) -> Arrays:
    """The outcomes of clean samples, by top log odds. Large ones calibrate so alike that near sizes share."""
    return _simulate(settings, round(2 ** (round(8 * np.log2(n)) / 8)) if n >= max(64, 4 * k) else n, k)


@cached
def _simulate(settings: Settings, n: int, k: int) -> Arrays:
    def batch(start: int) -> tuple[Floats, Ints]:
        size, rng = min(_BATCH, settings.simulations - start), stream(settings.rng, "joint", start)
        top, count = clean_top_log_odds(n, size, rng, prior_of(settings, k))
        return top[:, 0], count.argmax(axis=1)

    tasks = [(start,) for start in range(0, settings.simulations, _BATCH)]
    batches = run_tasks(batch, tasks, description="Simulating clean samples")
    top, mode = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(top)
    return {"top": top[order], "mode": mode[order].astype(np.int8)}
