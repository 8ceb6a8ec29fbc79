"""What users get from family="unknown"."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.models.registry import without_family
from hstar_bayes.observations import Observations

pytestmark = pytest.mark.filterwarnings("error::hstar_bayes.ReliabilityWarning")

SKEWED = stats.lognorm(0.6).ppf((np.arange(60) + 0.5) / 60)
EVEN = np.linspace(9, 11, 16)


def judge(x, **options):
    return hb.posterior_outlier_probability(x, **{"family": "unknown"} | options)


def flagged(x, **options):
    return sorted(np.asarray(x)[judge(x, **options).decide().positions].tolist())


def masks(x):
    return without_family().fit(Observations.of(x)).mask().reshape(x.shape)


def ratings(*counts):
    return np.repeat(np.arange(1, len(counts) + 1), counts).tolist()


@pytest.mark.parametrize(
    ("ordinary", "outliers"),
    [
        (SKEWED, []),
        (SKEWED, [40]),
        (SKEWED, [-20, 1e200]),
        (SKEWED, [30, 31, 32]),
        (SKEWED, [1e3, 1e6, 1e100, 1e280]),
        (SKEWED, [999] * 12),
        (EVEN, [999, 1000, 1001, 1002, 10_000]),
        ([0.1, -0.4, 0.7, 1.2, -1.1], [-800, 800]),
        ([1, 2, 3], [1e4]),
        (ratings(3, 7, 16, 55, 119), []),
        (ratings(2, 0, 14, 22, 162), []),
        (ratings(3, 7, 16, 55, 119), [55]),
        (ratings(15, 40, 80, 45, 19), [55]),
        (ratings(0, 0, 0, 10, 30), [-9, 55]),
        ([*ratings(1, 0, 5, 30, 12), 3.97], []),
        ([0] * 106 + [1] * 7, []),
        ([100] * 14 + [97.5] * 6 + [95] * 3 + [92.5, 90], [50]),
        ([60] * 8 + [61], [600]),
        ([0.3] * 10 + [0.1 + 0.2] * 2, []),
        ([5] * 9, []),
    ],
)
def test_the_verdict_holds_in_any_order_unit_offset_and_direction(ordinary, outliers):
    x = np.array([*ordinary, *outliers], dtype=float)
    post = judge(x)
    assert sorted(post.decide().positions) == list(range(len(ordinary), len(x)))
    order = np.random.default_rng(0).permutation(len(x))
    for other in (x[order], -x, x * 1e-7, x / 3 + 1000):
        again = judge(other).candidates
        np.testing.assert_allclose(again["adjusted_p"], post.candidates["adjusted_p"], atol=1e-6)
    assert flagged(x[order]) == sorted(outliers)


def test_many_gross_errors_do_not_hide_in_a_large_sample():
    rng = np.random.default_rng(1)
    x = rng.lognormal(sigma=0.5, size=50_000)
    x[:800] *= 1000
    assert sorted(judge(x).decide().positions) == list(range(800))


def test_rounding_is_read_before_taking_logs():
    x = np.repeat([1, 2, 3, 4, 5, 6, 7], [1, 12, 30, 40, 35, 20, 8])
    assert judge(x, transform="log").candidates["adjusted_p"].min() == 1
    assert flagged([*x, 7000], transform="log") == [7000]


@pytest.mark.parametrize(
    ("family", "n"),
    [
        (stats.lognorm(1), 10),
        (stats.t(4), 30),
        (stats.exponnorm(2), 95),
        (stats.t(4), 500),
        (stats.poisson(3), 50),
    ],
)
def test_false_alarms_stay_under_the_stated_limit(family, n):
    x = family.rvs((2000, n), random_state=np.random.default_rng(n)).astype(float)
    assert masks(x).any(axis=1).mean() < 0.12


def test_the_rates_of_the_manual():
    """Moving the prior's mode by 0.1, or doubling a width or the values that count, moves one of these."""
    rng = np.random.default_rng(6)
    skewed, (one, six) = rng.lognormal(size=(4000, 30)), rng.normal(size=(2, 1000, 30))
    one[:, 0], six[:, :6] = 6, np.linspace(9, 11, 6)
    assert masks(skewed).any(axis=1).mean() == pytest.approx(0.114, abs=0.015)
    assert masks(one)[:, 0].mean() == pytest.approx(0.59, abs=0.05)
    assert masks(six)[:, :6].all(axis=1).mean() == pytest.approx(0.62, abs=0.06)


