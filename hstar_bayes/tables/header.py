"""Find the row that names the columns, below any titles."""

from collections.abc import Hashable, Sequence

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.numerals import Kind, scan
from hstar_bayes.tables.roles import names_identifier
from hstar_bayes.tables.wording import option

_ROWS_SEARCHED, _CELLS_SEARCHED = 400, 200_000


def find_header(grid: Grid, used: np.ndarray, wanted: Sequence[Hashable]) -> tuple[int | None, int]:
    """Return the header's row, or None, and the first row of data. `used` lists the non-empty rows."""
    top = _Top(grid, used[: min(_ROWS_SEARCHED, _CELLS_SEARCHED // grid.cells.shape[1])], wanted)
    header = top.header()
    if header is None:
        return None, int(top.rows[top.first_data_row()])
    return int(top.rows[header]), int(top.rows[header]) + 1


class _Top:
    """The first rows of a grid, without the empty ones."""

    def __init__(self, grid: Grid, rows: np.ndarray, wanted: Sequence[Hashable]) -> None:
        self.grid, self.rows = grid, rows
        self.wanted = {name_key(name) for name in wanted}
        self.cells = grid.cells[rows]
        self.filled = self.cells != ""
        self.counts = self.filled.sum(axis=1)
        kinds = scan(self.cells.ravel()).kinds.reshape(self.cells.shape)
        self.text, self.values = kinds == Kind.TEXT, kinds >= Kind.NEAR
        self.numbers = kinds >= Kind.WHOLE
        body = slice(len(rows) // 2, None)
        self.numeric = self.values[body].sum(axis=0) > self.text[body].sum(axis=0)
        self.numeric |= self.values.sum(axis=0) > self.text.sum(axis=0)
        self.width = int(np.ceil(np.median(self.counts[body])))

    def header(self) -> int | None:
        if not self.numeric.any():
            return int(np.argmax(self.counts >= self.width))
        start = next((at for at in range(len(self.rows)) if self._is_data(at)), len(self.rows))
        candidates = [at for at in range(start) if self._could_name(at)]
        if start < len(self.rows) and all(self.counts[at] < self.counts[start] for at in candidates):
            # Names such as 2019 or 24h make a header look like data.
            for at in (start - 1, start):
                if at >= 0 and at not in candidates and self._names_with_numbers(at, bool(candidates)):
                    return at
        if not candidates:
            return None
        best = candidates[0]
        for at in candidates[1:]:
            if self._rank(at) > self._rank(best) or (
                self._rank(at) == self._rank(best) and self._is_title(best, at)
            ):
                best = at
        return best

    def first_data_row(self) -> int:
        """Where the data start when there is no header."""
        for at in range(len(self.rows)):
            if not self._is_remark(at) and not (self.counts[at] == 1 and self.text[at].any()):
                return at
        return 0

    def _first(self, at: int) -> str:
        return self.cells[at, self.filled[at].argmax()]

    def _is_remark(self, at: int) -> bool:
        first = self._first(at)
        marked = first.endswith((":", "=")) or first.startswith(("# ", "//")) or ": " in first
        return marked and not self.numbers[at, self.filled[at].argmax()]

    def _is_data(self, at: int) -> bool:
        if not self.values[at, self.numeric].any() or self._is_remark(at):
            return False
        # A setting such as "Temperature,21.5" may stand above the header.
        setting = self.text[at, 0] and (self.numeric[0] or self.counts[at] <= 2 < self.width)
        return not (setting or (self.counts[at] == 1 < self.width and not self.numbers[at].any()))

    def _could_name(self, at: int) -> bool:
        if self.values[at, self.numeric].any():
            return False
        if self.counts[at] == 1 and self._is_remark(at) and self.width > 1:
            return False
        if not self.text[at].any():
            return False
        return bool(self.counts[at] >= min(2, self.width) or not self.filled[at, 0])

    def _is_wanted(self, at: int) -> bool:
        return bool(self.wanted) and not self.wanted.isdisjoint(map(name_key, self.cells[at]))

    def _rank(self, at: int) -> tuple[bool, bool, int]:
        return self._is_wanted(at), not self._is_remark(at), int(self.counts[at])

    def _is_title(self, at: int, below: int) -> bool:
        """Tell whether a row of text is a title, not a header followed by a row with stray text."""
        if (np.diff(self.rows[at : below + 1]) > 1).any() or self._is_remark(at):
            return True
        if self.width == 1:
            return " " in self._first(at) and "(" not in self._first(at) and not self._is_wanted(at)
        return self._is_label_heading(below) and not self._is_label_heading(at)

    def _is_label_heading(self, at: int) -> bool:
        first = self._first(at)
        return names_identifier(first) and not any(map(str.isdigit, first))

    def _names_with_numbers(self, at: int, other_candidate: bool) -> bool:
        if self.counts[at] < max(2, self.width - 1) or self._is_remark(at):
            return False
        if self._is_wanted(at) and not other_candidate:
            return True
        if self._is_label_heading(at) and not (self.cells[at + 1 :, 0] == self._first(at)).any():
            return True
        if other_candidate:
            return False
        if self.text[at, self.numeric].any() or self._is_a_series(at):
            line = int(self.grid.lines[self.rows[at]])
            raise DataError(
                f"{self.grid.place(self.rows[at])} may hold the column names or data; give "
                f"{option('header', line)} if they are names, or {option('header', 0)} if there is no header"
            )
        return False

    def _is_a_series(self, at: int) -> bool:
        """Tell whether a row runs like 2019, 2020 or 0, 1, 2, as the headings of repeated measures do."""
        cells = self.cells[at, self.values[at]]
        if len(cells) and not self.numbers[at].any():
            return len(cells) > 1
        if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return False
        numbers = np.array([int(cell) for cell in cells])
        steps = np.diff(numbers)
        if (steps <= 0).any():
            return False
        years = numbers[0] >= 1900 and numbers[-1] <= 2100
        fractions_below = not all(cell.isdecimal() for cell in self.cells[-1, self.values[at]] if cell)
        return bool(
            years or (numbers[0] <= 1 and (steps == 1).all()) or (fractions_below and self.text[at, 0])
        )
