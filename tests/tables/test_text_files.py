"""Delimited text: what is read, what is refused, and what the user is told."""

import io
import sys

import numpy as np
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits, read_table, select_columns

NAN = np.nan


def read(text, /, **options):
    return read_table(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("mass\n10,2\n9,8", [10.2, 9.8]),
        ("mass\n1 020\n980", [1020, 980]),
        ("mass\n1,020.5\n980.0", [1020.5, 980]),
        ("mass\n1'020.5\n1\u2019000", [1020.5, 1000]),
        ("mass\n1,23,456.5\n2.5", [123456.5, 2.5]),
        ("mass\n\u22121.5\n\u20132e\u22123\n+.5\n\uff11\uff12", [-1.5, -0.002, 0.5, 12]),
        ("mass\n1e-200\n1E+200\n-inf", [1e-200, 1e200, -np.inf]),
        ("mass\n1.234\n2.345\n-999", [1.234, 2.345, -999]),
        ("mass\r1.5\r2.5\r\x1a", [1.5, 2.5]),
        ("mass\r\r\n1.5\r\r\n2.5\r\r\n", [1.5, 2.5]),
        ("mass\ng\n1.5\n2.5", [1.5, 2.5]),
        ("Weighings in March\nmass\n1.5\n2.5", [1.5, 2.5]),
        ("id,mass\n1,10\n2,12", [10, 12]),
        ("animal id,mass\nRat 1,10\nRat 2,12", [10, 12]),
        ("Study 7 ,\nid , mass\n1 , 1.5\n2 , 2.5", [1.5, 2.5]),
        ("id;mass\nA;2,135,410.5\nB;1,227,796.5", [2135410.5, 1227796.5]),
        ("mass\n1 020,5\n1 030,5\n980,5", [1020.5, 1030.5, 980.5]),
        ("id;mass\n1;1.020,5\n2;1.030\n3;980", [1020.5, 1030, 980]),
        ("id;mass\n1;0,125\n2;1,250", [0.125, 1.25]),
        ("id;mass;age\n1;1,125;2,5\n2;1,250;3", [1.125, 1.25]),
        ('id,mass,age\n1,"1,125",2.5\n2,980,3', [1125, 980]),
        ("id mass\n1   10,2\n 2 9,8 ", [10.2, 9.8]),
        ('id , mass\n"a" , "1.5" \n"b" , "2.5"', [1.5, 2.5]),
        ('"id" "mass"\n"1" "a" 1.5\n"2" "b" 2.5', [1.5, 2.5]),
        ("# id mass\n1 1.5\n2 2.5", [1.5, 2.5]),
        ("id,mass\n1,1.5\n# new scale, same room\n2,2.5", [1.5, 2.5]),
        ("| id | mass |\n|---|---|\n| a | 1.5 |\n| b | 2.5 |", [1.5, 2.5]),
        ("```csv\nid,mass\n1,1.5\n2,2.5\n```", [1.5, 2.5]),
        ("id,mass\n1,12%\n2,13.5 %\n3,NA", [12, 13.5, NAN]),
        ("id,mass\n,(g)\n1,1.5\n2,2.5", [1.5, 2.5]),
        ("id,mass\n1,1.5\n2,2.5\n\nSource: our lab, 2020", [1.5, 2.5]),
        ("id,mass,\n1,1.5,,\n2,2.5", [1.5, 2.5]),
        ("id,mass\nA,\nB,\nC,1.5", [NAN, NAN, 1.5]),
        ("Weighings, March\nid;mass\n1;10,2\n2;9,8", [10.2, 9.8]),
        ("Operator,Ann\nTemperature,21.5\n\nid,mass\nA,1.5\nB,2.5\nC,3", [1.5, 2.5, 3]),
        ("2024\n\nid,mass\n1,1.5\n2,2.5\n3,3\n4,4", [1.5, 2.5, 3, 4]),
        ("sex,24h,mass\nf,3,1.5\nm,4,2.5", [1.5, 2.5]),
        ("id,2019,mass\n1,3.5,1.5\n2,4.5,2.5", [1.5, 2.5]),
    ],
)
def test_reads(text, values):
    np.testing.assert_array_equal(read(text)["mass"], values)


