"""Changes to a few cells of a file, and the same made in delimited text with every other byte kept."""

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from hstar_bayes.tables.decoding import LINE_END
from hstar_bayes.tables.layout import Body
from hstar_bayes.tables.numerals import UNIT_SIGNS, Kind
from hstar_bayes.tables.separator import SPACES
from hstar_bayes.tables.wording import quoted
from hstar_bayes.tables.writing import inert

New = Decimal | str | None  # None empties a cell
_UNIT = re.compile(rf"-?([{UNIT_SIGNS}] ?)?.*?( ?[{UNIT_SIGNS}])?")
_QUOTED = r'"(?:[^"]|"")*"'


@dataclass(frozen=True)
class Edits:
    """Rows and columns are those of the table, or those of its file."""

    cells: Mapping[tuple[int, int], New]
    removed: Set[int]  # rows


class Edited(NamedTuple):
    content: bytes
    emptied: Set[int] = frozenset()  # removed rows that had to stay in place


def placed_edits(body: Body, edits: Edits, wanted: pd.DataFrame, notes: list[str]) -> Edits | None:
    """A table's edits by the lines and columns of its file; None if it is not laid out as the file is."""
    lines, cells = body.grid.lines.tolist(), {}
    if (len(lines) - len(edits.removed), len(body.columns)) != wanted.shape:
        return None
    kept = np.delete(np.arange(len(lines)), list(edits.removed))
    for (row, at), new in edits.cells.items():
        # Most programs skip a row with nothing in it, which would shift every row below.
        is_blank = new is None and wanted.iloc[kept.searchsorted(row)].isna().all()
        cells[lines[row], body.columns[at]] = "NA" if is_blank else new
    if len(gaps := np.flatnonzero(np.diff(body.columns) > 1)):
        beyond = body.grid.filled[list(edits.removed), gaps[0] + 1 :].sum(axis=0) > 0
        if names := list(compress(body.names[gaps[0] + 1 :], beyond)):
            notes.append(
                f"Removing whole rows also took their cells of {quoted(names)}, beyond an empty column. "
                "If that is another table, remove single cells instead."
            )
    return Edits(cells, {lines[row] for row in edits.removed})


def decimal_marks(body: Body, read_with: Mapping[str, str]) -> dict[int, str]:
    """Each column's mark. One of whole numbers shows none, and takes that of the others."""
    usual = "," if "," in read_with.values() else "."
    shows_one = body.grid.kinds.max(axis=0) >= Kind.POINT
    columns = zip(body.columns, body.names, shows_one, strict=True)
    return {at: read_with.get(name, usual) if shown else usual for at, name, shown in columns}


def numeral(number: Decimal) -> str:
    """A number with the digits that it was given, and without an exponent in the everyday range."""
    return f"{number:f}" if -16 < number.adjusted() < 21 else str(number)


def edited_text(text: str, edits: Edits, sep: str, marks: Mapping[int, str]) -> str:
    """Lines count from 1 and columns from 0. `marks` are the columns' decimal marks."""
    starts = [int(text.startswith("\ufeff")), *(end.end() for end in LINE_END.finditer(text))]
    pieces, done = [], 0
    for line in sorted({*edits.removed, *(line for line, _ in edits.cells)}):
        spans = _cell_spans(text, starts[line - 1], sep)
        if line in edits.removed:
            end = LINE_END.search(text, spans[-1][1])
            pieces.append(text[done : starts[line - 1]])
            done = end.end() if end else len(text)
            continue
        for column, (start, stop) in enumerate(spans):
            if (line, column) in edits.cells:
                new = _typed(edits.cells[line, column], text[start:stop], sep, marks.get(column, "."))
                pieces += [text[done:start], new]
                done = stop
    return "".join([*pieces, text[done:]])


def _cell_spans(text: str, start: int, sep: str) -> list[tuple[int, int]]:
    """Where each cell of the row at `start` begins and ends, without the spaces around it."""
    if sep == SPACES:
        cell = re.compile(rf"[ \t]*({_QUOTED}|[^ \t\r\n]*)([ \t])?")
    else:
        mark = re.escape(sep)
        cell = re.compile(rf" *({_QUOTED}|[^{mark}\r\n]*?) *(?:({mark})|(?=[\r\n]|\Z))")
    spans = []
    while found := cell.match(text, start):
        spans.append(found.span(1))
        if found[2] is None:
            break
        start = found.end()
    return spans


def _typed(new: New, old: str, sep: str, mark: str) -> str:
    """A new cell in the manner of the old one: its quotes, its decimal mark and any sign such as %."""
    if new is None:
        return "NA" if sep == SPACES else ""
    if isinstance(new, str):
        cell = inert(new)
    else:
        unit = _UNIT.fullmatch(old.strip('"'))
        before, after = unit.groups("") if unit else ("", "")
        cell = before + numeral(new).replace(".", mark) + after
    if old.startswith('"') or any(character in cell for character in (sep, '"', "\r", "\n")):
        return '"{}"'.format(cell.replace('"', '""'))
    return cell
