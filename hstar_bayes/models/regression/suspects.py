"""Least squares with any set of suspects set aside, for many sets at once.

A suspect is one row, or a cluster of rows with one shift. Setting it aside is the same as adding its
indicator to the design, so a set of k suspects costs one k by k inverse.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hstar_bayes.models.regression.design import NO_FREEDOM, Design
from hstar_bayes.models.regression.robust import MEDIAN_SIZE, robust_residuals
from hstar_bayes.observations import Bools, Floats, Ints

Set = tuple[int, ...]

# How many rows beyond twice the cap are suspects, and how many clusters from each of two fits.
# benchmarks/priors_structured.py halves and doubles both.
_SPARE_ROWS, _CLUSTERS = 100, 4


@dataclass(frozen=True, eq=False)
class Deletions:
    """One fit in each row. `sets` is padded with -1, and `shift` and `inverse` follow its columns."""

    sets: Ints
    shift: Floats
    inverse: Floats
    log_determinant: Floats
    corrected: Floats  # the values, less their shifts
    residuals: Floats
    squares: Floats
    df: Ints
    floor: float

    @property
    def variance(self) -> Floats:
        """Of each shift, in units of the errors' variance."""
        return np.abs(np.diagonal(self.inverse, axis1=1, axis2=2))

    @property
    def singular(self) -> Bools:
        return self.variance.max(axis=1) > 1 / NO_FREEDOM

    @property
    def sd(self) -> Floats:
        return np.maximum(np.sqrt(self.squares / np.maximum(self.df, 1)), self.floor)


class Suspects:
    """The rows and clusters that could be outliers. Suspect i is row `rows[i]`, and clusters come last.

    All other rows are ordinary in every set, so a triangular factor stands in for them, and the cost of a
    set does not grow with n. `floor` is the least standard deviation that the values can show.
    """

    def __init__(self, design: Design, values: Floats, floor: float) -> None:
        self.design, self.floor = design, floor
        robust, scales = robust_residuals(design, values, floor)
        plain = design.residuals(values)
        studentized = np.abs(plain) / np.sqrt(1 - design.leverage)
        scores = np.vstack(
            [np.abs(robust) / scales[:, None], studentized / max(np.median(studentized) / MEDIAN_SIZE, floor)]
        )
        # Clipping, far beyond any ordinary value, keeps a gross error elsewhere from hiding a cluster.
        clipped = design.residuals(np.clip(robust[0], -10 * scales[0], 10 * scales[0]))
        near = design.neighbourhoods
        best = [np.argsort(-(near.sums(r) ** 2) / near.freedom)[:_CLUSTERS] for r in (plain, clipped)]
        self.clusters = np.unique(best)

        far = np.argsort(-scores.max(axis=0), kind="stable")[: 2 * design.most + _SPARE_ROWS]
        chosen = np.concatenate([far, *(near.rows(i) for i in self.clusters)])
        suspect = np.isin(design.twin, design.twin[chosen])
        self.rows = np.flatnonzero(suspect)
        self.scores = scores[:, suspect]

        table = np.column_stack([design.basis, values])
        table = np.vstack([table[suspect], np.linalg.qr(table[~suspect], mode="r")])
        self.basis, self.values = table[:, :-1], table[:, -1]
        # The last suspect has no rows: it is the padding.
        m = len(self.rows)
        self.members = np.zeros((m + len(self.clusters) + 1, len(table)))
        self.members[:m, :m] = np.eye(m)
        for i, cluster in enumerate(self.clusters):
            self.members[m + i, :m] = np.isin(self.rows, near.rows(cluster))
        self.sizes = self.members.sum(axis=1).astype(np.intp)
        self.gram = self._project(self.members) @ self.members.T

    def _project(self, vectors: Floats) -> Floats:
        return vectors - (vectors @ self.basis) @ self.basis.T

    def spread(self, sets: Ints, amounts: Floats | float) -> Floats:
        """For each set, the amounts of its suspects laid on their rows."""
        wide = np.zeros((len(sets), len(self.members)))
        np.put_along_axis(wide, sets, amounts, axis=1)
        m = len(self.rows)
        laid = wide[:, m:] @ self.members[m:]
        laid[:, :m] += wide[:, :m]
        return laid

    def without(self, sets: Sequence[Set]) -> Deletions:
        """The fit with each of these sets aside."""
        width = max(1, *map(len, sets))
        padding = (-1,) * width
        padded = np.array([(s + padding)[:width] for s in sets], dtype=np.intp)
        lone = (padded >= 0) & (padded < len(self.rows))
        gram = self.gram[padded[:, :, None], padded[:, None, :]]
        gram[:, np.arange(width), np.arange(width)] += np.where(padded < 0, 1, 1e-14)
        inverse = np.asarray(np.linalg.inv(gram), dtype=float)
        # A value set aside is replaced by 0, so that no size of error costs the others any digits.
        values = self.values * (self.spread(np.where(lone, padded, -1), 1.0) == 0)
        pull = np.take_along_axis(self._project(values) @ self.members.T, padded, axis=1)
        shift = (inverse @ pull[..., None])[..., 0]
        corrected = values - self.spread(padded, shift)
        residuals = self._project(corrected)
        return Deletions(
            padded,
            shift + np.where(lone, self.values[np.where(lone, padded, 0)], 0),
            inverse,
            np.linalg.slogdet(gram)[1],
            corrected,
            residuals,
            np.einsum("ij,ij->i", residuals, residuals),
            self.design.df - (padded >= 0).sum(axis=1),
            self.floor,
        )

    def next_shifts(self, fits: Deletions) -> tuple[Floats, Floats, Floats]:
        """For each fit and further suspect: its shift, that shift's precision, and its ties to the set."""
        cross = self.gram[fits.sets, :-1]
        ties = fits.inverse @ cross
        precision = np.diag(self.gram)[:-1] - np.einsum("wkm,wkm->wm", ties, cross)
        precision = np.where(precision > NO_FREEDOM, precision, 0)
        return fits.residuals @ self.members[:-1].T / np.where(precision, precision, np.inf), precision, ties

    def independent(self, order: Sequence[int], most: int) -> list[int]:
        """The first `most` suspects in `order` that can be set aside together."""
        factor, kept = np.zeros((most, len(self.gram))), list[int]()
        for i in order:
            if len(kept) == most:
                break
            column = self.gram[i] - factor[:, i] @ factor
            if column[i] > NO_FREEDOM:
                factor[len(kept)] = column / np.sqrt(column[i])
                kept.append(int(i))
        return kept