@pytest.mark.parametrize(
    ("text", "message", "option", "values"),
    [
        ("10,2\n9,8", "decimal=.*sep=", {"decimal": ","}, [10.2, 9.8]),
        ("10,2\n9,8", "decimal=.*sep=", {"sep": ","}, [2, 8]),
        ("mass, g\n10,2\n9,8", "two ways", {"decimal": ","}, [10.2, 9.8]),
        ("1 020\n1 030", "sep=", {"sep": ";"}, [1020, 1030]),
        ("Rat 1,10\nRat 2,12", "sep=", {"sep": ","}, [10, 12]),
        ("id;x\n1;1.234\n2;2.345", "line 2.*decimal=", {"decimal": "."}, [1.234, 2.345]),
        ("id;x\n1;1,234\n2;2,345", "line 2.*decimal=", {"decimal": "."}, [1234, 2345]),
        ("id\tx\n1\t980\n2\t1.020", "line 3.*decimal=", {"decimal": ","}, [980, 1020]),
        ('id,x\n1,9.5\n2,"1,020"', "line 3.*decimal=", {"decimal": "."}, [9.5, 1020]),
        ("land,2019,2020\nA,1,2\nB,3,4", "header=1", {"header": 1}, [2, 4]),
        ("land,2019\nA,1.5\nB,2.5", "header=1", {"header": 1}, [1.5, 2.5]),
        ("450,560\n1.5,2.5\n2.5,3.5", "header=1", {"header": "1"}, [2.5, 3.5]),
        ("0\n1.5\n2.5", "header=0", {"header": 0}, [0, 1.5, 2.5]),
        ("Weighings\nmass\n1.5\n2.5\n3", "line 2.*header=", {"header": 2}, [1.5, 2.5, 3]),
        ("Weighings\nmass\n1.5\n2.5\n3", "line 2.*header=", {"columns": "mass"}, [1.5, 2.5, 3]),
        ("x\n1.5\nLost\n2.5", "line 3.*missing=", {"missing": "lost"}, [1.5, NAN, 2.5]),
    ],
)
def test_two_readings_are_refused_until_an_option_settles_them(text, message, option, values):
    with pytest.raises(DataError, match=message):
        read(text)
    np.testing.assert_array_equal(read(text, **option).iloc[:, -1], values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("id,mass\n", "no data below line 1"),
        ("id,mass\n1,10,2\n2,9,8", "line 2 has 3 cells"),
        ("id,mass\n1,1.5\n2;2.5\n3,3.5\n4,1", "line 3 .*another separator"),
        ("id a b\n1 2.5 3.5\n2 4.5\n3 1.5 2.5", "line 3 has 2 cells"),
        ('id,mass\n1,1.5\n2,"2,5"\n3,3.5', "line 3.*'2,5' has a decimal comma"),
        ('id,note,mass\n1,",1.5\n2,",2.5\n3,x,2', "quotation mark on line 2"),
        ('id,note,mass\n1,x,1.5\n2,"x,2\n3,x,2', "line 3 cannot be split"),
        ('id,note,mass\n1,"a\nb",1.5\n\n2,x,oops\n3,x,2', "line 5, column 'mass': 'oops'"),
        ("sep=;\nid;mass\n1;2\n2;x\n3;4", "line 4"),
        ("id,mass\nA,absent\nB,1.5\nC,2.5", "line 2.*'absent'"),
        ("id,mass\n\nA,absent\nB,1.5\nC,2.5", "line 3.*'absent'"),
        ("id,mass\n1,<0.5\n2,<0.5\n3,ND\n4,2.5", r"'<0.5' is not a number \(nor are 2 more\)"),
        ("id,mass\n1,2.5\n2,3.5\n\nid,mass\n4,2.2", "line 5"),
        ("<0.5\n1.5\n2.5", "line 1"),
        ("1O.2\n1.5\n2.5", "line 1"),
        ("x\n1\n2\n3\n4\nfive", "line 6"),
        ("x\n1.5\n10\u00b2\n2.5", "line 3"),
        ("x\n1.5\n1_0\n2.5", "line 3"),
        ("x\n1.5\n1e999", "line 3.*too large"),
        ("id,x\n1,12%\n2,0.13", "line 2"),
        ("x\n100000000000000000000001\n100000000000000000000002", "too many digits"),
        ("x\n1.5\n2\x005\n", "line 3 has the control character"),
        ("<html><table>", "not a table"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\xff\xfea\x00\x00\xd8b", "not valid utf-16.*encoding="),
    ],
)
def test_refuses(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "rows", "note"),
    [
        ("x\n1.5\n\n2.5\n", 3, "Counted 1 empty line (3) as missing"),
        ('x\n1.5\n2.5\n""\n', 2, "Skipped 1 empty line at the end"),
        ("id,x\n1,1.5\n\n,\n2,2.5", 2, "Skipped 2 empty lines (3 and 4)"),
        ("id,x\n1,1.5\n2\n3,2.5", 3, "Fewer cells than columns on 1 line (3)"),
        ("Title\nid,x\n1,1.5\n2,2.5", 2, "line 1 'Title'"),
        ("100\n1.5\n2.5", 3, "no header"),
        ("1 2 3 4 50", 5, "one column of values"),
    ],
)
def test_every_row_is_accounted_for(text, rows, note):
    table = read(text)
    assert len(table) == rows
    assert note in " ".join(table.attrs["notes"])


