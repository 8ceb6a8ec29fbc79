"""The model of Hoorn and Ho (2025), by their equation numbers. Probabilities are kept as log odds.

k candidates are set aside, and each is judged by its h* against the common ordinary values.

    (6)   pi ~ Beta(a, b),  L ~ Bernoulli(pi),  delta ~ N(0, tau^2), and their joint posterior
    (7)   B = integral of B(delta) p(delta),  B(delta) = p(h* | L = 1, delta) / p(h* | L = 0)
    (8)   p_j = P(L_j = 1 | h*_j) = B E[pi] / (B E[pi] + 1 - E[pi]), once pi is integrated out
    (9)   the paper's own p_j: B pi / (B pi + 1 - pi), averaged over the prior of pi
    (10)  the combined probability w_k / K,  w_i = p_1 ... p_i (1 - p_(i+1)) ... (1 - p_k)
    (11)  K = w_1 + ... + w_k

`likelihood.py` supplies the densities of h*, and `search.py` the candidates and the verdict.
"""

import functools
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from hstar_bayes.observations import Floats

_REACH = 80.0  # of log B in the table of equation 9; beyond it the log odds go on straight


def log_shift_prior(size: Floats, tau: float) -> Floats:
    """The log density of |delta|. The shift is outward, so its prior is half of N(0, tau^2)."""
    return np.log(np.sqrt(2 / np.pi) / tau) - (size / tau) ** 2 / 2


def prior_count(k: int, pi_prior: tuple[float, float]) -> Floats:
    """The probability of 0 .. k outliers before the data, when every Bayes factor is 1."""
    return posterior_count(np.full(k, np.log(pi_prior[0] / pi_prior[1])))


def draw_logit_beta(a: Any, b: Any, rng: np.random.Generator, size: Any) -> Floats:
    """Draw logit(pi) for pi ~ Beta(a, b), which stays finite where pi itself would round to 0 or 1."""
    # Gamma(a) is Gamma(a + 1) times U ** (1 / a) (Marsaglia and Tsang, 2000).
    top, bottom = (
        np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape
        for shape in (a, b)
    )
    return top - bottom


def log_bayes_factor(log_ratio: Floats, size: Floats, weights: Floats, tau: float) -> Floats:
    """Equation 7: average B(delta), given in logs at quadrature nodes along the last axis, over the prior."""
    log_terms = log_ratio + log_shift_prior(size, tau)
    peak = log_terms.max(axis=-1)
    return peak + np.log((np.exp(log_terms - peak[..., None]) * weights).sum(axis=-1))


def candidate_log_odds(log_b: Floats, pi_prior: tuple[float, float], formula: str) -> Floats:
    """Posterior log odds that one candidate is an outlier.

    Equation 8 multiplies the prior odds a / b by B. The paper's own formula, equation 9, instead averages
    B pi / (B pi + 1 - pi) over the prior of pi, which under Beta(0.5, 0.5) gives odds of sqrt(B).
    """
    a, b = pi_prior
    if formula == "bayes":
        return log_b + np.log(a / b)
    if a == b == 0.5:
        return log_b / 2
    curve = _averaged_over_prior(a, b)
    within = np.clip(log_b, -_REACH, _REACH)
    return curve(within) + (log_b - within) * curve(within, 1)


@functools.lru_cache(maxsize=64)
def _averaged_over_prior(a: float, b: float) -> CubicSpline:
    """Log odds of E[B pi / (B pi + 1 - pi)] over the prior of pi, by quadrature in logit(pi)."""
    spread = np.sqrt(special.polygamma(1, a) + special.polygamma(1, b))
    step, half = min(0.25, spread / 2), (_REACH + 50 if min(a, b) < 50 else 30 * spread)
    z = np.log(a / b) + step * np.arange(-np.ceil(half / step), np.ceil(half / step) + 1)
    log_mass = a * special.log_expit(z) + b * special.log_expit(-z) - special.betaln(a, b) + np.log(step)
    # Beyond the grid the integrand is 0 or 1, so the prior's own tails finish the sums.
    with np.errstate(divide="ignore"):
        below = np.log(special.betainc(a, b, special.expit(z[0] - step / 2)))
        above = np.log(special.betainc(b, a, special.expit(-z[-1] - step / 2)))
    log_b = np.linspace(-_REACH, _REACH, 641)[:, None]
    z, log_mass = np.concatenate([z[[0, -1]], z]), np.concatenate([[below, above], log_mass])
    yes, no = (
        special.logsumexp(log_mass + special.log_expit(sign * (z + log_b)), axis=1) for sign in (1, -1)
    )
    return CubicSpline(log_b[:, 0], yes - no)


def log_weights(log_odds: Floats) -> Floats:
    """log(w_i / w_0) for i = 0 .. k, the terms of equation 11: that just the first i are outliers."""
    return np.concatenate([np.zeros((*log_odds.shape[:-1], 1)), np.cumsum(log_odds, axis=-1)], axis=-1)


def posterior_count(log_odds: Floats) -> Floats:
    """w_i / (w_0 + K): the probability of exactly i outliers."""
    return special.softmax(log_weights(log_odds), axis=-1)


def nested_log_odds(log_odds: Floats) -> Floats:
    """Log odds that the count reaches each candidate."""
    weights = log_weights(log_odds)
    at_least = np.logaddexp.accumulate(weights[:, :0:-1], axis=1)[:, ::-1]
    return at_least - np.logaddexp.accumulate(weights[:, :-1], axis=1)


def nested_constant(log_odds: Floats) -> tuple[float, float]:
    """Equations 11 and 10: K, and the probability that all candidates are outliers if any is."""
    weights = log_weights(log_odds)[1:]
    # Each w_k is summed from its own factors: dividing by w_0 would lose K's digits beside a huge B.
    yes, no = special.log_expit(log_odds), special.log_expit(-log_odds)
    log_w = np.cumsum(yes) + np.append(np.cumsum(no[:0:-1])[::-1], 0.0)
    return float(np.exp(special.logsumexp(log_w))), float(special.softmax(weights)[-1])


def share_among_equals(nested: Floats, equal: np.ndarray) -> Floats:
    """Give candidates that are `equal` to the one before the log odds of their mean probability."""
    nested = nested.copy()
    rows = np.flatnonzero(equal.any(axis=1))
    if len(rows):
        starts = np.flatnonzero(~equal[rows].ravel())
        yes, no = (
            np.logaddexp.reduceat(special.log_expit(sign * nested[rows].ravel()), starts) for sign in (1, -1)
        )
        nested[rows] = np.repeat(yes - no, np.diff(starts, append=equal[rows].size)).reshape(len(rows), -1)
    return nested
