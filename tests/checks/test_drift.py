import numpy as np
import pytest

from hstar_bayes.checks.drift import drift

LAWS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    "skewed": lambda rng, size: rng.lognormal(size=size),
    "ratings": lambda rng, size: rng.integers(1, 6, size),
    "binary": lambda rng, size: rng.random(size) < 0.3,
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [8, 12, 30, 100])
def test_independent_values_rarely_drift(law, n):
    assert drift(LAWS[law](np.random.default_rng(n), (10_000, n)), dated=True).mean() < 0.005


@pytest.mark.parametrize("shape", [lambda t: 8 * t, lambda t: 4 * np.sin(7 * t), lambda t: 5 * (t > 0.5)])
@pytest.mark.parametrize("n", [60, 5000])
def test_trends_waves_and_steps_are_found_beside_gross_errors(shape, n):
    values = shape(np.linspace(0, 1, n)) + np.random.default_rng(1).normal(size=(100, n))
    values[:, [3, n // 3]] = 1e300, -1e9
    assert drift(values).mean() > 0.95


def test_a_slight_trend_in_many_values_is_no_drift():
    assert not drift(np.linspace(0, 0.5, 100_000) + np.random.default_rng(2).normal(size=100_000)).any()


def test_outliers_in_the_last_rows_are_no_drift():
    values = np.random.default_rng(3).normal(size=(2000, 30))
    values[:, -3:] += 50
    assert drift(values).mean() < 0.01


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [8, 30, 3000])
def test_sorted_values_do_not_drift(law, n):
    values = np.sort(LAWS[law](np.random.default_rng(4), (200, n)))
    assert not drift(values).any()
    assert not drift(values[:, ::-1]).any()


def test_sorted_runs_and_late_additions_do_not_drift():
    rng = np.random.default_rng(5)
    assert not drift(np.sort(rng.normal(size=(200, 3, 40))).reshape(200, -1)).any()
    assert not drift(np.hstack([np.sort(rng.normal(size=(200, 40))), rng.normal(size=(200, 3))])).any()


def test_a_steady_rise_drifts_along_a_date_or_with_a_spike():
    values = np.arange(30.0)
    assert drift(values, dated=True).all()
    values[10] = 25
    assert drift(values).all()


def test_a_value_near_the_largest_float_does_not_overflow():
    assert not drift([0.1, 0.3, 0.2, 1.7e308, 0.1, 0.3, 0.2, 0.25]).any()


def test_constant_and_short_samples_do_not_drift():
    assert drift(np.ones((2, 20)), dated=True).tolist() == [False, False]
    assert drift([[1, 2, 3, 4]], dated=True).tolist() == [False]
