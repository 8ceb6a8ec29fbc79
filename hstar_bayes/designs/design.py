"""What was found of a table's structure."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from hstar_bayes.observations import Ints


@dataclass(frozen=True)
class Link:
    """The other rows that say where a column's value is expected."""

    words: str  # follows "was compared with"
    options: dict[str, Any]  # arguments of `analyze` that look closer, besides the column
    axis: Hashable | None = None  # the column to plot against
    within: tuple[Hashable, ...] = ()  # rows are compared only if they agree in these columns
    visit: Hashable | None = None  # a factor that shifts all such groups alike

    @property
    def is_trend(self) -> bool:
        """Whether the expectation changes smoothly along the `axis`."""
        return self.axis is not None and self.visit is None


@dataclass(frozen=True, eq=False)
class TableDesign:
    """What each column of a table is for."""

    columns: tuple[Hashable, ...]  # the measurements, in the table's order
    id: Hashable | None
    skipped: dict[Hashable, str]  # why each of the other columns is not judged
    factors: tuple[Hashable, ...]
    factor_codes: Ints  # by row and factor; -1 where it is missing
    items: tuple[Hashable, ...]  # the ratings of a questionnaire
    links: dict[Hashable, Link]
    units: tuple[Hashable, ...]  # groupings whose groups should be alike, such as laboratories

    @property
    def is_questionnaire(self) -> bool:
        return bool(self.items)
