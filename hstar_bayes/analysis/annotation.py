"""Give the table back with its outliers marked, or with them made missing."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._display import counted
from hstar_bayes._quiet import silenced
from hstar_bayes._spelling import option
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.errors import DataError
from hstar_bayes.models.parts import Strays
from hstar_bayes.models.straying import tail_flags
from hstar_bayes.observations import Bools, Floats, stretches
from hstar_bayes.tables.wording import quote


@dataclass(frozen=True, eq=False)
class Marks:
    """The verdict on each cell of one column of the table."""

    judged: Bools
    flagged: Bools
    probability: Floats  # NaN for all but the candidates


def marks_of(report: Analysis) -> dict[Hashable, Marks]:
    """Each analysed column's verdicts, in the order of the table's rows."""
    sets = report.sets
    shape = len(sets.selection.columns), len(sets.layout.frame)
    judged, flagged, probability = np.zeros(shape, bool), np.zeros(shape, bool), np.full(shape, np.nan)
    for part in report.parts:
        sizes, candidates = sets.sizes[part.indices], part.fit.candidates
        columns = np.repeat(part.indices // len(sets.groups), sizes)
        rows = sets.rows[stretches(sets.starts[part.indices], sizes)]
        flagged[columns, rows] = part.fit.mask(report.rule)
        judged[columns, rows] = ~part.fit.unjudged()
        places = (part.fit.data.starts[:, None] + candidates.position)[candidates.real]
        probability[columns[places], rows[places]] = part.columns["calibrated_probability"][candidates.real]
    for index, rows in sets.impossible.items():
        flagged[index // len(sets.groups), rows], probability[index // len(sets.groups), rows] = True, 1.0
    judged |= flagged
    probability[~judged] = np.nan
    names, layers = sets.selection.columns, [judged, flagged, probability]
    if across := sets.layout.across:  # those cells were stacked row by row
        names, layers = across, [layer.reshape(-1, len(across)).T for layer in layers]
    return {name: Marks(*cells) for name, *cells in zip(names, *layers, strict=True)}


def annotated(report: Analysis) -> pd.DataFrame:
    return with_marks(report.sets.layout.table, marks_of(report))


def with_marks(table: pd.DataFrame, marked: Mapping[Hashable, Marks]) -> pd.DataFrame:
    """A copy, with the verdict and the probability for each marked column after its own columns."""
    columns: dict[Hashable, Any] = {}
    for name, marks in marked.items():
        verdicts = pd.arrays.BooleanArray(marks.flagged.copy(), ~marks.judged)
        for suffix, cells in (("_outlier", verdicts), ("_probability", marks.probability)):
            levelled = isinstance(name, tuple) and table.columns.nlevels > 1
            added = (*name[:-1], f"{name[-1]}{suffix}") if levelled else f"{name}{suffix}"  # type: ignore[index]
            if added in table.columns:
                raise DataError(f"the table already has a column {quote(added)}; rename or remove it first")
            columns[added] = cells
    table = table.copy()
    with silenced(message="DataFrame is highly fragmented"):  # only thousands of columns make it so
        for name, cells in columns.items():
            table[name] = cells
    return table


def cleaned(report: Analysis) -> pd.DataFrame:
    return without_flagged(report.sets.layout.table, marks_of(report))


def without_flagged(table: pd.DataFrame, marked: Mapping[Hashable, Marks]) -> pd.DataFrame:
    """A copy, with its flagged cells made missing."""
    table = table.copy()
    for name, marks in marked.items():
        if marks.flagged.any():
            at = table.columns.get_loc(name)
            column = table.iloc[:, at]
            # NaN would turn integers into floats, which cannot hold the digits of long ones.
            column = column.convert_dtypes() if column.dtype.kind in "iu" else column
            table.isetitem(at, column.mask(marks.flagged))
    return table


def doubts_on_removal(report: Analysis) -> list[str]:
    """Where the model does not fit, say what the tail model makes of the values that `cleaned` removes."""
    removed = np.zeros(len(report.sets), np.intp)
    for part in report.parts:
        removed[part.indices] = np.where(part.fit.in_doubt(), part.fit.flags(report.rule).sum(axis=1), 0)
    if not removed.any():
        return []
    agreed = report.standing.copy()
    for part in report.parts:
        fit = part.fit
        if isinstance(fit, Strays) and removed[part.indices].any():
            flagged = tail_flags(fit.strays(), fit.settings.side)
            agreed[part.indices] = -1 if flagged is None else (flagged & fit.mask(report.rule)).sum()
    asked = agreed >= 0
    judged, unjudged = int(removed[asked].sum()), int(removed[~asked].sum())
    where = "" if len(report.sets) == 1 else f" in {counted((removed > 0).sum(), 'data set')}"
    words = f"Removed {counted(judged + unjudged, 'value')} although the model does not fit{where}."
    if judged:
        ordinary = judged - int(agreed[asked & (removed > 0)].sum())
        words += f" The tail model calls {ordinary or 'none'} of them ordinary."
        if ordinary:
            words += " That includes any that it only just fails to flag."
        if ordinary and report.model.trusts_family:
            words += f" To remove only what it flags, use {option('family', 'unknown')}."
    if unjudged:
        words += f" There is no second opinion on {unjudged:,} of them, so check those yourself."
    return [words]
