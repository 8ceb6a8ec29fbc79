"""Whole groups that stand apart from others which should be like them."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes.designs.design import TableDesign
from hstar_bayes.designs.means import group_medians
from hstar_bayes.designs.reading import crossed, measurements
from hstar_bayes.models.registry import without_family
from hstar_bayes.models.straying import judge_strays
from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.structure import number_groups

_FEWEST_GROUPS = 6  # among fewer, the tail model flags next to nothing, and the trial would only cost power
_FEWEST_IN_LEVEL = 4  # groups, for a level of a factor to have a median that one of them cannot set


class OddGroup(NamedTuple):
    column: Hashable  # the grouping
    name: Hashable
    rows: Ints  # positions
    measure: Hashable  # the judged column in which it stands out most
    probability: float
    adjusted_p: float  # allows for every grouping and column that was tried
    level: float  # its median
    others: float  # the median of the other groups' medians


def odd_groups(
    frame: pd.DataFrame, design: TableDesign, mask: Bools, rate: float = DEFAULT_RATE
) -> list[OddGroup]:
    """The groups that are flagged at a false-alarm rate for the table, oddest first.

    The cells in `mask`, which is by row and judged column, are ignored.
    """
    groupings = {name: number_groups([frame[name]]) for name in design.units}
    groupings = {name: found for name, found in groupings.items() if len(found[1]) >= _FEWEST_GROUPS}
    trials, found = len(groupings) * len(design.columns), dict[tuple[Hashable, int], OddGroup]()
    for column, (codes, names) in groupings.items():
        factors = [factor for factor in design.factor_codes.T if _is_shared(factor, codes)]
        for measure, ignored in zip(design.columns, np.asarray(mask).T, strict=True):
            values = np.where(ignored, np.nan, measurements(frame, [measure])[:, 0])
            probability, p = _judged(values, codes, factors)
            adjusted = 1 - (1 - p) ** trials
            for at in np.flatnonzero(adjusted <= rate).tolist():
                if (column, at) not in found or adjusted[at] < found[column, at].adjusted_p:
                    levels, rows = group_medians(values, codes), np.flatnonzero(codes == at)
                    figures = probability[at], adjusted[at], levels[at], np.nanmedian(np.delete(levels, at))
                    found[column, at] = OddGroup(column, names[at], rows, measure, *map(float, figures))
    return sorted(found.values(), key=lambda group: (group.adjusted_p, str(group.column), str(group.name)))


def _is_shared(factor: Ints, codes: Ints) -> bool:
    cells = crossed(factor, codes)
    firsts = np.unique(cells, return_index=True)[1][int(cells.min() < 0) :]
    return len(firsts) > 0 and np.bincount(factor[firsts]).min() >= _FEWEST_IN_LEVEL


def _judged(values: Floats, codes: Ints, factors: list[Ints]) -> tuple[Floats, Floats]:
    """Each group's probability and p-value. Positive values must stand apart as logarithms too."""
    probability, p = _on_one_scale(values, codes, factors)
    if (p < 1).any() and not (values <= 0).any():
        as_logs = _on_one_scale(np.log(values), codes, factors)
        return np.minimum(probability, as_logs[0]), np.maximum(p, as_logs[1])
    return probability, p


def _on_one_scale(values: Floats, codes: Ints, factors: list[Ints]) -> tuple[Floats, Floats]:
    for factor in factors:
        values = values - np.append(group_medians(values, factor), np.nan)[factor]
    sizes = np.bincount(codes + 1, ~np.isnan(values))[1:]
    # One value is a cell, not a group; and the median of a group far smaller than the rest strays further.
    levels = np.where(sizes >= max(2, np.median(sizes) / 4), group_medians(values, codes), np.nan)
    probability, p = np.zeros(len(levels)), np.ones(len(levels))
    if (judged := judge_strays(without_family(), levels)) is not None and not judged[0].refusals():
        found = judged[0].candidates
        usable = found.real[0] & ~found.blocked[0]
        at = judged[1][found.position[0, usable]]
        probability[at] = special.expit(found.log_odds[0, usable])
        p[at] = np.maximum.accumulate(found.adjusted_p[0, usable])
    return probability, p
