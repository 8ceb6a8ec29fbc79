"""A model that the package has never heard of gets a verdict, a report and a plot."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.analysis.discoveries import q_values
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.models.charts import Chart, Series
from hstar_bayes.models.interface import Account, Fit, Model
from hstar_bayes.models.parts import Charted

X = pd.Series([0.3, -1.1, 6.0, 0.8, np.nan, -0.2, 1.4], index=list("abcdefg"), name="z")


class KnownScale(Model):
    """The values are standard scores, and at most one comes from N(0, tau^2)."""

    name = "known scale"

    def fit(self, data):
        z = data.values
        at = np.abs(z).argmax()
        log_odds = (
            stats.norm.logpdf(z[at], scale=self.settings.tau) - stats.norm.logpdf(z[at]) - np.log(len(z))
        )
        p, no = 1 - (1 - 2 * stats.norm.sf(abs(z[at]))) ** len(z), np.array([[False]])
        found = Candidates(
            k=np.array([1]),
            position=np.array([[at]]),
            is_high=np.array([[z[at] > 0]]),
            log_odds=np.array([[log_odds]]),
            adjusted_p=np.array([[p]]),
            equal=no,
            blocked=no,
            count=stats.logistic.cdf([[-log_odds, log_odds]]),
        )
        return ScoreFit(self, data, found)

    def account(self, rule):
        return Account("normal data", "standard scores", "a logistic curve")


class ScoreFit(Fit, Charted):
    def charts(self):
        z = np.sort(self.data.values)
        return {
            "scores": lambda: Chart("In order.", "rank", "{values}", [Series("points", z.argsort(), z, "z")])
        }


def test_a_verdict():
    post = hb.posterior_outlier_probability(X, model=KnownScale)
    assert post.decide().outliers == post.decide(hb.Threshold(0.9)).outliers == ["c"]
    assert str(post).startswith("1 outlier among 6 values (1 missing): 6 (label c).")
    assert "nan" not in str(post) + str(post.decide(hb.Threshold(0.9)))
    with pytest.raises(ValueError, match="the known scale model has no shifts"):
        post.shifts()


def test_a_plot():
    post = hb.posterior_outlier_probability(X, model=KnownScale)
    assert post.plot("scores").axes[0].get_ylabel() == "z"
    assert [ax.get_xlabel() for ax in post.plot().axes] == [
        "position in the data",
        "number of outliers",
        "rank",
    ]


@pytest.mark.parametrize("options", [{}, {"fdr": 0.05}, {"rule": hb.MostProbable()}])
def test_a_report_in_every_format(tmp_path, options):
    report = hb.analyze(pd.DataFrame({"z": X, "calm": X / 4}), model=KnownScale, **options)
    assert report.summary["n_outliers"].tolist() == [1, 0]
    for suffix in ("html", "md", "txt", "csv", "json"):
        report.save(tmp_path / f"report.{suffix}")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        "decided by" in page
        and "a logistic curve" in page
        and "In order." in page
        and "could not be drawn" not in page
    )
    assert json.loads((tmp_path / "report.json").read_text())["data_sets"][0]["outliers"] == ["c"]


def test_what_is_written_out_to_spare_loading_scipy_stats_agrees_with_it():
    from hstar_bayes.models.joint.prior import prior_count

    rng = np.random.default_rng(0)
    p, x, mass = rng.random(50) ** 3, rng.normal(size=6000), stats.betabinom(40, 0.5, 2).pmf(range(7))
    np.testing.assert_allclose(q_values(p), stats.false_discovery_control(p))
    np.testing.assert_allclose(prior_count(40, 6, (0.5, 2)), mass / mass.sum())
    assert hb.check_fit(x).pvalue == pytest.approx(stats.jarque_bera(x).pvalue)
