"""The main job, from a column of numbers to a verdict."""

import dataclasses
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

posterior = hb.posterior_outlier_probability
ORDINARY = stats.norm.ppf((np.arange(28) + 0.5) / 28)
LONELINESS = hb.load_dataset("loneliness")
RULES = [hb.FalseAlarmRate(), hb.Threshold(0.95), hb.Costs(false_alarm=10, miss=1), hb.MostProbable()]


def words(result):
    return " ".join(str(result).split())


def test_the_worked_example():
    post = posterior(LONELINESS.pre, transform="log", side="max", max_outliers=7, likelihood="exact")
    table = post.candidates
    assert table.index.tolist() == [173, 68, 158, 177, 59, 26, 9]
    assert table.value.iloc[0] == 3.22
    np.testing.assert_allclose(
        table.hstar, [4.3208, 3.9214, 3.9214, 3.8436, 3.6187, 2.8732, 1.4606], atol=1e-4
    )
    np.testing.assert_allclose(
        table.log_bayes_factor, [9.7272, 7.1262, 7.1262, 6.6437, 5.3002, 1.5358, -1.9315], atol=1e-3
    )
    np.testing.assert_allclose(
        table.probability, [0.9999, 0.9992, 0.9992, 0.9987, 0.995, 0.8229, 0.1266], atol=1e-4
    )
    np.testing.assert_allclose(post.count[4:], [0.0008, 0.1581, 0.7346, 0.1065], atol=1e-4)
    assert (post.K, post.combined) == pytest.approx((0.9706, 0.1065), abs=1e-4)


@pytest.mark.parametrize("formula", ["bayes", "paper"])
def test_the_nested_sum_term_by_term(formula):
    post = posterior(hb.load_dataset("michelson").speed, max_outliers=4, formula=formula, pi_prior=(2, 3))
    p = post.candidates.probability.to_numpy()
    w = np.array([p[:k].prod() * (1 - p[k:]).prod() for k in range(5)])
    np.testing.assert_allclose(post.count, w / w.sum())
    np.testing.assert_allclose(
        post.candidates.nested_probability, [w[j:].sum() / w.sum() for j in range(1, 5)]
    )
    assert (post.K, post.combined) == pytest.approx((w[1:].sum(), w[-1] / w[1:].sum()))
    assert post.prior_count.to_numpy() == pytest.approx(
        (2 / 3) ** np.arange(5) / ((2 / 3) ** np.arange(5)).sum()
    )


def test_the_two_formulas():
    x = np.append(ORDINARY, 4.0)
    bayes, paper = (
        posterior(x, formula=name, max_outliers=1).candidates.iloc[0] for name in ("bayes", "paper")
    )
    b = np.exp(bayes.log_bayes_factor)
    assert (bayes.probability, paper.probability) == pytest.approx((b / (1 + b), b**0.5 / (1 + b**0.5)))
    assert posterior(x, max_outliers=1).combined == 1


@pytest.mark.parametrize(
    "options", [{}, {"likelihood": "exact"}, {"formula": "paper"}, {"model": "joint", "simulations": 1000}]
)
def test_the_classic_data(options):
    time = hb.load_dataset("newcomb").time
    assert time[posterior(time, **options).decide().outliers].tolist() == [-44, -2]
    assert posterior(hb.load_dataset("michelson").speed, **options).decide().outliers == []


def test_loneliness_grows_past_the_first_three_candidates():
    found = set(posterior(LONELINESS.pre, transform="log", side="max").decide().outliers)
    assert {173, 68, 158, 177, 59} <= found <= {173, 68, 158, 177, 59, 26}


@pytest.mark.parametrize("gross", [1000, 1e12, 1e200])
@pytest.mark.parametrize("model", ["nested", "joint"])
def test_a_gross_error_does_not_hide_the_other_side(gross, model):
    post = posterior(np.append(ORDINARY, [-5, gross]), model=model, simulations=1000)
    assert post.decide().outliers == [29, 28]
    assert post.candidates.side.tolist()[:2] == ["max", "min"]
    assert "inf" not in words(post)


