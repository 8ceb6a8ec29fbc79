"""The decisions file. The review page writes and reads the same format in `csv.js`."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.errors import DataError
from hstar_bayes.tables.as_typed import column_of
from hstar_bayes.tables.decoding import decode
from hstar_bayes.tables.layout import distinct_names
from hstar_bayes.tables.source import read_source
from hstar_bayes.tables.wording import quote, quoted

FORMAT_VERSION = 1
KEEP, REMOVE, CORRECT = "keep", "remove", "correct"
BETWEEN_CELLS = " | "  # in the `value` of a whole row
_NEEDED = ("position", "column", "value", "decision")
_MOST_FAULTS = 10
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?|inf)", re.IGNORECASE | re.ASCII)
# Where a spreadsheet would start a formula. Apostrophes there gain one more, so this can be undone.
_START, _FORMULA = r"(^|;)", r"(?='*\s*[=+\-@\uff1d\uff0b\uff0d\uff20])"


class Verdict(NamedTuple):
    """One decision, as it was written. An empty `column` means the whole row."""

    where: str  # in the decisions, as in "line 3"
    position: int
    column: str
    value: str
    decision: str
    new_value: str
    reason: str
    row_id: str  # the row's identifier, which tells equal values apart


@dataclass(frozen=True)
class Decisions:
    verdicts: list[Verdict]
    source: str | None
    notes: list[str]
    decimal_comma: bool  # a spreadsheet that separates by semicolons writes 1,5

    def number(self, text: str) -> Decimal | None:
        """A `value` or `new_value` as a number, if it is one."""
        text = text.replace("\u2212", "-").replace(",", "." if self.decimal_comma else ",")
        return Decimal(text) if _NUMBER.fullmatch(text) else None

    @property
    def measured(self) -> list[str]:
        """The columns in which every decision is on a number."""
        others = {one.column for one in self.verdicts if self.number(one.value) is None}
        return list(dict.fromkeys(one.column for one in self.verdicts if one.column not in {"", *others}))


def headings(table: pd.DataFrame) -> list[str]:
    """What decisions call the columns: no name is empty, and no two are the same."""
    return distinct_names(
        [show.plain(name).strip() or f"column {at + 1}" for at, name in enumerate(table)], []
    )


def escaped(text: str) -> str:
    """Text that no spreadsheet will run.

    Examples
    --------
    >>> print(escaped("=1+1"), escaped("-1.5"), escaped("'=x"), _unescaped(escaped("'=x")))
    '=1+1 -1.5 ''=x '=x
    """
    is_number = _NUMBER.fullmatch(text) and not text.lower().endswith("inf")
    return text if is_number else re.sub(_START + _FORMULA, r"\1'", text)


def _unescaped(text: str) -> str:
    return re.sub(f"{_START}'{_FORMULA}", r"\1", text)


def refuse(faults: Sequence[str]) -> None:
    """Raise one error for all the faults, if there are any."""
    if faults:
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] if len(faults) > _MOST_FAULTS else []
        lead = f"nothing was changed, because {show.counted(len(faults), 'decision')} cannot be applied:"
        raise DataError("\n  ".join([lead, *faults[:_MOST_FAULTS], *more]))


def read_decisions(source: Any) -> Decisions:
    """From a DataFrame, a path or an open file."""
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        columns = [column_of(name, column).text for name, column in source.items()]
        rows = ((f"row {at}", cells) for at, cells in enumerate(zip(*columns, strict=True)))
        return Decisions(_verdicts(list(map(str, source.columns)), rows, notes), None, notes, False)
    content, path = read_source(source)
    if isinstance(content, bytes) and content.startswith(b"PK"):
        raise DataError("the decisions must be a CSV file, as the review page saves them; this is a workbook")
    text = decode(content, None, notes)
    sep = max(",;\t", key=text.partition("\n")[0].count)
    lines = _records(text, sep)
    _, names = next(lines, ("", []))
    return Decisions(_verdicts(names, lines, notes), path, notes, sep == ";")


def _records(text: str, sep: str) -> Iterator[tuple[str, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=sep, strict=True), 1
    try:
        for cells in reader:
            yield f"line {line}", list(map(_unescaped, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"line {line} of the decisions cannot be split into cells ({error})") from None


def _verdicts(names: list[str], rows: Iterable[tuple[str, Sequence[str]]], notes: list[str]) -> list[Verdict]:
    names = [name.strip().lower() for name in names]
    if lacking := [name for name in _NEEDED if name not in names]:
        raise DataError(
            f"the decisions lack {quoted(lacking)}. They need the columns position, column, value, decision, "
            "new_value and reason, as the review page saves them"
        )
    if twice := [name for name in Verdict._fields[1:] if names.count(name) > 1]:
        raise DataError(f"the decisions have more than one column {quoted(twice)}")
    found, faults, open_ones = [], [], 0
    for where, cells in rows:
        if not any(cell.strip() for cell in cells):
            continue
        row = dict(zip(names, map(str.strip, cells), strict=False))
        position, column, value, decision, new, *rest = (row.get(name, "") for name in Verdict._fields[1:])
        if (version := row.get("format_version") or "1").removesuffix(".0") != str(FORMAT_VERSION):
            raise DataError(f"the decisions have format version {quote(version)}; upgrade hstar_bayes")
        if any(cell.strip() for cell in cells[len(names) :]):
            faults.append(f"{where}: it has more cells than the header; put quotes around text with a comma")
        elif not decision and not new:
            open_ones += 1
        elif fault := _fault(position, column, decision.lower(), new):
            faults.append(f"{where}: {fault}")
        else:
            found.append(Verdict(where, int(float(position)), column, value, decision.lower(), new, *rest))
    refuse(faults)
    if open_ones:
        notes.append(f"Passed over {show.counted(open_ones, 'entry', 'entries')} with no decision.")
    return found


def _fault(position: str, column: str, decision: str, new: str) -> str | None:
    if not re.fullmatch(r"\d{1,15}(\.0)?", position, re.ASCII):
        return f"position must be a row of data, counted from 0; got {quote(position)}"
    if decision not in (KEEP, REMOVE, CORRECT):
        return f"decision must be keep, remove or correct; got {quote(decision)}"
    if decision == CORRECT and not column:
        return "a whole row cannot be corrected; name the column"
    if decision == CORRECT and not new:
        return "a correction needs a new_value"
    if decision != CORRECT and new:
        return f"a new_value goes with correct, not with {decision}"
    return None
