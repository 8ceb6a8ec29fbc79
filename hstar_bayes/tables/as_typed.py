"""Recover the cells of a table as its file had them: 007, 23.60, -999, n.d."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.tables.conversion import spell
from hstar_bayes.tables.grid import DATE, NUMBER, TRUTH, Grid
from hstar_bayes.tables.marks import choose_mark
from hstar_bayes.tables.numerals import Kind
from hstar_bayes.tables.roles import Role, role_of_cells


@dataclass(frozen=True, eq=False)
class Column:
    """A column ready to be written."""

    heading: str
    text: np.ndarray  # for a text file
    values: np.ndarray  # for a sheet: numbers, dates, truth values, text, or None


@dataclass(frozen=True, eq=False)
class Original:
    """A file's table as it was read, and as it was typed."""

    table: pd.DataFrame
    columns: Mapping[str, Column]
    sep: str = ","
    decimal: str = "."


class Notes(tuple[str, ...]):
    """The notes on a reading, which can also repeat that reading to get the cells as typed.

    pandas copies `attrs` deeply in every operation, compares them in `concat` and saves them as JSON. To
    all of those this is a plain tuple, so the file's content is neither copied nor saved with the table.
    """

    reread: Callable[[], Original]

    def __new__(cls, notes: Iterable[str], reread: Callable[[], Original]) -> Self:
        self = super().__new__(cls, notes)
        self.reread = reread
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[tuple[str, ...]]]:
        return tuple, (tuple(self),)


def as_typed(table: pd.DataFrame) -> tuple[list[Column], str, str]:
    """Return a table's columns, and the separator and decimal mark to write them with.

    A cell that still holds what `read_table` gave it is spelt as in the file. Any other is spelt in full.
    """
    notes = table.attrs.get("notes")
    original = notes.reread() if isinstance(notes, Notes) else Original(pd.DataFrame(), {})
    numbered = table.index.dtype.kind in "iu" and table.index.name is None
    rows = table.index.to_numpy(dtype=np.int64, na_value=-1) if numbered else np.arange(len(table))
    if not numbered:
        table = table.reset_index(allow_duplicates=True)
    columns = [column_of(name, column, original.decimal) for name, column in table.items()]
    known = (rows >= 0) & (rows < len(original.table))
    rows, matches = np.where(known, rows, 0), {}
    for at, name in enumerate(table.columns):
        if name in original.columns:
            now, then = (_objects(part) for part in (table.iloc[:, at], original.table[name].iloc[rows]))
            matches[at] = (now == then) & known, pd.isna(now)
    # Missing cells are all alike, so only the rest of the row shows that it is still the file's row.
    same_row = np.all([same | missing for same, missing in matches.values()], axis=0)
    for at, (same, missing) in matches.items():
        typed, chosen = original.columns[table.columns[at]], same & (same_row | ~missing)
        columns[at] = Column(
            typed.heading,
            np.where(chosen, typed.text[rows], columns[at].text),
            np.where(chosen, typed.values[rows], columns[at].values),
        )
    return columns, original.sep, original.decimal


def column_of(name: Hashable, column: pd.Series, decimal: str = ".") -> Column:
    """Spell a column of any type with all its digits."""
    values = _objects(column)
    if column.dtype in (np.float32, "Float32"):  # as a double, 99.9 would grow false digits
        values[:] = [None if value is None else float(str(np.float32(value))) for value in values]
    text = np.array([_spelt(value, decimal) for value in values], object)
    heading = " ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
    return Column(heading, text, values)


def _objects(column: pd.Series) -> np.ndarray:
    values = column.astype(object).to_numpy(copy=True)
    values[column.isna().to_numpy()] = None
    return values


def _spelt(value: object, decimal: str) -> str:
    if isinstance(value, float | np.floating | Decimal):
        return spell(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def typed_column(grid: Grid, at: int, heading: str, mark: str | None, label: bool) -> Column:
    """Take a column from a grid. `mark` is its decimal mark if it was measured; a `label` stays text."""
    cells = grid.column(at)
    text = np.array(cells.typed)
    values = np.where(grid.filled[:, at], text, None)  # type: ignore[call-overload]
    if mark is None and not label and role_of_cells(heading, cells) not in (Role.IDENTIFIER, Role.TEXT):
        with suppress(DataError):
            mark = choose_mark(cells, str, given=None, shown=set(), sep=grid.sep)
    types = np.zeros(len(values), np.uint8) if grid.types is None else grid.types[:, at]
    if mark is not None:
        numbers = np.flatnonzero((cells.kinds >= Kind.WHOLE) & (types != NUMBER))
        for place, numeral in zip(numbers.tolist(), cells.numerals(numbers, mark), strict=True):
            with suppress(ArithmeticError):  # a missing-value code need not be a number under this mark
                values[place] = Decimal(numeral.decode())
    for kind, parse in ((NUMBER, float), (DATE, _moment), (TRUTH, "True".__eq__)):
        values[types == kind] = [parse(cell) for cell in cells.typed[types == kind]]
    if mark == ",":
        text[types == NUMBER] = [cell.replace(".", ",") for cell in text[types == NUMBER]]
    return Column(heading, text, values)


def _moment(text: str) -> datetime.date | datetime.time:
    if "-" not in text:
        return datetime.time.fromisoformat(text)
    return (datetime.datetime if " " in text else datetime.date).fromisoformat(text)
