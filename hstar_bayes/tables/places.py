"""Where a person will find a table's rows in the file that it was read from."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hstar_bayes.tables.as_typed import file_rows, objects, origin_of


class Places(NamedTuple):
    noun: str  # "line" or "row"
    numbers: list[int]  # counted from 1, as an editor or a spreadsheet shows them


def places_of(table: pd.DataFrame, positions: ArrayLike) -> Places | None:
    """The places of some rows; None if there is no file, or any of them is no longer as the file has it.

    Examples
    --------
    >>> import io
    >>> from hstar_bayes.tables import read_table
    >>> table = read_table(io.StringIO("Weighings\\nid;mass\\na;10,2\\n\\nb;9,8\\n"))
    >>> places_of(table.sort_values("mass"), [0, 1])
    Places(noun='line', numbers=[5, 3])
    """
    origin = origin_of(table)
    if origin is None or origin.lines is None or not table.columns.is_unique:
        return None
    positions = np.asarray(positions, dtype=np.intp)
    rows, shared = file_rows(table)[positions], [name for name in table if name in origin.table]
    if not shared or ((rows < 0) | (rows >= len(origin.table))).any():
        return None
    now, then = table.iloc[positions], origin.table.iloc[rows]
    pairs = ((now[name], then[name]) for name in shared)
    if not all(a.equals(b) or (objects(a) == objects(b)).all() for a, b in pairs):
        return None
    return Places(origin.noun, origin.lines[rows].tolist())