@pytest.mark.parametrize(
    "family", [stats.lognorm(1), stats.t(4), stats.cauchy(), stats.expon()], ids=lambda d: d.dist.name
)
@pytest.mark.parametrize("n", [30, 300])
def test_a_gross_error_is_flagged_under_any_family(family, n):
    x = family.ppf((np.arange(n) + 0.5) / n)
    for gross in (1e7, -1e7):
        sample = np.append(x, gross)
        fit = choose_model(family=family, simulations=2000).fit(Observations.of(sample[None]))
        assert sample[fit.mask()].tolist() == [gross]


def test_a_family_without_a_variance_states_its_scale():
    post = posterior(np.append(ORDINARY[::3], 50), family="t(2)", side="max", simulations=1000)
    assert post.shift_unit == "interquartile range / 1.349"
    assert "interquartile range" in words(post)


def test_a_fitted_shape_is_close_to_the_truth():
    x = stats.gamma(3).ppf((np.arange(120) + 0.5) / 120)
    post = posterior(np.append(x, 60), family=stats.gamma, side="max", max_outliers=1, simulations=1000)
    assert float(post.family.removeprefix("gamma(").partition(")")[0]) == pytest.approx(3, rel=0.25)
    assert post.decide().outliers == [120]
    assert post.decide(hb.Threshold(0.9)).false_alarm_rate < 0.2


@pytest.mark.parametrize("model", ["nested", "joint"])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 2**32 - 1),
    planted=st.lists(st.sampled_from([-9.0, -4.0, 3.5, 4.0, 4.0, 6.0, 500.0]), max_size=4),
    rounded=st.booleans(),
    scale=st.sampled_from([1e-150, 0.1, 1.0, 2.54, 1e150]),
    offset=st.sampled_from([0.0, -273.15, 1e4]),
)
def test_verdicts_do_not_change_with_row_order_units_or_offset(model, seed, planted, rounded, scale, offset):
    rng = np.random.default_rng(seed)
    x = pd.Series(np.append(rng.normal(size=20 - len(planted)), planted))
    x = (x * 4).round() / 4 if rounded else x
    moved = ((x + offset) * scale).sample(frac=1, random_state=rng)
    first, second = (posterior(values, model=model, simulations=1000) for values in (x, moved))
    for rule in RULES:
        assert set(first.decide(rule).outliers) == set(second.decide(rule).outliers)
    np.testing.assert_allclose(first.count, second.count, atol=1e-6)


@pytest.mark.parametrize("model", ["nested", "joint"])
def test_equal_values_share_a_probability_and_a_verdict(model):
    post = posterior(np.append(ORDINARY, [4.5, 4.5]), model=model, simulations=1000)
    assert post.candidates.nested_probability.iloc[0] == post.candidates.nested_probability.iloc[1]
    assert all(len({28, 29} & set(post.decide(rule).outliers)) != 1 for rule in RULES)
    assert set(post.decide().outliers) == {28, 29}


def test_the_automatic_choice_takes_all_equal_values_in():
    assert sorted(posterior(np.append(ORDINARY, [9] * 5)).decide().outliers) == [28, 29, 30, 31, 32]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("model", ["nested", "joint"])
def test_a_candidate_equal_to_an_ordinary_value_is_not_flagged(rule, model):
    x = np.append(np.tile(ORDINARY, 4), [30, 30])
    decision = posterior(x, max_outliers=1, model=model, simulations=1000).decide(rule)
    assert decision.outliers == []
    assert model == "joint" or "equals an ordinary value" in words(decision)


def test_near_equal_extremes_are_both_flagged():
    assert posterior(np.append(ORDINARY, [6.0, 6.001])).decide().outliers == [29, 28]


def test_searching_for_more_never_drops_a_flag():
    assert posterior([4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 4.7, 1000]).decide().outliers == [7]


