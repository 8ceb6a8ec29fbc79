"""Write a table back as delimited text or as a workbook, with its cells as they were typed."""

import codecs
import csv
import io
import os
import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes.tables.as_typed import Column, as_typed, column_of
from hstar_bayes.tables.numerals import is_number
from hstar_bayes.tables.output import PathLike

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
) -> bytes:
    """Return the content of a file in one of the formats of `table_format`.

    A workbook highlights the `marked` cells of each column, and has the rows `about` on a second sheet.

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
    columns, sep, _ = as_typed(table)
    # Most programs skip a row with nothing in it, which would shift every row below.
    blank = np.all([column.text == "" for column in columns], axis=0)
    columns[-1].text[blank] = columns[-1].values[blank] = "NA"
    if format != "xlsx":
        return _delimited(columns, "\t" if format == "tsv" else sep)
    from hstar_bayes.tables.excel import workbook_bytes

    first = len(columns) - table.shape[1]  # the index comes first, if it holds labels
    masks = {first + at: marked[name] for at, name in enumerate(table.columns) if marked and name in marked}
    notes = [column_of("", pd.Series(row, dtype=object)) for row in about]
    return workbook_bytes(columns, masks, notes)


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


def _delimited(columns: list[Column], sep: str) -> bytes:
    stream = io.StringIO()
    cells = [list(map(inert, [column.heading, *column.text])) for column in columns]
    # Where the comma separates cells, a formula could start after one in a cell that has no quotes.
    if sep != "," and any(_AFTER_COMMA.search("\0".join(column)) for column in cells):
        cells = [[_AFTER_COMMA.sub(",'", cell) for cell in column] for column in cells]
    csv.writer(stream, delimiter=sep, lineterminator="\r\n").writerows(zip(*cells, strict=True))
    # Without the mark, Excel reads anything beyond ASCII in a legacy code page.
    return (b"" if stream.getvalue().isascii() else codecs.BOM_UTF8) + stream.getvalue().encode(
        errors="replace"
    )
