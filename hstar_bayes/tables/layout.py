"""Cut a grid into named columns, and account for every row that is left out."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.header import find_header
from hstar_bayes.tables.numerals import Kind, is_number, kind_of
from hstar_bayes.tables.roles import ROW_NAMES, is_unit
from hstar_bayes.tables.separator import SPACES
from hstar_bayes.tables.wording import counted, listed, option, quote

_UNSPLIT = re.compile(r"[;,|\t][+-]?\d")
_SIGNS = ("+", "-", "\u2212")
_RULE = re.compile(r"```|:?-{3,}:?|={3,}|_{3,}")


@dataclass(frozen=True, eq=False)
class Body:
    """The data rows of a grid under distinct column names."""

    names: list[str]
    grid: Grid


def cut(grid: Grid, header: int | None, wanted: Sequence[Hashable], notes: list[str]) -> Body:
    """Separate titles, header, data and remarks. `header` is a line number, 0 for none, or None to look."""
    filled = grid.cells != ""
    counts = filled.sum(axis=1)
    used = np.flatnonzero(counts)
    if not len(used):
        raise DataError("the input is empty")
    top, start = find_header(grid, used, wanted) if header is None else _given_header(grid, used, header)
    _note_skipped(grid, used[used < (start if top is None else top)], "above the table", notes)
    if top is None and header is None:
        notes.append(f"There is no header, so {grid.place(start)} is data. If not, give {option('header')}.")

    rows = used[used >= start]
    remarks = _remarks(grid, rows, counts, top)
    _note_skipped(grid, rows[remarks], "of remarks", notes)
    rows = rows[~remarks]
    if top is not None and (extra := _survey_headings(grid.cells[rows[:2]])):
        _note_skipped(grid, rows[:extra], "of survey headings", notes)
        rows = rows[extra:]
    if top is not None and len(rows) > 1 and _holds_units(grid.cells[rows[0]], grid.cells[rows[1]]):
        _note_skipped(grid, rows[:1], "of units", notes)
        rows = rows[1:]
    if not len(rows):
        raise DataError(
            f"there are no data below {grid.place(used[-1] if top is None else top)}, which was taken as the "
            f"header; give {option('header', 0)} if there is no header"
        )
    if grid.widths is not None:
        _check_widths(grid, grid.widths, filled, rows, top, notes)

    if top is None and header is None and grid.sep == SPACES:
        _check_no_loose_signs(grid, rows)

    headings = np.full(filled.shape[1], "", object) if top is None else grid.cells[top].copy()
    if top is not None and not headings[0] and _are_row_names(grid.cells[rows, 0]):
        headings[0] = ROW_NAMES
    columns = np.flatnonzero(filled[rows].any(axis=0) | (headings != ""))
    empty = start + np.flatnonzero(counts[start : rows[-1]] == 0)
    if len(empty):
        places = f"{counted(len(empty), 'empty ' + grid.noun)} ({listed(grid.lines[empty])})"
        if len(columns) == 1:
            rows = np.union1d(rows, empty)
            notes.append(f"Counted {places} as missing, because the table has one column.")
        else:
            notes.append(f"Skipped {places}.")

    if grid.empty_tail:
        notes.append(f"Skipped {counted(grid.empty_tail, 'empty line')} at the end.")

    cells, lines = grid.cells[np.ix_(rows, columns)], grid.lines[rows]
    stored = None if grid.stored is None else grid.stored[np.ix_(rows, columns)]
    if top is None and len(rows) == 1 and len(columns) > 2:
        notes.append("The only row was read as one column of values.")
        cells, lines, stored = cells.T, lines.repeat(len(columns)), None if stored is None else stored.T
    if top is None and cells.shape[1] == 1:
        names = ["value"]
    else:
        names = distinct_names([headings[at] or f"column {at + 1}" for at in columns], notes)
    return Body(names, Grid(cells, lines, grid.noun, sep=grid.sep, stored=stored))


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
    notes.append(
        f"Repeated column names were numbered [1], [2] and so on: {listed(list(map(quote, repeated)))}."
    )
    return names


def _given_header(grid: Grid, used: np.ndarray, line: int) -> tuple[int | None, int]:
    if line == 0:
        return None, int(used[0])
    rows = used[grid.lines[used] == line] if line <= int(grid.lines[-1]) else used[:0]
    if not len(rows):
        raise DataError(f"{option('header', line)} names a {grid.noun} that is empty or past the end")
    return int(rows[0]), int(rows[0]) + 1


def _note_skipped(grid: Grid, rows: np.ndarray, what: str, notes: list[str]) -> None:
    if len(rows):
        shown = [f"{grid.place(row)} {quote(' '.join(filter(None, grid.cells[row])))}" for row in rows[:3]]
        more = " and more" if len(rows) > 3 else ""
        notes.append(f"Skipped {counted(len(rows), grid.noun)} {what}: {', '.join(shown)}{more}.")


def _remarks(grid: Grid, rows: np.ndarray, counts: np.ndarray, top: int | None) -> np.ndarray:
    """Mark comment lines, and footnotes set off from the table by an empty row."""
    marked = np.zeros(len(rows), bool)
    first = grid.cells[rows, 0]
    # Strings that sort from "#" up to "$" start with "#", and the comparison is done in bulk.
    for at in np.flatnonzero((first >= "#") & (first < "$")):
        row = grid.cells[rows[at]]
        comment = first[at] == "#" or first[at].startswith("# ")
        marked[at] = comment and (grid.sep == SPACES or not any(map(is_number, row[1:])))
    for end in (0, -1) if len(rows) else ():
        marked[end] |= all(_RULE.fullmatch(cell) for cell in grid.cells[rows[end]] if cell)
    gaps = np.flatnonzero(np.diff(rows) > 1)
    if len(gaps) and counts[rows[0] if top is None else top] > 1:
        tail = rows[gaps[-1] + 1 :]
        labels = "\n".join(first[: gaps[-1] + 1])
        # Prose gives a footnote away only where the labels above are not written like that.
        prose = {mark: mark not in labels for mark in (" ", ": ")}
        if all(_is_footnote(grid.cells[row, 0], counts[row], prose) for row in tail):
            marked[gaps[-1] + 1 :] = True
    return marked


def _survey_headings(first: np.ndarray) -> int:
    """Count the rows that Qualtrics puts below the names: the questions, and then their import codes."""
    coded = [at for at, row in enumerate(first) if all(cell.startswith('{"ImportId":') for cell in row)]
    return coded[-1] + 1 if coded else 0


def _are_row_names(cells: np.ndarray) -> bool:
    """R and pandas write the row numbers under no heading, in any order once a table is sorted or cut."""
    return len(cells) > 1 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _check_no_loose_signs(grid: Grid, rows: np.ndarray) -> None:
    """Balances print the sign apart from the digits, where it would be lost as a column of its own."""
    first = grid.cells[rows[0]]
    for at in range(len(first) - 1):
        if first[at] in _SIGNS and is_number(first[at + 1]):
            signs = grid.cells[rows, at]
            if set(signs) <= set(_SIGNS) and len(negative := rows[signs != "+"]):
                raise DataError(
                    f"{grid.place(negative[0])} has a minus sign apart from the number after it; remove the "
                    f"spaces between them, or give {option('header', 0)} if the signs are a separate column"
                )


def _holds_units(row: np.ndarray, below: np.ndarray) -> bool:
    """Tell whether a row has units, and nothing else, over the columns of numbers."""
    over_numbers = [cell for cell, value in zip(row, below, strict=True) if cell and is_number(value)]
    others = all(is_unit(cell) or kind_of(cell) is Kind.MISSING for cell in row)
    return others and any(map(is_unit, over_numbers))


def _is_footnote(first: str, filled: int, prose: dict[str, bool]) -> bool:
    marks = (" ", ": ") if filled == 1 else (": ",)
    return any(prose[mark] and mark in first for mark in marks) and kind_of(first) is Kind.TEXT


def _check_widths(
    grid: Grid, widths: np.ndarray, filled: np.ndarray, rows: np.ndarray, top: int | None, notes: list[str]
) -> None:
    """Refuse lines whose cells cannot be matched with the columns, and tell of those that end early."""
    if top is None:
        expected, model = int(np.bincount(widths[rows]).argmax()), "most lines have"
    else:
        expected, model = int(widths[top]), f"the header on {grid.place(top)} has"
        if grid.sep == SPACES and grid.cells[top, 0] == "#" and (widths[rows] == expected - 1).all():
            expected -= 1
            grid.cells[top] = [*grid.cells[top, 1:], ""]
    short = rows[widths[rows] < expected]
    short = short[
        widths[short] < (expected if top is None else np.flatnonzero(grid.cells[top] != "")[-1] + 1)
    ]
    bad = rows[filled[rows, expected:].any(axis=1)]
    if len(bad):
        cause = "a decimal comma or thousands mark without quotes" if grid.sep == "," else "a stray separator"
        advice = f"look for {cause}, or give {option('sep')} or {option('header')}"
    elif len(short) and grid.sep == SPACES:
        bad, advice = short, "spaces do not show which is missing, so write NA in its place"
        if len(short) == len(rows):
            advice = "spaces part the columns, so put any name that has a space in quotation marks"
    else:
        ends = grid.cells[short, np.minimum(widths[short], filled.shape[1]) - 1]
        bad = short[np.array([bool(_UNSPLIT.search(end)) and not is_number(end) for end in ends], bool)]
        advice = "it seems to use another separator"
    if len(bad):
        raise DataError(
            f"{grid.place(bad[0])} has {counted(widths[bad[0]], 'cell')} where {model} {expected}; {advice}"
        )
    if len(short):
        notes.append(
            f"Fewer cells than columns on {counted(len(short), 'line')} ({listed(grid.lines[short])}): "
            "the last cells were counted as missing."
        )
