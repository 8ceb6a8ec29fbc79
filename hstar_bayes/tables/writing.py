"""Write a table back as delimited text or as a workbook, with its cells as they were typed."""

import csv
import io
import os
import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._display import counted
from hstar_bayes.tables.as_typed import Column, as_typed
from hstar_bayes.tables.numerals import is_number
from hstar_bayes.tables.output import PathLike
from hstar_bayes.tables.wording import quoted

# The wide forms count too: some spreadsheets fold them into the plain signs.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_AFTER_COMMA = re.compile(r",(?=\s*[=+@-][^\0])")
_HARMLESS = re.compile(r"[+-]+|[+-][\d.,]+ ?[%*]?")


def table_format(path: PathLike) -> str:
    """Return "csv", "tsv" or "xlsx", as the name of the file asks.

    Examples
    --------
    >>> table_format("Marked.XLSX")
    'xlsx'
    """
    name = os.fsdecode(path)
    suffix = Path(name).suffix.lower()[1:]
    if suffix not in ("csv", "tsv", "xlsx"):
        raise ValueError(f"cannot write a table to {name!r}: end the name in .csv, .tsv or .xlsx")
    return suffix


def table_bytes(
    table: pd.DataFrame,
    format: str,
    *,
    marked: Mapping[Hashable, NDArray[np.bool_]] | None = None,
    about: Sequence[Sequence[object]] = (),
    changes: list[str] | None = None,
) -> bytes:
    """Return the content of a file in one of the formats of `table_format`.

    A workbook highlights the `marked` cells of each analysed column, and has the rows `about` on a second
    sheet. `changes` gains a sentence for each way in which the file differs from the one that was read.

    Examples
    --------
    >>> import io
    >>> from hstar_bayes.tables import read_table
    >>> table = read_table(io.StringIO("id;mass\\n007;10,20\\n=A1;-999\\n"), missing=-999)
    >>> print(table_bytes(table.assign(share=[0.5, None]), "csv").decode("utf-8-sig"))
    id;mass;share
    007;10,20;0,5
    '=A1;-999;
    """
    columns, original = as_typed(table, marked or ())
    changes = [] if changes is None else changes
    changes += original.changes
    computed = [column for column in columns if column.has_formulas or column.heading.is_formula]
    if computed:
        changes.append(f"The formulas in {_names(computed)} are replaced by their values.")
    if unsaved := [column for column in computed if any(cell.startswith("=") for cell in column.text)]:
        changes.append(f"In {_names(unsaved)}, a formula with no saved value is written as text.")
    # Most programs skip a row with nothing in it, which would shift every row below.
    blank = np.all([column.text == "" for column in columns], axis=0)
    columns[-1].text[blank] = columns[-1].values[blank] = "NA"
    if blank.any():
        changes.append(
            f"NA is written in {counted(blank.sum(), 'empty row')}, which most programs would skip."
        )
    if format != "xlsx":
        return _delimited(columns, "\t" if format == "tsv" else original.sep, changes)
    from hstar_bayes.tables.excel import workbook_bytes

    first = len(columns) - table.shape[1]  # the index comes first, if it holds labels
    masks = {first + at: marked[name] for at, name in enumerate(table.columns) if marked and name in marked}
    return workbook_bytes(columns, masks, about, changes)


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Examples
    --------
    >>> print(inert("=1+1"), inert("-1,5"))
    '=1+1 -1,5
    """
    if not _FORMULA.search(text) or _HARMLESS.fullmatch(text) or is_number(text):
        return text
    # Where the semicolon separates cells, a formula can also start after one.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in text.split(";"))


def _names(columns: list[Column]) -> str:
    return quoted(column.heading.text for column in columns)


def _delimited(columns: list[Column], sep: str, changes: list[str]) -> bytes:
    stream = io.StringIO()
    typed = [[column.heading.text, *column.text] for column in columns]
    cells = [list(map(inert, column)) for column in typed]
    # Where the comma separates cells, a formula could start after one in a cell that has no quotes.
    if sep != "," and any(_AFTER_COMMA.search("\0".join(column)) for column in cells):
        cells = [[_AFTER_COMMA.sub(",'", cell) for cell in column] for column in cells]
    if shown := [column for column in columns if column.is_formatted]:
        changes.append(f"The numbers in {_names(shown)} are written as stored, without their number formats.")
    if marked := [column for column, old, new in zip(columns, typed, cells, strict=True) if old != new]:
        changes.append(f"In {_names(marked)}, an apostrophe is put before text that would run as a formula.")
    csv.writer(stream, delimiter=sep, lineterminator="\r\n").writerows(zip(*cells, strict=True))
    return csv_file_bytes(stream.getvalue())


def csv_file_bytes(text: str) -> bytes:
    """UTF-8. Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")
