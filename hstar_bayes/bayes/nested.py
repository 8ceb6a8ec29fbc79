"""The nested model: each candidate against the common ordinary values, combined in order."""

from dataclasses import replace

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.bayes.assessment import HOPELESS, Assessment
from hstar_bayes.bayes.odds import candidate_log_odds, log_weights, nested_log_odds, share_among_equals
from hstar_bayes.bayes.settings import Model
from hstar_bayes.distributions.candidates import (
    by_node,
    member,
    over_clean_samples,
    plausible_nodes,
    search_cap,
    set_aside,
    share_reaching,
)
from hstar_bayes.distributions.family import Family
from hstar_bayes.extremes import MIRROR_ROUNDING, ROUNDING, Ends, Ints, starting_candidates
from hstar_bayes.sample import Floats

DEFAULT_RATE = 0.05
_SIZES_PER_DOUBLING = 2


def depth(model: Model, n: int, max_outliers: int | None) -> int:
    """How far into each end of a sample an assessment can reach."""
    return max_outliers or search_cap(model.law, n)


def assess(model: Model, ends: Ends, max_outliers: int | None) -> Assessment:
    """Assess samples with a given number of candidates, or with None as many as each one needs.

    The search adds a candidate while the default rule flags them all. Those already flagged keep
    their verdict, so that searching changes neither it nor the false-alarm rate.
    """
    if max_outliers:
        return _calibrated(model, ends, max_outliers)
    start, cap = starting_candidates(ends.n), search_cap(model.law, ends.n)
    result = _calibrated_whole(model, ends, start, cap)
    # Taking in equal values can bring many spare candidates, which cost power. What stands out
    # without them stays flagged.
    if len(rows := np.flatnonzero(result.k > start)):
        plain = _calibrated(model, ends.take(rows), start)
        same = (result.rank[rows, :, None] == plain.rank[:, None, :]) & ~result.blocked[rows, :, None]
        before = np.where(same & ~plain.blocked[:, None, :], plain.chance[:, None, :], 1.0).min(axis=2)
        best = np.minimum(result.chance[rows], before)
        result.chance[rows] = np.minimum.accumulate(best[:, ::-1], axis=1)[:, ::-1]
    for k in range(start, cap + 1):
        rows = np.flatnonzero(result.k == k)
        if len(rows):
            rows = rows[(result.chance[rows, k - 1] <= DEFAULT_RATE) & ~result.blocked[rows, k - 1]]
        if not len(rows):
            continue
        result.capped[rows] = True
        if k < cap:
            grown = _calibrated_whole(model, ends.take(rows), k + 1, cap, result.take(rows, k))
            grown = replace(grown, start=result.start[rows], start_node=result.start_node[rows])
            sound = (grown.sd > 0) & (grown.rank[:, :k] == result.rank[rows, :k]).all(axis=1)
            result = result.put(rows[sound], grown.take(sound))
    return result


def _calibrated_whole(
    model: Model, ends: Ends, k: int, cap: int, earlier: Assessment | None = None
) -> Assessment:
    """Assess with `k` candidates, or with the fewest more that do not cut through equal values."""
    sizes, rows = np.full(len(ends), k), np.arange(len(ends))
    for size in range(k, cap + 1):
        parts = set_aside(model.law, ends.take(rows), size, model.side)[0]
        cut = parts.tied.any(axis=1)
        sizes[rows[~cut & (parts.sd > 0)]] = size
        if not len(rows := rows[cut & (parts.sd > 0)]):
            break
    result = None
    for size in map(int, np.unique(sizes)):
        rows = np.flatnonzero(sizes == size)
        part = _calibrated(model, ends.take(rows), size, None if earlier is None else earlier.take(rows))
        result = (part.take(np.zeros(len(ends), dtype=np.intp)) if result is None else result).put(rows, part)
    assert result is not None
    return result


def _calibrated(model: Model, ends: Ends, k: int, earlier: Assessment | None = None) -> Assessment:
    """Assess with `k` candidates, and find for each the share of clean samples that would get as far.

    Candidate j is compared with the top score of clean samples that lack the j candidates before it,
    and can do no better than they did. Those in `earlier` keep their places and shares.
    """
    result, score = _evaluate(model, ends, k, None if earlier is None else earlier.rank)
    chance, done = np.zeros((len(ends), k)), 0 if earlier is None else earlier.rank.shape[1]
    if earlier is not None:
        chance[:, :done] = earlier.chance
    # Fewer candidates score lower, so a score beyond every draw of one step is beyond those of the next.
    ceiling = np.full(len(ends), np.inf)
    for j in range(done, k):
        if j:
            chance[:, j] = chance[:, j - 1]
        settled = result.equal[:, done : j + 1].all(axis=1)  # equal to a candidate in `earlier`
        todo = np.flatnonzero(~settled & (chance[:, j] <= HOPELESS) & (score[:, j] <= ceiling))
        for node, part in by_node(result.node[todo]):
            rows = todo[part]
            observed = _comparable(model, ends.n, node, score[rows, j], ends.n - j, k - j)
            for other in plausible_nodes(model.law, ends.n, node, k, model.side, j):
                clean = _clean_scores(model, other, ends.n - j, k - j)["top"]
                chance[rows, j] = np.maximum(chance[rows, j], share_reaching(clean, observed))
            if isinstance(model.law, Family):
                ceiling[rows] = clean[-1]
    # Equal candidates each take their step, as nearly equal ones would, and the weakest speaks for all.
    for j in range(k - 1, done, -1):
        chance[:, j - 1] = np.where(result.equal[:, j], chance[:, j], chance[:, j - 1])
    return replace(result, chance=chance)


