"""Recover the cells of a table as its file had them: 007, 23.60, -999, n.d."""

import datetime
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.tables.conversion import spell
from hstar_bayes.tables.grid import NUMBER, Grid
from hstar_bayes.tables.marks import choose_mark
from hstar_bayes.tables.numerals import UNIT_SIGNS, Kind
from hstar_bayes.tables.roles import Role, role_of_cells
from hstar_bayes.tables.stored import Stored

_SIGN = f"[{UNIT_SIGNS}]"
_NUMERAL = re.compile(rf"(\+?)-?({_SIGN} ?)?-?(\d[\d,]*)?(\.\d{{0,30}})?(?:[eE]([+-]?)(\d+))?( ?{_SIGN})?")
# 008.5, 6E7, 12b, a telephone number, or more digits than a sheet holds.
_CODE = re.compile(r"-?0\d.*|\d+[A-Za-z]+\d*|\+\d{7,}|-?\d{16,}")


@dataclass(frozen=True, eq=False)
class Column:
    """A column ready to be written."""

    heading: Stored
    text: np.ndarray  # for a text file
    values: np.ndarray  # for a sheet: numbers, dates, truth values, text, or None
    formats: np.ndarray  # their number formats, or None
    is_codes: bool = False  # then its cells are text, unless it was analysed
    has_formulas: bool = False
    is_formatted: bool = False  # whether a sheet showed its numbers otherwise than `text` does


@dataclass(frozen=True, eq=False)
class Original:
    """A file's table as it was read, and as it was typed."""

    table: pd.DataFrame
    columns: Mapping[str, Column]
    changes: Sequence[str] = ()  # how any copy of the table differs from the file
    sep: str = ","
    decimal: str = "."


@dataclass(frozen=True, eq=False)
class Origin:
    """What ties a table to the file that it was read from."""

    table: pd.DataFrame  # as it was read
    lines: np.ndarray  # where each row stands
    noun: str  # "line" or "row"
    reread: Callable[[], Original]
    edited: Callable[..., bytes | None]  # the file with some cells changed; see `_Reading.edited`


class Notes(tuple[str, ...]):
    """The notes on a reading, which also carry its `Origin`.

    pandas copies `attrs` deeply in every operation, compares them in `concat` and saves them as JSON. To
    all of those this is a plain tuple, so the file's content is neither copied nor saved with the table.
    """

    origin: Origin

    def __new__(cls, notes: Iterable[str], origin: Origin) -> Self:
        self = super().__new__(cls, notes)
        self.origin = origin
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[tuple[str, ...]]]:
        return tuple, (tuple(self),)


def origin_of(table: pd.DataFrame) -> Origin | None:
    """None for a table that did not come from `read_table`."""
    notes = table.attrs.get("notes")
    return notes.origin if isinstance(notes, Notes) else None


def _is_numbered(table: pd.DataFrame) -> bool:
    return table.index.dtype.kind in "iu" and table.index.name is None


def file_rows(table: pd.DataFrame) -> np.ndarray:
    """The row that each one was when it was read, if the table has kept its index or else its order."""
    return table.index.to_numpy(dtype=np.int64, na_value=-1) if _is_numbered(table) else np.arange(len(table))


def as_typed(table: pd.DataFrame, analysed: Collection[Hashable]) -> tuple[list[Column], Original]:
    """Return a table's columns, and the file that they came from.

    A cell that still holds what `read_table` gave it is spelt as in the file. Any other is spelt in full.
    """
    origin, rows = origin_of(table), file_rows(table)
    original = origin.reread() if origin else Original(pd.DataFrame(), {})
    if not _is_numbered(table):
        table = table.reset_index(allow_duplicates=True)
    columns = [column_of(name, column, original.decimal) for name, column in table.items()]
    known = (rows >= 0) & (rows < len(original.table))
    rows, matches = np.where(known, rows, 0), {}
    for at, name in enumerate(table.columns):
        if name in original.columns:
            now, then = (objects(part) for part in (table.iloc[:, at], original.table[name].iloc[rows]))
            matches[at] = (now == then) & known, pd.isna(now)
    # Missing cells are all alike, so only the rest of the row shows that it is still the file's row.
    same_row = np.all([same | missing for same, missing in matches.values()], axis=0)
    for at, (same, missing) in matches.items():
        typed, chosen = original.columns[table.columns[at]], same & (same_row | ~missing)
        if typed.is_codes and table.columns[at] not in analysed:
            text = np.where(typed.text == "", None, typed.text)  # type: ignore[call-overload]
            typed = replace(typed, values=text, formats=np.full(len(text), None))
        columns[at] = replace(
            typed,
            text=np.where(chosen, typed.text[rows], columns[at].text),
            values=np.where(chosen, typed.values[rows], columns[at].values),
            formats=np.where(chosen, typed.formats[rows], columns[at].formats),
        )
    return columns, original


