import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

CONC = [0, 1, 2, 5, 10, 20, 50, 100]
ABSORBANCE = [0.002, 0.009, 0.021, 0.048, 0.102, 0.199, 0.501, 0.8]
NOISE = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(120) + 0.5) / 120))
X = np.linspace(1, 10, 120)


def judge(y, given=X, **options):
    return hb.posterior_outlier_probability(y, given=given, **options)


def spiked(y, **at):
    return y + sum(size * (np.arange(len(y)) == int(row[1:])) for row, size in at.items())


def text(post):
    return " ".join(repr(post).split())


@pytest.fixture(scope="module")
def line():
    return judge(spiked(1000 + 5 * X + NOISE, r30=9))


def test_the_top_standard_is_flagged_and_not_its_neighbour():
    post = judge(ABSORBANCE, CONC)
    assert post.decide().outliers == [7]
    assert post.warnings == ()
    assert "the other rows predict 1.001 where the data have 0.8" in text(post)
    assert f"{np.polyfit(CONC, ABSORBANCE, 1)[0]:.4g} (0.00039) 0.010008" in text(post)


@pytest.mark.parametrize("rule", [None, hb.Threshold(0.9), hb.Costs(), hb.MostProbable()])
def test_every_rule(line, rule):
    decision = line.decide(rule)
    assert decision.outliers == [30]
    assert 0 < decision.false_alarm_rate < 0.1


def test_draws_follow_the_fit_without_the_outlier(line):
    kept = np.arange(120) != 30
    fit = stats.linregress(X[kept], (1000 + 5 * X + NOISE)[kept])
    beta = line.idata.posterior["beta"]
    assert beta["term"].to_numpy().tolist() == ["Intercept", "x"]
    assert beta.mean(["chain", "draw"]).to_numpy() == pytest.approx([fit.intercept, fit.slope], abs=0.03)
    assert beta.std(["chain", "draw"]).to_numpy() == pytest.approx(
        [fit.intercept_stderr, fit.stderr], rel=0.06
    )
    assert line.idata.posterior_predictive["value"].mean() == pytest.approx(1027.5, abs=0.05)
    assert line.diagnostics().loc["sigma", "mean"] == pytest.approx(1, abs=0.05)


def test_shifts_and_sensitivity(line):
    row = line.shifts().loc[30]
    assert row["shift_low"] < 9 + NOISE[30] < row["shift_high"]
    assert (line.sensitivity().loc[30, "probability"] > 0.99).all()
    assert line.count.sum() == pytest.approx(1) == line.prior_count.sum()


@pytest.mark.parametrize("kind", ["overview", "qq"])
def test_plots(line, kind):
    assert line.plot(kind).axes[-1].get_ylabel() == {"overview": "value", "qq": "residual (SD)"}[kind]


def test_results_pickle_and_reproduce(line):
    again = hb.posterior_outlier_probability(spiked(1000 + 5 * X + NOISE, r30=9), **line.settings)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(again)).candidates, line.candidates)


def test_a_pair_shares_its_verdict_and_hides_no_one_behind_it():
    cells = np.array([*"aa", *"bcd" * 39, "e"])
    post = judge(spiked(NOISE, r0=50, r9=9), cells)
    assert sorted(post.decide().outliers) == sorted(post.decide(hb.MostProbable()).outliers) == [0, 1, 9]
    assert post.decide(hb.Threshold(0.9)).outliers == [9]
    assert post.candidates.loc[[0, 1], "calibrated_probability"].tolist() == pytest.approx(
        [0.5, 0.5], abs=0.01
    )
    assert "cannot tell which is wrong" in text(post)
    assert "1 value cannot be judged" in post.warnings[0]
    assert float(post.idata.posterior["beta"].sum("term").std()) > 0


