import numpy as np
import pytest
from scipy import special, stats

from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.regression.clean import clean_outcomes
from hstar_bayes.models.regression.draws import draw
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.solution import solve

X = np.arange(30.0)
LINE = np.column_stack([X**0, X])
Y = 5 * X + np.random.default_rng(0).normal(0, 2, 30) + 9 * (X == 4)


def test_draws_agree_with_the_probabilities():
    found = solve(Y, Terms(LINE), RegressionPrior())
    draws = draw(found, 10_000, np.random.default_rng(1))
    assert (draws.delta != 0).mean(axis=0) == pytest.approx(
        special.expit(found.candidates.log_odds), abs=0.02
    )
    assert np.bincount(draws.count, minlength=11) / 10_000 == pytest.approx(found.count, abs=0.02)


def test_a_gross_error_has_the_classical_intervals():
    y, kept = Y - 1e6 * (X == 4), X != 4
    draws = draw(
        solve(y, Terms(LINE), RegressionPrior(changing=0, bent=0), max_outliers=1),
        10_000,
        np.random.default_rng(2),
        having=0,
    )
    coefficients, (squares,), *_ = np.linalg.lstsq(LINE[kept], y[kept])
    quantiles = [0.05, 0.5, 0.95]
    expected = np.sqrt(squares / stats.chi2.isf(quantiles, 27))
    assert np.quantile(draws.sigma, quantiles) == pytest.approx(expected, rel=0.02)
    assert np.mean(draws.delta[:, 0] * draws.sigma) == pytest.approx(y[4] - LINE[4] @ coefficients, abs=0.1)


@pytest.mark.parametrize(("n", "sign"), [(20, 0), (300, 0), (300, 1)])
def test_clean_samples_pass_a_probability_as_often_as_its_p_value_says(n, sign):
    # With one outlier at most and no covariate, a probability is nearly a function of Grubbs' statistic.
    y = np.append(stats.norm.ppf((np.arange(n - 1) + 0.5) / (n - 1)), 4.3)
    found = solve(y, Terms(np.ones((n, 1))), RegressionPrior(sign=sign), max_outliers=1)
    top = clean_outcomes(found, 3)["top"]
    assert np.mean(top > found.candidates.log_odds[0]) == pytest.approx(
        found.candidates.adjusted_p[0], rel=0.25
    )
