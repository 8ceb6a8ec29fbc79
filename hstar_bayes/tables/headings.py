"""Find the rows that can only be headings, each of which starts a block of the file."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.footer import is_marked, outline
from hstar_bayes.tables.grid import ROWS_COMPARED, Grid
from hstar_bayes.tables.header import is_label_heading
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.nondetects import limit_of
from hstar_bayes.tables.numerals import Kind, scan
from hstar_bayes.tables.plates import heads_plate

_MOST_TRIED = 1000  # rows of each sort, which bounds the time on a long file


@dataclass(frozen=True)
class Start:
    """The first row of a block, counted among the non-empty rows."""

    at: int
    certain: bool = False  # it is the header itself, as a plate's column numbers are
    doubtful: bool = False  # it may be a row of data with a word for its value


class Headings:
    """The non-empty rows of a grid, from any given header down, divided at the headings."""

    def __init__(self, grid: Grid, header: int | None, wanted: Sequence[Hashable], codes: Codes) -> None:
        self.grid, self.header, self.wanted, self.codes = grid, header, wanted, codes
        self.keys = {name_key(name) for name in wanted}
        counts = grid.filled.sum(axis=1)
        self.used = np.flatnonzero(counts)
        if not len(self.used):
            raise DataError("the input is empty")
        if header:
            self.used = self.used[grid.lines[self.used] >= min(header, int(grid.lines[-1]) + 1)]
            if not len(self.used) or grid.lines[self.used[0]] != header:
                raise DataError(
                    f"{option('header', header)} names a {grid.noun} that is empty or past the end"
                )
        self.counts = counts[self.used]
        self.numbered = grid.kinds.max(axis=1)[self.used] >= Kind.WHOLE
        self.after_gap = np.diff(self.used, prepend=-2) > 1
        self.starts = self._find_starts()

    def _candidates(self, set_off: np.ndarray) -> list[int]:
        """List the rows that are worth a close look: so many of each sort, since a long table has thousands.

        A row of words that is passed over is still refused as stray text.
        """
        first_rows = self.grid.kinds[self.used[:_MOST_TRIED]] >= Kind.WHOLE
        words = ~self.numbered & (self.counts >= min(2, self.counts.max()))
        sorts = (words, set_off, words & set_off, ~first_rows[:, 0] & (first_rows.sum(axis=1) > 1), [True])
        found = np.unique(np.concatenate([np.flatnonzero(sort)[:_MOST_TRIED] for sort in sorts]))
        return found[found < len(self.used) - 1].tolist()

    def _find_starts(self) -> list[Start]:
        set_off = self.after_gap | (2 * np.roll(self.counts, 1) <= self.counts)
        numbers_above: np.ndarray = np.cumsum(self.numbered) - self.numbered
        starts, headings = [Start(0, certain=bool(self.header))], set()
        for at in self._candidates(set_off):
            first, cells = starts[-1].at, tuple(self.grid.cells[self.used[at]])
            below_data = at > 0 and numbers_above[at] > numbers_above[first + starts[-1].certain]
            start = None
            if (self.numbered[at] and heads_plate(self.grid, self.used[at], self.used[at + 1 :])) or (
                below_data and cells in headings
            ):
                start = Start(at, certain=True)
            # Three rows of several cells just above a gap are a table too, if only of words.
            elif below_data or (self.after_gap[at] and np.count_nonzero(self.counts[first:at][-9:] > 1) > 2):
                start = self._heading(at, first, bool(set_off[at]))
            if start and at:
                starts.append(start)
            elif start and self.header is None:
                starts[0] = start
            heads = not below_data and self._heads_block(at, first)
            opens = not at and (self.header or is_label_heading(self.grid.first(self.used[at])))
            if start or heads or opens:
                headings.add(cells)
        return starts

    def _heads_block(self, at: int, first: int) -> bool:
        """Tell a header from "blank,Undetermined" just below one, which may well recur among the data."""
        if self.numbered[at] or (self.counts[first:at] >= self.counts[at]).any():
            return not self.numbered[at] and self.is_evident(at) and bool(self._words_over_numbers(at))
        return Kind.TEXT in self.grid.kinds[self.used[at]] and bool(self._words_over_numbers(at))

    def _beneath(self, at: int) -> np.ndarray:
        """The next rows of the grid, as far as a gap that does not come at once."""
        gaps = np.flatnonzero(self.after_gap[at + 3 : at + ROWS_COMPARED])
        return self.used[at + 1 : at + (3 + gaps[0] if len(gaps) else ROWS_COMPARED)]

    def _words_over_numbers(self, at: int) -> list[str]:
        """Return a row's words above columns of numbers, if it has words above most of them."""
        cells, kinds = self.grid.cells[self.used[at]], self.grid.kinds[self.used[at]]
        rows = self._beneath(at)
        under, kinds_under = self.grid.cells[rows], self.grid.kinds[rows]
        numbers = (kinds_under >= Kind.WHOLE).sum(axis=0)
        numeric = [
            column
            for column in np.flatnonzero(numbers)
            if numbers[column] >= len(set(under[kinds_under[:, column] == Kind.TEXT, column]))
            and (cells[column] or column > 0)
        ]
        words = [cells[column] for column in numeric if kinds[column] in (Kind.TEXT, Kind.NEAR)]
        values = any(map(self.codes.covers, words)) or all(limit_of(word) is not None for word in words)
        return [] if values or 2 * len(words) <= len(numeric) else words

    def _is_unlike_beneath(self, at: int) -> bool:
        """Tell a heading from "A5,Undetermined", which has a label like those of the rows beneath."""
        rows = self._beneath(at)[:5]  # a label's like is among its nearest neighbours
        cells = self.grid.cells[self.used[at]]
        under = self.grid.cells[rows[self.numbered[at + 1 :][: len(rows)]]]
        words = np.flatnonzero(self.grid.kinds[self.used[at]] == Kind.TEXT)[:ROWS_COMPARED]
        return not any(outline(cells[column]) in map(outline, under[:, column]) for column in words)

    def is_evident(self, at: int) -> bool:
        cells = self.grid.cells[self.used[at]]
        named = bool(self.keys) and not self.keys.isdisjoint(map(name_key, cells))
        return named or (is_label_heading(self.grid.first(self.used[at])) and self.counts[at] > 1)

    def _heads_with_numbers(self, at: int, first: int) -> bool:
        """Tell whether a row is a heading such as "Sample,260,280"."""
        cells, kinds = self.grid.cells[self.used[at]], self.grid.kinds[self.used[at]]
        if not (
            self.after_gap[at] and self.counts[at + 1] == self.counts[at] > 2 and is_label_heading(cells[0])
        ):
            return False
        numbers = scan(cells[kinds >= Kind.WHOLE]).rough_floats()
        others = self.grid.cells[np.append(self.used[first + 1 : at][-_MOST_TRIED:], self._beneath(at)), 0]
        return bool(len(numbers) > 1 and (np.diff(numbers) > 0).all() and cells[0] not in others)

    def _heading(self, at: int, first: int, set_off: bool) -> Start | None:
        """Tell whether a row below data starts another table."""
        if self.numbered[at]:
            return Start(at) if self._heads_with_numbers(at, first) else None
        cells, kinds = self.grid.cells[self.used[at]], self.grid.kinds[self.used[at]]
        wider = self.counts[at] > self.counts[first:at][:_MOST_TRIED].max()
        set_off = set_off or wider or is_label_heading(self.grid.first(self.used[at]))
        if not set_off and len(set(cells[self.grid.kinds[self.used[at - 1]] >= Kind.WHOLE]) - {""}) < 2:
            return None
        if cells[0].startswith("# ") or (self.counts[at] <= 2 and is_marked(self.grid.first(self.used[at]))):
            return None
        titled = self.counts[at - 1] == 1 < self.counts[at] and not self.numbered[at - 1]
        titled = titled and self.after_gap[max(at - 3, 1) : at].any()
        words = self._words_over_numbers(at)
        one_word_repeated = len(words) > 1 and len(set(words)) == 1
        if not words or one_word_repeated or not (titled or self._is_unlike_beneath(at)):
            return None
        rows, below = self.used[max(first, at - ROWS_COMPARED) : at], self._beneath(at)
        above, beneath = self.grid.kinds[rows], self.grid.kinds[below]
        lone = len(below) > 1 + (self.counts[first] > 1) and (self.grid.filled[below].sum(axis=1) == 1).all()
        lone = lone and Kind.PADDED not in beneath
        if (kinds == Kind.TEXT).sum() < (1 if lone or not cells[0] else 2):
            return None  # a label whose values are missing
        narrower = self.grid.filled[rows].any(axis=0).sum() - max(self.counts[at], beneath.any(axis=0).sum())
        mixed = (beneath == Kind.TEXT).any(axis=0) & (beneath >= Kind.WHOLE).any(axis=0)
        if self.counts[at] == 2 and narrower > 0 and mixed[1:].any() and len(below) < ROWS_COMPARED / 2:
            return None  # settings: a name and a value in each row, some of them words
        # Where the rows above have only numbers, those beneath have only words.
        above = above[(above >= Kind.WHOLE).any(axis=1)]
        turned = (above >= Kind.WHOLE).all(axis=0) & (beneath == Kind.TEXT).all(axis=0)
        sure = wider or narrower > 1 or titled or self.is_evident(at) or (set_off and len(words) > 1)
        sure = sure or (len(above) > 0 and len(below) > 2 and turned.any())
        return Start(at, doubtful=not sure) if sure or self.after_gap[at] or len(words) > 1 else None
