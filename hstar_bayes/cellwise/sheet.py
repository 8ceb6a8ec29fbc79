"""A table's arrays, freed of their units, and an order of rows and columns that depends on values alone."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.summaries import middle, quantile
from hstar_bayes.observations import Floats, Ints

FARTHEST = 1e30  # times a column's typical size; squares of values beyond it could overflow


class Guide(NamedTuple):
    """Where a structured model expects each cell of a column without that cell, and the SD of its error."""

    level: Floats
    spread: Floats


class Sheet(NamedTuple):
    """Values (n, p) with NaN for missing, factors (n, k) with -1, and guides by column."""

    values: Floats
    factors: Ints
    guides: dict[int, Guide]

    def rows(self, rows: Ints) -> "Sheet":
        guides = {j: Guide(level[rows], spread[rows]) for j, (level, spread) in self.guides.items()}
        return Sheet(self.values[rows], self.factors[rows], guides)

    def columns(self, columns: Ints) -> "Sheet":
        guides = {at: self.guides[j] for at, j in enumerate(columns) if j in self.guides}
        return Sheet(self.values[:, columns], self.factors, guides)


def in_units(values: Floats, unit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(values / unit, -FARTHEST, FARTHEST)


def without_units(sheet: Sheet) -> tuple[Sheet, Floats]:
    """The sheet with each column divided by its typical size, and those sizes."""
    unit = np.array([quantile(np.abs(column[column != 0]), 0.5) for column in sheet.values.T])
    guides = {j: Guide(*(in_units(part, unit[j]) for part in guide)) for j, guide in sheet.guides.items()}
    return Sheet(in_units(sheet.values, unit), sheet.factors, guides), unit


def own_order(sheet: Sheet) -> tuple[Ints, Ints, Ints]:
    """Orders of the rows and the columns that no shuffle changes, so that ties always break the same way.

    The third array numbers the rows, with one number for those that are the same.
    """
    row_key, column_key = np.zeros(len(sheet.values)), []
    for j, column in enumerate(sheet.values.T):
        centre, spread = middle(column)
        standard = np.nan_to_num(np.arcsinh((column - centre) / spread), nan=np.e)
        # The column's key salts the row's, or ratings of (1, 2) and (2, 1) would tie.
        column_key.append(np.mean(np.sin(standard + 1)))
        row_key += np.sin(standard + 100 * column_key[-1])
        if j in sheet.guides:
            row_key += np.nansum(np.arcsinh((np.array(sheet.guides[j]) - centre) / spread), axis=0)
    order, kinds = np.lexsort((*sheet.factors.T, row_key)), np.zeros(len(row_key), np.intp)
    differs = (np.diff(row_key[order]) != 0) | np.diff(sheet.factors[order], axis=0).any(axis=1)
    kinds[order[1:]] = np.cumsum(differs)
    return order, np.argsort(column_key, kind="stable"), kinds
