"""`apply_decisions`: the corrected table, its log and its paragraph."""

import os
from pathlib import PurePath
from typing import Any

import pandas as pd

from hstar_bayes._caution import emit
from hstar_bayes.analysis.layout import as_frame
from hstar_bayes.decisions import log
from hstar_bayes.decisions.applying import Applied, applied
from hstar_bayes.decisions.file import Decisions, read_decisions
from hstar_bayes.tables import read_table, table_bytes, table_format
from hstar_bayes.tables.as_typed import origin_of
from hstar_bayes.tables.output import write_together


def apply_decisions(
    table: Any, decisions: Any, *, path: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Keep, remove or correct cells and rows as a reviewer decided, and leave all else untouched.

    Parameters
    ----------
    table : DataFrame, dict or path
        The table that was reviewed, with its rows in the same order. It is not changed.
    decisions : DataFrame, path or file object
        As the review page saves them: `position` (the row of data, from 0), `column` (empty for a whole
        row), the cell's `value`, `decision` ("keep", "remove" or "correct"), `new_value` and `reason`.
    path : path, optional
        Also write the table here, with NAME-log.csv and NAME-methods.txt beside it. Under the suffix of
        the text file or workbook that was read, it is a copy of that file with only the decided cells
        changed. Otherwise it is a new .csv, .tsv or .xlsx file.

    Returns
    -------
    pandas.DataFrame
        A copy. A removed cell is missing, a removed row is gone, and the other rows keep their index.
        ``attrs["log"]`` has a record for each decision, and ``attrs["methods"]`` a paragraph for a paper.

    Raises
    ------
    DataError
        If any cell no longer holds the recorded value, or a decision makes no sense. Nothing is written.

    Warns
    -----
    ReliabilityWarning
        If the file differs from the input in any further way, or an entry was passed over.

    Examples
    --------
    >>> import io
    >>> import hstar_bayes as hb
    >>> decisions = io.StringIO(
    ...     "position,column,value,decision,new_value,reason\\n1,time,-44,remove,,clock stopped"
    ... )
    >>> corrected = hb.apply_decisions(hb.load_dataset("newcomb"), decisions)
    >>> corrected["time"].head(3).tolist()
    [28, <NA>, 29]
    >>> print(corrected.attrs["methods"])
    We reviewed 1 value in a table of 66 rows. We set 1 value of time to missing, for the reason "clock ...
    """
    decided = read_decisions(decisions)
    is_file = isinstance(table, str | os.PathLike)
    done = applied(read_table(table) if is_file else as_frame(table, "apply_decisions")[0], decided)
    changes = [] if path is None else write_files(done, decided, os.fsdecode(path))
    emit(
        [
            *decided.notes,
            *log.void(done),
            *([f"In {os.fsdecode(path or '')}: {' '.join(changes)}"] if changes else []),
        ]
    )
    corrected = done.corrected
    corrected.attrs |= {"log": log.records(done), "methods": log.paragraph(done)}
    return corrected


def side_files(path: str) -> tuple[str, str]:
    """Where the log and the paragraph go."""
    stem = path.removesuffix(PurePath(path).suffix)
    return f"{stem}-log.csv", f"{stem}-methods.txt"


def write_files(done: Applied, decided: Decisions, path: str) -> list[str]:
    """Write the table and its `side_files`, and say how else the table's file differs from the input."""
    source, origin, changes = done.table.attrs.get("source"), origin_of(done.table), list[str]()
    content = None
    if origin and source and PurePath(source).suffix.lower() == PurePath(path).suffix.lower():
        content = origin.edited(done.edits, done.corrected, changes)
        if content is None:
            changes.append("The file could not be changed cell by cell, so its table was written afresh.")
    if content is None:
        content = table_bytes(done.corrected, table_format(path), changes=changes)
    records = log.log_bytes(done), f"{log.paragraph(done)}\n".encode(errors="replace")
    write_together(
        {path: content} | dict(zip(side_files(path), records, strict=True)), [source, decided.source]
    )
    return changes
