"""Tests of whether a few paired differences centre on zero.

SciPy's signed-rank test is not exact where differences tie, and rounded scores often do.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes.errors import DataError
from hstar_bayes.extremes import ROUNDING
from hstar_bayes.observations import Floats

METHODS = ("wilcoxon", "permutation", "t")
ALTERNATIVES = ("greater", "less", "two-sided")
ENUMERATED = 24  # the most differences whose every change of signs is counted


@dataclass(frozen=True)
class DifferenceTest:
    """One of `METHODS` with its options."""

    method: str
    alternative: str
    exact: bool

    def run(self, differences: Floats, rng: np.random.Generator, draws: int) -> tuple[float, float]:
        """The statistic and the p-value. Only a permutation test of many differences is simulated."""
        if self.method == "wilcoxon":
            statistic, upper, lower = _signed_rank(differences, self.exact)
        elif self.method == "permutation":
            statistic, upper, lower = _sign_flips(differences, rng, draws)
        else:
            statistic, upper, lower = _student(differences)
        p = {"greater": upper, "less": lower, "two-sided": 2 * min(upper, lower)}[self.alternative]
        return float(statistic), min(float(p), 1.0)

    def smallest_p(self, changed: int) -> float:
        """The p-value when all of `changed` differences have one sign; the t test has no such floor."""
        if self.method == "t":
            return 0.0
        return min(0.5**changed * (2 if self.alternative == "two-sided" else 1), 1.0)


def _signed_rank(differences: Floats, exact: bool) -> tuple[float, float, float]:
    changed = differences[differences != 0]
    if not len(changed):
        return 0.0, 1.0, 1.0
    order = np.argsort(np.abs(changed))
    sizes = np.abs(changed)[order]
    group = np.cumsum(np.diff(sizes, prepend=-np.inf) > ROUNDING * sizes)
    # Twice a midrank is a whole number.
    doubled = np.searchsorted(group, group) + np.searchsorted(group, group, side="right") + 1
    total = int(doubled[changed[order] > 0].sum())
    if exact:
        law = _rank_sum_law(tuple(doubled.tolist()))
        return total / 2, law[total:].sum(), law[: total + 1].sum()
    excess, sd = total - doubled.sum() / 2, np.sqrt((doubled**2).sum()) / 2
    return total / 2, special.ndtr((1 - excess) / sd), special.ndtr((1 + excess) / sd)


@functools.lru_cache(maxsize=32)
def _rank_sum_law(ranks: tuple[int, ...]) -> Floats:
    """The probability of each sum, when every rank is counted on the toss of a coin."""
    law = np.zeros(sum(ranks) + 1)
    law[0] = 1.0
    for rank in ranks:
        law[rank:] = law[rank:] + law[:-rank]
        law /= 2
    return law


def _sign_flips(differences: Floats, rng: np.random.Generator, draws: int) -> tuple[float, float, float]:
    # Changing the signs of a subset raises the mean exactly when that subset's sum is negative.
    k, slack = len(differences), ROUNDING * np.abs(differences).mean()
    if k <= ENUMERATED:
        first, second = (np.sort(_subset_sums(half)) for half in np.array_split(differences, 2))
        upper = np.searchsorted(second, slack - first, side="right").sum() / 2**k
        lower = 1 - np.searchsorted(second, -slack - first).sum() / 2**k
        return differences.mean(), upper, lower
    sums = np.einsum("ij,j->i", rng.integers(2, size=(draws, k), dtype=bool), differences)
    reached = np.count_nonzero(sums <= slack), np.count_nonzero(sums >= -slack)
    return differences.mean(), (reached[0] + 1) / (draws + 1), (reached[1] + 1) / (draws + 1)


def _subset_sums(values: Floats) -> Floats:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def _student(differences: Floats) -> tuple[float, float, float]:
    k, largest = len(differences), np.abs(differences).max()
    if np.ptp(differences) <= ROUNDING * largest:
        cause = "there is only one case" if k == 1 else "h* changes by the same amount in every case"
        raise DataError(f"the t test needs changes that differ, but {cause}")
    scaled = differences / largest
    t = scaled.mean() / scaled.std(ddof=1) * np.sqrt(k)
    return t, special.stdtr(k - 1, -t), special.stdtr(k - 1, t)
