"""Expectations from the means of groups, for tables too large for a model to be fitted to each column."""

import numpy as np
import pandas as pd

from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.rounding import grid_step

FAR = 4.0  # spreads from its group's median, beyond which a value says nothing of its partners
_IN_BAND, _MOST_BANDS = 100, 20  # rows that give a band of levels its spread, to within about a tenth


def group_medians(values: Floats, codes: Ints) -> Floats:
    """The median of each group from 0 up, or NaN."""
    return pd.Series(values).groupby(codes).median().reindex(range(codes.max() + 1)).to_numpy()


def left_out_means(values: Floats, codes: Ints, visits: Ints | None = None) -> tuple[Floats, Floats]:
    """Each value's level by its ordinary partners, and that prediction's error; NaN without a partner."""
    values = np.where(codes < 0, np.nan, values)
    shift = np.zeros(len(values))
    for _ in range(2 if visits is not None else 0):  # median polish (Tukey 1977)
        assert visits is not None
        rest = values - group_medians(values - shift, codes)[codes]
        shift = np.append(group_medians(rest, visits), np.nan)[visits]
    values, known = values - shift, ~np.isnan(values - shift)
    middle, step = group_medians(values, codes)[codes], grid_step((values + shift)[known])
    level, count = _means_of_others(values, codes, known)
    spread = spread_by_level((values - level) / np.sqrt(1 + 1 / count), middle + shift, step)
    kept_level, kept_count = _means_of_others(values, codes, np.abs(values - middle) <= FAR * spread)
    # Where no partner is ordinary, as in a pair that disagrees, each is set against the others as they are.
    level, count = np.where(np.isnan(kept_level), (level, count), (kept_level, kept_count))
    widening = np.sqrt(1 + 1 / count)
    return level + shift, spread_by_level((values - level) / widening, level + shift, step) * widening


def _means_of_others(values: Floats, codes: Ints, kept: Bools) -> tuple[Floats, Floats]:
    own = np.where(kept, values, 0)
    count = np.bincount(codes + 1, kept).astype(float)[codes + 1] - kept
    count = np.where((count > 0) & ~np.isnan(values), count, np.nan)
    return (np.bincount(codes + 1, own)[codes + 1] - own) / count, count


def spread_by_level(residuals: Floats, level: Floats, step: float) -> Floats:
    """The SD at each level, from the size that 68% of normal residuals stay within."""
    known = ~np.isnan(residuals)
    if not known.any():
        return residuals
    bands = int(np.clip(known.sum() // _IN_BAND, 1, _MOST_BANDS))
    edges = np.quantile(level[known], np.arange(1, bands) / bands)
    frame = pd.DataFrame({"level": level[known], "size": np.abs(residuals[known])})
    banded = frame.groupby(np.searchsorted(edges, level[known]))
    spread = np.interp(level, banded["level"].median(), banded["size"].quantile(0.683))
    return np.hypot(spread, step / np.sqrt(12))
