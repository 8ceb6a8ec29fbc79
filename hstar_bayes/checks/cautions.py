"""Reasons not to take an answer at face value, found in the values that were not flagged."""

from typing import Any, Self

import numpy as np

from hstar_bayes._caution import Caution, Check, Step, use
from hstar_bayes.checks import words
from hstar_bayes.checks.advice import better_choices
from hstar_bayes.checks.fit import POOR_FIT, VERY_POOR_FIT, FitCheck, fit_of, fit_statistics
from hstar_bayes.distributions.family import NORMAL, Family
from hstar_bayes.distributions.null import null_of
from hstar_bayes.extremes import MAX_CANDIDATES, ROUNDING, Ends, most_candidates, split
from hstar_bayes.observations import MIN_VALUES, Bools, Floats, Ints
from hstar_bayes.statistic import hstar_from_distance

# These draw warnings, and move no verdict. benchmarks/cautions.py halves and doubles them.
_COARSE_STEP = 0.5  # in standard deviations
_FEW_LEVELS = 7  # those of the usual rating scales
_FEWEST_TIES = 3  # one or two come about by chance in any rounded sample
_CLUMP_GAP, _NEXT_GAP = 3, 2.5  # a cut between clumps, over their mean width and over the widest gap left
_LARGEST_CLUMP, _MOST_FLAGGED = 0.7, 0.35  # shares of the sample
_FAR_GROUP = 3  # a gap, over the ranges on its two sides together
_WIDE_GAP = 0.25  # of the range
_APART = 0.01  # the p-value of the weakest member of a cluster

_FEWEST_FOR_GROUPS = 12  # smaller samples fall into clumps by chance
_LARGEST_CLUSTER = 25  # as many as the search takes


def is_coarse(ordered: Floats) -> Bools:
    """Whether each sorted sample has few levels, or is rounded coarsely next to its spread."""
    n = ordered.shape[1]
    span = np.maximum(ordered[:, -1:] - ordered[:, :1], 1e-300)
    steps = np.diff(ordered, axis=1)
    distinct = steps > ROUNDING * span
    levels = distinct.sum(axis=1) + 1
    coarse = levels <= min(_FEW_LEVELS, n / 2)
    # Steps of half an SD would spread over 60 levels far more widely than that SD allows.
    suspect = np.flatnonzero(~coarse & (levels <= n - _FEWEST_TIES) & (levels <= 60))
    if len(suspect):
        scaled = (ordered[suspect] - ordered[suspect, :1]) / span[suspect]
        smallest = np.where(distinct[suspect], steps[suspect], np.inf).min(axis=1) / span[suspect, 0]
        coarse[suspect] = smallest > _COARSE_STEP * (1 + ROUNDING) * scaled.std(axis=1, ddof=1)
    return coarse


def is_skew(family: Family, ordered: Floats, transform: str | None) -> Bools:
    """Whether each sorted sample, taken whole, looks log-normal with nothing out of line.

    Flagging the long tail of skewed data leaves a remainder that can pass for normal.
    """
    skew = np.zeros(len(ordered), dtype=bool)
    rows = np.flatnonzero((ordered[:, 0] > 0) & family.is_normal & (transform is None))
    if len(rows):
        logs = np.log(ordered[rows])
        ends = Ends.of(logs, 1)
        farthest_p = family.p_values(ends, split(ends, 1, "both"), 0)[0][:, 0]
        raw_fit, log_fit = (fit_statistics(family, values, 0)[1] for values in (ordered[rows], logs))
        skew[rows] = (farthest_p > POOR_FIT / 2) & (log_fit >= POOR_FIT) & (log_fit > 2 * raw_fit)
    return skew


