"""Choose the nested model's candidates, and calibrate its default rule on clean samples."""

from dataclasses import dataclass, replace

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes.distributions.family import by_member, given, share_reaching
from hstar_bayes.extremes import MIRROR_ROUNDING, ROUNDING, Ends, starting_candidates
from hstar_bayes.models.candidates import HOPELESS
from hstar_bayes.models.nested.likelihood import Likelihood, likelihood_of
from hstar_bayes.models.nested.model import (
    candidate_log_odds,
    nested_log_odds,
    posterior_count,
    share_among_equals,
)
from hstar_bayes.models.ranked import Ranked
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Ints

_SIZES_PER_DOUBLING = 2


@dataclass(frozen=True, eq=False)
class Nested(Ranked):
    """Candidates with the evidence for each on its own."""

    first_member: Ints  # before any candidate was added
    distance: Floats
    log_b: Floats
    own_log_odds: Floats


def likelihood_at(settings: Settings, n: int, k: int, member: int, side: str) -> Likelihood:
    """The likelihood of one of `k` candidates on `side` of a sample of `n`."""
    shape = settings.family.shape(n, member).facing(side)
    return likelihood_of(shape, n - k + 1, settings.tau, settings.likelihood, settings.rng)


def assess(settings: Settings, ends: Ends, max_outliers: int | None) -> Nested:
    """Assess samples with a given number of candidates, or with None as many as each one needs.

    The search adds a candidate while the default rule flags them all. Those already flagged keep
    their verdict, so that searching changes neither it nor the false-alarm rate.
    """
    if max_outliers:
        return _calibrated(settings, ends, max_outliers)
    first, cap = starting_candidates(ends.n), settings.family.search_cap(ends.n)
    result = _calibrated_whole(settings, ends, first, cap)
    # Taking in equal values can bring many spare candidates, which cost power. What stands out
    # without them stays flagged.
    if len(rows := np.flatnonzero(result.k > first)):
        plain = _calibrated(settings, ends.take(rows), first)
        same = (result.rank[rows, :, None] == plain.rank[:, None, :]) & ~result.blocked[rows, :, None]
        before = np.where(same & ~plain.blocked[:, None, :], plain.adjusted_p[:, None, :], 1.0).min(axis=2)
        best = np.minimum(result.adjusted_p[rows], before)
        result.adjusted_p[rows] = np.minimum.accumulate(best[:, ::-1], axis=1)[:, ::-1]
    for k in range(first, cap + 1):
        rows = np.flatnonzero(result.k == k)
        if len(rows):
            rows = rows[(result.adjusted_p[rows, k - 1] <= DEFAULT_RATE) & ~result.blocked[rows, k - 1]]
        if not len(rows):
            continue
        result.capped[rows] = True
        if k < cap:
            grown = _calibrated_whole(settings, ends.take(rows), k + 1, cap, result.take(rows, k))
            grown = replace(grown, first_member=result.first_member[rows])
            sound = (grown.sd > 0) & (grown.rank[:, :k] == result.rank[rows, :k]).all(axis=1)
            result = result.put(rows[sound], grown.take(sound))
    return result


def _calibrated_whole(
    settings: Settings, ends: Ends, k: int, cap: int, earlier: Nested | None = None
) -> Nested:
    """Assess with `k` candidates, or with the fewest more that do not cut through equal values."""
    sizes, rows = np.full(len(ends), k), np.arange(len(ends))
    for size in range(k, cap + 1):
        parts = settings.family.set_aside(ends.take(rows), size, settings.side)[0]
        cut = parts.tied.any(axis=1)
        sizes[rows[~cut & (parts.sd > 0)]] = size
        if not len(rows := rows[cut & (parts.sd > 0)]):
            break
    result = None
    for size in map(int, np.unique(sizes)):
        rows = np.flatnonzero(sizes == size)
        part = _calibrated(settings, ends.take(rows), size, None if earlier is None else earlier.take(rows))
        result = (part.take(np.zeros(len(ends), dtype=np.intp)) if result is None else result).put(rows, part)
    assert result is not None
    return result


