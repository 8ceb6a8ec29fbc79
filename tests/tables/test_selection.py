"""Choosing measurements, groups and labels, and noticing totals and missing-value codes."""

import datetime

import numpy as np
import pandas as pd
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import as_groups, as_measurements, on_codes, select_columns

MASS = [10.2, 9.8, 10.1, 14.9, 9.9]


def beside_mass(name, values):
    return pd.DataFrame({name: values, "mass": MASS})


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("SubjectID", [31, 7, 12, 400, 5], "an identifier"),
        ("patient no.", [31.0, 7, 12, 400, 5], "an identifier"),
        ("sample", [3, 7, 12, 40, 41], "an identifier"),
        ("tag", ["031", "007", "012", "400", "005"], "an identifier"),
        ("Unnamed: 0", range(5), "an identifier"),
        ("k", range(101, 106), "a row counter"),
        ("group", [1, 1, 2, 2, 3], "group codes"),
        ("dose", pd.Categorical([5, 5, 10, 10, 50]), "group codes"),
        ("remark", list("abcde"), "text"),
        ("lists", [[1], [2], [3], [4], [5]], "text"),
        ("when", pd.date_range("2024-01-01", periods=5), "dates or times"),
        ("day", [datetime.date(2024, 1, 1)] * 5, "dates or times"),
        ("visit date", [45352, 45353, 45364, 45365, 45376], "dates or times"),
        ("ok", [True, False, True, True, None], "true or false"),
        ("spare", [np.nan] * 5, "empty"),
    ],
)
def test_skips_and_says_so(name, values, reason):
    chosen = select_columns(beside_mass(name, values))
    assert chosen.columns == ("mass",)
    assert f"'{name}' ({reason})" in chosen.notes[0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rt", [412, 388, 1290, 405, 397]),
        ("count", [3, 7, 12, 40, 41]),
        ("lipid", [31, 7, 12, 400, 5]),
        ("cell number", [31, 7, 12, 400, 5]),
        ("index", [31, 7, 12, 400, 5]),
        ("rating", [2, 1, 4, 3, 5]),
        ("sample", [1.5, 2.5, 3.5, 4.5, 5.5]),
        ("nullable", pd.array([31, None, 12, 400, 5], "Int64")),
        ("typed", ["31", "07", "12", "NA", "5"]),
    ],
)
def test_measurements_are_not_taken_for_identifiers(name, values):
    chosen = select_columns(beside_mass(name, values))
    assert (chosen.columns, chosen.id, chosen.notes) == ((name, "mass"), None, ())


def test_names_ignore_case_and_padding():
    table = pd.DataFrame({" Body  Mass": MASS, 0: MASS, "Site": "a", "x": MASS, "X": MASS})
    chosen = select_columns(table, columns=["body mass", "0", "X", "BODY MASS"], by="site")
    assert (chosen.columns, chosen.by) == ((" Body  Mass", 0, "X"), ("Site",))
    with pytest.raises(DataError, match="more than one column"):
        select_columns(table, columns=" x")


def test_multi_level_column_names():
    table = pd.DataFrame({("pre", "mass"): MASS, ("post", "mass"): MASS})
    assert select_columns(table, columns=("pre", "mass")).columns == (("pre", "mass"),)
    assert len(select_columns(table).columns) == 2


@pytest.mark.parametrize("option", ["columns", "by", "id"])
def test_nearest_match(option):
    with pytest.raises(DataError, match="no column 'maas'; did you mean 'mass'"):
        select_columns(beside_mass("id", range(5)), **{option: "maas"})


