"""The awkward files in cases/, each of which stands for a kind."""

from pathlib import Path

import numpy as np
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import on_codes, read_table, select_columns

CASES = Path(__file__).with_name("cases")
MASS = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 14.9, 9.6, 10.1, 9.9, 10.2, 9.8, 10.0]
IDS = [f"{number:03}" for number in range(1, 16)]
EITHER_WAY = pytest.mark.parametrize("options", [{}, {"columns": "mass", "text": "id"}])


@EITHER_WAY
@pytest.mark.parametrize(
    "name",
    ["clean.csv", "european.csv", "unicode_text.txt", "sep_line.csv", "workbook.xlsx", "thousands.csv"],
)
def test_same_as_clean(name, options):
    table = read_table(CASES / name, **options)
    chosen = select_columns(table)
    (mass,) = chosen.columns
    assert table[chosen.id].tolist() == IDS
    np.testing.assert_allclose(table[mass] / (100 if name == "thousands.csv" else 1), MASS, rtol=1e-15)
    assert table.attrs["source"] == str((CASES / name).resolve())


def test_missing_values_keep_their_rows():
    table = read_table(CASES / "missing.csv")
    assert table["id"][table["mass"].isna()].tolist() == ["016", "017", "018", "019", "020"]
    assert table["mass"].dropna().tolist() == MASS
    assert "5 cells read as missing" in table.attrs["notes"][0]


def test_bare_column_has_no_header():
    table = read_table(CASES / "bare_column.txt")
    assert table["value"].tolist() == MASS
    assert select_columns(table).columns == ("value",)


@EITHER_WAY
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("censored.csv", "line 17, column 'mass': '<0.5'"),
        ("typo.csv", "line 17, column 'mass': '1O.2'"),
        ("ambiguous.csv", "line 2.*'10.200' stands among decimal commas.*decimal=','"),
    ],
)
def test_refused(name, message, options):
    with pytest.raises(DataError, match=message):
        read_table(CASES / name, **options)


def test_decimal_settles_the_ambiguous_file():
    table = read_table(CASES / "ambiguous.csv", decimal=",")
    assert table["mass"].tolist() == [10200, *MASS[1:]]
    assert "'10.200' was read as 10200" in table.attrs["notes"][0]


def test_total_row_is_kept_and_noted():
    table = read_table(CASES / "total_row.csv")
    assert len(table) == 16
    assert "The last row looks like a total" in select_columns(table, columns="mass", id="id").notes[0]


def test_missing_code_is_a_value_until_declared():
    values = read_table(CASES / "missing_code.csv")["mass"].to_numpy()
    assert "missing=-999" in on_codes(values[-1:]).words
    assert read_table(CASES / "missing_code.csv", missing=-999)["mass"].dropna().tolist() == MASS


def test_labels_stay_as_typed():
    assert read_table(CASES / "text_labels.csv")["id"][8:10].tolist() == ["=1+1", "<b>x</b>|y"]


def test_groups():
    chosen = select_columns(read_table(CASES / "groups.csv"), by="SITE")
    assert (chosen.columns, chosen.by, chosen.id) == (("mass",), ("site",), "id")
