"""Replicates as users meet them: the verdict, the rules, the words, the draws and the reports."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb


def long_table(groups=12, **bad):
    """The named groups, then clean triplicates with a standard deviation of 1."""
    rng = np.random.default_rng(0)
    clean = rng.standard_normal((groups, 3)) + rng.uniform(20, 70, (groups, 1))
    rows = bad | {f"s{at}": row.round(2) for at, row in enumerate(clean)}
    return pd.DataFrame([(name, y) for name, row in rows.items() for y in row], columns=["sample", "y"])


def posterior(table, **options):
    return hb.posterior_outlier_probability(table["y"], replicates=table["sample"], **options)


def words(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def table():
    return long_table(well=[30, 31, 95], pair=[40, 140])


@pytest.fixture(scope="module")
def post(table):
    return posterior(table)


@pytest.mark.parametrize(
    "rule", [None, hb.FalseAlarmRate(0.01), hb.Threshold(0.9), hb.Costs(), hb.MostProbable()], ids=str
)
def test_every_rule_flags_the_bad_well_and_the_whole_pair(post, rule):
    assert sorted(post.decide(rule).outliers) == [2, 3, 4]


def test_a_pair_shares_its_probability_and_the_result_says_so(post):
    assert post.candidates.loc[[3, 4], "calibrated_probability"].tolist() == pytest.approx(
        [0.5, 0.5], abs=0.01
    )
    assert "In group pair" in words(post) and "cannot tell which is wrong" in words(post)
    assert post.count.idxmax() == 2
    assert [post.count.sum(), post.prior_count.sum()] == pytest.approx([1, 1])
    assert post.probabilities[[0, 1]].max() < 0.01 < 0.99 < post.probabilities[2]


def test_means_with_and_without_the_flagged_value(post):
    assert "well 95 3 52 30.5" in words(post)
    assert "2 90 40 or 140" in words(post)


def test_under_logs_the_shift_is_a_factor_and_the_mean_is_geometric():
    table = long_table(well=[30, 30.2, 30.1])
    table["y"] = np.exp(table["y"] / 20)
    table.loc[2, "y"] *= 10
    post = posterior(table, transform="log")
    assert post.decide().outliers == [2]
    assert post.shifts().loc[2, "factor"] == pytest.approx(10, rel=0.01)
    assert "geometric mean without" in words(post) and f"{np.exp(30.1 / 20):.3g}" in words(post)


def test_growth_with_the_level_is_reported():
    x = np.geomspace(1, 100, 24)[:, None] * (1 + 0.05 * np.random.default_rng(1).standard_normal((24, 3)))
    for sign, word in ((1, "grows with"), (-1, "falls as")):
        post = hb.posterior_outlier_probability(sign * x.ravel(), replicates=np.arange(72) // 3)
        assert post.decide().outliers == [] and f"It {word} the mean" in words(post)


def test_the_rate_of_a_fixed_threshold_is_simulated(monkeypatch):
    monkeypatch.setattr("hstar_bayes.models.replicates.false_alarms._MOST_TABLES", 100)
    post = posterior(long_table(5), rng=1)
    rates = [post.decide(hb.Threshold(p)).false_alarm_rate for p in (1e-6, 0.2, 0.99)]
    assert rates[0] == 1 and 0.03 < rates[1] < 0.4 and rates[2] < 0.02


@pytest.mark.parametrize(
    ("bad", "options", "message"),
    [
        ({"lone": [500]}, {}, "there is no replicate: 1 value, in group lone"),
        ({"a": [99] * 3, "b": [99] * 3}, {}, "identical values in groups a and b"),
        ({"wild": [1, 20, 45, 70, 100, 130]}, {}, "group wild vary far more"),
        (
            {"a": [30, 31, 95], "b": [30, 31, 500]},
            {"max_outliers": 1},
            "More values stand out than may be flagged. Raise max_outliers",
        ),
    ],
)
def test_warnings(bad, options, message):
    with pytest.warns(hb.ReliabilityWarning, match=message):
        posterior(long_table(**bad), **options)


def test_skewed_replicates_are_sent_to_the_log_scale():
    x = np.exp(
        0.7 * np.random.default_rng(2).standard_normal((30, 6)) + np.linspace(0, 4, 30)[:, None]
    ).ravel()
    with pytest.warns(hb.ReliabilityWarning, match="Try transform='log'"):
        hb.posterior_outlier_probability(x, replicates=np.arange(180) // 6)
    assert not hb.posterior_outlier_probability(x, replicates=np.arange(180) // 6, transform="log").warnings


@pytest.mark.parametrize(
    "option", [{"family": "t"}, {"method": "mcmc"}, {"model": "joint"}, {"formula": "paper"}]
)
def test_options_without_a_meaning_are_refused(table, option):
    with pytest.raises(ValueError, match="replicates"):
        posterior(table, **option)


def test_settings_and_pickles_reproduce_the_result(table, post):
    again = hb.posterior_outlier_probability(table["y"], **post.settings)
    assert again.candidates.equals(post.candidates)
    assert str(pickle.loads(pickle.dumps(post))) == str(post)


def test_priors_move_the_probability_of_a_borderline_value():
    varied = posterior(long_table(well=[30, 31, 36])).sensitivity(taus=[3, 20], pi_priors=[(1, 999), (1, 9)])
    near, far, rare, common = varied.loc[2, "probability"]
    assert near > far and rare < common


def test_idata(table, post):
    drawn = post.idata.posterior
    assert drawn["L"].mean(("chain", "draw")).values == pytest.approx(
        post.candidates["probability"], abs=0.03
    )
    assert float(drawn["shift"].sel(candidate=2).median()) == pytest.approx(64.5, abs=0.2)
    assert 0.6 < float(drawn["sigma"].median()) < 1.3
    assert (post.idata.prior["count"].values == 0).mean() == pytest.approx(post.prior_count[0], abs=0.03)
    new = post.idata.posterior_predictive["value"].median(("chain", "draw")).values
    assert new[5:] == pytest.approx(table.groupby("sample")["y"].transform("mean")[5:], abs=0.15)
    assert post.diagnostics()["r_hat"].max() < 1.01


def test_plots_mark_the_flagged_values(post):
    for kind in ("replicates", "overview"):
        marked = [line for ax in post.plot(kind).axes for line in ax.lines if line.get_label() == "flagged"]
        assert marked and all(len(line.get_xdata()) == 3 for line in marked)


def test_wide_and_long_tables_agree():
    long = long_table(well=[30, 31, 95])
    wide = pd.DataFrame(long["y"].to_numpy().reshape(-1, 3), columns=["a", "b", "c"])
    frames = (
        hb.analyze(long, replicates="sample", compare=False).to_frame(),
        hb.analyze(wide, across=["a", "b", "c"], compare=False).to_frame(),
    )
    assert frames[0].loc[frames[0]["flagged"], "value"].tolist() == [95]
    assert frames[0]["adjusted_p"].tolist() == frames[1]["adjusted_p"].tolist()


def test_by_judges_each_plate_alone_and_every_format_has_the_means(table, tmp_path):
    plates = {"one": table, "two": long_table(), "tiny": long_table(0, a=[1, 2], b=[3, 5])}
    both = pd.concat(plates, names=["plate"]).reset_index(level=0).reset_index(drop=True)
    report = hb.analyze(both, columns="y", by="plate", replicates="sample", compare=False)
    assert report.summary["n_outliers"].tolist()[:2] == [3, 0]
    assert "too few replicates" in words(report)
    for ending in ("txt", "md", "html"):
        report.save(tmp_path / f"report.{ending}")
        text = (tmp_path / f"report.{ending}").read_text()
        assert "40 or 140" in text and "could not be drawn" not in text
    report.save(tmp_path / "report.json")
    assert "cannot tell which is wrong" in json.dumps(json.loads((tmp_path / "report.json").read_text()))


def test_groups_too_small_for_by_get_the_name_of_the_option():
    notes = hb.analyze(long_table(), columns="y", by="sample", compare=False).notes
    assert any("replicates='sample'" in note for note in notes)


@pytest.mark.parametrize(
    ("names", "alike", "noted"),
    [
        (["ct1", "ct2", "ct3"], True, True),
        (["Rep A", "Rep B", "Rep C"], False, True),
        (["item1", "item2", "item3"], False, False),
        (["height", "span", "reach"], True, False),
    ],
)
def test_columns_that_look_like_replicates_get_the_name_of_the_option(names, alike, noted):
    rng = np.random.default_rng(3)
    wide = pd.DataFrame(rng.standard_normal((12, 3)) + alike * np.linspace(0, 60, 12)[:, None], columns=names)
    assert any("across=" in note for note in hb.analyze(wide, compare=False).notes) == noted


def laboratories(levels, scatter=0.01):
    noise = 1 + scatter * np.random.default_rng(1).standard_normal((len(levels), 3))
    names = np.repeat([f"L{at:02}" for at in range(len(levels))], 3)
    return pd.DataFrame({"sample": names, "y": (np.array(levels)[:, None] * noise).ravel()})


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_group_that_reads_half_is_named_but_not_flagged(transform):
    table = laboratories([10.2, 10.1, 10.4, 9.5, 5.3, 9.7, 9.4, 10.0, 10.6, 9.9, 9.8, 10.3])
    with pytest.warns(hb.ReliabilityWarning, match=r"group L04 \(median 5\.[23]\d*\) stands apart"):
        post = posterior(table, transform=transform)
    assert not post.decide().outliers and "Groups are not compared" in words(post.decide())
    assert not posterior(table, transform=transform, side="max").warnings


@pytest.mark.parametrize(
    "levels", [2.0 ** np.arange(12), 10.0 ** np.arange(7), 3.0 ** np.arange(8), [1, 2, 90]]
)
def test_the_top_of_a_dilution_series_does_not_stand_apart(levels):
    assert "stand" not in " ".join(posterior(laboratories(levels)).warnings)


def test_its_likelihood_is_exact(table):
    assert posterior(table).likelihood == "exact"


def test_duplicates_stand_apart_by_their_true_medians():
    rng, names = np.random.default_rng(3), np.repeat(np.arange(12), 2)
    clean = [pd.DataFrame({"sample": names, "y": rng.normal(7.4, 0.05, 24).round(2)}) for _ in range(20)]
    assert sum("apart" in " ".join(posterior(table).warnings) for table in clean) <= 1
    table = pd.DataFrame({"sample": names, "y": rng.normal(10, 0.3, 24)})
    table.loc[:1, "y"], table.loc[2, "y"] = [4.0, 4.6], 90  # the second pair is flagged, and has no level
    with pytest.warns(hb.ReliabilityWarning, match=r"group 0 \(median 4.3\) stands apart"):
        posterior(table)
