"""The default rule when `max_outliers` is given: the nested odds against those of clean samples."""

from dataclasses import replace

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.distributions.family import by_member, given, share_reaching, worst_share
from hstar_bayes.extremes import Ends
from hstar_bayes.frequentist.search import step_down
from hstar_bayes.models.nested.evidence import Nested, evaluate
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Ints

_SIZES_PER_DOUBLING = 2  # the tests hold the rate between two of them to 0.005


def assess(settings: Settings, ends: Ends, k: int) -> Nested:
    """Assess with `k` candidates, and find for each the share of clean samples that would get as far.

    Candidate j is compared with the top score of clean samples that lack the j candidates before it,
    and can do no better than they did.
    """
    (result, score), n = evaluate(settings, ends, k), ends.n
    # Fewer candidates score lower, so a score beyond every draw of one step is beyond those of the next.
    ceiling = np.full(len(ends), np.inf)

    def p_value(rows: Ints, j: int) -> Floats:
        p, todo = np.zeros(len(ends)), rows[score[rows, j] <= ceiling[rows]]
        for member, part in by_member(result.member[todo]):
            at, others = todo[part], settings.family.plausible(n, member, k, settings.side, j)
            nulls = [clean_scores(settings, other, n - j, k - j) for other in others]
            p[at] = worst_share(nulls, _comparable(settings, n, member, score[at, j], n - j, k - j))
            if not settings.family.is_fitted:
                ceiling[at] = nulls[0]["scores"][-1]
        return p[rows]

    return replace(result, adjusted_p=step_down(p_value, result.equal))


def _comparable(settings: Settings, fitted_n: int, member: int, score: Floats, n: int, k: int) -> Floats:
    """Put scores under different fitted shapes on one scale: their rarity if that shape were known."""
    if not settings.family.is_fitted:
        return score
    known = replace(settings, family=given(settings.family.shape(fitted_n, member)))
    # Beyond the simulated scores the rarity is flat, and the score itself keeps the order.
    return 1e-9 * np.arctan(score / 10) - share_reaching(clean_scores(known, 0, n, k)["scores"], score)


@cached
def clean_scores(settings: Settings, member: int, n: int, k: int) -> Arrays:
    """The sorted top scores of clean samples.

    For normal data each quantile changes slowly and smoothly with n, so larger sizes are read off
    between a few simulated ones. Those use the exact likelihood, which the KDE matches.
    """
    step = np.floor(_SIZES_PER_DOUBLING * np.log2(n + 0.5))
    below, above = (round(2 ** (i / _SIZES_PER_DOUBLING)) for i in (step, step + 1))
    if not settings.family.is_normal or below < max(32, 8 * k):
        return _simulate_scores(settings, member, n, k)
    exact, weight = replace(settings, likelihood="exact"), np.log(n / below) / np.log(above / below)
    low = _simulate_scores(exact, member, below, k)["scores"]
    high = _simulate_scores(exact, member, above, k)["scores"] if weight else low
    return {"scores": low + weight * (high - low)}


@cached
def _simulate_scores(settings: Settings, member: int, n: int, k: int) -> Arrays:
    def top(ends: Ends) -> Floats:
        result, scores = evaluate(settings, ends, k)
        first = scores[:, 0].copy()
        for fitted, rows in by_member(result.member):
            first[rows] = _comparable(settings, n, fitted, first[rows], n, k)
        return first

    return settings.family.clean_scores(top, member, n, k, settings.simulations, settings.rng)
