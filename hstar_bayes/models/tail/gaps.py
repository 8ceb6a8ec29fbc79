"""The p-value of each gap between the outer values, from the outermost inwards.

A gap is judged by the tail beneath it. Of the values above it, that fit knows only their number, so they
cannot mask each other. Under the prior the p-values are uniform and independent, and need no simulation.
"""

import functools
from dataclasses import dataclass

import numpy as np

from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes.models.tail.law import TailPrior
from hstar_bayes.models.tail.quadrature import log_gap_p
from hstar_bayes.models.tail.sides import Sides
from hstar_bayes.models.tail.tails import Tails, tail_end, tails_below
from hstar_bayes.observations import Bools, Floats, Ints

CLEAR = DEFAULT_RATE  # a gap that this false-alarm rate flags is a clear break
# `python -m benchmarks.real_data constants` varies the next four.
NEAR = 3  # so many gaps are always weighed
MOST_COUNTED = 4  # so many values above a gap count as evidence
_WIDEST = 2  # how many deeper gaps are weighed
_STEEPEST = 3  # rounded data cannot show a local scale under a third of a cell
_FARTHEST = 1e100  # keeps the squares of a width finite
_BATCH = 8192  # gaps at a time, which bounds the memory


def default_depth(n: int) -> int:
    """How many values on one side can be outliers."""
    return min(n // 4 + 1, (n - 1) // 2)


@functools.lru_cache(maxsize=16)
def log_shares(depth: int, sides: int, prior: TailPrior) -> Floats:
    """Share the false-alarm rate among the gaps of one side: a weighted Bonferroni correction."""
    shares = 1 / np.arange(1.0, depth + 1) ** 2
    shares[NEAR:] *= prior.deep_share
    return np.log(shares / (sides * shares.sum()))


@dataclass(frozen=True, eq=False)
class Gaps:
    """The gaps that were looked at, as a list. Any other is too narrow to matter, or no gap at all."""

    row: Ints  # of `Sides`
    depth: Ints  # the number of values above it
    removed: Ints  # how many of those lie above a clear break, and were set aside
    counted: Ints  # how many of the others count as evidence
    log_p: Floats  # NaN if no tail lies beneath it

    def __getitem__(self, which: Bools | slice) -> "Gaps":
        return Gaps(*(part[which] for part in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Gaps"]) -> "Gaps":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def rank(self) -> Ints:
        """The place of each gap's share."""
        return self.depth - self.removed - 1

    def clear_depth(self, rows: int, log_share: Floats) -> Ints:
        """For each row, the number of values above its deepest clear break."""
        found, clear = np.zeros(rows, dtype=np.intp), self.is_clear(log_share)
        np.maximum.at(found, self.row[clear], self.depth[clear])
        return found

    def is_clear(self, log_share: Floats) -> Bools:
        return self.log_p - log_share[self.rank] <= np.log(CLEAR)

    def evidence(self, sides: Sides) -> tuple[Tails, Floats, Floats]:
        """The tail beneath each gap, its width in that tail's unit, and the least log p that cells allow."""
        tails = tails_below(sides.x, sides.cell, self.row, self.depth, self.removed)
        with np.errstate(over="ignore"):
            width = (sides.x[self.row, self.depth - 1] - sides.x[self.row, self.depth]) / tails.unit
            least = -_STEEPEST * self.counted * np.minimum(sides.empty_cells(self.row, self.depth), _FARTHEST)
        return tails, np.clip(width, 0, _FARTHEST), least.astype(float)


def weigh_gaps(sides: Sides, log_share: Floats, prior: TailPrior) -> tuple[Sides, Gaps]:
    """Weigh as many gaps on each side as there are shares. Returns the sides as they were judged, too."""
    total = len(sides.x)
    gaps = _from_the_top(sides, np.arange(total), log_share, prior)
    if len(sides.signs) == 1 or not gaps.is_clear(log_share).any():
        return sides, gaps
    # In a small or heavily tied sample, one side's outliers can be the other side's threshold.
    own = gaps.clear_depth(total, log_share)
    opposite = np.roll(own, total // 2)
    rows = np.flatnonzero(opposite)
    rows = rows[tail_end(sides.x, rows, own[rows] + 1) >= sides.n - opposite[rows]]
    if not len(rows):
        return sides, gaps
    sides = sides.pulled_in(rows, opposite[rows])
    return sides, Gaps.joined([gaps[~np.isin(gaps.row, rows)], _from_the_top(sides, rows, log_share, prior)])


def _from_the_top(sides: Sides, rows: Ints, log_share: Floats, prior: TailPrior) -> Gaps:
    """Weigh the gaps, and start afresh beneath each clear break.

    Outliers are not draws from the tail. Counted as such, they would make the next gap look too wide.
    """
    most = len(log_share)
    x = sides.x[:, : 2 * most + 1]
    x = x if len(rows) == len(x) else x[rows]
    steps = x[:, :most] - x[:, 1 : most + 1]
    # Each gap over the span of as many values beneath it as lie above it.
    span = x[:, 1 : most + 1] - x[:, 2::2] + sides.cell[rows, None]
    with np.errstate(over="ignore"):
        relative = steps / np.maximum(span, 1e-300)

    found: list[Gaps] = []
    live: Ints = np.arange(len(rows))
    removed: Ints = np.zeros(len(rows), dtype=np.intp)
    while len(live):
        at, depth, counted = _worth_weighing(relative[live], removed)
        gaps = Gaps(rows[live[at]], depth, removed[at], counted, np.full(len(at), np.nan))
        has_tail = depth < tail_end(sides.x, gaps.row, depth)
        gaps.log_p[has_tail] = _log_p(sides, gaps[has_tail], prior)
        first_clear = np.full(len(live), most + 1)
        clear = gaps.is_clear(log_share)
        np.minimum.at(first_clear, at[clear], depth[clear])
        found.append(gaps[depth <= first_clear[at]])
        live, removed = live[first_clear < most], first_clear[first_clear < most]
    return Gaps.joined(found)


def _log_p(sides: Sides, gaps: Gaps, prior: TailPrior) -> Floats:
    log_p = np.empty(len(gaps.row))
    for start in range(0, len(log_p), _BATCH):
        part = slice(start, start + _BATCH)
        tails, width, least = gaps[part].evidence(sides)
        log_p[part] = np.maximum(log_gap_p(tails, width, gaps.counted[part], prior), least)
    return log_p


def _worth_weighing(relative: Floats, removed: Ints) -> tuple[Ints, Ints, Ints]:
    """Pick the next few gaps, and the widest of the rest, whose shares are too small for any other.

    Returns each one's row, depth and the number of values that count. Real tails are lumpy, and a cluster
    has one cause, so equal values count once and no more than `MOST_COUNTED` count at all.
    """
    rows, column = np.arange(len(relative)), np.arange(relative.shape[1])
    open_ = (relative > 0) & (column >= removed[:, None])
    picked = open_ & (column < removed[:, None] + NEAR)
    deep = np.where(open_ & ~picked & (relative > 1), relative, 0)
    for _ in range(_WIDEST):
        widest = rows, deep.argmax(axis=1)
        picked[widest] |= deep[widest] > 0
        deep[widest] = 0
    firsts = []
    for _ in range(MOST_COUNTED):
        first = open_.argmax(axis=1)
        firsts.append(np.where(open_[rows, first], first, len(column)))
        open_[rows, first] = False
    has_gap = firsts[0] < len(column)
    picked[rows[has_gap], firsts[0][has_gap]] = True
    row, place = np.nonzero(picked)
    return row, place + 1, (np.array(firsts)[:, row] <= place).sum(axis=0)
