"""False alarms and detection of the nested and joint models, which their tuned numbers decide.

The samples are those of `benchmarks/priors_one_sample.py`. The figures are the released ones, in per cent.
The tolerances allow for simulating the calibration again, but not for a number that matters.
"""

import numpy as np
import pytest

import hstar_bayes as hb
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations


def assert_flagged(n, shifts, expected, rules, **options):
    """Without shifts, the samples with anything flagged; with them, the shifted values that are flagged."""
    x = np.random.default_rng([n, *shifts]).normal(size=(1000 if shifts else 4000, n))
    x[:, : len(shifts)] += shifts
    fit = choose_model(**options).fit(Observations.of(x))
    masks = (fit.mask(rule).reshape(x.shape) for rule in rules)
    found = [100 * (mask[:, : len(shifts)] if shifts else mask.any(axis=1)).mean() for mask in masks]
    assert found == pytest.approx(expected, abs=2 if shifts else 0.7)


@pytest.mark.parametrize(
    ("n", "shifts", "by_default", "above_a_half"),
    [
        (8, (), 5.3, 11.5),
        (8, (5,), 67.7, 82.2),
        (8, (9, 9), 62.8, 62.9),
        (12, (), 4.6, 11.3),
        (12, (4,), 46.6, 67.0),
        (12, (9,) * 4, 96.4, 74.9),
        (30, (), 4.6, 9.1),
        (30, (4,), 64.8, 72.3),
        (30, (5,) * 5, 75.4, 62.1),
    ],
)
def test_the_nested_model(n, shifts, by_default, above_a_half):
    rules = hb.FalseAlarmRate(), hb.Threshold(0.5, calibrated=True)
    assert_flagged(n, shifts, [by_default, above_a_half], rules, likelihood="exact")


@pytest.mark.parametrize(
    ("n", "shifts", "by_default", "above_a_half"),
    [
        (8, (), 4.7, 12.7),
        (8, (9, 9), 90.4, 99.0),
        (12, (), 4.8, 10.3),
        (12, (4,), 48.8, 66.5),
        (12, (5, 5), 64.1, 81.4),
        (20, (1000, 4), 79.9, 85.4),
    ],
)
def test_the_joint_model(n, shifts, by_default, above_a_half):
    rules = hb.FalseAlarmRate(), hb.Threshold(0.5)
    assert_flagged(n, shifts, [by_default, above_a_half], rules, model="joint")
