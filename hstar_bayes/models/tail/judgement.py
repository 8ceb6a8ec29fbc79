"""Run the tail model on samples of one size."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hstar_bayes.models.settings import Settings
from hstar_bayes.models.tail.cells import pile_nondetects
from hstar_bayes.models.tail.gaps import Gaps, default_depth, log_shares, weigh_gaps
from hstar_bayes.models.tail.law import TailPrior
from hstar_bayes.models.tail.odds import Breaks
from hstar_bayes.models.tail.ranking import Outer, rank_candidates
from hstar_bayes.models.tail.sides import SIGNS, Sides
from hstar_bayes.models.tail.tails import Tails, tail_end, tail_size, tails_below
from hstar_bayes.observations import Floats, Observations

USUAL_PRIOR = TailPrior()


def shares_for(settings: Settings, n: int, prior: TailPrior = USUAL_PRIOR) -> Floats:
    """The log shares of the gaps that can be breaks."""
    return log_shares(settings.max_outliers or default_depth(n), len(SIGNS[settings.side]), prior)


@dataclass(frozen=True, eq=False)
class Judgement:
    """Every step from the values to the breaks."""

    ordered: Floats  # ascending, with the non-detects in one pile
    sides: Sides
    gaps: Gaps
    log_share: Floats
    prior: TailPrior

    @classmethod
    def of(cls, data: Observations, settings: Settings, prior: TailPrior = USUAL_PRIOR) -> "Judgement":
        values = data.values.reshape(len(data.sizes), -1)
        n = values.shape[1]
        if (below := data.structure.below_limit) is not None:
            pairs = zip(values, below.reshape(values.shape), strict=True)
            values = np.array([pile_nondetects(*pair, tail_size(n) // 2) for pair in pairs])
        ordered, log_share = np.sort(values, axis=1), shares_for(settings, n, prior)
        sides = Sides.of(ordered, settings.side, logs=settings.transform == "log")
        return cls(ordered, *weigh_gaps(sides, log_share, prior), log_share, prior)

    @cached_property
    def breaks(self) -> Breaks:
        shape = len(self.sides.signs), len(self.ordered)
        return Breaks.of(self.gaps, shape, self.log_share, self.prior)

    def with_log_p(self, log_p: Floats) -> "Judgement":
        """The same with other p-values for the gaps that have one."""
        every = self.gaps.log_p.copy()
        every[~np.isnan(every)] = log_p
        return replace(self, gaps=replace(self.gaps, log_p=every))

    def candidates(self, data: Observations, most: int | None) -> Outer:
        values, ordered = data.values.reshape(self.ordered.shape), self.ordered
        if (below := data.structure.below_limit) is not None:
            values = np.where(below.reshape(values.shape), -np.inf, values)
            ordered = np.sort(values, axis=1)
        return rank_candidates(values, ordered, self.sides, self.breaks, most)

    def tails(self) -> dict[int, Tails]:
        """For one sample, each side's tail without its clear outliers, by sign. A side may have none."""
        x, rows = self.sides.x, np.arange(len(self.sides.x))
        removed = self.gaps.clear_depth(len(rows), self.log_share)
        has_tail = removed < tail_end(x, rows, removed)
        return {
            sign: tails_below(x, self.sides.cell, rows[[row]], removed[[row]], removed[[row]])
            for row, sign in enumerate(self.sides.signs)
            if has_tail[row]
        }