def _comparable(model: Model, fitted_n: int, node: int, score: Floats, n: int, k: int) -> Floats:
    """Put scores under different fitted shapes on one scale: their rarity if that shape were known."""
    if isinstance(model.law, Family):
        return score
    given = replace(model, law=member(model.law, fitted_n, node))
    # Beyond the simulated scores the rarity is flat, and the score itself keeps the order.
    return 1e-9 * np.arctan(score / 10) - share_reaching(clean_scores(given, n, k), score)


def _evaluate(model: Model, ends: Ends, k: int, leading: Ints | None = None) -> tuple[Assessment, Floats]:
    """The posterior with `k` candidates, and the scores that the calibrated rule compares.

    Candidates are ordered by their evidence, after any whose ranks are in `leading`.
    """
    parts, nodes = set_aside(model.law, ends, k, model.side)
    log_b, excess = np.zeros((2, len(ends), k))
    for node, rows in by_node(nodes):
        for side, on_side in (("max", parts.is_high), ("min", ~parts.is_high)):
            chosen = np.zeros_like(on_side)
            chosen[rows] = on_side[rows]
            if chosen.any():
                likelihood = model.likelihood_of(ends.n, k, node, side)
                log_b[chosen] = likelihood.log_bayes_factor(parts.distance[chosen])
                excess[chosen] = likelihood.excess(parts.distance[chosen])

    key = parts.distance if model.law.is_normal else log_b + excess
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

    log_odds = candidate_log_odds(log_b, model.pi_prior, model.formula)
    score = nested_log_odds(log_odds)
    nested = share_among_equals(score, equal)
    if not model.law.is_normal:
        score = nested_log_odds(candidate_log_odds(log_b + excess, model.pi_prior, model.formula))
    result = Assessment(
        k=np.full(len(ends), k),
        start=np.full(len(ends), k),
        node=nodes,
        start_node=nodes,
        sd=parts.sd,
        capped=np.zeros(len(ends), dtype=bool),
        rank=rank,
        is_high=is_high,
        distance=distance,
        equal=equal,
        blocked=np.logical_or.accumulate(tied, axis=1) | (parts.sd == 0)[:, None],
        log_b=log_b,
        log_odds=log_odds,
        nested=nested,
        chance=np.ones_like(nested),
        count=special.softmax(log_weights(log_odds), axis=1),
    )
    return result, score


def with_log_odds(result: Assessment, log_odds: Floats) -> Assessment:
    """Combine other estimates of the candidates' own log odds, such as a sampler's."""
    count = special.softmax(log_weights(log_odds), axis=1)
    return replace(
        result,
        log_odds=log_odds,
        nested=share_among_equals(nested_log_odds(log_odds), result.equal),
        count=count,
    )


@cached
def _clean_scores(model: Model, node: int, n: int, k: int) -> Arrays:
    """The sorted top scores of clean samples.

    For normal data each quantile changes slowly and smoothly with n, so larger sizes are read off
    between a few simulated ones. Those use the exact likelihood, which the KDE matches.
    """
    step = np.floor(_SIZES_PER_DOUBLING * np.log2(n + 0.5))
    below, above = (round(2 ** (i / _SIZES_PER_DOUBLING)) for i in (step, step + 1))
    if not model.law.is_normal or below < max(32, 8 * k):
        return _simulate_scores(model, node, n, k)
    exact, weight = replace(model, likelihood="exact"), np.log(n / below) / np.log(above / below)
    top = _simulate_scores(exact, node, below, k)["top"]
    return {"top": top + weight * (_simulate_scores(exact, node, above, k)["top"] - top) if weight else top}


@cached
def _simulate_scores(model: Model, node: int, n: int, k: int) -> Arrays:
    def top(ends: Ends) -> Floats:
        result, scores = _evaluate(model, ends, k)
        first = scores[:, 0].copy()
        for fitted, rows in by_node(result.node):
            first[rows] = _comparable(model, n, fitted, first[rows], n, k)
        return first

    return {"top": np.sort(over_clean_samples(top, model.law, node, n, k, model.simulations, model.seed))}


def clean_scores(model: Model, n: int, k: int) -> Floats:
    """The sorted top log odds of clean samples from a given family."""
    return _clean_scores(model, 0, n, k)["top"]


@cached
def clean_outcomes(model: Model, node: int, n: int, max_outliers: int | None) -> Arrays:
    """Each clean sample's top log odds and likeliest count, after the whole procedure."""

    def outcome(ends: Ends) -> Floats:
        result = _evaluate(model, ends, max_outliers)[0] if max_outliers else assess(model, ends, None)
        return np.column_stack([result.nested[:, 0], result.count.argmax(axis=1)])

    found = over_clean_samples(
        outcome, model.law, node, n, depth(model, n, max_outliers), model.simulations, model.seed
    )
    return {"top": found[:, 0], "mode": found[:, 1].astype(np.int8)}


def prior_count(model: Model, n: int, k: int) -> Floats:
    """The count's distribution if every Bayes factor were 1."""
    a, b = model.pi_prior
    return special.softmax(np.arange(k + 1) * np.log(a / b))
