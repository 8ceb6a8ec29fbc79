"""The table comes back as it was typed."""

import csv
import datetime
import io
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table, table_bytes, table_format

TYPED = """id,mass,x,x,,lead,big
007,23.60,0.1234567890123456789,1e-5,a b,<0.50,9007199254740993
010,-999,0.30000000000000004,+2,"c,d",n.d.,5
110,NA,7,-,\u00e9,0.70,6
"""
OPTIONS = {"missing": -999, "nondetects": True}


def read(text, /, **options):
    return read_table(io.StringIO(text), **options)


def as_csv(table):
    return table_bytes(table, "csv").decode("utf-8-sig").replace("\r\n", "\n")


def as_book(table, **options):
    return openpyxl.load_workbook(io.BytesIO(table_bytes(table, "xlsx", **options)))


@pytest.mark.parametrize("columns", [None, "mass"])
@pytest.mark.parametrize("text", [TYPED, "id;mass\n007;1.020,50\n008;-999\n009;9,8\n"])
def test_csv_comes_back_as_typed(text, columns):
    assert as_csv(read(text, columns=columns, **OPTIONS)) == text


def test_rows_keep_their_spelling_when_sorted_filtered_or_edited():
    table = read("id,x\na,1.50\nb,-99\nc,-98\nd,2.50\n", missing=[-99, -98])
    assert as_csv(table.iloc[[3, 2, 0]]) == "id,x\nd,2.50\nc,-98\na,1.50\n"
    assert as_csv(table.set_index("id")) == "id,x\na,1.50\nb,-99\nc,-98\nd,2.50\n"
    assert (
        as_csv(table.assign(x=table["x"].replace(1.5, 1 / 3))) == f"id,x\na,{1 / 3}\nb,-99\nc,-98\nd,2.50\n"
    )
    # Once the rows cannot be traced, none gets the code of another.
    assert as_csv(table[::-1].reset_index(drop=True)) == "id,x\nd,2.5\nc,\nb,\na,1.5\n"


def test_the_file_is_neither_copied_nor_saved_with_the_table(tmp_path):
    table = read("name,x\nsecret,1.50\nother,2.5\n")
    assert table[["x"]].attrs["notes"] is table.attrs["notes"]
    assert b"secret" not in pickle.dumps(table[["x"]])
    table.to_parquet(tmp_path / "a")
    assert as_csv(pd.read_parquet(tmp_path / "a")) == "name,x\nsecret,1.5\nother,2.5\n"


def test_an_emptied_row_is_not_lost():
    table = read("x\n1.5\n2.5\n99.5\n").replace(99.5, np.nan)
    for format in ("csv", "tsv", "xlsx"):
        np.testing.assert_array_equal(read_table(io.BytesIO(table_bytes(table, format)))["x"], table["x"])


def test_workbook_keeps_digits_and_text():
    marked = {"mass": np.array([True, False, False]), "big": np.zeros(3, bool)}
    book = as_book(read(TYPED, **OPTIONS), marked=marked, about=[["Verdict"], ["=1+1", 2.5]])
    assert list(book["Data"].values) == [
        ("id", "mass", "x", "x", None, "lead", "big"),
        ("007", 23.6, "0.1234567890123456789", 1e-5, "a b", "<0.50", "9007199254740993"),
        ("010", -999, 0.30000000000000004, 2, "c,d", "n.d.", 5),
        ("110", "NA", 7, "-", "\u00e9", 0.7, 6),
    ]
    assert [cell.coordinate for row in book["Data"] for cell in row if cell.fill.fill_type] == ["B2"]
    assert book["Data"]["B2"].number_format == "0.00"
    assert [(cell.value, cell.data_type) for cell in book["Outliers"][2][:2]] == [("=1+1", "s"), (2.5, "n")]


def test_a_workbook_keeps_its_types():
    rows = [
        ("id", "day", "ok", "x"),
        (7, datetime.datetime(2024, 1, 2), True, 1.125),
        ("008", datetime.datetime(2024, 1, 3, 10, 30), False, 2),
    ]
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    assert list(as_book(read_table(io.BytesIO(stream.getvalue())))["Data"].values) == rows


def test_spss_codes_come_back(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"x": [1.5, -99]}), tmp_path / "a", missing_ranges={"x": [-99]})
    assert as_csv(read_table(tmp_path / "a")) == "x\n1.5\n-99\n"


def test_no_cell_becomes_a_formula():
    labels = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "a;=1", "#N/A"]
    table = pd.DataFrame({"=x": labels, "y": -1.5})
    rows = list(csv.reader(io.StringIO(as_csv(table))))
    assert [row[0] for row in rows] == ["'=x", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "a;'=1", "#N/A"]
    assert rows[1][1] == "-1.5"
    cells = as_book(table)["Data"]["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=x", *labels]]


def test_any_frame_can_be_written():
    table = pd.DataFrame(
        {
            "single": np.float32([99.9, np.inf]),
            "when": pd.to_datetime(["2024-01-02", None], utc=True),
            "flag": pd.array([True, None], "boolean"),
            ("a", "b"): [[1], "\x07"],
        },
        index=pd.Index(["p", "p"], name="who"),
    )
    assert (
        as_csv(table) == "who,single,when,flag,a b\np,99.9,2024-01-02 00:00:00+00:00,True,[1]\np,inf,,,\x07\n"
    )
    sheet = as_book(table, marked={"single": np.array([False, True])})["Data"]
    assert [cell.value for cell in sheet[2]] == ["p", 99.9, "2024-01-02 00:00:00+00:00", True, "[1]"]
    assert sheet["B3"].fill.fill_type == "solid"


def test_what_cannot_be_written():
    with pytest.raises(ValueError, match=r"\.csv, \.tsv or \.xlsx"):
        table_format("out.xls")
    with pytest.raises(DataError, match="32,767 characters"):
        table_bytes(pd.DataFrame({"x": ["a" * 40_000]}), "xlsx")
