import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from hstar_bayes.models.joint.draws import joint_draws, joint_prior_draws
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior

X = np.array([6.0, -1.5, -0.9, -0.5, -4.0, -0.2, 0.0, 0.3, 0.6, 0.9, 1.4, 5.0]) * 3 + 100
OPTIONS = {"max_outliers": 3, "tau": 5.0, "pi_prior": (0.5, 0.5)}


def assert_mean(draws, expected):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * error + 3e-4).all()


@pytest.mark.parametrize("side", ["both", "max", "min"])
def test_posterior_draws_agree_with_enumeration(enumeration, side):
    truth = enumeration(X, side=side, **OPTIONS)
    keep = [11, 4, 0, 10]
    draws = joint_draws(
        X, JointPrior(side=side, **OPTIONS), size=40_000, rng=np.random.default_rng(0), keep=keep
    )
    assert_mean(draws["L"], truth.probability[keep])
    assert_mean(draws["L"] * draws["delta"], truth.shift[keep])
    assert_mean(draws["count"][:, None] == np.arange(4), truth.count)
    assert_mean(draws["pi"], (0.5 + truth.count @ np.arange(4)) / 13)
    assert_mean(draws["mu"], truth.mu)
    assert_mean((draws["mu"] - truth.mu) ** 2, truth.mu_squared - truth.mu**2)
    assert_mean(np.log(draws["sigma"]), truth.log_sigma)
    assert_mean((np.log(draws["sigma"]) - truth.log_sigma) ** 2, truth.log_sigma_squared - truth.log_sigma**2)
    assert np.unique(draws["sigma"]).size == 40_000
    assert side == "both" or ((draws["delta"] > 0) == (side == "max")).all()


@pytest.mark.parametrize("gross", [1e12, -1e70])
def test_draws_keep_their_digits_beside_a_gross_error(gross):
    x = np.append(stats.norm.ppf((np.arange(500) + 0.5) / 500), [4.2, gross])
    draws = joint_draws(
        x, JointPrior(side="both", **OPTIONS), size=4000, rng=np.random.default_rng(1), keep=[500, 501]
    )
    assert_mean(
        draws["L"],
        special.expit(joint_posterior(x[None], JointPrior(side="both", **OPTIONS)).log_odds[0, 500:]),
    )
    assert_allclose(draws["delta"][:, 1] * draws["sigma"], gross, rtol=1e-9)
    assert draws["sigma"].mean() == pytest.approx(1, abs=0.02)
    assert draws["mu"].std() == pytest.approx(500**-0.5, rel=0.05)


def test_draws_need_no_kept_position_and_no_outlier():
    options = OPTIONS | {"pi_prior": (1e-9, 1.0)}
    draws = joint_draws(
        X, JointPrior(side="max", **options), size=2000, rng=np.random.default_rng(2), keep=[]
    )
    assert draws["L"].shape == draws["delta"].shape == (2000, 0)
    assert stats.kstest(11 * X.var(ddof=1) / draws["sigma"] ** 2, stats.chi2(11).cdf).pvalue > 0.01


def test_prior_draws_match_rejection_sampling():
    rng = np.random.default_rng(3)
    draws = joint_prior_draws(12, JointPrior(side="both", **OPTIONS), size=10_000, rng=rng, keep=range(12))
    pi = rng.beta(0.5, 0.5, 30_000)
    assert stats.ks_2samp(draws["pi"], pi[rng.binomial(12, pi) <= 3]).pvalue > 0.01
    assert_array_equal(draws["L"].sum(axis=1), draws["count"])
    assert_mean(draws["L"], draws["count"].mean() / 12)
