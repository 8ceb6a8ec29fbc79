"""The default rule when `max_outliers` is given: the nested odds against those of clean samples."""

from dataclasses import replace

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.distributions.family import by_member, given, share_reaching
from hstar_bayes.extremes import Ends
from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.nested.evidence import Nested, evaluate
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats

_SIZES_PER_DOUBLING = 2


def assess(settings: Settings, ends: Ends, k: int) -> Nested:
    """Assess with `k` candidates, and find for each the share of clean samples that would get as far.

    Candidate j is compared with the top score of clean samples that lack the j candidates before it,
    and can do no better than they did.
    """
    (result, score), p = evaluate(settings, ends, k), np.zeros((len(ends), k))
    # Fewer candidates score lower, so a score beyond every draw of one step is beyond those of the next.
    ceiling = np.full(len(ends), np.inf)
    for j in range(k):
        p[:, j] = p[:, j - 1]
        todo = np.flatnonzero((p[:, j] <= HOPELESS) & (score[:, j] <= ceiling))
        for member, part in by_member(result.member[todo]):
            rows = todo[part]
            observed = _comparable(settings, ends.n, member, score[rows, j], ends.n - j, k - j)
            for other in settings.family.plausible(ends.n, member, k, settings.side, j):
                clean = _clean_scores(settings, other, ends.n - j, k - j)["top"]
                p[rows, j] = np.maximum(p[rows, j], share_reaching(clean, observed))
            if not settings.family.is_fitted:
                ceiling[rows] = clean[-1]
    # Equal candidates each take their step, as nearly equal ones would, and the weakest speaks for all.
    for j in range(k - 1, 0, -1):
        p[:, j - 1] = np.where(result.equal[:, j], p[:, j], p[:, j - 1])
    return replace(result, adjusted_p=p)


def _comparable(settings: Settings, fitted_n: int, member: int, score: Floats, n: int, k: int) -> Floats:
    """Put scores under different fitted shapes on one scale: their rarity if that shape were known."""
    if not settings.family.is_fitted:
        return score
    known = replace(settings, family=given(settings.family.shape(fitted_n, member)))
    # Beyond the simulated scores the rarity is flat, and the score itself keeps the order.
    return 1e-9 * np.arctan(score / 10) - share_reaching(clean_scores(known, n, k), score)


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
        result, scores = evaluate(settings, ends, k)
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
