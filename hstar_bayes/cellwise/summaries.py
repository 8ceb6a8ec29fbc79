"""Robust summaries of each column, over the cells that are present."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.observations import Floats

MOST_APART = 0.25  # a larger share of the values is a part of the population, however far off it lies
NEGLIGIBLE = 1e-12  # of a column's typical size: a difference that only floating point makes


def quantile(values: Floats, share: float) -> Floats:
    """As `np.nanquantile` down the rows, which loops over columns and warns of empty ones."""
    ordered = np.sort(values, axis=0)
    place = share * np.maximum(np.sum(~np.isnan(values), axis=0, keepdims=True) - 1, 0)
    low, high = (np.take_along_axis(ordered, at(place).astype(int), 0)[0] for at in (np.floor, np.ceil))
    return low + (high - low) * (place[0] % 1)


def typical_size(deviations: Floats) -> Floats:
    """The MAD, as an SD, of the deviations that are not zero, so that ties cannot make it vanish."""
    size = np.abs(deviations)
    return np.fmax(1.4826 * quantile(np.where(size > NEGLIGIBLE, size, np.nan), 0.5), NEGLIGIBLE)


def middle(values: Floats) -> tuple[Floats, Floats]:
    """The median, and the typical distance from it."""
    centre = quantile(values, 0.5)
    return centre, typical_size(values - centre)


def resolution(values: Floats) -> Floats:
    """The lower quartile of the steps between values, which a few values off the grid leave alone."""
    steps = np.diff(np.sort(np.vstack([values, np.zeros(values.shape[1])]), axis=0), axis=0)
    steps = np.sort(np.where(steps > NEGLIGIBLE, steps, np.inf), axis=0)
    step = steps[np.maximum(np.isfinite(steps).sum(axis=0) - 1, 0) // 4, np.arange(values.shape[1])]
    return np.where(np.isfinite(step), step, 1.0)


class Gaps(NamedTuple):
    """The widest empty stretch, as a log ratio, between a distance and the bulk of its column's distances.

    Under any tail that falls as a power these ratios are small, so a wide one is evidence whatever the
    family. It is the same for all of a group beyond the gap, whose members so cannot hide each other.
    """

    floor: Floats  # added to every distance, so that ratios of tiny ones do not count
    outer: list[Floats]  # for each column, the logs of the largest distances, rising
    widest: list[Floats]

    @classmethod
    def of(cls, distances: Floats, floor: Floats) -> "Gaps":
        outer = []
        for column, least in zip(distances.T, floor, strict=True):
            apart = np.sort(column[column > NEGLIGIBLE])
            apart = apart[-int(np.ceil(MOST_APART * len(apart))) - 1 :] if len(apart) else np.zeros(1)
            outer.append(np.log(apart + least))
        return cls(floor, outer, [np.maximum.accumulate(one - np.append(one[0], one[:-1])) for one in outer])

    def below(self, distances: Floats) -> Floats:
        logs, gaps = np.log(np.nan_to_num(distances) + self.floor), np.empty(distances.shape)
        for j, (outer, widest) in enumerate(zip(self.outer, self.widest, strict=True)):
            at = np.maximum(outer.searchsorted(logs[:, j], side="right") - 1, 0)
            gaps[:, j] = np.maximum(widest[at], logs[:, j] - outer[at])
        return gaps