def test_gross_errors_do_not_drag_ordinary_values_along():
    x = np.random.default_rng(2).exponential(size=(1000, 40))
    x[:, :4] += 1000
    found = masks(x)
    assert found[:, :4].all(axis=1).mean() > 0.99
    assert found[:, 4:].any(axis=1).mean() < 0.07


def test_candidates_keep_their_order_and_agree_with_the_count():
    rng = np.random.default_rng(3)
    x = np.vstack([rng.standard_t(1.5, (200, 24)), np.round(rng.standard_t(1.5, (200, 24)))])
    found = without_family().fit(Observations.of(x)).candidates
    assert (np.diff(found.adjusted_p) >= 0).all()
    assert (found.log_odds[:, 1:] <= found.log_odds[:, :-1]).all()
    np.testing.assert_allclose(found.count.sum(axis=1), 1)
    assert (1 - found.count[:, 0] >= stats.logistic.cdf(found.log_odds[:, 0]) - 1e-9).all()
    for values, mask in zip(x, masks(x), strict=True):
        assert not set(values[mask]) & set(values[~mask])
    for row in range(0, 400, 20):
        alone = judge_quietly(x[row]).candidates["adjusted_p"]
        np.testing.assert_allclose(alone, found.adjusted_p[row, : found.k[row]], rtol=1e-9)


def judge_quietly(x):
    with warnings.catch_warnings(action="ignore", category=hb.ReliabilityWarning):
        return judge(x)


def test_one_side_and_the_cap():
    x = [*SKEWED, -50, 300, 310]
    assert flagged(x, side="max") == [300, 310]
    assert flagged(x, side="min") == [-50]
    with pytest.warns(hb.ReliabilityWarning, match="More values stand out.*max_outliers"):
        assert len(flagged(x, max_outliers=2)) == 2


def test_a_group_too_large_to_flag_is_named_and_the_advice_works():
    x = [*EVEN, *(EVEN[:9] + 990)]
    with pytest.warns(hb.ReliabilityWarning, match="9 values, from 999 up, stand far apart.*max_outliers"):
        assert flagged(x) == []
    assert len(flagged(x, max_outliers=9)) == 9


def test_the_one_value_that_differs_is_named_and_not_passed():
    with pytest.warns(hb.ReliabilityWarning, match="100000 could not be judged"):
        assert flagged([10] * 5 + [100_000]) == []


@pytest.mark.parametrize("rule", [hb.FalseAlarmRate(0.01), hb.Threshold(0.9), hb.Costs(), hb.MostProbable()])
def test_every_rule_decides(rule):
    decision = judge([*SKEWED, 400]).decide(rule)
    assert decision.outliers == [60]
    assert 0 < decision.false_alarm_rate < 0.1


def test_a_fixed_rule_states_its_rate_truly():
    x = np.random.default_rng(4).exponential(size=(2000, 100))
    fit, rule = without_family("max").fit(Observations.of(x)), hb.Threshold(0.3)
    assert fit.flags(rule)[:, 0].mean() == pytest.approx(fit.false_alarm_rates(rule)[0], abs=0.04)


