import numpy as np
import pytest
from scipy import special, stats

from hstar_bayes.models.regression.clean import clean_posteriors
from hstar_bayes.models.regression.draws import draw
from hstar_bayes.models.regression.prior import Prior
from hstar_bayes.models.regression.solution import solve

X = np.arange(30.0)
LINE = np.column_stack([X**0, X])
Y = 5 * X + np.random.default_rng(0).normal(0, 2, 30) + 9 * (X == 4)


def test_draws_agree_with_the_probabilities():
    found = solve(Y, LINE, Prior())
    draws = draw(found, 10_000, np.random.default_rng(1))
    assert (draws.delta != 0).mean(axis=0) == pytest.approx(
        special.expit(found.candidates.log_odds), abs=0.02
    )
    assert np.bincount(draws.count, minlength=11) / 10_000 == pytest.approx(found.count, abs=0.02)


def test_a_gross_error_has_the_classical_intervals():
    y, kept = Y - 1e6 * (X == 4), X != 4
    draws = draw(solve(y, LINE, Prior(), max_outliers=1), 10_000, np.random.default_rng(2), having=0)
    coefficients, (squares,), *_ = np.linalg.lstsq(LINE[kept], y[kept])
    quantiles = [0.05, 0.5, 0.95]
    expected = np.sqrt(squares / stats.chi2.isf(quantiles, 27))
    assert np.quantile(draws.sigma, quantiles) == pytest.approx(expected, rel=0.02)
    assert np.mean(draws.delta[:, 0] * draws.sigma) == pytest.approx(y[4] - LINE[4] @ coefficients, abs=0.1)


def test_weighted_clean_samples_give_the_rate_of_a_threshold():
    # With one outlier at most and no covariate, a probability is a function of Grubbs' statistic, nearly.
    y = np.append(stats.norm.ppf(np.linspace(0.05, 0.95, 19)), 4.2)
    found = solve(y, np.ones((20, 1)), Prior(), max_outliers=1)
    posteriors, weights = clean_posteriors(found.suspects.design, Prior(), 150, np.random.default_rng(3))
    passed = [p.log_odds(0).max() > found.candidates.log_odds[0] for p in posteriors]
    assert weights @ passed == pytest.approx(found.candidates.adjusted_p[0], rel=0.25)
