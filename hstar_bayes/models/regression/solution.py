"""One data set and its design in, candidates with their odds and p-values out."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes._display import counted
from hstar_bayes.errors import DataError
from hstar_bayes.models.regression.design import NO_FREEDOM, Design, Floats, Ints, decompose, leverage_of
from hstar_bayes.models.regression.p_values import step_down
from hstar_bayes.models.regression.posterior import SetPosterior, explore
from hstar_bayes.models.regression.prior import Prior
from hstar_bayes.models.regression.suspects import Suspects

MAX_OUTLIERS = 100
_FEWEST_DF = 3
_FARTHEST = 1e90
_NOISE = 1e-12
_LISTED_ODDS = np.log(0.05)
_SURE = 0.01


@dataclass(frozen=True, eq=False)
class Candidates:
    """Most extreme first. `index` counts suspects, and `twin` is the place of the first of a pair."""

    index: Ints
    residual: Floats
    t: Floats
    hstar: Floats
    log_odds: Floats
    adjusted_p: Floats
    twin: Ints


@dataclass(frozen=True, eq=False)
class Solution:
    """What was found. The search works on the values at `judged`, in that order and divided by `unit`."""

    judged: Ints
    unit: float
    prior: Prior
    suspects: Suspects
    posterior: SetPosterior
    candidates: Candidates

    @property
    def positions(self) -> Ints:
        """Of the candidates, among the values as they were given."""
        return self.judged[self.suspects.rows[self.candidates.index]]

    @property
    def count(self) -> Floats:
        return self.posterior.count(self.prior.sign, self.suspects.design.most)


def solve(
    values: Floats, matrix: Floats, prior: Prior, max_outliers: int | None = None, step: float | None = None
) -> Solution:
    """Judge finite `values` against a design matrix. `step` is the unit to which they were rounded.

    Examples
    --------
    >>> x = np.array([0, 1, 2, 5, 10, 20, 50, 100])
    >>> y = np.array([0.002, 0.009, 0.021, 0.048, 0.102, 0.199, 0.501, 0.8])
    >>> found = solve(y, np.column_stack([x**0, x]), Prior())
    >>> found.positions[found.candidates.adjusted_p < 0.05]
    array([7])
    """
    # Sorted rows make the result independent of the order in which they came.
    judged = np.lexsort([values, *matrix.T[::-1]])
    basis = decompose(matrix[judged])[0]
    n, terms = basis.shape
    if n - terms < _FEWEST_DF:
        raise DataError(
            f"a model with {counted(terms, 'coefficient')} needs at least {terms + _FEWEST_DF} values, "
            f"and there are {n}; give fewer covariates"
        )
    if (alone := leverage_of(basis) > 1 - NO_FREEDOM).any():
        judged = judged[~alone]
        basis = decompose(matrix[judged])[0]
    design = Design(basis, _most(len(judged), len(judged) - basis.shape[1], max_outliers))

    y = values[judged]
    if len(distinct := np.unique(y)) < 3:
        raise DataError(
            f"there {'is only one value' if len(distinct) == 1 else 'are only two different values'}, "
            "which gives no scale to judge a residual by"
        )
    has_intercept = np.abs(design.residuals(np.ones(design.n))).max() < 1e-8
    centre = np.sort(y)[design.n // 2] if has_intercept else 0.0
    sizes = np.sort(np.abs(y / 2 - centre / 2)[y != centre])
    unit = 2 * float(sizes[(len(sizes) - 1) // 2])
    with np.errstate(over="ignore"):
        y = np.clip((y - centre) / unit, -_FARTHEST, _FARTHEST)
    noise = _NOISE * (1 + abs(centre) / unit / 1e3)
    if np.abs(design.residuals(y)).max() < noise * np.sqrt(design.n):
        raise DataError("the covariates give every value exactly, so nothing is left to judge")
    floor = max((rounding_step(distinct) if step is None else step) / unit / 2, 100 * _NOISE, noise)

    suspects = Suspects(design, y, floor)
    posterior = explore(suspects, prior)
    return Solution(judged, unit, prior, suspects, posterior, _candidates(suspects, posterior, prior.sign))


def rounding_step(values: Floats) -> float:
    """The spacing of the grid on which the values lie, or 0: Euclid's algorithm on the smaller gaps."""
    distinct = np.unique(values)
    gaps = np.diff(distinct / 2) * 2
    gaps = gaps[gaps > 1e-13 * np.abs(distinct[1:])]
    if not len(gaps):
        return 0.0
    step = least = float(gaps.min())
    gaps = gaps[gaps <= 1e4 * least] if len(gaps) > 2 else gaps
    while step > 1e-3 * least:
        off = np.abs(gaps / step - np.round(gaps / step))
        if not (off > 0.01).any():
            return step
        step *= float(off[off > 0.01].min())
    return 0.0