def test_reaching_the_cap_is_said():
    with pytest.warns(hb.ReliabilityWarning, match="limit of 2 outliers is reached"):
        post = posterior([1.0, 1.01, 1.03, 50, 1e5])
    assert post.decide().outliers == [4, 3]


def test_the_printed_result():
    text = words(posterior(hb.load_dataset("michelson").speed))
    assert text.startswith("No outliers flagged among 100 values.")
    for part in (
        "p-value adjusted p P(outlier)",
        "(prior)",
        "(posterior)",
        "KDE likelihood",
        "simulation error",
        "Shapiro-Wilk",
    ):
        assert part in text
    assert re.search(r"47 620 2\.461 0\.0620 0\.\d+ 0\.[23]\d+ 0\.754 0\.30 not flagged", text)
    reasons = posterior(hb.load_dataset("darwin").difference).decide().reasons
    assert reasons[0].startswith("-6 (pair 15) is not flagged although its probability is 0.5")


def test_a_small_sample_is_told_its_ceiling():
    assert "can pass a probability of 0.91" in words(posterior([1, 2, 3, 1e6]))


def test_labels_stay_text():
    post = posterior(pd.Series(np.append(ORDINARY, 9), index=[*range(28), "<b>\x1b[2J$x$"]))
    assert "\x1b" not in str(post)
    assert "&lt;b&gt;" in post._repr_html_()
    assert "<b>" not in post._repr_html_()


def test_results_are_frozen_and_can_be_pickled():
    post = posterior(np.append(ORDINARY, 9))
    with pytest.raises(dataclasses.FrozenInstanceError):
        post.n = 3
    table = post.candidates
    table["probability"] = 0
    assert post.candidates.probability.iloc[0] > 0.99
    assert str(pickle.loads(pickle.dumps(post))) == str(post)


def test_the_settings_reproduce_a_result():
    x = np.append(ORDINARY, 4)
    post = posterior(x, rng=np.random.default_rng(3), tau=3, simulations=2000)
    pd.testing.assert_frame_equal(posterior(x, **post.settings).candidates, post.candidates)
    assert not posterior(x, tau=3, simulations=2000).candidates.equals(post.candidates)


def test_to_xarray_survives_netcdf(tmp_path):
    data = posterior(pd.Series(np.append(ORDINARY, [8, 9]), index=["a"] * 30)).to_xarray()
    data.to_netcdf(tmp_path / "post.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "post.nc", engine="h5netcdf"), data)
    assert data["value"].sel(candidate="a [29]") == 9


def test_the_joint_model_gives_every_value_a_probability():
    x = pd.Series(np.append(ORDINARY, [np.nan, 6.0]), index=np.arange(30) * 10)
    post = posterior(np.exp(x), model="joint", transform="log", simulations=1000)
    assert post.probabilities.index.tolist() == x.dropna().index.tolist()
    assert post.probabilities.sum() == pytest.approx(post.count @ post.count.index, abs=1e-4)
    assert post.probabilities[290] == pytest.approx(post.candidates.probability[290])
    assert post.candidates.p_value[290] == pytest.approx(hb.hstar_test(x).pvalue)
    with pytest.raises(AttributeError, match="model='joint'"):
        _ = posterior(x).probabilities


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"side": "up"}, "side"),
        ({"tau": -1}, "tau"),
        ({"tau": np.nan}, "tau"),
        ({"tau": 1e9}, "tau"),
        ({"pi_prior": 0.5}, "pi_prior"),
        ({"pi_prior": (0, 1)}, "pi_prior"),
        ({"max_outliers": 0}, "max_outliers"),
        ({"max_outliers": 2.5}, "max_outliers"),
        ({"max_outliers": True}, "max_outliers"),
        ({"max_outliers": 14}, "at most 13"),
        ({"max_outliers": 101}, "at most 100"),
        ({"transform": "sqrt"}, "transform"),
        ({"likelihood": "exact", "family": "expon"}, "normal family only"),
        ({"method": "vi"}, "method"),
        ({"formula": "x"}, "formula"),
        ({"nan_policy": "propagate"}, "nan_policy"),
        ({"simulations": 10**9}, "simulations"),
        ({"sampler_options": {"tune": 5}}, "method='mcmc'"),
        ({"model": "joint", "family": "expon"}, "normal data"),
        ({"model": "joint", "formula": "paper"}, "nested model"),
    ],
)
def test_senseless_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        posterior(ORDINARY, **options)