def test_units_in_cells_are_not_split_off():
    with pytest.raises(DataError, match=r"'10\.2 g' is not a number"):
        read("mass\n10.2 g\n0.01 kg\n9.8 g", columns="mass")


def test_names_that_look_like_something_else():
    assert list(read("Na\n140.5\n139")) == ["Na"]
    assert read(",0\n0,1.5\n1,2.5")["0"].tolist() == [1.5, 2.5]


def test_repeated_and_empty_names():
    text = "x,x,,x [1]\n1.5,2.5,3.5,4.5\n1,2,3,4"
    assert list(read(text)) == ["x [2]", "x [3]", "column 3", "x [1]"]
    with pytest.raises(DataError, match="more than one column is called 'x'"):
        read("x,x\n1.5,2.5\n1,2", columns="x")


def test_a_stray_cell_blocks_only_the_columns_that_are_wanted():
    text = "a,b\n1.5,2.5\n2.5,oops\n3.5,4.50"
    assert read(text, columns="A")["b"].tolist() == ["2.5", "oops", "4.50"]
    assert read(text, text="b")["a"].tolist() == [1.5, 2.5, 3.5]
    with pytest.raises(DataError, match="line 3"):
        read(text, columns=["a", "b"])


def test_identifiers_stay_as_typed():
    table = read("ID,tag,country,dose,x\n1.10,007,NA,0.50,1.5\n1.1,012,DE,1.0,2.5", text="dose")
    assert table.iloc[0].tolist() == ["1.10", "007", "NA", "0.50", 1.5]


def test_long_integers_keep_every_digit():
    assert read(f"t\n{2**53 + 1}\n{2**53 + 3}")["t"].tolist() == [2**53 + 1, 2**53 + 3]
    assert read(f"t\n{2**62 + 1}\nNA\n5")["t"].dropna().tolist() == [2**62 + 1, 5]
    assert read(f"t\n{10**25}\n5")["t"].tolist() == [1e25, 5]


def test_missing_codes_match_by_value_and_spare_identifiers():
    table = read("id;x\n99;-999,0\n2;99\n3;1,5\n4;9,99", missing=["-999", 99, "9.99"])
    np.testing.assert_array_equal(table["x"], [NAN, NAN, 1.5, NAN])
    assert table["id"][0] == "99"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Gr\u00f6\u00dfe"),
        (
            "cp1251",
            "\u041c\u0430\u0441\u0441\u0430 \u0442\u0435\u043b\u0430",
        ),
        ("cp932", "\u304b\u3089\u3060\u306e\u91cd\u3055"),
    ],
)
def test_a_guessed_encoding_is_noted(encoding, name):
    content = f"id,{name}\n1,1.5\n2,2.5\n".encode(encoding)
    guessed = read(content)
    assert guessed[name].tolist() == [1.5, 2.5]
    assert "encoding=" in guessed.attrs["notes"][0]
    assert read(content, encoding=encoding).attrs["notes"] == ()


