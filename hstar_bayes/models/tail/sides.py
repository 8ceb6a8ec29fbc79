"""Samples laid out so that every side that is judged is a high side."""

from dataclasses import dataclass, replace

import numpy as np

from hstar_bayes.models.tail.cells import merge_equal
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.rounding import cell_width

SIGNS = {"both": (1, -1), "max": (1,), "min": (-1,)}


@dataclass(frozen=True, eq=False)
class Sides:
    """A row for each sample's high side, then one for each low side, which is negated. Largest first."""

    signs: tuple[int, ...]
    x: Floats
    cell: Floats
    typed: Floats  # `x` on the scale on which it was rounded, which differs if it holds logarithms
    typed_cell: Floats

    @classmethod
    def of(cls, ordered: Floats, side: str = "both", logs: bool = False) -> "Sides":
        """Lay out ascending rows."""
        signs, ordered = SIGNS[side], merge_equal(ordered)

        def laid_out(rows: Floats) -> tuple[Floats, Floats]:
            x = np.empty((len(signs), *rows.shape))
            for part, sign in zip(x, signs, strict=True):
                np.multiply(rows[:, ::-sign], sign, out=part)
            return x.reshape(-1, rows.shape[1]), np.tile(cell_width(rows), len(signs))

        working = laid_out(ordered)
        return cls(signs, *working, *(laid_out(np.exp(ordered)) if logs else working))

    @property
    def n(self) -> int:
        return self.x.shape[1]

    def pulled_in(self, rows: Ints, count: Ints) -> "Sides":
        """A copy in which the `count` lowest values of these rows equal the next one."""
        x = self.x.copy()
        x[rows] = np.maximum(x[rows], x[rows, self.n - 1 - count, None])
        return replace(self, x=x)

    def empty_cells(self, row: Ints, depth: Ints) -> Floats:
        """The room between the facing edges of the cells around each gap, in cells; infinite without ties."""
        step, cell = self.typed[row, depth - 1] - self.typed[row, depth], self.typed_cell[row]
        with np.errstate(over="ignore"):
            return np.maximum(np.divide(step, cell, out=np.full(len(row), np.inf), where=cell > 0) - 1, 0)