def test_a_cluster_that_hides_from_a_given_count_is_pointed_out():
    x = np.append(ORDINARY, [10.0, 10.1, 10.2, 10.3, 10.4, 10.5])
    post = posterior(x, max_outliers=3)
    assert post.decide().outliers == []
    assert "6 unflagged values stand well apart" in post.warnings[0] and "with no options" in post.warnings[0]
    assert len(posterior(x).decide().outliers) == len(posterior(x, max_outliers=6).decide().outliers) == 6


def test_a_cluster_in_a_small_sample_is_found():
    assert posterior([-1.4, 0.4, -0.8, 8.0, 0, 7.2, 0.7, 1.3, -0.3, 9.1]).decide().outliers == [9, 3, 5]


def test_a_far_value_that_a_fitted_tail_excuses_is_pointed_out():
    x = np.append(stats.t(1.3).ppf((np.arange(29) + 0.5) / 29), 150)
    post = posterior(x, family="t", side="max", simulations=1000)
    assert post.decide().outliers == []
    assert "Far from the rest, but not flagged: 150" in post.warnings[-1]


@pytest.mark.parametrize("x", [[9, 9, 9, 10, 10, 10, 11, 11, 11, 999], [9, 9, 9, 9, 10, 11, 12, 12, 12, 999]])
def test_ties_among_spare_candidates_do_not_hide_a_typing_error(x):
    assert posterior(x).decide().outliers == [9]


def test_too_many_candidates_warn():
    assert "much of its power" in posterior(np.append(ORDINARY, 1000), max_outliers=14).warnings[-1]
    assert posterior(np.append(ORDINARY, 1000), max_outliers=5).warnings == ()


def test_a_draw_between_the_ends_does_not_depend_on_sign_or_rounding():
    x = np.array([-9, -2, -1, -1, -1, 1, 1, 2, 2, 3, 3, 4.0])
    expected = posterior(x).candidates.adjusted_p
    for same in (-x, x * 0.1 + 1e9, np.float32(x * 0.1)):
        pd.testing.assert_series_equal(posterior(same).candidates.adjusted_p, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("x", "options", "count"),
    [
        (
            np.append(ORDINARY, 50 + ORDINARY[::5]),
            {"family": "t", "side": "max", "simulations": 1000, "max_outliers": 3},
            6,
        ),
        (np.append(np.tile(ORDINARY, 6), [999] * 30), {}, 30),
        (np.append(ORDINARY, [8, -1000]), {"model": "joint", "side": "max", "simulations": 1000}, 2),
    ],
)
def test_other_ways_for_outliers_to_hide_are_pointed_out(x, options, count):
    assert f"{count} unflagged values stand well apart" in posterior(x, **options).warnings[0]


def test_wording_agrees_with_the_numbers():
    assert "more than 0.999999" in words(posterior(np.append(ORDINARY, 5)).decide(hb.Threshold(0.999999)))
    assert "too little spread" in posterior([0] * 20 + [1, 2, 3, 50]).warnings[-1]
    assert "299.79248" in posterior(np.append(ORDINARY, 8) * 1e-5 / 3 + 299.792458).decide().verdict
    assert "try a larger tau" in words(posterior(np.append(ORDINARY, [1000, 900]), tau=0.1, max_outliers=3))


def test_many_equal_gross_errors_are_flagged_as_nearly_equal_ones_are():
    x = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 9.6, 10.1]
    assert len(posterior(x + [-999.0] * 6).decide().outliers) == 6
    assert len(posterior(x + [-999.0 - i / 100 for i in range(6)], max_outliers=6).decide().outliers) == 6