def in_groups(ordered: Floats) -> Bools:
    """Whether each sorted sample falls into tight clumps, none of which holds most of the values."""
    n, gaps = ordered.shape[1], np.diff(ordered, axis=1)
    found, most = np.zeros(len(ordered), dtype=bool), min(n // 3, 20)
    widest = -np.sort(-gaps, axis=1)
    # Cut at the widest gaps, the clumps must on average be far narrower than the narrowest cut.
    within = np.cumsum(widest[:, ::-1], axis=1)[:, -2::-1][:, :most] / np.arange(2, most + 2)
    uncut = widest[:, 1 : most + 1]  # where that is no gap, the clumps are mere ties
    apart = (widest[:, :most] > np.maximum(_CLUMP_GAP * within, _NEXT_GAP * uncut)) & (
        uncut > ROUNDING * widest[:, :1]
    )
    for row, cuts in zip(*np.nonzero(apart), strict=True):
        sizes = np.sort(np.diff(np.flatnonzero(gaps[row] >= widest[row, cuts]), prepend=-1, append=n - 1))
        found[row] |= (
            sizes[-1] <= _LARGEST_CLUMP * n and sizes[-2] >= 3 and sizes[sizes >= 3].sum() >= 0.8 * n
        )
    return found


def hidden_outliers(family: Family, kept: Floats, poor_fit: Any, searched: int) -> Ints:
    """For each sorted sample, how many unflagged values stand clearly apart from the rest.

    Outliers that outnumber the candidates inflate the spread and hide each other, often without failing
    the fit check. A lone value counts only where the fit is poor, since otherwise it has been judged.
    """
    n, rows = kept.shape[1], np.arange(len(kept))
    cut = np.diff(kept, axis=1).argmax(axis=1)
    below, above = kept[rows, cut] - kept[:, 0], kept[:, -1] - kept[rows, cut + 1]
    gap, fewer = kept[rows, cut + 1] - kept[rows, cut], np.minimum(cut + 1, n - 1 - cut)
    # No family's tail gives a tight group so far from the rest, whatever its size.
    apart = (
        (gap > _FAR_GROUP * (below + above)) & (fewer >= 2) & (fewer <= most_candidates(n)) & (n - fewer >= 6)
    )
    hidden = np.where(apart, fewer, 0)
    poor_fit = np.broadcast_to(poor_fit, hidden.shape)
    rows = np.flatnonzero((poor_fit | (gap > _WIDE_GAP * (below + gap + above))) & ~apart)
    if family.is_normal and len(rows) and n >= MIN_VALUES and not searched:
        hidden[rows] = _beyond_normal(kept[rows], poor_fit[rows])
    return hidden


def _beyond_normal(kept: Floats, poor_fit: Bools) -> Ints:
    """The size of the clearest set of extreme values whose removal leaves a sample that fits."""
    n, hidden = kept.shape[1], np.zeros(len(kept), dtype=np.intp)
    most = min(most_candidates(n), _LARGEST_CLUSTER)
    ends, p = Ends.of(kept, most), np.ones((len(kept), most))
    is_high = split(ends, most, "both").is_high
    for k in range(1, most + 1):
        weakest = split(ends, k, is_high[:, :k]).distance[:, -1]
        if (far := weakest > 3).any():  # nothing nearer is significant at any n
            null = null_of(NORMAL.only, n - k + 1, "max", 0)
            p[far, k - 1] = null.sf(hstar_from_distance(weakest[far], n - k + 1))
    p[~poor_fit, 0] = 1.0
    for row in np.flatnonzero(p.min(axis=1) < _APART):
        for k in np.argsort(p[row])[: np.count_nonzero(p[row] < _APART)] + 1:
            high = int(is_high[row, :k].sum())
            if fit_statistics(NORMAL, kept[None, row, k - high : n - high], 0)[1][0] >= VERY_POOR_FIT:
                hidden[row] = k
                break
    return hidden


class SampleChecks:
    """The checks on sorted samples, of which `low` and `high` values at the ends were flagged.

    `searched` is the cap of the automatic search, if that was run on both sides.
    """

    def __init__(
        self,
        family: Family,
        ordered: Floats,
        low: Ints,
        high: Ints,
        transform: str | None,
        seed: int,
        searched: int = 0,
    ):
        self.family, self.ordered, self.transform, self.seed = family, ordered, transform, seed
        self.low, self.high, self.searched, size = low, high, searched, len(ordered)
        self.fit_p, self.hidden = np.full(size, np.nan), np.zeros(size, dtype=np.intp)
        self.coarse, self.worrying, self.skew, self.groups = np.zeros((4, size), dtype=bool)
        for first, last in set(zip(low.tolist(), high.tolist(), strict=True)):
            rows = np.flatnonzero((low == first) & (high == last))
            kept = ordered[rows if len(rows) < size else slice(None), first : ordered.shape[1] - last]
            self.fit_p[rows], self.coarse[rows] = fit_statistics(family, kept, seed)[1], is_coarse(kept)
            # A poor fit deserves a warning if a flag rests on it, and otherwise only a very poor one does.
            self.worrying[rows] = self.fit_p[rows] < (POOR_FIT if first + last else VERY_POOR_FIT)
            self.hidden[rows] = (
                hidden_outliers(family, kept, self.worrying[rows], searched) * ~self.coarse[rows]
            )
        if (n := ordered.shape[1]) >= _FEWEST_FOR_GROUPS:
            self.groups = (
                in_groups(ordered[:, :: 1 + n // 2000]) | (low + high > _MOST_FLAGGED * n)
            ) & ~self.coarse
        rows = np.flatnonzero((low + high > 0) & ~self.worrying & ~self.groups)
        self.skew[rows] = is_skew(family, ordered[rows], transform)

    @classmethod
    def of(
        cls,
        family: Family,
        ordered: Floats,
        flagged: Floats,
        transform: str | None,
        seed: int,
        searched: int = 0,
    ) -> Self:
        """The checks on one sorted sample, given its flagged values."""
        low = np.count_nonzero(flagged < ordered[len(ordered) // 2])
        return cls(
            family, ordered[None], np.array([low]), np.array([len(flagged) - low]), transform, seed, searched
        )

    def kept(self, row: int = 0) -> Floats:
        """One sample's unflagged values."""
        return self.ordered[row, self.low[row] : self.ordered.shape[1] - self.high[row]]

    def fit(self, row: int = 0) -> FitCheck:
        """How well they fit the family."""
        return fit_of(self.family, self.kept(row), self.seed)

    def cautions(self) -> list[Check]:
        """The cautions that any method shares."""
        return [
            Check(self.coarse, lambda row: words.coarse(levels=len(np.unique(self.kept(row))))),
            Check(self.groups, lambda _: words.several_groups()),
            Check((self.hidden > 0) & ~self.groups, self._on_hidden),
            Check(self.worrying & ~self.groups, self._on_fit),
            Check(self.skew, lambda _: words.skewed()),
        ]

    def _on_hidden(self, row: int) -> Caution:
        hidden, n = int(self.hidden[row]), self.ordered.shape[1]
        total, steps = int(hidden + self.low[row] + self.high[row]), []
        if not self.searched and total <= self.family.search_cap(n):
            steps = [Step("drop", dict.fromkeys(("side", "max_outliers", "model")))]
        elif self.searched < total <= min(most_candidates(n), MAX_CANDIDATES) and not self.family.is_fitted:
            steps = [use(side="both", max_outliers=total)]
        return words.hidden(*steps, count=hidden)

    def _on_fit(self, row: int) -> Caution:
        steps, families = [], not self.hidden[row]
        if not self.coarse[row]:
            steps = better_choices(self.family, self.kept(row), self.transform, self.seed, families=families)
        return words.poor_fit(*steps, fit=self.fit(row))
