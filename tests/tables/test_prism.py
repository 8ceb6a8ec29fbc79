"""GraphPad Prism's files."""

import io
import sys
import zipfile

import numpy as np
import pytest

from hstar_bayes.analysis.layout import Roles
from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table, table_bytes

REPLICATES = 'XFormat="numbers" YFormat="replicates" TableType="XY"'


def column(title, *subcolumns, tag="YColumn"):
    def cell(text):
        return f'<d Excluded="1">{text[:-1]}</d>' if text.endswith("*") else f"<d>{text.strip('_')}</d>"

    parts = "".join(f"<Subcolumn>{''.join(map(cell, part.split()))}</Subcolumn>" for part in subcolumns)
    return f"<{tag}><Title><B>{title}</B></Title>{parts}</{tag}>"


def table(*columns, title="Data 1", kind='TableType="OneWay"'):
    return f"<Table {kind}><Title>{title}</Title>{''.join(columns)}</Table>"


def prism(*tables, namespace=""):
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<GraphPadPrismFile{namespace}>{"".join(tables)}'
    return io.BytesIO(f"{text}</GraphPadPrismFile>".encode())


DOSES = table(
    column("dose", "1. 10.", tag="XColumn"),
    column("drug", "5,5 7,25*", "5,125 7"),
    column("none", "1 _", "2 3"),
    kind=REPLICATES,
)


@pytest.mark.parametrize("namespace", ["", ' xmlns="http://graphpad.com/prism/Prism.htm"'])
def test_columns_of_unequal_length(namespace):
    read = read_table(
        prism(table(column("Mouse", "1. 2. 3. 4."), column("µ", "1,020 980")), namespace=namespace)
    )
    np.testing.assert_array_equal(read[["Mouse", "µ"]].T, [[1, 2, 3, 4], [1.02, 980, np.nan, np.nan]])
    assert Roles().for_table(read, {}) == Roles(columns=["Mouse", "µ"], id="row")


def test_subcolumns_are_stacked_as_replicates():
    read = read_table(prism(DOSES))
    expected = [[1, 1, 10, 10], [5.5, 5.125, np.nan, 7], [1, 2, np.nan, 3]]
    np.testing.assert_array_equal(read[["dose", "drug", "none"]].T, expected)
    assert Roles().for_table(read, {}) == Roles(columns=["drug", "none"], id="cell", replicates=["row"])
    assert Roles("drug", given="dose").for_table(read, {}) == Roles("drug", id="cell", given="dose")
    notes = " ".join(read.attrs["notes"])
    assert "1 value struck out in Prism: 7.25 ('drug', row 2, subcolumn 1)" in notes
    assert "'dose' holds set values" in notes
    assert b",10,7.25*,\r\n" in table_bytes(read, "csv")


def test_the_replicates_of_a_nested_table_run_down():
    nested = table(column("A", "1 2", "3 4"), kind='YFormat="replicates" ExtTableType="Nested"')
    assert Roles().for_table(read_table(prism(nested)), {}).replicates == ["subcolumn"]


@pytest.mark.parametrize(
    ("titles", "expected"),
    [("a b", ["a", "b"]), ("a a", ["row 1 a", "row 2 a"]), ("a", ["row 1 a", "row 2"])],
)
def test_row_titles_tell_the_rows_apart(titles, expected):
    read = read_table(prism(table(column("", titles, tag="RowTitlesColumn"), column("A", "1 2"))))
    assert read["row"].tolist() == expected


@pytest.mark.parametrize(
    "kind",
    [
        *(
            f'YFormat="{form}"'
            for form in ("SD", "SDN", "SEN", "CV", "low-high", "upper-lower-limits", "new")
        ),
        *(f'TableType="{kind}"' for kind in ("Contingency", "Survival", "PartsOfWhole")),
    ],
)
def test_summaries_are_refused(kind):
    with pytest.raises(DataError, match="not single measurements"):
        read_table(prism(table(column("A", "10 20", "1 2"), kind=kind)))


def test_tables_are_chosen_as_sheets_are():
    means = table(column("m", "1", "2"), title="Means", kind='YFormat="SD"')
    tables = table(title="Empty"), means, DOSES, table(column("ct", "20 21"), title="PCR")
    assert "Read table 'Data 1'" in read_table(prism(*tables)).attrs["notes"][0]
    for options in ({"sheet": "pcr"}, {"sheet": 4}, {"columns": "CT"}):
        assert read_table(prism(*tables), **options)["ct"].tolist() == [20, 21]
    for sheet, message in (("Means", "means and SDs"), (1, "is empty"), (5, "has 4 tables")):
        with pytest.raises(DataError, match=message):
            read_table(prism(*tables), sheet=sheet)


def test_what_cannot_be_read(monkeypatch):
    bundle = io.BytesIO()
    with zipfile.ZipFile(bundle, "w") as archive:
        archive.writestr("document.json", "{}")
    for content, message in (
        (bundle.getvalue(), r"Save As.*\.pzfx"),
        (prism(DOSES).getvalue()[:-40], "damaged"),
        (prism().getvalue(), "holds no data"),
        (prism(table(column("A", "1 1O"))).getvalue(), "row 2, column 'A': '1O'"),
    ):
        with pytest.raises(DataError, match=message):
            read_table(io.BytesIO(content))
    monkeypatch.setitem(sys.modules, "pzfx", None)
    with pytest.raises(DataError, match=r"'prism' extra.*pip install pzfx"):
        read_table(prism(DOSES))
