"""False alarms on real samples, and single slips found."""

import numpy as np

from benchmarks.real_data.methods import table
from benchmarks.screen.peers import PEERS
from benchmarks.screen.samples import KINDS, samples
from hstar_bayes.cellwise import judge

SIZES = (20, 60, 200)
REAL, PLANTED = 3, len(KINDS)  # samples from each table
HEADER = ["n", "method", "real columns flagged", "real tables with a row flagged", "found", *KINDS]
HEADER += ["sound cell of that row flagged"]


def _found(planted, flags):
    """A method for rows finds a slip by flagging its row."""
    kinds = np.array([one.kinds.max() for one in planted])
    found, beside = [], []
    for one, flagged in zip(planted, flags, strict=True):
        i, j = np.argwhere(one.kinds >= 0)[0]
        found.append(flagged[i] if flagged.ndim == 1 else flagged[i, j])
        beside.append(flagged.ndim == 2 and np.delete(flagged[i], j).any())
    by_kind = [np.mean(np.array(found)[kinds == kind]) for kind in range(len(KINDS))]
    return [np.mean(by_kind), *by_kind, np.mean(beside) if flags[0].ndim == 2 else ""]


def _rows(n, held_out, missing=0.0, peers=PEERS):
    real = list(samples(n, REAL, missing=missing, held_out=held_out))
    planted = list(samples(n, PLANTED, slips=1, missing=missing, held_out=held_out))
    judged = [judge(one.values) for one in real]
    columns = np.concatenate([np.any(one.adjusted_p <= 0.05, axis=0) for one in judged]).mean()
    rows = np.mean([np.any(one.rows.adjusted_p <= 0.05) for one in judged])
    flags = [judge(one.values).adjusted_p <= 0.05 for one in planted]
    yield [n, "screen", columns, rows, *_found(planted, flags)]
    # A method for rows is retuned to flag as many real tables as we do, by a cell or by a row.
    either = np.mean(
        [np.any(one.adjusted_p <= 0.05) or np.any(one.rows.adjusted_p <= 0.05) for one in judged]
    )
    for name, (score, usual) in peers.items():
        # MinCovDet takes most of the time, so it gets fewer samples.
        some_real, some_planted = (real[::3], planted[::5]) if name == "MinCovDet" else (real, planted)
        highest = np.hstack([score(one.values).max(axis=0) for one in some_real])
        scores = [score(one.values) for one in some_planted]
        by_cell = scores[0].ndim == 2
        retuned = np.quantile(highest, 1 - (columns if by_cell else either))
        for label, cut in ((name, usual), (f"{name}, retuned", retuned)):
            alarms = (np.mean(highest > cut), "") if by_cell else ("", np.mean(highest > cut))
            yield [n, label, *alarms, *_found(some_planted, [one > cut for one in scores])]


def rates(held_out):
    rows = (row for n in SIZES for row in _rows(n, held_out))
    table("Per cent, with one slip planted. Methods for rows need only find the row", HEADER, rows)


def missing(held_out):
    rows = (row for n in SIZES for row in _rows(n, held_out, 0.1, {}))
    table("Per cent, with a tenth of the cells missing", HEADER, rows)
