import numpy as np
import pytest

from hstar_bayes.models.regression.least_squares import bend_test, least_squares, spread_test

X = np.linspace(1, 10, 60)
LINE = np.column_stack([X**0, X])
ALL = np.ones(60, dtype=bool)
NOISE = np.random.default_rng(0).normal(size=(200, 60))


def test_the_fit_matches_statsmodels():
    sm = pytest.importorskip("statsmodels.api")
    y, kept = X + NOISE[0], X < 9
    fit, theirs = least_squares(y, LINE, kept), sm.OLS(y[kept], LINE[kept]).fit()
    assert fit.coefficients == pytest.approx(theirs.params)
    assert fit.errors == pytest.approx(theirs.bse)
    assert fit.standardized[kept] == pytest.approx(theirs.get_influence().resid_studentized_internal)
    prediction = theirs.get_prediction(LINE[~kept])
    assert fit.standardized[~kept] == pytest.approx((y[~kept] - prediction.predicted) / prediction.se_obs)


def test_a_level_that_is_left_out_has_no_coefficient_and_no_prediction():
    fit = least_squares(X + NOISE[0], np.column_stack([LINE, X > 9, 2 * X]), X <= 9)
    assert np.isnan(fit.coefficients).tolist() == [False, False, True, True]
    assert (np.isnan(fit.fitted) == (X > 9)).all()


@pytest.mark.parametrize("matrix", [LINE, np.repeat(np.eye(20), 3, axis=0), np.repeat(np.eye(30), 2, axis=0)])
def test_the_checks_keep_their_level(matrix):
    ys = 3 * matrix @ np.arange(matrix.shape[1]) + NOISE
    fits = [least_squares(y, matrix, ALL) for y in ys]
    assert np.mean([spread_test(fit)[0] < 0.05 for fit in fits]) < 0.08
    assert np.mean([bend_test(y, fit) < 0.05 for y, fit in zip(ys, fits, strict=True)]) < 0.08


def test_growing_spread_and_a_bend_are_seen():
    p, grows = spread_test(least_squares(X * (10 + NOISE[0]), LINE, ALL))
    assert p < 0.01
    assert grows
    y = X**2 / 3 + NOISE[0]
    assert bend_test(y, least_squares(y, LINE, ALL)) < 1e-6
