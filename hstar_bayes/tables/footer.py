"""Find where a table ends, above footnotes, settings and the title of the next table."""

import re

import numpy as np

from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.numerals import Kind, kind_of
from hstar_bayes.tables.roles import names_summary

_MARKED = re.compile(r"(\* |~[A-Za-z]|##|//).*|\[[^\]]+\]|.*(: .*| = .*|[:=])", re.DOTALL)
_MOST_ABOVE = 1000  # rows, which show all the sorts of label that a table has
_LONGEST_FOOTER, _MOST_PARAGRAPHS = 1000, 30  # rows and gaps; each gap costs a comparison with the data


def is_marked(cell: str) -> bool:
    """Tell whether a cell is written as a setting or a section's name: "Gain: 80", "[Results]"."""
    return bool(_MARKED.fullmatch(cell[:200])) and kind_of(cell) is Kind.TEXT  # cut, to be quick on prose


def outline(cell: str) -> str:
    """Reduce a label to what it shares with its neighbours: A1 and B12, rat 1 and rat 12."""
    return re.sub(r"\d+", "0", re.sub(r"^[A-Z](?=\d)", "A", cell[:100]))  # labels are far shorter


def table_end(grid: Grid, top: int | None, rows: np.ndarray, codes: Codes, followed: bool) -> int:
    """Count the `rows` that belong to the table. It is `followed` if another heading comes next."""
    end, first = len(rows), max(len(rows) - _LONGEST_FOOTER, 0)
    gaps = (first + 1 + np.flatnonzero(np.diff(rows[first:]) > 1))[-_MOST_PARAGRAPHS:]
    for at, gap in enumerate(gaps.tolist()):
        body = _RowsAbove(grid, top, rows[:gap], codes, followed)
        if all(map(body.ends_above, np.split(rows, gaps[at:])[:0:-1])):
            end = gap
            break
    worded = end
    while worded > max(1, end - _MOST_PARAGRAPHS) and grid.kinds[rows[worded - 1]].max() < Kind.WHOLE:
        worded -= 1
    for at in range(worded, end):
        if all(map(_RowsAbove(grid, top, rows[:at], codes, followed).ends_at, rows[at:end])):
            return at
    return end


class _RowsAbove:
    """What the rows of a table are like, to compare the rows below them with."""

    def __init__(self, grid: Grid, top: int | None, rows: np.ndarray, codes: Codes, followed: bool) -> None:
        self.grid, self.codes, self.followed = grid, codes, followed
        self.rows = rows = rows[:_MOST_ABOVE]
        filled = grid.filled[rows if top is None else np.append(top, rows)].any(axis=0)
        self.width, self.left = int(filled.sum()), int(filled.argmax())
        kinds = grid.kinds[rows]
        # A column of readings may be nine parts in ten a word such as Undetermined.
        self.numeric = (kinds >= Kind.WHOLE).sum(axis=0) > 0.1 * (kinds == Kind.TEXT).sum(axis=0)
        self.numeric[self.left] &= self.numeric.sum() == 1  # beside other numbers, these may be labels
        self.wordless = ~(kinds == Kind.TEXT).any(axis=0)
        self.labels = grid.cells[rows, self.left]

    def ends_at(self, row: int) -> bool:
        """Tell whether a row directly below the data is a remark or a title."""
        if self.width == 1 or self._has_data(row):
            return False
        return self._is_marked(row) or (
            self.followed and self.grid.filled[row].sum() <= 2 and self._is_unlike(row)
        )

    def ends_above(self, rows: np.ndarray) -> bool:
        """Tell whether rows set off by a gap are all something other than data."""
        grid = self.grid
        if any(names_summary(self.grid.first(row)) and (grid.kinds[row] >= Kind.WHOLE).any() for row in rows):
            return False
        rows = rows[[not self._is_marked(row) for row in rows]]
        if self.width == 1 or not len(rows):
            return not len(rows) or (self.followed and not any(map(self._has_data, rows)))
        data = sum(map(self._has_data, rows))
        over_numbers = grid.cells[rows][
            (grid.kinds[rows] == Kind.TEXT) & self.numeric & (np.arange(len(self.numeric)) != self.left)
        ]
        # One word where numbers belong is a stray cell. Settings have several, and few numbers.
        if (data or len(over_numbers)) and (len(set(over_numbers)) < 2 or 2 * data > len(rows)):
            return self.followed and not data
        pairs = len(rows) > 1 and self.width > 2
        return all(self._is_unlike(row, pairs and grid.filled[row].sum() == 2) for row in rows)

    def _is_marked(self, row: int) -> bool:
        if ":" not in self.grid.first(row) and self.grid.sep != " " and self._has_data(row):
            return False  # a label such as "pH = 7" or "[blank]"
        return is_marked(self.grid.first(row)) and not any(
            map(is_marked, self.grid.cells[self.rows, self.grid.filled[row].argmax()])
        )

    def _has_data(self, row: int) -> bool:
        if (self.grid.kinds[row, self.wordless] >= Kind.WHOLE).any():
            return True
        kinds, cells = self.grid.kinds[row, self.numeric], self.grid.cells[row, self.numeric]
        return any(
            cell and (kind != Kind.TEXT or self.codes.covers(cell))
            for cell, kind in zip(cells, kinds, strict=True)
        )

    def _is_unlike(self, row: int, paired: bool = False) -> bool:
        """Tell whether a row starts with something other than a label, and shares nothing with the data."""
        key, columns = self.grid.first(row), np.flatnonzero(self.grid.filled[row])
        if kind_of(key) is not Kind.TEXT or (len(columns) > 2 and not self.followed):
            return False
        for column in columns:
            above = map(outline, self.grid.cells[self.rows, column])
            if self.grid.kinds[row, column] == Kind.TEXT and outline(self.grid.cells[row, column]) in above:
                return False
        prose = " " in key and not any(" " in label for label in self.labels)
        coded = all(re.search(r"\d", label) for label in self.labels if label) and not re.search(r"\d", key)
        return (
            self.followed or paired or (columns[0] == self.left and (prose or (coded and len(columns) == 2)))
        )
