"""The h* test tried at each number of candidates and on each side, for many samples at once."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes.distributions.family import Family, by_member, share_reaching
from hstar_bayes.extremes import Ends, split, starting_candidates
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.statistic import SIDES


@dataclass(frozen=True, eq=False)
class Trials:
    """Arrays by sample, side and k - 1; NaN where a trial was not made or had no spread."""

    p: Floats
    adjusted: Floats
    rejected: Ints  # by sample and side: the size of the largest rejected set
    member: Ints


def sides_of(side: str) -> tuple[str, ...]:
    """The single sides that `side` stands for."""
    return SIDES if side == "both" else (side,)


def run_trials(
    family: Family,
    ends: Ends,
    max_outliers: int | None,
    side: str,
    alpha: float,
    adjust: bool,
    seed: int,
    draws: int | None,
) -> Trials:
    """Try k = 1, 2, ... on each side. `ends` must reach `max_outliers`, or the cap of the search.

    A trial's adjusted p-value is the share of clean samples in which any trial does as well. Once j
    values are rejected, larger sets are held to the standard of the remaining trials among n - j values.
    """
    n, sides = ends.n, sides_of(side)
    start = max_outliers or starting_candidates(n)
    cap = max_outliers or family.search_cap(n)
    p = np.full((len(ends), len(sides), cap), np.nan)
    p[:, :, :start] = _trial_p(family, ends, sides, range(1, start + 1), seed, draws)
    adjusted, sizes = p.copy(), np.arange(1, cap + 1)
    member = family.set_aside(ends, start, side)[1]

    def rejected() -> Ints:
        return np.where(adjusted <= alpha, sizes, 0).max(axis=2)

    def standardise(rows: Ints, done: int, tried: int) -> None:
        # Stepping down is allowed only by an earlier rejection, so no p-value can fall below that one.
        floor = np.fmin.reduce(adjusted[rows, :, done - 1], axis=1)[:, None, None] if done else 0.0
        raw = p[rows, :, done:tried]
        share = np.zeros_like(raw)
        for fitted, part in by_member(member[rows]) if adjust else ():
            for other in family.plausible(n, fitted, tried, side, done):
                best = _best_trial(family, other, n - done, tried - done, side, seed, draws)["minus_p"]
                share[part] = np.maximum(share[part], share_reaching(best, -raw[part]))
        # The share lies between that of one trial on each side and Bonferroni's bound, which keeps it
        # accurate where the simulation cannot resolve it.
        share = np.clip(share, raw * (2 - raw) if len(sides) == 2 else raw, raw * len(sides) * (tried - done))
        adjusted[rows, :, done:tried] = np.maximum(share, floor) if adjust else raw

    standardise(np.arange(len(ends)), 0, start)
    for done in range(1, cap):
        rows = np.flatnonzero(rejected().max(axis=1) == done)
        if not len(rows):
            continue
        if done >= start:
            extra = _trial_p(family, ends.take(rows), sides, range(done + 1, done + 2), seed, draws)[:, :, 0]
            p[rows, :, done] = np.where(rejected()[rows] == done, extra, np.nan)
        standardise(rows, done, max(start, done + 1))
    return Trials(p, adjusted, rejected(), member)


def _trial_p(
    family: Family, ends: Ends, sides: tuple[str, ...], sizes: range, seed: int, draws: int | None
) -> Floats:
    p = np.empty((len(ends), len(sides), len(sizes)))
    for i, side in enumerate(sides):
        for j, k in enumerate(sizes):
            parts = split(ends, k, side)
            weakest = family.p_values(ends, parts, seed, draws, slice(-1, None))[0][:, 0]
            p[:, i, j] = np.where(parts.sd > 0, weakest, np.nan)
    return p


@cached
def _best_trial(
    family: Family, member: int, n: int, k: int, side: str, seed: int, draws: int | None
) -> Arrays:
    def best(ends: Ends) -> Floats:
        return -np.fmin.reduce(
            _trial_p(family, ends, sides_of(side), range(1, k + 1), seed, draws), axis=(1, 2), initial=1
        )

    return {"minus_p": np.sort(family.over_clean_samples(best, member, n, k, family.simulations, seed))}
