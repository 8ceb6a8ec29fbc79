"""Where a value is expected."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hstar_bayes._caution import Caution
from hstar_bayes.observations import Bools, Floats, Ints


class Expectation(Protocol):
    """Expected values that are linear in some coefficients, at least near their fit. `Covariates` is one."""

    @property
    def formula(self) -> str:
        """What the values are predicted from, in words."""

    def design(self) -> tuple[Floats, tuple[str, ...]]:
        """The derivative of each expected value (rows) by each coefficient, and the coefficients' names."""

    def axis(self) -> tuple[Floats, str] | None:
        """The one number to plot the values against, and its label, if there is one."""

    def doubts(self) -> Iterable[Caution]:
        """Cautions on how it was read."""


@dataclass(frozen=True, eq=False)
class GroupMeans:
    """A mean for each group. `group` numbers each value's from 0, and skips no number."""

    group: Ints

    formula = "group means"

    def design(self) -> tuple[Floats, tuple[str, ...]]:
        count = self.group.max() + 1
        return np.eye(count)[self.group], tuple(f"group[{at}]" for at in range(count))

    def axis(self) -> None:
        return None

    def doubts(self) -> Iterable[Caution]:
        return ()

    def sums(self, values: Floats | float, kept: Bools) -> Floats:
        """Each group's sum over the rows `kept`."""
        return np.bincount(self.group, np.where(kept, values, 0.0)).astype(float)

    def coefficients(self, values: Floats, kept: Bools) -> Floats:
        """Least squares without the matrix: each group's mean of the rows `kept`, or of all if none is."""
        kept = kept | (self.sums(1.0, kept) == 0)[self.group]
        return self.sums(values, kept) / self.sums(1.0, kept)
