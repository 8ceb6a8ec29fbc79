"""Cells that were not analysed keep their type, value and format, and whatever differs is named."""

import datetime
import errno
import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from openpyxl.comments import Comment
from openpyxl.utils.datetime import MAC_EPOCH

from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table, table_bytes, write_whole

CASES = Path(__file__).with_name("cases")
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")


def written(table, format="xlsx", analysed=("mass",)):
    changes = []
    marked = {name: np.zeros(len(table), bool) for name in analysed}
    content = table_bytes(table, format, marked=marked, changes=changes)
    return cells(io.BytesIO(content)) if format == "xlsx" else content.decode().splitlines(), changes


def cells(file):
    sheet = openpyxl.load_workbook(file, data_only=True).worksheets[0]
    return [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in sheet]


def workbook(rows, edit=lambda book: None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book)
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def from_text(column, **options):
    text = "x;mass\n" + "".join(f"{cell};{at}\n" for at, cell in enumerate(column))
    rows, changes = written(read_table(io.StringIO(text), columns="mass"), **options)
    assert changes == []
    return [(row[0][0], row[0][2]) for row in rows[1:]]


def test_a_workbook_comes_back_cell_for_cell():
    table = read_table(CASES / "formats.xlsx", columns="mass")
    rows, changes = written(table)
    assert rows == cells(CASES / "formats.xlsx")
    assert changes == [
        "Left out 1 other sheet: 'Protocol'.",
        "Left out the sheet's comments, colours and fonts.",
        "Hidden rows and columns are shown.",
        "The formulas in 'double' and 'flag' are replaced by their values.",
    ]
    lines, changes = written(table, "csv")
    assert (
        lines[1] == "7,123456789012345678,2024-01-31 09:30:00,09:30:00,26:00:00,0.12,1.10,10.1,20.2,True,1E2"
    )
    assert "'id', 'share' and 'mass' are written as stored" in changes[-1]


@pytest.mark.parametrize("from_1904", [False, True])
def test_awkward_cells_and_headings_of_a_workbook(from_1904):
    def edit(book):
        book.active["C2"].data_type = "s"
        book.epoch = MAC_EPOCH if from_1904 else book.epoch

    file = workbook(
        [
            ["mass", "error", "text", 2024, "day", "took"],
            [1.5, "#DIV/0!", "#N/A", 2**50, datetime.date(2024, 1, 2), datetime.timedelta(hours=30)],
            ["2.50", "#N/A", " padded ", "7", datetime.time(9, 30), datetime.timedelta(seconds=1.5)],
        ],
        edit,
    )
    assert written(read_table(file, columns="mass", header=1)) == (cells(file), [])


def test_what_a_sheet_loses_is_named():
    def edit(book):
        book.active.merge_cells("A3:A4")
        book.active["B3"].comment = Comment("rerun", "")

    rows = [["Title"], ["site", "mass", "twice"], ["a", 1.5, "=IF(B3>0,2,3)"], [None, 2.5], [], ["b", 3.5]]
    found, changes = written(read_table(workbook(rows, edit), columns="mass"))
    assert found[1][2][:2] == ("=IF(B3>0,2,3)", "s")
    parts = [
        "tables: row 1.",
        "1 empty row",
        "merged",
        "sheet's comments.",
        "formulas in 'twice'",
        "no saved",
    ]
    assert all(part in change for part, change in zip(parts, changes, strict=True))


def test_a_long_duration_in_opendocument():
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    names = cell("string", "string-value", "took") + cell("string", "string-value", "mass")
    values = cell("time", "time-value", "PT26H30M00S") + cell("float", "value", 1.5)
    rows = "".join(f"<table:table-row>{row}</table:table-row>" for row in (names, values))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    found, (change,) = written(read_table(io.BytesIO(stream.getvalue())))
    assert found[1][0][0] == datetime.timedelta(hours=26.5)
    assert "Any number formats, formulas" in change


def test_the_codes_of_a_text_file_stay_text():
    rows, changes = written(read_table(CASES / "codes.csv", columns="mass"))
    typed = [line.split(",") for line in (CASES / "codes.csv").read_text().splitlines()[1:]]
    assert [[cell[0] for cell in row] for row in rows[1:]] == [[*row[:3], float(row[3])] for row in typed]
    assert changes == []


@pytest.mark.parametrize(
    "column",
    [
        ["008.5", "250.1", "401.9"],
        ["12", "6E7", "15"],
        ["12", "12b", "15"],
        ["+4915112345678", "+4915187654321"],
        ["1234567890123456", "123456789012345"],
        ["555 123", "555 987"],
    ],
    ids=str,
)
def test_one_code_keeps_its_whole_column_text(column):
    assert [value for value, _ in from_text(column)] == column


