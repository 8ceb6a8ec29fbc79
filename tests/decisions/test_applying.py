import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hstar_bayes as hb
from hstar_bayes.decisions.file import _unescaped, escaped

ROOT = Path(__file__).parents[2]
HEADER = "position,column,value,decision,new_value,reason\n"


def apply(table, *lines, **options):
    return hb.apply_decisions(table, io.StringIO(HEADER + "\n".join(lines)), **options)


@pytest.fixture
def table():
    columns = {"id": list("abcd"), "mass": [1.5, 25.0, 1.7, np.nan], "count": [3, 4, 500, 6]}
    return pd.DataFrame(columns, index=[10, 10, 30, 5])


def test_a_file_of_version_1_is_applied():
    table = hb.read_table(ROOT / "data" / "newcomb.csv")
    corrected = hb.apply_decisions(table, ROOT / "tests" / "formats" / "decisions_v1.csv")
    expected = table.drop(5)
    expected.loc[[1, 53], "time"] = np.nan, 20
    pd.testing.assert_frame_equal(corrected, expected)
    log = pd.DataFrame(corrected.attrs["log"])
    assert log["line"].tolist() == [3, 7, 42, 55]
    assert log["reason"][0] == '=a clock fault; see "notes", p. 2'
    methods, time = corrected.attrs["methods"], expected["time"]
    assert 'corrected 1 value of time, for the reason "entry error"' in methods
    assert "excluded 1 whole row" in methods and "This left 65 rows" in methods
    assert f"from 26.2 (10.7) to {time.mean():.2f} ({time.std():.2f})" in methods


def test_only_the_decided_cells_change_and_the_table_does_not(table):
    before = table.copy()
    corrected = apply(
        table, "1,mass,25,correct,2.5,", "2,count,500,Remove,,", "3,mass,,correct,1.6,", "0,id,a,keep,,"
    )
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {}
    expected = table.assign(mass=[1.5, 2.5, 1.7, 1.6], count=pd.array([3, 4, None, 6]))
    pd.testing.assert_frame_equal(corrected, expected)


@pytest.mark.parametrize(
    ("cells", "value", "new", "after"),
    [
        (np.array([1, 200], "uint8"), "200", "20", np.array([1, 20], "uint8")),
        (np.array([1, 200], "uint8"), "200", "-2", [1.0, -2.0]),
        ([1, 25], "25.0", "2.5", [1.0, 2.5]),
        ([1, 2**60 + 1], str(2**60 + 1), str(2**60 + 3), [1, 2**60 + 3]),
        (pd.array([None, 25]), "25", "2.5", pd.array([None, 2.5])),
        (np.array([1, 99.9], "float32"), "99.9", "9.99", np.array([1, 9.99], "float32")),
        ([1, np.inf], "inf", "2", [1.0, 2.0]),
        ([0.1, 1 / 3], "0.333333333333333", "0.3", [0.1, 0.3]),
        (["1.5", "25.0"], "25", "2.5", ["1.5", "2.5"]),
        (pd.Categorical(["m", "mael"]), "mael", "f", pd.Categorical(["m", "f"], ["m", "mael", "f"])),
    ],
)
def test_a_column_keeps_its_type_if_it_can(cells, value, new, after):
    corrected = apply(pd.DataFrame({"x": cells}), f"1,x,{value},correct,{new},")
    pd.testing.assert_series_equal(corrected["x"], pd.Series(after, name="x"))


def test_a_row_is_dropped_only_if_it_still_holds_its_values(table):
    for recorded in ("", "b", "b | 25 | 4", "25.0 | 4"):
        assert apply(table, f"1,,{recorded},remove,,")["id"].tolist() == list("acd")
    with pytest.raises(hb.DataError, match="position 1 no longer holds 'b \\| 25 \\| 4'"):
        apply(table[::-1], "1,,b | 25 | 4,remove,,")


def test_equal_values_are_told_apart_by_their_rows_identifier():
    table, text = (
        pd.DataFrame({"id": ["a", "b"], "x": [99, 99]}),
        "position,column,value,decision,row_id\n0,x,99,remove,a",
    )
    assert hb.apply_decisions(table, io.StringIO(text))["x"].isna().tolist() == [True, False]
    with pytest.raises(hb.DataError, match="no longer that of 'a'"):
        hb.apply_decisions(table[::-1], io.StringIO(text))


