"""Build the DataFrame: measurements as numbers, everything else as typed."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hstar_bayes._display import counted
from hstar_bayes.errors import DataError
from hstar_bayes.tables.conversion import (
    EXACT_INTEGERS,
    as_text,
    check_no_strays,
    join_nondetects,
    reading_notes,
    spelled,
    to_numbers,
    without_codes,
)
from hstar_bayes.tables.marks import choose_mark, marks_shown
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.names import resolve_names
from hstar_bayes.tables.nondetects import with_limits
from hstar_bayes.tables.numerals import Cells, Kind
from hstar_bayes.tables.roles import Role, role_of_cells, role_of_numbers
from hstar_bayes.tables.wording import quote

_MOST_COLUMN_NOTES = 10  # a wide table would otherwise bury its results


@dataclass(frozen=True)
class Request:
    """What the user said about the columns."""

    columns: tuple[Hashable, ...]
    text: tuple[Hashable, ...]
    decimal: str | None
    codes: Codes
    nondetects: bool

    @property
    def named(self) -> tuple[Hashable, ...]:
        return self.columns + self.text


def assemble(
    raw: Mapping[str, Cells | pd.Series],
    request: Request,
    place: Callable[[int], str],
    sep: str | None,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table, and the decimal mark of each column that was read as numbers.

    A Series is a column whose type the file declares; `place` says where a row stands.
    """
    wanted, text = set(resolve_names(request.columns, list(raw))), set(resolve_names(request.text, list(raw)))
    scanned = {name: without_codes(c, request.codes) for name, c in raw.items() if isinstance(c, Cells)}
    roles = {
        name: role_of_cells(name, cells, request.nondetects)
        for name, cells in scanned.items()
        if name not in text
    }
    measured = [scanned[name] for name, role in roles.items() if role is Role.MEASUREMENT]
    shown = marks_shown(with_limits(cells)[0] if request.nondetects else cells for cells in measured)
    said: list[str] = []
    marks: dict[str, str] = {}
    headed = all(cells.kinds[0] < Kind.WHOLE for cells in scanned.values()) and len(scanned) == len(raw)

    def measure(name: str, typed: Cells) -> pd.Series:
        def locate(at: int) -> str:
            return f"{place(at)}, column {quote(name)}: {quote(typed.typed[at])}"

        cells, below = with_limits(typed) if request.nondetects else (typed, np.zeros_like(typed.kinds, bool))
        check_no_strays(cells, locate, may_be_header=headed)
        mark = choose_mark(cells, locate, given=request.decimal, shown=shown, sep=sep)
        numbers = to_numbers(cells, mark, request.codes, locate)
        marks[name] = mark
        if below.any():  # a limit that equals a missing-value code is still a limit
            numbers = numbers.mask(below, to_numbers(cells, mark, Codes(), locate))
        if name in wanted or not wanted:
            said.extend(reading_notes(name, typed, mark, numbers, below))
        return join_nondetects(numbers, below) if below.any() else numbers

    def convert(name: str, column: Cells | pd.Series) -> pd.Series:
        if not isinstance(column, Cells):
            return _declared(name, column, name in wanted, name in text, request.codes, said)
        if name in wanted:
            return measure(name, scanned[name])
        if roles.get(name) in (Role.MEASUREMENT, Role.EMPTY, Role.NONDETECTS):
            try:
                return measure(name, scanned[name])
            except DataError:
                if not wanted:
                    raise
        if roles.get(name) is Role.COUNTER and not request.codes.numbers:
            return _as_counter(measure(name, scanned[name]))
        return as_text(column.typed)

    frame = pd.DataFrame({name: convert(name, column) for name, column in raw.items()}, copy=False)
    notes.extend(said[:_MOST_COLUMN_NOTES])
    if len(said) > _MOST_COLUMN_NOTES:
        notes.append(f"Other columns have {counted(len(said) - _MOST_COLUMN_NOTES, 'more note')} like these.")
    return frame, marks


def _as_counter(numbers: pd.Series) -> pd.Series:
    """Integers, so that a row is labelled 9 rather than 9.0."""
    return numbers.astype("Int64" if numbers.hasnans else "int64")


def _declared(
    name: str, column: pd.Series, wanted: bool, text: bool, codes: Codes, notes: list[str]
) -> pd.Series:
    """Convert a column that the file holds as numbers, dates or truth values."""
    if isinstance(column.dtype, pd.CategoricalDtype):  # numbers that the file declares to be codes or labels
        if not wanted:
            labels = as_text(spelled(column))
            return labels if text else labels.astype("category")
        column = column.astype(float)
    if column.dtype.kind not in "iuf":
        return column
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if not wanted:
        role = Role.TEXT if text else role_of_numbers(name, values[~np.isnan(values)])
        if role not in (Role.MEASUREMENT, Role.EMPTY):
            return _as_counter(column) if role is Role.COUNTER else as_text(spelled(column))
    declared = np.isin(values, codes.numbers)
    if column.dtype == np.float32:
        # A code such as 99.9 was rounded when the file stored it in single precision.
        with np.errstate(over="ignore"):
            declared |= np.isin(values, np.array(codes.numbers, np.float32))
    if declared.any():
        notes.append(f"Column {quote(name)}: {counted(declared.sum(), 'declared code')} read as missing.")
    if column.dtype.kind in "iu" and (np.abs(values) >= EXACT_INTEGERS).any():
        return column.convert_dtypes().mask(declared) if declared.any() else column
    values[declared] = np.nan
    return pd.Series(values)
