"""Which cells of a row to blame, so that one error does not make its neighbours look wrong."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from hstar_bayes.cellwise.evidence import Evidence, Model
from hstar_bayes.cellwise.sheet import Sheet
from hstar_bayes.observations import Bools, Floats, Ints

SUSPECT = 2.5  # the log Bayes factor from which a cell is left out of its neighbours' forecasts
CAUTION = 0.6  # the joint law is only roughly true, so its log odds between two cells are discounted
RIVAL = 0.02  # a smaller share of the blame is ignored


class Shares(NamedTuple):
    """Cells that could each explain the same oddity of a row: an entry for each, the suspect included."""

    row: Ints
    column: Ints
    suspect: Ints  # the column whose evidence is shared out
    partner: Ints  # the likeliest of the others
    share: Floats
    lead: Floats  # its share over the largest


class Scores(NamedTuple):
    evidence: Evidence  # with each row's suspects left out
    shares: Shares
    crowded: Bools  # rows with more suspects than could be left out
    whole: Floats  # (n, 3): the squared distance, its worst cell's part, and the number of cells
    rest: Floats  # the same without the suspects


def _distances(evidence: Evidence) -> Floats:
    return np.column_stack([evidence.distance, evidence.squares.max(axis=1), (evidence.squares > 0).sum(1)])


def score(model: Model, sheet: Sheet, own: Ints | None) -> Scores:
    """Leave out each row's suspects one by one, the most to blame first, and weigh the rest afresh."""

    def weigh(rows: Ints, left_out: Bools) -> Evidence:
        return model.weigh(sheet.rows(rows), left_out, None if own is None else own[rows])

    def suspicious() -> Bools:
        return np.any(~out & ((found.log_factor > SUSPECT) | (found.batch_odds > 0)), axis=1)

    out, picks = np.isnan(sheet.values), []
    found = weigh(np.arange(len(out)), out)
    whole = _distances(found)
    for _ in range(max(2, out.shape[1] // 3)):
        if not len(rows := np.flatnonzero(suspicious())):
            break
        columns = np.argmax(np.where(out[rows], -np.inf, found.blame[rows]), axis=1)
        out[rows, columns] = True
        picks.append((rows, columns))
        for array, part in zip(found, weigh(rows, out[rows]), strict=True):
            array[rows] = part
    shares = [Shares(*np.zeros((4, 0), int), *np.zeros((2, 0)))]
    for rows, columns in picks:
        restored = out[rows]
        restored[np.arange(len(rows)), columns] = False
        before = weigh(rows, restored)
        at, shared = _share(rows, columns, before, found.squares[rows])
        shares.append(shared)
        # A rival is shown as it would be judged if it, and not the suspect, were wrong.
        found.centre[shared.row, shared.column] = before.centre[at, shared.column]
        found.width[shared.row, shared.column] = before.width[at, shared.column]
    joined = Shares(*map(np.concatenate, zip(*shares, strict=True)))
    return Scores(found, joined, suspicious(), whole, _distances(found))


def _share(rows: Ints, suspects: Ints, before: Evidence, squares_after: Floats) -> tuple[Ints, Shares]:
    """A suspect's rivals are the cells that look odd beside it, and ordinary without it."""
    involved = before.squares > np.maximum(4 * squares_after, 4)
    involved[np.arange(len(rows)), suspects] = True
    share = softmax(np.where(involved, CAUTION * before.blame, -np.inf), axis=1)
    kept = share > RIVAL
    kept[np.arange(len(rows)), suspects] = True
    at, column = np.nonzero(kept & (kept.sum(axis=1) > 1)[:, None])
    others = share[at]
    others[np.arange(len(at)), column] = -1
    mine = share[at, column]
    return at, Shares(
        rows[at], column, suspects[at], others.argmax(axis=1), mine, mine / share[at].max(axis=1)
    )
