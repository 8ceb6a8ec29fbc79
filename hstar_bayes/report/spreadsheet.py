"""A table as CSV that is safe to open in a spreadsheet."""

import re
from typing import Any

import pandas as pd

from hstar_bayes import _display as show

# The wide forms count too: some spreadsheets fold them into the plain signs.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_NAME_COLUMNS = ("column", "group", "label")


def to_csv(frame: pd.DataFrame) -> str:
    """Write numbers in full, and put an apostrophe before text that would be run as a formula."""
    names = {
        name: pd.Series(list(map(_as_text, frame[name].tolist())), index=frame.index, dtype=object)
        for name in _NAME_COLUMNS
        if name in frame and frame[name].dtype.kind not in "iufb"
    }
    return str(frame.assign(**names).to_csv(index=False, lineterminator="\n"))


def _as_text(cell: Any) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    text = show.plain(cell)
    if _NUMBER.fullmatch(text):
        return text
    # Where the semicolon separates cells, a formula can also start after one.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in text.split(";"))
