"""From the gaps to each outer value's odds of being an outlier, and to the number of outliers.

A value is an outlier if any gap between it and the rest is a break. An ordinary gap's p-value is uniform
and a break's is Beta(a, 1), so the Bayes factor for a break is ``a * p**(a - 1)`` (Sellke, Bayarri and
Berger, 2001), with ``a`` the prior's `strength`. Its prior odds follow its share of the false-alarm rate to
the power ``1 - a``, so that odds and adjusted p-values rank alike.
Beneath a gap that is seen to be clear, the shares and the prior odds start again.
"""

from dataclasses import dataclass

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import stream
from hstar_bayes.models.tail.gaps import CLEAR, NEAR, Gaps, log_shares
from hstar_bayes.models.tail.law import TailPrior
from hstar_bayes.observations import Floats

_DEEPEST_PRIOR = 100  # deeper breaks hold under 0.001 of the prior


def prior_odds(log_share: Floats, sides: int, prior: TailPrior) -> Floats:
    """The odds of a break at each depth, such that a sample has one with about this probability."""
    weight = np.exp((1 - prior.strength) * log_share)
    return np.expm1(weight * (-np.log1p(-prior.any_outlier) / (sides * weight.sum())))


@dataclass(frozen=True, eq=False)
class Breaks:
    """The evidence at each gap, by side, sample and depth from 1, as far as any gap was weighed."""

    log_q: Floats  # the p-value over the gap's share
    log_odds: Floats

    @classmethod
    def of(cls, gaps: Gaps, shape: tuple[int, int], log_share: Floats, prior: TailPrior) -> "Breaks":
        """`shape` holds the number of sides and of samples."""
        # A gap with no tail beneath it keeps its prior odds, and no false-alarm rate flags it.
        log_factor = np.nan_to_num(np.log(prior.strength) + (prior.strength - 1) * gaps.log_p)
        log_q = np.full((shape[0] * shape[1], gaps.depth.max(initial=1)), np.inf)
        log_odds, at = -log_q, (gaps.row, gaps.depth - 1)
        log_q[at] = np.nan_to_num(gaps.log_p) - log_share[gaps.rank]
        log_odds[at] = log_factor + np.log(prior_odds(log_share, shape[0], prior)[gaps.rank])
        return cls(log_q.reshape(*shape, -1), log_odds.reshape(*shape, -1))

    def log_adjusted_p(self) -> Floats:
        """For the value above each gap, the lowest false-alarm rate that flags it; not capped at 1."""
        return np.minimum.accumulate(self.log_q[..., ::-1], axis=-1)[..., ::-1]

    def value_log_odds(self) -> Floats:
        """For the value above each gap, the odds that this gap or a deeper one is a break."""
        surprise = self._surprise()
        with np.errstate(divide="ignore"):
            return surprise + np.log(-np.expm1(-surprise))

    def side_counts(self) -> Floats:
        """For each side and sample, the probability of 0, 1, ... outliers."""
        at_most = np.exp(-self._surprise())
        return np.diff(at_most, prepend=0, append=1)

    def counts(self, most: int) -> Floats:
        """For each sample, the probability of 0 .. `most` outliers; short of 1 if there can be more."""
        first, *other = self.side_counts()
        total = np.zeros((len(first), most + 1))
        second = other[0] if other else np.ones((len(first), 1))
        for k in np.flatnonzero(second[:, : most + 1].any(axis=0)):
            part = first[:, : most + 1 - k]
            total[:, k : k + part.shape[1]] += second[:, k, None] * part
        return total

    def _surprise(self) -> Floats:
        """Minus the log probability of no break at each depth or deeper."""
        return np.cumsum(np.logaddexp(0, self.log_odds)[..., ::-1], axis=-1)[..., ::-1]


def prior_count(log_share: Floats, sides: int, prior: TailPrior, most: int) -> Floats:
    """The prior probability of 0 .. `most` outliers; the last entry includes any more."""
    odds, level = prior_odds(log_share, sides, prior), CLEAR * np.exp(log_share[:_DEEPEST_PRIOR])
    chance = (odds / (1 + odds))[: len(level)]
    # Go down the gaps, keeping the probability of each pair of last clear gap and last break.
    state = np.zeros((len(level) + 1,) * 2)
    state[0, 0] = 1
    for k in range(1, len(state)):
        is_break, clear = chance[k - 1 :: -1], level[k - 1 :: -1]
        breaks = state[:k].sum(axis=1) * is_break
        state[k] = ((1 - is_break) * clear) @ state[:k]
        state[:k] *= ((1 - is_break) * (1 - clear))[:, None]
        state[:k, k], state[k, k] = breaks * (1 - clear**prior.strength), breaks @ clear**prior.strength
    side = state.sum(axis=0)
    both = (np.convolve(side, side) if sides == 2 else side)[:most]
    return np.append(np.pad(both, (0, most - len(both))), max(1 - both.sum(), 0))


@cached
def clean_outcomes(depth: int, sides: int, prior: TailPrior, samples: int, seed: int) -> Arrays:
    """`Candidates.outcomes` without outliers, on average over the prior. Only the p-values need be drawn."""
    near = min(depth, NEAR)
    row, rank = np.divmod(np.arange(sides * samples * near), near)
    log_p = -stream(seed, "clean tails").standard_exponential(len(row))
    gaps = Gaps(row, rank + 1, np.zeros_like(row), rank + 1, log_p)
    breaks = Breaks.of(gaps, (sides, samples), log_shares(depth, sides, prior), prior)
    mode = breaks.counts(sides * near).argmax(axis=1).astype(np.int8)
    return {"top": breaks.value_log_odds()[..., 0].max(axis=0), "mode": mode}
