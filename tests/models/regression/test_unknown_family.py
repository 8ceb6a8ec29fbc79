"""given= with family="unknown"."""

import json

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

X = np.linspace(0, 4, 80)
COUNTS = np.random.default_rng(0).poisson(np.exp(0.5 + X))
SLIPPED = COUNTS * np.where(np.arange(80) == 40, 10, 1)


def judge(y, **options):
    return hb.posterior_outlier_probability(y, given=X, family="unknown", **options)


@pytest.fixture(scope="module")
def slipped():
    return judge(SLIPPED)


def test_clean_counts_and_skewed_errors_get_no_flag():
    assert judge(COUNTS).decide().outliers == []
    skewed = 5 * X + np.random.default_rng(1).exponential(size=80)
    assert hb.posterior_outlier_probability(skewed, given=X).decide().outliers != []
    assert judge(skewed).decide().outliers == []


@pytest.mark.parametrize("rule", [None, hb.Threshold(0.8), hb.Costs(false_alarm=4), hb.MostProbable()])
def test_every_rule(slipped, rule):
    decision = slipped.decide(rule)
    assert decision.outliers == [40]
    assert 0 < decision.false_alarm_rate < 0.5


def test_shifts_and_draws_are_in_the_values_units(slipped):
    shift, drawn = SLIPPED[40] - np.exp(0.5 + X[40]), slipped.idata.posterior.sel(candidate=40)
    assert slipped.shifts().loc[40, "shift"] == pytest.approx(shift, rel=0.05)
    assert float(drawn["shift"].median()) == pytest.approx(shift, rel=0.05)
    assert float(drawn["L"].mean()) == pytest.approx(slipped.candidates.loc[40, "probability"], abs=0.02)
    assert len(slipped.sensitivity()) > 5


@pytest.mark.parametrize("kind", ["overview", "fit", "residuals", "tail"])
def test_plots(slipped, kind):
    assert slipped.plot(kind).axes[0].has_data()


def test_one_side_and_a_row_that_cannot_be_judged():
    assert judge(SLIPPED, side="min").decide().outliers == []
    given = {"x": X, "site": ["lone", *"a" * 79]}
    post = hb.posterior_outlier_probability(SLIPPED, given=given, family="unknown")
    assert post.decide().outliers == [40]
    assert "1 value cannot be judged" in post.warnings[0]


@pytest.mark.parametrize("options", [{"given": "smooth(x)"}, {"given": "x", "curve": "logistic4"}])
def test_other_trends_in_groups_and_their_reports(options, tmp_path):
    table = pd.DataFrame({"x": np.tile(X, 2), "y": [*COUNTS, *SLIPPED], "g": np.repeat(["a", "b"], 80)})
    report = hb.analyze(table, columns="y", by="g", family="unknown", **options)
    assert report.summary["n_outliers"].tolist() == [0, 1]
    for kind in ("html", "json"):
        report.save(tmp_path / f"report.{kind}")
    saved = json.loads((tmp_path / "report.json").read_text())
    assert saved["settings"]["family"] == "unknown"
    assert "Pareto" in saved["data_sets"][1]["methods_sentence"]
    assert "normal errors" not in saved["data_sets"][1]["methods_sentence"]


def test_the_priors_of_the_normal_model_are_refused():
    with pytest.raises(ValueError, match="tau has no meaning"):
        judge(COUNTS, tau=3)