def _calibrated(settings: Settings, ends: Ends, k: int, earlier: Nested | None = None) -> Nested:
    """Assess with `k` candidates, and find for each the share of clean samples that would get as far.

    Candidate j is compared with the top score of clean samples that lack the j candidates before it,
    and can do no better than they did. Those in `earlier` keep their places and shares.
    """
    result, score = _evaluate(settings, ends, k, None if earlier is None else earlier.rank)
    adjusted_p, done = np.zeros((len(ends), k)), 0 if earlier is None else earlier.rank.shape[1]
    if earlier is not None:
        adjusted_p[:, :done] = earlier.adjusted_p
    # Fewer candidates score lower, so a score beyond every draw of one step is beyond those of the next.
    ceiling = np.full(len(ends), np.inf)
    for j in range(done, k):
        if j:
            adjusted_p[:, j] = adjusted_p[:, j - 1]
        settled = result.equal[:, done : j + 1].all(axis=1)  # equal to a candidate in `earlier`
        todo = np.flatnonzero(~settled & (adjusted_p[:, j] <= HOPELESS) & (score[:, j] <= ceiling))
        for member, part in by_member(result.member[todo]):
            rows = todo[part]
            observed = _comparable(settings, ends.n, member, score[rows, j], ends.n - j, k - j)
            for other in settings.family.plausible(ends.n, member, k, settings.side, j):
                clean = _clean_scores(settings, other, ends.n - j, k - j)["top"]
                adjusted_p[rows, j] = np.maximum(adjusted_p[rows, j], share_reaching(clean, observed))
            if not settings.family.is_fitted:
                ceiling[rows] = clean[-1]
    # Equal candidates each take their step, as nearly equal ones would, and the weakest speaks for all.
    for j in range(k - 1, done, -1):
        adjusted_p[:, j - 1] = np.where(result.equal[:, j], adjusted_p[:, j], adjusted_p[:, j - 1])
    return replace(result, adjusted_p=adjusted_p)


def _comparable(settings: Settings, fitted_n: int, member: int, score: Floats, n: int, k: int) -> Floats:
    """Put scores under different fitted shapes on one scale: their rarity if that shape were known."""
    if not settings.family.is_fitted:
        return score
    known = replace(settings, family=given(settings.family.shape(fitted_n, member)))
    # Beyond the simulated scores the rarity is flat, and the score itself keeps the order.
    return 1e-9 * np.arctan(score / 10) - share_reaching(clean_scores(known, n, k), score)


