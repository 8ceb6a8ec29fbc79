"""With 2% of the cells slipped: what is found, and whether probabilities and causes can be believed."""

from itertools import pairwise

import numpy as np
import pandas as pd

from benchmarks.real_data.methods import table
from benchmarks.screen.rates import SIZES
from benchmarks.screen.samples import samples
from hstar_bayes.cellwise import judge

EACH = 2
BINS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def _cells(sample):
    found = judge(sample.values)
    flagged = found.adjusted_p <= 0.05
    told, named, right = found.explain(*np.nonzero(flagged)), np.zeros_like(flagged), np.zeros_like(flagged)
    named[flagged] = told.cause != ""
    # A cause is right only if it gives back the true value.
    right[flagged] = np.isclose(told.suggestion, sample.true[flagged], rtol=1e-6, atol=0)
    _, low, high = np.transpose([found.expected(j) for j in range(flagged.shape[1])], (1, 2, 0))
    columns = {"wrong": sample.kinds >= 0, "flagged": flagged, "named": named, "right": right}
    columns |= {"probability": found.probability, "inside": (low <= sample.true) & (sample.true <= high)}
    columns["anyway"] = judge(sample.true).adjusted_p <= 0.05
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def _summary(n, cells):
    flags, named = cells[cells.flagged], cells[cells.named]
    shares = cells.flagged[cells.wrong], ~flags.wrong, ~flags.wrong & ~flags.anyway, flags.named, named.right
    shares += named.right[named.wrong], cells.inside
    return [n, *(one.mean() for one in shares)]


def _calibration(n, cells):
    bins = cells.groupby(pd.cut(cells.probability, BINS, include_lowest=True), observed=False)
    return [n, *(f"{100 * one.probability.mean():.0f}: {100 * one.wrong.mean():.0f}" for _, one in bins)]


def slipped(held_out):
    by_size = {n: pd.concat(map(_cells, samples(n, EACH, share=0.02, held_out=held_out))) for n in SIZES}
    table(
        "Per cent, with 2% of the cells slipped",
        [
            "n",
            "found",
            "flags false",
            "and absent without the slips",
            "flags with a cause",
            "causes right",
            "of slipped cells",
            "true values in the 95% range",
        ],
        (_summary(*one) for one in by_size.items()),
    )
    table(
        "Mean stated probability: share that were slipped, in per cent",
        ["n", *(f"{low} to {high}" for low, high in pairwise(BINS))],
        (_calibration(*one) for one in by_size.items()),
    )
