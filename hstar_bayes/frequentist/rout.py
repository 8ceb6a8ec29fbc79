"""The ROUT method for outliers from a curve."""

import math

import numpy as np
from scipy.special import stdtr

from hstar_bayes._options import check_number
from hstar_bayes.curves import CurveFit


def rout_flags(fit: CurveFit, q: float = 0.01) -> np.ndarray:
    """Which rows ROUT (Motulsky and Brown 2006) flags at the false discovery rate `q`.

    This is rebuilt from the method's description, and has not been compared with Prism's own output. The
    curve is refitted to every row, unweighted, under a Lorentzian loss. The robust SD of the residuals (RSDR)
    is the 68.27th percentile of their sizes times n / (n - k). From rank i = 0.7 n up, the first residual
    whose t test gives p < q (n - i + 1) / n is flagged, with all larger ones. A failed fit flags nothing.
    """
    q = check_number("q", q, 0, 1)
    n, k = fit.jacobian.shape
    flags = np.zeros(n, bool)
    if fit.failure or n <= k:
        return flags
    # Without a floor, the rounding errors of an exact fit would be tested against each other.
    floor = 1e-9 * np.median(np.abs(fit.y)) or 1e-9 * np.abs(fit.y).max() or 1.0

    def rsdr(sizes: np.ndarray) -> float:
        return max(np.interp(0.6827 * (n - 1), np.arange(n), np.sort(sizes)) * n / (n - k), floor)

    def lorentzian(values: np.ndarray) -> np.ndarray:
        sizes = np.abs(fit.y - values)
        return 2 / (rsdr(sizes[0]) ** 2 + sizes**2)

    sizes = np.abs(fit.y - fit.reweighted(lorentzian).fitted)
    order, ranks = np.argsort(sizes), np.arange(1, n + 1)
    p = 2 * stdtr(n - k, -sizes[order] / rsdr(sizes))
    flags[order] = np.logical_or.accumulate((p < q * (n - ranks + 1) / n) & (ranks >= math.floor(0.7 * n)))
    return flags
