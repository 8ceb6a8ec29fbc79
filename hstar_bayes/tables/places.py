"""Where a person will find a table's rows in the file that it was read from."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hstar_bayes.tables.as_typed import file_rows, objects, origin_of


class Places(NamedTuple):
    noun: str  # "line" or "row"
    numbers: list[int]  # counted from 1, as an editor or a spreadsheet shows them


class InFile(NamedTuple):
    """The same for every row of a table, with 0 for one that is not as a file has it."""

    noun: str
    lines: NDArray[np.intp]

    def places(self, positions: ArrayLike) -> Places | None:
        """Those of some rows; None unless each has one."""
        lines = self.lines[np.asarray(positions, dtype=np.intp)]
        return Places(self.noun, lines.tolist()) if self.noun and lines.all() else None


def in_file(table: pd.DataFrame) -> InFile:
    """Compare a table with the one that was read, since it may have been sorted, cut or changed.

    Examples
    --------
    >>> import io
    >>> from hstar_bayes.tables import read_table
    >>> table = read_table(io.StringIO("Weighings\\nid;mass\\na;10,2\\n\\nb;9,8\\n"))
    >>> in_file(table.sort_values("mass")).places([0, 1])
    Places(noun='line', numbers=[5, 3])
    """
    origin = origin_of(table)
    shared = [name for name in table if name in origin.table] if origin else []
    if origin is None or not shared or not table.columns.is_unique:
        return InFile("", np.zeros(len(table), np.intp))
    rows = file_rows(table)
    same = (rows >= 0) & (rows < len(origin.table))
    rows = np.where(same, rows, 0)
    read = origin.table if np.array_equal(rows, np.arange(len(origin.table))) else origin.table.iloc[rows]
    for now, then in ((table[name], read[name]) for name in shared):
        if not now.equals(then):
            same &= objects(now) == objects(then)
    return InFile(origin.noun, np.where(same, origin.lines[rows], 0))
