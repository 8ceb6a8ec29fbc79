"""The nested posterior of a given number of candidates, in many samples at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstar_bayes.distributions.family import by_member, by_side
from hstar_bayes.extremes import MIRROR_ROUNDING, ROUNDING, Ends, split
from hstar_bayes.frequentist.search import weakest_of_equals
from hstar_bayes.models.nested.likelihood import Likelihood, likelihood_of
from hstar_bayes.models.nested.model import (
    candidate_log_odds,
    nested_log_odds,
    posterior_count,
    share_among_equals,
)
from hstar_bayes.models.ranked import Ranked
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Nested(Ranked):
    """Candidates with the evidence for each on its own."""

    distance: Floats
    log_b: Floats
    own_log_odds: Floats


def likelihood_at(settings: Settings, n: int, k: int, member: int, side: str) -> Likelihood:
    """The likelihood of one of `k` candidates on `side` of a sample of `n`."""
    shape = settings.family.shape(n, member).facing(side)
    return likelihood_of(shape, n - k + 1, settings.tau, settings.likelihood, settings.rng)


def by_likelihood(
    settings: Settings, n: int, k: int, members: Ints, is_high: Bools, wanted: Any = True
) -> Iterator[tuple[Likelihood, Bools]]:
    """Each likelihood that any of the wanted candidates has, and which those are."""
    for member, _ in by_member(members):
        for side, chosen in by_side(is_high, (members == member)[:, None] & wanted):
            yield likelihood_at(settings, n, k, member, side), chosen


def evaluate(
    settings: Settings, ends: Ends, k: int, searched: Bools | None = None, adjusted: Floats | None = None
) -> tuple[Nested, Floats]:
    """The posterior with `k` candidates, and scores that keep their order where log B levels off.

    `searched` gives the ends that they come from, and `adjusted` their p-values, which then order them first.
    """
    if searched is None:
        parts, members = settings.family.set_aside(ends, k, settings.side)
    else:
        parts, n_high = split(ends, k, searched), searched.sum(axis=1)
        members = settings.family.fit(ends, k - n_high, n_high)
    log_b, excess = np.zeros((2, len(ends), k))
    for likelihood, chosen in by_likelihood(settings, ends.n, k, members, parts.is_high):
        log_b[chosen] = likelihood.log_bayes_factor(parts.distance[chosen])
        excess[chosen] = likelihood.excess(parts.distance[chosen])

    key = log_b + excess if excess.any() else parts.distance
    adjusted = np.ones(key.shape) if adjusted is None else adjusted
    order = np.lexsort((-key, adjusted), axis=1) + k * np.arange(len(ends))[:, None]
    rank, is_high, tied = parts.rank.take(order), parts.is_high.take(order), parts.tied.take(order)
    distance, log_b, excess = parts.distance.take(order), log_b.take(order), excess.take(order)
    equal, adjusted = np.zeros_like(tied), adjusted.take(order)
    tolerance = np.where(is_high[:, 1:] == is_high[:, :-1], ROUNDING, MIRROR_ROUNDING)
    equal[:, 1:] = np.abs(np.diff(distance, axis=1)) <= tolerance * distance[:, 1:]
    # Under a skewed family, equal distances on opposite sides are not equal evidence.
    equal[:, 1:] &= np.abs(np.diff(log_b, axis=1)) <= 1e-3 * (1 + np.abs(log_b[:, 1:]))
    # A mirror image of a blocked candidate shares its verdict, whichever of the two came first.
    blocked = weakest_of_equals(np.logical_or.accumulate(tied, axis=1), equal)

    log_odds = candidate_log_odds(log_b, settings.pi_prior, settings.formula)
    score = nested_log_odds(log_odds)
    nested = share_among_equals(score, equal)
    if excess.any():
        score = nested_log_odds(candidate_log_odds(log_b + excess, settings.pi_prior, settings.formula))
    result = Nested(
        k=np.full(len(ends), k),
        position=rank,
        member=members,
        sd=parts.sd,
        rank=rank,
        is_high=is_high,
        distance=distance,
        equal=equal,
        blocked=blocked | (parts.sd == 0)[:, None],
        log_b=log_b,
        own_log_odds=log_odds,
        log_odds=nested,
        adjusted_p=weakest_of_equals(adjusted, equal),
        count=posterior_count(log_odds),
    )
    return result, score
