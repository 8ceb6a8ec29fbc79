"""Any dialect reads back equal, and any bytes give a table or a DataError."""

import contextlib
import csv
import io
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hstar_bayes.errors import DataError
from hstar_bayes.tables import delimited, numerals, read_table, select_columns, table_bytes

CASES = Path(__file__).with_name("cases")
EFFORT = int(os.environ.get("HSTAR_FUZZ_EFFORT", "1"))


def examples(count):
    return settings(max_examples=count * EFFORT, derandomize=True, deadline=None, database=None)


LABELS = st.one_of(
    st.integers(0, 999).map("{:03}".format),
    st.text("abZ\u00e9\u00fc,;|\"' =<", max_size=6).map("S{}x".format),
)
ROWS = st.lists(st.tuples(LABELS, st.none() | st.integers(-(10**9), 10**9)), min_size=3, max_size=12).filter(
    lambda rows: any(value is not None for _, value in rows)
)
DIALECTS = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "thousands": st.sampled_from(["", "other", " ", "\u00a0", "'"]),
        "places": st.sampled_from([1, 2, 3, 4]),
        "minus": st.sampled_from("-\u2212\u2013"),
        "missing": st.sampled_from(["", "NA", "#N/A", ".", "NaN"]),
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
        ),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "padding": st.sampled_from(["", " "]),
        "names": st.sampled_from([("id", "mass"), ("ID", "Mass")]),
        "title": st.sampled_from(
            [[], [["Weighings, March 2024"]], [["Study 7", ""], []], [["Scale:", "12.5"]]]
        ),
        "gap": st.sampled_from([[], [[]], [["", ""]]]),
    }
)


def write(rows, dialect):
    other = "," if dialect["decimal"] == "." else "."
    marks = {
        ".": dialect["decimal"],
        ",": dialect["thousands"].replace("other", other),
        "-": dialect["minus"],
    }
    if dialect["encoding"] == "cp1252":
        marks["-"] = marks["-"].replace("\u2212", "\u2013")
    spaced = dialect["sep"] == " "

    def number(value):
        if value is None:
            return dialect["missing"] or ("NA" if spaced else "")
        return f"{value / 10 ** dialect['places']:,.{dialect['places']}f}".translate(str.maketrans(marks))

    body = [[label, number(value)] for label, value in rows]
    padding = "" if spaced else dialect["padding"]
    lines = [*dialect["title"], dialect["names"], body[0], *dialect["gap"], *body[1:], *dialect["gap"]]
    stream = io.StringIO()
    writer = csv.writer(
        stream, delimiter=dialect["sep"], lineterminator=dialect["end"], quoting=dialect["quoting"]
    )
    writer.writerows([padding + cell + padding for cell in line] for line in lines)
    return stream.getvalue().encode(dialect["encoding"])


@examples(300)
@given(ROWS, DIALECTS)
def test_round_trip(rows, dialect):
    content = write(rows, dialect)
    try:
        table = read_table(io.BytesIO(content))
    except DataError as error:
        # Only three decimals can be mistaken for a group of thousands.
        assert dialect["places"] == 3, error
        assert "decimal=" in str(error)
        table = read_table(io.BytesIO(content), decimal=dialect["decimal"])
    assert tuple(table) == dialect["names"]
    assert table.iloc[:, 0].tolist() == [label for label, _ in rows]
    expected = [np.nan if value is None else value / 10 ** dialect["places"] for _, value in rows]
    np.testing.assert_array_equal(table.iloc[:, 1], expected)


@examples(60)
@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=10))
def test_floats_read_back_to_the_last_bit(values):
    text = "x\n" + "\n".join(map(repr, values))
    assert read_table(io.StringIO(text))["x"].tolist() == values


def table_or_data_error(content, **options):
    with contextlib.suppress(DataError):
        table = read_table(io.BytesIO(content), **options)
        assert len(table) > 0
        assert table.columns.is_unique
        assert select_columns(table).columns


PIECES = [
    *"\n\n\n\n,,;\t |\"'.-+e%$#<:0019",
    "12",
    "1.234",
    "1,234",
    "NA",
    "id",
    "x",
    "inf",
    "# ",
    "sep=",
    "\r",
]
PIECES += ["\u2212", "\u00a0", "\u0663", "\u00b2", "9" * 20, "date", "Total", "---", "g", "\u200b", "1e400"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "sep": st.sampled_from(",; ."),
        "decimal": st.sampled_from(".,"),
        "header": st.integers(0, 3),
        "missing": st.sampled_from(["x", "1", 9]),
        "columns": st.sampled_from(["x", "value"]),
    },
)