@pytest.mark.parametrize("columns", [None, "x"])
def test_stray_text_is_an_error(columns):
    table = pd.DataFrame({"x": [1.5, 2.5, "1O.2", 3], "y": 1.5}, index=list("abcd"))
    with pytest.raises(DataError, match=r"row 'c', column 'x': '1O\.2'"):
        select_columns(table, columns=columns)
    assert select_columns(table, columns="y").columns == ("y",)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.DataFrame({"x": []}), {}, "no rows"),
        (pd.DataFrame({"id": [1, 2], "x": ["a", "b"]}), {}, r"no column of measurements.*'x' \(text\)"),
        (pd.DataFrame([[1.5, 2.5]], columns=["x", "x"]), {}, "more than one column"),
        (pd.DataFrame([[1.5, 2.5]], columns=["x", "x"]), {"columns": "x"}, "more than one column"),
        (pd.DataFrame({"x": MASS}), {"columns": "x", "by": "X"}, "both"),
        (pd.DataFrame({"x": MASS}), {"columns": []}, "at least one"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(ValueError, match=message):
        select_columns(table, **options)


def test_labels_must_tell_the_rows_of_a_group_apart():
    table = pd.DataFrame({"subject": [4, 9, 4, 9, 2], "time": list("aabbb"), "mass": MASS})
    assert select_columns(table, columns="mass").id is None
    chosen = select_columns(table, columns="mass", by="time")
    assert chosen.id == "subject"
    assert "Column 'subject' (an identifier) labels the rows" in chosen.notes[0]


def test_a_chosen_index_is_preferred_to_a_guess():
    table = beside_mass("town", list("abcde"))
    assert select_columns(table).id == "town"
    assert select_columns(table.set_axis(list("vwxyz"))).id is None


@pytest.mark.parametrize(
    ("labels", "last", "expected"),
    [
        ([*"abcde", "f"], 54.9, "sum of the rows above"),
        ([*"abcde", "Mean (g)"], 11.0, "labelled 'Mean (g)'"),
        ([*"abcd", "Total", "f"], 1.0, "Row 5 of 6"),
        ([*"abcde", "f"], 60.0, None),
        (["SD", *"bcde", "SD"], 11.0, None),
    ],
)
def test_totals(labels, last, expected):
    notes = select_columns(pd.DataFrame({"x": [*MASS, last]}, index=labels)).notes
    assert expected in notes[0] if expected else notes == ()


def test_as_measurements_keeps_the_index():
    numbers = as_measurements(pd.Series([1.125, "2,5", None], index=[9, 4, 4], name="x"))
    pd.testing.assert_series_equal(numbers, pd.Series([1.125, 2.5, np.nan], index=[9, 4, 4], name="x"))


@pytest.mark.parametrize("code", [-999, 9999, 99, -99.9, -9, 998, -9999.99, 8888])
def test_usual_missing_codes(code):
    assert f"missing={code}" in on_codes(np.array([14.9, code])).words


@pytest.mark.parametrize(
    ("others", "is_code"),
    [
        ([36.2, 36.6, 36.7, 37.2, 37.0, 97.2, 98.9], False),
        ([50, 75, 95, 104, 125, 150], False),
        ([36.2, 36.6, 36.7, 37.2, 37.0, 5000], True),
        ([1, 2, 3, 4, 5, 98, 99], True),
        ([18, 25, 40, 55, 70, 80], True),
    ],
)
def test_a_code_among_readings_is_a_reading(others, is_code):
    assert bool(on_codes(np.array([99]), among=[*others, 99])) == is_code


def test_ordinary_outliers_are_not_codes():
    assert on_codes(np.array([14.9, -44, -2, 9, 1000, 990, np.inf])) is None
    assert on_codes(np.array([])) is None


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Total", *"abcdefghijk"], "Row 1 of 12"),
        ([*"aaaaa", "a Total", *"bbbbb", "b Total"], "Rows 6 and 12 of 12"),
        ([*"aaaaa", "Mean", *"bbbbb", "Mean"], "Rows 6 and 12 of 12"),
        ([*"abcde", "Mean", "S.D.", "SEM", "CV", "Min", "Max", "n"], "labelled 'Mean' and 'S.D.'"),
        (["verbal", "spatial", "total"] * 4, None),
        (["SD", *"abcdefghijk"], None),
    ],
)
def test_summaries_anywhere_in_the_table(labels, expected):
    notes = select_columns(pd.DataFrame({"x": np.sin(np.arange(12))}, index=labels)).notes
    assert expected in notes[0] if expected else notes == ()


def test_an_unlabelled_mean_and_sd():
    foot = [np.nan, np.mean(MASS), np.std(MASS, ddof=1).round(3)]
    (note,) = select_columns(pd.DataFrame({"x": [*MASS, *foot]})).notes
    assert "are the mean and SD of the rows above" in note


def test_a_summary_is_placed_in_a_long_table():
    table = pd.DataFrame({"x": np.sin(np.arange(12_000))}, index=["a"] * 11_998 + ["Total", "b"])
    assert "Row 11,999 of 12,000" in select_columns(table).notes[0]


def test_reserved_columns_are_neither_chosen_nor_mentioned():
    table = pd.DataFrame({"sample": list("abcde"), "Dose": [1.5, 2, 3, 5, 8], "mass": MASS})
    chosen = select_columns(table, reserved=["sample", "dose"])
    assert (chosen.columns, chosen.id, chosen.notes) == (("mass",), None, ())
    with pytest.raises(ValueError, match="both"):
        select_columns(table, columns="mass", reserved="mass")


@pytest.mark.parametrize(
    ("names", "lacking"),
    [
        (["a", "NA", "b", "#N/A", "."], [1, 3, 4]),
        (["1", "2", "NA", "1", "2"], [2]),
        (["EU", "NA", "APAC", "NA", "N/A"], [4]),
        (["None", "-", "+", "Na", "K"], []),
    ],
)
def test_missing_words_are_not_groups(names, lacking):
    table = beside_mass("site", names)
    assert np.flatnonzero(as_groups(table["site"]).isna()).tolist() == lacking
    assert any("not as a group" in note for note in select_columns(table, by="site").notes) == bool(lacking)
