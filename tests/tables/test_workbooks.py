"""Excel workbooks."""

import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits, read_table, select_columns

ROWS = [["id", "mass"], ["001", 10.125], [2, 9.875], [3, 10]]


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": ROWS}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(sheet)
    stream = io.BytesIO()
    book.save(stream)
    stream.seek(0)
    return stream


def with_cell(reference, value):
    return workbook(lambda sheet: sheet.__setitem__(reference, value))


def test_stored_numbers_are_not_subject_to_the_decimal_mark():
    table = read_table(with_cell("B5", "9,5"))
    assert table["mass"].tolist() == [10.125, 9.875, 10, 9.5]
    assert table["id"][:3].tolist() == ["001", "2", "3"]
    assert read_table(workbook(), decimal=",")["mass"][0] == 10.125


def test_the_first_sheet_with_numbers_is_read_and_the_others_are_named():
    table = read_table(workbook(Empty=[], Cover=[["Weighings"], [2024]], Data=ROWS))
    assert len(table) == 3
    assert table.attrs["notes"] == ("Read sheet 'Data'. Choose another ('Empty' and 'Cover') with sheet=.",)


@pytest.mark.parametrize("sheet", ["Later", " later", 2, "2"])
def test_choice_of_sheet(sheet):
    assert read_table(workbook(Data=ROWS, Later=[["x"], [1.5]]), sheet=sheet)["x"].tolist() == [1.5]


@pytest.mark.parametrize(("sheet", "message"), [("Dta", "did you mean 'Data'"), (0, "counted from 1")])
def test_no_such_sheet(sheet, message):
    with pytest.raises(DataError, match=message):
        read_table(workbook(), sheet=sheet)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("#DIV/0!", "'#DIV/0!'"),
        (datetime.date(2024, 2, 10), "'2024-02-10"),
        (True, "'True'"),
        ("=B2*2", r"'=B2\*2'.*no saved result"),
    ],
)
def test_cells_that_are_not_numbers(value, message):
    with pytest.raises(DataError, match=f"row 5, column 'mass': {message}"):
        read_table(with_cell("B5", value))


def test_not_available_is_missing():
    np.testing.assert_array_equal(read_table(with_cell("B5", "#N/A"))["mass"], [10.125, 9.875, 10, np.nan])


def test_offset_table_with_dates_and_merged_labels():
    day = datetime.date(2024, 1, 2)
    rows = [
        [],
        [None, "site", "day", "x"],
        [None, "a", day, 1.5],
        [None, None, day, 2.5],
        [None, "b", day, 4],
    ]
    table = read_table(workbook(lambda sheet: sheet.merge_cells("B3:B4"), Data=rows), header=2)
    assert table["site"].tolist() == ["a", "a", "b"]
    assert select_columns(table).columns == ("x",)


@pytest.mark.parametrize("reference", ["XFD1048576", "XFD2", "ALL21000"])
def test_a_far_off_cell_is_refused(reference):
    with pytest.raises(DataError, match=r"limit.*far from the data"):
        read_table(with_cell(reference, "x"))


def test_unpacked_size_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEBIBYTE)
    stream = workbook()
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2 * limits.MEBIBYTE)
    with pytest.raises(DataError, match="unpacks to 2 MiB"):
        read_table(io.BytesIO(stream.getvalue()))


def test_opendocument():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    name = '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
    numbers = [f'<table:table-cell office:value-type="float" office:value="{x}"/>' for x in (1.5, 2.125)]
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<table:table table:name="A">{row(name)}{"".join(map(row, numbers))}</table:table>',
        )
    assert read_table(io.BytesIO(stream.getvalue()))["x"].tolist() == [1.5, 2.125]


def test_the_one_sheet_with_the_columns_named_is_read():
    table = read_table(
        Path(__file__).with_name("cases") / "exports/results_on_second_sheet.xlsx", columns="ct"
    )
    assert table["CT"][0] == 23.91
    assert "Read sheet 'Results', the only one with the columns named" in table.attrs["notes"][0]


def test_several_sheets_with_the_columns_named():
    other = [["ct", "mass"], [20.5, 1.5]]
    sheets = {"Setup": ROWS, "Empty": [], "One": other, "Two": other}
    with pytest.raises(DataError, match=r"2 sheets have the columns.*'One' and 'Two'.*sheet="):
        read_table(workbook(**sheets), columns="ct")
    assert "Read sheet 'Setup'." in read_table(workbook(**sheets), columns="mass").attrs["notes"][0]
    with pytest.raises(DataError, match="no column 'height'"):
        read_table(workbook(**sheets), columns="height")


def test_a_sheet_over_the_limit_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 6)
    with pytest.raises(DataError, match="sheet 'Data' spans"):
        read_table(workbook(Data=ROWS, Small=[["x"], [1.5]]))