def _most(n: int, df: int, asked: int | None) -> int:
    limit = min(df // 2, MAX_OUTLIERS)
    if asked is not None and asked > limit:
        raise DataError(
            f"max_outliers can be at most {limit} here: half the {df:,} residual degrees of freedom, "
            f"and no more than {MAX_OUTLIERS}; got {asked}"
        )
    return asked or max(1, min(limit, n // 3))


def _candidates(suspects: Suspects, posterior: SetPosterior, sign: int) -> Candidates:
    """The rows of the most probable set, then the others by their residuals from the rows outside it."""
    design, m, probable = suspects.design, len(suspects.rows), posterior.sets[0]
    inside = _peeled(suspects, list(probable), [])
    residual, t, ordinary = _studentized(suspects, inside)
    outside = ~np.isin(np.arange(m), inside)
    others = np.argsort(-np.abs(t).round(9), kind="stable")
    ranked = np.array([*inside, *others[outside[others]]], dtype=np.intp)

    aside: tuple[int, ...] = ()
    if sign and (sign * t[inside] < 0).any():
        order = ranked[: len(inside)]
        sure = step_down(suspects, order.tolist(), probable) < _SURE
        aside = tuple(order[sure & (sign * t[order] < 0)].tolist())
    ranked = ranked[sign * t[ranked] >= 0]
    order = np.array(
        suspects.independent([*aside, *ranked.tolist()], design.most)[len(aside) :], dtype=np.intp
    )
    p = np.ones(m)
    if len(order):
        p[order] = step_down(suspects, order.tolist(), probable, aside, 1 if sign else 2)

    log_odds = posterior.log_odds(sign)
    listed = (p < 0.5) | (log_odds > _LISTED_ODDS)
    listed[ranked[: min(3, design.most)]] = True
    index = list(dict.fromkeys(i for i in (*order, *ranked, *range(m)) if listed[i]))
    twin = design.twin[suspects.rows] if not sign else np.arange(m)
    for first in [i for i in index if (twin == twin[i]).sum() > 1]:
        pair = np.flatnonzero(twin == twin[first])
        lead = next(i for i in index if i in pair)
        if lead == first:
            for other in pair[pair != first]:
                swapped = _studentized(suspects, [other if i == first else i for i in inside])
                residual[other], t[other], p[other] = swapped[0][other], swapped[1][other], p[first]
            at = index.index(first)
            index = [*index[:at], *pair, *(i for i in index[at:] if i not in pair)]
    chosen = np.array(index, dtype=np.intp)
    others = (ordinary - outside)[chosen]
    hstar = np.sqrt(t[chosen] ** 2 * (1 + 1 / others) / 2 + (others - 1) / (2 * others))
    firsts = (twin[chosen, None] == twin[chosen]).argmax(axis=1)
    return Candidates(chosen, residual[chosen], t[chosen], hstar, log_odds[chosen], p[chosen], firsts)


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


def _studentized(suspects: Suspects, aside: list[int]) -> tuple[Floats, Floats, int]:
    """Each suspect row's residual from the fit without it and those `aside`, its t, and the rows kept."""
    m, fit = len(suspects.rows), suspects.without([tuple(aside)])
    shift, precision = (array[0, :m] for array in suspects.next_shifts(fit)[:2])
    variance = np.maximum((fit.squares[0] - shift**2 * precision) / max(fit.df[0] - 1, 1), fit.floor**2)
    t = shift * np.sqrt(precision / variance)
    shift[aside] = fit.shift[0, : len(aside)]
    t[aside] = shift[aside] / np.sqrt(fit.variance[0, : len(aside)]) / fit.sd[0]
    return shift, t, suspects.design.n - len(aside)
