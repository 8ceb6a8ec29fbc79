"""What a model says about many samples of one size, as arrays without labels."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hstar_bayes.extremes import Bools, Ints
from hstar_bayes.sample import Floats

# Past this share of clean samples a candidate is plainly not flagged, and no later one is examined.
HOPELESS = 0.5


@dataclass(frozen=True, eq=False)
class Assessment:
    """A row for each sample and a column for each candidate, most extreme first.

    Rows with fewer candidates than there are columns are padded with ones that are `blocked` and
    have no probability.
    """

    k: Ints
    start: Ints  # the number of candidates before any were added
    node: Ints  # of the ordinary values' family
    start_node: Ints
    sd: Floats  # of the ordinary values; 0 means that the sample cannot be judged
    capped: Bools  # every candidate is flagged, and no more could be added
    rank: Ints  # place in the sorted sample
    is_high: Bools
    distance: Floats
    equal: Bools  # to the candidate before
    blocked: Bools  # never flagged: it, or a more extreme candidate, equals an ordinary value
    log_b: Floats
    log_odds: Floats  # of each candidate on its own
    nested: Floats  # log odds of each candidate, given the others
    chance: Floats  # the share of clean samples that would get this far
    count: Floats  # the posterior of 0 .. k outliers

    def __len__(self) -> int:
        return len(self.k)

    def take(self, rows: Any, width: int | None = None) -> "Assessment":
        """Some rows, cut or padded to `width` candidates."""
        parts = {field.name: getattr(self, field.name)[rows] for field in fields(self)}
        for name, part in parts.items():
            if part.ndim == 2 and width is not None:
                columns = width + (name == "count")
                parts[name] = np.full((len(part), columns), _PADDING.get(name, 0), dtype=part.dtype)
                parts[name][:, : part.shape[1]] = part[:, :columns]
        return Assessment(**parts)

    def put(self, rows: Any, other: "Assessment") -> "Assessment":
        """A copy with `rows` replaced."""
        width = max(self.rank.shape[1], other.rank.shape[1])
        merged, other = self.take(np.arange(len(self)), width), other.take(slice(None), width)
        for field in fields(self):
            getattr(merged, field.name)[rows] = getattr(other, field.name)
        return merged

    def row(self, index: int) -> "Assessment":
        """One sample, without padding."""
        return self.take([index], int(self.k[index]))


_PADDING = {"blocked": True, "log_b": -np.inf, "log_odds": -np.inf, "nested": -np.inf, "chance": 1.0}