def test_standard_input_and_open_files(tmp_path, monkeypatch):
    path = tmp_path / "data.csv"
    path.write_text("x\n1.5\n2.5\n")
    with path.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        table = read_table("-")
    assert table["x"].tolist() == [1.5, 2.5]
    assert table.attrs["source"] == str(path.resolve())
    assert read_table(io.StringIO("\ufeffx\n1.5")).attrs == {"notes": (), "source": None}


def test_paths_that_cannot_be_read(tmp_path):
    for path, message in ((tmp_path, "folder"), (tmp_path / "no.csv", "no file"), ("a\0b", "cannot read")):
        with pytest.raises(DataError, match=message):
            read_table(path)


@pytest.mark.parametrize(
    "option",
    [
        {"sep": ";;"},
        {"decimal": ";"},
        {"encoding": "hex"},
        {"header": -1},
        {"header": 9},
        {"sheet": 1},
        {"missing": [None]},
    ],
)
def test_senseless_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read("x\n1.5\n2.5", **option)


def test_file_size_limit(tmp_path, monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"1\n" * (size // 2)

    path = tmp_path / "large.csv"
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2 * limits.MEBIBYTE)
    path.write_bytes(b"1" * (limits.MAX_FILE_BYTES + 1))
    for source in (path, Endless()):
        with pytest.raises(DataError, match="limit of 2 MiB"):
            read_table(source)


def test_column_and_cell_limits():
    with pytest.raises(DataError, match="10,001 columns"):
        read("a," * 10_000 + "a\n" + "1," * 10_000 + "1")
    with pytest.raises(DataError, match="20,000,000 cells"):
        read("a," * 9_000 + "a\n" + "1,2\n" * 3_000)


def test_qualtrics_headings_are_skipped():
    codes = '"{""ImportId"":""_recordId""}","{""ImportId"":""QID1""}"'
    table = read(f"ResponseId,Q1\nResponse ID,Your mass?\n{codes}\nR_1,10.2\nR_2,9.8\nR_3,9.9\nR_4,9.7\n")
    assert table["Q1"].tolist() == [10.2, 9.8, 9.9, 9.7]
    assert "Skipped 2 lines of survey headings" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("heading", "name", "labels"),
    [
        ('""', "row name", ["5", "3", "300"]),
        ("Unnamed: 0", "Unnamed: 0", ["5", "3", "300"]),
        ("sample_id", "sample_id", ["1.1", "1.10", "3E7"]),
    ],
)
def test_labels_that_look_like_measurements(heading, name, labels):
    table = read(f"{heading},mass\n" + "".join(f"{label},10.{at}\n" for at, label in enumerate(labels)))
    chosen = select_columns(table)
    assert (chosen.columns, chosen.id, table[name].tolist()) == (("mass",), name, labels)


def test_a_missing_first_value_does_not_make_a_header():
    table = read("Ann,NA\nBob,10.2\nCy,9.8\n")
    np.testing.assert_array_equal(table["column 2"], [NAN, 10.2, 9.8])


@pytest.mark.parametrize("first", ["0\t10\t100", "0.1\t1\t10"])
def test_doses_over_the_columns_are_not_taken_for_data(first):
    text = first + "".join(f"\n{x}\t{x}\t{x}" for x in (10.2, 9.8, 10.1, 9.9, 10.4))
    with pytest.raises(DataError, match="line 1 may hold the column names or data"):
        read(text)
    assert list(read(text, header=1)) == first.split()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("+   10.20 g\n-    9.80 g\n+   10.10 g\n", "line 2 has a minus sign apart"),
        ("id   body mass\n1   10.2\n2   9.8\n3   9.9\n", "name that has a space"),
    ],
)
def test_spaces_that_do_not_part_columns(text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


def test_a_quoted_title_is_not_a_header_that_lacks_its_row_names():
    table = read('"Weighings"\n"id";"mass"\n"007";"10.2"\n"008";"9.8"\n')
    assert table.to_dict("list") == {"id": ["007", "008"], "mass": [10.2, 9.8]}
