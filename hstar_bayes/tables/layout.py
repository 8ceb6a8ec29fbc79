"""Cut a grid into named columns, and account for every row that is left out."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from hstar_bayes._display import counted, listed
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.blocks import choose_table
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.numerals import Kind, is_number, kind_of, scan
from hstar_bayes.tables.plates import plate_width
from hstar_bayes.tables.roles import ROW_NAMES, is_unit
from hstar_bayes.tables.separator import SPACES
from hstar_bayes.tables.spans import select
from hstar_bayes.tables.stored import Stored
from hstar_bayes.tables.widths import check_no_loose_signs, check_no_split_numbers, check_widths
from hstar_bayes.tables.wording import quote, quoted

_RULE = re.compile(r"```|:?-{3,}:?|={3,}|_{3,}")


@dataclass(frozen=True, eq=False)
class Body:
    """The data rows of a grid under distinct column names."""

    names: list[str]
    headings: list[Stored]  # as typed
    grid: Grid
    changes: list[str]  # how a copy of these rows differs from the file
    _: KW_ONLY
    sheet: str | None = None
    columns: Sequence[int] = ()  # where they stand in the file, from 0


def cut(
    grid: Grid,
    header: int | None,
    wanted: Sequence[Hashable],
    codes: Codes,
    sep_given: bool,
    notes: list[str],
) -> Body:
    """Separate titles, header, data and remarks. `header` is a line number, 0 for none, or None to look."""
    table = choose_table(grid, header, wanted, codes, notes)
    top, rows, filled = table.top, table.rows, grid.filled
    start = int(rows[0]) if top is None else top + 1
    above = np.flatnonzero(filled[: start if top is None else top].any(axis=1))
    _note_skipped(grid, above, "above the table", notes)
    if top is None and header is None:
        notes.append(f"There is no header, so {grid.place(start)} is data. If not, give {option('header')}.")

    remarks = _remarks(grid, rows)
    end = int(np.concatenate([[start - 1], rows[-1:], table.footer]).max()) + 1
    below = end + np.flatnonzero(filled[end:].any(axis=1))
    if len(below):
        _note_skipped(grid, rows[remarks], "of remarks", notes)
        _note_skipped(grid, np.append(table.footer, below), "below the table", notes)
    else:
        _note_skipped(grid, np.append(rows[remarks], table.footer), "of remarks", notes)
    rows = rows[~remarks]
    if top is not None and (extra := _survey_headings(grid, top, rows[:3])):
        _note_skipped(grid, rows[:extra], "of survey headings", notes)
        rows = rows[extra:]
    if top is not None and len(rows) > 1 and _holds_units(grid.cells[rows[0]], grid.cells[rows[1]]):
        _note_skipped(grid, rows[:1], "of units", notes)
        rows = rows[1:]
    if not len(rows):
        raise DataError(
            f"there are no data below {grid.place(end - 1 if top is None else top)}, which was taken as the "
            f"header; give {option('header', 0)} if there is no header"
        )
    named = 0 if top is None else plate_width(grid, top, rows, wanted)
    if grid.widths is not None:
        check_widths(grid, grid.widths, rows, top, named, notes)
    if grid.sep == "," and top is not None and not sep_given and not named:
        check_no_split_numbers(grid, top, rows, notes)

    if top is None and header is None and grid.sep == SPACES:
        check_no_loose_signs(grid, rows)

    headings = np.full(filled.shape[1], "", object) if top is None else grid.cells[top].copy()
    if top is not None and not headings[0] and _are_row_names(grid, rows):
        headings[0] = ROW_NAMES
    columns = np.flatnonzero([bool(name) or filled[:, at][rows].any() for at, name in enumerate(headings)])
    _note_side_by_side(grid, headings, rows, columns, notes)
    is_empty = np.ones(rows[-1] + 1, bool)
    is_empty[:start] = is_empty[table.rows[table.rows <= rows[-1]]] = False
    empty = np.flatnonzero(is_empty)
    if len(empty):
        places = f"{counted(len(empty), 'empty ' + grid.noun)} ({listed(map(str, grid.lines[empty]))})"
        if len(columns) == 1:
            rows = np.union1d(rows, empty)
            notes.append(f"Counted {places} as missing, because the table has one column.")
        else:
            notes.append(f"Skipped {places}.")

    if grid.empty_tail and not len(below):
        notes.append(f"Skipped {counted(grid.empty_tail, 'empty line')} at the end.")

    part = grid.part(rows, columns)
    if top is None and len(rows) == 1 and len(columns) > 2:
        notes.append("The only row was read as one column of values.")
        part = part.turned()
    if top is None and part.cells.shape[1] == 1:
        names = ["value"]
    else:
        names = distinct_names([headings[at] or f"column {at + 1}" for at in columns], notes)
    if top is not None and grid.stored is not None:
        typed = grid.stored[top, columns].tolist()
    else:
        typed = [Stored(name or None, name) for name in (names if top is None else grid.cells[top, columns])]
    return Body(
        names,
        typed,
        part,
        _changes(grid, top, rows, columns),
        sheet=grid.sheet,
        columns=(grid.left + columns).tolist(),
    )


def _changes(grid: Grid, top: int | None, rows: np.ndarray, columns: np.ndarray) -> list[str]:
    """Name the parts of a grid that are not in its table."""
    outside, used = np.ones(len(grid.lines), bool), grid.filled.any(axis=1)
    outside[rows if top is None else np.append(top, rows)] = False
    found = ["A header was added."] if top is None else []
    if len(lines := grid.lines[outside & used]):
        found.append(
            f"Left out {counted(len(lines), grid.noun)} of titles, units, footnotes or other tables: "
            f"{grid.noun if len(lines) == 1 else grid.noun + 's'} {listed(map(str, lines))}."
        )
    if empty := int((outside & ~used)[rows[0] : rows[-1]].sum()):
        found.append(f"Left out {counted(empty, 'empty ' + grid.noun)} inside the table.")
    if empty := columns[-1] - columns[0] + 1 - len(columns):
        found.append(f"Left out {counted(empty, 'empty column')} inside the table.")
    return found


def distinct_names(names: Sequence[str], notes: list[str]) -> list[str]:
    """Number the names that repeat, the first too, so that none is picked by accident."""
    names = [" ".join(name.split()) for name in names]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return names
    taken, numbers = set(names), dict.fromkeys(repeated, 0)
    for at, name in enumerate(names):
        while name in numbers and names[at] in taken:
            numbers[name] += 1
            names[at] = f"{name} [{numbers[name]}]"
        taken.add(names[at])
    notes.append(f"Repeated column names were numbered [1], [2] and so on: {quoted(repeated)}.")
    return names


def _note_skipped(grid: Grid, rows: np.ndarray, what: str, notes: list[str]) -> None:
    if len(rows):
        shown = [f"{grid.place(row)} {quote(' '.join(filter(None, grid.cells[row])))}" for row in rows[:3]]
        more = " and more" if len(rows) > 3 else ""
        notes.append(f"Skipped {counted(len(rows), grid.noun)} {what}: {', '.join(shown)}{more}.")


def _remarks(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Mark comment lines, and a rule or code fence at either end."""
    marked = np.zeros(len(rows), bool)
    worded = grid.kinds[:, 0] == Kind.TEXT
    if grid.sep != SPACES:
        worded &= ~(grid.kinds[:, 1:] >= Kind.WHOLE).any(axis=1)
    possible = np.flatnonzero(worded[rows])
    marked[possible] = [cell == "#" or cell.startswith("# ") for cell in grid.cells[rows[possible], 0]]
    for end in (0, -1) if len(rows) else ():
        marked[end] |= all(_RULE.fullmatch(cell) for cell in grid.cells[rows[end]] if cell)
    return marked


