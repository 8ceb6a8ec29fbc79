import numpy as np
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes._caution import use
from hstar_bayes.checks.advice import better_choices, rough_fit_p
from hstar_bayes.distributions.family import NORMAL

TRUTHS = {"gamma": stats.gamma(1.5), "lognorm": stats.lognorm(0.8), "t": stats.t(3)}


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("n", [30, 400])
def test_the_rough_test_rejects_about_its_share_of_true_samples(name, n):
    samples = np.sort(TRUTHS[name].rvs((1000, n), random_state=n))
    most = 0.3 if name == "t" else 0.15  # the outer gaps of heavy tails vary more than the limit allows
    assert 0.06 < np.mean([rough_fit_p(name, x) < 0.1 for x in samples]) < most


@pytest.mark.parametrize("name", TRUTHS)
def test_the_family_that_is_advised_passes_its_own_check(name):
    samples = np.sort(TRUTHS[name].rvs((10, 400), random_state=3)) - 5
    advised = [x for x in samples if use(family=name) in better_choices(NORMAL, x, None, 0, families=True)]
    assert len(advised) >= 6
    assert not any(hb.check_fit(x, family=name).poor for x in advised)


def test_two_humps_get_no_advice():
    x = np.sort(np.random.default_rng(0).normal([0, 8], 1, (100, 2)).ravel())
    assert better_choices(NORMAL, x, None, 0, families=True) == []
