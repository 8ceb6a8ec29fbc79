"""Check each decision against its cell, and make the changes."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.decisions.file import BETWEEN_CELLS, CORRECT, KEEP, Decisions, Verdict, headings, refuse
from hstar_bayes.errors import DataError
from hstar_bayes.tables import InFile, as_measurements, holds_measurements_as_text, in_file
from hstar_bayes.tables.as_typed import column_of
from hstar_bayes.tables.conversion import holds_text
from hstar_bayes.tables.edits import Edits, New, numeral
from hstar_bayes.tables.names import resolve_name
from hstar_bayes.tables.wording import quote

_CLOSE = 1e-14  # a spreadsheet keeps 15 digits, and a parser may miss the last bit


class Change(NamedTuple):
    """A decision that fits the table."""

    verdict: Verdict  # with the column as the table spells it
    at: int | None  # the column; None for a whole row
    new: New


@dataclass(frozen=True, eq=False)
class Applied:
    table: pd.DataFrame  # before
    changes: list[Change]  # in the order of the table
    void: int  # how many further decisions were on cells of removed rows

    @cached_property
    def in_file(self) -> InFile:
        return in_file(self.table)

    @cached_property
    def edits(self) -> Edits:
        made = [change for change in self.changes if change.verdict.decision != KEEP]
        cells = {(one.position, at): new for one, at, new in made if at is not None}
        return Edits(cells, {one.position for one, at, _ in made if at is None})

    @cached_property
    def corrected(self) -> pd.DataFrame:
        """A copy. Its rows keep their index."""
        table, by_column = self.table.copy(), dict[int, dict[int, New]]()
        for (row, at), new in self.edits.cells.items():
            by_column.setdefault(at, {})[row] = new
        for at, news in by_column.items():
            table.isetitem(at, _with_cells(table.iloc[:, at], news))
        removed = list(self.edits.removed)
        return table.take(np.delete(np.arange(len(table)), removed)) if removed else table


def applied(table: pd.DataFrame, decisions: Decisions) -> Applied:
    """Raise a `DataError` that lists the decisions that do not fit, if any."""
    names, faults = headings(table), []
    changes: dict[tuple[int, int], Change] = {}
    for verdict in decisions.verdicts:
        try:
            change = _checked(table, names, verdict, decisions)
            first = changes.setdefault((verdict.position, -1 if change.at is None else change.at), change)
            if first is not change:
                raise DataError(
                    f"{first.verdict.where} decides on the same {'cell' if verdict.column else 'row'}"
                )
        except DataError as error:
            faults.append(f"{verdict.where}: {error}")
    refuse(faults)
    gone = {row for (row, at), change in changes.items() if at < 0 and change.verdict.decision != KEEP}
    standing = [changes[row, at] for row, at in sorted(changes) if at < 0 or row not in gone]
    return Applied(table, standing, len(changes) - len(standing))


def _checked(table: pd.DataFrame, names: list[str], verdict: Verdict, decisions: Decisions) -> Change:
    position = verdict.position
    if position >= len(table):
        raise DataError(f"there is no position {position} in a table of {show.counted(len(table), 'row')}")
    if verdict.row_id and not _row_holds(table, position, [verdict.row_id], decisions):
        raise DataError(f"the row at position {position} is no longer that of {quote(verdict.row_id)}")
    if not verdict.column:
        if not _row_holds(table, position, verdict.value.split(BETWEEN_CELLS), decisions):
            raise DataError(f"the row at position {position} no longer holds {quote(verdict.value)}")
        return Change(verdict, None, None)
    at = names.index(name := str(resolve_name(verdict.column, names)))
    cell, verdict = table.iloc[[position], at], verdict._replace(column=name)
    if not _holds(cell, verdict.value, decisions):
        now, then = (quote(text) if text else "nothing" for text in (_text(cell), verdict.value))
        raise DataError(f"{quote(name)} at position {position} holds {now}, but the decision is on {then}")
    if (is_new := verdict.decision == CORRECT) and _holds(cell, verdict.new_value, decisions):
        raise DataError("the new_value is what the cell holds already; to leave it, decide keep")
    return Change(verdict, at, _new_value(table.iloc[:, at], verdict, decisions) if is_new else None)


def _row_holds(table: pd.DataFrame, position: int, recorded: list[str], decisions: Decisions) -> bool:
    """Whether these cells stand in a row in this order, with any others between them."""
    cells = (table.iloc[[position], at] for at in range(table.shape[1]))
    values = filter(None, map(str.strip, recorded))
    return all(any(_holds(cell, value, decisions) for cell in cells) for value in values)


def _text(cell: pd.Series) -> str:
    return str(column_of("", cell).text[0]).strip()


def _holds(cell: pd.Series, recorded: str, decisions: Decisions) -> bool:
    """Whether a cell, given as a column of one, is the value that a decision recorded."""
    if recorded in (text := _text(cell), show.plain(text)):
        return True
    if (number := decisions.number(recorded)) is None:
        return False
    value = cell.iloc[0]
    if isinstance(value, str):  # 10,20 or 12% in a column that was read as text
        with suppress(DataError):
            value = as_measurements(cell.astype(object)).iloc[0]
    if isinstance(value, Integral):
        return number == int(value)
    if not isinstance(value, Real | Decimal):
        return False
    own = float(str(value))  # a float32 has a short form, and a longer one as a double
    return any(math.isclose(float(number), one, rel_tol=_CLOSE) for one in (own, float(value)))


def _new_value(column: pd.Series, verdict: Verdict, decisions: Decisions) -> New:
    """A number for a column of measurements, even one that holds them as text."""
    name, text, number = quote(verdict.column), verdict.new_value, decisions.number(verdict.new_value)
    number = number if number is not None and math.isfinite(float(number)) else None
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if values.dtype.kind in "iuf":
        if number is None:
            raise DataError(f"the new_value for {name} must be a number; got {quote(text)}")
        return number
    if not holds_text(column):
        raise DataError(f"only numbers and text can be corrected, and {name} holds {column.dtype}")
    is_measured = column.attrs.get("nondetects") or holds_measurements_as_text(column)
    return number if number is not None and is_measured else text


def _with_cells(column: pd.Series, news: Mapping[int, New]) -> pd.Series:
    """The column in its own type, or in the nearest one that can hold the new values."""
    numbers = [new for new in news.values() if isinstance(new, Decimal)]
    kind = numeral if pd.api.types.infer_dtype(column.dropna().astype(object)) == "string" else float
    values: list[Any] = [kind(new) if isinstance(new, Decimal) else new for new in news.values()]
    if isinstance(column.dtype, pd.CategoricalDtype):
        fresh = (value for value in values if value is not None and value not in column.cat.categories)
        column = column.cat.add_categories(list(dict.fromkeys(fresh)))
    elif column.dtype.kind in "iu":
        limits, is_plain = (
            np.iinfo(str(column.dtype).lower().partition("[")[0]),
            isinstance(column.dtype, np.dtype),
        )
        if all(limits.min <= number <= limits.max and number == int(number) for number in numbers):
            values = [None if new is None else int(new) for new in news.values()]
            # NaN would turn integers into floats, which cannot hold the digits of long ones.
            column = column.convert_dtypes() if None in values and is_plain else column
        else:
            column = column.astype(float if is_plain else "Float64")
    elif column.dtype.kind == "b":
        column = column.astype("boolean")
    elif column.dtype.kind == "f" and isinstance(column.dtype, np.dtype):
        values = [column.dtype.type(np.nan if value is None else value) for value in values]
    column = column.copy()
    for row, value in zip(news, values, strict=True):
        column.iloc[row] = value
    return column
