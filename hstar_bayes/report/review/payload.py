"""The data that the review page's script reads: part of the table, the flags, and their sketches."""

import hashlib
import json
from collections.abc import Iterable
from itertools import islice
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._spelling import as_command
from hstar_bayes.analysis.sketch import Cloud, Sketch
from hstar_bayes.decisions.file import BETWEEN_CELLS, FORMAT_VERSION, headings
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.report.naming import file_name
from hstar_bayes.report.review.suspects import Review, Suspect
from hstar_bayes.tables.as_typed import column_of

# These keep a page to a few megabytes, which can be mailed and opens at once.
_MOST_CELLS, _MOST_COLUMNS, _MOST_FLAGS, _LONGEST_TEXT = 100_000, 100, 2_000, 80
_NEAR = 2  # rows on each side of a flag
_DIGITS = 4  # of a sketch's span, which is finer than a screen
_KEEPS_SUFFIX = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


def payload(review: Review) -> dict[str, Any]:
    table = review.table
    suspects, rows, columns = _held(review)
    names, places = headings(table), review.in_file.places(rows)
    source = file_name(table.attrs.get("source"))
    held = [_column(review, at, names[at], rows) for at in columns]
    clouds: dict[Cloud, int] = {}
    flags = [_flag(one, columns, clouds) for one in suspects]
    labels = review.labels[rows]
    is_labelled = labels.name not in (None, "position") or not review.labels.equals(pd.RangeIndex(len(table)))
    identity = json.dumps([source, len(table), rows.tolist(), [(one["name"], one["cells"]) for one in held]])
    stem = PurePath(source).stem if source else "table"
    return {
        "format_version": FORMAT_VERSION,
        "between_cells": BETWEEN_CELLS,
        "key": hashlib.sha256(identity.encode()).hexdigest()[:32],
        "file": f"{stem}-decisions.csv",
        "holds": _holds(review, len(rows), len(columns), len(suspects)),
        "apply": _apply(review, stem),
        "size": len(table),
        "width": table.shape[1],
        "positions": rows.tolist(),
        "noun": places.noun if places else "position",
        "places": places.numbers if places else rows.tolist(),
        "labels": _texts(labels.tolist()) if is_labelled else None,
        "label_name": "" if labels.name is None else show.plain(labels.name),
        "label_column": next((k for k, at in enumerate(columns) if table.columns[at] == labels.name), None),
        "columns": held,
        "flags": flags,
        "clouds": list(map(_cloud, clouds)),
    }


def _held(review: Review) -> tuple[list[Suspect], Ints, list[int]]:
    """The whole table if it is small enough; else the flags that there is room for, and rows near them."""
    table, suspects = review.table, list(islice(review.suspects, _MOST_FLAGS))
    labelling = (at for at in review.shown if table.columns[at] == review.labels.name)
    wanted = [*labelling, *(one.column for one in suspects if one.column is not None), *review.numbers]
    columns = sorted(list(dict.fromkeys([*wanted, *review.shown]))[:_MOST_COLUMNS])
    suspects, room = [one for one in suspects if one.column in (None, *columns)], _MOST_CELLS // len(columns)
    if len(table) <= room:
        return suspects, np.arange(len(table)), columns
    rows, kept = set[int](), []
    for one in suspects:
        if len(one.rows) <= room:
            near = np.clip(np.add.outer(one.rows, np.arange(-_NEAR, _NEAR + 1)), 0, len(table) - 1)
            if len(rows) + len(more := set(near.ravel().tolist()) - rows) <= room:
                rows |= more
                kept.append(one)
    return kept, np.array(sorted(rows) or range(2 * _NEAR + 1)), columns


def _holds(review: Review, rows: int, columns: int, flags: int) -> str:
    height, width = review.table.shape
    if (rows, columns) == (height, width):
        size = f"{show.counted(rows, 'row')} and {show.counted(columns, 'column')}"
        words = f"This page holds the whole table: {size}."
    else:
        which = "those near a flag" if flags else "the first ones"
        down = (
            f"all {height:,} rows" if rows == height else f"{rows:,} of the table's {height:,} rows ({which})"
        )
        across = "every column" if columns == width else f"{columns:,} of its {width:,} columns"
        words = f"This page holds {down}, and {across}."
    if flags < review.count:
        words += f" It has room for {flags:,} of the {review.count:,} flags; a report as text lists them all."
    return words


def _apply(review: Review, stem: str) -> str:
    """The call that applies the saved decisions."""
    if review.invocation is None:
        return f"corrected = hb.apply_decisions(table, {f'{stem}-decisions.csv'!r})"
    file, *reading = review.invocation.reading
    suffix = PurePath(file).suffix if PurePath(file).suffix.lower() in _KEEPS_SUFFIX else ".xlsx"
    words = [PurePath(file).name, f"{stem}-decisions.csv", "-o", f"{stem}-corrected{suffix}", *reading]
    return show.plain(as_command(["hstar", "apply", *words]))


def _texts(cells: Iterable[Any]) -> list[str]:
    return [show.clipped(cell, _LONGEST_TEXT) for cell in cells]


def _column(review: Review, at: int, name: str, rows: Ints) -> dict[str, Any]:
    """Its cells as text. A judged one also has the count, mean and SD of the rows that are not held."""
    column, numbers = review.table.iloc[rows, at], review.numbers.get(at)
    cells = column_of(name, column).text
    if numbers is None:
        return {"name": name, "cells": _texts(cells), "rest": None}
    if column.dtype.kind not in "iuf":
        read = column_of(name, numbers.iloc[rows]).text
        cells = np.where(read == "", cells, read)
    rest = np.delete(numbers.to_numpy(float, na_value=np.nan), rows)
    rest = rest[np.isfinite(rest)]
    unit = np.abs(rest).max(initial=0) or 1.0  # squares of 1e200 would overflow
    moments = [unit * (rest / unit).mean(), unit * (rest / unit).std()] if len(rest) else [0, 0]
    return {"name": name, "cells": _texts(cells), "rest": [len(rest), *moments]}


def _flag(suspect: Suspect, columns: list[int], clouds: dict[Cloud, int]) -> dict[str, Any]:
    sketch: Sketch = suspect.sketch()
    return {
        "rows": list(map(int, suspect.rows)),
        "column": None if suspect.column is None else columns.index(suspect.column),
        "name": suspect.name,
        "probability": suspect.probability,
        "cause": suspect.cause,
        "facts": [[name, words] for name, words in suspect.facts.items() if words],
        "suggestion": suspect.suggestion,
        "cloud": clouds.setdefault(sketch.cloud, len(clouds)),
        "own": _numbers(sketch.own),
        "ranges": _numbers(sketch.ranges),
        "ranges_name": sketch.ranges_name,
    }


def _cloud(cloud: Cloud) -> dict[str, Any]:
    return vars(cloud) | {
        "points": _short(cloud.points),
        "flagged": _numbers(cloud.flagged),
        "is_log": cloud.is_log,
    }


def _numbers(layers: Floats) -> list[list[float | None]]:
    return [[number if np.isfinite(number) else None for number in layer] for layer in layers.tolist()]


def _short(layers: Floats) -> list[list[float]]:
    """Points with no more digits than show on their axis."""
    found = []
    for layer in layers:
        with np.errstate(all="ignore"):
            ratio = np.abs(layer).max() / np.ptp(layer) if len(layer) else np.nan
        digits = min(_DIGITS + int(np.log10(max(ratio, 1))), 17) if np.isfinite(ratio) else 17
        found.append([float(f"{number:.{digits}g}") for number in layer.tolist()])
    return found
