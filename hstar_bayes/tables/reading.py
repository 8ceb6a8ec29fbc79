"""`read_table`: one door for every kind of file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from hstar_bayes._options import check_choice, check_integer
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.as_typed import Notes, Origin, Original, column_of, typed_column
from hstar_bayes.tables.assembly import Request, assemble
from hstar_bayes.tables.conversion import cells_of, holds_text, same_cells
from hstar_bayes.tables.decoding import check_encoding, decode, to_text
from hstar_bayes.tables.delimited import is_padded, split_text
from hstar_bayes.tables.edits import Edited, Edits, decimal_marks, edited_text, placed_edits
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.layout import Body, cut, distinct_names
from hstar_bayes.tables.missing import Missing, parse_codes
from hstar_bayes.tables.names import as_names, has_names, resolve_names
from hstar_bayes.tables.numerals import Kind
from hstar_bayes.tables.prism import PrismTable, is_prism, read_prism
from hstar_bayes.tables.separator import check_separator
from hstar_bayes.tables.source import Source, read_source
from hstar_bayes.tables.typed_files import read_typed, typed_format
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
    """Read a table from delimited text, a workbook, or a Parquet, SPSS, Stata or Prism file.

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
        A sheet's name, or its number counted from 1; in a Prism file, a table's. By default, the first
        visible one with numbers, or else the only one that has the columns named.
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
    reading = _Reading(content, request, sheet, sep, encoding, header)
    notes: list[str] = []
    loaded = reading.load(notes)
    frame, _ = reading.convert(loaded, notes)
    lines, noun = (
        (loaded.grid.lines, loaded.grid.noun)
        if isinstance(loaded, Body)
        else (np.arange(len(frame)) + 1, "row")
    )
    origin = Origin(frame.copy(deep=False), lines, noun, reading.original, reading.edited)
    frame.attrs = {"notes": Notes(notes, origin), "source": path}
    # The first two are for covariates that are still text, such as 0,5 mg.
    named = {"decimal": decimal, "missing": missing, "nondetects": bool(nondetects) or None}
    frame.attrs |= {name: value for name, value in named.items() if value is not None}
    if isinstance(loaded, PrismTable):
        frame.attrs["roles"] = loaded.roles
    return frame


@dataclass(frozen=True, eq=False)
class _Reading:
    """A file's content with the options for it: all that is needed to read it again."""

    content: bytes | str
    request: Request
    sheet: str | int | None
    sep: str | None
    encoding: str | None
    header: int | None

    def load(self, notes: list[str], changes: list[str] | None = None) -> Body | pd.DataFrame:
        """Find the table's cells. Given a list for the `changes`, they are kept fit to be written back."""
        content, wanted = self.content, self.request.named
        if isinstance(content, bytes) and (kind := typed_format(content)):
            _refuse_unused(f"a {kind} file", sheet=self.sheet, sep=self.sep, header=self.header)
            frame = read_typed(
                content, kind, self.encoding, notes if changes is None else changes, changes is not None
            )
            names = [str(name).strip() or f"column {at + 1}" for at, name in enumerate(frame)]
            return frame.set_axis(distinct_names(names, notes), axis=1)
        if is_prism(content):
            unused = {"encoding": self.encoding, "header": self.header, "decimal": self.request.decimal}
            _refuse_unused("a Prism file", sep=self.sep, **unused)
            return read_prism(content, self.sheet, wanted, notes)
        if isinstance(content, bytes) and is_workbook(content):
            _refuse_unused("a workbook", sep=self.sep, encoding=self.encoding)
            grid = read_sheet(content, self.sheet, self._has_columns, notes, changes)
        elif isinstance(content, bytes) and content.startswith(_COMPRESSED):
            raise DataError("the file is compressed; unpack it first")
        else:
            _refuse_unused("a text file", sheet=self.sheet)
            text = decode(content, self.encoding, notes)
            grid = split_text(text, self.sep, self.request.decimal, self.header)
            if changes is not None and is_padded(text, grid.sep):
                changes.append("Spaces at the ends of cells are left out.")
        return self._cut(grid, notes)

    def _cut(self, grid: Grid, notes: list[str]) -> Body:
        return cut(grid, self.header, self.request.named, self.request.codes, bool(self.sep), notes)

    def _has_columns(self, grid: Grid) -> bool:
        wanted = self.request.named
        try:
            return not wanted or has_names(wanted, self._cut(grid, []).names)
        except DataError:  # if this sheet is chosen, the error is raised again
            return has_names(wanted, grid.cells[grid.kinds == Kind.TEXT].tolist())

    def convert(self, loaded: Body | pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
        """Return the table, and the decimal mark of each column of measurements."""
        request = loaded.completed(self.request) if isinstance(loaded, PrismTable) else self.request
        if isinstance(loaded, Body):
            raw = {name: loaded.grid.column(at) for at, name in enumerate(loaded.names)}
            return assemble(raw, request, loaded.grid.place, loaded.grid.sep, notes)
        raw = {name: cells_of(c) if holds_text(c) and not _is_coded(c) else c for name, c in loaded.items()}
        return assemble(raw, request, lambda at: f"row {at + 1}", ",", notes)

    def original(self) -> Original:
        """Read again, keeping the cells as typed."""
        changes: list[str] = []
        loaded = self.load([], changes)
        if not isinstance(loaded, Body):
            columns = {name: column_of(name, column) for name, column in loaded.items()}
            return Original(self.convert(self.load([]), [])[0], columns, changes)
        table, marks = self.convert(loaded, [])
        labels = resolve_names(self.request.text, loaded.names)
        columns = {
            name: typed_column(loaded.grid, at, loaded.headings[at], marks.get(name), name in labels)
            for at, name in enumerate(loaded.names)
        }
        comma = "," in marks.values()
        sep = ";" if loaded.grid.sep == ";" or (comma and loaded.grid.sep != ",") else ","
        return Original(table, columns, [*loaded.changes, *changes], sep, "," if comma else ".")

    def edited(self, edits: Edits, wanted: pd.DataFrame, notes: list[str]) -> bytes | None:
        """The file with these `edits` to its table and no other change, if it then reads as `wanted`."""
        body, said = self.load([]), list[str]()
        if not isinstance(body, Body) or (placed := placed_edits(body, edits, wanted, said)) is None:
            return None
        try:
            if (edited := self._with_edits(body, placed, said)) is None:
                return None
            again = replace(self, content=edited.content, sheet=body.sheet)
            found = again.load([])
            if not isinstance(found, Body):
                return None
            table = again.convert(found, [])[0][~np.isin(found.grid.lines, list(edited.emptied))]
        except (UnicodeError, DataError):
            return None
        if not same_cells(table, wanted):
            return None
        notes += said
        return edited.content

    def _with_edits(self, body: Body, placed: Edits, notes: list[str]) -> Edited | None:
        if isinstance(self.content, bytes) and body.grid.sep is not None:
            text, encoding = to_text(self.content, self.encoding, [])
            marks = decimal_marks(body, self.convert(body, [])[1])
            return Edited(edited_text(text, placed, body.grid.sep, marks).encode(encoding))
        if isinstance(self.content, bytes) and body.sheet is not None and self.content.startswith(b"PK"):
            from hstar_bayes.tables.sheet_edits import edited_workbook

            return edited_workbook(self.content, body.sheet, placed, notes)
        return None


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


def _is_coded(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.dtype.kind in "iuf"
