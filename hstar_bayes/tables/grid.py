"""The cells of a text file or a sheet, before any has been given a meaning."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of stripped strings, with where each row stands in the file."""

    cells: np.ndarray
    lines: np.ndarray  # counted from 1, as an editor or a spreadsheet shows them
    noun: str  # "line" or "row"
    widths: np.ndarray | None = None  # text files: how many cells each line really had
    sep: str | None = None
    stored: np.ndarray | None = None  # sheets: the cells held as numbers
    empty_tail: int = 0  # text files: the empty lines after the last row

    def place(self, row: int) -> str:
        """Say where a row stands, as in 'line 17'."""
        return f"{self.noun} {self.lines[row]}"
