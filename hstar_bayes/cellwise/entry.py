"""Fit on a bounded sample of the rows, score them all, and put the verdicts together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from hstar_bayes._parallel import check_executor, run_tasks
from hstar_bayes.cellwise import tuned
from hstar_bayes.cellwise.blame import Scores, Shares, score
from hstar_bayes.cellwise.evidence import Model
from hstar_bayes.cellwise.fitting import fit, related_sets
from hstar_bayes.cellwise.judgement import Compared, Forecasts, Judgement
from hstar_bayes.cellwise.rates import USUAL_RATE, error_odds, rate_of
from hstar_bayes.cellwise.rows import judge_rows
from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.sheet import Guide, Sheet, own_order, without_units
from hstar_bayes.errors import DataError
from hstar_bayes.observations import Bools, Floats, Ints

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 5_000_000, 10_000, 50_000_000
FITTED_ROWS = 2000
FITTED_CELLS = 30  # a sparse column brings rows of its own, to have about so many
BLOCK_CELLS = 2**15
TIED = 0.5  # a cell with this much of the leading cell's blame is flagged with it
MATTERS, MOST_NAMED = 0.2, 4  # the partial correlation from which a column is named as compared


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
        column[:] = rate_of(column, np.sum(~np.isnan(column)), tuned.CELL_CUTS, tuned.CELL_DRIFT)
    shared = (zip(one.row, one.column, one.partner, one.share, strict=True) for one in found.shares)
    rivals = {(int(i), int(j)): int(k) for one in shared for i, j, k, share in one if share < 0.9}
    return Judgement(probability, evidence, found.compared(), rows, found.forecasts(sheet, unit), rivals)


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


def _fitted_rows(values: Floats, order: Ints) -> Ints:
    def spaced(rows: Ints, count: int) -> Ints:
        return rows if len(rows) <= count else rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]

    chosen = np.zeros(len(order), bool)
    chosen[spaced(order, FITTED_ROWS)] = True
    for j in np.flatnonzero(np.sum(~np.isnan(values[chosen]), axis=0) < FITTED_CELLS):
        chosen[spaced(order[~np.isnan(values[order, j])], FITTED_CELLS)] = True
    return order[chosen[order]]


class Survey(NamedTuple):
    """The scores of a whole table, gathered from its sets of columns and blocks of rows."""

    fitted: Ints
    models: list[tuple[Ints, Model]]
    log_factor: Floats
    batch_odds: Floats
    centre: Floats
    width: Floats
    whole: Floats
    rest: Floats
    crowded: Bools
    shares: list[Shares]

    def add(self, rows: Ints, columns: Ints, scores: Scores) -> None:
        for name in ("log_factor", "batch_odds", "centre", "width"):
            getattr(self, name)[np.ix_(rows, columns)] = getattr(scores.evidence, name)
        for total, part in ((self.whole, scores.whole), (self.rest, scores.rest)):
            worst = np.maximum(total[rows, 1], part[:, 1])
            total[rows] += part
            total[rows, 1] = worst
        self.crowded[rows] |= scores.crowded
        row, *places, share, lead = scores.shares
        self.shares.append(Shares(rows[row], *(columns[place] for place in places), share, lead))

    def verdicts(self) -> tuple[Floats, Floats]:
        """Each cell's probability, and the log odds by which it is flagged."""
        with np.errstate(invalid="ignore"):
            odds = np.logaddexp(self.log_factor + error_odds(self.log_factor[self.fitted]), self.batch_odds)
        probability = expit(odds)
        row, column, suspect, _, share, lead = map(np.concatenate, zip(*self.shares, strict=True))
        group, own = odds[row, suspect], np.where(column == suspect, 0, probability[row, column])
        probability[row, column] = shared = own + (1 - own) * share * expit(group)
        odds[row, column] = np.fmax(logit(shared), np.where(lead >= TIED, group, -np.inf))
        return probability, odds

    def compared(self) -> tuple[Compared, ...]:
        found = {}
        for columns, model in self.models:
            baseline, precision = model.expectation.baseline, model.expectation.joint.precision
            partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
            np.fill_diagonal(partial, 0)
            # Among many near-equal predictors each has a small part, so the bar falls with their number.
            least = max(min(MATTERS, 1 / len(columns)), 3 / np.sqrt(len(self.fitted) + 3))
            for at, j in enumerate(columns):
                close = [int(columns[k]) for k in np.argsort(-partial[at]) if partial[at, k] > least]
                factors = sorted(effects.factor for effects in baseline.effects if effects.used[at])
                found[j] = Compared(tuple(close[:MOST_NAMED]), tuple(factors), at in baseline.trusts)
        return tuple(found[j] for j in range(len(found)))

    def forecasts(self, sheet: Sheet, unit: Floats) -> Forecasts:
        (step, reach, origin, bend), laws = np.empty((4, len(unit))), {}
        for columns, model in self.models:
            step[columns], reach[columns] = model.expectation.step, model.in_row.shape.reach()
            origin[columns], bend[columns] = model.expectation.scale()
            laws.update({j: (model.nameless, at) for at, j in enumerate(columns)})
        nameless = [laws[j] for j in range(len(unit))]
        return Forecasts(
            sheet.values, self.centre, self.width, unit, step, reach, Scale(origin, bend), nameless
        )


def survey(sheet: Sheet, executor: Any = None) -> Survey:
    (n, p), (row_order, column_order) = sheet.values.shape, own_order(sheet)
    fitted = _fitted_rows(sheet.values, row_order)
    sample, others = sheet.rows(fitted), np.setdiff1d(np.arange(n), fitted, assume_unique=True)
    sets = [column_order[members] for members in related_sets(sample.values[:, column_order])]
    cells, distances = (np.empty((n, p)) for _ in range(4)), np.zeros((2, n, 3))
    found = Survey(fitted, [], *cells, *distances, np.zeros(n, bool), [])
    tasks = [(sample.columns(columns),) for columns in sets]
    fits = run_tasks(fit, tasks, executor=executor if len(sets) > 1 else None, description="Fitting")
    for columns, (model, scores) in zip(sets, fits, strict=True):
        found.add(fitted, columns, scores)
        found.models.append((columns, model.for_new_rows()))
    for columns, model in found.models if len(others) else ():
        part, blocks = (
            sheet.columns(columns),
            np.array_split(others, len(others) * len(columns) // BLOCK_CELLS + 1),
        )
        pieces = [(model, part.rows(rows), False) for rows in blocks]
        scored = run_tasks(score, pieces, executor=executor, description="Screening")
        for rows, scores in zip(blocks, scored, strict=True):
            found.add(rows, columns, scores)
    return found
