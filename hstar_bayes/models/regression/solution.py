"""One data set and its design in, candidates with their odds and p-values out."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from hstar_bayes._display import counted
from hstar_bayes.errors import DataError
from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.flexible import bend
from hstar_bayes.models.regression.design import NO_FREEDOM, Design, decompose, leverage_of
from hstar_bayes.models.regression.posterior import SetPosterior
from hstar_bayes.models.regression.prior import RegressionPrior, prior_of
from hstar_bayes.models.regression.ranking import Ranking, rank
from hstar_bayes.models.regression.rivals import Rival, Rivals
from hstar_bayes.models.regression.robust import find_leads
from hstar_bayes.models.regression.search import search
from hstar_bayes.models.regression.suspects import Suspects
from hstar_bayes.models.regression.trends import Trend
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.spread import Spread
from hstar_bayes.observations import Bools, Floats, Ints, Observations
from hstar_bayes.rounding import grid_step

MAX_OUTLIERS = 100  # a set costs the cube of its size
_FEWEST_DF = 3  # two are left to judge a value by
_FARTHEST = 1e90  # its square must stay finite
_NOISE = 1e-12  # floating-point error in a residual, for values of size 1
_CURVE_NOISE = 1e-7  # what an iterative fit leaves, as a share of the curve's range
_MOST_TANGENTS = 3
_LINEAR_ENOUGH = 0.3  # standard deviations by which a curve may leave its tangent

_T = TypeVar("_T", bound=Trend)


@dataclass(frozen=True, eq=False)
class Solution:
    """What was found. The search works on the values at `judged`, as (value - offset - centre) / unit."""

    terms: Terms
    judged: Ints
    centre: float
    unit: float
    menu: Rivals
    rivals: list[Rival]  # the probable ones. The first is the lead, whose fit is shown
    suspects: Suspects  # under the lead alone: a table's many results would not hold them all in memory
    posterior: SetPosterior
    candidates: Ranking

    @cached_property
    def weights(self) -> Floats:
        """Each rival's probability."""
        return np.exp(self.posterior.joint).sum(axis=1)

    @property
    def bent(self) -> float:
        """The probability that the trend bends away from the terms that were asked for."""
        return float(self.weights @ [rival.is_bent for rival in self.rivals])

    @property
    def uneven(self) -> float:
        """The probability that the spread changes with the level."""
        return float(self.weights @ [rival.law.growth != 0 for rival in self.rivals])

    @property
    def is_bent(self) -> bool:
        return self.rivals[0].is_bent

    @property
    def is_uneven(self) -> bool:
        return self.rivals[0].law.growth != 0

    @property
    def bend_name(self) -> Hashable:
        """That of the covariate of the most probable bend; None if that is along the level."""
        bent = self.rivals[int(np.argmax(self.weights * [rival.is_bent for rival in self.rivals]))]
        return self.menu.bends[self.menu.axes[0].terms[bent.options[0]]].name

    @property
    def ordinary(self) -> Bools:
        """The rows outside the most probable set."""
        inside = self.suspects.rows[self.posterior.signs[0] != 0]
        return ~np.isin(np.arange(len(self.terms.matrix)), self.judged[inside])

    def under(self, rivals: list[Rival]) -> Suspects:
        return self.suspects.under(self.menu.frames(rivals))

    def scales(self, growth: Floats, power: Floats) -> Floats:
        """For each of some laws, every row's standard deviation over sigma."""
        found = np.ones((len(growth), len(self.terms.matrix)))
        found[:, self.judged] = np.exp(Spread(growth, power, np.zeros(len(growth))).log_sd(self.menu.level)).T
        return found

    @cached_property
    def scale(self) -> Floats:
        """The same under the lead."""
        return self.scales(*np.array([self.rivals[0].law]).T[:2])[0]

    def flexible(self, bent: bool) -> Floats:
        """The lead's further columns, scaled so that their coefficients' prior is N(0, sigma²)."""
        lead = self.rivals[0]
        lead = lead if bent else lead._replace(options=(0, *lead.options[1:]))
        used = np.flatnonzero(slack := self.menu.slack([lead])[0] * ~self.menu.fixed)
        found = np.zeros((len(self.terms.matrix), len(used)))
        found[self.judged] = self.menu.columns[:, used] * slack[used]
        return found

    @cached_property
    def decomposed(self) -> tuple[Floats, Floats, Ints]:
        return decompose(self.terms.matrix)

    @property
    def prior(self) -> RegressionPrior:
        return self.posterior.prior

    @property
    def design(self) -> Design:
        return self.suspects.design

    @property
    def positions(self) -> Ints:
        """Of the candidates, among the values as they were given."""
        return self.judged[self.suspects.rows[self.candidates.index]]

    @property
    def floor(self) -> float:
        """The least standard deviation that the values' rounding lets them show."""
        return float(self.suspects.frames.floor[0]) * self.unit

    @property
    def aside(self) -> Ints:
        """The positions of clear outliers on a side that is not judged."""
        return self.judged[self.suspects.rows[list(self.candidates.aside)]]

    @property
    def count(self) -> Floats:
        return self.posterior.count(self.design.most)


