"""From evidence to probabilities, and to false-alarm rates measured on real tables."""

import numpy as np
from scipy.special import expit

from hstar_bayes.cellwise import tuned
from hstar_bayes.observations import Floats

USUAL_RATE = 0.05
USUAL_ROWS = 60
# The prior on the share of wrong cells, as errors already seen and cells already checked.
ERRORS_A_TABLE, ERRORS_A_COLUMN, CELLS_CHECKED = 0.2, 0.05, 50


def error_odds(log_factors: Floats) -> float:
    """The log odds that a cell of this table is wrong, learned by EM from the factors (n, p)."""
    known = log_factors[~np.isnan(log_factors)]
    seen, odds = ERRORS_A_TABLE + ERRORS_A_COLUMN * log_factors.shape[1], -5.0
    for _ in range(15):
        wrong = expit(known + odds).sum()
        odds = np.log((seen + wrong) / (CELLS_CHECKED + len(known) - wrong))
    return float(odds)


def rate_of(evidence: Floats, n: Floats | int, cuts: tuple[float, ...], drift: float) -> Floats:
    """The share of real columns, or tables, whose strongest evidence is at least this.

    The log of the expected number of flags is linear between the measured points, and goes on so beyond.
    """
    evidence = evidence - drift * np.log(n / USUAL_ROWS)
    logs = np.log(-np.log1p(-np.array(tuned.RATES)))
    below = np.minimum(evidence - cuts[0], 0) * (logs[1] - logs[0]) / (cuts[1] - cuts[0])
    above = np.maximum(evidence - cuts[-1], 0) * (logs[-1] - logs[-3]) / (cuts[-1] - cuts[-3])
    return -np.expm1(-np.exp(np.minimum(np.interp(evidence, cuts, logs) + below + above, 5)))
