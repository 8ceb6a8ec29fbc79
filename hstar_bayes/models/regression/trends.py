"""Where the values are expected: by a formula, or on a curve."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hstar_bayes._spelling import option
from hstar_bayes.covariates import Covariates
from hstar_bayes.covariates.free import Free
from hstar_bayes.curves import Curve, CurveFit
from hstar_bayes.errors import DataError
from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.flexible import (
    BEND_PIECES,
    Flexible,
    bend,
    harmonics,
    overtones,
    smooth,
    spline,
    swelling,
)
from hstar_bayes.models.periods import Cycle, find_cycle
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.observations import Bools, Floats

_MOST_BENDS = 3  # with more covariates, the trend may bend with its own level alone


@dataclass(frozen=True, eq=False)
class Trend:
    """A formula's terms for one data set. `periods` says in sentences what its cycles were taken to be."""

    given: Covariates
    terms: Terms
    periods: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.given.formula

    @property
    def log_axis(self) -> bool:
        return bool(re.search(r"\blog\d*\(", self.given.formula))

    def prior(self, usual: RegressionPrior) -> RegressionPrior:
        return usual

    def refit(self, kept: Bools, scale: Floats) -> Self:
        """The terms near the weighted fit to some rows. Those of a formula are the same everywhere."""
        return self


def formula_trend(given: Covariates, values: Floats) -> Trend:
    (matrix, names), free = given.design(), given.free_terms()
    flexible, periods = list[Flexible](), []
    for term in free:
        if len(np.unique(term.x)) < 3:
            raise DataError(f"{term.label} needs at least three different values")
        if not term.is_season:
            flexible.append(smooth(term.label, term.x))
            continue
        drifts = [one.x for one in free if not one.is_season]
        cycle, how = _cycle(term, values, np.column_stack([matrix, *_cubics(drifts)]))
        turns = (term.x - term.x.min()) / cycle.period
        matrix = np.hstack([matrix, harmonics(turns, np.ones(1))])
        names += (f"{term.label}: sine", f"{term.label}: cosine")
        if cycle.drift is not None:
            matrix, names = np.column_stack([matrix, cycle.drift]), (*names, f"{term.label}: drift of phase")
        flexible += [
            overtones(term.label, turns),
            *([swelling(term.label, turns)] if turns.max() >= 2 else []),
        ]
        periods.append(
            f"The period of {term.label} is {cycle.period:.5g}{term.unit and ' '}{term.unit}, {how}."
        )
    smoothed = {term.column for term in free if not term.is_season}
    rigid = {name: x for name, x in given.numbers().items() if name not in smoothed}
    bends = [one for name, x in rigid.items() if len(rigid) <= _MOST_BENDS for one in bend(name, x)]
    with_level = len(given.names) > 1 and len(bends) != 1 and not free
    terms = Terms(matrix, names, 0.0, tuple(flexible), tuple(bends), with_level, free[0].x if free else None)
    return Trend(given, terms, tuple(periods))


def _cubics(columns: list[Floats]) -> Iterator[Floats]:
    """Stand-ins for smooth terms, too stiff to follow a cycle."""
    for x in columns:
        yield ((x - x.mean()) / np.ptp(x))[:, None] ** [2, 3]


def _cycle(term: Free, values: Floats, others: Floats) -> tuple[Cycle, str]:
    if term.period is not None:
        return Cycle(term.period, None), "as stated" if term.is_stated else "as its name or its kind implies"
    if found := find_cycle(term.x, values, np.column_stack([others, term.x]), term.usual):
        return found, "as found in the values"
    if term.usual:
        return Cycle(term.usual[0], None), "the usual one, since no cycle stands out in the values"
    raise DataError(
        f"no cycle stands out in the values, so {term.label} has no period. State it, as in "
        "season(x, period=12), or use smooth() for a trend"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveTrend(Trend):
    """A curve is a linear model near its fit, whose design is the Jacobian."""

    curve: Curve
    fit: CurveFit
    robust: CurveFit  # the first fit, which no verdict has touched

    @property
    def title(self) -> str:
        return f"the {self.curve.title} in {self.given.formula}"

    @property
    def log_axis(self) -> bool:
        return self.curve.log_axis

    def prior(self, usual: RegressionPrior) -> RegressionPrior:
        return replace(usual, changing=usual.changing_on_curves)

    def refit(self, kept: Bools, scale: Floats) -> Self:
        if (fit := self.fit.refit(kept, scale)).failure:
            return self
        return replace(self, fit=fit, terms=replace(self.terms, matrix=fit.jacobian, offset=fit.fitted))


def curve_trend(given: Covariates, curve: Curve, values: Floats, is_log: bool) -> CurveTrend:
    if not given.is_plain:
        raise DataError(
            f"a curve takes plain numbers, such as the dose itself, and not {given.formula}. "
            f"For a curve in each group, use {option('by')}"
        )
    columns = given.numbers()
    x = np.array(list(columns.values()))
    fit = curve.robust_fit(x[0] if len(x) == 1 else x, values, is_log)
    if fit.failure:
        raise DataError(f"the {curve.title} could not be fitted, so no value is judged: {fit.failure}")
    # Doses are spaced to follow the curve, so their ranks are the scale on which it may be wrong.
    ranks = {name: np.unique(one, return_inverse=True)[1].astype(float) for name, one in columns.items()}
    bends = (spline(name, at, BEND_PIECES, even=True) for name, at in ranks.items() if at.max() > 1)
    terms = Terms(fit.jacobian, curve.parameters, fit.fitted, (), tuple(bends), False)
    return CurveTrend(given, terms, curve=curve, fit=fit, robust=fit)
