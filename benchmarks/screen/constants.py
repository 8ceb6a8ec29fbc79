"""Fit the numbers of hstar_bayes/cellwise/tuned.py on the tuning tables, and print them.

The cuts depend on the weights, so they are measured under the weights that were just fitted.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

from benchmarks.screen.samples import samples
from hstar_bayes.cellwise import tuned
from hstar_bayes.cellwise.fitting import fit
from hstar_bayes.cellwise.rates import USUAL_RATE
from hstar_bayes.cellwise.rows import row_distances, standing_apart
from hstar_bayes.cellwise.sheet import Sheet, without_units
from hstar_bayes.cellwise.survey import survey

SEED = 1  # the other parts draw other samples
EACH = {5: 3, 10: 3, 20: 4, 60: 4, 200: 5, 1000: 3}  # samples from each table, for the sizes in `tuned.SIZES`


def _sheet(sample):
    return without_units(Sheet(sample.values, np.zeros((len(sample.values), 0), int), {}))[0]


def weights():
    """A logistic regression of planted slips on their signs. Less the log odds of a slip, it is a factor."""
    drawn = [one for n in (20, 60, 200) for one in samples(n, 2, share=0.02, seed=SEED)]
    signs = np.concatenate([np.concatenate(fit(_sheet(one))[1].evidence.signs) for one in drawn])
    wrong = np.concatenate([one.kinds.ravel() >= 0 for one in drawn])
    found = LogisticRegression(C=100).fit(signs, wrong)
    return found.intercept_[0] - np.log(wrong.sum() / (~wrong).sum()), found.coef_[0]


def strongest(n):
    """The strongest evidence in each real column, and in each real table's rows."""
    cells, rows = [], []
    for sheet in map(_sheet, samples(n, EACH[n], seed=SEED)):
        found = survey(sheet)
        cells.extend(found.verdicts()[1].max(axis=0))
        rows.append(
            standing_apart(row_distances(sheet.values, found.whole, found.rest, found.crowded)[0]).max()
        )
    return cells, rows


def _rounded(numbers):
    return tuple(round(float(number), 2) for number in numbers)


def main():
    intercept, slopes = weights()
    tuned.INTERCEPT, tuned.WEIGHTS = round(intercept, 2), _rounded(slopes)
    print(f"INTERCEPT = {tuned.INTERCEPT}\nWEIGHTS = {tuned.WEIGHTS}")
    for name, by_size in zip(("CELL", "ROW"), zip(*map(strongest, tuned.SIZES), strict=True), strict=True):
        cuts = [np.quantile(one, 1 - USUAL_RATE) for one in by_size]
        # The smallest size is left out, since rows are not judged there.
        pooled = np.concatenate([np.subtract(one, cut) for one, cut in zip(by_size, cuts, strict=True)][1:])
        margins = np.quantile(pooled, 1 - np.array(tuned.RATES)) - np.quantile(pooled, 1 - USUAL_RATE)
        print(f"{name}_CUTS = {_rounded(cuts)}\n{name}_MARGINS = {_rounded(margins)}")
