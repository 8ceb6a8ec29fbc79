"""What a design matrix settles before any value is seen: leverage, twins and neighbourhoods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hstar_bayes.observations import Floats, Ints

# A residual with less than this share of an error's variance is rounding noise.
NO_FREEDOM = 1e-9
_ALIASED = 1e-10  # a column of which no more is left repeats the others, but for rounding
_CENTRES = 200  # each costs a pass over the design; benchmarks/priors_structured.py varies it


def decompose(matrix: Floats) -> tuple[Floats, Floats, Ints]:
    """The columns that do not repeat earlier ones, and Q and R with `matrix[:, columns] = Q R`."""
    n, width = matrix.shape
    basis, factor, kept = np.empty((min(n, width), n)), np.zeros((width, width)), list[int]()
    for j, column in enumerate(matrix.T):
        earlier, scale = basis[: len(kept)], np.abs(column).max(initial=0) or 1
        rest, along = column / scale, np.zeros(len(kept))
        size = np.linalg.norm(rest)
        for _ in range(2):  # Gram-Schmidt is accurate when it is done twice
            part = earlier @ rest
            rest, along = rest - part @ earlier, along + part
        if (norm := np.linalg.norm(rest)) > _ALIASED * size:
            basis[len(kept)] = rest / norm
            factor[: len(kept) + 1, len(kept)] = scale * np.append(along, norm)
            kept.append(j)
    rank = len(kept)
    return np.ascontiguousarray(basis[:rank].T), factor[:rank, :rank], np.array(kept, dtype=np.intp)


def leverage_of(basis: Floats) -> Floats:
    """The diagonal of the hat matrix."""
    return np.einsum("ij,ij->i", basis, basis)


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Sets of rows that lie within some distance of one row, in the metric of the hat matrix.

    Set i is `nearest[centre[i], : size[i]]`. `weight` sums to 1, and `freedom` is the squared length of
    what the design leaves of the set's indicator.
    """

    nearest: Ints
    centre: Ints
    size: Ints
    weight: Floats
    freedom: Floats

    def rows(self, i: int) -> Ints:
        return self.nearest[self.centre[i], : self.size[i]]

    def sums(self, values: Floats) -> Floats:
        return np.cumsum(values[self.nearest], axis=1)[self.centre, self.size - 1]


@dataclass(frozen=True, eq=False)
class Design:
    """An orthonormal basis for the rows that can be judged, of which at most `most` are outliers."""

    basis: Floats
    most: int
    places: Floats | None = None  # another such basis, if rows are neighbours by it and not by their terms

    @property
    def n(self) -> int:
        return len(self.basis)

    @property
    def df(self) -> int:
        return self.n - self.basis.shape[1]

    @cached_property
    def leverage(self) -> Floats:
        return leverage_of(self.basis)

    def residuals(self, values: Floats) -> Floats:
        return values - self.basis @ (self.basis.T @ values)

    @cached_property
    def twin(self) -> Ints:
        """For each row, the first row whose residual is always a multiple of its own.

        Two values alone in a level of a factor are twins: nothing can tell which of them is wrong.
        """
        first, free = np.arange(self.n), 1 - self.leverage
        # Twins' leverages add up to 1 or more.
        for row in np.flatnonzero(self.leverage > 0.499):
            same = (self.basis @ self.basis[row]) ** 2 > (1 - 1e-7) * free * free[row]
            same[row] = True
            first[same] = first[same].min()
        return first

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        """Those around the rows of highest leverage, where a cluster can pull the fit to itself."""
        places = self.basis if self.places is None else self.places
        leverage = leverage_of(places)
        centres = np.argsort(-leverage.round(12), kind="stable")[:_CENTRES]
        nearest = np.empty((len(centres), self.most + 1), dtype=np.intp)
        whole = np.empty((len(centres), self.most), dtype=bool)
        for i, row in enumerate(centres):
            distance = leverage - 2 * places @ places[row]
            near = np.argpartition(distance, self.most)[: self.most + 1]
            nearest[i] = near[np.argsort(distance[near])]
            whole[i] = np.diff(distance[nearest[i]]) > 1e-9 / self.n  # equally near rows go in together
        sizes = np.arange(1, self.most + 1)
        freedom = sizes - (np.cumsum(self.basis[nearest[:, :-1]], axis=1) ** 2).sum(axis=2)
        centre, last = np.nonzero(whole & (sizes > 1) & (freedom > 1e3 * NO_FREEDOM))
        # Equal sets have equal sums of random tags.
        tags = np.random.default_rng(0).integers(2**55, size=self.n)
        keys = np.cumsum(tags[nearest], axis=1)[centre, last]
        _, one, copies = np.unique(keys, return_index=True, return_counts=True)
        centre, size = centre[one], last[one] + 1
        weight = copies / size**2.0  # small clusters are the likelier, and the sum over sizes is finite
        return Neighbourhoods(nearest, centre, size, weight / weight.sum(), freedom[centre, size - 1])
