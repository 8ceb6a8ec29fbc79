"""Expectations from the line between a value's neighbours, for series too long or too many for a model."""

import numpy as np

from hstar_bayes.designs.evidence import places_of
from hstar_bayes.designs.means import FAR, left_out_means, spread_by_level
from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.rounding import grid_step

_ROUNDS = 3  # each sets aside one more of some bad values in a row


def between_neighbours(values: Floats, x: Floats, series: Ints) -> tuple[Floats, Floats]:
    """Each value's level by the ordinary ones on either side along `x`, and that prediction's error."""
    places = np.where(np.isnan(values), -1, places_of(x, series))
    rows = np.flatnonzero(places >= 0)
    _, first, place, size = np.unique(
        places[rows], return_index=True, return_inverse=True, return_counts=True
    )
    if not len(rows) or np.median(size) > 1:
        dense = np.full(len(values), -1)
        dense[rows] = place
        return left_out_means(values, dense)
    y, x, series = np.bincount(place, values[rows]) / size, x[rows[first]], series[rows[first]]
    kept, step = np.ones(len(y), bool), grid_step(values[rows])
    for _ in range(_ROUNDS + 1):
        level, widening = _line(y, x, series, kept)
        spread = spread_by_level((y - level) / widening, level, step) * widening
        if not (worst := _worst(np.nan_to_num(np.abs(y - level) / spread), series, kept)).size:
            break
        kept[worst] = False
    found = np.full((2, len(values)), np.nan)
    found[:, rows] = level[place], spread[place]
    return found[0], found[1]


def _line(y: Floats, x: Floats, series: Ints, kept: Bools) -> tuple[Floats, Floats]:
    """The line through the nearest kept place on each side, or at a series' end through the nearest two."""
    known, every = np.flatnonzero(kept), np.arange(len(y))
    owner = np.concatenate([series[known], [-1, -1]])  # which the indices past either end reach
    before, after = np.searchsorted(known, every) - 1, np.searchsorted(known, every, "right")
    one = np.where(owner[before] == series, before, after + 1)
    other = np.where(owner[after] == series, after, before - 1)
    is_known = (owner[one] == series) & (owner[other] == series)
    one, other = known.take(one, mode="clip"), known.take(other, mode="clip")
    weight = np.where(is_known, (x - x[one]) / (x[other] - x[one]), np.nan)
    return y[one] + weight * (y[other] - y[one]), np.sqrt(1 + weight**2 + (1 - weight) ** 2)


def _worst(distance: Floats, series: Ints, kept: Bools) -> Ints:
    """The kept places that lie far off, and farther than the neighbours whose lines they bend."""
    known = np.flatnonzero(kept)
    own, is_first = distance[known], np.diff(series[known], prepend=-1) != 0
    is_last, weighed = np.roll(is_first, -1), distance[known]
    # An end and its neighbour are equally far from their lines. A bad neighbour bends the third's line too.
    for is_end, inward in ((is_first, -2), (is_last, 2)):
        weighed[is_end] *= np.where(np.roll(own, inward) < own / 4, 1.01, 0.99)[is_end]
    left, right = np.where(is_first, 0, np.roll(weighed, 1)), np.where(is_last, 0, np.roll(weighed, -1))
    return known[(own > FAR) & (weighed >= left) & (weighed >= right)]
