"""Values outside the possible range are flagged as such, and no model sees them."""

import json

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

X = pd.Series(
    [3.1, 55, 2.8, np.nan, 3.4, 2.6, -1, 3.0, 3.3, 2.9, 3.2, 2.7], index=list("abcdefghijkl"), name="x"
)


@pytest.mark.parametrize(
    "options", [{}, {"model": "joint", "simulations": 1000}, {"family": "unknown"}, {"transform": "log"}]
)
def test_under_any_model(options):
    decision = hb.posterior_outlier_probability(X, bounds=(1, 6), **options).decide()
    assert (decision.outliers, decision.positions) == (["b", "g"], [1, 6])
    assert decision.mask.index.equals(X.index) and X[decision.mask].tolist() == [55, -1]
    assert decision.verdict.startswith(
        "2 impossible values (below 1 or above 6): 55 (label b) and -1 (label g)."
    )
    rest = hb.posterior_outlier_probability(X.drop(["b", "g"]), **options)
    pd.testing.assert_frame_equal(decision.posterior.candidates, rest.candidates)
    assert decision.candidates[["side", "basis"]].to_numpy()[:2].tolist() == [
        ["max", "impossible"],
        ["min", "impossible"],
    ]


def test_an_open_end_leaves_that_side_to_the_model():
    decision = hb.posterior_outlier_probability(X, bounds=(0, None)).decide()
    assert decision.outliers == ["g", "b"] and "Of the rest: 1 outlier" in decision.verdict


def test_a_report_keeps_them_where_the_rest_cannot_be_judged(tmp_path):
    table = pd.DataFrame({"x": X.to_numpy(), "flat": [4.0] * 11 + [44]})
    report = hb.analyze(table, bounds=(1, 6), compare=False)
    assert report.summary.n_outliers.tolist() == [2, 1] and report.summary.status[1].startswith(
        "not assessed"
    )
    assert report.to_frame().query("flagged").value.tolist() == [55, -1, 44]
    assert report.cleaned().isna().sum().tolist() == [3, 1]
    for suffix in ("json", "html", "md"):
        report.save(tmp_path / f"report.{suffix}")
        assert "44" in (tmp_path / f"report.{suffix}").read_text("utf-8")
    assert (
        json.loads((tmp_path / "report.json").read_text())["data_sets"][1]["impossible"][0]["position"] == 11
    )
    with pytest.raises(hb.DataError, match="Outside the bounds, and left out: 44"):
        hb.posterior_outlier_probability(table.flat, bounds=(1, 6))


@pytest.mark.parametrize("bounds", [5, (1, 2, 3), (6, 1), ("a", 2), "16", (np.nan, 2)])
def test_senseless_bounds(bounds):
    with pytest.raises(ValueError, match="bounds"):
        hb.posterior_outlier_probability(X, bounds=bounds)
