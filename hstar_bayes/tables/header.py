"""Find the row that names the columns, below any titles."""

from collections.abc import Hashable, Sequence

import numpy as np

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.numerals import Kind, scan, stands_far_off
from hstar_bayes.tables.roles import is_unit, names_identifier

_ROWS_SEARCHED, _CELLS_SEARCHED = 400, 200_000  # past a long preamble, yet quick on a wide table
_MOST_SETTINGS = 30  # rows that look like data; a header below more of them starts another table


def find_header(grid: Grid, used: np.ndarray, wanted: Sequence[Hashable]) -> tuple[int | None, int]:
    """Return the header's row, or None, and the first row of data. `used` lists the non-empty rows."""
    top = _Top(grid, used[: min(_ROWS_SEARCHED, _CELLS_SEARCHED // grid.cells.shape[1])], wanted)
    header = top.header()
    if header is None:
        return None, int(top.rows[top.first_data_row()])
    return int(top.rows[header]), int(top.rows[header]) + 1


def is_label_heading(cell: str) -> bool:
    """Tell "Sample", which heads a column of labels, from the label "Sample 1"."""
    return names_identifier(cell) and not any(map(str.isdigit, cell))


class _Top:
    """The first rows of a grid, without the empty ones."""

    def __init__(self, grid: Grid, rows: np.ndarray, wanted: Sequence[Hashable]) -> None:
        self.grid, self.rows = grid, rows
        self.wanted = {name_key(name) for name in wanted}
        self.cells = grid.cells[rows]
        self.filled = grid.filled[rows]
        self.counts = self.filled.sum(axis=1)
        kinds = scan(self.cells.ravel(), None, grid.kinds[rows].ravel()).kinds.reshape(self.cells.shape)
        for row, cells in zip(kinds, self.cells, strict=True):
            # Among words, and above every number, "inf" is short for inflation or infants.
            if not all(map(str.isalpha, cells[row >= Kind.WHOLE])):
                break
            if (row == Kind.TEXT).any():
                row[row >= Kind.WHOLE] = Kind.TEXT
        self.text, self.values = kinds == Kind.TEXT, kinds >= Kind.NEAR
        self.numbers = kinds >= Kind.WHOLE
        body = slice(len(rows) // 2, None)
        self.numeric = self.values[body].sum(axis=0) > self.text[body].sum(axis=0)
        self.numeric |= self.values.sum(axis=0) >= np.maximum(self.text.sum(axis=0), 1)
        # How many cells a row of data fills; rows whose values are missing say little about that.
        complete = self.counts[self.values.sum(axis=1) >= max(1, self.values[body].sum(axis=1).max())]
        self.width = int(np.ceil(np.median(self.counts[body])))
        if len(complete):
            self.width = max(self.width, min(2, int(np.median(complete))))

    def header(self) -> int | None:
        if not self.numeric.any():
            return int(np.argmax(self.counts >= self.width))
        start = next((at for at in range(len(self.rows)) if self._is_data(at)), len(self.rows))
        candidates = [at for at in range(start) if self._could_name(at)]
        if not any(map(self._is_evident, candidates)) and (below := self._below_settings(start)) is not None:
            return below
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
        marked = first.endswith((":", "=")) or first.startswith(("# ", "//", "```")) or ": " in first
        return marked and not self.numbers[at, self.filled[at].argmax()]

    def _has_values(self, at: int) -> bool:
        """Beside a word, a cell such as 24h is a name rather than a value."""
        found = self.numbers if self.text[at, self.numeric].any() else self.values
        return bool(found[at, self.numeric].any())

    def _is_data(self, at: int) -> bool:
        if not self._has_values(at) or self._is_remark(at):
            return False
        # A setting such as "Temperature,21.5" may stand above the header.
        setting = self.text[at, 0] and (self.numeric[0] or self.counts[at] <= 2 < self.width)
        return not (setting or (self.counts[at] == 1 < self.width and not self.numbers[at].any()))

    def _could_name(self, at: int) -> bool:
        if self._has_values(at) or not self.text[at].any():
            return False
        if self.counts[at] == 1 and self._is_remark(at) and self.width > 1:
            return False
        # In "Ann,NA" the value is missing, which does not make the row a header.
        over_numbers = self.filled[at] & self.numeric
        if over_numbers.any() and not self.text[at, over_numbers].any() and not self._is_evident(at):
            return False
        return bool(self.counts[at] >= min(2, self.width) or not self.filled[at, 0])

    def _is_wanted(self, at: int) -> bool:
        return bool(self.wanted) and not self.wanted.isdisjoint(map(name_key, self.cells[at]))

    def _is_evident(self, at: int) -> bool:
        return self._is_wanted(at) or self._is_label_heading(at)

    def _below_settings(self, start: int) -> int | None:
        """Find an evident header below lines such as "Temperature,21.5", which look like data."""
        for at in range(start, min(len(self.rows) - 1, _MOST_SETTINGS)):
            if self._could_name(at) and self._is_evident(at):
                return at
            if self._is_evident(at) or not (self.text[at, 0] or self.counts[at] == 1 < self.width):
                break
        return None

    def _rank(self, at: int) -> tuple[bool, bool, int]:
        return self._is_wanted(at), not self._is_remark(at), int(self.counts[at])

    def _is_title(self, at: int, below: int) -> bool:
        """Tell whether a row of text is a title, not a header followed by a row with stray text."""
        if self._is_remark(at):
            return True
        if self.width > 1 and self._is_label_heading(at) != self._is_label_heading(below):
            return self._is_label_heading(below)
        if (np.diff(self.rows[at : below + 1]) > 1).any():
            return True
        phrase = " " in self._first(at) and "(" not in self._first(at)
        return self.width == 1 and phrase and not self._is_wanted(at) and not is_unit(self._first(below))

    def _is_label_heading(self, at: int) -> bool:
        return is_label_heading(self._first(at))

    def _names_with_numbers(self, at: int, other_candidate: bool) -> bool:
        if self.counts[at] < self.width - (not self.filled[at, 0]) or self._is_remark(at):
            return False
        if self._is_wanted(at) and not other_candidate:
            return True
        # This is how pandas heads the index and the columns of a table without names.
        if len(names := self.cells[at].tolist()) > 1 and names == ["", *map(str, range(len(names) - 1))]:
            return True
        if self._is_label_heading(at) and not (self.cells[at + 1 :, 0] == self._first(at)).any():
            return True
        if other_candidate:
            return False
        worded = self.text[at, self.numeric].any()
        if worded or self._is_a_series(at) or self._stands_apart(at) or self._rises_far_off(at):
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
        rising = (np.diff(numbers) > 0).all()
        return bool(
            rising and (_are_years(numbers) or (len(numbers) > 2 and numbers[-1] == len(numbers) - 1))
        )

    def _stands_apart(self, at: int) -> bool:
        """Tell whether whole numbers, such as doses or wavelengths, top columns of fractions unlike them."""
        tops = []
        for column in np.flatnonzero(self.numbers[at]):
            below = scan(self.cells[at + 1 :, column])
            top = self.cells[at, column]
            if not top.isdecimal():
                return False
            values = below.rough_floats()
            values = values[np.isfinite(values)]
            # Among mostly whole values, a whole number on top is nothing odd.
            if not len(values) or np.mean(values != np.floor(values)) < 0.5:
                return False
            if values.min() <= float(top) <= values.max():
                return False
            tops.append(float(top))
        # One such number is more likely the outlier, unless it is a year or the name that pandas gives.
        return len(tops) > 1 or (len(tops) == 1 and (tops[0] == 0 or _are_years(np.array(tops))))

    def _rises_far_off(self, at: int) -> bool:
        """Tell whether a row rises as doses, days or wells do, far from the values in several columns."""
        tops = scan(self.cells[at, self.numbers[at]]).rough_floats()
        # Fewer than four values below have too little spread to be far from.
        if len(tops) < 2 or len(self.rows) - at < 5 or not (tops[1:] > tops[:-1]).all():
            return False
        below = (scan(column).rough_floats() for column in self.cells[at + 1 :, self.numbers[at]].T)
        return sum(map(stands_far_off, tops.tolist(), below)) >= max(2, len(tops) / 2)


def _are_years(numbers: np.ndarray) -> bool:
    return bool(numbers.min() >= 1900 and numbers.max() <= 2100)
