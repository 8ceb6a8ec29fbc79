"""The cells of a text file or a sheet, before any has been given a meaning."""

from dataclasses import dataclass, replace

import numpy as np

from hstar_bayes.tables.numerals import Cells, scan
from hstar_bayes.tables.spans import Spans, select

NUMBER = ord("n")  # the type of a cell that a sheet holds as a number
ROWS_COMPARED = 30  # enough to show what a column holds, and few enough to look at under every heading


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of stripped strings, with what each holds and where each row stands in the file."""

    cells: np.ndarray | Spans
    kinds: np.ndarray
    filled: np.ndarray
    lines: np.ndarray  # counted from 1, as an editor or a spreadsheet shows them
    noun: str  # "line" or "row"
    widths: np.ndarray | None = None  # text files: how many cells each line really had
    sep: str | None = None
    types: np.ndarray | None = None  # sheets: NUMBER or anything else
    stored: np.ndarray | None = None  # sheets that are read to be written back: `Stored` cells
    empty_tail: int = 0  # text files: the empty lines after the last row
    sheet: str | None = None
    left: int = 0  # sheets: the empty columns before the first

    def place(self, row: int) -> str:
        """Say where a row stands, as in 'line 17'."""
        return f"{self.noun} {self.lines[row]}"

    def first(self, row: int) -> str:
        """A row's first cell that is not empty."""
        return self.cells[row, self.filled[row].argmax()]

    def column(self, at: int) -> Cells:
        """One column's cells."""
        stored = None if self.types is None else self.types[:, at] == NUMBER
        return scan(select(self.cells, (..., at)), stored, self.kinds[:, at])

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Grid":
        """Cut out the ascending `rows` and `columns`."""
        whole = rows[-1] - rows[0] == len(rows) - 1 and len(columns) == self.cells.shape[1]
        at = slice(rows[0], rows[-1] + 1) if whole else np.ix_(rows, columns)
        types, stored = (None if layer is None else layer[at] for layer in (self.types, self.stored))
        layers = select(self.cells, at), self.kinds[at], self.filled[at]
        return Grid(*layers, self.lines[rows], self.noun, sep=self.sep, types=types, stored=stored)

    def turned(self) -> "Grid":
        """Make a column of the only row."""
        return replace(
            self,
            cells=self.cells[:].T,
            kinds=self.kinds.T,
            filled=self.filled.T,
            lines=self.lines.repeat(self.kinds.size),
            types=None if self.types is None else self.types.T,
            stored=None if self.stored is None else self.stored.T,
        )
