"""Where a value is expected."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.models.flexible import Flexible
from hstar_bayes.observations import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Terms:
    """Expected values near their fit: the offset, any multiples of the matrix's columns, and smooth terms.

    Each of `bends` is a way in which the truth may depart from that.
    """

    matrix: Floats
    names: tuple[str, ...] = ()
    offset: Floats | float = 0.0
    smooth: tuple[Flexible, ...] = ()
    bends: tuple[Flexible, ...] = ()
    bends_with_level: bool = True  # a curve in the expected value itself is one more
    # In a series, neighbours are near along this. What one phase's rows share is a season, not a cluster.
    sequence: Floats | None = None


@dataclass(frozen=True, eq=False)
class GroupMeans:
    """A mean for each group. `group` numbers each value's from 0, and skips no number."""

    group: Ints

    def sums(self, values: Floats | float, kept: Bools) -> Floats:
        """Each group's sum over the rows `kept`."""
        return np.bincount(self.group, np.where(kept, values, 0.0)).astype(float)

    def coefficients(self, values: Floats, kept: Bools) -> Floats:
        """Least squares without the matrix: each group's mean of the rows `kept`, or of all if none is."""
        kept = kept | (self.sums(1.0, kept) == 0)[self.group]
        return self.sums(values, kept) / self.sums(1.0, kept)
