import numpy as np
import pymc as pm
import pytest
from scipy import special

import hstar_bayes as hb
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.joint.pymc_model import build_model, recover

X = np.array([-4.0, -1.5, -0.9, -0.5, -0.2, 0.0, 0.3, 0.6, 0.9, 1.4, 2.5, -1e12]) * 3 + 100


def assert_within_four_errors(draws, expected):
    batches = draws.reshape(40, -1, draws.shape[-1]).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(40)
    assert (np.abs(batches.mean(axis=0) - expected) < 4 * error + 2e-4).all()


@pytest.mark.slow
@pytest.mark.parametrize("side", ["both", "min"])
def test_nuts_agrees_with_the_quadrature(side):
    options = {"max_outliers": 3, "side": side, "tau": 5.0, "pi_prior": (0.5, 0.5)}
    with build_model(X, JointPrior(**options)) as model:
        # A wrong gradient leaves NUTS correct but crawling, so look at it first.
        logp, start = model.compile_logp(), {"location": 0.0, "log_scale": 0.0}
        slopes = [(logp(start | {name: 1e-3}) - logp(start | {name: -1e-3})) / 2e-3 for name in start]
        np.testing.assert_allclose(model.compile_dlogp()(start), slopes, rtol=1e-3)
        trace = pm.sample(
            600,
            tune=200,
            chains=2,
            cores=1,
            nuts_sampler="pymc",
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
        )
    mu, sigma = trace.posterior["mu"].to_numpy(), trace.posterior["sigma"].to_numpy()
    found = recover(X, mu, sigma, JointPrior(**options), rng=np.random.default_rng(0), keep=[0, 11])
    fit = joint_posterior(X[None], JointPrior(**options))
    probability = special.expit(fit.log_odds[0])
    assert_within_four_errors(found["probability"], probability)
    assert_within_four_errors(found["count_probability"], fit.count[0])
    assert_within_four_errors(found["L"], probability[[0, 11]])
    np.testing.assert_allclose(found["delta"][..., 1] * sigma, -3e12, rtol=1e-9)


def test_too_many_values_are_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("hstar_bayes.models.joint.search.assess", lambda *_: pytest.fail("the work began"))
    with pytest.raises(hb.DataError, match="too many values for MCMC on the joint model: 20,001"):
        hb.posterior_outlier_probability(np.arange(20_001.0), model="joint", method="mcmc")
