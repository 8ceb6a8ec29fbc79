"""`read_table`: one door for every kind of file."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from hstar_bayes._options import check_choice, check_integer
from hstar_bayes.errors import DataError
from hstar_bayes.tables.assembly import Request, assemble
from hstar_bayes.tables.conversion import cells_of, holds_text
from hstar_bayes.tables.decoding import check_encoding, decode
from hstar_bayes.tables.delimited import split_text
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.layout import cut, distinct_names
from hstar_bayes.tables.missing import Missing, parse_codes
from hstar_bayes.tables.names import as_names
from hstar_bayes.tables.numerals import scan
from hstar_bayes.tables.separator import check_separator
from hstar_bayes.tables.source import Source, read_source
from hstar_bayes.tables.typed_files import read_typed, typed_format
from hstar_bayes.tables.wording import option
from hstar_bayes.tables.workbook import is_workbook, read_sheet

_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY")


def read_table(
    source: Source,
    *,
    columns: str | Sequence[str] | None = None,
    text: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | str | None = None,
    missing: Missing = None,
    nondetects: bool = False,
) -> pd.DataFrame:
    """Read a table from delimited text, a workbook, or a Parquet, SPSS or Stata file.

    The format and dialect are found from the content. Where two readings are possible the file is
    refused, with the option that settles it.

    Parameters
    ----------
    source : path, "-" or file object
        "-" is standard input. A file object may be binary or text.
    columns : str or list of str, optional
        The measurement columns that you need. Every column is still returned, but another one that
        cannot be read as numbers is left as text instead of being refused.
    text : str or list of str, optional
        Columns to keep as typed. Evident identifiers are kept so without being named.
    sheet : str or int, optional
        A sheet's name, or its number counted from 1. By default, the first visible sheet with numbers.
    sep : str, optional
        The separator: one character, "tab", or "space" for runs of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands.
    encoding : str, optional
        The text encoding, such as "cp1250".
    header : int, optional
        The line or sheet row that holds the column names, counted from 1 as an editor shows it.
        0 or "none" means that there is no header.
    missing : number, str or list of them, optional
        Codes that stand for a missing measurement, besides empty cells, NA and the like. "*" covers
        every number with a star after it.
    nondetects : bool, default False
        Accept cells such as ``<0.5``, ``ND`` and ``<LOQ``. A column that has them comes back as text, with
        ``<0.5`` for a stated limit and ``ND`` otherwise, and ``attrs["nondetects"]`` is True.

    Returns
    -------
    pandas.DataFrame
        Measurements are floats, with NaN where missing; whole numbers too long for a float stay
        integers. Identifiers are text. ``attrs["notes"]`` is a tuple of sentences on what was skipped or
        assumed, and ``attrs["source"]`` the resolved path of the input, or None.

    Raises
    ------
    DataError
        If the input cannot be read, can be read in two ways, or is over a limit.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.StringIO("Weighings\\nid;mass\\n007;10,2\\n008;-999\\n"), missing=-999)
    >>> table
        id  mass
    0  007  10.2
    1  008   NaN
    >>> print(*table.attrs["notes"], sep="\\n")
    Skipped 1 line above the table: line 1 'Weighings'.
    Column 'mass': 1 cell read as missing: '-999' (1).
    """
    check_choice("decimal", decimal, (".", ",", None))
    if encoding is not None:
        check_encoding(encoding)
    if isinstance(sheet, bool) or not isinstance(sheet, str | Integral | None):
        raise ValueError(f"sheet must be a name, or a number counted from 1; got {sheet!r}")
    sep = None if sep is None else check_separator(sep)
    header = _check_header(header)
    if not isinstance(nondetects, bool | np.bool_):
        raise ValueError(f"nondetects must be True or False; got {nondetects!r}")
    request = Request(as_names(columns), as_names(text), decimal, parse_codes(missing, decimal), nondetects)

    content, path = read_source(source)
    notes: list[str] = []
    if isinstance(content, bytes) and (kind := typed_format(content)):
        _refuse_unused(f"a {kind} file", sheet=sheet, sep=sep, header=header)
        frame = _from_frame(read_typed(content, kind, encoding, notes), request, notes)
    elif isinstance(content, bytes) and is_workbook(content):
        _refuse_unused("a workbook", sep=sep, encoding=encoding)
        frame = _from_grid(read_sheet(content, sheet, notes), header, request, notes)
    elif isinstance(content, bytes) and content.startswith(_COMPRESSED):
        raise DataError("the file is compressed; unpack it first")
    else:
        _refuse_unused("a text file", sheet=sheet)
        content = decode(content, encoding, notes)
        frame = _from_grid(split_text(content, sep, decimal), header, request, notes)
    frame.attrs = {"notes": tuple(notes), "source": path} | ({"nondetects": True} if nondetects else {})
    return frame


def _check_header(header: int | str | None) -> int | None:
    if header is False or (isinstance(header, str) and header.lower() == "none"):
        return 0
    if isinstance(header, str) and header.isdecimal():
        return int(header)
    return None if header is None else check_integer("header", header, 0)


def _refuse_unused(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise DataError(f"{option(name)} does not apply, because this is {kind}")


def _from_grid(grid: Grid, header: int | None, request: Request, notes: list[str]) -> pd.DataFrame:
    body = cut(grid, header, request.columns + request.text, notes)
    grid = body.grid
    raw = {
        name: scan(grid.cells[:, at], None if grid.stored is None else grid.stored[:, at])
        for at, name in enumerate(body.names)
    }
    return assemble(raw, request, grid.place, grid.sep, notes)


def _from_frame(frame: pd.DataFrame, request: Request, notes: list[str]) -> pd.DataFrame:
    names = distinct_names([str(name).strip() or f"column {at + 1}" for at, name in enumerate(frame)], notes)
    raw = {
        name: cells_of(column) if holds_text(column) else column
        for name, (_, column) in zip(names, frame.items(), strict=True)
    }
    return assemble(raw, request, lambda at: f"row {at + 1}", ",", notes)
