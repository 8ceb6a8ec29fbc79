"""The nested model's candidates when their number is not given: those that the search flags, and the next."""

import numpy as np
from scipy import special

from hstar_bayes.distributions.family import by_member
from hstar_bayes.distributions.steps import LOG_LEVELS, bars
from hstar_bayes.extremes import Ends, starting_candidates
from hstar_bayes.frequentist.search import Search
from hstar_bayes.models.nested.evidence import Nested, evaluate
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats


def assess(settings: Settings, ends: Ends) -> Nested:
    """Search each sample, and give the posterior of the candidates that it needs."""
    steps, p = Search(settings.family, settings.side, None, settings.simulations, settings.rng).run(ends)
    if not settings.family.is_normal:  # its bars are simulated afresh, and resolve no less
        p = np.maximum(p, 1 / (settings.simulations + 1))
    sizes, needed = np.arange(1, p.shape[1] + 1), (p <= settings.reach).sum(axis=1, keepdims=True) + 1
    # A number of candidates will do if it leaves some spread and cuts through no equal values at either end.
    whole = steps.distance > 0
    for own in (steps.is_high, ~steps.is_high):
        last = np.maximum.accumulate(np.where(own, sizes, 0), axis=1)
        whole &= ~(np.take_along_axis(steps.tied, last - 1, axis=1) & (last > 0))
    # The usual number or the nearest below it that reaches past the flags; else the nearest above; else
    # below. The hundreds only rank these cases, as no size reaches 100.
    usual = np.maximum(needed, starting_candidates(ends.n))
    misfit = np.select([sizes < needed, sizes <= usual], [200 - sizes, usual - sizes], 100 + sizes)
    k = np.where(whole, misfit, 1000 + sizes).argmin(axis=1) + 1

    parts = [
        (rows, evaluate(settings, ends.take(rows), size, steps.is_high[rows, :size], p[rows, :size])[0])
        for size, rows in by_member(k)
    ]
    return Nested.gathered(parts)


def assess_usual(settings: Settings, ends: Ends) -> Nested:
    """The posterior of the candidates that the search starts from, without running its tests."""
    k, search = starting_candidates(ends.n), Search(settings.family, settings.side, None, 0, settings.rng)
    return evaluate(settings, ends, k, search.steps(ends).is_high[:, :k])[0]


def probability_at_bar(settings: Settings, ordered: Floats, found: Nested, rate: float) -> float:
    """The first candidate's probability if it lay just at the bar for a lone value, in one normal sample."""
    n, sign = len(ordered), 1 if found.is_high[0, 0] else -1
    rest = np.delete(ordered, found.rank[0, 0]) - ordered[n // 2]
    rest /= np.ptp(rest)
    shape, cap = settings.family.shape(n, 0), settings.family.search_cap(n)
    bar = bars(shape, n, cap, settings.side, settings.simulations, settings.rng)[0, 0]
    moved = rest.mean() + sign * rest.std(ddof=1) * np.exp(np.interp(-np.log(rate), -LOG_LEVELS, bar))
    k = int(found.k[0])
    ends = Ends.of(np.sort(np.append(rest, moved))[None], k)
    return float(special.expit(evaluate(settings, ends, k, found.is_high)[0].log_odds[0, 0]))