def test_a_cell_in_a_removed_row_is_not_counted_as_corrected(table):
    with pytest.warns(hb.ReliabilityWarning, match="1 decision on cells whose row was removed"):
        methods = apply(table, "1,,,remove,,", "1,mass,25,correct,2.5,").attrs["methods"]
    assert "excluded 1 whole row, with no reason recorded" in methods and "corrected" not in methods


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,mass,25.1,remove,,", "'mass' at position 1 holds '25', but the decision is on '25.1'"),
        ("1,mass,25.1,keep,,", "holds '25'"),
        ("1,mass,,remove,,", "the decision is on nothing"),
        ("3,mass,0,remove,,", "holds nothing"),
        ("2,count,500.00000000000001,remove,,", "holds '500'"),
        ("4,mass,1,remove,,", "no position 4"),
        ("-1,mass,1,remove,,", "counted from 0"),
        ("1.5,mass,25,remove,,", "counted from 0"),
        ("1,mas,25,remove,,", "did you mean 'mass'"),
        ("1,mass,25,delete,,", "keep, remove or correct"),
        ("1,mass,25,,2.5,", "keep, remove or correct"),
        ("1,mass,25,correct,,", "needs a new_value"),
        ("1,mass,25,remove,2.5,", "goes with correct"),
        ("1,,,correct,2.5,", "whole row cannot be corrected"),
        ("1,mass,25,correct,2,5,typo", "more cells than the header"),
        ('1,mass,25,correct,"1,250",', "must be a number"),
        ("1,mass,25,correct,inf,", "must be a number"),
        ("1,mass,25,correct,nan,", "must be a number"),
        ("1,mass,25,correct,25.0,", "holds already"),
        ("0,mass,1.5,keep,,", "line 2 decides on the same cell"),
    ],
)
def test_one_bad_decision_stops_them_all(table, tmp_path, line, cause):
    with pytest.raises(hb.DataError, match="line 3") as refusal:
        apply(table, "0,mass,1.5,remove,,", line, path=tmp_path / "out.csv")
    assert cause in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "lack 'position'"),
        ("position,column,value\n1,mass,25\n", "lack 'decision'"),
        ("position,column,value,decision,format_version\n1,mass,25,keep,2\n", "format version '2'"),
        (HEADER + '1,mass,25,keep,,"open\n', "cannot be split"),
    ],
)
def test_a_file_that_is_not_decisions(table, content, cause):
    with pytest.raises(hb.DataError, match=cause):
        hb.apply_decisions(table, io.StringIO(content))


def test_decisions_that_went_through_a_european_spreadsheet(table):
    text = "Position;Column;Value;Decision;New_value;Reason;checked by\r\n"
    text += "2;mass;1,7;correct;1,75;gemäß Akte;x\r\n"
    with pytest.warns(hb.ReliabilityWarning, match="cp1252"):
        corrected = hb.apply_decisions(table, io.BytesIO(text.encode("cp1252")))
    assert corrected["mass"].iloc[2] == 1.75 and corrected.attrs["log"][0]["reason"] == "gemäß Akte"


def test_a_screenings_cells_become_decisions():
    table = hb.load_dataset("loneliness")
    slipped = table.copy()
    slipped.loc[7, "post"] *= 10
    cells = hb.screen(slipped).cells
    cells = pd.concat([cells[:1], cells[:1].assign(position=0, flagged=False)])
    decisions = cells.assign(
        decision=["correct", None], new_value=cells["suggestion"].where(cells["flagged"])
    )
    with pytest.warns(hb.ReliabilityWarning, match="Passed over 1 entry"):
        pd.testing.assert_frame_equal(hb.apply_decisions(slipped, decisions), table)


def test_a_column_without_a_name_is_not_taken_for_a_whole_row():
    corrected = apply(
        pd.DataFrame([[1.0, 2.0, 3.0]], columns=["", "x", "x"]), "0,column 1,1,remove,,", "0,x [2],3,remove,,"
    )
    assert corrected.isna().to_numpy().tolist() == [[True, False, True]]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("'=+-@; \t1a,\uff1d"))
def test_escaped_text_comes_back_and_starts_no_formula(text):
    safe = escaped(text)
    assert _unescaped(safe) == text
    if safe != text or not text.lstrip("+-").isdigit():
        assert not any(part.strip().startswith(("=", "+", "-", "@", "\uff1d")) for part in safe.split(";"))
