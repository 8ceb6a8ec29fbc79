"""From the posterior over sets to a list of candidates, each with its statistics."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes.models.regression.p_values import step_down
from hstar_bayes.models.regression.posterior import SetPosterior
from hstar_bayes.models.regression.suspects import Set, Suspects
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.statistic import hstar_from_distance

_LISTED_ODDS = np.log(0.08)  # a margin below the probability of 0.1
_FEWEST = 3  # a clean sample still shows its farthest rows
_COUNT_COVERED = 0.9  # the list is long enough to hold the outliers with this probability
_SURE = 0.01  # a strict rate, since setting a sound row aside makes the others look farther out
_RATES = (0.01, 0.05, 0.25)  # the usual false-alarm rates
_CERTAIN = 7.0  # log odds beyond 0.999, which do not decide the order


@dataclass(frozen=True, eq=False)
class Ranking:
    """Most extreme first. Each is measured against the rows outside the most probable set, under the lead.

    With m such rows, a studentized residual t gives h*² = t² (m + 1) / (2 m) + (m - 1) / (2 m).
    """

    index: Ints  # among the suspects
    twin: Ints  # equal for twins, which stand together
    t: Floats
    hstar: Floats
    p_value: Floats
    log_odds: Floats
    adjusted_p: Floats
    aside: Set  # suspects that are clear outliers on a side that is not judged


def rank(suspects: Suspects, posterior: SetPosterior) -> Ranking:
    """List every row that a rate below 0.5 or a probability from 0.1 could flag, and a few at least."""
    design, m, sign = suspects.design, len(suspects.rows), posterior.prior.sign
    inside = _peeled(suspects.lead, list(posterior.sets[0]), [])
    t = _studentized(suspects.lead, inside)
    outside, by_size = ~np.isin(np.arange(m), inside), np.argsort(-np.abs(t).round(9), kind="stable")
    ranked = np.array([*inside, *by_size[outside[by_size]]], dtype=np.intp)
    p, aside = _adjusted_p(suspects, posterior, ranked, t)

    log_odds = posterior.log_odds()
    twin = np.arange(m) if sign else design.twin[suspects.rows]
    ranked = ranked[np.argsort(sign * t[ranked] < 0, kind="stable")]
    listed = (p < 0.5) | (log_odds > _LISTED_ODDS)
    likely = int(np.searchsorted(np.cumsum(posterior.count(design.most)), _COUNT_COVERED))
    listed[ranked[: min(max(_FEWEST, likely), design.most)]] = True
    groups = []
    for key in dict.fromkeys(twin[ranked[listed[ranked]]]):
        first, *others = pair = ranked[twin[ranked] == key]
        for other in others:
            swapped = _studentized(suspects.lead, [other if i == first else i for i in inside])
            t[other], outside[other] = swapped[other], outside[first]
        p[pair] = p[pair].min()
        if others and np.ptp(design.leverage[suspects.rows[pair]]) < 1e-9:
            log_odds[pair] = special.logsumexp(log_odds[pair]) - np.log(len(pair))
        groups.append(pair)
    # Every rule flags the first few. So the more probable go first, unless that changes a usual verdict.
    groups.sort(key=lambda g: (np.searchsorted(_RATES, p[g[0]]), -min(log_odds[g].max().round(9), _CERTAIN)))
    index = np.concatenate(groups)

    size = design.n - len(inside) - outside[index] + 1
    df = size - 1 - design.basis.shape[1]
    return Ranking(
        index,
        twin[index],
        t[index],
        hstar_from_distance(np.abs(t[index]) * np.sqrt(size / (size - 1)), size),
        np.minimum(size * special.stdtr(np.maximum(df, 1), -np.abs(t[index])), 1),
        log_odds[index],
        np.maximum.accumulate(p[index]),
        aside,
    )


def _adjusted_p(suspects: Suspects, posterior: SetPosterior, ranked: Ints, t: Floats) -> tuple[Floats, Set]:
    """For every suspect row; and the clear outliers on a side not judged, which are set aside first."""
    probable, sign, most = posterior.sets[0], posterior.prior.sign, suspects.design.most
    p, aside = np.ones(len(ranked)), tuple[int, ...]()
    inside = ranked[: suspects.sizes[list(probable)].sum()]
    if (other_side := sign * t[inside] < 0).any():
        aside = tuple(inside[other_side & (step_down(suspects, inside.tolist(), posterior) < _SURE)].tolist())
    if order := suspects.independent([*aside, *ranked[sign * t[ranked] >= 0].tolist()], most)[len(aside) :]:
        p[order] = step_down(suspects, order, posterior, aside, 1 if sign else 2)
    return p, aside


def _peeled(suspects: Suspects, members: list[int], aside: list[int]) -> list[int]:
    """The rows of these suspects, taking off the suspect with the largest studentized residual each time."""
    m, order = len(suspects.rows), list[int]()
    while members:
        shift, precision, _ = suspects.next_shifts(suspects.without([(*aside, *order)]))
        size = (shift**2 * precision)[0, members]
        if not size.max() > 0:
            break
        best = members[int(np.argmax(size >= (1 - 1e-9) * size.max()))]
        rows = np.flatnonzero(suspects.members[best]).tolist()
        order += [best] if best < m else _peeled(suspects, rows, [*aside, *order])
        members = [i for i in members if i != best]
    return order


def _studentized(suspects: Suspects, aside: list[int]) -> Floats:
    """Each suspect row's t, from the fit without it and those `aside`."""
    m, fit = len(suspects.rows), suspects.without([tuple(aside)])
    shift, precision = (array[0, :m] for array in suspects.next_shifts(fit)[:2])
    variance = np.maximum((fit.squares[0] - shift**2 * precision) / max(fit.df[0] - 1, 1), fit.floor[0] ** 2)
    t = shift * np.sqrt(precision / variance)
    t[aside] = (fit.shift / np.sqrt(fit.variance))[0, : len(aside)] / fit.sd[0]
    return t
