"""A table as CSV that is safe to open in a spreadsheet."""

from typing import Any

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.tables import inert

_NAME_COLUMNS = ("column", "group", "label", "partner")


def to_csv(frame: pd.DataFrame) -> str:
    """Write numbers in full, and put an apostrophe before text that would be run as a formula."""
    names = {
        name: pd.Series(list(map(_as_text, frame[name].tolist())), index=frame.index, dtype=object)
        for name in _NAME_COLUMNS
        if name in frame and frame[name].dtype.kind not in "iufb"
    }
    return str(frame.assign(**names).to_csv(index=False, lineterminator="\n"))


def csv_bytes(frame: pd.DataFrame, *, for_file: bool) -> bytes:
    """The same in UTF-8. Without a byte-order mark, Excel reads a file in the system's code page."""
    text = to_csv(frame)
    return text.encode("utf-8-sig" if for_file and not text.isascii() else "utf-8")


def _as_text(cell: Any) -> str:
    return "" if pd.api.types.is_scalar(cell) and pd.isna(cell) else inert(show.plain(cell))
