"""`analyze` against the single-sample calls, brute force and SciPy."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.analysis import comparison
from hstar_bayes.results.finding import Sampled

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

MASS = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 14.9, 9.6, 10.1, 9.9, 10.2, 9.8, 10.0]
QUICK = {"compare": False, "simulations": 2000}


def shuffled_groups(count=24, sizes=(15, 16), seed=0):
    """Rounded values, so that ties occur, with planted outliers and gaps, in random row order."""
    rng, pieces = np.random.default_rng(seed), []
    for group in range(count):
        x = rng.normal(20, 1, sizes[group % len(sizes)])
        shifts = [(), (6,), (7, -7), (9, 9, 9, 9)][group // 2 % 4]
        x[: len(shifts)] += shifts
        x[1] = x[0] if group % 5 == 0 else x[1]
        pieces.append(pd.DataFrame({"g": f"g{group}", "x": np.append(x.round(1), [np.nan] * (group % 3))}))
    table = pd.concat(pieces).sample(frac=1, random_state=seed)
    return table.set_axis([f"r{row}" for row in range(len(table))])


def flagged(report, name="label"):
    frame = report.to_frame()
    return frame.loc[frame["flagged"], name].tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"transform": "log", "side": "max", "max_outliers": 2},
        {"model": "joint"},
        {"family": "logistic", "side": "max", "max_outliers": 2},
    ],
    ids=str,
)
def test_every_group_equals_the_single_sample_call(options):
    table = shuffled_groups(sizes=(15,) if "family" in options else (15, 16))
    report = hb.analyze(table, by="g", **QUICK, **options)
    frame, summary = report.to_frame(), report.summary.set_index("group")
    assert summary["n_outliers"].sum() > 5
    for group, part in table.groupby("g"):
        post = hb.posterior_outlier_probability(part["x"], simulations=2000, **options)
        expected, row = post.decide().candidates, summary.loc[group]
        found = frame[frame["group"] == group].set_index("label").rename_axis(None)
        pd.testing.assert_frame_equal(found[expected.columns], expected, check_exact=True)
        pd.testing.assert_frame_equal(report.posterior(group=group).candidates, post.candidates)
        assert table.index[found["position"]].tolist() == expected.index.tolist()
        rest = part["x"].drop(post.decide().outliers)
        assert (row["n"], row["n_missing"], row["warned"]) == (post.n, post.n_missing, bool(post.warnings))
        assert row[["mean", "sd", "mean_without", "sd_without", "fit_p"]].tolist() == pytest.approx(
            [part["x"].mean(), part["x"].std(), rest.mean(), rest.std(), post.fit.pvalue]
        )


def test_mcmc_runs_on_each_data_set_once(monkeypatch):
    from hstar_bayes.results import mcmc
    from hstar_bayes.results.cautions import unplaced

    def resample(finding):
        calls.append(finding.sample.n)
        return replace(finding, sampled=Sampled(None, np.full(len(finding.where), 0.5), (caution,)))

    calls, caution = [], unplaced(labels=["a"], lacking="a chain")
    monkeypatch.setattr(mcmc, "resample", resample)
    report = hb.analyze(shuffled_groups(2), by="g", method="mcmc", **QUICK)
    assert report.posterior(group="g1").warnings[-1] == caution.words and report.summary["warned"].all()
    assert (report.to_frame()["probability_error"] >= 0.5).all() and sorted(calls) == [15, 16]


def test_comparison_equals_the_public_calls():
    table = shuffled_groups(8, sizes=(15,))
    report = hb.analyze(table, by="g")
    for index, group in enumerate(report.summary["group"]):
        x, entry = table.loc[table["g"] == group, "x"], report._analysis.entry(index)
        expected = {
            "nested": hb.posterior_outlier_probability(x).decide(),
            "joint": hb.posterior_outlier_probability(x, model="joint").decide(),
            "scan": hb.scan(x),
            "grubbs": hb.grubbs_test(x),
            "esd": hb.generalized_esd(x),
            "dixon": hb.dixon_test(x),
        }
        assert [method.name for method in entry.methods] == list(expected)
        for method in entry.methods:
            assert set(x.dropna().index[list(method.positions)]) == set(expected[method.name].outliers)
        assert len(entry.rates) == 4
        for rule, rate in entry.rates.items():
            decision = expected["nested"].posterior.decide(rule)
            assert (entry.finding.under(rule).count, rate) == (
                len(decision.outliers),
                decision.false_alarm_rate,
            )


def test_a_failing_comparison_leaves_the_verdict(monkeypatch):
    monkeypatch.setattr(comparison, "adjusted_trials", lambda *_: 1 / 0)
    report = hb.analyze(MASS)
    assert flagged(report) == [8]
    assert "not run: it failed (ZeroDivisionError" in repr(report)


def test_many_sizes_get_fewer_simulations_and_say_so():
    report = hb.analyze(shuffled_groups(4, sizes=(6, 7, 8, 9)), by="g", tau=4)
    assert "rates rest on 2,000 simulated samples" in " ".join(repr(report).split())


def test_data_sets_that_cannot_be_judged_are_listed():
    columns = {
        "good": MASS,
        "few": [1.0, 2.0, None],
        "flat": [4, 4, 4, 4, 5, 4],
        "infinite": [*MASS, np.inf],
        "negative": [*MASS, -1.0],
        "small": [1.0, 2.0, 3.0, 4.0],
        None: [1.0, 2.0, 3.0, 4.0, 9.0],
    }
    table = pd.DataFrame([(g, x) for g, values in columns.items() for x in values], columns=["g", "x"])
    with pytest.warns(hb.ReliabilityWarning, match="6 of 7 data sets could not be assessed"):
        report = hb.analyze(table, by="g", transform="log", max_outliers=2, **QUICK)
    summary = report.summary
    reasons = ["too few values: 2 (and 1", "no spread", "infinite value at label 39", "log", "max_outliers=2"]
    for status, reason in zip(summary["status"][1:], [*reasons, "'g' is missing in 5 rows"], strict=True):
        assert status.startswith("not assessed: ") and reason in status
    assert summary["status"][0] == "assessed" and flagged(report, "value") == [14.9]
    assert summary["n_outliers"].isna().tolist() == [False] + [True] * 6
    assert (summary["n"] + summary["n_missing"]).sum() == len(table)
    with pytest.raises(hb.DataError, match="no spread"):
        report.posterior(group="flat")


def test_nothing_assessed_keeps_the_columns():
    report = hb.analyze({"x": [3.0, 3.0, 2.9]}, fdr=0.05)
    assert report.to_frame().empty and "too few values" in repr(report)
    assert list(report.to_frame()) == list(hb.analyze(MASS, **QUICK).to_frame())


def test_a_bad_column_does_not_stop_the_others():
    table = pd.DataFrame({"x": MASS, "when": pd.date_range("2020", periods=15), "gap": [None, *MASS[1:]]})
    status = hb.analyze(table, columns=list(table), nan_policy="raise", **QUICK).summary["status"]
    assert status[0] == "assessed" and "dates" in status[1] and "missing value at label 0" in status[2]


def test_several_columns_and_group_columns():
    table = pd.DataFrame({"a": np.repeat([2, 1, 2], 15), "b": np.repeat(["u", "u", "v"], 15), "x": MASS * 3})
    table = table.assign(y=table["x"][::-1].to_numpy())
    report = hb.analyze(table.set_index("b"), by=["a", "b"], **QUICK)
    keys = [(column, group) for column in "xy" for group in [(2, "u"), (1, "u"), (2, "v")]]
    assert list(zip(report.summary["column"], report.summary["group"], strict=True)) == keys
    assert flagged(report, "position") == [8, 23, 38, 6, 21, 36]
    assert report.posterior("Y", (1, "u")).decide().positions == [21]
    with pytest.raises(ValueError, match="name a column"):
        report.posterior()
    with pytest.raises(hb.DataError, match="no group"):
        report.posterior("x", (3, "u"))


def test_kinds_of_table():
    polars = pytest.importorskip("polars")
    gappy = [None, *MASS[1:]]
    for table in (
        {"mass": gappy},
        [{"mass": value} for value in gappy],
        gappy,
        np.ma.masked_invalid(np.array(gappy, float)),
        pd.Series(gappy),
        pd.Series(gappy).to_xarray(),
        polars.Series("mass", gappy),
        polars.DataFrame({"mass": [None if x is None else round(10 * x) for x in gappy], "note": ["a"] * 15}),
    ):
        report = hb.analyze(table, **QUICK)
        assert flagged(report) == [8] and report.summary["n_missing"].tolist() == [1]


@pytest.mark.parametrize(
    "index",
    [pd.date_range("2020", periods=15), pd.MultiIndex.from_product([range(5), list("abc")]), [7] * 15],
    ids=["dates", "levels", "repeated"],
)
def test_labels_come_from_the_index(index):
    series = pd.Series(MASS, index=index)
    report = hb.analyze(series, **QUICK)
    assert flagged(report) == [series.index[8]] and flagged(report, "position") == [8]


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1e297, 0), (1, 2**60)])
def test_extreme_magnitudes(scale, offset):
    plain = np.rint(10 * np.array(MASS)).astype(np.int64)
    one, other = (hb.analyze({"x": x}, **QUICK) for x in (plain, plain * scale + offset))
    assert other.to_frame()["hstar"].tolist() == pytest.approx(one.to_frame()["hstar"].tolist())
    assert other.summary["sd_without"][0] / scale == pytest.approx(np.delete(plain, 8).std(ddof=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_outlier": 2}, "no option 'max_outlier'; did you mean 'max_outliers'"),
        ({"column": "x"}, "did you mean 'columns'"),
        ({"seed": 1}, "did you mean 'rng'"),
        ({"columns": "mas"}, "did you mean 'mass'"),
        ({"fdr": 5}, "fdr must be"),
        ({"fdr": 0.05, "rule": hb.Threshold()}, "not both"),
        ({"rule": 0.05}, "rule must be"),
        ({"compare": "no"}, "True or False"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_senseless_options(options, message):
    with pytest.raises(ValueError, match=message):
        hb.analyze({"mass": MASS}, **options)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("data.csv", "read_table"),
        (5, "expected a DataFrame"),
        ({"a": [1, 2], "b": [1]}, "do not make a table"),
    ],
)
def test_things_that_are_no_table(table, message):
    with pytest.raises(hb.DataError, match=message):
        hb.analyze(table)


def test_a_lone_data_set_raises_its_warnings():
    with pytest.warns(hb.ReliabilityWarning, match="-999 looks like a missing-value code"):
        assert hb.analyze([*MASS, -999], **QUICK).summary["warned"][0]


def test_settings_reproduce_the_report():
    table = shuffled_groups(6)
    report = hb.analyze(table, by="g", rule=hb.Threshold(0.9), rng=np.random.default_rng(3), **QUICK)
    again = hb.analyze(table, **report.settings)
    pd.testing.assert_frame_equal(again.to_frame(), report.to_frame(), check_exact=True)
    rates = [report.posterior(group=g).decide(report.rule).false_alarm_rate for g in report.summary["group"]]
    assert report.expected_false_alarms == pytest.approx(sum(rates))


def test_the_executor_and_the_batches_change_nothing(monkeypatch):
    table = shuffled_groups(12, sizes=(15,))
    expected = hb.analyze(table, by="g", **QUICK)
    monkeypatch.setattr("hstar_bayes.models.ranked.BATCH_VALUES", 40)
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        for executor in (threads, pool):
            report = hb.analyze(table, by="g", executor=executor, **QUICK)
            pd.testing.assert_frame_equal(report.to_frame(), expected.to_frame(), check_exact=True)
            pd.testing.assert_frame_equal(report.summary, expected.summary)


def normal_groups(count, planted, shift, seed, n=10):
    x = np.random.default_rng(seed).normal(size=(count, n))
    x[:planted, 0] += shift
    return pd.DataFrame({"g": np.repeat(np.arange(count), n), "x": x.ravel()})


def test_chance_flags_as_many_as_stated():
    report = hb.analyze(normal_groups(4000, 0, 0, seed=1), by="g", compare=False)
    assert report.expected_false_alarms == pytest.approx(200)
    assert 160 <= (report.summary["n_outliers"] > 0).sum() <= 240


def test_fdr_flags_the_discoveries_of_benjamini_and_hochberg():
    summary = hb.analyze(normal_groups(2000, 500, 9, seed=2), by="g", fdr=0.1, compare=False).summary
    q, found = stats.false_discovery_control(summary["p_value"]), summary["n_outliers"].to_numpy(int) > 0
    np.testing.assert_allclose(summary["q_value"], q)
    assert (found == (q <= 0.1)).all()
    assert found[:500].mean() > 0.9 and 0.04 < found[500:].sum() / found.sum() < 0.1


def test_fdr_simulates_more_to_find_one_among_many():
    # On 1,000 simulations no p-value could fall below 0.05 / 200.
    options = {"fdr": 0.05, "compare": False, "simulations": 1000, "max_outliers": 1}
    report = hb.analyze(normal_groups(200, 1, 50, seed=3), by="g", **options)
    assert flagged(report, "position") == [0]
    assert report.posterior(group=0).settings["simulations"] == 40_000


def test_fdr_finds_one_among_many_with_the_default_search():
    report = hb.analyze(normal_groups(200, 1, 50, seed=3), by="g", fdr=0.05, **QUICK)
    assert flagged(report, "position") == [0]


def test_fdr_says_when_simulations_cannot_be_enough(monkeypatch):
    monkeypatch.setattr("hstar_bayes.models.nested.fit.MAX_SIMULATIONS", 2000)
    with pytest.warns(hb.ReliabilityWarning, match="too few simulations"):
        report = hb.analyze(normal_groups(200, 1, 50, seed=3), by="g", fdr=0.05, max_outliers=1, **QUICK)
    assert "nothing can be flagged unless at least 2 data sets are" in " ".join(repr(report).split())


@pytest.mark.parametrize("options", [{"side": "max"}, {"transform": "log"}])
def test_a_missing_value_code_is_noted_though_not_flagged(options):
    (note,) = hb.analyze([*MASS, -999], **options, **QUICK).notes
    assert "not flagged: -999 looks like a missing-value code" in note


def test_no_note_on_a_code_that_is_flagged_or_is_an_ordinary_value():
    assert hb.analyze([*MASS, -999], **QUICK).notes == ()
    assert hb.analyze([round(x * 10) + 3 for x in MASS], **QUICK).notes == ()


def test_groups_that_differ_only_in_spelling_are_noted():
    table = {"g": ["Control"] * 15 + ["control "] * 15, "x": MASS * 2}
    assert "'Control' and 'control '" in hb.analyze(table, by="g", **QUICK).notes[0]


def test_whole_numbers_name_rows_and_groups_without_a_decimal():
    table = pd.DataFrame({"g": 2.0, "tag": np.arange(15.0) * 3, "x": MASS})
    report = hb.analyze(table, by="g", id="tag", **QUICK)
    assert "14.9 (tag 24)" in repr(report)
    assert "for g = 2 (n" in " ".join(repr(report).split())
    table.loc[8, "tag"] = np.nan
    assert "empty in 1 flagged row: position 8," in hb.analyze(table, by="g", id="tag", **QUICK).notes[0]


def test_a_groupby_is_pointed_to_by():
    with pytest.raises(hb.DataError, match="by="):
        hb.analyze(pd.DataFrame({"g": 1, "x": MASS}).groupby("g")["x"])
