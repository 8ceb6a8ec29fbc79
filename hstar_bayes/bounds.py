"""The possible range of a measurement: checking it, applying it, and doubting it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._caution import Caution, Step, kind, use
from hstar_bayes._options import check_number
from hstar_bayes.errors import DataError
from hstar_bayes.tables.names import resolve_name
from hstar_bayes.tables.wording import quote

Bounds = tuple[float | None, float | None]


def check_bounds(bounds: Any, what: str = "bounds") -> Bounds | None:
    """Return the lowest and the highest possible value, of which either may be None."""
    if bounds is None:
        return None
    if isinstance(bounds, Mapping):
        raise ValueError(f"{what} must be one pair here; only analyze() takes bounds by column")
    if isinstance(bounds, str) or np.ndim(np.array(bounds, dtype=object)) != 1 or len(bounds) != 2:
        raise ValueError(f"{what} must be the lowest and the highest possible value, or None; got {bounds!r}")
    ends = zip(bounds, (-np.inf, np.inf), strict=True)
    low, high = (
        None if end is None or end == far else check_number(f"each of {what}", end) for end, far in ends
    )
    if low is not None and high is not None and low >= high:
        raise ValueError(f"{what} must be the lowest and then the highest possible value; got {bounds!r}")
    return low, high


@dataclass(frozen=True)
class TableBounds:
    """The bounds of some columns, by their names as the user gave them, and those of all the others."""

    named: tuple[tuple[Hashable, Bounds | None], ...] = ()
    others: Bounds | None = None

    @classmethod
    def of(cls, bounds: Any) -> "TableBounds":
        """Check one pair for all columns, or a mapping from columns to pairs."""
        if not isinstance(bounds, Mapping):
            return cls(others=check_bounds(bounds))
        return cls(tuple((name, check_bounds(b, f"bounds for {quote(name)}")) for name, b in bounds.items()))

    def for_columns(self, judged: Sequence[Hashable], known: Sequence[Hashable]) -> list[Bounds | None]:
        """The bounds of each of the `judged` columns, in a table that has the `known` ones."""
        own: dict[Hashable, Bounds | None] = {}
        for wanted, bounds in self.named:
            if (name := resolve_name(wanted, known)) not in judged:
                raise DataError(f"bounds are given for column {quote(name)}, which is not being analysed")
            if own.setdefault(name, bounds) != bounds:
                raise ValueError(f"column {quote(name)} is given two different bounds")
        return [own.get(name, self.others) for name in judged]


def outside(
    given: NDArray[Any], bounds: Bounds | None, below_limit: NDArray[np.bool_] | None
) -> NDArray[np.bool_]:
    """Which values are impossible. A detection limit is no measurement, and so never is."""
    found = np.zeros(len(given), dtype=bool)
    for end, beyond in zip(bounds or (), (np.less, np.greater), strict=False):
        if end is not None:
            found |= np.asarray(beyond(given, end), dtype=bool)
    return found if below_limit is None else found & ~below_limit


def ruled_out(bounds: Bounds | None) -> str:
    """The impossible values in words, as in 'below 1 or above 6'."""
    ends = zip(("below", "above"), bounds or (), strict=False)
    return " or ".join(f"{word} {end:.15g}" for word, end in ends if end is not None)


def likely_slip(bounds: Bounds | None, impossible: int, present: int) -> Caution | None:
    """The caution on bounds that rule out most of a column."""
    return _slip(bounds=bounds, impossible=impossible, present=present) if 2 * impossible > present else None


@kind("bounds_in_doubt", use(bounds=None))
def _slip(_: Step, bounds: Bounds, impossible: int, present: int) -> str:
    return (
        f"The bounds rule out {impossible:,} of the column's {present:,} values as {ruled_out(bounds)}, "
        "which is more likely a slip than a finding. Check that they are meant for this column and its unit."
    )
