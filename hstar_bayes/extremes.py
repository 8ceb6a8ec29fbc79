"""Set the most extreme values aside, in many samples at once.

Every analysis needs only a sample's two ends and the mean and spread of what lies between them, so
that is the form in which both observed and simulated samples travel.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.observations import Bools, Floats, Ints

MAX_CANDIDATES = 100  # bounds the cost of calibrating each step

# Differences this small, relative to what is compared, are rounding and must not decide anything.
ROUNDING = 1e-9
# Equal distances on opposite sides are spoilt by far more: the rounding of float32, or of a large offset.
MIRROR_ROUNDING = 1e-5
_FARTHEST = 1e300  # keeps a distance finite


def last_digits(ordered: Floats) -> Floats:
    """For each sorted row, the spread that is no spread, as of 0.3 beside 0.1 + 0.2. It is a column."""
    return 4 * np.spacing(np.abs(ordered[:, ordered.shape[1] // 2, None]))


@dataclass(frozen=True, eq=False)
class Ends:
    """Samples of size `n`, each reduced to `depth` values at either end and a summary of the middle.

    `low` and `high` run from the outside in and hold one value more than `depth`: the edge of the
    middle. `rms` is the middle's root mean square deviation. `ordered` is the whole sorted sample,
    where it is known.
    """

    n: int
    low: Floats
    high: Floats
    mean: Floats
    rms: Floats
    ordered: Floats | None = None

    @property
    def depth(self) -> int:
        return self.low.shape[1] - 1

    def __len__(self) -> int:
        return len(self.mean)

    def take(self, rows: Any) -> "Ends":
        parts = (getattr(self, field.name) for field in fields(self)[1:])
        return Ends(self.n, *(None if part is None else part[rows] for part in parts))  # type: ignore[arg-type]

    @classmethod
    def of(cls, ordered: Floats, depth: int) -> "Ends":
        """Reduce sorted samples, one a row. `depth` must be below half their size."""
        n = ordered.shape[1]
        # Measuring from the median keeps every digit of data such as 1e9 + noise.
        median = ordered[:, n // 2, None]
        middle = ordered[:, depth : n - depth] - median
        span = middle[:, -1:] - middle[:, :1]
        middle /= np.where(span > 0, span, 1.0)
        mean = middle.mean(axis=1, keepdims=True)
        middle -= mean
        rms = np.sqrt(np.einsum("ij,ij->i", middle, middle) / middle.shape[1])
        low, high = ordered[:, : depth + 1] - median, ordered[:, ::-1][:, : depth + 1] - median
        return cls(n, low, high, (mean * span)[:, 0], rms * span[:, 0], ordered)


@dataclass(frozen=True, eq=False)
class Split:
    """Candidates, in the order they were set aside, measured against the ordinary values."""

    is_high: Bools
    rank: Ints  # place in the sorted sample
    distance: Floats  # outward from the ordinary mean, in ordinary standard deviations
    tied: Bools  # equal to an ordinary value
    sd: Floats  # of the ordinary values; 0 means that the sample cannot be judged


# Maps how far the low and the high end lie from the mean, in standard deviations, to comparable scores.
Extremeness = Callable[[Floats, Floats], tuple[Floats, Floats]]


def split(ends: Ends, k: int, side: str | Bools, extremeness: Extremeness | None = None) -> Split:
    """Set `k` candidates aside, on one side or from the ends that `side` lists for each sample.

    On both sides, the farthest from the mean goes first unless `extremeness` is given.
    """
    if not isinstance(side, str):
        is_high = side
    else:
        is_high = _peel(ends, k, extremeness) if side == "both" else np.full((len(ends), k), side == "max")
    n_high = np.cumsum(is_high, axis=1)
    place = np.where(is_high, n_high - 1, np.arange(k) - n_high)
    rows = np.arange(len(ends))[:, None]
    values = np.where(is_high, ends.high[rows, place], ends.low[rows, place])
    gone_high = n_high[:, -1:]
    gone_low = k - gone_high
    top, bottom = ends.high[rows, gone_high], ends.low[rows, gone_low]

    # Working in units of the ordinary range keeps the squares in range beside any gross error.
    span = top - bottom
    unit = np.where(span > 0, span, 1.0)
    inner, centre = np.arange(ends.depth), ends.mean[:, None]
    kept = np.concatenate(
        [
            np.where(inner >= gone_low, ends.low[:, :-1] - centre, 0.0),
            np.where(inner >= gone_high, ends.high[:, :-1] - centre, 0.0),
        ],
        axis=1,
    )
    kept /= unit
    m = ends.n - k
    offset = kept.sum(axis=1, keepdims=True) / m
    squares = np.einsum("ij,ij->i", kept, kept)[:, None] - m * offset**2
    squares += (ends.n - 2 * ends.depth) * (ends.rms[:, None] / unit) ** 2
    sd = np.sqrt(np.maximum(squares, 0.0) / (m - 1)) * span
    if ends.ordered is not None:
        sd[span <= last_digits(ends.ordered)] = 0.0
    with np.errstate(over="ignore"):
        distance = np.abs(values - (centre + offset * unit)) / np.where(sd > 0, sd, np.inf)
    tied = np.abs(values - np.where(is_high, top, bottom)) <= ROUNDING * span
    rank = np.where(is_high, ends.n - 1 - place, place)
    return Split(is_high, rank, np.minimum(distance, _FARTHEST), tied, sd[:, 0])


def _peel(ends: Ends, k: int, extremeness: Extremeness | None) -> Bools:
    """Take `k` values off, each from the end that is then the more extreme."""
    rows = np.arange(len(ends))
    low, high = ends.low - ends.mean[:, None], ends.high - ends.mean[:, None]
    low_sum, high_sum = from_inside(low), from_inside(high)
    if extremeness is not None:
        gap = (high - low)[:, -2:]
        unit = np.where(gap[:, 1] > 0, gap[:, 1], gap[:, 0])
        unit[unit == 0] = 1.0
        with np.errstate(over="ignore"):
            low_sq, high_sq = (from_inside(np.minimum((v / unit[:, None]) ** 2, 1e290)) for v in (low, high))
        middle_sq = (ends.n - 2 * ends.depth) * (ends.rms / unit) ** 2
    # A draw goes to the side that the ends lean to, so that reversing the scale mirrors the result.
    leans_high = low_sum[:, 0] + high_sum[:, 0] >= -MIRROR_ROUNDING * (high[:, -1] - low[:, -1])
    i, j = np.zeros((2, len(ends)), dtype=np.intp)
    is_high = np.empty((len(ends), k), dtype=bool)
    for step in range(k):
        size = ends.n - step
        mean = (low_sum[rows, i] + high_sum[rows, j]) / size
        below, above = mean - low[rows, i], high[rows, j] - mean
        if extremeness is not None:
            with np.errstate(over="ignore"):
                variance = (middle_sq + low_sq[rows, i] + high_sq[rows, j]) / size - (mean / unit) ** 2
            sd = np.sqrt(np.maximum(variance, 1e-30)) * unit
            below, above = extremeness(below / sd, above / sd)
        draw = np.abs(above - below) <= MIRROR_ROUNDING * np.abs(below)
        is_high[:, step] = np.where(draw, leans_high, above > below)
        j += is_high[:, step]
        i += ~is_high[:, step]
    return is_high


def from_inside(end: Floats) -> Floats:
    """Sum what remains of an end after each removal. Adding outward avoids subtracting a gross error."""
    sums = np.zeros_like(end)
    sums[:, :-1] = np.cumsum(end[:, -2::-1], axis=1)[:, ::-1]
    return sums


def most_candidates(n: int) -> int:
    """The most values that can be set aside: under half, leaving at least three."""
    return min((n - 1) // 2, n - 3)


def check_candidates(name: str, k: int, n: int) -> None:
    """Refuse more candidates than a sample of `n` can spare."""
    if k > most_candidates(n):
        raise DataError(
            f"too few values for {name}={k}: candidates must be under half of the {n:,} values and leave "
            f"at least 3, so at most {most_candidates(n)} can be set aside"
        )


def starting_candidates(n: int) -> int:
    """The number of candidates that an automatic search starts from.

    It is a choice, and picks the row of the search's shares: `benchmarks/priors_one_sample.py` varies it.
    """
    return max(1, min(3, n // 5))
