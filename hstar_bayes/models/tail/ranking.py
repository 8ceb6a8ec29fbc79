"""Merge the two sides' outer values into one list of candidates."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.models.tail.gaps import CLEAR
from hstar_bayes.models.tail.odds import Breaks
from hstar_bayes.models.tail.sides import Sides
from hstar_bayes.observations import Bools, Floats, Ints

_WORTH_LISTING = special.logit(0.1)  # so that a threshold from 0.1 up finds all that it would flag


@dataclass(frozen=True, eq=False)
class Outer(Candidates):
    """Candidates from the ends of a sample."""

    side: Ints  # a place in `Sides.signs`
    beyond: Ints  # how many values lie farther out on that side
    cut_short: Bools  # `max_outliers` kept a value off the list that the default rule would flag

    def under(self, breaks: Breaks) -> "Outer":
        """The same candidates, with the probabilities that these breaks give."""
        by_depth = breaks.value_log_odds()
        missing = max(int(self.beyond.max()) + 1 - by_depth.shape[2], 0)
        by_depth = np.pad(by_depth, ((0, 0), (0, 0), (0, missing)), constant_values=-np.inf)
        own = by_depth[self.side, np.arange(len(self))[:, None], self.beyond]
        # Across the sides, odds and adjusted p-values can differ in order by a hair.
        log_odds = np.where(self.real, np.minimum.accumulate(own, axis=1), -np.inf)
        count = breaks.counts(log_odds.shape[1])
        count *= np.arange(count.shape[1]) < self.k[:, None]
        count[np.arange(len(self)), self.k] = np.maximum(1 - count.sum(axis=1), 0)
        return replace(self, log_odds=log_odds, count=count)


def rank_candidates(values: Floats, ordered: Floats, sides: Sides, breaks: Breaks, most: int | None) -> Outer:
    """List every value that some rule could flag, and the nearest miss."""
    samples, depth = breaks.log_q.shape[1:]
    log_p, log_odds = (np.hstack(list(part)) for part in (breaks.log_adjusted_p(), breaks.value_log_odds()))
    order = np.argsort(log_p, axis=1, kind="stable")
    log_p, log_odds = (np.take_along_axis(part, order, axis=1) for part in (log_p, log_odds))

    listed = ((log_p < np.log(HOPELESS)) | (np.minimum.accumulate(log_odds, axis=1) > _WORTH_LISTING)).sum(1)
    k = np.clip(listed + 1, 1, np.maximum(np.isfinite(log_p).sum(axis=1), 1))
    k = np.minimum(k, most or (sides.n - 1) // 2)
    cut_short = (log_p <= np.log(CLEAR)).sum(axis=1) > k

    side, beyond = np.divmod(order[:, : k.max()], depth)
    real = np.arange(k.max()) < k[:, None]
    row = side * samples + np.arange(samples)[:, None]
    value = sides.x[row, beyond]
    equal = np.zeros(real.shape, dtype=bool)
    equal[:, 1:] = real[:, 1:] & (side[:, 1:] == side[:, :-1]) & (value[:, 1:] == value[:, :-1])
    # The list may end within a run of equal values, which must then all stay unflagged.
    last = np.arange(samples), k - 1
    run = np.cumsum(~equal, axis=1)
    is_split = sides.x[row[last], beyond[last] + 1] == value[last]
    blocked = ~real | (is_split[:, None] & (run == run[last][:, None]))

    is_high = (np.array(sides.signs)[side] > 0) & real
    side, beyond = side * real, beyond * real
    position = np.where(
        is_high,
        _positions(values, ordered, beyond * is_high, high=True),
        _positions(values, ordered, beyond * ~is_high, high=False) * real,
    )
    adjusted_p = np.where(real, np.exp(np.minimum(log_p[:, : k.max()], 0)), 1.0)
    unset = np.empty(0)
    found = Outer(k, position, is_high, unset, adjusted_p, equal, blocked, unset, side, beyond, cut_short)
    return found.under(breaks)


def _positions(values: Floats, ordered: Floats, beyond: Ints, high: bool) -> Ints:
    """Find the values with so many others beyond them, by sorting the outer ones alone."""
    rows, deepest = np.arange(len(values)), beyond.max(axis=1)
    edge = ordered[rows, -1 - deepest if high else deepest, None]
    row, place = np.divmod(np.flatnonzero(values >= edge if high else values <= edge), values.shape[1])
    order = np.lexsort((values[row, place] * (-1 if high else 1), row))
    return place[order][np.searchsorted(row, rows)[:, None] + beyond]
