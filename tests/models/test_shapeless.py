"""Residuals with no named shape: against brute force, invariances and the tail model's verdicts."""

import numpy as np
import pytest
from scipy import optimize

from hstar_bayes.models.shapeless import shapeless_fit
from hstar_bayes.models.straying import tail_flags
from hstar_bayes.models.student_trend import Design


def least_absolute(y, matrix):
    weight = np.ones(len(y))
    for _ in range(50):
        level = matrix @ np.linalg.lstsq(matrix * weight[:, None], y * weight, rcond=None)[0]
        miss = np.abs(y - level)
        weight = np.maximum(miss, np.median(miss) / 10 + 1e-300) ** -0.5
    return level


def fit(y, x, step=0.0):
    y, matrix = np.asarray(y, dtype=float), np.column_stack([np.ones(len(y)), x])
    return shapeless_fit(y, matrix, least_absolute(y, matrix), step=step)


def flagged(found):
    return np.flatnonzero(tail_flags(found.strays, "both")).tolist()


def line(n=40, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, n)
    return 20 + 2 * x + rng.normal(size=n), x


def test_a_left_out_fit_is_that_of_the_other_rows():
    rng, n = np.random.default_rng(1), 15
    matrix, y, weight = rng.normal(size=(n, 3)), rng.normal(size=n), rng.uniform(0.1, 2, n)
    start, penalty = rng.normal(size=n), np.array([0, 0, 3.0])
    level, variance = Design.of(matrix, penalty, start, 1e-11).predict(y, weight)
    rank = (start.argsort().argsort() + 0.5) / n
    columns = np.column_stack([matrix, *(np.cos(np.pi * k * rank) / (2 * k) for k in (1, 2, 3))])
    for row, own in enumerate(columns):
        others = columns.T * np.where(np.arange(n) == row, 0, weight)
        precision = others @ columns + np.diag([*penalty, 1, 1, 1])
        assert level[row] == pytest.approx(own @ np.linalg.solve(precision, others @ y))
        assert variance[row] == pytest.approx(own @ np.linalg.solve(precision, own))


def test_normal_errors_come_out_near_their_own_size():
    y, x = line(2000)
    found = fit(y, x)
    assert found.level == pytest.approx(20 + 2 * x, abs=0.25)
    assert np.corrcoef(found.strays, y - 20 - 2 * x)[0, 1] > 0.99
    assert 1 < found.strays.std() < 1.35  # the scale of a t law is under its standard deviation
    assert found.words.endswith("stray about as far at every level.")


def test_a_constant_coefficient_of_variation_is_learned():
    rng = np.random.default_rng(2)
    x = rng.uniform(0, 3, 1000)
    found = fit(np.exp(x + rng.normal(0, 0.2, 1000)), x)
    assert found.strays[x > 2].std() == pytest.approx(found.strays[x < 1].std(), rel=0.15)
    assert "on a log scale" in found.words
    assert float(found.words.split("about ")[1].split()[0]) == pytest.approx(np.exp(3), rel=0.3)


@pytest.mark.parametrize("factor", [1e-200, 2.54, -1, 1e200])
def test_neither_units_nor_row_order_matter(factor):
    rng = np.random.default_rng(3)
    x = rng.integers(0, 6, 40)
    y, order = rng.poisson(np.exp(x / 2)), rng.permutation(40)
    before, after = fit(y, x, 1), fit(factor * y[order], 1e3 * x[order] + 2000, abs(factor))
    assert np.sign(factor) * after.strays == pytest.approx(before.strays[order], abs=1e-6)
    assert after.level / factor == pytest.approx(before.level[order], abs=1e-6)


def test_at_undoes_the_strays():
    y, x = line()
    y[:2] = -300, 1e12
    found = fit(y, x)
    assert found.at(found.strays) == pytest.approx(y)
    bands = found.at(np.array([[-3.0], [0], [3]]))
    assert (np.diff(bands, axis=0) > 0).all()
    assert bands[1] == pytest.approx(found.level, abs=0.05)


