"""Turn the paper's nested probability into one that comes true.

The paper measures every candidate with all of them set aside, which shrinks the spread and inflates the odds.
Here each is measured with only the more extreme ones set aside, and the odds are nested in the same way.
Samples are then drawn from the model's own prior, the same code is run on them, and a rising curve is fitted
from those odds to how often a candidate was one of the planted outliers.
"""

from dataclasses import astuple, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, shipped
from hstar_bayes._options import DEFAULT_RATE, DEFAULTS
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.clean_samples import draw_ends
from hstar_bayes.distributions.family import by_side, given
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.distributions.steps import Steps, search_terms
from hstar_bayes.extremes import Ends, starting_candidates
from hstar_bayes.frequentist.search import Search
from hstar_bayes.models.nested.evidence import Nested, evaluate, likelihood_at
from hstar_bayes.models.nested.model import (
    prior_count,
    share_among_equals,
)
from hstar_bayes.models.nested.prior import NestedPrior
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats

# These trade time for the noise and smoothness of the curve; `benchmarks/priors_one_sample.py` varies them.
_CANDIDATES, _FITTED_CANDIDATES, _SHIPPED_CANDIDATES = 120_000, 20_000, 240_000  # simulated for a curve
_KNOTS = np.array([-4, -3, -2, -1, 0, 1, 2, 3, 4.5])  # as calibrated log odds: from 2% to 99%
_BINS = 1000
_STIFFNESS = 2.0  # the penalty on a change of slope at a knot
_LEAST_SLOPE = 0.02  # keeps the candidates' order where the fit is flat

_SEARCH_SIMULATIONS = 4000  # these bars only decide which candidates are shown to the fit


def calibrated_log_odds(settings: Settings, n: int, found: Nested) -> Floats:
    """For each candidate, the log odds that one like it is an outlier under the prior."""
    result = np.full(found.log_odds.shape, -np.inf)
    for k, member in set(zip(found.k.tolist(), found.member.tolist(), strict=True)):
        part = found.take(rows := np.flatnonzero((found.k == k) & (found.member == member)))
        log_odds = _stepwise_log_odds(
            settings, n, member, part.is_high, _step_by_step(n, part.is_high, part.distance)
        )
        curve = curve_for(settings, n, settings.max_outliers, member)
        within = np.clip(log_odds, curve["x"][0], curve["x"][-1])
        mapped = np.interp(within, curve["x"], curve["y"]) + (log_odds - within) * curve["slope"]
        result[rows, :k] = share_among_equals(mapped, part.equal)
    return result


def _stepwise_log_odds(settings: Settings, n: int, member: int, is_high: Bools, distance: Floats) -> Floats:
    """Nested log odds from each value's distance to all those less extreme; NaN is no candidate."""
    prior = NestedPrior.of(settings, n)
    known, log_b = _known(settings, n, member), np.full(distance.shape, -np.inf)
    for side, chosen in by_side(is_high, ~np.isnan(distance)):
        log_b[chosen] = likelihood_at(known, n, prior.most, 0, side).log_bayes_factor(distance[chosen])
    return prior.log_odds(log_b)


def _step_by_step(n: int, is_high: Bools, distance: Floats) -> Floats:
    """Turn distances from the ordinary values into distances from those and the later candidates."""
    k, z = distance.shape[1], np.where(is_high, 1, -1) * np.minimum(distance, 1e150)
    # On this scale the ordinary values have mean 0 and variance 1.
    later, m = np.column_stack([z, np.zeros(len(z))])[:, 1:], n - np.arange(1, k + 1)
    total, squares = (np.cumsum(part[:, ::-1], axis=1)[:, ::-1] for part in (later, later * later))
    return np.abs(z - total / m) / np.sqrt((n - k - 1 + squares - total * total / m) / (m - 1))


def _known(settings: Settings, n: int, member: int) -> Settings:
    """The settings with a fitted shape taken as known, and without what a curve does not depend on."""
    family = given(settings.family.shape(n, member))
    likelihood, seed = ("exact", 0) if family.is_normal else ("kde", settings.rng)
    return replace(settings, family=family, likelihood=likelihood, formula="bayes", simulations=0, rng=seed)


def curve_for(settings: Settings, n: int, k: int | None, member: int) -> Arrays:
    """The curve for `k` candidates, or for the search. Near sizes of normal samples share one."""
    known = _known(settings, n, member)
    size = _FITTED_CANDIDATES if settings.family.is_fitted else _CANDIDATES
    if known.family.is_normal:
        steps = 4 if n < 1024 else 1  # in each doubling
        n = round(2 ** (round(steps * np.log2(n)) / steps)) if n > max(20, 5 * (k or 0)) else n
        known = replace(known, side="both" if settings.side == "both" else "max")
        usual = (k, settings.tau, settings.pi_prior) == (None, DEFAULTS["tau"], DEFAULTS["pi_prior"])
        size = _SHIPPED_CANDIDATES if usual else size
    return _curve(known, n, k, size)


def _terms(settings: Settings, n: int, most: int | None, candidates: int) -> tuple[Any, ...]:
    return search_terms(settings.terms, n, most, candidates, astuple(NestedPrior.of(settings, n)))


