"""The model's behaviour over many samples."""

import numpy as np
import pytest
from scipy import special, stats

from hstar_bayes.models.joint.clean import clean_posterior
from hstar_bayes.models.joint.draws import joint_prior_draws
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior

PRIOR = {"tau": 5.0, "pi_prior": (0.5, 0.5)}


@pytest.mark.slow
@pytest.mark.parametrize("side", ["both", "min"])
def test_probabilities_come_true_under_the_prior(side):
    rng = np.random.default_rng(0)
    options = {"max_outliers": 2, "side": side, **PRIOR}
    truth = joint_prior_draws(12, JointPrior(**options), size=60_000, rng=rng, keep=range(12))
    x = rng.standard_normal(truth["L"].shape) + truth["L"] * truth["delta"]
    stated = special.expit(joint_posterior(x, JointPrior(**options)).log_odds).ravel()
    bins = np.digitize(stated, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    sizes = np.bincount(bins)
    assert sizes.min() > 4000
    assert np.abs(np.bincount(bins, truth["L"].ravel() - stated) / sizes).max() < 0.02


@pytest.mark.parametrize("side", ["both", "min"])
def test_large_clean_samples_need_not_be_drawn_in_full(side):
    rng = np.random.default_rng(1)
    options = {"max_outliers": 3, "side": side, **PRIOR}
    clean = clean_posterior(1000, 3000, rng, JointPrior(**options))
    top, count = -np.sort(-clean.log_odds, axis=1), clean.count
    full = joint_posterior(rng.standard_normal((3000, 1000)), JointPrior(**options))
    ranked = np.sort(full.log_odds, axis=1)
    for quick, slow in [
        (top[:, 0], ranked[:, -1]),
        (top[:, 2], ranked[:, -3]),
        (count[:, 0], full.count[:, 0]),
    ]:
        assert stats.ks_2samp(quick, slow).pvalue > 0.01


def test_small_clean_samples_are_drawn_in_full():
    options = {"max_outliers": 3, "side": "both", **PRIOR}
    clean = clean_posterior(20, 200, np.random.default_rng(2), JointPrior(**options))
    full = joint_posterior(np.random.default_rng(2).standard_normal((200, 20)), JointPrior(**options))
    np.testing.assert_allclose(clean.log_odds, full.log_odds)
    np.testing.assert_allclose(clean.count, full.count)


def test_a_cluster_in_a_small_sample_is_found():
    # Generalized ESD finds 0.61 of these at the same false-alarm rate; a zero-centred shift prior, 0.36.
    rng = np.random.default_rng(3)
    options = {"max_outliers": 3, "side": "both", **PRIOR}
    threshold = np.quantile(clean_posterior(15, 6000, rng, JointPrior(**options)).log_odds.max(axis=1), 0.95)
    x = rng.standard_normal((2000, 15)) + np.repeat([5, 0], [3, 12])
    assert (joint_posterior(x, JointPrior(**options)).log_odds[:, :3] > threshold).mean() > 0.55
