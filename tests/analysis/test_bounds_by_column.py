"""Bounds for each column, and bounds that are more likely a slip than a finding."""

import json

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb
from hstar_bayes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

RANGES = {"ph": (6, 9), "sodium": (80, 200)}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"ph": rng.normal(7.4, 0.05, 20).round(2), "sodium": rng.normal(140, 3, 20).round(1)}
    )
    table.loc[4, "ph"], table.loc[9, "sodium"] = 74.1, 14.0  # each lies within reach of the other's column
    return table


@pytest.fixture
def run(table, tmp_path, capsys):
    table.to_csv(source := tmp_path / "blood.csv", index=False)

    def run(options):
        cleaned = tmp_path / "cleaned.csv"
        status = main(["analyze", str(source), "--no-compare", "--cleaned", str(cleaned), *options.split()])
        text = " ".join(" ".join(capsys.readouterr()).split())
        return status, text, pd.read_csv(cleaned) if cleaned.exists() else None

    return run


def emptied(cleaned):
    return {name: np.flatnonzero(column.isna()).tolist() for name, column in cleaned.items()}


def test_each_column_has_its_own(table, tmp_path):
    report = hb.analyze(table, bounds={"PH": (6, 9), "sodium": (80, None)}, compare=False)
    found = report.to_frame().query("flagged")[["column", "value", "side", "basis"]]
    assert found.to_numpy().tolist() == [
        ["ph", 74.1, "max", "impossible"],
        ["sodium", 14, "min", "impossible"],
    ]
    assert report.posterior("ph").decide().verdict.startswith("1 impossible value (below 6 or above 9): 74.1")
    assert report.posterior("sodium").settings["bounds"] == (80, None)
    pd.testing.assert_frame_equal(hb.analyze(table, **report.settings).to_frame(), report.to_frame())
    report.save(tmp_path / "report.json")
    saved = json.loads((tmp_path / "report.json").read_text())["settings"]
    assert saved["bounds"] == {"ph": [6, 9], "sodium": [80, None]}


def test_a_column_that_is_not_named_has_none(table):
    frame = hb.analyze(table, bounds={"ph": (6, 9)}, compare=False).to_frame().query("flagged")
    assert frame["basis"].eq("impossible").tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": {"pj": (6, 9)}}, "no column 'pj'"),
        ({"bounds": RANGES, "columns": "ph"}, "'sodium', which is not being analysed"),
        ({"bounds": {"ph": (9, 6)}}, "bounds for 'ph' must be the lowest and then the highest"),
        ({"bounds": {"ph": (6, 9), "PH": (5, 9)}}, "two different bounds"),
        ({"bounds": RANGES, "across": ["ph", "sodium"]}, "one pair of bounds"),
    ],
)
def test_senseless_bounds(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        hb.analyze(table, **options)


def test_one_column_takes_one_pair(table):
    with pytest.raises(ValueError, match=r"only analyze\(\) takes bounds by column"):
        hb.posterior_outlier_probability(table["ph"], bounds=RANGES)


@pytest.mark.parametrize(
    "options",
    [
        "--bounds-for ph 6 9 --bounds-for sodium 80 200",
        "--bounds-for ph -6 9 --bounds 80 none",
        "--bounds 80 200 --bounds-for ph 6 9 --bounds 80.0 2e2",
    ],
)
def test_on_the_command_line(run, options):
    status, text, cleaned = run(options)
    assert (status, emptied(cleaned)) == (0, {"ph": [4], "sodium": [9]})
    assert "2 are impossible" in text and "chance could well give" not in text


def test_a_second_pair_for_every_column_is_refused(run):
    status, text, cleaned = run("--column ph --bounds 6 9 --column sodium --bounds 80 200")
    assert status == 2 and "--bounds-for" in text and cleaned is None


def test_bounds_that_rule_out_most_of_a_column_empty_nothing_there(run):
    status, text, cleaned = run("--bounds 80 200")
    assert (status, emptied(cleaned)) == (0, {"ph": [], "sodium": [9]})
    assert "rule out 20 of the column's 20 values" in text and "more likely a slip than a finding" in text


@pytest.mark.parametrize(("outside", "flagged"), [(10, 10), (11, 0)])
def test_most_means_more_than_half_of_the_whole_column(outside, flagged):
    # The first group is outside as a whole, which the second shows to be a finding.
    table = pd.DataFrame({"x": np.arange(20.0), "site": np.repeat(["a", "b"], 10)})
    report = hb.analyze(table, by="site", bounds=(outside - 0.5, None), compare=False)
    assert report.cleaned()["x"].isna().sum() == report.annotate()["x_outlier"].sum() == flagged


def test_one_column_alone_is_warned_of():
    with pytest.warns(hb.ReliabilityWarning, match="rule out 12 of the column's 20 values as below 11.5"):
        post = hb.posterior_outlier_probability(np.arange(20.0), bounds=(11.5, None))
    assert "more likely a slip" in post.warnings[0]


def test_a_slip_in_one_column_of_replicates_empties_nothing():
    a, b, c = np.random.default_rng(0).normal(7.4, 0.05, (3, 8))
    report = hb.analyze({"a": a, "b": b, "c": 10 * c}, across=["a", "b", "c"], bounds=(6, 9))
    assert "rule out 8 of the column's 8" in report.summary["status"][0] and report.cleaned().notna().all(
        axis=None
    )
