"""The result of `analyze`."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import emit
from hstar_bayes.analysis import annotation
from hstar_bayes.analysis.frames import NOT_ASSESSED
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.errors import DataError
from hstar_bayes.models.rules import Rule
from hstar_bayes.results.posterior import Posterior
from hstar_bayes.tables import table_format, write_whole
from hstar_bayes.tables.names import resolve_name


@dataclass(frozen=True, eq=False, repr=False)
class Report(show.Shown):
    """The result of `analyze`: a verdict on each data set, which is one column in one group.

    Attributes
    ----------
    rule : FalseAlarmRate, Threshold, Costs or MostProbable
        What decided the flags. With `fdr` it is the false-alarm rate that this leaves each data set.
    notes : tuple of str
        What was skipped or assumed in reading the table and choosing its columns.
    """

    rule: Rule
    notes: tuple[str, ...]
    _analysis: Analysis

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each data set.

        - `column`, `group`: the group is a tuple under several `by` columns, and None without one.
        - `n`, `n_missing`, `n_outliers`.
        - `status`: "assessed", or "not assessed: " and the reason.
        - `p_value`: the share of samples without outliers that show as much evidence of one.
        - `q_value`: the same, adjusted across the data sets by Benjamini and Hochberg's method.
        - `false_alarm_rate`: of the rule.
        - `mean`, `sd`, `mean_without`, `sd_without`: with and without the flagged values, untransformed.
        - `fit_p`: how well the ordinary values fit the family.
        - `warned`: whether the report warns about this data set.
        - `methods_differ`: whether another method flags other values; missing without a comparison.
        """
        return self._analysis.outcomes.assign(methods_differ=self._analysis.methods_differ).copy()

    @property
    def expected_false_alarms(self) -> float:
        """How many data sets the rule would flag, on average, if none held an outlier."""
        return self._analysis.expected_false_alarms

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `analyze` that reproduce this report."""
        return self._analysis.settings

    def to_frame(self) -> pd.DataFrame:
        """Give a row for each candidate of each data set that was assessed.

        Returns
        -------
        pandas.DataFrame
            `column`, `group`, `label`, `value`, `position` (the row of the table, counted from 0), the
            other columns of `Posterior.candidates`, and `flagged`.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> frame = hb.analyze(hb.load_dataset("newcomb"), compare=False).to_frame()
        >>> frame.loc[frame["flagged"], ["label", "value"]]
           label  value
        0      2    -44
        1     54     -2
        """
        return self._analysis.frame.copy()

    def posterior(self, column: Hashable | None = None, group: Any = None) -> Posterior:
        """Give one data set's posterior. It prints the default rule's verdict, whatever the report's rule.

        Parameters
        ----------
        column, group : optional
            As in `summary`. Either may be left out where there is only one.

        Returns
        -------
        Posterior

        Raises
        ------
        DataError
            If there is no such data set, or it was not assessed.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> report = hb.analyze(hb.load_dataset("darwin"), columns=["crossed", "selfed"], compare=False)
        >>> report.posterior("crossed").decide().outliers
        [2, 15]
        """
        columns, groups = self._analysis.sets.selection.columns, self._analysis.sets.groups
        if column is None and len(columns) > 1:
            raise ValueError(f"name a column: {show.listed(map(repr, columns))}")
        if group is None and len(groups) > 1:
            raise ValueError(f"name a group: {show.listed(map(repr, groups))}")
        group = tuple(group) if isinstance(group, list) else group
        if group is not None and group not in self._group_numbers:
            group = resolve_name(group, [name for name in groups if name is not None], "group")
        first = 0 if column is None else columns.index(resolve_name(column, columns)) * len(groups)
        index = first + self._group_numbers.get(group, 0)
        if index in self._analysis.refused:
            raise DataError(f"{NOT_ASSESSED}: {self._analysis.refused[index]}")
        return Posterior(self._analysis.finding(index))

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the report to a file, whole or not at all, and never over the file it was read from.

        Parameters
        ----------
        path : path
            Its suffix chooses the format: .html, .md, .json, .csv or .txt.
        format : {"html", "md", "json", "csv", "text"}, optional
            The format, whatever the suffix.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import hstar_bayes as hb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "report.csv")
        ...     hb.analyze(hb.load_dataset("newcomb"), compare=False).save(path)
        ...     print(path.read_text()[:24])
        column,group,label,value
        """
        from hstar_bayes.report.formats import choose_format, render

        write_whole(path, render(self._analysis, choose_format(format, path)), inputs=[self._analysis.source])

    def annotate(self, path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
        """Give the table back, with the verdict on every value.

        A flag is grounds to check a value, not proof that it is wrong. Report your results both with and
        without the flagged values.

        Parameters
        ----------
        path : path, optional
            Also write the table to this .csv, .tsv or .xlsx file, never over the file it was read from.
            Cells from `read_table` are written as they were typed. A workbook highlights the flagged
            cells, and has the verdict and a methods paragraph on a second sheet.

        Returns
        -------
        pandas.DataFrame
            Every row and column in order, and two more for each analysed column C. `C_outlier` is True,
            False, or missing where the value was missing or not assessed. `C_probability` is P(outlier)
            for the candidates, and NaN for the values that were not extreme enough to be one.

        Warns
        -----
        ReliabilityWarning
            If the file leaves out or changes anything of the input, such as formulas or other sheets.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> table = hb.analyze(hb.load_dataset("newcomb"), compare=False).annotate()
        >>> table["time_outlier"].head(3).tolist()
        [False, True, False]
        """
        return self._written(annotation.annotated(self._analysis), path, removed=False)

    def cleaned(self, path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
        """Give the table back, with the flagged cells made missing. No row is dropped.

        Check the flagged values first, and report your results both with and without them.

        Parameters
        ----------
        path : path, optional
            Also write the table, as `annotate` does. A workbook lists what was removed.

        Returns
        -------
        pandas.DataFrame
            A copy. Values that were not assessed are kept.

        Warns
        -----
        ReliabilityWarning
            As `annotate` does, and if the model does not fit: how many of the removed values the tail
            model calls ordinary.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> table = hb.analyze(hb.load_dataset("newcomb"), compare=False).cleaned()
        >>> len(table), int(table["time"].count())
        (66, 64)
        """
        return self._written(annotation.cleaned(self._analysis), path, removed=True)

    def _written(
        self, table: pd.DataFrame, path: str | os.PathLike[str] | None, removed: bool
    ) -> pd.DataFrame:
        warnings = annotation.doubts_on_removal(self._analysis) if removed else []
        if path is not None:
            from hstar_bayes.report.formats import render_table

            content, changes = render_table(self._analysis, table, table_format(path), removed=removed)
            write_whole(path, content, inputs=[self._analysis.source])
            if changes:
                warnings.append(f"In {os.fsdecode(path)}: {' '.join(changes)}")
        emit(warnings, depth=2)
        return table

    def _view(self) -> show.View:
        from hstar_bayes.report.document import report_view

        return report_view(self._analysis)

    def _brief(self) -> show.View:
        from hstar_bayes.report.brief import of_report

        return of_report(self._analysis)

    @cached_property
    def _group_numbers(self) -> dict[Any, int]:
        return {group: number for number, group in enumerate(self._analysis.sets.groups)}
