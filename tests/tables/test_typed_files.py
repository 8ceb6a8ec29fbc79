"""Parquet, SPSS and Stata."""

import decimal
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits, read_table, select_columns

FRAME = pd.DataFrame({"id": [7.0, 3.0, 12.0], "tag": ["007", "010", "002"], "mass": [10.125, np.nan, -99.0]})
WRITERS = {"parquet": pd.DataFrame.to_parquet, "spss": pyreadstat.write_sav, "stata": pyreadstat.write_dta}


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "no suffix")


@pytest.mark.parametrize("kind", WRITERS)
def test_round_trip(kind, path):
    WRITERS[kind](FRAME, path)
    table = read_table(path, missing=-99)
    assert table["id"].tolist() == ["7", "3", "12"]
    assert table["tag"].tolist() == ["007", "010", "002"]
    np.testing.assert_array_equal(table["mass"], [10.125, np.nan, np.nan])
    assert select_columns(table).columns == ("mass",)


@pytest.mark.parametrize("kind", WRITERS)
def test_limit_and_missing_extra(kind, path, monkeypatch):
    WRITERS[kind](FRAME, path)
    monkeypatch.setattr(limits, "MAX_CELLS", 8)
    with pytest.raises(DataError, match="limit of 8 cells"):
        read_table(path)
    monkeypatch.setitem(sys.modules, "pyarrow" if kind == "parquet" else "pyreadstat", None)
    with pytest.raises(DataError, match=f"'{kind}' extra.*pip install"):
        read_table(path)


def test_spss_declared_missing_values(path):
    pyreadstat.write_sav(FRAME, path, missing_ranges={"mass": [{"lo": -100, "hi": -90}]})
    table = read_table(path)
    np.testing.assert_array_equal(table["mass"], [10.125, np.nan, np.nan])
    assert "declares were applied to 'mass'" in table.attrs["notes"][0]


def test_stata_extended_missing_values(path):
    pyreadstat.write_dta(pd.DataFrame({"x": [1.5, "a", 2.5]}), path, missing_user_values={"x": ["a"]})
    np.testing.assert_array_equal(read_table(path)["x"], [1.5, np.nan, 2.5])


def test_old_stata_format(path):
    FRAME.to_stata(path, version=114, write_index=False)
    assert read_table(path)["mass"][0] == 10.125


def test_parquet_types(path):
    pd.DataFrame(
        {
            "ticks": pd.array([2**60 + 1, None], "Int64"),
            "price": [decimal.Decimal("1.125"), decimal.Decimal("980")],
            "single": np.float32([1.5, 99.9]),
            "when": pd.to_datetime(["2024-01-01", "2024-01-02"]),
            "ok": [True, None],
        },
        index=pd.Index(["a", "b"], name="subject"),
    ).to_parquet(path)
    table = read_table(path, missing=99.9)
    chosen = select_columns(table)
    assert (chosen.columns, chosen.id) == (("ticks", "price", "single"), "subject")
    assert table["ticks"][0] == 2**60 + 1
    assert table["price"].tolist() == [1.125, 980]
    assert table["single"].isna().tolist() == [False, True]


def test_stray_text_in_a_string_column(path):
    pd.DataFrame({"x": ["1.5", "<0.5", "2.5"]}).to_parquet(path)
    with pytest.raises(DataError, match=r"row 2, column 'x': '<0\.5'"):
        read_table(path)