def test_a_row_with_a_column_of_its_own_is_not_judged():
    y, x = line()
    y[[0, 1]] = 900, 60
    found = fit(y, np.column_stack([x, np.arange(40) == 0]))
    assert np.flatnonzero(np.isnan(found.strays)).tolist() == [0]
    assert found.level[0] == found.at(2)[0] == 900
    assert flagged(found) == [1]


@pytest.mark.parametrize("errors", [[1e12], [-1e12], [15, -15], [25, 25, 25], [1e12, 15]])
def test_outliers_at_one_end_are_found_together(errors):
    y, x = line()
    rows = np.argsort(-x)[: len(errors)]
    y[rows] += errors
    assert flagged(fit(y, x)) == sorted(rows)


@pytest.mark.parametrize(("slope", "step"), [(2, 1), (np.pi, 0)])
def test_an_exact_line_hides_no_slip(slope, step):
    x = np.arange(20.0)
    y = slope * x + 1
    assert flagged(fit(y, x, step)) == []
    y[3] *= 10
    assert flagged(found := fit(y, x, step)) == [3]
    assert "within their rounding" in found.words


@pytest.mark.parametrize("value", [0, 7])
def test_equal_values_do_not_stray(value):
    assert not fit(np.full(12, value), np.arange(12)).strays.any()


def test_a_penalty_keeps_a_rich_basis_from_following_an_outlier():
    x = np.linspace(0, 1, 60)
    level = 10 + 5 * np.sin(6 * x)
    y = level + np.random.default_rng(4).normal(0, 0.2, 60) + 3 * (np.arange(60) == 30)
    order = np.arange(50)
    found = shapeless_fit(y, np.cos(np.pi * np.outer(x, order)), level, penalty=(order / 6) ** 4)
    assert flagged(found) == [30]
    assert np.median(np.abs(found.level - level)) < 0.15


def test_a_curve_is_given_by_its_offset_and_jacobian():
    x = np.repeat(np.geomspace(0.1, 30, 8), 3)
    y = 100 * x / (2 + x) * np.random.default_rng(5).normal(1, 0.03, 24)
    top, half = optimize.curve_fit(lambda x, top, half: top * x / (half + x), x, y)[0]
    level, jacobian = top * x / (half + x), np.column_stack([x / (half + x), -top * x / (half + x) ** 2])
    assert flagged(shapeless_fit(y, jacobian, level, offset=level)) == []
    y[13] *= 1.6
    assert flagged(shapeless_fit(y, jacobian, level, offset=level)) == [13]


# Each with its rounding step and the least share of tenfold slips to be found.
FAMILIES = {
    "Poisson": (lambda rng, x: rng.poisson(np.exp(x)), 1, 0.8),
    "mostly zeros": (lambda rng, x: rng.poisson(np.exp(x - 2)), 1, 0.4),
    "negative binomial": (lambda rng, x: rng.negative_binomial(2, 2 / (2 + np.exp(x))), 1, 0.5),
    "gamma": (lambda rng, x: np.exp(x) * rng.gamma(4, size=len(x)), 0, 0.7),
    "unrelated ratings": (lambda rng, x: rng.choice([3, 4, 5], len(x), p=[0.1, 0.8, 0.1]), 1, 0.8),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_clean_samples_pass_and_a_tenfold_slip_does_not(name):
    (draw, step, least), rng = FAMILIES[name], np.random.default_rng(6)
    alarms, found = [], []
    for _ in range(30):
        x = rng.uniform(0, 3, 40)
        y = draw(rng, x)
        alarms.append(bool(flagged(fit(y, x, step))))
        row = np.argsort(y)[-8]
        y[row] *= 10
        found.append(row in flagged(fit(y, x, step)))
    assert np.mean(alarms) <= 0.15
    assert np.mean(found) >= least
