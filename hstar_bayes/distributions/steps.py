"""Take values off a sample one by one, and know how far out each lies in samples without outliers.

At step k the k-th value off is measured against the n - k that remain. A sample is as rare as its rarest
step, and `bars` gives the distance at which each step makes it rare at each level.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays, cached, shipped
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.clean_samples import draw_ends
from hstar_bayes.distributions.family import given
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.extremes import (
    MIRROR_ROUNDING,
    ROUNDING,
    Ends,
    from_inside,
    last_digits,
    starting_candidates,
)
from hstar_bayes.observations import Bools, Floats, Ints

# The false-alarm rates at which bars are kept; others are read off between them, in logs.
_EVERYDAY = (1, 0.9, 0.75, 0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002)
LEVELS = np.array([*_EVERYDAY, *10.0 ** -np.arange(3, 9), 1e-10, 1e-300])
LOG_LEVELS = np.log(LEVELS)
# Larger sizes are read off between these, since their bars change slowly and smoothly.
ANCHORS = np.array([64, 90, 128, 181, *2 ** np.arange(8, 31)])

_RESOLVED = 20  # simulated samples beyond the last level that is read off them, which is then good to a fifth
_FARTHEST = 1e150  # its square is finite
_SHIPPED_SIMULATIONS = 60_000  # a rate of 5% then has a standard error of 0.1%


@dataclass(frozen=True)
class Shares:
    """How the search divides its false-alarm rate among sets of one value, two, three and more.

    The bars are moved until the total is the rate, so these only trade the detection of one size of set for
    that of another. They are chosen, not derived: `benchmarks/priors_one_sample.py` measures the trade.
    """

    # Of the sets up to the usual number of candidates, when that is one, two or three.
    usual: tuple[tuple[float, ...], ...] = ((0.94,), (0.48, 0.34), (0.4, 0.31, 0.06))
    decay: float = 1.5  # wider sets divide what is left, in proportion to their size ** -decay
    # No step's bar lies below the one that a lone value would face at min(lenience, lenient_size / n) times
    # the rate. Otherwise the slightly long shoulders of a large sample, which are rare in clean ones, would
    # be flagged by the dozen. Small samples have no shoulders. In large ones this floor leaves nearly the
    # whole rate to the single value.
    lenience: float = 1.5
    lenient_size: float = 20.0

    def of_steps(self, k: int, usual: int) -> Floats:
        """The share of each of `k` steps."""
        narrow, wide = self.usual[usual - 1][:k], np.arange(usual + 1, k + 1) ** -self.decay
        shares = np.append(narrow, (1 - sum(narrow)) * wide / max(wide.sum(), 1e-300))
        return shares / shares.sum()


SHARES = Shares()


def search_terms(*others: Any) -> tuple[Any, ...]:
    """The terms of a shipped simulation that runs the search."""
    return *others, astuple(SHARES)


@dataclass(frozen=True, eq=False)
class Steps:
    """A row for each sample and a column for each step."""

    is_high: Bools
    rank: Ints  # place in the sorted sample
    distance: Floats  # from the mean of the values that remain, in their SDs; 0 where those have no spread
    tied: Bools  # the value equals one that remains


def take_off(ends: Ends, k: int, side: str, lean: Floats | float = 1.0) -> Steps:
    """Take `k` values off each sample, the farthest from its middle first. Low ones count `lean` times.

    The middle does not move with the extremes, so neither a cluster nor a gross error changes the order.
    """
    low, high = ends.low - ends.mean[:, None], ends.high - ends.mean[:, None]
    spans = high - low
    # In units of the least range, the squares stay finite beside any gross error.
    unit = np.where(spans > 0, spans, np.maximum(spans[:, :1], 1e-300)).min(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        low, high = np.clip(low / unit, -_FARTHEST, _FARTHEST), np.clip(high / unit, -_FARTHEST, _FARTHEST)
    is_high = np.full((len(ends), k), side == "max")
    if side == "both":
        # A draw goes to the side that the ends lean to, so that reversing the scale mirrors the result.
        leans_high = np.arcsinh(low[:, :-1] + high[:, :-1]).sum(axis=1) >= -MIRROR_ROUNDING
        weight = lean * np.where(leans_high, 1 - MIRROR_ROUNDING, 1 + MIRROR_ROUNDING)
        inward = np.concatenate([-high[:, :k], low[:, :k] * weight[:, None]], axis=1)
        is_high = np.argsort(inward, axis=1, kind="stable")[:, :k] < k
    n_high = np.cumsum(is_high, axis=1)
    n_low, first = np.arange(1, k + 1) - n_high, np.arange(len(ends))[:, None] * low.shape[1]
    i, j, m = first + n_low, first + n_high, ends.n - np.arange(1, k + 1)
    mean = (from_inside(low).take(i) + from_inside(high).take(j)) / m
    squares = from_inside(low * low).take(i) + from_inside(high * high).take(j) - m * mean**2
    squares += (ends.n - 2 * ends.depth) * (ends.rms[:, None] / unit) ** 2
    value, top, bottom = np.where(is_high, high.take(j - 1), low.take(i - 1)), high.take(j), low.take(i)
    least = 0.0 if ends.ordered is None else last_digits(ends.ordered) / unit
    sd = np.where(top - bottom > least, np.sqrt(np.maximum(squares, 1e-300) / (m - 1)), np.inf)
    tied = np.abs(value - np.where(is_high, top, bottom)) <= ROUNDING * np.minimum(
        top - bottom, np.abs(value)
    )
    return Steps(is_high, np.where(is_high, ends.n - n_high, n_low - 1), np.abs(value - mean) / sd, tied)


def lean_of(shape: Shape, n: int) -> float:
    """How much farther the high end of clean samples reaches than the low end."""
    if shape.symmetric:
        return 1.0
    return float(_lean(shape, n if n < ANCHORS[0] else 2 ** round(np.log2(n)))["ratio"])


@cached
def _lean(shape: Shape, n: int) -> Arrays:
    # The bars are simulated under the same lean, so a rough one does not move the false-alarm rate.
    ends = draw_ends(shape, n, min((n - 1) // 2, 25), 4000, stream(0, "lean"))
    low, high = (np.quantile(np.abs(end[:, 0] - ends.mean), 0.975) for end in (ends.low, ends.high))
    return {"ratio": np.asarray(high / max(low, 1e-100))}


def log_rarity(table: Floats, step: int, is_high: Bools, distance: Floats) -> Floats:
    """The log of the level at which distances reach one step's bar."""
    at = np.log(np.maximum(distance, 1e-100))
    found = np.interp(at, table[-1, step], LOG_LEVELS)
    return np.where(is_high, found, np.interp(at, table[0, step], LOG_LEVELS)) if len(table) > 1 else found


