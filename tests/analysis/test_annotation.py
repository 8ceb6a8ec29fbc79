"""The table back, with its outliers marked or made missing."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

MASS = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 14.9, 9.6, 10.1, 9.9, 10.2, 9.8, 10.0]
NA = None


def analyze(table, **options):
    return hb.analyze(table, compare=False, **options)


def verdicts(column):
    return column.astype(object).where(column.notna(), None).tolist()


@pytest.fixture(scope="module")
def mixed():
    """Shuffled rows with repeated labels, a group too small, a missing value and a missing group."""
    table = pd.DataFrame(
        {
            "site": [*"a" * 16, "b", "b", None],
            "mass": [*MASS, np.nan, 1.5, 500, 700],
            "expected": [*(value == 14.9 for value in MASS), NA, NA, NA, NA],
        },
        index=list("xy" * 9 + "x"),
    )
    return table.iloc[np.random.default_rng(1).permutation(len(table))]


@pytest.mark.parametrize(
    "options", [{}, {"model": "joint"}, {"fdr": 0.1}, {"rule": hb.Threshold(0.9)}], ids=str
)
def test_every_row_gets_its_own_verdict(mixed, options):
    before = mixed.copy()
    report = analyze(mixed, columns="mass", by="site", **options)
    marked, cleaned = report.annotate(), report.cleaned()
    assert list(marked) == [*mixed, "mass_outlier", "mass_probability"]
    assert verdicts(marked["mass_outlier"]) == mixed["expected"].tolist()
    frame, probability = report.to_frame(), np.full(len(mixed), np.nan)
    probability[frame["position"]] = frame["calibrated_probability"]
    np.testing.assert_array_equal(marked["mass_probability"], probability)
    pd.testing.assert_frame_equal(cleaned, before.replace({"mass": {14.9: np.nan}}))
    pd.testing.assert_frame_equal(marked[list(mixed)], before)
    pd.testing.assert_frame_equal(mixed, before)


def test_the_mask_of_a_decision_agrees():
    values = pd.Series([np.nan, *MASS], index=list("ab" * 8))
    mask = hb.posterior_outlier_probability(values).decide().mask
    assert mask.index.equals(values.index) and np.flatnonzero(mask).tolist() == [9]
    assert verdicts(analyze(values).annotate()["value_outlier"]) == [NA, *mask.iloc[1:]]


def test_impossible_values_are_flagged_even_where_nothing_is_assessed():
    marked = analyze({"x": [3, 55, 4]}, bounds=(1, 5)).annotate()
    assert verdicts(marked["x_outlier"]) == [NA, True, NA]
    assert verdicts(marked["x_probability"]) == [NA, 1, NA]


def test_long_integers_keep_their_digits():
    values = [2**60 + round(10 * value) for value in MASS]
    assert verdicts(analyze({"t": values}).cleaned()["t"]) == [*values[:8], NA, *values[9:]]


def test_columns_with_several_levels():
    marked = analyze(pd.DataFrame({("pre", "mass"): MASS, ("post", "mass"): MASS[::-1]})).annotate()
    assert [int(marked[when, "mass_outlier"].argmax()) for when in ("pre", "post")] == [8, 6]


def test_earlier_marks_are_neither_analysed_nor_overwritten():
    again = analyze(analyze({"mass": MASS}).annotate())
    assert again.summary["column"].tolist() == ["mass"]
    with pytest.raises(hb.DataError, match="already has a column 'mass_outlier'"):
        again.annotate()


def test_files(tmp_path):
    source = tmp_path / "data.csv"
    text = "id,mass\n" + "".join(f"{at:03},{value:.2f}\n" for at, value in enumerate([-999, *MASS]))
    source.write_text(text)
    report = analyze(hb.read_table(source, missing=-999))
    report.cleaned(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == text.replace("14.90", "")
    for write, kept, heading in ((report.annotate, 14.9, "Flagged"), (report.cleaned, None, "Removed")):
        write(tmp_path / "out.xlsx")
        data, about = openpyxl.load_workbook(io.BytesIO((tmp_path / "out.xlsx").read_bytes()))
        assert [(c.coordinate, c.value) for row in data for c in row if c.fill.fill_type] == [("B11", kept)]
        assert (11, "mass", "009", 14.9) in [row[:4] for row in about.values]
        words = " ".join(str(row[0]) for row in about.values)
        for part in ("1 outlier among 15", f"{heading} values", "We screened mass", "with and without"):
            assert part in words
        with pytest.raises(hb.DataError, match="input file"):
            write(source)
    assert source.read_text() == text


def test_replicates_in_rows_and_across_columns():
    values = np.arange(10, 130, 10)[:, None] + np.random.default_rng(2).uniform(-0.5, 0.5, (12, 3))
    values[4, 2], values[7, 0] = 90, np.nan
    expected = np.where(np.isnan(values), None, values == 90)
    wide = pd.DataFrame(values, columns=["a", "b", "c"]).assign(sample=list("ABCDEFGHIJKL"))
    report = analyze(wide, across=["c", "a", "b"])
    assert [verdicts(report.annotate()[f"{name}_outlier"]) for name in "abc"] == expected.T.tolist()
    pd.testing.assert_frame_equal(report.cleaned(), wide.replace(90.0, np.nan))
    # A value without partners, and one without a group, cannot be judged.
    long = pd.DataFrame(
        {"sample": [*np.repeat(wide["sample"], 3), "M", None], "ct": [*values.flat, 500, 600]}
    )
    marked = analyze(long, columns="ct", replicates="sample").annotate()
    assert verdicts(marked["ct_outlier"]) == [*expected.flat, NA, NA]


def test_a_row_without_its_covariate_is_not_assessed():
    dose = np.arange(15.0) ** 2
    table = pd.DataFrame({"dose": np.where(dose == 4, np.nan, dose), "y": 3 * dose + MASS})
    marked = analyze(table, columns="y", given="dose").annotate()
    assert verdicts(marked["y_outlier"]) == [False, False, NA, *(value == 14.9 for value in MASS[3:])]


def test_nondetects_are_kept_as_typed(tmp_path):
    cells = ["<0.5", "n.d.", "0.7", "<0.5", "< 0.25", "0.6", "<0.5", "NA", "<1", "0.9", "<0.5", "<0.25", "48"]
    report = analyze(hb.read_table(io.StringIO("\n".join(["lead", *cells])), nondetects=True))
    assert verdicts(report.annotate()["lead_outlier"]) == [*[False] * 7, NA, *[False] * 4, True]
    report.cleaned(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == ["lead", *cells[:-1], "NA"]


def test_changing_the_table_afterwards_does_not_move_the_verdicts():
    table = pd.DataFrame({"mass": MASS})
    report = analyze(table)
    table["mass"] = sorted(MASS)
    marked = report.annotate()
    assert marked.loc[marked["mass_outlier"], "mass"].tolist() == [14.9]


def test_what_a_file_leaves_out_is_a_warning_and_stands_in_the_workbook(tmp_path):
    report = analyze(hb.read_table(io.StringIO("\n".join(["Weighings of May", "mass", *map(str, MASS)]))))
    with pytest.warns(hb.ReliabilityWarning, match=r"out\.xlsx: Left out 1 line") as caught:
        report.annotate(tmp_path / "out.xlsx")
    assert [warning.filename for warning in caught] == [__file__]
    *_, last = openpyxl.load_workbook(tmp_path / "out.xlsx")["Outliers"].values
    assert last[0].startswith("Left out 1 line")


def test_removing_values_under_a_model_that_does_not_fit():
    skewed = np.exp(1.2 * stats.norm.ppf((np.arange(80) + 0.5) / 80))
    table = pd.DataFrame({"site": ["a"] * 81 + ["b"] * 15, "x": [*skewed, 1e9, *MASS]})
    report = analyze(table, by="site")
    removed = report.summary["n_outliers"][0]
    assert removed > 1 and analyze(table, by="site", family="unknown").summary["n_outliers"][0] == 1
    words = (
        f"Removed {removed} values.*fit in 1 data set. The tail model calls {removed - 1} of them ordinary"
    )
    with pytest.warns(hb.ReliabilityWarning, match=words):
        report.cleaned()


@pytest.mark.filterwarnings("error::hstar_bayes.ReliabilityWarning")
def test_no_warning_where_the_model_fits_and_nothing_is_left_out(tmp_path):
    report = analyze(hb.read_table(io.StringIO("\n".join(["mass", *map(str, MASS)]))))
    assert report.cleaned()["mass"].count() == report.annotate(tmp_path / "out.xlsx")["mass"].count() - 1


def test_cleaning_a_regression_that_does_not_fit_counts_what_the_tail_model_would_keep():
    x = np.arange(60.0)
    y = x + np.exp(np.random.default_rng(0).normal(size=60))
    y[7] += 500
    with pytest.warns(hb.ReliabilityWarning):
        report = hb.analyze({"x": x, "y": y}, columns="y", given="x", compare=False)
    removed = int(report.summary["n_outliers"][0])
    with pytest.warns(hb.ReliabilityWarning, match=f"The tail model calls {removed - 1} of them ordinary"):
        report.cleaned()