def _survey_headings(grid: Grid, top: int, rows: np.ndarray) -> int:
    """Count the rows that a survey tool puts below the names: the questions, and then their import codes."""
    coded = [
        at
        for at, row in enumerate(grid.cells[rows[:2]])
        if all(c.startswith('{"ImportId":') for c in row if c)
    ]
    if coded or len(rows) < 2 or (grid.kinds[rows[0]] >= Kind.WHOLE).any():
        return coded[-1] + 1 if coded else 0
    names, questions = (
        ["".join(cell.casefold().split()) for cell in grid.cells[row]] for row in (top, rows[0])
    )
    repeats = sum(bool(name) and name == question for name, question in zip(names, questions, strict=True))
    over_numbers = grid.cells[rows[0], (grid.kinds[rows[1:]] >= Kind.WHOLE).any(axis=0)]
    # A name has seldom five words, and seldom does a row of data repeat two names.
    sentences = {cell for cell in over_numbers if (cell.endswith("?") and " " in cell) or cell.count(" ") > 3}
    return int(len(over_numbers) > 0 and (repeats >= 2 or 2 * len(sentences) > len(over_numbers)))


def _note_side_by_side(
    grid: Grid, headings: np.ndarray, rows: np.ndarray, columns: np.ndarray, notes: list[str]
) -> None:
    """Each column is judged alone, so tables side by side mislead only through their labels and groups."""
    for at in np.flatnonzero(np.diff(columns) > 1)[:20] + 1:  # each gap costs a pass over the names
        left, right = columns[:at], columns[at:]
        repeated = bool((set(headings[left]) & set(headings[right])) - {""})
        uneven = grid.filled[rows[-1], left].any() != grid.filled[rows[-1], right].any()
        if len(left) > 1 and len(right) > 1 and (repeated or uneven):
            notes.append(
                f"There seem to be tables side by side, parted by the empty column {left[-1] + 2}. Each "
                "column is read by itself; take labels and groups from the same table as the measurements."
            )
            return


def _are_row_names(grid: Grid, rows: np.ndarray) -> bool:
    """R and pandas write the row numbers under no heading, in any order once a table is sorted or cut."""
    cells = scan(select(grid.cells, (rows, 0)), None, grid.kinds[rows, 0])
    if len(rows) < 2 or not cells.whole or cells.numbers < len(rows):
        return False
    numbers = pd.Index(cells.floats("."))
    return bool(numbers.min() >= 0 and (numbers.is_unique or len(set(cells.typed)) == len(numbers)))


def _holds_units(row: np.ndarray, below: np.ndarray) -> bool:
    """Tell whether a row has units, and nothing else, over the columns of numbers."""
    over_numbers = [cell for cell, value in zip(row, below, strict=True) if cell and is_number(value)]
    others = all(is_unit(cell) or kind_of(cell) is Kind.MISSING for cell in row)
    return others and any(map(is_unit, over_numbers))
