import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix

import hstar_bayes as hb
from hstar_bayes.covariates import Covariates

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

DATES = pd.date_range("2022-01-01", periods=36, freq="MS")


def given(formula, **columns):
    return Covariates.from_formula(pd.DataFrame(columns), formula)


def test_the_bases_are_those_of_formulaic():
    x = np.random.default_rng(0).uniform(0, 9, 30)
    np.testing.assert_allclose(
        given("cr(x, df=5)", x=x).design()[0], model_matrix("cr(x, df=5)", pd.DataFrame({"x": x})), atol=1e-12
    )
    theirs = model_matrix("cc(x, df=4)", pd.DataFrame({"x": np.arange(25.0)}))[:24]
    np.testing.assert_allclose(given("cc(x, df=4)", x=np.arange(24)).design()[0], theirs, atol=1e-8)


def test_two_knots_make_a_line():
    assert given("cr(x, df=2)", x=[0, 1, 4]).design()[0][:, 2] == pytest.approx([0, 0.25, 1])


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("cr(x, df=1)", "Give df=2 or more"),
        ("cc(x, df=1)", "Give df=2 or more"),
        ("bs(x, df=2)", "Give df=3 or more, or degree=2"),
        ("cc(x, df=4)", "do not show the period"),
        ("cc(x, df=4, period=-1)", "period must be above 0"),
        ("cc(x, df=4, period=x)", "period must be a number"),
        ("cr(x, df=4, period=3)", "takes one column"),
        ("cr(log(x - 3), df=3)", "needs finite values"),
    ],
)
def test_what_cannot_be_built_is_refused(formula, cause):
    with pytest.raises(ValueError, match=cause):
        given(formula, x=np.arange(3, 11)).design()


@pytest.mark.parametrize(
    ("name", "values", "period"),
    [
        ("x", range(1, 13), "12"),
        ("x", range(24), "24"),
        ("x", range(25), "24"),
        ("x", range(0, 361, 30), "360"),
        ("x", range(15, 360, 30), "360"),
        ("month", range(3, 11), "12"),
        ("Month", range(1, 37), "12"),
        ("hour", range(8, 18), "24"),
        ("week", range(1, 27), "52"),
        ("angle", [3.5, 80, 200.1, 341], "360"),
        ("angle", [0.1, 2, 3.3, 6], "6.28319"),
        ("x", DATES, "365.25 days"),
        ("x", ["08:00", "09:00", "17:30"], "24 hours"),
    ],
)
def test_an_evident_period_is_taken_and_kept_by_a_group(name, values, period):
    whole = given(f"cc({name}, df=4)", **{name: values})
    assert whole.take([0, 1]).readings[name].endswith(f", with a period of {period}")
    assert whole.doubts() == []
    stated = given(f"cc({name}, df=4, period={period.split()[0]})", **{name: values})
    np.testing.assert_allclose(whole.take([0, 1]).design()[0], stated.take([0, 1]).design()[0], atol=1e-4)
    assert whole.design()[1][1].endswith(", df=4)[1]")


def test_a_stated_period_need_not_be_whole():
    matrix, _ = given("cc(x, df=3, period=12.42)", x=[1, 5, 9, 13.42, 29.84]).design()
    np.testing.assert_allclose(matrix[3:], matrix[:2], atol=1e-8)
    assert np.linalg.matrix_rank(matrix, tol=1e-6) == 3


def test_a_period_that_is_not_evident_is_named():
    (doubt,) = given("cc(x, df=4)", x=[0.5, 1, 3, 5]).doubts()
    assert "taken to be 6. State it" in doubt.words
    (doubt,) = given("cc(day, df=4)", day=range(1, 201)).doubts()
    assert doubt.code == "period_not_evident" and doubt.figures["period"] == 200


@pytest.mark.parametrize(
    ("name", "values", "turns"),
    [
        ("month", np.arange(36) % 12 + 1, np.arange(36) / 12),
        ("hour", np.arange(72) % 24, np.arange(72) / 24),
        ("date", DATES[:12].repeat(3), DATES[:12].repeat(3).day_of_year.to_numpy() / 365.25),
    ],
)
def test_clean_cycles_are_seldom_flagged(name, values, turns):
    rng, covariates = np.random.default_rng(1), given(f"cc({name}, df=6)", **{name: values})
    samples = (20 * np.sin(2 * np.pi * turns) + rng.normal(size=len(turns)) for _ in range(20))
    flagged = [bool(hb.posterior_outlier_probability(y, given=covariates).decide().outliers) for y in samples]
    assert sum(flagged) <= 4  # at 5%, five or more have a chance of 0.003
