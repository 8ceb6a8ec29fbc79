"""From evidence to probabilities, and to false-alarm rates measured on real tables."""

import numpy as np
from scipy.special import expit

from hstar_bayes.cellwise import tuned
from hstar_bayes.observations import Floats

USUAL_RATE = 0.05
USUAL_ODDS = -5.0  # in logs, that a cell is wrong, before the table is seen
MOST_ODDS = -1.0  # about a quarter of the cells; more than that are the population
# The prior on the share of wrong cells, as errors already seen and cells already checked.
ERRORS_A_TABLE, ERRORS_A_COLUMN, CELLS_CHECKED = 0.2, 0.05, 50


def error_odds(log_factors: Floats) -> float:
    """The log odds that a cell of this table is wrong, learned by EM from the factors (n, p)."""
    known = log_factors[~np.isnan(log_factors)]
    seen, odds = ERRORS_A_TABLE + ERRORS_A_COLUMN * log_factors.shape[1], USUAL_ODDS
    for _ in range(15):
        wrong = expit(known + odds).sum()
        odds = np.log((seen + wrong) / (CELLS_CHECKED + len(known) - wrong))
        odds = min(odds, MOST_ODDS)
    return float(odds)


def rate_of(evidence: Floats, n: int, cuts: tuple[float, ...], margins: tuple[float, ...]) -> Floats:
    """The share of real columns, or tables, of `n` rows whose strongest evidence is at least this.

    The log of the expected number of flags is linear between the measured points, and goes on so beyond.
    """
    sizes = np.log(tuned.SIZES)
    # A longer column has more chances to look odd, so past the last size the cut goes on rising.
    rise = max(np.log(n) - sizes[-1], 0) * max(cuts[-1] - cuts[-3], 0) / (sizes[-1] - sizes[-3])
    margin = evidence - np.interp(np.log(n), sizes, cuts) - rise
    logs = np.log(-np.log1p(-np.array(tuned.RATES)))
    below = np.minimum(margin - margins[0], 0) * (logs[1] - logs[0]) / (margins[1] - margins[0])
    above = np.maximum(margin - margins[-1], 0) * (logs[-1] - logs[-3]) / (margins[-1] - margins[-3])
    return -np.expm1(-np.exp(np.minimum(np.interp(margin, margins, logs) + below + above, 5)))
