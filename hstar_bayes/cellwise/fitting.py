"""Fit the model to some rows, and again without the cells that it doubts."""

import numpy as np

from hstar_bayes.cellwise.batches import find_batches
from hstar_bayes.cellwise.blame import Scores, score
from hstar_bayes.cellwise.evidence import Model
from hstar_bayes.cellwise.sheet import Sheet
from hstar_bayes.cellwise.slips import FACTORS
from hstar_bayes.cellwise.summaries import Gaps, middle, resolution
from hstar_bayes.observations import Bools, Floats, Ints

MOST_TOGETHER, ROWS_A_COLUMN = 60, 1.6  # limits on the columns in one joint law
DETACHED = np.log(3)  # values beyond such a gap are doubted from the start
DOUBTED = 4.5  # the log Bayes factor from which a cell is kept out of the second fit


def related_sets(values: Floats) -> list[Ints]:
    """Split the columns into sets small enough for the rows, joining the most correlated first."""
    n, p = values.shape
    if p <= (most := min(MOST_TOGETHER, int(n / ROWS_A_COLUMN) if n >= 8 else 1)):
        return [np.arange(p)]
    centre, spread = middle(values)
    tamed = np.nan_to_num(np.tanh((values - centre) / (2 * spread)))
    tamed -= tamed.mean(axis=0)
    tamed /= np.linalg.norm(tamed, axis=0) + 1e-12
    links = []
    for j in range(p):
        closeness = np.round(np.abs(tamed[:, j] @ tamed), 9)
        links += [(-closeness[k], j, k) for k in np.argsort(-closeness, kind="stable")[:10]]
    sets = [[j] for j in range(p)]
    for _, j, k in sorted(links):
        if sets[j] is not sets[k] and len(joined := sets[j] + sets[k]) <= most:
            for member in joined:
                sets[member] = joined
    return [np.sort(members) for j, members in enumerate(sets) if j == members[0]]


def _detached(sheet: Sheet, step: Floats) -> Bools:
    centre, spread = middle(sheet.values)
    distances = np.abs(sheet.values - centre)
    detached = Gaps.of(distances, np.maximum(spread / 3, step)).below(distances) > DETACHED
    for j, guide in sheet.guides.items():  # a value that lies where its guide expects it is not doubted
        detached[:, j] &= ~(np.abs(sheet.values[:, j] - guide.level) < 3 * guide.spread)
    # Where most of a level stands apart, that is the factor's effect.
    for codes in sheet.factors.T:
        level = np.unique(codes, return_inverse=True)[1]
        for j in np.flatnonzero(detached.any(axis=0)).tolist():
            apart, present = np.bincount(level, detached[:, j]), np.bincount(level, distances[:, j] >= 0)
            detached[:, j] &= ~((apart > np.maximum(present / 2, 1))[level] & (codes >= 0))
    return detached


def fit(sheet: Sheet) -> tuple[Model, Scores]:
    """The model, and the scores of the rows that it was fitted to, each from a fit without it."""
    values, step = sheet.values, resolution(sheet.values)
    first, own = _detached(sheet, step), np.arange(len(values))
    model = Model.of(sheet, first, step, np.zeros((len(FACTORS), 1, len(step))))
    scores = score(model, sheet, own)
    batches, members = find_batches(values, model.expectation.scale().back(scores.evidence.centre), step)
    doubted = first | members | (scores.evidence.log_factor > DOUBTED)
    doubted &= 2 * doubted.sum(axis=0) < np.sum(~np.isnan(values), axis=0)
    if np.array_equal(doubted, first) and not members.any():
        return model, scores
    model = Model.of(sheet, doubted, step, batches)
    return model, score(model, sheet, own)
