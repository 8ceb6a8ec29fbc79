"""Control the false discovery rate across data sets.

Benjamini and Hochberg's (1995) procedure ends in one level, and picks the data sets with a p-value within it.
Judging every data set with that level as its false-alarm rate therefore flags something in just those.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstar_bayes.analysis import batches
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.models.interface import Model
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.observations import Floats

# A level is resolved when this many simulated samples lie beyond it, as `check_rule` demands.
_BEYOND = 10


@dataclass(frozen=True)
class Control:
    """How the false discovery rate was held."""

    fdr: float
    level: float  # the false-alarm rate that it leaves each data set
    simulations: int | None  # behind the smallest p-values
    refined: int  # how many data sets were assessed again with them
    needed: int | None  # the simulations that it would have taken, where there were too few


def q_values(p: Floats) -> Floats:
    """Benjamini-Hochberg adjusted p-values; NaN stays NaN and is not counted."""
    # SciPy's false_discovery_control would load scipy.stats for every summary.
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate((p[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q


def control(
    sets: DataSets, parts: list[batches.Part], model: Model, fdr: float, executor: Any
) -> tuple[list[batches.Part], Control]:
    """Find the level, after simulating more for any data set whose p-value is too coarse to place."""
    p = batches.any_outlier_p(parts, len(sets))
    simulations, refined = model.simulations, 0
    if simulations is None:
        return parts, Control(fdr, _level(p, fdr), None, 0, None)
    needed = 1000 * math.ceil(_BEYOND * np.count_nonzero(~np.isnan(p)) / fdr / 1000)
    most = min(needed, model.most_simulations)
    coarse = np.flatnonzero(p * simulations <= 2 * _BEYOND)
    if _level(p, fdr) * simulations < _BEYOND and len(coarse) and most > simulations:
        finer = model.varied(simulations=most)
        again, refused = batches.assess(sets, coarse, finer, FalseAlarmRate(), executor)
        parts = batches.without(parts, np.setdiff1d(coarse, list(refused))) + again
        p, simulations, refined = batches.any_outlier_p(parts, len(sets)), most, len(coarse)
    level = _level(p, fdr)
    unresolved = level * simulations < _BEYOND - 1e-9 and (p * simulations < _BEYOND).any()
    return parts, Control(fdr, level, simulations, refined, needed if unresolved else None)


def _level(p: Floats, fdr: float) -> float:
    ascending = np.sort(p[~np.isnan(p)])
    if not len(ascending):
        return fdr
    levels = fdr * np.arange(1, len(ascending) + 1) / len(ascending)
    return float(levels[ascending <= levels].max(initial=levels[0]))
