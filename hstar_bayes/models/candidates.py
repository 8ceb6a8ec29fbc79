"""The candidates of several data sets, as arrays without labels."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes.observations import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Candidates:
    """A row for each data set and a column for each candidate, most extreme first.

    Every rule flags the first few of a row. Rows with fewer candidates than there are columns are padded.
    """

    k: Ints  # how many each row has
    position: Ints  # among the data set's values, in row order
    is_high: Bools
    log_odds: Floats  # of being an outlier, given the others
    adjusted_p: Floats  # the lowest false-alarm rate at which it is flagged
    equal: Bools  # it shares one verdict with the candidate before
    blocked: Bools  # no rule flags it, as when it equals an ordinary value
    count: Floats  # the posterior of 0 .. k outliers, so one column more

    padding: ClassVar[dict[str, Any]] = {"log_odds": -np.inf, "adjusted_p": 1.0, "blocked": True}  # else 0

    def __len__(self) -> int:
        return len(self.k)

    @property
    def real(self) -> Bools:
        """Which places are no padding."""
        return np.arange(self.position.shape[1]) < self.k[:, None]

    @property
    def any_outlier_p(self) -> Floats:
        """For each data set, the share of clean ones with as much evidence of any outlier."""
        return np.where(self.blocked[:, 0], 1.0, self.adjusted_p[:, 0])

    def outcomes(self) -> Arrays:
        """What decides whether a fixed rule flags anything: the top log odds, and the likeliest count."""
        return {"top": self.log_odds[:, 0], "mode": self.count.argmax(axis=1).astype(np.int8)}

    def with_log_odds(self, log_odds: Floats) -> Self:
        """The candidates under other log odds, with the count that they imply if flags are nested."""
        at_least = np.pad(special.expit(log_odds), [(0, 0), (1, 1)], constant_values=(1, 0))
        return replace(self, log_odds=log_odds, count=-np.diff(at_least, axis=1))

    def take(self, rows: Any) -> Self:
        """Some rows, cut to the most candidates that they have."""
        spare, parts = self.position.shape[1] - int(self.k[rows].max(initial=1)), {}
        for one in fields(self):
            whole = getattr(self, one.name)
            parts[one.name] = whole[rows] if whole.ndim == 1 else whole[rows, : whole.shape[1] - spare]
        return type(self)(**parts)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[Any, Self]]) -> Self:
        """All rows together, from pairs of some rows and their candidates."""
        widest = max((part for _, part in parts), key=lambda part: part.position.shape[1])
        if len(parts) == 1:
            return widest
        size, found = sum(len(part) for _, part in parts), {}
        for one in fields(cls):
            like = getattr(widest, one.name)
            found[one.name] = np.full((size, *like.shape[1:]), cls.padding.get(one.name, 0), like.dtype)
            for rows, part in parts:
                own = getattr(part, one.name)
                found[one.name][rows, *map(slice, own.shape[1:])] = own
        return cls(**found)


def folded(count: Floats, most: int) -> Floats:
    """The probabilities of 0 .. `most` outliers, where the last stands for that many or more."""
    return np.bincount(np.minimum(np.arange(len(count)), most), count, most + 1).astype(float)
