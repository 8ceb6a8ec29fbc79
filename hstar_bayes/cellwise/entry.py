"""Check a table, survey it, and put the verdicts on its cells and rows together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from hstar_bayes._parallel import check_executor
from hstar_bayes.cellwise import tuned
from hstar_bayes.cellwise.judgement import Judgement
from hstar_bayes.cellwise.rates import USUAL_RATE, rate_of
from hstar_bayes.cellwise.rows import judge_rows
from hstar_bayes.cellwise.sheet import Guide, Sheet, without_units
from hstar_bayes.cellwise.survey import survey
from hstar_bayes.errors import DataError

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 5_000_000, 10_000, 50_000_000


def check_size(n: int, p: int) -> None:
    """Refuse a table of more than 5 million rows, 10,000 columns or 50 million cells."""
    limits = (n, MOST_ROWS, "rows"), (p, MOST_COLUMNS, "columns"), (n * p, MOST_CELLS, "cells")
    for size, most, what in limits:
        if size > most:
            raise DataError(f"the table has {size:,} {what}; at most {most:,} can be screened at once")


def judge(
    values: ArrayLike,
    factors: ArrayLike | None = None,
    guides: Mapping[int, Guide] | None = None,
    executor: Any = None,
) -> Judgement:
    """Say how probable it is that each cell of a table is wrong, and which rows are odd as a whole.

    Parameters
    ----------
    values
        n by p, with NaN for missing. Each column needs four values, not all equal.
    factors
        n by k codes from 0, with -1 for missing. They predict, and are not judged.
    guides
        By column, where a structured model expects each cell.
    executor
        Runs the blocks of a large table. It does not change the result.
    """
    sheet, unit = without_units(_checked(values, factors, guides))
    found = survey(sheet, check_executor(executor))
    rows = judge_rows(sheet.values, found.whole, found.rest, found.crowded)
    probability, evidence = found.verdicts()
    # Where the row is to blame, its cells are not.
    blamed = np.flatnonzero(rows.in_cluster | (found.crowded & (rows.adjusted_p <= USUAL_RATE)))
    probability[blamed] *= np.minimum(1 - rows.probability[blamed, None], USUAL_RATE)
    evidence[blamed] = logit(probability[blamed])
    for column in evidence.T:
        column[:] = rate_of(column, np.sum(~np.isnan(column)), tuned.CELL_CUTS, tuned.CELL_MARGINS)
    compared = found.compared()
    guided = [one.guide for one in compared]
    evidence[:, guided] = np.minimum(evidence[:, guided] * tuned.GUIDED, 1)
    shared = (zip(one.row, one.column, one.partner, one.share, strict=True) for one in found.shares)
    rivals = {(int(i), int(j)): int(k) for one in shared for i, j, k, share in one if share < 0.9}
    return Judgement(probability, evidence, compared, rows, found.forecasts(sheet, unit), rivals)


def _checked(values: ArrayLike, factors: ArrayLike | None, guides: Mapping[int, Guide] | None) -> Sheet:
    table = np.asarray(values, dtype=float)
    if table.ndim != 2 or not table.size:
        raise ValueError(f"values must have rows and columns; got the shape {table.shape}")
    check_size(*table.shape)
    n, p = table.shape
    if np.sum(~np.isnan(table), axis=0).min() < 4 or np.any(np.nanmin(table, 0) == np.nanmax(table, 0)):
        raise DataError("every column needs at least 4 values, not all equal")
    codes = np.zeros((n, 0), np.intp) if factors is None else np.asarray(factors, dtype=np.intp)
    if codes.ndim != 2 or len(codes) != n:
        raise ValueError(f"factors must have {n} rows and a column for each; got the shape {codes.shape}")
    given = {int(j): Guide(*(np.asarray(part, float) for part in one)) for j, one in (guides or {}).items()}
    if any(not 0 <= j < p or part.shape != (n,) for j, guide in given.items() for part in guide):
        raise ValueError(f"a guide needs the index of a column, and {n} levels and spreads")
    return Sheet(table, codes, given)
