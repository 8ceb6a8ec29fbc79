"""Turn one column of cells into numbers, or name the cell that prevents it."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._display import counted, listed
from hstar_bayes._spelling import either, option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.marks import Locate, choose_mark
from hstar_bayes.tables.missing import STAR, Codes, is_starred
from hstar_bayes.tables.nondetects import limit_of, with_limits
from hstar_bayes.tables.numerals import Cells, Kind, scan
from hstar_bayes.tables.spans import Spans
from hstar_bayes.tables.wording import quote

EXACT_INTEGERS = 2**53


def spell(value: object) -> str:
    """Write a value as a person would have typed it: 7, not 7.0."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    return str(value).strip()


def spelled(column: pd.Series) -> np.ndarray:
    """Spell each value of a column, and leave the missing ones empty."""
    return np.array(["" if pd.isna(value) else spell(value) for value in column.astype(object)], object)


def same_cells(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Tell whether two tables hold the same, though one may have as text what the other has as numbers."""
    one, other = (table.dropna(axis=1, how="all") for table in (one, other))  # a reader passes over those
    if one.shape != other.shape or list(one.columns) != list(other.columns):
        return False
    pairs = ((one[name].reset_index(drop=True), other[name].reset_index(drop=True)) for name in one)
    return all(a.equals(b) or all(map(_same_cell, spelled(a), spelled(b))) for a, b in pairs)


def _same_cell(one: str, other: str) -> bool:
    try:
        return one == other or float(one.replace(",", ".")) == float(other.replace(",", "."))
    except ValueError:
        return {one, other} == {"", "NA"}


def cells_of(column: pd.Series) -> Cells:
    """Classify a column of strings, or of Python objects of any kind."""
    values = column.astype(object).to_numpy(copy=True)
    values[pd.isna(column).to_numpy()] = ""
    if pd.api.types.infer_dtype(values) == "string":
        return scan(np.array(list(map(str.strip, values)), object))
    stored = np.array([isinstance(value, Real | Decimal) for value in values], bool)
    return scan(np.array(list(map(spell, values)), object), stored)


def without_codes(cells: Cells, codes: Codes) -> Cells:
    """Mark as missing the cells that spell a declared code."""
    if not codes.words:
        return cells
    declared = np.array(list(map(codes.covers, cells.typed)), bool)
    return replace(cells, kinds=np.where(declared, np.uint8(Kind.MISSING), cells.kinds))


def check_no_strays(
    cells: Cells, locate: Locate, *, in_file: bool = True, may_be_header: bool = False
) -> None:
    """Refuse a column in which some cell is neither a number nor missing."""
    strays = cells.where(Kind.TEXT, Kind.NEAR)
    if not len(strays):
        return
    cell = cells.typed[strays[0]]
    others = (
        f" (nor {'is' if len(strays) == 2 else 'are'} {len(strays) - 1:,} more)" if len(strays) > 1 else ""
    )
    # The advice names the cell only if it is short, and safe to paste into a shell.
    code = cell if cell.isprintable() and len(cell) <= 30 and not set(cell) & set('"$`\\!') else None
    advice = f"Correct it, or declare it as a missing-value code with {option('missing', code)}"
    if limit_of(cell) is not None:
        advice = f"It looks like a value below a detection limit: read it with {option('nondetects', True)}"
        advice += "" if in_file else either(', or set table.attrs["nondetects"] = True', "")
    elif is_starred(cell):
        advice = (
            "A star marks a value that was excluded, as in GraphPad Prism: leave out all starred values with "
            f"{option('missing', STAR)}, or remove the stars to keep them"
        )
    elif cell[0] in "<>\u2264\u2265":
        advice = f"It looks censored: replace it with a value, or leave it out with {option('missing')}"
    elif cell[0] == "=":
        advice = "It is a formula with no saved result: open the file in a spreadsheet and save it again"
    elif may_be_header and strays[0] == 0 and len(strays) == 1 and cells.numbers:
        advice += f"; if that row holds the column names, give it with {option('header')}"
    raise DataError(f"{locate(strays[0])} is not a number{others}. {advice}")


def to_numbers(cells: Cells, mark: str, codes: Codes, locate: Locate) -> pd.Series:
    """Return floats, or integers where a float could not hold the digits."""
    values = cells.floats(mark)
    values[np.isin(values, codes.numbers)] = np.nan
    for at in np.flatnonzero(np.isinf(values)).tolist():
        if "inf" not in cells.typed[at].lower():
            raise DataError(f"{locate(at)} is too large to compute with")
    if not (cells.whole and (np.abs(values) >= EXACT_INTEGERS).any()):
        return pd.Series(values)
    present = np.flatnonzero(~np.isnan(values))
    integers = list(map(int, cells.numerals(present).split()))
    if min(integers) >= -(2**63) and max(integers) < 2**63:
        exact = np.zeros(len(values), np.int64)
        exact[present] = integers
        complete = len(present) == len(values)
        return pd.Series(exact if complete else pd.arrays.IntegerArray(exact, np.isnan(values)))
    # Of a float's 16 digits, fewer than 7 would be left to tell such values apart.
    if np.ptp(values[present] / 2) < 1e-9 * np.abs(values[present]).max() and len(set(integers)) > 1:
        raise DataError(
            f"{locate(present[0])} has too many digits to tell it from the others; subtract a constant from "
            "the column, or name it as the identifier if it is one"
        )
    return pd.Series(values)


def reading_notes(
    name: Hashable, cells: Cells, mark: str, numbers: pd.Series, below: np.ndarray
) -> list[str]:
    """Say how the cells that are not plain numbers were read."""
    notes = []
    for what, chosen in (("missing", numbers.isna().to_numpy() & ~below), ("below a limit", below)):
        counts = Counter(cells.typed[chosen].tolist())
        if set(counts) - {""}:
            found = listed(f"{quote(cell) if cell else 'empty'} ({n:,})" for cell, n in counts.most_common())
            notes.append(f"Column {quote(name)}: {counted(counts.total(), 'cell')} read as {what}: {found}.")
    grouped = cells.where(Kind.COMMA_OR_GROUP if mark == "." else Kind.POINT_OR_GROUP)
    if len(grouped) and pd.notna(value := numbers.iloc[grouped[0]]):
        notes.append(f"Column {quote(name)}: {quote(cells.typed[grouped[0]])} was read as {spell(value)}.")
    if cells.unit:
        notes.append(f"Column {quote(name)}: the {cells.unit} sign on every value was ignored.")
    return notes


def as_measurements(column: pd.Series) -> pd.Series:
    """Return a column as numbers, reading any that it holds as text. Other types pass through unchanged.

    Examples
    --------
    >>> as_measurements(pd.Series(["007", "10.5", "NA"])).tolist()
    [7.0, 10.5, nan]
    """
    if not holds_text(column):
        return column
    cells = cells_of(column)
    return _read_text(column, cells, cells)


def split_nondetects(column: pd.Series) -> tuple[pd.Series, NDArray[np.bool_]]:
    """Return a column as numbers, and the mask of its non-detects.

    A non-detect's number is its limit, or NaN if it states none.

    Examples
    --------
    >>> numbers, below = split_nondetects(pd.Series(["<0.5", "0.7", "ND", None]))
    >>> numbers.tolist(), below.tolist()
    ([0.5, 0.7, nan, nan], [True, False, True, False])
    """
    if not holds_text(column):
        return column, np.zeros(len(column), bool)
    cells = cells_of(column)
    limits, below = with_limits(cells)
    return _read_text(column, limits, cells), below


def join_nondetects(numbers: pd.Series, below: NDArray[np.bool_]) -> pd.Series:
    """Write text that `split_nondetects` reads back, so that each cell says by itself what it is."""
    text = spelled(numbers)
    cells = scan(text)
    if not cells.counts[Kind.POINT]:  # a fourth decimal shows that the point in 1.025 marks no thousands
        text[cells.where(Kind.POINT_OR_GROUP)] += "0"
    text[below] = [f"<{limit}" if limit else "ND" for limit in text[below]]
    return as_text(text)


def as_text(typed: np.ndarray | Spans) -> pd.Series:
    """Make a column of text, in which the empty cells are missing."""
    if isinstance(typed, Spans) and (column := typed.as_series()) is not None:
        return column
    cells = typed[:].copy()
    cells[cells == ""] = None
    return pd.Series(cells, copy=False)


def _read_text(column: pd.Series, cells: Cells, typed: Cells) -> pd.Series:
    def locate(at: int) -> str:
        return f"row {quote(column.index[at])}, column {quote(column.name)}: {quote(typed.typed[at])}"

    check_no_strays(cells, locate, in_file=False)
    mark = choose_mark(cells, locate, given=None, shown=set(), sep=",")
    return pd.Series(to_numbers(cells, mark, Codes(), locate).array, index=column.index, name=column.name)


def holds_text(column: pd.Series) -> bool:
    """Tell whether a column's type leaves open what its cells hold."""
    return column.dtype.kind in "OSU" and not isinstance(column.dtype, pd.PeriodDtype)
