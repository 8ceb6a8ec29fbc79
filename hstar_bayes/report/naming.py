"""A finding's candidates by value and label."""

from collections.abc import Iterable
from functools import partial
from pathlib import PurePath
from typing import Any

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.results.finding import Finding
from hstar_bayes.tables import Places


def names(finding: Finding) -> list[str]:
    """Each candidate as 'value (label)'."""
    table = finding.table
    return list(map(partial(named, table.index), table.index.tolist(), values_of(finding)))


def file_name(source: str | None) -> str | None:
    """The input's name, without its folder."""
    return show.plain(PurePath(source).name) if source else None


def label_name(index: pd.Index) -> str:
    return "label" if index.name is None else show.plain(index.name)


def row_columns(places: Places | None, name: str, labels: Iterable[Any]) -> dict[str, list[str]]:
    """The columns by which a person finds some rows: their place in the file, and any label besides."""
    found = {places.noun: list(map(str, places.numbers))} if places else {}
    if not places or name != "position":
        found[f"{name} (label)" if name in found else name] = list(map(show.plain, labels))
    return found


def named(index: pd.Index, label: Any, value: str) -> str:
    """One value as 'value (label)'."""
    return f"{value} ({label_name(index)} {show.plain(label)})"


def values_of(finding: Finding) -> list[str]:
    """The candidates' values, with enough digits to show how they differ from the ordinary ones."""
    return _spelt(finding, finding.values)


def _spelt(finding: Finding, values: Iterable[Any]) -> list[str]:
    spread, is_log = finding.fit.spread * finding.sample.unit, finding.sample.transform
    return [show.datum(value, spread * (abs(float(value)) if is_log else 1)) for value in values]


def values_at(finding: Finding, rows: Iterable[int]) -> list[str]:
    """The same for any rows of the input."""
    assert finding.sample.whole is not None
    return _spelt(finding, finding.sample.whole.original[list(rows)])


def at_rows(finding: Finding, rows: Iterable[int]) -> list[str]:
    """Those as 'value (label)'."""
    assert finding.sample.whole is not None
    labels = finding.sample.whole.labels[rows := list(rows)]
    return list(map(partial(named, labels), labels.tolist(), values_at(finding, rows)))


def value_of(report: Analysis, index: int, row: int) -> str:
    """A data set's value in a row of the layout's frame."""
    if index in report.refused:
        return show.datum(report.sets.originals[index // len(report.sets.groups)][row])
    return values_at(report.entry(index).finding, [row])[0]
