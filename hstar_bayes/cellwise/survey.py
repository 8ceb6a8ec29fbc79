"""Fit on a bounded sample of the rows, score them all in blocks, and gather the scores."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from hstar_bayes._parallel import run_tasks
from hstar_bayes.cellwise.blame import SUSPECT, Scores, Shares, score
from hstar_bayes.cellwise.evidence import Model
from hstar_bayes.cellwise.fitting import fit, related_sets
from hstar_bayes.cellwise.judgement import Compared, Forecasts
from hstar_bayes.cellwise.rates import USUAL_ODDS, error_odds
from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.sheet import Sheet, own_order
from hstar_bayes.observations import Bools, Floats, Ints

FITTED_ROWS = 2000
FITTED_CELLS = 30  # a sparse column brings rows of its own, to have about so many
BLOCK_CELLS = 2**15
TIED = 0.25  # a cell with this much of the leading cell's blame is flagged with it
MATTERS, MOST_NAMED = 0.2, 4  # the partial correlation from which a column is named as compared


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
    reach: Floats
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
        row, column, suspect, partner, share, lead = scores.shares
        self.shares.append(
            Shares(rows[row], columns[column], columns[suspect], columns[partner], share, lead)
        )

    def verdicts(self) -> tuple[Floats, Floats]:
        """Each cell's probability, and the log odds by which it is flagged.

        Only the probability uses the table's own share of errors. Were the flags to follow it, errors in
        one column would raise the false alarms in the others.
        """
        return self._odds(error_odds(self.log_factor[self.fitted]))[0], self._odds(USUAL_ODDS)[1]

    def _odds(self, prior: float) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            odds = np.logaddexp(self.log_factor + prior, self.batch_odds)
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
            least = max(min(MATTERS, 1 / len(columns)), min(3 / np.sqrt(len(self.fitted) + 3), 0.5))
            for at, j in enumerate(columns):
                close = [int(columns[k]) for k in np.argsort(-partial[at]) if partial[at, k] > least]
                factors = sorted(effects.factor for effects in baseline.effects if effects.used[at])
                found[j] = Compared(tuple(close[:MOST_NAMED]), tuple(factors), at in baseline.trusts)
        return tuple(found[j] for j in range(len(found)))

    def forecasts(self, sheet: Sheet, unit: Floats) -> Forecasts:
        (step, origin, bend), laws = np.empty((3, len(unit))), {}
        for columns, model in self.models:
            step[columns] = model.expectation.step
            origin[columns], bend[columns] = model.expectation.scale()
            laws.update({j: (model.nameless, at) for at, j in enumerate(columns)})
        nameless = [laws[j] for j in range(len(unit))]
        return Forecasts(
            sheet.values, self.centre, self.width, unit, step, self.reach, Scale(origin, bend), nameless
        )


def _blocks(rows: Ints, p: int) -> list[Ints]:
    return np.array_split(rows, len(rows) * p // BLOCK_CELLS + 1) if len(rows) else []


def survey(sheet: Sheet, executor: Any = None) -> Survey:
    (n, p), (row_order, column_order, kinds) = sheet.values.shape, own_order(sheet)
    fitted = _fitted_rows(sheet.values, row_order)
    sample, others = sheet.rows(fitted), np.setdiff1d(np.arange(n), fitted, assume_unique=True)
    sets = [column_order[members] for members in related_sets(sample.values[:, column_order])]
    (factor, batch, centre, width), (whole, rest) = (np.empty((n, p)) for _ in range(4)), np.zeros((2, n, 3))
    found = Survey(fitted, [], factor, batch, centre, width, np.empty(p), whole, rest, np.zeros(n, bool), [])
    tasks = [(sample.columns(columns),) for columns in sets]
    fits = run_tasks(fit, tasks, executor=executor if len(sets) > 1 else None, description="Fitting")
    for columns, (model, scores) in zip(sets, fits, strict=True):
        found.add(fitted, columns, scores)
        found.reach[columns] = model.in_row.shape.reach(scores.evidence.log_factor > SUSPECT)
        found.models.append((columns, model))
    # A copy of a fitted row is scored as that row is, since which of them was fitted is an accident.
    place = np.full(n, -1)
    place[kinds[fitted]] = np.arange(len(fitted))
    place = place[kinds]
    for columns, model in found.models if len(others) else ():
        part, light = sheet.columns(columns), model.for_new_rows()
        new, copies = (_blocks(others[(place[others] >= 0) == copy], len(columns)) for copy in (False, True))
        pieces: list[tuple[Model, Sheet, Ints | None]] = [(light, part.rows(rows), None) for rows in new]
        pieces += [(model, part.rows(rows), place[rows]) for rows in copies]
        scored = run_tasks(score, pieces, executor=executor, description="Screening")
        for rows, scores in zip(new + copies, scored, strict=True):
            found.add(rows, columns, scores)
    return found
