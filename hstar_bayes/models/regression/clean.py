"""Clean samples on a design, to say how often any rule would raise a false alarm."""

import hashlib

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import stream
from hstar_bayes.models.regression.design import Design
from hstar_bayes.models.regression.posterior import SetPosterior, explore, robust_starts
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.rivals import Rivals
from hstar_bayes.models.regression.robust import find_leads
from hstar_bayes.models.regression.solution import Solution
from hstar_bayes.models.regression.suspects import Suspects, suspect_rows
from hstar_bayes.models.weights import midpoints
from hstar_bayes.observations import Floats

# A pushed row's Bonferroni p-value is Beta(_PUSH, 1): half of them lie below 0.03.
_PUSH = 0.2
_SAMPLES = 150  # a few seconds' work
_OUTCOMES = 20_000  # copies that stand for the weights, so that rates of 1 in 1,000 still show
# From here on, a clean sample all but never gives weight to a set of several.
_LARGE_DF = 100


def clean_outcomes(solution: Solution, seed: int) -> Arrays:
    """The top log odds and the likeliest count of equally likely clean samples, for rates good to a fifth."""
    design, prior = solution.design, solution.prior
    if design.df >= _LARGE_DF:
        return _of_lone_rows(design, prior)
    key = hashlib.sha256(design.basis.tobytes()).hexdigest(), design.n, design.most
    return _simulated(key, prior, seed, design=design)


def _of_lone_rows(design: Design, prior: RegressionPrior) -> Arrays:
    """The farthest row against no outlier. The least of many Bonferroni p-values is exponential."""
    # Steps of a prime spread the rows evenly over the p-values.
    rows, df = np.arange(_OUTCOMES) * 7919 % design.n, design.df
    twin = np.arange(design.n) if prior.sign else design.twin
    twins = np.bincount(twin)[twin[rows]]
    p = -np.log1p(-midpoints(_OUTCOMES)) / len(np.unique(twin))
    t, variance = -special.stdtrit(df - 1, p if prior.sign else p / 2), 1 / (1 - design.leverage[rows])
    density = prior.log_density((prior.sign or 1) * t * np.sqrt(variance), variance, np.dot(*prior.kinds))
    odds = prior.log_lone(design.n, np.array(1)) + density + np.log(2 * np.pi * variance) / 2
    odds += df / 2 * np.log1p(t * t / (df - 1))
    return {"top": -np.log(np.exp(-odds) + (twins - 1)), "mode": (odds + np.log(twins) > 0).astype(np.int8)}


@cached
def _simulated(key: tuple[str, int, int], prior: RegressionPrior, seed: int, *, design: Design) -> Arrays:
    """By importance sampling: in two samples of three, one row's t is redrawn from far in its tail.

    That t is independent of the other rows' fit, so the weight is known, and small rates need few samples.
    """
    rng = stream(seed, "clean regression")
    n, df, free = design.n, design.df - 1, 1 - design.leverage
    posteriors, weights = [], []
    for quantile in midpoints(_SAMPLES) * 1.5:
        values = rng.normal(size=n)
        if quantile < 1:
            row, residuals = rng.integers(n), design.residuals(values)
            sd = np.sqrt((residuals @ residuals - residuals[row] ** 2 / free[row]) / df)
            t = special.stdtrit(df, quantile ** (1 / _PUSH) / n / 2) * rng.choice([-1, 1])
            values[row] += t * sd / np.sqrt(free[row]) - residuals[row] / free[row]
        residuals = design.residuals(values)
        left = np.maximum(1 - residuals**2 / free / (residuals @ residuals), 1e-15)
        p = n * special.betainc(df / 2, 0.5, np.sort(left)[:20])  # about one row has p below 1
        weights.append(1 / (1 / 3 + 2 / 3 * _PUSH * np.sum(p[p < 1] ** (_PUSH - 1))))
        posteriors.append(_posterior(design, values, prior))
    copies = np.diff(np.round(np.cumsum(weights) / np.sum(weights) * _OUTCOMES), prepend=0).astype(int)
    return {
        "top": np.repeat([found.log_odds().max() for found in posteriors], copies),
        "mode": np.repeat([found.count(design.most).argmax() for found in posteriors], copies),
    }


def _posterior(design: Design, values: Floats, prior: RegressionPrior) -> SetPosterior:
    """Under one spread and no bend. The rivals would cost far more, and lower a rate only a little."""
    leads, menu = find_leads(design, values, 1e-12), Rivals(design, values, 1e-12, prior)
    menu.focus(leads.fitted, rows := suspect_rows(design, leads))
    suspects = Suspects.of(design, leads, rows, menu.frames([menu.plain]))
    return explore(suspects, prior, robust_starts(suspects), thorough=False)
