"""What the review page needs to know, whichever method raised the flags."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from hstar_bayes._spelling import Invocation
from hstar_bayes.analysis.sketch import Sketch
from hstar_bayes.tables import InFile


class Suspect(NamedTuple):
    """A cell, a row, or the rows of a group."""

    rows: Sequence[int]  # positions in the table
    column: int | None  # None for whole rows
    probability: str
    cause: str  # in a few words
    facts: Mapping[str, str]  # what was expected, and the like
    sketch: Callable[[], Sketch]  # made only if the page has room for this one
    suggestion: str = ""
    name: str = ""  # of a group


@dataclass(frozen=True, eq=False)
class Review:
    table: pd.DataFrame
    in_file: InFile
    labels: pd.Index
    shown: Sequence[int]  # the columns that the page may hold
    numbers: Mapping[int, pd.Series]  # those that were judged, as numbers
    suspects: Iterable[Suspect]  # most probable first
    count: int  # of them
    invocation: Invocation | None


def place_of(table: pd.DataFrame, name: object) -> int:
    """A column's place, by a name that stands once."""
    return list(table.columns).index(name)