@shipped("curves", version=1, terms=_terms)
def _curve(settings: Settings, n: int, most: int | None, candidates: int) -> Arrays:
    shape, k = settings.family.shape(n, 0), NestedPrior.of(settings, n).most
    depth = most or settings.family.search_cap(n)
    rng, size = stream(settings.rng, "calibration"), candidates // max(k, 2)
    # Every count is drawn equally often and weighted by its prior, so that a rare one is still seen.
    count = np.arange(size) % (k + 1)
    signs = {"both": rng.choice([-1.0, 1.0], (size, k)), "max": 1.0, "min": -1.0}[settings.side]
    shifts = signs * np.abs(rng.normal(0, settings.tau, (size, k))) * (np.arange(k) < count[:, None])
    ends, planted = _plant(shape, n, depth, shifts, rng)
    found: Nested | Steps
    if most:
        found = evaluate(settings, ends, k)[0]
        distance, shown = _step_by_step(n, found.is_high, found.distance), found.real
    else:  # the search adds candidates where they stand out, which in clean samples too they sometimes do
        found, p = Search(settings.family, settings.side, None, _SEARCH_SIMULATIONS, settings.rng).run(ends)
        last = np.maximum((p <= DEFAULT_RATE).sum(axis=1, keepdims=True), starting_candidates(n) - 1)
        distance, shown = found.distance, np.arange(depth) <= last
    log_odds = _stepwise_log_odds(settings, n, 0, found.is_high, np.where(shown, distance, np.nan))
    truth = np.take_along_axis(planted, np.where(found.is_high, found.rank - n, found.rank), axis=1)
    weights = prior_count(k, settings.pi_prior)[count[np.nonzero(shown)[0]]] * (k + 1)
    return _rising_fit(log_odds[shown], truth[shown], weights)


def _plant(shape: Shape, n: int, depth: int, shifts: Floats, rng: np.random.Generator) -> tuple[Ends, Bools]:
    """Samples of `n` that hold these shifts, and which of their outermost sorted values were shifted."""
    size, k = shifts.shape
    large = n > 3 * depth + 60  # leaves the middle enough values to be drawn by its moments
    if large:  # only the ends of the other values are drawn
        rest = draw_ends(shape, n - k, depth, size, rng, standardise=True)
        outer = np.concatenate([rest.low[:, :-1], rest.high[:, :-1]], axis=1)
    else:
        outer = shape.draw(rng, (size, n - k), standardise=True)
    shifted = shape.draw(rng, (size, k), standardise=True) + shifts
    pool = np.sort(np.concatenate([shifted, outer], axis=1), axis=1)
    ends = np.concatenate([pool[:, :depth], pool[:, -depth:]], axis=1)
    planted = np.zeros(ends.shape, dtype=bool)
    for value, shift in zip(shifted.T, shifts.T, strict=True):
        planted |= (ends == value[:, None]) & (shift != 0)[:, None]
    if not large:
        return Ends.of(pool, depth), planted
    # What is not among the outermost at either end joins the middle.
    inner, m = pool[:, depth:-depth] - rest.mean[:, None], n - 2 * depth
    offset = inner.sum(axis=1) / m
    rms = np.sqrt(((m - inner.shape[1]) * rest.rms**2 + (inner**2).sum(axis=1)) / m - offset**2)
    low = np.column_stack([pool[:, :depth], np.minimum(pool[:, depth], rest.low[:, -1])])
    high = np.column_stack([pool[:, : -depth - 1 : -1], np.maximum(pool[:, -depth - 1], rest.high[:, -1])])
    return Ends(n, low, high, rest.mean + offset, rms), planted


def _rising_fit(x: Floats, truth: Bools, weights: Floats) -> Arrays:
    """A logistic regression on straight pieces. Beyond the knots the curve goes on at `slope`."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(x)
    starts = np.linspace(0, len(x), _BINS, endpoint=False).astype(np.intp)
    total, hits = (np.add.reduceat(w[order], starts) + 1e-300 for w in (weights, weights * truth))
    centres = np.add.reduceat(x[order], starts) / np.diff(starts, append=len(x))
    rough = special.logit(isotonic_regression(hits / total, weights=total).x.clip(1e-9, 1 - 1e-9))
    knots = centres[np.searchsorted(rough, _KNOTS).clip(max=_BINS - 1)]
    knots = np.unique(np.append(knots, [centres[0], max(centres[-1], centres[0] + 0.1)]).round(2))
    basis = np.column_stack([np.ones(_BINS), *(np.clip(centres, a, b) - a for a, b in pairwise(knots))])
    bends = np.diff(np.eye(len(knots))[1:], axis=0)
    penalty, slopes = _STIFFNESS * bends.T @ bends + 1e-3 * np.eye(len(knots)), np.zeros(len(knots))
    for _ in range(30):  # Newton's method
        p = special.expit(np.einsum("ij,j", basis, slopes))
        gradient = np.einsum("ij,i", basis, hits - total * p) - penalty @ slopes
        slopes += np.linalg.solve(np.einsum("ij,i,ik", basis, total * p * (1 - p), basis) + penalty, gradient)
    fitted = slopes[0] + np.append(0, np.cumsum(slopes[1:] * np.diff(knots)))
    y = np.maximum.accumulate(fitted - _LEAST_SLOPE * knots) + _LEAST_SLOPE * knots
    # Beyond the draws the odds keep rising, but no faster than the uncalibrated ones.
    return {"x": knots, "y": y, "slope": np.asarray(np.clip(slopes[-1], 0.25, 1.0))}
