"""Notice rows of totals and means in a table, which would otherwise be the outliers."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from hstar_bayes._display import listed
from hstar_bayes.tables.roles import SUMMARY_WORDS, names_summary
from hstar_bayes.tables.wording import quote, quoted

_FOOT_ROWS = 8  # room for a total, a mean, an SD and a few more
_ROWS_SEARCHED = 10_000  # a longer table is written by a program, which puts any totals at the foot too
_MENTIONED = re.compile(SUMMARY_WORDS)
_ADVICE = "It was kept; remove it if it is not an observation."
_ADVICE_FOR_SEVERAL = "They were kept; remove them, and any like them, if they are not observations."


def total_note(table: pd.DataFrame, measurements: Mapping[Hashable, pd.Series]) -> str | None:
    """Return a sentence if some row is labelled as a summary, or the foot sums up the rows above."""
    searched = table.iloc[-_ROWS_SEARCHED:]
    columns = [searched.index.to_flat_index(), *(column for _, column in searched.items())]
    for column in columns:
        if column.dtype.kind == "O" and (note := _labelled(column.to_numpy(dtype=object), len(table))):
            return note
    for name, column in measurements.items():
        if column.dtype.kind not in "iuf":
            continue
        values = column.to_numpy(dtype=float, na_value=np.nan)
        values = values[np.isfinite(values)]
        with np.errstate(all="ignore"):
            if pd.notna(column.iloc[-1]) and _ends_in_sum(values):
                what = f"its {quote(name)} is the sum of the rows above"
                return f"The last row looks like a total: {what}. {_ADVICE}"
            if found := _mean_and_sd(values):
                return (
                    f"The last rows look like summaries: in {quote(name)}, {found[0]:g} and {found[1]:g} are "
                    f"the mean and SD of the rows above. {_ADVICE_FOR_SEVERAL}"
                )
    return None


def _labelled(cells: np.ndarray, total: int) -> str | None:
    """Look for summaries among `cells`, the last labels of a table of `total` rows."""
    texts = {cell for cell in cells.tolist() if isinstance(cell, str)}
    # One search through all the labels spares nearly every table a look at each.
    if not _MENTIONED.search("\n".join(texts).casefold()):
        return None
    words = {text for text in texts if _MENTIONED.search(text.casefold()) and names_summary(text)}
    rows = np.flatnonzero([isinstance(cell, str) and cell in words for cell in cells.tolist()])
    # A word in a quarter of the rows is a category, as is SD for South Dakota away from the foot.
    counts = pd.Series(cells[rows], dtype=object).value_counts()
    words = {word for word, count in counts.items() if count == 1 or 4 * count < len(cells)}
    if all(len(word) <= 2 for word in words) and (rows < len(cells) - _FOOT_ROWS).any():
        return None
    rows = rows[[cell in words for cell in cells[rows]]]
    numbers = rows + 1 + total - len(cells)
    if len(rows) > 1:
        return (
            f"Rows {listed(map(str, numbers))} of {total:,} look like totals or other summaries: they are "
            f"labelled {quoted(dict.fromkeys(cells[rows]))}. {_ADVICE_FOR_SEVERAL}"
        )
    if not len(rows):
        return None
    which = "The last row" if numbers[0] == total else f"Row {numbers[0]:,} of {total:,}"
    return f"{which} looks like a total or other summary: it is labelled {quote(cells[rows[0]])}. {_ADVICE}"


def _ends_in_sum(values: np.ndarray) -> bool:
    above = values[:-1]
    if np.count_nonzero(above) < 3:  # the sum of two is too often met by chance
        return False
    # The total may have been rounded, or taken before the rows were, so three digits must do.
    return bool(abs(values[-1]) > np.abs(above).max() and abs(above.sum() / values[-1] - 1) < 1e-3)


def _mean_and_sd(values: np.ndarray) -> tuple[float, float] | None:
    """Find AVERAGE and STDEV typed under a column. A mean alone is too often matched by chance."""
    # The mean stands among the last four values, below at least four that it sums up.
    for at in range(max(len(values) - 4, 4), len(values) - 1):
        mean, sd = values[:at].mean(), values[:at].std(ddof=1)
        # Rounded for display, both still match within 0.5% of the SD, as chance values seldom do.
        later = values[at + 1 :][np.abs(values[at + 1 :] - sd) < 0.005 * sd]
        if len(later) and abs(values[at] - mean) < 0.005 * sd:
            return float(values[at]), float(later[0])
    return None
