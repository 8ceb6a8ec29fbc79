"""Turn one column of cells into numbers, or name the cell that prevents it."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.tables.marks import Locate, choose_mark
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.numerals import Cells, Kind, scan
from hstar_bayes.tables.wording import counted, listed, option, quote

EXACT_INTEGERS = 2**53


def spell(value: object) -> str:
    """Write a value as a person would have typed it: 7, not 7.0."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    return str(value).strip()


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
    declared = np.array([cell.casefold() in codes.words for cell in cells.typed], bool)
    return replace(cells, kinds=np.where(declared, np.uint8(Kind.MISSING), cells.kinds))


def check_no_strays(cells: Cells, locate: Locate) -> None:
    """Refuse a column in which some cell is neither a number nor missing."""
    strays = cells.where(Kind.TEXT, Kind.NEAR)
    if not len(strays):
        return
    cell = cells.typed[strays[0]]
    others = (
        f" (nor {'is' if len(strays) == 2 else 'are'} {len(strays) - 1:,} more)" if len(strays) > 1 else ""
    )
    advice = f"Correct it, or declare it as a missing-value code with {option('missing')}"
    if cell[0] in "<>\u2264\u2265":
        advice = f"It looks censored: replace it with a value, or leave it out with {option('missing')}"
    elif cell[0] == "=":
        advice = "It is a formula with no saved result: open the file in a spreadsheet and save it again"
    elif strays[0] == 0 and len(strays) == 1 and cells.numbers:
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
    integers = list(map(int, cells.numerals(present)))
    if min(integers) >= -(2**63) and max(integers) < 2**63:
        exact = np.zeros(len(values), np.int64)
        exact[present] = integers
        complete = len(present) == len(values)
        return pd.Series(exact if complete else pd.arrays.IntegerArray(exact, np.isnan(values)))
    if np.ptp(values[present] / 2) < 1e-9 * np.abs(values[present]).max() and len(set(integers)) > 1:
        raise DataError(
            f"{locate(present[0])} has too many digits to tell it from the others; subtract a constant from "
            "the column, or name it as the identifier if it is one"
        )
    return pd.Series(values)


def reading_notes(name: Hashable, cells: Cells, mark: str, numbers: pd.Series) -> list[str]:
    """Say how the cells that are not plain numbers were read."""
    notes = []
    spellings = Counter(cells.typed[numbers.isna().to_numpy()].tolist())
    if set(spellings) - {""}:
        found = [f"{quote(cell) if cell else 'empty'} ({count:,})" for cell, count in spellings.most_common()]
        notes.append(
            f"Column {quote(name)}: {counted(spellings.total(), 'cell')} read as missing: {listed(found)}."
        )
    grouped = cells.where(Kind.COMMA_OR_GROUP if mark == "." else Kind.POINT_OR_GROUP)
    if len(grouped) and pd.notna(value := numbers.iloc[grouped[0]]):
        notes.append(f"Column {quote(name)}: {quote(cells.typed[grouped[0]])} was read as {spell(value)}.")
    if cells.unit:
        notes.append(f"Column {quote(name)}: the {cells.unit} sign on every value was ignored.")
    return notes


def locate_by_label(column: pd.Series, cells: Cells) -> Locate:
    """Describe cells by their index label, for a table that did not come from a file."""
    return lambda at: f"row {quote(column.index[at])}, column {quote(column.name)}: {quote(cells.typed[at])}"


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
    locate = locate_by_label(column, cells)
    check_no_strays(cells, locate)
    mark = choose_mark(cells, locate, given=None, shown=set(), sep=",")
    return pd.Series(to_numbers(cells, mark, Codes(), locate).array, index=column.index, name=column.name)


def holds_text(column: pd.Series) -> bool:
    """Tell whether a column's type leaves open what its cells hold."""
    return column.dtype.kind in "OSU" and not isinstance(column.dtype, pd.PeriodDtype)
