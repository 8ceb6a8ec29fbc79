"""Expectations, spreads and strayings in the combinations that no option asks for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import hstar_bayes as hb
from hstar_bayes.covariates import Covariates
from hstar_bayes.models.expectation import GroupMeans
from hstar_bayes.models.registry import choose_model
from hstar_bayes.models.spread import CONSTANT_SPREAD, known_spread
from hstar_bayes.models.straying import TailStraying
from hstar_bayes.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

X = np.linspace(1, 20, 40)
LINE = Covariates.of(X)
GROUP = np.arange(40) // 5
NOISE = np.random.default_rng(0).uniform(-1.7, 1.7, 40) + 9 * (np.arange(40) == 2)


def fitted(y, expectation, max_outliers=None, **parts):
    model = replace(choose_model(given=True, max_outliers=max_outliers), **parts)
    return model.fit(Observations.of(y[None]), expectation)


def flagged(fit):
    return np.flatnonzero(fit.mask()).tolist()


@pytest.mark.parametrize("power", [1, 2])
def test_a_known_spread_is_weighted_least_squares(power):
    sm = pytest.importorskip("statsmodels.api")
    sd, matrix, kept = X ** (1 / power), LINE.design()[0], np.arange(40) != 2
    y = 50 * X + sd * NOISE
    fit = fitted(y, LINE, 1, spread=known_spread(sd[-1], power))
    whole = sm.WLS(y, matrix, sd**-2).fit()
    t, _, p = sm.OLS(whole.model.wendog, whole.model.wexog).fit().outlier_test()[2]
    assert flagged(fit) == [2]
    assert (fit.solution.candidates.t[0], fit.candidates.adjusted_p[0, 0]) == pytest.approx((t, p), rel=1e-7)

    theirs, ours = sm.WLS(y[kept], matrix[kept], sd[kept] ** -2).fit(), fit.residuals.fit
    assert [*ours.coefficients, *ours.errors] == pytest.approx([*theirs.params, *theirs.bse])
    assert ours.fitted == pytest.approx(theirs.predict(matrix))
    influence = sm.OLS(theirs.model.wendog, theirs.model.wexog).fit().get_influence()
    assert fit.strays()[kept] == pytest.approx(influence.resid_studentized_internal)

    drawn = fit.draws((1, 4000))
    assert drawn["beta"][0].std(axis=0) == pytest.approx(theirs.bse, rel=0.1)
    assert (np.abs(drawn["beta"][0].mean(axis=0) - theirs.params) < theirs.bse / 3).all()
    for shift in (np.median(drawn["shift"][0, :, 0]), fit.shifts(np.array([0.5]))[0].shift[0]):
        assert shift == pytest.approx(y[2] - ours.fitted[2], rel=0.1)
    new = fit.predict(drawn, np.random.default_rng(1))[0]
    assert new.std(axis=0) == pytest.approx(theirs.get_prediction(matrix, weights=sd**-2).se_obs, rel=0.1)


def test_the_right_spread_finds_what_one_spread_misses_and_passes_the_checks():
    y = 50 * X + X * NOISE
    constant, growing = fitted(y, LINE), fitted(y, LINE, spread=known_spread(20))
    assert (flagged(constant), constant.in_doubt()[0]) == ([], True)
    assert flagged(growing) == [2]
    assert min(growing.residuals.spread[0], growing.residuals.bend) > 0.05


@pytest.mark.parametrize("spread", [CONSTANT_SPREAD, known_spread(3)])
def test_group_means_are_a_factor(spread):
    y = 30.0 * GROUP + (1 + GROUP * np.expm1(spread.growth) / 7) * NOISE
    means, factor = (
        fitted(y, e, spread=spread) for e in (GroupMeans(GROUP), Covariates.of(GROUP.astype(str)))
    )
    assert flagged(means) == flagged(factor) == [2]
    assert means.strays() == pytest.approx(factor.strays())
    for name in ("log_odds", "adjusted_p"):
        assert getattr(means.candidates, name)[0, 0] == pytest.approx(
            getattr(factor.candidates, name)[0, 0], 0.01
        )
    assert means.charts()["fit"]().x_label == "fitted {values}"


def test_group_means_need_no_matrix():
    kept = (GROUP != 3) & (NOISE < 1)
    expected = pd.Series(NOISE).where(kept | (GROUP == 3)).groupby(GROUP).mean()
    assert GroupMeans(GROUP).coefficients(NOISE, kept) == pytest.approx(expected.to_numpy())


def test_a_curve_is_an_expectation_by_its_jacobian():
    y, kept = 100 * X / (4 + X) + NOISE, np.arange(40) != 2
    (top, half), covariance = optimize.curve_fit(lambda x, a, b: a * x / (b + x), X[kept], y[kept])

    class Saturation:
        def design(self):
            return np.column_stack([X / (half + X), -top * X / (half + X) ** 2]), ("top", "half")

    fit = fitted(y, Saturation())
    assert flagged(fit) == [2]
    assert fit.level == pytest.approx(top * X / (half + X), rel=1e-5)
    assert fit.residuals.fit.errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


@pytest.mark.parametrize("spread", [CONSTANT_SPREAD, known_spread(3)])
def test_the_tail_straying_is_the_unknown_family_on_the_residuals(spread):
    group = np.append(0, 1 + GROUP[1:])  # the first value is alone, and has no residual
    y = 30.0 * group + np.exp(np.random.default_rng(2).normal(size=40)) + 900 * (np.arange(40) == 7)
    strays = fitted(y, GroupMeans(group), spread=spread).strays()
    fit = fitted(y, GroupMeans(group), spread=spread, straying=TailStraying())
    theirs = hb.posterior_outlier_probability(strays, family="unknown")
    assert np.isnan(strays[0])
    assert flagged(fit) == theirs.decide().outliers == [7]
    assert fit.candidates.position[0].tolist() == theirs.candidates.index.tolist()
    assert fit.candidates.adjusted_p[0] == pytest.approx(theirs.candidates["adjusted_p"].to_numpy())
