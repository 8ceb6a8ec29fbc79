"""Clean samples on a design, to say how often any rule would raise a false alarm."""

import numpy as np
from scipy import special

from hstar_bayes.models.regression.design import Design, Floats
from hstar_bayes.models.regression.posterior import SetPosterior, explore
from hstar_bayes.models.regression.prior import Prior
from hstar_bayes.models.regression.suspects import Suspects

# A pushed row's Bonferroni p-value is Beta(_PUSH, 1): half of them lie below 0.03.
_PUSH = 0.2


def clean_posteriors(
    design: Design, prior: Prior, size: int, rng: np.random.Generator
) -> tuple[list[SetPosterior], Floats]:
    """Posteriors of clean samples, and their importance weights, which sum to 1.

    In two samples of three, one row's studentized residual is redrawn from far in its tail. That residual is
    independent of the other rows' fit, so the weight is known, and small rates need few samples.
    """
    n, df, free = design.n, design.df - 1, 1 - design.leverage
    posteriors, weights = [], []
    for quantile in (np.arange(size) + 0.5) / size * 1.5:
        values = rng.normal(size=n)
        if quantile < 1:
            row, residuals = rng.integers(n), design.residuals(values)
            sd = np.sqrt((residuals @ residuals - residuals[row] ** 2 / free[row]) / df)
            t = special.stdtrit(df, quantile ** (1 / _PUSH) / n / 2) * rng.choice([-1, 1])
            values[row] += t * sd / np.sqrt(free[row]) - residuals[row] / free[row]
        residuals = design.residuals(values)
        left = np.maximum(1 - residuals**2 / free / (residuals @ residuals), 1e-15)
        p = n * special.betainc(df / 2, 0.5, np.sort(left)[:20])
        weights.append(1 / (1 / 3 + 2 / 3 * _PUSH * np.sum(p[p < 1] ** (_PUSH - 1))))
        posteriors.append(explore(Suspects(design, values, 1e-12), prior, rounds=1))
    return posteriors, np.array(weights) / np.sum(weights)