def _evaluate(settings: Settings, ends: Ends, k: int, leading: Ints | None = None) -> tuple[Nested, Floats]:
    """The posterior with `k` candidates, and the scores that the calibrated rule compares.

    Candidates are ordered by their evidence, after any whose ranks are in `leading`.
    """
    parts, members = settings.family.set_aside(ends, k, settings.side)
    log_b, excess = np.zeros((2, len(ends), k))
    for member, rows in by_member(members):
        for side, on_side in (("max", parts.is_high), ("min", ~parts.is_high)):
            chosen = np.zeros_like(on_side)
            chosen[rows] = on_side[rows]
            if chosen.any():
                likelihood = likelihood_at(settings, ends.n, k, member, side)
                log_b[chosen] = likelihood.log_bayes_factor(parts.distance[chosen])
                excess[chosen] = likelihood.excess(parts.distance[chosen])

    key = log_b + excess if excess.any() else parts.distance
    if leading is None:
        order = np.argsort(-key, axis=1, kind="stable")
    else:
        known = parts.rank[:, :, None] == leading[:, None, :]
        order = np.lexsort((-key, np.where(known.any(axis=2), known.argmax(axis=2), k)), axis=1)
    order += k * np.arange(len(ends))[:, None]
    rank, is_high, tied = parts.rank.take(order), parts.is_high.take(order), parts.tied.take(order)
    distance, log_b, excess = parts.distance.take(order), log_b.take(order), excess.take(order)
    equal = np.zeros_like(tied)
    tolerance = np.where(is_high[:, 1:] == is_high[:, :-1], ROUNDING, MIRROR_ROUNDING)
    equal[:, 1:] = np.abs(np.diff(distance, axis=1)) <= tolerance * distance[:, 1:]
    equal[:, 1:] &= np.abs(np.diff(log_b, axis=1)) <= 1e-3 * (1 + np.abs(log_b[:, 1:]))
    # A mirror image of a blocked candidate shares its verdict, whichever of the two came first.
    for j in range(k - 1, 0, -1):
        tied[:, j - 1] |= tied[:, j] & equal[:, j]

    log_odds = candidate_log_odds(log_b, settings.pi_prior, settings.formula)
    score = nested_log_odds(log_odds)
    nested = share_among_equals(score, equal)
    if excess.any():
        score = nested_log_odds(candidate_log_odds(log_b + excess, settings.pi_prior, settings.formula))
    result = Nested(
        k=np.full(len(ends), k),
        position=rank,
        member=members,
        first_member=members,
        sd=parts.sd,
        capped=np.zeros(len(ends), dtype=bool),
        rank=rank,
        is_high=is_high,
        distance=distance,
        equal=equal,
        blocked=np.logical_or.accumulate(tied, axis=1) | (parts.sd == 0)[:, None],
        log_b=log_b,
        own_log_odds=log_odds,
        log_odds=nested,
        adjusted_p=np.ones_like(nested),
        count=posterior_count(log_odds),
    )
    return result, score


@cached
def _clean_scores(settings: Settings, member: int, n: int, k: int) -> Arrays:
    """The sorted top scores of clean samples.

    For normal data each quantile changes slowly and smoothly with n, so larger sizes are read off
    between a few simulated ones. Those use the exact likelihood, which the KDE matches.
    """
    step = np.floor(_SIZES_PER_DOUBLING * np.log2(n + 0.5))
    below, above = (round(2 ** (i / _SIZES_PER_DOUBLING)) for i in (step, step + 1))
    if not settings.family.is_normal or below < max(32, 8 * k):
        return _simulate_scores(settings, member, n, k)
    exact, weight = replace(settings, likelihood="exact"), np.log(n / below) / np.log(above / below)
    top = _simulate_scores(exact, member, below, k)["top"]
    return {"top": top + weight * (_simulate_scores(exact, member, above, k)["top"] - top) if weight else top}


@cached
def _simulate_scores(settings: Settings, member: int, n: int, k: int) -> Arrays:
    def top(ends: Ends) -> Floats:
        result, scores = _evaluate(settings, ends, k)
        first = scores[:, 0].copy()
        for fitted, rows in by_member(result.member):
            first[rows] = _comparable(settings, n, fitted, first[rows], n, k)
        return first

    return {
        "top": np.sort(
            settings.family.over_clean_samples(top, member, n, k, settings.simulations, settings.rng)
        )
    }


def clean_scores(settings: Settings, n: int, k: int) -> Floats:
    """The sorted top log odds of clean samples from a given family."""
    return _clean_scores(settings, 0, n, k)["top"]


@cached
def clean_outcomes(settings: Settings, member: int, n: int, max_outliers: int | None) -> Arrays:
    """Each clean sample's top log odds and likeliest count, after the whole procedure."""

    def outcome(ends: Ends) -> Floats:
        result = _evaluate(settings, ends, max_outliers)[0] if max_outliers else assess(settings, ends, None)
        return np.column_stack([result.log_odds[:, 0], result.count.argmax(axis=1)])

    found = settings.family.over_clean_samples(
        outcome, member, n, max_outliers or settings.family.search_cap(n), settings.simulations, settings.rng
    )
    return {"top": found[:, 0], "mode": found[:, 1].astype(np.int8)}
