"""Recognise a microplate: column numbers above rows A, B, C, which would otherwise pass for data."""

from collections.abc import Hashable, Sequence
from itertools import takewhile
from string import ascii_uppercase

import numpy as np

from hstar_bayes._spelling import either, option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import ROWS_COMPARED, Grid
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.numerals import Kind, scan
from hstar_bayes.tables.wording import quoted

_NARROWEST, _USUAL_WIDTH = 6, 12  # the columns of plates with 24 and 96 wells


def heads_plate(grid: Grid, row: int, beneath: np.ndarray) -> bool:
    """Tell whether a row numbers the columns of the rows `beneath`."""
    columns, beneath = np.flatnonzero(grid.kinds[row] >= Kind.WHOLE), beneath[:ROWS_COMPARED]
    if len(columns) < 2 or not columns[0]:
        return False
    cells = [cell.replace(",", ".") for cell in grid.cells[row, columns]]
    try:
        numbers = np.array(list(map(float, cells)))
    except ValueError:
        return False
    if not ((numbers >= 0) & (numbers < 1000)).all() or (numbers % 1).any():  # larger ones are years or IDs
        return False
    restarts = (numbers[1:] == 1) & (numbers[:-1] >= _NARROWEST)  # plates side by side
    steps = np.diff(numbers)
    if not ((steps == 1) | (steps == np.diff(columns)) | restarts).all():
        return False
    left = columns[0] - 1
    if left and numbers[0] == 2 and (grid.kinds[beneath[:2], left] >= Kind.WHOLE).all():
        left -= 1  # the first number is lost
    corner = grid.cells[row, left]
    letters = "".join(takewhile(lambda cell: len(cell) < 2, dict.fromkeys(grid.cells[beneath, left]))).upper()
    lettered = (
        len(letters) > 1 and letters[:3] in ascii_uppercase and not (len(corner) == 1 and corner.isalpha())
    )
    if lettered and (not corner or len(numbers) >= _USUAL_WIDTH):
        return True
    # Ranks and ratings can run 1, 2, 3 too, but the rows beneath then stay in that range, or 0 to 10.
    values = scan(grid.cells[beneath[:2]][:, columns].ravel()).rough_floats()
    values = values[np.isfinite(values)]
    readings = 2 * np.isin(values, np.arange(max(numbers.max(), 10) + 1)).sum() < len(values)
    if lettered:
        return bool(readings and len(numbers) >= (3 if numbers[0] == 1 else _NARROWEST))
    inside_table = (
        row > 0
        and grid.filled[row - 1, columns].all()
        and grid.filled[row - 1].sum() <= grid.filled[row].sum()
    )
    return bool(readings and numbers[0] == 1 and numbers.max() >= _NARROWEST and not inside_table)


def plate_width(grid: Grid, top: int, rows: np.ndarray, wanted: Sequence[Hashable]) -> int:
    """Count a plate's columns, with the unnamed one on its right that names the reading. 0 if it is none.

    Several readings of each well are several tables, and are refused unless that column is `wanted`.
    """
    if not heads_plate(grid, top, rows):
        return 0
    numbered = np.flatnonzero(grid.kinds[top] >= Kind.WHOLE)
    tag = int(numbered[-1]) + 1
    tagged = tag < grid.cells.shape[1] and grid.filled[rows, tag].all()
    readings = dict.fromkeys(grid.cells[rows, tag] if tagged else ())
    letters = set(grid.cells[rows, numbered[0] - 1]) - {""}
    if len(readings) * len(letters) != len(rows):
        _check_one_reading(grid, top, rows, numbered, wanted)
        return tag
    name = grid.cells[top, tag] or f"column {tag + 1}"
    if len(readings) > 1 and name_key(name) not in map(name_key, wanted):
        raise _pooled(grid, top, len(readings), list(readings), name)
    return tag + 1


def _check_one_reading(
    grid: Grid, top: int, rows: np.ndarray, numbered: np.ndarray, wanted: Sequence[Hashable]
) -> None:
    """Refuse a plate whose letters each head several rows, unless a `wanted` column tells those apart."""
    others = [at for at in range(grid.cells.shape[1]) if at not in numbered]
    for left in range(numbered[0]):
        cells = grid.cells[rows, left].tolist()
        letters = [cell for cell in dict.fromkeys(cells) if cell]
        # Under a heading, and beside few columns, the letters may as well be groups of an ordinary table.
        lettered = len(letters) > 1 and "".join(letters).upper() in ascii_uppercase
        if not lettered or (grid.cells[top, left] and len(numbered) < _USUAL_WIDTH):
            continue
        each = cells.index(letters[1])
        if each < 2 or cells[::each] != letters:
            continue
        names = {grid.cells[top, at] or f"column {at + 1}": grid.cells[rows, at].tolist() for at in others}
        tags = [n for n, tag in names.items() if len(set(tag)) == each and tag[each:] == tag[:-each]]
        if not set(map(name_key, tags)) & set(map(name_key, wanted)):
            raise _pooled(grid, top, each, names[tags[0]][:each] if tags else [], next(iter(tags), None))


def _pooled(grid: Grid, top: int, count: int, readings: list[str], name: str | None) -> DataError:
    found = f"the plate under {grid.place(top)} has {count} readings of each well, on alternate {grid.noun}s"
    if name is None:
        return DataError(
            f"{found}. Save each reading as a plate of its own, or add a column on the right that names "
            f"the readings and give it with {option('by')}"
        )
    also = either(f", and give {option('text', name)} to read_table too", "")
    return DataError(f"{found}: {quoted(readings)}. Keep them apart with {option('by', name)}{also}")
