"""Whether the rows that are kept meet the model's assumptions, and the words for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution
from hstar_bayes.checks.fit import POOR_FIT, FitCheck, fit_of
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.models.regression import cautions
from hstar_bayes.models.regression.least_squares import LeastSquares, bend_test, least_squares, spread_test
from hstar_bayes.observations import MIN_VALUES, Bools, Floats

# Three tests are made. Their level is higher where a flag rests on them.
_LEVEL, _LEVEL_IF_FLAGGED = 0.01, 0.02
_FEWEST_DF = 6  # with fewer, the design settles the residuals' sizes more than the errors do


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    """The checks on a fit to the rows `kept`. Of twins, whose residuals are one, `distinct` holds one."""

    values: Floats
    matrix: Floats
    kept: Bools
    distinct: Bools
    is_log: bool
    floor: float = 0.0  # the least spread that the values' rounding lets them show
    scale: Floats | None = None

    @cached_property
    def fit(self) -> LeastSquares:
        return least_squares(self.values, self.matrix, self.kept, self.floor, self.scale)

    @property
    def _exact(self) -> bool:
        """Whether the residuals are rounding alone, and so say nothing of the errors."""
        return self.fit.sd <= self.floor / 1.5  # a third of a step; rounding gives 1 / √12 of one

    @cached_property
    def ordered(self) -> Floats:
        standardized = self.fit.standardized[self.kept & self.distinct]
        return np.sort(standardized[np.isfinite(standardized)])

    @cached_property
    def shape(self) -> FitCheck:
        if self._exact or min(self.fit.df, len(self.ordered)) < MIN_VALUES:
            return FitCheck(NORMAL.name, "none", np.nan, np.nan, len(self.ordered))
        return fit_of(NORMAL, self.ordered, 0)

    @cached_property
    def spread(self) -> tuple[float, bool]:
        return (np.nan, False) if self._exact or self.fit.df < _FEWEST_DF else spread_test(self.fit)

    @cached_property
    def bend(self) -> float:
        return np.nan if self._exact else bend_test(self.values, self.fit)

    @property
    def _level(self) -> float:
        return _LEVEL if self.kept.all() else _LEVEL_IF_FLAGGED

    @property
    def not_normal(self) -> bool:
        return self.shape.pvalue < self._level

    @cached_property
    def logs_fit(self) -> bool:
        """Whether the logs of all the values pass every check with no outlier, and fit far better."""
        if self.is_log or self.values.min() <= 0:
            return False
        everything, logs = np.ones_like(self.kept), np.log(self.values)
        other = ResidualChecks(logs, self.matrix, everything, self.distinct, True)
        n, df = len(logs), other.fit.df
        raw = least_squares(self.values, self.matrix, everything, scale=self.scale)
        if not (other.fit.sd > 0 and raw.sd > 0):
            return False
        left = max(1 - np.nanmax(other.fit.standardized**2) / df, 0)
        farthest = n * special.betainc((df - 1) / 2, 0.5, left)
        gain = n * np.log(raw.sd / other.fit.sd) - logs.sum()  # with the Jacobian (Box and Cox 1964)
        tests = [farthest, other.shape.pvalue, other.spread[0], other.bend]
        # A gain of 2 is about the 5% point of a likelihood ratio test.
        return bool(gain > 2 and np.nanmin(tests) >= POOR_FIT / 2)

    @cached_property
    def cautions(self) -> list[Caution]:
        found = []
        if self.bend < self._level:
            found.append(cautions.bend(p_value=self.bend))
        if self.spread[0] < self._level:
            found.append(cautions.uneven_spread(p_value=self.spread[0], grows=self.spread[1]))
        if self.not_normal:
            found.append(cautions.not_normal(fit=self.shape))
        if (found or not self.kept.all()) and self.logs_fit:
            found.append(cautions.logs_fit())
        return found

    def table(self) -> show.Table:
        """The three tests."""
        tests = [
            ("normal shape", self.shape.test.replace("none", "Shapiro-Wilk"), self.shape.pvalue),
            ("constant spread", "Glejser", self.spread[0]),
            ("no further curve", "Ramsey", self.bend),
        ]
        rows = []
        for what, test, p in tests:
            outcome = "fails" if p < self._level else "passes"
            rows.append([what, test, show.p_value(p), "not tested" if np.isnan(p) else outcome])
        return show.Table(["assumption", "test", "p-value", "outcome"], rows, text_columns=2)
