"""Changing spreads, bends and smooth terms, against dense matrices and statsmodels."""

import numpy as np
import pytest
from scipy import special, stats

import hstar_bayes as hb
from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.flexible import bend, smooth
from hstar_bayes.models.regression.least_squares import least_squares
from hstar_bayes.models.regression.posterior import weigh
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.solution import solve

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

X = np.linspace(1, 20, 40)
LINE = np.column_stack([X**0, X])
NOISE = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(40) + 0.5) / 40))
SPIKE = np.arange(40) == 2


def judge(y, x=X, **options):
    return hb.posterior_outlier_probability(y, given={"x": x}, **options)


def text(post):
    return " ".join(repr(post).split())


def covariance(found, rival):
    menu = found.menu
    free = menu.columns * menu.slack([rival])[0] * ~menu.fixed
    return np.diag(menu.scale(rival.law) ** 2) + free @ free.T


@pytest.mark.parametrize("n", [30, 400])  # in the longer, a triangular factor stands in for most rows
def test_each_rival_has_its_marginal_likelihood(n):
    x = np.linspace(1, 9, n)
    y = np.sqrt(x) * (20 + np.random.default_rng(1).normal(size=n))
    found = solve(y, Terms(np.column_stack([x**0, x]), bends=bend("x", x)), RegressionPrior(turning=1))
    basis, values, theirs = found.design.basis, found.menu.values, []
    for rival in found.rivals:
        inverse = np.linalg.inv(dense := covariance(found, rival))
        gram, pull = basis.T @ inverse @ basis, basis.T @ inverse @ values
        squares = values @ inverse @ values - pull @ np.linalg.solve(gram, pull)
        volume = np.linalg.slogdet(dense)[1] + np.linalg.slogdet(gram)[1]
        theirs.append(found.menu.log_prior(rival) - volume / 2 - (n - 2) / 2 * np.log(squares))
    ours = weigh(found.under(found.rivals), found.prior, [()])[0][:, 0]
    assert len({rival.law for rival in found.rivals}) > 2 < len({rival.options for rival in found.rivals})
    assert special.log_softmax(ours) == pytest.approx(special.log_softmax(theirs), abs=1e-5)


def test_a_smooth_term_predicts_as_a_gaussian_process_does():
    y = 5 * np.sin(X / 3) + NOISE + 9 * SPIKE
    found = solve(
        y, Terms(LINE, smooth=(smooth("x", X),), bends_with_level=False), RegressionPrior(changing=0)
    )
    assert found.judged.tolist() == list(range(40))
    dense = covariance(found, found.rivals[0]) + 1e7 * found.design.basis @ found.design.basis.T
    pull = np.linalg.solve(dense[~SPIKE][:, ~SPIKE], dense[~SPIKE, 2])
    sd = np.sqrt(y[~SPIKE] @ np.linalg.solve(dense[~SPIKE][:, ~SPIKE], y[~SPIKE]) / 37)
    t = (y[2] - pull @ y[~SPIKE]) / sd / np.sqrt(dense[2, 2] - pull @ dense[~SPIKE, 2])
    fit = least_squares(y, LINE, ~SPIKE, flexible=found.flexible(bent=False))
    assert [found.candidates.t[0], fit.standardized[2]] == pytest.approx([t, t], rel=1e-4)


def test_a_learned_spread_finds_what_one_spread_misses_and_weights_the_fit():
    sm = pytest.importorskip("statsmodels.api")
    y = 50 * X + X * (NOISE + 9 * SPIKE)
    even = solve(y, Terms(LINE), RegressionPrior(changing=0))
    assert 2 not in even.positions[even.candidates.adjusted_p <= 0.05]
    post = judge(y)
    assert (post.decide().outliers, post.warnings) == ([2], ())
    assert "The spread grows with the expected value" in text(post)
    theirs, drawn = sm.WLS(y[~SPIKE], LINE[~SPIKE], X[~SPIKE] ** -2).fit(), post.idata
    beta = drawn.posterior["beta"]
    assert (np.abs(beta.mean(["chain", "draw"]).to_numpy() - theirs.params) < theirs.bse / 2).all()
    errors = beta.std(["chain", "draw"]).to_numpy()
    assert (theirs.bse < errors).all() and (errors < sm.OLS(y[~SPIKE], LINE[~SPIKE]).fit().bse).all()
    assert 8 < float(drawn.posterior["spread_ratio"].median()) < 40
    new = drawn.posterior_predictive["value"].std(["chain", "draw"]).to_numpy()
    assert new[[10, 39]] == pytest.approx(X[[10, 39]], rel=0.3)
    assert post.shifts().loc[2, "shift"] == pytest.approx(y[2] - theirs.predict(LINE)[2], rel=0.2)


def test_a_long_table_learns_its_spread_finely():
    rng = np.random.default_rng(2)
    x = rng.uniform(1, 7, 3000)
    post = judge(20 * x + np.sqrt(x) * (rng.normal(size=3000) + 7 * (x == x.min())), x)
    assert post.decide().outliers == [x.argmin()]
    assert float(post.idata.posterior["spread_ratio"].median()) == pytest.approx(np.sqrt(7), rel=0.12)


@pytest.mark.parametrize("shape", [10 * np.log(X), X**2 / 5, (X - 10) ** 2 / 5, 30 * np.tanh(X / 6)])
def test_a_bend_is_no_cluster_and_hides_no_outlier(shape):
    clean = judge(shape + NOISE / 2)
    assert clean.decide().outliers == []
    assert clean.candidates["probability"].max() < 0.5
    assert "A curve fits every value" in text(clean)[:120]
    assert "given='smooth(x)'" in clean.warnings[0]
    assert judge(shape + NOISE / 2 + 6 * (np.arange(40) == 20)).decide().outliers == [20]


def test_the_advice_keeps_the_other_terms():
    site = np.array(["a", "b"] * 20)
    table = {"my dose": X, "site": site, "y": 10 * np.log(X) + 9 * (site == "a") + NOISE / 2}
    (warning,) = hb.analyze(table, given="poly(my dose, 2) + site", compare=False).posterior().warnings
    assert "given='smooth(`my dose`) + site'" in warning


def test_a_bend_that_could_explain_a_flag_is_named_with_its_probability():
    post = judge([0.002, 0.009, 0.021, 0.048, 0.102, 0.199, 0.501, 0.8], [0, 1, 2, 5, 10, 20, 50, 100])
    assert post.decide().outliers == [7]
    assert post.candidates.loc[7, "probability"] < 0.9
    assert "A curve may fit better (probability 0." in text(post)


def test_many_flags_that_the_tail_model_does_not_confirm_are_in_doubt():
    post = judge(X + NOISE + np.pad([6, -7, 8, -10, 12], (20, 15)))
    assert len(post.decide().outliers) == 5
    assert any("family='unknown'" in warning for warning in post.warnings)
    assert "the rate of false alarms is not known" in text(post)


def test_a_remote_group_that_goes_against_the_trend_is_a_cluster():
    x = np.append(np.linspace(25, 65, 34), [82, 83, 84, 85, 87, 88])
    assert sorted(judge(0.6 * x + 4 * NOISE - 36 * (x > 80), x).decide().outliers) == list(range(34, 40))