def test_non_detects_count_and_are_never_flagged():
    x = np.array([0.5, 0.5, 0.7, 0.5, 0.25, 0.6, 0.5, 0.5, 1, 0.9, 500, 0.25, 48])
    below = ~np.isin(x, [0.7, 0.6, 0.9, 48])
    post = hb.posterior_outlier_probability(x, below_limit=below)
    assert (post.n, post.decide().outliers) == (13, [12])
    assert not below[post.candidates.index].any()
    assert "9 of the 13" in str(post) and "high side is judged by the tail model" in " ".join(
        str(post).split()
    )
    pd.testing.assert_frame_equal(
        hb.posterior_outlier_probability(x, **post.settings).candidates, post.candidates
    )
    with pytest.raises(hb.DataError, match="all 13 values are non-detects"):
        judge(x, below_limit=x > 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tau": 3}, "tau has no meaning"),
        ({"model": "joint"}, "cannot be combined"),
        ({"below_limit": SKEWED < 0.5, "side": "min"}, "hide the low side"),
        ({"below_limit": SKEWED < 0.5, "family": "gamma"}, "gamma cannot be used"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        judge(SKEWED, **options)


def test_draws_agree_with_the_table_and_follow_the_unit():
    x = hb.load_dataset("newcomb")["time"]
    post = judge(x)
    draws, scaled = post.idata["posterior"], judge(10 * x).idata["posterior"]
    np.testing.assert_allclose(draws["L"].mean(("chain", "draw")), post.candidates["probability"], atol=0.03)
    assert float((draws["count"] == 0).mean()) == pytest.approx(post.count[0], abs=0.03)
    np.testing.assert_allclose(scaled["scale_low"], 10 * draws["scale_low"])
    assert list(post.diagnostics().index) == ["shape_high", "scale_high", "shape_low", "scale_low"]
    assert post.shifts().loc[2, "shift"] == -44 - x[x > 0].median()


def test_sensitivity_passes_through_the_result():
    post = judge([*SKEWED, 12])
    table = post.sensitivity().loc[60]
    for varied, direction in (("shape_shift", -1), ("any_outlier", 1)):
        assert (direction * np.diff(table.loc[table["varied"] == varied, "probability"]) > 0).all()
    used = table[(table["shape_shift"] == 0) & (table["any_outlier"] == 0.5)]
    assert used["probability"].tolist() == [post.candidates.loc[60, "probability"]] * 2
    with pytest.raises(ValueError, match="no tau"):
        post.sensitivity(taus=[2])


@pytest.mark.slow
def test_nuts_agrees_with_the_quadrature():
    x = hb.load_dataset("newcomb")["time"]
    exact, sampled = judge(x), judge(x, method="mcmc", chains=2, draws=1000, sampler_options={"tune": 400})
    gaps = (sampled.candidates["probability"] - exact.candidates["probability"]).abs()
    assert (gaps > 0).all() and (gaps < 4 * sampled.candidates["probability_error"] + 0.002).all()
    ours, theirs = exact.diagnostics(), sampled.diagnostics()
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.15 * ours["sd"]).all()


def test_the_band_holds_ordinary_values_and_not_the_outlier():
    post = judge([*SKEWED, 1e200])
    chart = post._finding.fit.charts()["tail"]()
    points, _, band = chart.series
    shown = ~np.isnan(points.x)
    assert ((points.y - band.y) * (points.y - band.top) < 0)[shown].all()
    assert chart.remarks[0].endswith("(off scale)")
    assert len(post.plot().axes) == 3


@pytest.mark.parametrize("x", [[5] * 9, [0] * 20 + [1] * 3, [1, 2, 3, 1e4], ratings(3, 7, 16, 55, 119)])
def test_samples_with_little_or_no_tail_can_be_shown(x):
    post = judge(x)
    assert post.plot("tail").axes[0].has_data()
    assert post.idata["posterior"]["L"].shape[-1] == len(post.candidates)
    assert post.prior_count[0] == pytest.approx(0.5, abs=0.02) and post.prior_count.sum() == pytest.approx(1)


def test_groups_with_a_false_discovery_rate_an_executor_and_reports(tmp_path):
    rng = np.random.default_rng(6)
    table = pd.DataFrame({"who": np.repeat(np.arange(4), [30, 31, 30, 30])})
    table["rt"] = stats.exponnorm(2, 450, 50).rvs(len(table), random_state=rng)
    table.loc[40, "rt"] = 60_000
    options = {"columns": "rt", "by": "who", "family": "unknown", "fdr": 0.05, "compare": False}
    report = hb.analyze(table, **options)
    assert report.summary["n_outliers"].tolist() == [0, 1, 0, 0]
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(hb.analyze(table, executor=pool, **options).summary, report.summary)
    for suffix in ("html", "md", "json", "csv"):
        report.save(tmp_path / f"report.{suffix}")
        assert "60000" in (tmp_path / f"report.{suffix}").read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(judge([*SKEWED, 40]))).decide().outliers == [60]
