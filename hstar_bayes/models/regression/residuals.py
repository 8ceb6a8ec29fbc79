"""Whether the rows that are kept meet the model's assumptions, and the words for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution
from hstar_bayes.checks.fit import POOR_FIT, FitCheck, fit_of
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.regression import cautions
from hstar_bayes.models.regression.least_squares import LeastSquares, bend_test, least_squares, spread_test
from hstar_bayes.observations import MIN_VALUES, Bools, Floats

# The tests' level is higher where a flag rests on them.
_LEVEL, _LEVEL_IF_FLAGGED = 0.01, 0.02
_FEWEST_DF = 6  # with fewer, the design settles the residuals' sizes more than the errors do
_FEWEST_IN_SERIES = 10
_SLIGHT_CORRELATION = 0.2  # a long series shows even one that changes no verdict


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    """The checks on a fit. Of twins, whose residuals are one, `distinct` holds one."""

    fit: LeastSquares
    distinct: Bools
    floor: float = 0.0  # the least spread that the values' rounding lets them show
    sequence: Floats | None = None  # orders the rows of a series

    @property
    def _exact(self) -> bool:
        """Whether the residuals are rounding alone, and so say nothing of the errors."""
        return self.fit.sd <= self.floor / 1.5  # a third of a step; rounding gives 1 / √12 of one

    @cached_property
    def ordered(self) -> Floats:
        standardized = self.fit.standardized[self.fit.kept & self.distinct]
        return np.sort(standardized[np.isfinite(standardized)])

    @cached_property
    def shape(self) -> FitCheck:
        if self._exact or min(self.fit.spare, len(self.ordered)) < MIN_VALUES:
            return FitCheck(NORMAL.name, "none", np.nan, np.nan, len(self.ordered))
        return fit_of(NORMAL, self.ordered, 0)

    @cached_property
    def spread(self) -> tuple[float, bool]:
        return (
            (np.nan, False)
            if self._exact or self.fit.spare < _FEWEST_DF
            else spread_test(self.fit, self.sequence)
        )

    @cached_property
    def serial(self) -> tuple[float, float]:
        """The correlation between neighbours in the series, and the p-value for none."""
        rows = self.fit.kept & np.isfinite(self.fit.standardized)
        if self.sequence is None or self._exact or rows.sum() < _FEWEST_IN_SERIES:
            return np.nan, np.nan
        # Rows that share a place have no order, so their mean stands for them.
        place = np.unique(self.sequence[rows], return_inverse=True)[1]
        means = np.bincount(place, self.fit.standardized[rows]) / np.sqrt(np.bincount(place))
        r = float(means[1:] @ means[:-1] / (means @ means))
        return r, float(special.ndtr(-r * np.sqrt(len(means))))

    @property
    def _level(self) -> float:
        return _LEVEL if self.fit.kept.all() else _LEVEL_IF_FLAGGED

    @property
    def not_normal(self) -> bool:
        return self.shape.pvalue < self._level

    def logs_fit(self, values: Floats, terms: Terms, raw: LeastSquares) -> bool:
        """Whether the logs of all the values pass every check with no outlier, and beat `raw`."""
        if terms.smooth:
            return False
        logs = np.log(values)
        other = ResidualChecks(least_squares(logs, terms.matrix, raw.kept), self.distinct)
        n, df = len(logs), other.fit.df
        if not (other.fit.sd > 0 and raw.sd > 0):
            return False
        left = max(1 - np.nanmax(other.fit.standardized**2) / df, 0)
        farthest = n * special.betainc((df - 1) / 2, 0.5, left)
        gain = n * np.log(raw.sd / other.fit.sd) - logs.sum()  # with the Jacobian (Box and Cox 1964)
        tests = [farthest, other.shape.pvalue, other.spread[0], bend_test(logs, other.fit)]
        # A gain of 2 is about the 5% point of a likelihood ratio test.
        return bool(gain > 2 and np.nanmin(tests) >= POOR_FIT / 2)

    @property
    def _is_serial(self) -> bool:
        return self.serial[1] < self._level and self.serial[0] > _SLIGHT_CORRELATION

    @cached_property
    def cautions(self) -> list[Caution]:
        found = []
        if self.spread[0] < self._level:
            found.append(cautions.uneven_spread(p_value=self.spread[0], grows=self.spread[1]))
        if self.not_normal:
            found.append(cautions.not_normal(fit=self.shape))
        if self._is_serial:
            found.append(cautions.correlated(correlation=self.serial[0]))
        return found

    def table(self) -> show.Table:
        """The tests."""
        tests = [
            ("normal shape", self.shape.test.replace("none", "Shapiro-Wilk"), self.shape.pvalue),
            ("no other change in spread", "Glejser", self.spread[0]),
        ]
        if self.sequence is not None:
            tests.append(("independent neighbours", "correlation", self.serial[1]))
        rows = []
        for what, test, p in tests:
            outcome = "fails" if p < self._level else "passes"
            rows.append([what, test, show.p_value(p), "not tested" if np.isnan(p) else outcome])
        return show.Table(["assumption", "test", "p-value", "outcome"], rows, text_columns=2)
