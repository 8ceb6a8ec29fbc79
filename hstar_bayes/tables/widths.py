"""Refuse the lines of a text file whose cells do not stand under their columns."""

import re

import numpy as np

from hstar_bayes._display import counted, listed
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.numerals import Kind, is_number, scan
from hstar_bayes.tables.roles import Role, role_of_cells
from hstar_bayes.tables.separator import SPACES
from hstar_bayes.tables.wording import quote

_UNSPLIT = re.compile(r"[;,|\t][+-]?\d")
_SIGNS = ("+", "-", "\u2212")
_SPARE = re.compile(
    r"(notes?|comments?|remarks?|flags?|bemerkung(en)?|kommentar|commentaires?)?", re.IGNORECASE
)
_DIGITS, _FRACTIONS = (Kind.WHOLE, Kind.PADDED), (Kind.POINT, Kind.POINT_OR_GROUP)


def check_widths(
    grid: Grid, widths: np.ndarray, rows: np.ndarray, top: int | None, least: int, notes: list[str]
) -> None:
    """Refuse lines whose cells cannot be matched with the columns, and tell of those that end early."""
    if top is None:
        expected, model = int(np.bincount(widths[rows]).argmax()), "most lines have"
    else:
        expected, model = max(least, int(widths[top])), f"the header on {grid.place(top)} has"
        if grid.sep == SPACES and grid.cells[top, 0] == "#" and (widths[rows] == expected - 1).all():
            expected -= 1
            assert isinstance(grid.cells, np.ndarray)  # cells parted by spaces are never `Spans`
            grid.cells[top] = [*grid.cells[top, 1:], ""]
    named = expected if top is None else np.flatnonzero(grid.cells[top] != "")[-1] + 1
    short = rows[widths[rows] < min(expected, named)]
    bad = rows[grid.filled[rows, expected:].any(axis=1)]
    if len(bad):
        cause = "a decimal comma or thousands mark without quotes" if grid.sep == "," else "a stray separator"
        advice = f"look for {cause}, or give {option('sep')} or {option('header')}"
    elif len(short) and grid.sep == SPACES:
        bad, advice = short, "spaces do not show which is missing, so write NA in its place"
        if len(short) == len(rows):
            advice = "spaces part the columns, so put any name that has a space in quotation marks"
    else:
        ends = grid.cells[short, np.minimum(widths[short], grid.cells.shape[1]) - 1]
        bad = short[np.array([bool(_UNSPLIT.search(end)) and not is_number(end) for end in ends], bool)]
        advice = "it seems to use another separator"
    if len(bad):
        raise DataError(
            f"{grid.place(bad[0])} has {counted(widths[bad[0]], 'cell')} where {model} {expected}; {advice}"
        )
    if len(short):
        lines = f"{counted(len(short), 'line')} ({listed(map(str, grid.lines[short]))})"
        notes.append(f"Fewer cells than columns on {lines}: the last cells were counted as missing.")


def check_no_loose_signs(grid: Grid, rows: np.ndarray) -> None:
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


def check_no_split_numbers(grid: Grid, top: int, rows: np.ndarray, notes: list[str]) -> None:
    """Catch 9,8 without quotes where a spare last column takes up the extra cell."""
    last = grid.cells.shape[1] - 1
    while last and not grid.filled[:, last][rows].any():
        last -= 1
    spilled = grid.kinds[:, last][rows] >= Kind.WHOLE
    spare = _SPARE.fullmatch(grid.cells[top, last]) is not None
    if not spilled.any() or not (spare or 2 * spilled.sum() <= len(rows)):
        return
    suspects, others = rows[spilled], rows[~spilled]
    for at in range(last - 1, -1, -1):
        whole, after = (np.isin(grid.kinds[suspects, column], _DIGITS).all() for column in (at, at + 1))
        if not (whole and after and all(map(str.isdecimal, grid.cells[suspects, at + 1]))):
            continue
        name, usual = grid.cells[top, at], grid.kinds[others, at]
        fractions, numbers = np.isin(usual, _FRACTIONS).sum(), (usual >= Kind.WHOLE).sum()
        if spare and not fractions:
            # With no decimal point to compare with, only a spare column of bare digits gives them away.
            pointless = at == last - 1 and not np.isin(grid.kinds[rows], _FRACTIONS).any()
            if not pointless or role_of_cells(name, scan(grid.cells[rows, at])) is not Role.MEASUREMENT:
                continue
        # Whole numbers must be the exception there; less so if the last column is named as a spare one.
        elif fractions < max(2, (0.5 if spare else 0.8) * numbers):
            continue
        found = (
            f"on {grid.place(suspects[0])}, {quote(','.join(grid.cells[suspects[0], at : at + 2]))} "
            f"looks like one number in column {quote(name)} that was split at its comma. "
            "If so, write it without the comma, or save the file with semicolons"
        )
        worded = (grid.kinds[others, last] == Kind.TEXT).sum() >= len(suspects)
        longer = (
            grid.widths is not None
            and len(others)
            and grid.widths[suspects].min() > grid.widths[np.append(top, others)].max()
        )
        if spare or worded or longer:
            raise DataError(f"{found}; if these are two cells, give {option('sep', ',')}")
        if fractions == numbers:
            notes.append(f"Check the file: {found}.")
        return