def bars(
    shape: Shape, n: int, k: int, side: str, simulations: int, seed: int, *, later: bool = False
) -> Floats:
    """Log distances by end (low and high, or one for both), step and level, for a search of `k` steps.

    `later` says that a value has already been flagged, which makes a pair likely even in a small sample.
    """
    usual = max(starting_candidates(n), 1 + later)
    side = "max" if shape.symmetric and side == "min" else side
    if shape.is_normal and k == given(shape).search_cap(n):  # these ship with the package
        simulations, seed = _SHIPPED_SIMULATIONS, 0

    def at(size: int) -> Floats:
        return simulate_bars(shape, size, k, usual, side, simulations, seed)["bars"]

    above = min(int(np.searchsorted(ANCHORS, n, side="right")), len(ANCHORS) - 1)
    if above == 0 or ANCHORS[above - 1] <= 2 * k + 2:
        return at(n)
    small, large = ANCHORS[above - 1 : above + 1].tolist()
    weight = np.log(n / small) / np.log(large / small)
    return at(small) + weight * (at(large) - at(small)) if weight else at(small)


@shipped("bars", version=1, terms=lambda shape, *rest: search_terms(shape.is_normal, *rest))
def simulate_bars(shape: Shape, n: int, k: int, usual: int, side: str, size: int, seed: int) -> Arrays:
    """`bars` from `size` clean samples."""
    lean = lean_of(shape, n) if side == "both" else 1.0

    def measure(ends: Ends) -> Floats:
        steps = take_off(ends, k, side, lean)
        return np.where(steps.is_high, steps.distance, -steps.distance).astype(np.float32)

    signed = given(shape).over_clean_samples(measure, 0, n, k, size, seed).T
    ends = [np.abs(signed)] if shape.symmetric or side != "both" else [-signed, signed]
    log_shares = np.log(SHARES.of_steps(k, usual))
    table = np.empty((len(ends), k, len(LEVELS)))
    for own, distances in zip(table, ends, strict=True):
        own[:] = [
            _beyond(one, LOG_LEVELS + share - np.log(len(ends)))
            for one, share in zip(distances, log_shares, strict=True)
        ]
    if exact := shape.exact_null(n):
        t = exact.isf(LEVELS[:-1] * np.exp(log_shares[0]) / (2 if side == "both" else 1))
        table[0, 0, :-1] = np.log(t * np.sqrt(n / (n - 1)))
        table[0, 0, -1] = _along(LOG_LEVELS[-1:], LOG_LEVELS[:-1], table[0, 0, :-1])[0]
    lenience = max(np.log(min(SHARES.lenience, SHARES.lenient_size / n)) - log_shares[0], 0.0)
    floors = [_along(LOG_LEVELS + lenience, LOG_LEVELS, end[0]) for end in table]
    # Here and below, the tiny slope keeps the levels apart for interpolation.
    table = np.maximum(table, np.array(floors)[:, None]) + 1e-9 * np.arange(len(LEVELS))

    # The shares overlap, so each level is moved to where that share of the clean samples reaches any bar.
    rarest = np.min([log_rarity(table, j, one > 0, np.abs(one)) for j, one in enumerate(signed)], axis=0)
    resolved = np.maximum(LEVELS, _RESOLVED * 5 / size)
    moved = np.quantile(rarest, resolved) + LOG_LEVELS - np.log(resolved)
    moved = np.minimum.accumulate(moved) - 1e-6 * np.arange(len(LEVELS))
    return {"bars": np.array([[_along(moved, LOG_LEVELS, bar) for bar in end] for end in table])}


def _beyond(distances: Floats, log_shares: Floats) -> Floats:
    """The log distances that these shares of the draws exceed.

    Past the draws the tail is continued as the power law that fits their last tenfold fall. Every tail here
    ends as a power law and gets steeper on the way, so that errs toward fewer flags.
    """
    ranks = np.geomspace(len(distances), _RESOLVED, 25)
    found = np.log(np.maximum(np.sort(distances)[-ranks.round().astype(int)], 1e-3)).astype(float)
    levels = np.log(ranks / len(distances))
    slope = (found[-1] - np.interp(np.log(10) + levels[-1], levels[::-1], found[::-1])) / np.log(10)
    return np.interp(-log_shares, -levels, found) + max(slope, 1e-3) * np.maximum(levels[-1] - log_shares, 0)


def _along(wanted: Floats, falling: Floats, values: Floats) -> Floats:
    """Interpolate over falling log levels, and continue the last stretch beyond them."""
    slope = (values[-1] - values[-2]) / (falling[-2] - falling[-1])
    return np.interp(-wanted, -falling, values) + slope * np.maximum(falling[-1] - wanted, 0)