def column_of(name: Hashable, column: pd.Series, decimal: str = ".") -> Column:
    """Spell a column of any type with all its digits."""
    values = objects(column)
    if column.dtype in (np.float32, "Float32"):  # as a double, 99.9 would grow false digits
        values[:] = [None if value is None else float(str(np.float32(value))) for value in values]
    text = np.array([_spelt(value, decimal) for value in values], object)
    heading = " ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
    return Column(Stored(heading or None, heading), text, values, np.full(len(text), None))


def objects(column: pd.Series) -> np.ndarray:
    """A column's cells, with None for the missing."""
    values = column.astype(object).to_numpy(copy=True)
    values[column.isna().to_numpy()] = None
    return values


def _spelt(value: object, decimal: str) -> str:
    if isinstance(value, float | np.floating | Decimal):
        return spell(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def typed_column(grid: Grid, at: int, heading: Stored, mark: str | None, label: bool) -> Column:
    """Take a column from a grid. `mark` is its decimal mark if it was measured; a `label` stays text."""
    if grid.stored is not None and grid.types is not None:
        return _sheet_column(heading, grid.stored[:, at], grid.types[:, at] == NUMBER, mark)
    cells = grid.column(at)
    text = np.array(cells.typed[:])
    values, formats = np.where(grid.filled[:, at], text, None), np.full(len(text), None)  # type: ignore[call-overload]
    if mark is None and not label and role_of_cells(heading.text, cells) not in (Role.IDENTIFIER, Role.TEXT):
        with suppress(DataError):
            mark = choose_mark(cells, str, given=None, shown=set(), sep=grid.sep)
    if mark is None:
        return Column(heading, text, values, formats)
    numbers = np.flatnonzero(cells.kinds >= Kind.WHOLE)
    for place, numeral in zip(numbers.tolist(), cells.numerals(numbers, mark).split(), strict=True):
        with suppress(ArithmeticError):  # a missing-value code need not be a number under this mark
            values[place] = Decimal(numeral.decode())
    marks = str.maketrans(".,\u2212", ",.-" if mark == "," else ".,-")
    numerals = [cell.translate(marks) for cell in text[numbers]]
    formats[numbers] = shown = list(map(_format_for, numerals))
    is_codes = None in shown or any(map(_CODE.fullmatch, text)) or _are_versions(numerals)
    return Column(heading, text, values, formats, is_codes)


def _sheet_column(heading: Stored, cells: np.ndarray, is_number: np.ndarray, mark: str | None) -> Column:
    text, values, formats = (
        np.array([getattr(c, part) for c in cells], object) for part in ("text", "value", "format")
    )
    if mark == ",":
        text[is_number] = [cell.replace(".", ",") for cell in text[is_number]]
    is_formatted = bool(set(formats[is_number]) - {None, "General", "@"})
    return Column(heading, text, values, formats, False, any(c.is_formula for c in cells), is_formatted)


def _format_for(numeral: str) -> str | None:
    """The number format that shows a number as it was typed with a decimal point, if there is one."""
    if (parts := _NUMERAL.fullmatch(numeral)) is None:
        return None
    plus, before, whole, fraction, sign, exponent, after = (part or "" for part in parts.groups())
    if exponent and (len(whole) != 1 or whole == "0"):
        return None
    digits = "#,##0" if "," in whole else "0" * len(whole) if whole.startswith("0") else "0" if whole else "#"
    digits += re.sub(r"\d", "0", fraction)
    if exponent:
        digits += f"E{'+' if sign == '+' else '-'}{'0' * len(exponent)}"
    code = "".join([plus, before and f'"{before}"', digits, after and f'"{after}"'])
    return "General" if code == "0" and len(whole) < 12 else code  # General shows no more digits than that


def _are_versions(numerals: list[str]) -> bool:
    """Tell whether 1.10 stands beside 1.9 or 1.1. Readings keep their last zeros either always or never."""
    parts = [numeral.partition(".") for numeral in numerals]
    short = {whole for whole, _, fraction in parts if len(fraction) == 1}
    return any(whole in short and len(fraction) > 1 and fraction[-1] == "0" for whole, _, fraction in parts)
