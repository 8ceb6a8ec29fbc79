"""Many cells of a column with the same slip, such as twenty weights in pounds.

One by one they hide each other, and pass for a long tail. Together they are a copy of the column, moved by
a known factor.
"""

import numpy as np

from hstar_bayes.cellwise.scales import best_scale
from hstar_bayes.cellwise.slips import FACTORS
from hstar_bayes.cellwise.summaries import NEGLIGIBLE, quantile
from hstar_bayes.observations import Bools, Floats

FEWEST, LARGEST_SHARE = 4, 1 / 3
CONVINCING = 8.0  # the log likelihood by which the copy must beat the best smooth law
SEPARATION = 4.0  # SDs between the column and its copy, below which they are one skewed law


def find_batches(values: Floats, expected: Floats, step: Floats) -> tuple[Floats, Bools]:
    """The odds (slips, 1, p) of each column's common slip, if it has one, and the cells that show it."""
    odds, members = np.zeros((len(FACTORS), 1, values.shape[1])), np.zeros(values.shape, bool)
    ratio = np.where(values > NEGLIGIBLE, values, np.nan) / np.where(expected > NEGLIGIBLE, expected, np.nan)
    logs, slips = np.log(ratio / quantile(ratio, 0.5)), np.flatnonzero(FACTORS > 0)
    count, shifts = np.sum(~np.isnan(logs), axis=0), np.log(FACTORS[slips])[:, None, None]
    moved = logs / shifts > 0.5
    many = moved.sum(axis=1)
    for j in np.flatnonzero(np.any((many >= FEWEST) & (many <= LARGEST_SHARE * count), axis=0)):
        present = ~np.isnan(logs[:, j])
        restored = logs[present, j] - shifts[:, 0] * moved[:, present, j]
        spread, share = restored.std(axis=1) + 1e-9, np.clip(many[:, j] / count[j], 1e-9, 1 - 1e-9)
        possible = (many[:, j] >= FEWEST) & (share <= LARGEST_SHARE)
        possible &= np.abs(shifts.ravel()) > SEPARATION * spread
        # Ratings of 1 and 2 are no copy of each other.
        if not possible.any() or step[j] > spread[possible].min() * quantile(values[:, j], 0.5):
            continue
        labels = share * np.log(share) + (1 - share) * np.log1p(-share)
        copy = np.where(possible, count[j] * (labels - np.log(spread * np.sqrt(2 * np.pi * np.e))), -np.inf)
        smooth = best_scale(logs[present, j, None], np.full(1, 1e-6), trimmed=0)[1][0]
        if copy[best := np.argmax(copy)] > smooth + CONVINCING:
            odds[slips[best], 0, j], members[:, j] = share[best] / (1 - share[best]), moved[best, :, j]
    return odds, members
