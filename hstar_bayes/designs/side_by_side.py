"""Replicates that stand in columns of their own."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from hstar_bayes.cellwise import Guide
from hstar_bayes.designs.design import Link, TableDesign
from hstar_bayes.designs.evidence import among_groups, centred, scores
from hstar_bayes.designs.means import left_out_means
from hstar_bayes.designs.names import REPEAT, SETTING, suggests, words_of
from hstar_bayes.designs.reading import measurements
from hstar_bayes.designs.sampling import Sampler

_NUMBERED = re.compile(r"(.*?) ?(\d{1,2}|\b[a-h])")
_CHANCE = 0.01
_MOST_LEFT = 0.1  # of the variance, where the names do not say so; related measurements seldom agree so well


def with_wide_replicates(
    frame: pd.DataFrame, design: TableDesign
) -> tuple[TableDesign, dict[Hashable, Guide]]:
    """The design with a link for any `wide_replicates`, and where their partners expect those cells."""
    if not (names := wide_replicates(frame, design)):
        return design, {}
    values = measurements(frame, names)
    with np.errstate(all="ignore"):
        found = left_out_means(values.ravel(), np.repeat(np.arange(len(values)), len(names)))
    level, spread = (np.where(found[1] > 0, part, np.nan).reshape(values.shape).T for part in found)
    link = Link("the other replicates in its row", {"across": list(names)})
    guides = {name: Guide(*pair) for name, *pair in zip(names, level, spread, strict=True)}
    return replace(design, links=design.links | dict.fromkeys(names, link)), guides


def wide_replicates(frame: pd.DataFrame, design: TableDesign) -> tuple[Hashable, ...]:
    """The largest set of columns that are numbered from 1, and are named or behave as replicates."""
    stems, known = defaultdict[str, dict[Hashable, int]](dict), set(map(words_of, frame.columns))
    for name in design.columns:
        if name not in design.items and (found := _NUMBERED.fullmatch(words_of(name))):
            stems[found[1]][name] = int(found[2]) if found[2].isdigit() else ord(found[2]) - ord("a") + 1
    for stem, numbers in sorted(stems.items(), key=lambda pair: (-len(pair[1]), pair[0])):
        names = list(numbers)
        # Beside a column called price, price1 and price2 are its earlier values.
        if len(names) < 2 or max(numbers.values()) > len(names) or stem in known or suggests(stem, SETTING):
            continue
        values = measurements(frame, names, Sampler(frame[names]).rows)
        z, (row, column) = scores(values.reshape(-1, 1)), np.indices(values.shape).reshape(2, -1)
        (left,), (p,) = among_groups(z, row)
        is_shifted = among_groups(centred(z, row), column, spent=len(values) - 1).p[0] < _CHANCE
        if suggests(stem, REPEAT) or (p < _CHANCE and left < _MOST_LEFT and not is_shifted):
            return tuple(names)
    return ()
