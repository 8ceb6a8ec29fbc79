"""The warning on values that change along the rows or the dates, and so are not alike."""

import numpy as np

from hstar_bayes._caution import Check
from hstar_bayes.checks import words
from hstar_bayes.checks.drift import drift
from hstar_bayes.observations import Observations


def drift_caution(data: Observations) -> Check:
    """Check each data set in row order, and in order of its dates if it has any."""
    by_row, by_date = np.zeros((2, len(data.sizes)), dtype=bool)
    dates, sizes = data.structure.dates, np.unique(data.sizes)
    for n in sizes:
        rows = np.flatnonzero(data.sizes == n)
        places = slice(None) if len(sizes) == 1 else data.starts[rows, None] + np.arange(n)
        values = data.values[places].reshape(-1, n)
        by_row[rows] = drift(values)
        if dates is not None:
            days = dates[places].reshape(-1, n)
            order = np.argsort(days, axis=1, kind="stable")
            # Within one date the rows keep their order, which may be that of their size.
            distinct = (np.diff(np.take_along_axis(days, order, axis=1), axis=1) > 0).mean(axis=1) > 0.5
            values = np.take_along_axis(values, order, axis=1)
            by_date[rows] = np.where(distinct, drift(values, dated=True), drift(values))

    return Check(by_row | by_date, lambda row: words.drift(dated=bool(by_date[row])))
