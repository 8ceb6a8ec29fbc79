"""The results of the classical outlier tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.observations import Floats


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalResult(show.Shown):
    """What every classical test reports."""

    name: str
    outliers: list[Any]
    positions: list[int]
    labels: list[Any]
    values: list[Any]
    side: str
    alpha: float
    transform: str | None
    warnings: tuple[str, ...]
    n: int
    n_missing: int

    @property
    def reject(self) -> bool:
        """Whether any outlier was found."""
        return bool(self.outliers)

    def _framed(self, evidence: str, table: show.Table, method: str) -> show.View:
        found = show.counted(len(self.outliers), "outlier") if self.outliers else "no significant outlier"
        names = f", {show.labelled(self.outliers)}" if self.outliers else ""
        where = "Both sides" if self.side == "both" else f"The {show.END[self.side]} end only"
        return show.View(
            f"{self.name} finds {found} at the {show.percent(self.alpha)} level{evidence}{names}.",
            [
                *map(show.warning, self.warnings),
                table,
                f"{show.describe_data(self.n, self.n_missing, 'normal', self.transform)} {where}. {method}",
            ],
        )


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalTest(ClassicalResult):
    """The result of `grubbs_test`, `dixon_test` and `tietjen_moore_test`.

    Attributes
    ----------
    statistic, pvalue, pvalue_error : float
        The statistic, its p-value, and that p-value's simulation error (0 if it is not simulated).
    reject : bool
        Whether the p-value is at most `alpha`.
    outliers, positions : list
        If so, the labels of the candidates and of any values equal to them, and their positions in the input.
    labels, values : list
        The candidates, significant or not.
    warnings : tuple of str
    n, n_missing : int
        The values used and left out.
    """

    statistic: float
    pvalue: float
    pvalue_error: float
    _symbol: str
    _method: str

    def _view(self) -> show.View:
        error = f" +/- {self.pvalue_error:.1g}" if self.pvalue_error else ""
        rows = [[show.plain(a), show.datum(b)] for a, b in zip(self.labels, self.values, strict=True)]
        evidence = f" ({self._symbol} = {show.number(self.statistic)}, {show.p_equals(self.pvalue)}{error})"
        return self._framed(evidence, show.Table(["label", "value"], rows), self._method)


@dataclass(frozen=True, eq=False, repr=False)
class GeneralizedESD(ClassicalResult):
    """The result of `generalized_esd`. The procedure has critical values, and no p-value.

    Attributes
    ----------
    outliers, positions : list
        Labels of the outliers and of any values equal to them, and their positions in the input.
    statistics, critical_values : ndarray
        Rosner's R and lambda at each step.
    labels, values : list
        The value removed at each step.
    steps : pandas.DataFrame
        Those four as a table by step: `label`, `value`, `statistic`, `critical_value`.
    reject : bool
        Whether any outlier was found.
    warnings : tuple of str
    n, n_missing : int
        The values used and left out.
    """

    statistics: Floats
    critical_values: Floats

    @property
    def steps(self) -> pd.DataFrame:
        columns = {
            "label": self.labels,
            "value": self.values,
            "statistic": self.statistics,
            "critical_value": self.critical_values,
        }
        return pd.DataFrame(columns, index=pd.Index(np.arange(len(self.labels)) + 1, name="step"))

    def _view(self) -> show.View:
        steps = zip(self.labels, self.values, self.statistics, self.critical_values, strict=True)
        rows = [
            [str(step), show.plain(label), show.datum(value), f"{r:.3f}", f"{limit:.3f}"]
            for step, (label, value, r, limit) in enumerate(steps, 1)
        ]
        table = show.Table(["step", "label", "value", "R", "critical value"], rows, text_columns=2)
        return self._framed("", table, "The last step whose R exceeds its critical value decides.")
