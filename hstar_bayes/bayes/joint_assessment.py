"""The joint model's posterior in the form that the decision rules and results share with the nested one."""

from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.bayes import joint
from hstar_bayes.bayes.assessment import Assessment
from hstar_bayes.bayes.nested import DEFAULT_RATE
from hstar_bayes.bayes.settings import Model
from hstar_bayes.distributions.candidates import share_reaching
from hstar_bayes.extremes import ROUNDING, Ends, Ints, most_candidates, split
from hstar_bayes.sample import Floats

_BATCH = 1000


def depth(model: Model, n: int, max_outliers: int | None) -> int:
    """How many outliers a sample may hold."""
    return max_outliers or min(joint.default_max_outliers(n), most_candidates(n))


def options(model: Model, k: int) -> dict[str, Any]:
    """The arguments that the joint model's functions share."""
    return {"max_outliers": k, "side": model.side, "tau": model.tau, "pi_prior": model.pi_prior}


def assess(model: Model, ends: Ends, max_outliers: int | None) -> Assessment:
    """Assess samples; the candidates are the values that are likeliest to be outliers."""
    assert ends.ordered is not None
    ordered, n, k = ends.ordered, ends.n, depth(model, ends.n, max_outliers)
    # With n - k equal values the posterior is improper. Such rows get a stand-in, and are marked.
    spans = (ordered[:, n - k - 1 :] - ordered[:, : k + 1]).min(axis=1)
    flat = spans <= 4 * np.spacing(np.abs(ordered[:, n // 2]))
    if flat.any():
        ordered = np.where(flat[:, None], np.arange(n), ordered)
    fit = joint.joint_posterior(ordered, **options(model, k))

    pool = np.concatenate(
        [np.arange(n - 1, n - k - 2, -1)] * (model.side != "min") + [np.arange(k + 1)] * (model.side != "max")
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
    chance = share_reaching(clean_scores(model, n, k), log_odds)
    chance[(np.cumsum(~equal, axis=1) > 1) & (log_odds <= 0)] = 1.0
    chance = np.maximum.accumulate(chance, axis=1)
    share = joint.prior_count(n, k, model.pi_prior) @ np.arange(k + 1) / n
    zeros = np.zeros(len(ends), dtype=np.intp)
    return Assessment(
        k=zeros + k,
        start=zeros + k,
        node=zeros,
        start_node=zeros,
        sd=np.where(flat, 0.0, split(ends, k, model.side).sd),
        capped=(chance[:, -1] <= DEFAULT_RATE) & ~blocked[:, -1],
        rank=rank,
        is_high=rank > n // 2 if model.side == "both" else np.full(rank.shape, model.side == "max"),
        distance=np.full(rank.shape, np.nan),
        equal=equal,
        blocked=blocked,
        log_b=log_odds - np.log(share / (1 - share)),
        log_odds=log_odds,
        nested=log_odds,
        chance=chance,
        count=fit.count,
    )


def clean_scores(model: Model, n: int, k: int) -> Floats:
    """The sorted top log odds of clean samples."""
    return _simulate(model, _stand_in(n, k), k)["top"]


def clean_outcomes(model: Model, node: int, n: int, max_outliers: int | None) -> Arrays:
    """Each clean sample's top log odds and likeliest count."""
    k = depth(model, n, max_outliers)
    return _simulate(model, _stand_in(n, k), k)


def _stand_in(n: int, k: int) -> int:
    """The size that is simulated for `n`. Large samples calibrate so alike that near sizes share one."""
    return round(2 ** (round(8 * np.log2(n)) / 8)) if n >= max(64, 4 * k) else n


def prior_count(model: Model, n: int, k: int) -> Floats:
    """The count's distribution before the data."""
    return joint.prior_count(n, k, model.pi_prior)


@cached
def _simulate(model: Model, n: int, k: int) -> Arrays:
    def batch(start: int) -> tuple[Floats, Ints]:
        size, rng = min(_BATCH, model.simulations - start), stream(model.seed, "joint", start)
        top, count = joint.clean_top_log_odds(n, size, rng, **options(model, k))
        return top[:, 0], count.argmax(axis=1)

    tasks = [(start,) for start in range(0, model.simulations, _BATCH)]
    batches = run_tasks(batch, tasks, description="Simulating clean samples")
    top, mode = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(top)
    return {"top": top[order], "mode": mode[order].astype(np.int8)}
