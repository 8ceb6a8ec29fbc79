"""Fit each link's model, for the level and spread at which it expects every cell."""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._parallel import run_tasks
from hstar_bayes.cellwise import Guide
from hstar_bayes.covariates import Covariates
from hstar_bayes.designs.design import Link, TableDesign
from hstar_bayes.designs.means import left_out_means
from hstar_bayes.designs.neighbours import between_neighbours
from hstar_bayes.designs.reading import as_axis, group_codes, measurements
from hstar_bayes.errors import DataError
from hstar_bayes.models.parts import Expected
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Floats, Ints, prepare
from hstar_bayes.tables.names import as_names

# Rough milliseconds for a fit and for each of its rows. They choose the route, so no clock is read.
_REPLICATES, _CURVE, _VISITS, _SMOOTH = (20, 0.15), (40, 0.3), (50, 2), (60, 3)
_BUDGET = 2000  # for all the columns that share a link
_MOST_TERMS = 40  # of a regression on subjects and visits, whose time grows with their square


def guides(frame: pd.DataFrame, design: TableDesign, executor: Any = None) -> dict[Hashable, Guide]:
    """For each link that can be fitted, where the other rows expect each cell; NaN where they cannot say.

    Where a link's models would take more than about two seconds, robust means of groups, or lines between
    neighbours, stand in for them.
    """
    shared = {link.words: link for link in design.links.values()}
    columns = Counter(link.words for link in design.links.values())
    plans = {words: _plan(frame, link, columns[words]) for words, link in shared.items()}
    names = [name for name, link in design.links.items() if plans[link.words]]
    tasks = [(measurements(frame, [name])[:, 0], *plans[design.links[name].words]) for name in names]
    found = run_tasks(_guide, tasks, executor=executor, threads=False, description="Fitting the structure")
    return {name: guide for name, guide in zip(names, list(found), strict=True) if guide is not None}


def _plan(frame: pd.DataFrame, link: Link, columns: int) -> tuple[Any, ...]:
    """A function that gives a column's levels and spreads, and its further arguments; or nothing."""
    codes, parts = group_codes(frame, link.within), group_codes(frame, as_names(link.options.get("by")))
    visits = None if link.visit is None else group_codes(frame, [link.visit])
    formula, curve = link.options.get("given"), link.options.get("curve")
    each, a_row = _CURVE if curve else _SMOOTH if link.is_trend else _VISITS if formula else _REPLICATES
    is_wide = visits is not None and codes.max() + visits.max() > _MOST_TERMS
    if is_wide or columns * (each * (parts.max() + 1) + a_row * len(frame)) > _BUDGET:
        if not link.is_trend:
            return left_out_means, codes, visits
        axis = as_axis(frame[link.axis])
        # Doses are spaced to follow the curve, so their ranks are the scale on which it is nearest a line.
        return (
            ()
            if axis is None
            else (
                between_neighbours,
                pd.Series(axis[0]).rank(method="dense").to_numpy() if curve else axis[0],
                codes,
            )
        )
    if formula is None:
        return _by_model, parts, np.where(codes < 0, np.nan, codes), None, None
    with suppress(DataError):
        return _by_model, parts, None, Covariates.from_formula(frame, formula), curve
    return ()


def _guide(values: Floats, function: Any, *arguments: Any) -> Guide | None:
    with np.errstate(all="ignore"):
        level, spread = function(values, *arguments)
    known = np.isfinite(level) & np.isfinite(spread) & (spread > 0)
    if 2 * known.sum() <= np.count_nonzero(~np.isnan(values)):
        return None
    return Guide(np.where(known, level, np.nan), np.where(known, spread, np.nan))


def _by_model(
    values: Floats, parts: Ints, replicates: Floats | None, given: Covariates | None, curve: str | None
) -> tuple[Floats, Floats]:
    model = choose_model(replicates=replicates, given=given, curve=curve)
    level, spread = np.full((2, len(values)), np.nan)
    for part in range(parts.max() + 1):
        rows = np.flatnonzero(parts == part)
        with suppress(DataError):
            sample = prepare(
                values[rows],
                below_limit=None,
                replicates=None if replicates is None else replicates[rows],
                given=None if given is None else given.take(rows),
            )
            fit, at = model.fit(sample.data), rows[sample.positions]
            assert isinstance(fit, Expected)
            working, error = fit.expected()
            level[at], spread[at] = fit.data.restored(working, None), error * sample.unit
    return level, spread
