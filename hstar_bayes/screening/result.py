"""The public face of a screening."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import emit
from hstar_bayes.analysis.annotation import with_marks, without_flagged
from hstar_bayes.screening.outcome import Screened
from hstar_bayes.tables import table_format, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Path = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Screening(show.Shown):
    """The cells and rows to check in a table; see `screen`. An extreme value can be true."""

    _found: Screened

    @property
    def mask(self) -> pd.DataFrame:
        """True for each flagged cell, with the table's index and a column for each one judged."""
        found = self._found
        names = pd.Index(found.design.columns)
        return pd.DataFrame(found.flagged.copy(), found.table.index, names)

    @property
    def cells(self) -> pd.DataFrame:
        """The flagged cells and any others with a probability from 0.1, most probable first.

        - `position`, `label`, `column`, `value`: the cell. Positions count the rows of data from 0.
        - `expected`, `expected_low`, `expected_high`: what the rest of the table predicts, with a 95% range.
        - `probability`: that the cell is wrong. `adjusted_p` is the lowest false-alarm rate that flags it.
        - `cause`, if one stands out: "decimal", "sign", "digits", "swap", "code", "impossible", or the unit
          that the value seems to be in, such as "pounds". `suggestion` is the value that this implies.
        - `partner`: the other column of a swap, or that of a cell or replicate that could be wrong instead.
        - `line`: the line or sheet row of the file, if the table is as `read_table` gave it.
        """
        return self._found.cells.copy()

    @property
    def rows(self) -> pd.DataFrame:
        """Every row, oddest first. A flagged cell moves its row up, but does not flag it.

        - `probability`, `adjusted_p`, `flagged`, `reason`: whether the row, or its group, is odd as a whole.
          The probability is rough, since real tables do not say which rows are wrong.
        - `mahalanobis`, `mahalanobis_p`: the usual distance and its chi-square p-value, which assumes normal
          data. They are NaN unless there are more rows than columns.
        - `longest_run`: of equal answers, in a questionnaire. `line`: as in `cells`.
        """
        return self._found.rows.copy()

    @property
    def methods(self) -> str:
        """A paragraph for the methods section of a paper."""
        from hstar_bayes.report.screening.methods import paragraph

        return paragraph(self._found)

    def annotate(self, path: Path | None = None) -> pd.DataFrame:
        """Give the table back, with the verdict on every cell and row.

        Parameters
        ----------
        path : path, optional
            Also write it to this .csv, .tsv or .xlsx file, as `Report.annotate` does.

        Returns
        -------
        pandas.DataFrame
            A copy, with `C_outlier` and `C_probability` for each judged column C, and for `whole_row`.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> int(hb.screen(hb.load_dataset("newcomb")).annotate()["time_outlier"].iloc[1])
        1
        """
        return self._written(annotated(self._found), path, removed=False)

    def cleaned(self, path: Path | None = None) -> pd.DataFrame:
        """Give the table back, with the flagged cells made missing. No row is dropped, and none is corrected.

        Parameters
        ----------
        path : path, optional
            Also write it, as `annotate` does.

        Returns
        -------
        pandas.DataFrame

        Warns
        -----
        ReliabilityWarning
            If any row is flagged as a whole, since that row is kept.

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> hb.screen(hb.load_dataset("newcomb")).cleaned()["time"].head(2).tolist()
        [28, <NA>]
        """
        emit(rows_kept(self._found))
        return self._written(cleaned(self._found), path, removed=True)

    def save(self, path: Path, *, format: str | None = None) -> None:
        """Write the result to a file, whole or not at all, and never over the file that was read.

        Parameters
        ----------
        path : path
            Its suffix chooses the format: .html for the review page, .md, .json, .txt, or .csv for `cells`.
        format : {"html", "md", "json", "csv", "text"}, optional
            The format, whatever the suffix.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import hstar_bayes as hb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     hb.screen(hb.load_dataset("newcomb")).save(path := pathlib.Path(folder, "cells.csv"))
        ...     print(path.read_text()[:27])
        position,label,column,value
        """
        from hstar_bayes.report.formats import choose_format
        from hstar_bayes.report.screening.formats import render

        write_whole(path, render(self._found, choose_format(format, path)), inputs=[self._found.source])

    def plot(self, position: int | None = None, column: object = None) -> "Figure":
        """Show why the leading flags were raised, or how one cell or row compares.

        Parameters
        ----------
        position : int, optional
            A row of data, from 0. By default the first six flags are drawn, or else the oddest row.
        column : str, optional
            With `position`, draw that cell and not the whole row.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import hstar_bayes as hb
        >>> hb.screen(hb.load_dataset("newcomb")).plot(1, "time").axes[0].get_xlabel()
        'position in the table'
        """
        from hstar_bayes.plots.screening import plot_screening

        return plot_screening(self._found, position, column)

    def _written(self, table: pd.DataFrame, path: Path | None, removed: bool) -> pd.DataFrame:
        if path is not None:
            from hstar_bayes.report.screening.formats import render_table

            content, changes = render_table(self._found, table, table_format(path), removed=removed)
            write_whole(path, content, inputs=[self._found.source])
            emit([f"In {os.fsdecode(path)}: {' '.join(changes)}"] if changes else [], depth=2)
        return table

    def _view(self) -> show.View:
        from hstar_bayes.report.screening.summary import short_view

        return short_view(self._found)


def annotated(found: Screened) -> pd.DataFrame:
    levels = found.table.columns.nlevels
    name = "whole_row" if levels == 1 else (*[""] * (levels - 1), "whole_row")
    return with_marks(found.table, found.marks | {name: found.row_marks})


def cleaned(found: Screened) -> pd.DataFrame:
    return without_flagged(found.table, found.marks)


def rows_kept(found: Screened) -> list[str]:
    """A warning that cleaning leaves the flagged rows alone."""
    count = int(found.rows["flagged"].sum())
    kept = f"Only cells are emptied. Kept, although flagged as a whole: {show.counted(count, 'row')}."
    return [kept] if count else []
