"""Notice a row of totals at the foot of a table, which would otherwise be the outlier."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from hstar_bayes.tables.roles import names_summary
from hstar_bayes.tables.wording import quote

_FOOT_ROWS = 5
_ADVICE = "It was kept; remove it if it is not an observation."


def total_note(table: pd.DataFrame, measurements: Mapping[Hashable, pd.Series]) -> str | None:
    """Return a sentence if the foot of the table is labelled as a summary or adds up the rows above."""
    foot = table.iloc[-_FOOT_ROWS:].iloc[::-1]
    for back, row in enumerate(foot.itertuples(name=None)):
        for at, cell in enumerate(row):
            if names_summary(cell) and _occurs_once(table, at, cell):
                which = "The last row" if back == 0 else f"Row {len(table) - back:,} of {len(table):,}"
                return f"{which} looks like a total or other summary: it is labelled {quote(cell)}. {_ADVICE}"
    for name, column in measurements.items():
        if column.dtype.kind in "iuf" and _ends_in_sum(column.to_numpy(dtype=float, na_value=np.nan)):
            return (
                f"The last row looks like a total: its {quote(name)} is the sum of the rows above. {_ADVICE}"
            )
    return None


def _occurs_once(table: pd.DataFrame, at: int, word: str) -> bool:
    """A word that recurs above the foot is a category, such as SD for South Dakota."""
    cells = table.index if at == 0 else table.iloc[:, at - 1]
    above = cells.to_numpy(dtype=object)[:-_FOOT_ROWS]
    return not any(isinstance(cell, str) and cell == word for cell in above)


def _ends_in_sum(values: np.ndarray) -> bool:
    above = values[:-1][np.isfinite(values[:-1])]
    if np.count_nonzero(above) < 3 or not np.isfinite(values[-1]):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        # The total may have been rounded, or taken before the rows were.
        return bool(abs(values[-1]) > np.abs(above).max() and abs(above.sum() / values[-1] - 1) < 1e-3)
