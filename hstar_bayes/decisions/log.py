"""The record of what was decided: a line for each decision, and a paragraph for a paper."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._version import __version__
from hstar_bayes.decisions.applying import Applied, Change
from hstar_bayes.decisions.file import CORRECT, FORMAT_VERSION, KEEP, REMOVE, escaped, headings
from hstar_bayes.tables.edits import numeral
from hstar_bayes.tables.writing import csv_file_bytes

_FIELDS = ("position", "line", "column", "value", "decision", "new_value", "reason", "row_id")
_MOST_NAMED = 6
_DONE = {
    (CORRECT, False): "corrected {}",
    (REMOVE, False): "set {} to missing",
    (REMOVE, True): "excluded {}",
    (KEEP, False): "kept {} unchanged",
    (KEEP, True): "kept {}",
}


def records(done: Applied) -> list[dict[str, Any]]:
    """A record for each decision. `line` is that of the file that was read, or None."""
    places = done.in_file.places([change.verdict.position for change in done.changes])
    lines = places.numbers if places else [None] * len(done.changes)
    return [
        {name: line if name == "line" else getattr(verdict, name) for name in _FIELDS}
        | ({"new_value": numeral(new)} if isinstance(new, Decimal) else {})
        for (verdict, _, new), line in zip(done.changes, lines, strict=True)
    ]


def log_bytes(done: Applied) -> bytes:
    """The records as a decisions file, so that the log can repeat the changes."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\r\n")
    writer.writerow([*_FIELDS, "format_version"])
    for record in records(done):
        writer.writerow([*(escaped(c) if isinstance(c, str) else c for c in record.values()), FORMAT_VERSION])
    return csv_file_bytes(stream.getvalue())


def _clauses(done: Applied) -> Iterator[tuple[str, str, list[Change]]]:
    """For each kind of decision: its wording, a count to put in it, and those of that kind."""
    for (decision, is_row), words in _DONE.items():
        if own := [
            one for one in done.changes if (one.verdict.decision, one.at is None) == (decision, is_row)
        ]:
            yield words, show.counted(len(own), "whole row" if is_row else "value"), own


def headline(done: Applied) -> str:
    """What was done, in one sentence."""
    words = show.listed(words.format(count) for words, count, _ in _clauses(done))
    return f"{show.capital(words)}." if words else "There are no decisions, so nothing was changed."


def void(done: Applied) -> list[str]:
    count = show.counted(done.void, "decision")
    return [f"Passed over {count} on cells whose row was removed."] if done.void else []


def lacking_reasons(done: Applied) -> list[str]:
    bare = sum(not one.verdict.reason and one.verdict.decision != KEEP for one in done.changes)
    return [f"No reason is given for {show.counted(bare, 'change')}. Journals ask for one."] if bare else []


def paragraph(done: Applied) -> str:
    """For a methods section. It claims no more than the decisions record."""
    kinds = Counter("whole row" if one.at is None else "value" for one in done.changes)
    seen = show.listed(show.counted(count, noun) for noun, count in sorted(kinds.items())) or "no value"
    sentences = [f"We reviewed {seen} in a table of {show.counted(len(done.table), 'row')}."]
    for words, what, changes in _clauses(done):
        columns = Counter(one.verdict.column for one in changes if one.at is not None)
        if len(columns) > 1:
            what += (
                f" ({show.listed((f'{count:,} of {name}' for name, count in columns.items()), _MOST_NAMED)})"
            )
        elif columns:
            what += f" of {next(iter(columns))}"
        sentences.append(f"We {words.format(what)}{_reasons(changes)}.")
    if done.edits.removed:
        sentences.append(f"This left {show.counted(len(done.corrected), 'row')}.")
    sentences += _effects(done)
    return " ".join([*sentences, f"The decisions were applied and logged with hstar_bayes {__version__}."])


def _reasons(changes: list[Change]) -> str:
    reasons = Counter(" ".join(one.verdict.reason.split()).rstrip(".") for one in changes)
    if not any(reasons):
        return "" if changes[0].verdict.decision == KEEP else ", with no reason recorded"
    if len(reasons) == 1:
        return f', for the reason "{next(iter(reasons))}"'
    each = [
        f'"{why}" ({count:,})' if why else f"none recorded ({count:,})"
        for why, count in reasons.most_common()
    ]
    return f", for the reasons {show.listed(each, _MOST_NAMED)}"


def _effects(done: Applied) -> list[str]:
    """How the mean and SD moved in each column of numbers that had a cell changed."""
    names, found = headings(done.table), []
    for at in sorted({at for _, at in done.edits.cells}):
        before, after = (_moments(table.iloc[:, at]) for table in (done.table, done.corrected))
        if before and after:
            found.append(f"{names[at]} from {before} to {after}")
    return [f"The mean (SD) changed for {show.listed(found, _MOST_NAMED)}."] if found else []


def _moments(column: pd.Series) -> str | None:
    if column.dtype.kind not in "iuf":
        return None
    values = column.dropna().to_numpy(float)
    with np.errstate(all="ignore"):
        if len(values) < 2 or not np.isfinite(sd := values.std(ddof=1)):
            return None
    return "{} ({})".format(*show.mean_and_sd(values.mean(), sd, sd))