@examples(150)
@given(st.sampled_from([b"", b"", b"\xff\xfe", b"PK\x03\x04", b"PAR1", b"$FL2", b"<stata_dta>"]), st.binary())
def test_arbitrary_bytes(start, rest):
    table_or_data_error(start + rest)


@examples(400)
@given(st.lists(st.sampled_from(PIECES), min_size=3, max_size=40), st.just({}) | OPTIONS)
def test_arbitrary_text(pieces, options):
    table_or_data_error("".join(pieces).encode(), **options)


def damaged(content, rng, alphabet=bytes(range(256))):
    changed = bytearray(content)
    for at in rng.integers(len(changed), size=rng.integers(1, 4)):
        changed[at] = alphabet[rng.integers(len(alphabet))]
    return bytes(changed[: rng.integers(len(changed))] if rng.random() < 0.1 else changed)


def test_damaged_workbooks():
    rng = np.random.default_rng(1)
    content = (CASES / "workbook.xlsx").read_bytes()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(8 * EFFORT):
        table_or_data_error(damaged(content, rng))
        table_or_data_error(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + rng.bytes(1024))
        # Damage inside a sound archive gets past the checksums and reaches the parser.
        name = rng.choice(["xl/worksheets/sheet1.xml", "xl/workbook.xml"], p=[0.8, 0.2])
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for part, xml in (parts | {name: damaged(parts[name], rng, b'<>/"09AZe-')}).items():
                archive.writestr(part, xml)
        table_or_data_error(stream.getvalue())


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pyreadstat.write_sav, pyreadstat.write_dta])
def test_damaged_typed_files(write, tmp_path):
    rng = np.random.default_rng(2)
    write(pd.DataFrame({"id": ["a", "b", "c"], "x": [1.5, 2.5, 3.5]}), str(tmp_path / "table"))
    content = (tmp_path / "table").read_bytes()
    for _ in range(30 * EFFORT):
        table_or_data_error(damaged(content, rng))


def outcome(text, options):
    try:
        table = read_table(io.StringIO(text), **options)
    except DataError as error:
        return str(error)
    return table.attrs["notes"], table.dtypes.tolist(), table.to_csv(), table_bytes(table, "csv")


def test_long_files_are_read_in_bulk_with_the_same_checks(monkeypatch):
    rng = np.random.default_rng(3)
    usual = [
        ["7", "12", "980"],
        ["1.5", "0.125", "-2e-3"],
        ["a", "north", '"b c"'],
        ["1,5", "0,25"],
        ["007", "010"],
    ]
    odd = [
        "",
        "NA",
        "<0.5",
        "1O.2",
        "1.020",
        "1,020",
        "\u22120,125",
        " 3",
        '"',
        "1 020",
        "5%",
        "\u00e9" * 40,
        "1e999",
    ]
    odd += ["\n", "\n\nid", "# x", str(2**60 + 1), "\u00a04", "-999"]
    odd += [
        " ",
        "4  ",
        ' "a, b"',
        '"a;\tb "',
        '" "',
        '"c" ',
        '"\t"',
        '"a""b"',
        '"x\ny"',
        '""',
        " " * 70 + "5",
        'a"b',
    ]
    monkeypatch.setattr(numerals, "_MANY", 3)
    for _ in range(80 * EFFORT):
        sep, kinds = rng.choice(list(";\t,")), rng.integers(len(usual), size=rng.integers(1, 4))
        rows = [[rng.choice(usual[kind] if rng.random() < 0.93 else odd) for kind in kinds] for _ in range(8)]
        text = "\n".join(map(sep.join, [["x", "y", "z"][: len(kinds)], *rows])) + rng.choice(
            ["", "\n", "\n\n"]
        )
        options = [{}, {"missing": "-999", "nondetects": True}, {"columns": "x"}][rng.integers(3)]
        monkeypatch.setattr(delimited, "_LONG", 10**6)
        expected = outcome(text, options)
        monkeypatch.setattr(delimited, "_LONG", 1)
        assert outcome(text, options) == expected, text
