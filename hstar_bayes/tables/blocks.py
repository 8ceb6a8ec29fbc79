"""Find the tables of a file, and choose one. Tables are never merged.

A table ends where a row stands that can only be a heading. What lies between two such rows is a block:
a table, or the settings that an instrument prints around one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.tables.footer import is_marked, outline, table_end
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.header import find_header, is_label_heading
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.numerals import Kind
from hstar_bayes.tables.plates import heads_plate
from hstar_bayes.tables.wording import counted, listed, option, quote

_ROWS_COMPARED = 30
_NUMBERED_SEARCHED = (
    1000  # headings that hold numbers are sought in so many first rows, and after so many gaps
)
_MOST_SETTINGS = 10
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Table:
    """Where a table stands in a grid."""

    top: int | None  # the header's row
    rows: np.ndarray  # the non-empty rows below it
    footer: np.ndarray  # the rows from its end to the next heading


@dataclass(frozen=True)
class _Start:
    """The first row of a block, counted among the non-empty rows."""

    at: int
    certain: bool = False  # it is the header itself, as a plate's column numbers are
    doubtful: bool = False  # it may be a row of data with a word for its value


def choose_table(
    grid: Grid, header: int | None, wanted: Sequence[Hashable], codes: Codes, notes: list[str]
) -> Table:
    """Return the table under line `header`, or the only one, or the only one with the `wanted` columns."""
    blocks = _Blocks(grid, header, wanted, codes)
    if header is not None:
        return blocks.table(0)
    found = blocks.tables()
    if len(found) == 1:
        return blocks.table(found[0])
    doubtful = [blocks.starts[at].at for at in found if blocks.starts[at].doubtful]
    matching = [at for at in found if blocks.has_wanted(at)] if wanted and not doubtful else []
    if len(matching) == 1:
        others = "; ".join(blocks.describe(at) for at in found[:_MOST_LISTED] if at not in matching)
        notes.append(
            f"Of {len(found)} tables, read the one with the columns named: {blocks.describe(matching[0])}. "
            f"Choose another with {option('header')}: {others}."
        )
        return blocks.table(matching[0])
    lines = [
        f"  {option('header', blocks.header_line(at))}: {blocks.describe(at)}" for at in found[:_MOST_LISTED]
    ]
    if len(found) > _MOST_LISTED:
        rest = listed([blocks.header_line(at) for at in found[_MOST_LISTED : _MOST_LISTED + 100]], 99)
        lines.append(f"  and {len(found) - _MOST_LISTED:,} more, under {grid.noun}s {rest}")
    if doubtful:
        row = blocks.used[doubtful[0]]
        lines.append(
            f"If {grid.place(row)} is a row of data instead, correct it, or declare its word as a "
            f"missing-value code with {option('missing')}"
        )
    where = "file" if grid.noun == "line" else "sheet"
    raise DataError("\n".join([f"the {where} holds {counted(len(found), 'table')}; choose one:", *lines]))


class _Blocks:
    """The non-empty rows of a grid, from any given header down, divided at the headings."""

    def __init__(self, grid: Grid, header: int | None, wanted: Sequence[Hashable], codes: Codes) -> None:
        self.grid, self.header, self.wanted, self.codes = grid, header, wanted, codes
        self.keys = {name_key(name) for name in wanted}
        counts = _count(grid.filled)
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
        self.numbered = _count(grid.kinds >= Kind.WHOLE)[self.used] > 0
        self.after_gap = np.diff(self.used, prepend=-2) > 1
        self.starts = self._find_starts()

    def _find_starts(self) -> list[_Start]:
        set_off = self.after_gap | (2 * np.roll(self.counts, 1) <= self.counts)
        possible = ~self.numbered & (self.counts >= min(2, self.counts.max()))
        possible[:_NUMBERED_SEARCHED] |= self.numbered[:_NUMBERED_SEARCHED]
        possible[np.flatnonzero(set_off)[:_NUMBERED_SEARCHED]] = True
        numbers_above = np.cumsum(self.numbered) - self.numbered
        starts, headings = [_Start(0, certain=bool(self.header))], set()
        for at in np.flatnonzero(possible[:-1]).tolist():
            first, cells = starts[-1].at, tuple(self.grid.cells[self.used[at]])
            below_data = at > 0 and numbers_above[at] > numbers_above[first + starts[-1].certain]
            start = None
            if (self.numbered[at] and heads_plate(self.grid, self.used[at], self.used[at + 1 :])) or (
                below_data and cells in headings
            ):
                start = _Start(at, certain=True)
            elif below_data or (self.after_gap[at] and np.count_nonzero(self.counts[first:at][-9:] > 1) > 2):
                start = self._heading(at, first, bool(set_off[at]))
            if start and at:
                starts.append(start)
            elif start and self.header is None:
                starts[0] = start
            heads = not self.numbered[at] and not below_data and self._words_over_numbers(at)
            if start or heads or (not at and (self.header or is_label_heading(_first(cells)))):
                headings.add(cells)
        return starts

    def _beneath(self, at: int) -> np.ndarray:
        """The next rows of the grid, as far as a gap that does not come at once."""
        gaps = np.flatnonzero(self.after_gap[at + 3 : at + _ROWS_COMPARED])
        return self.used[at + 1 : at + (3 + gaps[0] if len(gaps) else _ROWS_COMPARED)]

    def _words_over_numbers(self, at: int) -> list[str]:
        """Return a row's words above columns of numbers, if it is unlike the rows beneath as a heading is."""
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
        if 2 * len(words) <= len(numeric) or any(map(self.codes.covers, words)):
            return []
        for column in np.flatnonzero(kinds == Kind.TEXT)[:_ROWS_COMPARED]:
            if outline(cells[column]) in map(
                outline, under[:5][self.numbered[at + 1 :][: len(under[:5])], column]
            ):
                return []
        return words

    def _is_evident(self, at: int) -> bool:
        cells = self.grid.cells[self.used[at]]
        named = bool(self.keys) and not self.keys.isdisjoint(map(name_key, cells))
        return named or (is_label_heading(_first(cells)) and self.counts[at] > 1)

    def _heading(self, at: int, first: int, set_off: bool) -> _Start | None:
        """Tell whether a row below data starts another table."""
        row, above = self.used[at], self.used[max(first, at - _ROWS_COMPARED) : at]
        cells = self.grid.cells[row]
        if self.numbered[at]:  # as in "Sample,260,280"
            heads = self.after_gap[at] and is_label_heading(cells[0]) and self.counts[at] > 2
            heads = heads and cells[0] not in self.grid.cells[self._beneath(at), 0] and self.numbered[at + 1]
            return _Start(at) if heads and self.counts[at + 1] == self.counts[at] else None
        wider = self.counts[at] > self.counts[first:at][:_NUMBERED_SEARCHED].max()
        if not (set_off or wider or is_label_heading(_first(cells))) or cells[0].startswith("# "):
            return None
        words = self._words_over_numbers(at)
        if not any(map(str.isalpha, "".join(words))) or (len(words) > 1 and len(set(words)) == 1):
            return None
        if (self.grid.kinds[row] != Kind.TEXT).all():
            return None
        spans = [self.grid.filled[rows].any(axis=0) for rows in (above, [row, *self._beneath(at)])]
        if (
            self.counts[at] == 2 < spans[0].sum()
            and (self.grid.kinds[self._beneath(at), 1:] == Kind.TEXT).any()
        ):
            return None  # settings: a name and a value in each row, some of them words
        titled = self.counts[at - 1] == 1 < self.counts[at] and self.after_gap[at - 1]
        sure = titled or len(words) > 1 or self._is_evident(at) or abs(spans[0].sum() - spans[1].sum()) > 1
        return _Start(at, doubtful=not (sure or wider)) if sure or wider or self.after_gap[at] else None

    def _span(self, index: int) -> slice:
        return slice(
            self.starts[index].at, self.starts[index + 1].at if index + 1 < len(self.starts) else None
        )

    def tables(self) -> list[int]:
        """List the blocks that are tables, not settings."""
        found: list[int] = []
        if len(self.starts) > 1:
            for index in range(len(self.starts)):
                if self._is_table(index, below_table=bool(found)):
                    found.append(index)
        return found or list(range(1, len(self.starts))) or [0]

    def _is_table(self, index: int, below_table: bool) -> bool:
        span, start = self._span(index), self.starts[index]
        rows = self.used[span][start.certain :][self.numbered[span][start.certain :]][:_ROWS_COMPARED]
        rows = rows[[not is_marked(_first(self.grid.cells[row])) for row in rows]]
        if not len(rows):
            return False
        # Numbers beside a heading that is repeated or in doubt must not be passed over as settings.
        head = self.grid.cells[self.used[span][:_NUMBERED_SEARCHED]]
        for later in self.starts[index + 1 : index + 2]:
            if later.doubtful or (head == self.grid.cells[self.used[later.at]]).all(axis=1).any():
                return True
        numbers = (self.grid.kinds[rows] >= Kind.WHOLE).sum(axis=0)
        keys = self.grid.cells[rows, 0]
        keyed = (self.grid.kinds[rows, 0] == Kind.TEXT).all() and len(set(map(outline, keys))) == len(keys)
        keyed = keyed and not start.certain and max(map(len, keys)) > 1
        if keyed and len(numbers) > 2 and not self.grid.filled[rows, 1].any():
            return False  # values set far from their names
        if below_table or start.certain or start.doubtful:
            return True
        if numbers.max() < 3:
            return False
        named = any(
            self._is_evident(at) for at in range(start.at, start.at + int(self.numbered[span].argmax()))
        )
        return not keyed or named or (2 * numbers > len(rows)).sum() > 1 or len(rows) >= _MOST_SETTINGS

    def table(self, index: int) -> Table:
        """Find the header and the end of a block's table."""
        used = self.used[self._span(index)]
        if self.starts[index].certain:
            top, start = int(used[0]), int(used[0]) + 1
        elif self.header == 0:
            top, start = None, int(used[0])
        else:
            top, start = find_header(self.grid, used, self.wanted)
        rows = used[np.searchsorted(used, start) :]
        end = table_end(self.grid, top, rows, self.codes, followed=index + 1 < len(self.starts))
        return Table(top, rows[:end], rows[end:])

    def _located(self, index: int) -> Table:
        """As `table`, but a first row that may be names or data is offered as names."""
        try:
            return self.table(index)
        except DataError:
            span = self._span(index)
            used = self.used[span][self.numbered[span].argmax() :]
            return Table(int(used[0]), used[1:], used[:0])

    def header_line(self, index: int) -> int:
        """The value of `header` that reads a block's table."""
        top = self._located(index).top
        return (
            int(self.grid.lines[self.used[self.starts[index].at] if top is None else top])
            if index or top is not None
            else 0
        )

    def has_wanted(self, index: int) -> bool:
        """Tell whether a block's table has every column that was named."""
        top = self._located(index).top
        return top is not None and self.keys <= set(map(name_key, self.grid.cells[top]))

    def describe(self, index: int) -> str:
        """Give a table's lines, its title and its first column names."""
        table, grid = self._located(index), self.grid
        rows = table.rows if table.top is None else np.append(table.top, table.rows)
        text = f"from {grid.place(rows[0])} to {grid.place(rows[-1])}"
        at = int(np.searchsorted(self.used, rows[0]))
        if at and self.counts[at - 1] == 1 and not self.numbered[at - 1]:
            text += f", {quote(_first(grid.cells[self.used[at - 1]]))}"
        names = [] if table.top is None else [quote(name) for name in grid.cells[table.top] if name]
        return f"{text}, with {listed(names, 5) or 'no header'}"


def _first(cells: Sequence[str] | np.ndarray) -> str:
    return next(filter(None, cells), "")


def _count(marks: np.ndarray) -> np.ndarray:
    """Count in each row. A product is several times quicker than a sum along short rows."""
    return marks.view(np.uint8) @ np.ones(marks.shape[1], np.int16)