@pytest.mark.parametrize(
    "expected",
    [
        {"2.10": (2.1, "0.00"), "10.2": (10.2, "0.0"), "-7": (-7, "General"), "n.d.": ("n.d.", "General")},
        {"1.50E-05": (1.5e-5, "0.00E-00"), "2e+3": (2000, "0E+0"), "+0.5": (0.5, "+0.0")},
        {"1.020,50": (1020.5, "#,##0.00"), "2,5": (2.5, "0.0")},
        {"12.5%": (12.5, '0.0"%"'), "7%": (7, '0"%"')},
        {"123456789012345": (123456789012345, "0"), "5": (5, "General")},
    ],
    ids=str,
)
def test_a_number_is_shown_as_it_was_typed(expected):
    assert from_text(expected) == list(expected.values())


def test_an_analysed_column_is_numbers():
    table = read_table(io.StringIO("mass\n08.5\n6E1\n"), columns="mass")
    assert written(table)[0][1:] == [[(8.5, "n", "00.0")], [(60, "n", "0E-0")]]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (
            "Weighings\nid,mass\n,g\na,1.5\nb,2.5\n",
            "2 lines of titles, units, footnotes or other tables: lines 1 and 3",
        ),
        ("id,mass\n=A1,1.5\nb,2.5\n", "In 'id', an apostrophe"),
        ("id,mass\na, 1.5\nb, 2.5\n", "Spaces"),
        ("id,,mass\na,,1.5\nb,,2.5\n", "1 empty column"),
        ("1.5\n2.5\n3.5\n", "A header was added"),
        ("mass\n1.5\n\n2.5\n", "NA is written in 1 empty row"),
    ],
)
def test_each_change_to_a_text_file_is_named_alone(text, part):
    (change,) = written(read_table(io.StringIO(text)), "csv", ())[1]
    assert part in change


def test_a_frame_keeps_its_durations_and_is_told_of_text():
    table = pd.DataFrame({"took": [pd.Timedelta(hours=26)], "when": [pd.Timestamp("2024-01-02", tz="UTC")]})
    rows, (change,) = written(table)
    assert rows[1][0][0] == datetime.timedelta(hours=26) and "In 'when', values" in change


def test_the_labels_of_spss_are_named(tmp_path):
    frame = pd.DataFrame({"mass": [1.5, 2.5]})
    for labels, expected in ((None, 0), (["Body mass"], 1)):
        pyreadstat.write_sav(frame, tmp_path / "a", column_labels=labels)
        assert len(written(read_table(tmp_path / "a"))[1]) == expected


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@needs_full
def test_a_full_disk_under_the_file(tmp_path):
    (tmp_path / "out.csv").symlink_to("/dev/full")
    with pytest.raises(DataError, match=r"out\.csv': the disk is full"):
        write_whole(tmp_path / "out.csv", b"x")


@needs_full
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_under_the_temporary_file_of_a_workbook(tmp_path, monkeypatch):
    (tmp_path / "draft").symlink_to("/dev/full")
    monkeypatch.setattr("openpyxl.worksheet._writer.create_temporary_file", lambda: str(tmp_path / "draft"))
    with pytest.raises(DataError, match=r"make a workbook: the disk is full.*TMPDIR"):
        table_bytes(pd.DataFrame({"x": range(2000)}), "xlsx")


def test_a_sheet_that_was_cut_short_is_not_passed_on():
    resource = pytest.importorskip("resource")
    table, limits = pd.DataFrame({"x": [1, 2]}), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(DataError, match="make a workbook"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
        try:
            table_bytes(table, "xlsx")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_is_not_a_damaged_file(tmp_path, monkeypatch):
    pyreadstat.write_sav(pd.DataFrame({"mass": [1.5]}), tmp_path / "a")
    monkeypatch.setattr(tempfile, "mkdtemp", no_space)
    monkeypatch.setattr(subprocess, "run", no_space)
    for path in (tmp_path / "a", CASES / "formats.xlsx"):
        with pytest.raises(DataError, match="the disk is full"):
            read_table(path)


def test_a_full_disk_in_the_process_that_opens_a_workbook(tmp_path, monkeypatch):
    (tmp_path / "python_calamine.py").write_text(f"raise OSError({errno.ENOSPC}, 'No space')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(DataError, match="the disk is full"):
        read_table(CASES / "formats.xlsx")
