"""Least squares with any set of suspects set aside, for many sets at once.

A suspect is one row, or a cluster of rows with one shift. Setting it aside is the same as adding its
indicator to the design, so a set of k suspects costs one k by k inverse.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hstar_bayes.models.regression.design import NO_FREEDOM, Design
from hstar_bayes.models.regression.rivals import Frames
from hstar_bayes.models.regression.robust import Leads
from hstar_bayes.observations import Bools, Floats, Ints

Set = tuple[int, ...]

_SPARE_ROWS = 100  # suspects beyond twice the cap; benchmarks/priors_structured.py halves and doubles it


@dataclass(frozen=True, eq=False)
class Deletions:
    """One fit in each row: every set under the first rival, then under the next.

    `sets` is padded with -1, and `shift` and `inverse` follow its columns.
    """

    sets: Ints
    shift: Floats
    inverse: Floats
    log_determinant: Floats
    corrected: Floats  # the values, less their shifts
    residuals: Floats
    squares: Floats
    df: Ints
    floor: Floats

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


def suspect_rows(design: Design, leads: Leads) -> Ints:
    """The rows that lie far off any of the fits, those of the clusters, and their twins."""
    far = np.argsort(-leads.scores.max(axis=0), kind="stable")[: 2 * design.most + _SPARE_ROWS]
    chosen = np.concatenate([far, *(design.neighbourhoods.rows(i) for i in leads.clusters)])
    return np.flatnonzero(np.isin(design.twin, design.twin[chosen]))


@dataclass(frozen=True, eq=False)
class Suspects:
    """The rows and clusters that could be outliers. Suspect i is row `rows[i]`, and clusters come last.

    All other rows are ordinary in every set, so the cost of a set does not grow with n.
    """

    design: Design
    rows: Ints
    clusters: Ints
    scores: Floats  # as in `Leads`, for these rows
    members: Floats  # the rows of each suspect. The last has none: it is the padding
    frames: Frames

    @classmethod
    def of(cls, design: Design, leads: Leads, rows: Ints, frames: Frames) -> "Suspects":
        clustered = (np.isin(rows, design.neighbourhoods.rows(i)) for i in leads.clusters)
        members = np.vstack([np.eye(len(rows)), *clustered, np.zeros(len(rows))])
        return cls(design, rows, leads.clusters, leads.scores[:, rows], members, frames)

    def under(self, frames: Frames) -> "Suspects":
        return replace(self, frames=frames)

    @cached_property
    def lead(self) -> "Suspects":
        """The same under the first rival alone."""
        return self if len(self.frames.floor) == 1 else self.under(self.frames.take([0]))

    @cached_property
    def sizes(self) -> Ints:
        return self.members.sum(axis=1).astype(np.intp)

    @cached_property
    def gram(self) -> Floats:
        along = self.members @ self.frames.basis[:, : len(self.rows)]
        return self.members @ self.members.T - along @ along.mT

    def _project(self, vectors: Floats) -> Floats:
        return vectors - (vectors @ self.frames.basis) @ self.frames.basis.mT

    def spread(self, sets: Ints, amounts: Floats | float) -> Floats:
        """For each set, the amounts of its suspects laid on their rows."""
        wide = np.zeros((len(sets), len(self.members)))
        wide[np.arange(len(sets))[:, None], sets] = amounts
        m = len(self.rows)
        return wide[:, :m] + wide[:, m:] @ self.members[m:]

    def without(self, sets: Sequence[Set]) -> Deletions:
        """The fit with each of these sets aside, under each rival."""
        frames, m, width = self.frames, len(self.rows), max(1, *map(len, sets))
        padding, (rivals, height) = (-1,) * width, frames.values.shape
        padded = np.array([(s + padding)[:width] for s in sets], dtype=np.intp)
        lone = (padded >= 0) & (padded < m)
        gram = self.gram[:, padded[:, :, None], padded[:, None, :]]
        gram[..., np.arange(width), np.arange(width)] += np.where(padded < 0, 1, 1e-14)
        gram = gram.reshape(-1, width, width)
        inverse = np.asarray(np.linalg.inv(gram), dtype=float)
        # A value set aside is replaced by 0, so that no size of error costs the others any digits.
        values = np.repeat(frames.values[:, None], len(sets), axis=1)
        values[..., :m] *= self.spread(np.where(lone, padded, -1), 1.0) == 0
        pull = (self._project(values)[..., :m] @ self.members.T)[:, np.arange(len(sets))[:, None], padded]
        shift, every = (inverse @ pull.reshape(-1, width, 1))[..., 0], np.tile(padded, (rivals, 1))
        values[..., :m] -= self.spread(every, shift).reshape(rivals, -1, m)
        residuals = self._project(values).reshape(-1, height)
        return Deletions(
            every,
            shift + np.where(lone, frames.values[:, padded * lone], 0).reshape(-1, width),
            inverse,
            np.linalg.slogdet(gram)[1],
            values.reshape(-1, height),
            residuals,
            np.einsum("ij,ij->i", residuals, residuals),
            self.design.df - (every >= 0).sum(axis=1),
            np.repeat(frames.floor, len(sets)),
        )

    def next_shifts(self, fits: Deletions) -> tuple[Floats, Floats, Floats]:
        """For each fit and further suspect: its shift, that shift's precision, and its ties to the set."""
        rival = np.arange(len(fits.sets)) * len(self.gram) // len(fits.sets)
        cross = self.gram[rival[:, None], fits.sets, :-1]
        ties = fits.inverse @ cross
        precision = np.diagonal(self.gram, 0, 1, 2)[rival, :-1] - np.einsum("wkm,wkm->wm", ties, cross)
        precision = np.where(precision > NO_FREEDOM, precision, 0)
        pull = fits.residuals[:, : len(self.rows)] @ self.members[:-1].T
        return pull / np.where(precision, precision, np.inf), precision, ties

    def independent(self, order: Sequence[int], most: int) -> list[int]:
        """The first `most` suspects in `order` that can be set aside together, under the first rival."""
        gram, kept = self.gram[0], list[int]()
        factor = np.zeros((most, len(gram)))
        for i in order:
            if len(kept) == most:
                break
            column = gram[i] - factor[:, i] @ factor
            if column[i] > NO_FREEDOM:
                factor[len(kept)] = column / np.sqrt(column[i])
                kept.append(int(i))
        return kept
