"""Find the tables of a file, and choose one. Tables are never merged.

A table ends where a row stands that can only be a heading. What lies between two such rows is a block:
a table, or the settings that an instrument prints around one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hstar_bayes._display import counted, listed
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.footer import is_marked, outline, table_end
from hstar_bayes.tables.grid import ROWS_COMPARED, Grid
from hstar_bayes.tables.header import find_header
from hstar_bayes.tables.headings import Headings
from hstar_bayes.tables.missing import Codes
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.numerals import Kind
from hstar_bayes.tables.wording import quote, quoted

_MOST_ABOVE = 1000  # rows searched for a repeat of the next header, which bounds the time
_MOST_SETTINGS = 10  # a longer list of names and numbers is more likely a table
_MOST_LISTED = 12  # tables described in a message, which then fits a screen


@dataclass(frozen=True, eq=False)
class Extent:
    """Where a table stands in a grid."""

    top: int | None  # the header's row
    rows: np.ndarray  # the non-empty rows below it
    footer: np.ndarray  # the rows from its end to the next heading


def choose_table(
    grid: Grid, header: int | None, wanted: Sequence[Hashable], codes: Codes, notes: list[str]
) -> Extent:
    """Return the table under line `header`, or the only one, or the only one with the `wanted` columns."""
    blocks = _Blocks(grid, header, wanted, codes)
    found = blocks.tables() if header is None else [0]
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
        rest = listed([str(blocks.header_line(at)) for at in found[_MOST_LISTED : _MOST_LISTED + 100]], 99)
        lines.append(f"  and {len(found) - _MOST_LISTED:,} more, under {grid.noun}s {rest}")
    if doubtful:
        row = blocks.used[doubtful[0]]
        lines.append(
            f"If {grid.place(row)} is a row of data instead, correct it, or declare its word as a "
            f"missing-value code with {option('missing')}"
        )
    where = "file" if grid.noun == "line" else "sheet"
    raise DataError("\n".join([f"the {where} holds {counted(len(found), 'table')}; choose one:", *lines]))


class _Blocks(Headings):
    """The blocks between the headings of a grid."""

    def _span(self, index: int) -> slice:
        return slice(
            self.starts[index].at, self.starts[index + 1].at if index + 1 < len(self.starts) else None
        )

    def tables(self) -> list[int]:
        """List the blocks that are tables, not settings."""
        found: list[int] = []
        blocks = range(len(self.starts) if len(self.starts) > 1 else 0)
        for index in blocks:
            if self._is_table(index, however_small=bool(found)):
                found.append(index)
        return found or [index for index in blocks[1:] if self._is_table(index, however_small=True)] or [0]

    def _is_table(self, index: int, however_small: bool) -> bool:
        """Above the first table, a few numbers are settings. Below it, none are passed over lightly."""
        # An instrument prints far fewer than 20 blocks of settings before its table.
        span, start, later = self._span(index), self.starts[index], self.starts[index + 1 : index + 20]
        rows = self.used[span][start.certain :][self.numbered[span][start.certain :]][:ROWS_COMPARED]
        rows = rows[[not is_marked(self.grid.first(row)) for row in rows]]
        if not len(rows):
            return False
        numbers, keys = (self.grid.kinds[rows] >= Kind.WHOLE).sum(axis=0), self.grid.cells[rows, 0]
        keyed = (self.grid.kinds[rows, 0] == Kind.TEXT).all() and len(set(map(outline, keys))) == len(keys)
        keyed = keyed and max(map(len, keys)) > 1
        # Two halves of one table, parted by a row with a stray word, must not pass for settings.
        in_doubt = start.doubtful or any(after.doubtful for after in later[:1])
        wider_later = any(self.counts[after.at] > max(2, self.counts[start.at]) for after in later)
        if in_doubt and not (keyed and wider_later):
            return True
        if keyed and len(numbers) > 2 and not self.grid.filled[rows, 1].any():
            return False  # values set far from their names
        head = self.grid.cells[self.used[span][:_MOST_ABOVE]]
        repeated = any(
            (head == self.grid.cells[self.used[after.at]]).all(axis=1).any() for after in later[:1]
        )
        if however_small or start.certain or repeated:
            return True
        above_numbers = range(start.at, start.at + int(self.numbered[span].argmax()))
        like_settings = keyed and len(rows) < _MOST_SETTINGS and (2 * numbers > len(rows)).sum() <= 1
        # One or two numbers in a column are settings, whatever their names.
        return numbers.max() >= 3 and (not like_settings or any(map(self.is_evident, above_numbers)))

    def table(self, index: int) -> Extent:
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
        return Extent(top, rows[:end], rows[end:])

    def _located(self, index: int) -> Extent:
        """As `table`, but a first row that may be names or data is offered as names."""
        try:
            return self.table(index)
        except DataError:
            span = self._span(index)
            used = self.used[span][self.numbered[span].argmax() :]
            return Extent(int(used[0]), used[1:], used[:0])

    def header_line(self, index: int) -> int:
        """The value of `header` that reads a block's table."""
        top = self._located(index).top
        if top is None:
            return int(self.grid.lines[self.used[self.starts[index].at]]) if index else 0
        return int(self.grid.lines[top])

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
            text += f", {quote(grid.first(self.used[at - 1]))}"
        names = () if table.top is None else filter(None, grid.cells[table.top])
        return f"{text}, with {quoted(names, 5) or 'no header'}"
