"""A finding's candidates by value and label."""

from functools import partial
from typing import Any

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.results.finding import Finding


def names(finding: Finding) -> list[str]:
    """Each candidate as 'value (label)'."""
    table = finding.table
    return list(map(partial(named, table.index), table.index.tolist(), values_of(finding)))


def named(index: pd.Index, label: Any, value: str) -> str:
    """One value as 'value (label)'."""
    return f"{value} ({'label' if index.name is None else show.plain(index.name)} {show.plain(label)})"


def values_of(finding: Finding) -> list[str]:
    """The candidates' values, with enough digits to show how they differ from the ordinary ones."""
    values, sample = finding.values, finding.sample
    spread = finding.fit.spread * sample.unit
    return [show.datum(value, spread * (abs(float(value)) if sample.transform else 1)) for value in values]
