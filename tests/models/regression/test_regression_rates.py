"""False alarms and detection on seeded samples.

The measured figures are those of the shipped prior on these very samples. Their margins are below the
sampling error on purpose: a tuned number that moves one has changed the product.
"""

import numpy as np
import pytest
from scipy import special, stats

import hstar_bayes as hb
from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.solution import solve

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")]

LINE = np.random.default_rng(0).permutation(16)
TWICE = np.tile(LINE, 2)
STRAIGHT = RegressionPrior(changing=0, bent=0)
REMOTE = np.append([3.8, 3.9, 4.1, 4.2], stats.norm.ppf((np.arange(20) + 0.5) / 20))


def judged(samples, x, prior=STRAIGHT):
    """Whether the default rule flags each value, and its probability if it is listed."""
    flags, probability = np.zeros(samples.shape, dtype=bool), np.zeros(samples.shape)
    for at, y in enumerate(samples):
        found = solve(y, Terms(np.column_stack([x**0, x])), prior)
        flags[at, found.positions] = found.candidates.adjusted_p <= 0.05
        probability[at, found.positions] = special.expit(found.candidates.log_odds)
    return flags, probability


def clean_lines(prior, slope=0):
    """Clean lines of 10, evenly spread over their largest residual, which takes most noise out of a rate."""
    x, samples = np.arange(10.0), np.random.default_rng(1).normal(size=(60_000, 10))
    basis = np.linalg.qr(np.column_stack([x**0, x]))[0]
    squares = (samples - samples @ basis @ basis.T) ** 2
    largest = (squares / (1 - (basis**2).sum(axis=1))).max(axis=1) / squares.sum(axis=1)
    flags, probability = judged(samples[np.argsort(largest)[50::100]] + slope * x, x, prior)
    return flags.any(axis=1), probability


@pytest.fixture(scope="module")
def clean():
    return clean_lines(STRAIGHT)


def test_allowing_for_bends_and_spreads_keeps_the_rate():
    assert 0.04 <= clean_lines(RegressionPrior(), slope=10)[0].mean() <= 0.06


@pytest.mark.parametrize(
    ("level", "sd", "shift", "least", "most"),
    [
        (10 * TWICE, 1, 4.5, 0.6, 0.85),
        (10 * TWICE, 1 + TWICE, 0, 0, 0.08),
        (10 * TWICE, 1 + TWICE, 7, 0.3, 0.6),
        (12 * np.log1p(TWICE), 1, 0, 0, 0.08),
    ],
    ids=["one spread", "a clean growing spread", "a shift low in it", "a clean bend"],
)
def test_rates_among_the_rivals(level, sd, shift, least, most):
    noise = np.random.default_rng(2).normal(size=(80, 32)) + shift * (np.arange(32) == 0)
    flags = judged(level + sd * noise, TWICE, RegressionPrior())[0]
    assert least <= (flags[:, 0] if shift else flags.any(axis=1)).mean() <= most


def test_a_twentieth_of_clean_samples_get_a_flag(clean):
    assert 0.04 <= clean[0].mean() <= 0.06


def test_the_expected_count_in_clean_samples(clean):
    assert clean[1].sum(axis=1).mean() == pytest.approx(0.577, rel=0.05)


@pytest.mark.parametrize("threshold", [0.5, 0.9])
def test_the_stated_rate_of_a_threshold_comes_true(clean, threshold):
    post = hb.posterior_outlier_probability(np.sin(np.arange(10)), given=np.arange(10))
    seen = (clean[1].max(axis=1) > threshold).mean()
    assert post.decide(hb.Threshold(threshold)).false_alarm_rate == pytest.approx(seen, rel=0.25)


@pytest.mark.parametrize(
    ("x", "shifts", "found", "mean_probability"),
    [
        (LINE, [4.5], 0.55, 0.688),
        (LINE, [6, -6, 6], 0.579, 0.894),
        (LINE, [8, -8, 8, -8, 8], 0.543, 0.726),
        (LINE, [4.5, 300, -1e4], 0.838, 0.875),
        (REMOTE, [6, 6, 6, 6], 0.388, 0.751),
    ],
    ids=["one", "three", "five", "beside gross errors", "a cluster"],
)
def test_shifts_are_found(x, shifts, found, mean_probability):
    samples, k = np.random.default_rng(2).normal(size=(80, len(x))), len(shifts)
    samples[:, :k] += shifts
    flags, probability = judged(samples, x)
    assert flags[:, :k].mean() == pytest.approx(found, abs=0.03)
    assert probability[:, :k].mean() == pytest.approx(mean_probability, abs=0.015)
    assert flags[:, k:].mean() < 0.005