def solve(
    values: Floats,
    terms: Terms,
    prior: RegressionPrior,
    max_outliers: int | None = None,
    step_at: Callable[[Ints], float] | None = None,
) -> Solution:
    """Judge finite `values` against some terms. `step_at` gives the rounding of some rows.

    Examples
    --------
    >>> x = np.array([0, 1, 2, 5, 10, 20, 50, 100])
    >>> y = np.array([0.002, 0.009, 0.021, 0.048, 0.102, 0.199, 0.501, 0.8])
    >>> found = solve(y, Terms(np.column_stack([x**0, x])), RegressionPrior())
    >>> found.positions[found.candidates.adjusted_p < 0.05]
    array([7])
    """
    matrix, offset = terms.matrix, terms.offset + np.zeros(len(values))
    # Sorted rows make the result independent of the order in which they came.
    judged = np.lexsort([values, *(() if terms.sequence is None else [terms.sequence]), *matrix.T[::-1]])
    while True:  # rounding can leave further rows alone once the first are gone
        basis = decompose(matrix[judged])[0]
        n, width = basis.shape
        if n - width < _FEWEST_DF:
            besides = f" besides {len(values) - n} that alone settle the fit" if n < len(values) else ""
            raise DataError(
                f"a model with {counted(width, 'coefficient')} needs at least {width + _FEWEST_DF} values, "
                f"and there are {n}{besides}; give more values or a simpler model"
            )
        if not (alone := leverage_of(basis) > 1 - NO_FREEDOM).any():
            break
        judged = judged[~alone]
    places = None if terms.sequence is None else decompose(terms.sequence[judged, None] ** [0, 1])[0]
    design = Design(basis, _most(len(judged), len(judged) - basis.shape[1], max_outliers), places)

    y = (values - offset)[judged]
    if len(distinct := np.unique(values[judged])) < 3:
        raise DataError(
            f"there {'is only one value' if len(distinct) == 1 else 'are only two different values'}, "
            "which gives no scale to judge a residual by"
        )
    has_intercept = np.abs(design.residuals(np.ones(design.n))).max() < 1e-8
    centre = np.sort(y)[design.n // 2] if has_intercept else 0.0
    sizes = np.sort(np.abs(y / 2 - centre / 2)[y != centre])
    unit = 2 * float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 1.0
    with np.errstate(over="ignore"):
        y = np.clip((y - centre) / unit, -_FARTHEST, _FARTHEST)
    noise = (
        _NOISE * (1 + (abs(centre) + np.abs(offset).max()) / unit / 1e3)
        + _CURVE_NOISE * np.ptp(offset) / unit
    )
    if np.abs(design.residuals(y)).max() < noise * np.sqrt(design.n):
        raise DataError("the covariates give every value exactly, so nothing is left to judge")
    # No row's spread is under half a step, so that a value one step off an exact fit is no outlier.
    step = step_at(judged) if step_at else grid_step(distinct)
    floor = max(step / unit / 2, 100 * _NOISE, noise)

    leads = find_leads(design, y, floor)
    bends = [one.take(judged) for one in terms.bends]
    if terms.bends_with_level and np.ptp(leads.fitted) > floor:
        bends += bend(None, leads.fitted)
    if len(terms.bends) != 1 and basis.shape[1] > 2:
        prior = replace(prior, bent=prior.bent * prior.among_several)
    menu = Rivals(design, y, floor, prior, [one.take(judged) for one in terms.smooth], bends)
    rivals, suspects, posterior = search(menu, leads, offset[judged] / unit)
    candidates, lead = rank(suspects, posterior), suspects.under(suspects.frames.take([0]))
    menu.focus(menu.level, suspects.rows)  # which drops the tables of the search
    return Solution(terms, judged, float(centre), unit, menu, rivals, lead, posterior, candidates)


def solve_near(data: Observations, trend: _T, settings: Settings) -> tuple[_T, Solution]:
    """Judge the values against a trend, and again if its terms near the new fit are no longer the same."""
    step_at, prior = partial(data.rounding_step, settings.transform), trend.prior(prior_of(settings))
    for turn in range(1, _MOST_TANGENTS + 1):
        solution = solve(data.values, trend.terms, prior, settings.max_outliers, step_at)
        kept, scale = solution.ordinary, solution.scale
        if turn == _MOST_TANGENTS or (moved := trend.refit(kept, scale)) is trend:
            break
        basis = solution.decomposed[0] / scale[:, None]
        target = (data.values - trend.terms.offset) / scale
        tangent = basis @ np.linalg.lstsq(basis[kept], target[kept])[0]
        gap = np.abs((moved.terms.offset - trend.terms.offset) / scale - tangent).max()
        if gap <= _LINEAR_ENOUGH * max(float(np.std((target - tangent)[kept])), solution.floor):
            break
        trend = moved
    return trend, solution


def _most(n: int, df: int, asked: int | None) -> int:
    """No fit can withstand more than half the degrees of freedom. Unless asked, most rows are sound."""
    limit = min(df // 2, MAX_OUTLIERS)
    if asked is not None and asked > limit:
        raise DataError(
            f"max_outliers can be at most {limit} here: half the {df:,} residual degrees of freedom, "
            f"and no more than {MAX_OUTLIERS}; got {asked}"
        )
    return asked or max(1, min(limit, n // 3))
