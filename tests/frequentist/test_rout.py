import numpy as np
import pytest

from hstar_bayes.curves import check_curve
from hstar_bayes.frequentist.rout import rout_flags

DOSES = np.logspace(-2, 2, 8).repeat(3)
MEAN = 5 + 95 * DOSES / (1 + DOSES)


def flags(y, q=0.01):
    return rout_flags(check_curve("logistic4").robust_fit(DOSES, y), q)


def test_flags_gross_outliers_and_nothing_else():
    y = MEAN + np.random.default_rng(0).normal(size=24)
    y[[4, 17]] += [30, -1e7]
    assert np.flatnonzero(flags(y)).tolist() == [4, 17]


@pytest.mark.parametrize(("sd", "low", "high"), [(3, 0, 0.12), (0.1 * MEAN, 0.4, 0.8)])
def test_false_alarms_are_rare_only_with_one_spread(sd, low, high):
    samples = MEAN + sd * np.random.default_rng(1).normal(size=(80, 24))
    assert low <= np.mean([flags(y).any() for y in samples]) <= high


def test_an_exact_fit_flags_nothing():
    assert not flags(MEAN).any()
    assert not flags(np.zeros(24)).any()


def test_q_is_a_rate():
    with pytest.raises(ValueError, match="q must be"):
        flags(MEAN, q=1)
