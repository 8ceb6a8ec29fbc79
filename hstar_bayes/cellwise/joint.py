"""A multivariate t law for the rows, which predicts each cell from the other cells that are present."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.summaries import MOST_APART, Gaps, quantile
from hstar_bayes.observations import Floats, Ints

DEGREES = 4.0
RIDGE = 1.0  # times p / n of each column's unexplained variance, so that an exact relation stays exact
CONCENTRATION_STEPS, T_STEPS = 2, 4
DETACHED = np.log(2.5)  # rows beyond such a gap in the distances have no say in the fit


class Conditional(NamedTuple):
    centre: Floats  # (n, p), given the row's other cells
    variance: Floats
    squares: Floats  # each cell's part of the squared distance; 0 where it is absent
    distance: Floats  # (n,), squared, over the cells present
    present: Ints
    unseen: Floats  # (p, p): the covariance of the absent cells, summed over rows

    def degrees(self) -> Floats:
        return DEGREES + np.maximum(self.present[:, None] - (self.squares > 0), 0)

    def width(self) -> Floats:
        """A row whose other cells are far out is less sure of this one too."""
        others = np.maximum(self.distance[:, None] - self.squares, 0)
        return np.sqrt(self.variance * (DEGREES + others) / self.degrees())


class Joint(NamedTuple):
    mean: Floats
    precision: Floats
    # Without fitted row i, the mean is less `pull[i]`, and the precision gains the square of `lift[i]`.
    pull: Floats
    lift: Floats

    @classmethod
    def of(cls, values: Floats, floor: Floats) -> "Joint":
        """Fit standardized values by EM, from a start that a quarter of the rows cannot move.

        The start is the concentration steps of Rousseeuw and Van Driessen (1999). `floor` is added to the
        variances.
        """
        (n, p), own, absent = values.shape, np.arange(len(values)), np.isnan(values)
        joint, attached = cls(np.zeros(p), np.eye(p), np.zeros((n, p)), np.zeros((n, p))), np.ones(n, bool)
        for step in range(CONCENTRATION_STEPS + T_STEPS if p > 1 else 0):
            found = joint.given(values, own)
            distance = np.sqrt(found.distance / np.maximum(found.present, 1))[:, None]
            if step == CONCENTRATION_STEPS:
                attached = Gaps.of(distance, np.full(1, 0.1)).below(distance)[:, 0] < DETACHED
            weight = attached * (DEGREES + found.present) / (DEGREES + found.distance)
            if step < CONCENTRATION_STEPS:
                weight *= distance[:, 0] <= quantile(distance, 1 - MOST_APART) * (1 + 1e-9)
            joint = cls._weighted(np.where(absent, found.centre, values), weight, found.unseen / n, floor)
        return joint

    @classmethod
    def _weighted(cls, values: Floats, weight: Floats, unseen: Floats, floor: Floats) -> "Joint":
        (n, p), share = values.shape, (weight / weight.sum())[:, None]
        mean = np.sum(share * values, axis=0)
        centred = values - mean
        scatter = (share * centred).T @ centred + unseen + np.diag(floor)
        unexplained = n / max(n - p, 1) / np.diag(np.linalg.inv(scatter))
        precision = np.linalg.inv(scatter + np.diag(RIDGE * p / n * unexplained))
        # Sherman and Morrison's formula takes a row out again.
        turned, odds = centred @ precision, share / np.maximum(1 - share, 1e-9)
        left = np.maximum(1 - odds * np.sum(turned * centred, axis=1, keepdims=True), 1e-9)
        return cls(mean, precision, odds * centred, turned * np.sqrt(odds / left))

    def given(self, values: Floats, own: Ints | None) -> Conditional:
        """Each cell's law given the rest of its row, from a fit without the rows `own`."""
        absent, p = np.isnan(values), values.shape[1]
        mean = self.mean if own is None else self.mean - self.pull[own]
        lift = np.zeros(values.shape) if own is None else self.lift[own]
        centred = np.where(absent, 0, values - mean)
        slope = centred @ self.precision + lift * np.sum(lift * centred, axis=1, keepdims=True)
        curvature = np.diag(self.precision) + lift**2
        lacking, unseen = absent.sum(axis=1), np.zeros((p, p))
        # Absent cells are integrated out by a Schur complement, for all rows that lack as many at once.
        for count in np.unique(lacking[lacking > 0]):
            rows = np.flatnonzero(lacking == count)
            at, holes = rows[:, None], np.nonzero(absent[rows])[1].reshape(-1, count)
            cross = self.precision[holes] + lift[at, holes][:, :, None] * lift[at]
            covariance = np.linalg.inv(np.take_along_axis(cross, holes[:, None, :], axis=2))
            regression = covariance @ cross
            centred[at, holes] = -(covariance @ slope[at, holes][:, :, None])[:, :, 0]
            slope[rows] -= (slope[at, holes][:, None, :] @ regression)[:, 0]
            curvature[rows] -= np.sum(cross * regression, axis=1)
            slope[at, holes], curvature[at, holes] = 0, 1 / np.diagonal(covariance, axis1=1, axis2=2)
            np.add.at(unseen, (holes[:, :, None], holes[:, None, :]), covariance)
        variance = 1 / np.maximum(curvature, 1e-12)
        squares = np.where(absent, 0, np.maximum(slope**2 * variance, 1e-300))
        distance = np.maximum(np.sum(centred * slope, axis=1), 0)
        return Conditional(
            mean + centred - slope * variance, variance, squares, distance, p - lacking, unseen
        )
