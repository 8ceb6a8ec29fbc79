"""Tell from a column's values whether someone set them, and whether they are ratings."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from hstar_bayes.designs.names import DOSE, SETTING, STEP, suggests
from hstar_bayes.observations import Floats
from hstar_bayes.tables.missing import far_codes

_MOSTLY = 0.8  # leaves room for blanks, a lost row and a change of pace
_FEWEST_STEPS = 8  # fewer measured values have gaps that never shrink more than once in 1,000
_FEWEST_RATINGS = 20  # fewer ratings fall evenly on their scale more than once in 100
_FEWEST_ITEMS = 5
_WIDEST_SCALE = 10


def is_whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())


def may_be_set(name: Hashable, sample: Floats) -> bool:
    """Whether a sample, without NaN, makes it worth counting the values of the whole column."""
    is_named = suggests(name, SETTING) or suggests(name, STEP)
    return is_named or is_whole(sample) or 2 * len(np.unique(sample)) <= len(sample)


def is_counter(values: Floats) -> bool:
    """Whether the values number the rows, in any order and with a few rows lost."""
    is_dense = len(values) >= _FEWEST_STEPS and len(values) - 1 <= np.ptp(values) < len(values) / _MOSTLY
    is_long = len(values) >= _FEWEST_RATINGS or (is_dense and np.ptp(values) < len(values))
    return bool(is_dense and is_long and is_whole(values) and pd.Index(values).is_unique)


def is_set(name: Hashable, values: Floats) -> bool:
    """Whether values, without NaN, are too evenly repeated or spaced to have been measured."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 2 or len(far_codes(values)):
        return False
    if suggests(name, STEP) and (is_whole(values) or 1000 < np.median(values) < 2200):  # or decimal years
        return True
    usual, is_named = np.sort(counts)[len(counts) // 2], suggests(name, SETTING)
    # Counts of measured values vary at least as much as their mean, as Poisson's do. Planned ones vary less.
    is_planned = suggests(name, DOSE) or counts.var() < counts.mean() / 4
    if is_named and is_planned and counts.min() >= max(2, usual / 3):
        return True
    if suggests(name, DOSE) and usual > 1 and np.mean(counts > 1) >= _MOSTLY:
        return True
    if min(np.mean(counts == usual), counts[counts == usual].sum() / len(values)) < _MOSTLY:
        return False
    gaps = np.diff(levels)
    if usual > 1:
        return len(values) >= (_FEWEST_RATINGS if (gaps == 1).all() else _FEWEST_STEPS + len(levels))
    if len(levels) < _FEWEST_STEPS - 2 * is_named:
        return False
    if is_named:  # a schedule's steps stay or grow, though months differ by a tenth
        gaps = gaps[1:] if levels[0] == 0 else gaps
        return int(np.count_nonzero(gaps[1:] < 0.85 * gaps[:-1])) <= len(gaps) // 10
    return _are_equal(gaps) or (_are_equal(ratios := levels[2:] / levels[1:-1]) and bool(ratios.min() > 1.2))


def _are_equal(steps: Floats) -> bool:
    """To within 1%, which the growth of a population or of prices does not keep to."""
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.01, atol=0)) >= _MOSTLY)


def rating_items(names: Sequence[Hashable], values: Floats) -> tuple[Hashable, ...]:
    """The columns of ratings on one scale, if they are enough for a questionnaire."""
    ends = {}
    for name, column in zip(names, values.T, strict=True):
        if len(known := column[~np.isnan(column)]) and is_whole(known):
            # A code such as 99, or a slip such as 55, is no part of the scale.
            scale = known[np.abs(known) <= _WIDEST_SCALE]
            if len(scale) >= _MOSTLY * len(known):
                ends[name] = np.sort(scale)[[len(scale) // 50, -1 - len(scale) // 50]]
    if len(ends) < _FEWEST_ITEMS:
        return ()
    top, reaching = max(Counter(high for _, high in ends.values()).items(), key=lambda pair: pair[::-1])
    # Items share the top of their scale, though some miss it by a point. Counts end anywhere.
    items = tuple(name for name, (low, high) in ends.items() if abs(high - top) <= 1 and high > low)
    is_shared = 2 * reaching >= len(items) >= _FEWEST_ITEMS
    return items if is_shared else ()