def test_a_singular_design_names_the_term_it_leaves_out(line):
    post = judge(spiked(1000 + 5 * X + NOISE, r30=9), {"cm": X, "inch": X / 2.54})
    assert "the other terms determine them in these rows: inch" in text(post)
    assert post.candidates["hstar"].tolist() == pytest.approx(line.candidates["hstar"].tolist())


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (X**2 + NOISE, "bend away"),
        (X * (10 + NOISE), "The spread grows with the expected value"),
        (np.exp(X / 3 + NOISE / 3), "use transform='log'"),
        (X + np.exp(NOISE / 2), "Among them, the tail model flags nothing"),
        (np.round(X + NOISE / 20), "within their rounding"),
    ],
)
def test_broken_assumptions_are_named(y, words):
    assert words in text(judge(y))


def test_the_cap_is_named():
    assert (
        "limit of 1 outlier is reached" in judge(spiked(X + NOISE, r1=500, r2=9), max_outliers=1).warnings[0]
    )


def test_logs():
    post = judge(np.exp(spiked(X + NOISE / 20, r5=np.log(2))), transform="log")
    assert post.decide().outliers == [5]
    assert post.shifts().loc[5, "factor"] == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    "options", [{"family": "gamma"}, {"method": "mcmc"}, {"model": "joint"}, {"simulations": 5000}]
)
def test_options_that_cannot_be_honoured_are_refused(options):
    with pytest.raises(ValueError, match="given="):
        judge(X + NOISE, **options)


def test_a_table_with_groups_and_gaps(tmp_path):
    table = pd.DataFrame({"dose": X, "site": ["a", "b"] * 60, "sex": ["f", "f", "m"] * 40})
    table["y"] = spiked(np.where(table.site == "a", 4, -4) * X + NOISE, r7=10)
    table.loc[3, "dose"], table.loc[4, "sex"] = np.nan, "NA"
    report = hb.analyze(table, by="site", given="dose + sex", compare=False)
    assert report.to_frame().query("flagged")["value"].tolist() == [table.y[7]]
    assert report.summary["n_missing"].tolist() == [1, 1]
    for kind in ("html", "md", "json", "csv"):
        report.save(tmp_path / f"report.{kind}")
    assert "without the flagged" in (tmp_path / "report.html").read_text()
    assert "without a covariate" in json.dumps(json.loads((tmp_path / "report.json").read_text()))


def test_a_spike_in_a_drifting_series():
    days = pd.date_range("2024-01-01", periods=120).strftime("%Y-%m-%d")
    table = pd.DataFrame({"date": days, "weight": spiked(90 - X + NOISE / 4, r90=4)})
    shuffled = table.sample(frac=1, random_state=1)
    for rows, along in ((table[["weight"]], "along the rows"), (shuffled, "with the date")):
        post = hb.analyze(rows, compare=False).posterior()
        assert post.decide().outliers == []
        assert any(f"drift {along}" in warning and "given=" in warning for warning in post.warnings)
    assert not any("drift" in w for w in hb.posterior_outlier_probability(np.sort(table.weight)).warnings)
    report = hb.analyze(shuffled, given="date")
    assert report.to_frame().query("flagged")["value"].tolist() == [table.weight[90]]
    assert report.posterior().warnings == ()


def test_a_gross_error_on_the_other_side_stays_out_of_the_fit():
    post = judge(spiked(X + NOISE, r3=-1e6, r9=9), side="max")
    assert (post.decide().outliers, post.warnings) == ([9], ())
    assert "not judged, and left out of the fit" in text(post)


def test_a_covariate_may_be_named_intercept():
    y = 2**60 + np.round(1000 * (5 * X + NOISE)).astype(np.int64)  # so large that an offset is taken from it
    post = judge(y, {"Intercept": X})
    assert post.idata.posterior["beta"]["term"].to_numpy().tolist() == ["Intercept", "`Intercept`"]
    assert f"`Intercept` {np.polyfit(X, y - 2**60, 1)[0]:.5g} (" in text(post)


@pytest.mark.parametrize(
    ("cells", "label"),
    [
        ([f"{day}/01/2024" for day in range(8, 20)], "x (days from 2024-01-08)"),
        ([f"{hour}:00" for hour in range(8, 20)], "x (hours)"),
        ([f"{dose} mg" for dose in range(8, 20)], "x (mg)"),
    ],
)
def test_the_fit_plot_names_the_unit(cells, label):
    assert judge((X + NOISE)[:12], cells).plot("fit").axes[0].get_xlabel() == label
