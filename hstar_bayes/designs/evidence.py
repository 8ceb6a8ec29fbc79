"""How much of each column some structure explains, by statistics of ranks that one bad cell cannot sway."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes.observations import Bools, Floats, Ints

_CAP, _FEWEST_TO_CAP = (
    3,
    6,
)  # among six or more sums of ranks, chance seldom makes the top one thrice the next


class Evidence(NamedTuple):
    """For each column, the share of its ranks' variance that is left, and the chance of so little."""

    left: Floats
    p: Floats

    def or_better(self, other: "Evidence") -> "Evidence":
        return Evidence(np.fmin(self.left, other.left), 2 * np.fmin(self.p, other.p))


@np.errstate(all="ignore")
def scores(values: Floats) -> Floats:
    """Each column's ranks, with mean 0 and variance 1."""
    ranks = pd.DataFrame(values).rank().to_numpy()
    count = (~np.isnan(ranks)).sum(axis=0)
    ranks = ranks - (count + 1) / 2
    return ranks / np.sqrt(np.nansum(ranks**2, axis=0) / (count - 1))


def _moments(z: Floats, codes: Ints) -> tuple[Floats, Floats, Floats]:
    """Counts, means and sums of squares about them, for the groups in the order of their codes."""
    order = np.argsort(codes)[np.count_nonzero(codes < 0) :]
    starts, z = np.flatnonzero(np.diff(codes[order], prepend=-1)), z[order]
    known = ~np.isnan(z)
    z = np.where(known, z, 0)
    count, total, squares = (np.add.reduceat(one, starts) for one in (known.astype(float), z, z**2))
    mean = total / np.maximum(count, 1)
    return count, mean, np.maximum(squares - mean * total, 0)


def _capped_sum(squares: Floats, weights: Floats, spoiled: int) -> Floats:
    """A weighted sum in which the few mean squares that one bad cell can spoil count for little."""
    squares = np.where(weights > 0, squares, 0)
    if len(squares) >= _FEWEST_TO_CAP:
        cap = _CAP * np.partition(squares, -1 - spoiled, axis=0)[-1 - spoiled]
        squares = np.where((squares > 0).sum(axis=0) >= _FEWEST_TO_CAP, np.minimum(squares, cap), squares)
    return (weights * squares).sum(axis=0)


def centred(z: Floats, codes: Ints) -> Floats:
    """The scores less their group's mean."""
    known, found = codes >= 0, np.full(z.shape, np.nan)
    found[known] = z[known] - _moments(z, codes)[1][np.unique(codes[known], return_inverse=True)[1]]
    return found


@np.errstate(all="ignore")
def among_groups(z: Floats, codes: Ints, spent: int = 0) -> Evidence:
    """One-way analysis of variance. `spent` degrees of freedom went on centring the scores."""
    count, mean, squares = _moments(z, codes)
    n, groups = count.sum(axis=0), (count > 0).sum(axis=0)
    between = (count * (mean - (count * mean).sum(axis=0) / n) ** 2).sum(axis=0) / (groups - 1)
    df = np.where(n - groups - spent >= 3, n - groups - spent, np.nan)  # the fewest that a model accepts
    within = _capped_sum(squares / (count - 1), np.maximum(count - 1, 0), 1) / df
    return Evidence(within, special.fdtrc(groups - 1, df, between / within))


def is_copied(z: Floats, codes: Ints) -> Bools:
    """Whether each column is the same down the rows of most groups, as a subject's age is."""
    count, _, squares = _moments(z, codes)
    return 2 * (squares > 1e-12).sum(axis=0) < (count > 1).sum(axis=0)


def places_of(x: Floats, series: Ints) -> Ints:
    """Codes that rise along each series. Divided by the number of rows, they give the series."""
    return np.where(np.isnan(x) | (series < 0), -1, series * len(x) + np.unique(x, return_inverse=True)[1])


@np.errstate(all="ignore")
def along(z: Floats, x: Floats, series: Ints) -> Evidence:
    """The rank von Neumann ratio (Bartels 1982), over all pairs of rows at neighbouring places of a series.

    The chance is that of so little being left of what the series' own means leave.
    """
    codes = places_of(x, series)
    count, mean, squares = _moments(z, codes)
    is_next = np.diff(np.unique(codes[codes >= 0]) // len(x)) == 0
    pairs, variance = np.minimum(count[1:], count[:-1]) * is_next[:, None], squares / np.maximum(count, 1)
    n = pairs.sum(axis=0)
    left = _capped_sum(np.diff(mean, axis=0) ** 2 + variance[1:] + variance[:-1], pairs, 2) / (2 * n)
    count, _, squares = _moments(z, np.where(codes < 0, -1, series))
    r = 1 - left * np.maximum(count - 1, 0).sum(axis=0) / squares.sum(axis=0)
    return Evidence(left, special.stdtr(n - 1, -r * np.sqrt((n - 1) / (1 - r**2))))


@np.errstate(all="ignore")
def turning(z: Floats, x: Floats, series: Ints) -> Floats:
    """The share of each column's movement along `x` that goes against its series' main direction."""
    codes = places_of(x, series)
    owner = np.unique(codes[codes >= 0]) // len(x)
    count, mean, _ = _moments(z, codes)
    mean, starts = np.where(count > 0, mean, np.nan), np.flatnonzero(np.diff(owner, prepend=-1))
    ends = np.append(starts[1:], len(owner)) - 1
    reach = np.fmax.reduceat(mean, starts) - np.fmin.reduceat(mean, starts)
    net = np.abs(mean[ends] - mean[starts])
    return 1 - np.nansum(net, axis=0) / np.where(np.isnan(net), 0, reach).sum(axis=0)
