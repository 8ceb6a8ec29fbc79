"""The classical statistics on arrays, and their laws in normal data.

They are those of Grubbs (1950), Rosner (1983), Dixon (1951), and Tietjen and Moore (1972).
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.extremes import Ends, Split, split
from hstar_bayes.observations import Bools, Floats, Ints

DIXON_MAX_N = 30  # where his tables end
TIETJEN_MOORE_DRAWS = 100_000  # a p-value of 0.05 then has a standard error of 0.0007


def grubbs_from_t(t: Any, n: Any) -> Floats:
    """Grubbs' G of a value whose externally studentized residual is t, in a sample of n."""
    return (n - 1) / np.sqrt(n) * (t / np.hypot(t, np.sqrt(n - 2)))


def t_from_grubbs(g: Any, n: int) -> Floats:
    """Invert `grubbs_from_t`; a G too large to occur maps to a t that never does."""
    return g * np.sqrt(n * (n - 2) / np.maximum((n - 1) ** 2 - n * g * g, 1e-100))


@dataclass(frozen=True, eq=False)
class ESDSteps:
    """Generalized ESD by sample and step. A step that leaves no spread has a NaN statistic."""

    statistics: Floats
    critical: Floats  # by step alone
    is_high: Bools
    rank: Ints  # place in the sorted sample
    count: Ints  # by sample: the outliers are the values of the first `count` steps


def esd_steps(ends: Ends, k: int, side: str, alpha: float) -> ESDSteps:
    """Rosner's procedure for up to `k` outliers in each sample, as in ``Ends.of(sorted_rows, k)``."""
    last = split(ends, k, side)
    sizes = ends.n - np.arange(k)
    distance = np.empty((len(ends), k))
    for step in range(k):
        parts = last if step == k - 1 else split(ends, step + 1, last.is_high[:, : step + 1])
        distance[:, step] = np.where(parts.sd > 0, parts.distance[:, -1], np.nan)
    t = distance * np.sqrt((sizes - 1) / sizes)
    limit = -special.stdtrit(sizes - 2, alpha / (sizes * (2 if side == "both" else 1)))
    count = np.where(t > limit, np.arange(1, k + 1), 0).max(axis=1)
    return ESDSteps(grubbs_from_t(t, sizes), grubbs_from_t(limit, sizes), last.is_high, last.rank, count)


def dixon_ratio(n: int) -> tuple[int, int]:
    """Dixon's choice of r_jk: the gap spans j values, and the range leaves out k at the far end."""
    return (1, 0) if n <= 7 else (1, 1) if n <= 10 else (2, 1) if n <= 13 else (2, 2)


@functools.cache
def _dixon_grid(n: int) -> tuple[Floats, Floats, Floats]:
    """Nodes for the bottom and the width of the range, weighted by all that does not depend on the ratio."""
    k = dixon_ratio(n)[1]
    step = 0.15
    bottom = np.arange(-7, 5, step)[:, None]
    nodes, weights = special.roots_legendre(48)
    width = 7 * (nodes + 1)
    orderings = math.factorial(n) / (math.factorial(k) * math.factorial(n - k - 2))
    density = special.ndtr(bottom) ** k * np.exp(-(bottom**2 + (bottom + width) ** 2) / 2) / (2 * np.pi)
    return bottom, width, orderings * density * step * 7 * weights


def dixon_sf(rest: float, n: int) -> float:
    """The probability that Dixon's ratio at one given end exceeds 1 - `rest`.

    Given the two ends of the range, the values between are independent, and the ratio is that large
    when fewer than j of them lie above the share `rest` of the range.
    """
    j, k = dixon_ratio(n)
    bottom, width, weights = _dixon_grid(n)
    between, reach = n - k - 2, rest * width
    cut = special.ndtr(bottom + reach)
    # Across a very short stretch, a difference of two cdfs would lose its digits.
    short = reach * np.exp(-((bottom + reach / 2) ** 2) / 2) / np.sqrt(2 * np.pi)
    below = np.where(reach < 1e-4, short, cut - special.ndtr(bottom))
    one_above = between * (special.ndtr(bottom + width) - cut) if j == 2 else 0.0
    return min(float((weights * below ** (between - 1) * (below + one_above)).sum()), 1.0)


def tietjen_moore(ends: Ends, k: int, side: str) -> tuple[Floats, Split]:
    """The share of the sum of squares that is left without `k` candidates, and those candidates."""
    if side == "both":
        # Unlike in Rosner's procedure, all k are chosen by their distance from the mean of the whole.
        low, high = ends.low[:, :-1] - ends.mean[:, None], ends.high[:, :-1] - ends.mean[:, None]
        mean = (low + high).sum(axis=1, keepdims=True) / ends.n
        inward = np.concatenate([mean - high, low - mean], axis=1)
        parts = split(ends, k, np.argsort(inward, axis=1, kind="stable")[:, :k] < ends.depth)
    else:
        parts = split(ends, k, side)
    signed = np.where(parts.is_high, 1, -1) * np.minimum(parts.distance, 1e150)
    left = ends.n - k - 1
    return left / (left + (signed**2).sum(axis=1) - signed.sum(axis=1) ** 2 / ends.n), parts


@cached
def tietjen_moore_null(n: int, k: int, side: str, seed: int) -> Arrays:
    """Minus the statistic in clean samples, ascending: a small statistic is the extreme one."""
    simulated = NORMAL.over_clean_samples(
        lambda ends: -tietjen_moore(ends, k, side)[0], 0, n, k, TIETJEN_MOORE_DRAWS, seed
    )
    return {"minus_share": np.sort(simulated)}
