"""Instrument and survey exports. The files in cases/exports have real layouts and made-up numbers."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table, select_columns

EXPORTS = Path(__file__).with_name("cases") / "exports"
NAN = np.nan
TWELVE = [str(number) for number in range(1, 13)]


def read(text, /, **options):
    return read_table(io.StringIO(text), **options)


def notes(table):
    return " ".join(table.attrs["notes"])


def plate(corner="", columns=range(1, 13), letters="ABCDEFGH", base=0.5, sep=",", tag=()):
    rows = [[corner, *columns]]
    rows += [[a, *(round(base + 11 * row + n, 2) for n in columns), *tag] for row, a in enumerate(letters)]
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("name", "first"),
    [("plate_settings.csv", 0.541), ("plate_two_titles.csv", 0.5), ("plate_corner_wide.xlsx", 1458.4)],
)
def test_plate_files(name, first):
    table = read_table(EXPORTS / name)
    chosen = select_columns(table)
    assert (list(chosen.columns), "".join(table[chosen.id]), table["1"][0]) == (TWELVE, "ABCDEFGH", first)


@pytest.mark.parametrize(
    "above", ["", "User,AB\nRaw data\n", "Mode,,,Absorbance\nGain,,,80\nFlashes,,,25\nWait,,,0\n\n"]
)
@pytest.mark.parametrize("below", ["", "\nEnd Time:,10:42\n", "~End\n"])
@pytest.mark.parametrize(
    "shape",
    [
        {"corner": "<>", "base": 1000},
        {"columns": range(1, 25), "letters": "ABCDEFGHIJKLMNOP"},
        {"columns": range(2, 12), "letters": "BCDEFG", "corner": "OD"},
        {"columns": range(1, 4), "letters": "AB"},
        {"tag": [450]},
    ],
)
def test_plates_of_any_size_among_any_settings(above, shape, below):
    table = read(above + plate(**shape) + below)
    assert "".join(table.iloc[:, 0]) == shape.get("letters", "ABCDEFGH")
    assert list(select_columns(table).columns)[:24][: len(shape.get("columns", TWELVE))] == list(
        map(str, shape.get("columns", TWELVE))
    )


def test_a_plate_without_row_letters():
    rows = "".join(
        f"\t{'' if row else 23.8}\t" + "\t".join(f"0.{row}{n}5" for n in range(12)) + "\n" for row in range(8)
    )
    table = read("##BLOCKS= 1\nPlate:\tOne\t1.3\n\tTemperature\t" + "\t".join(TWELVE) + f"\n{rows}\n~End\n")
    assert (list(table), len(table)) == (["Temperature", *TWELVE], 8)


def test_readings_on_alternate_rows_are_not_pooled():
    text = ",1,2,3\n" + "".join(f"{a},0.5,0.6,0.7,450\n,0.04,0.05,0.03,630\n" for a in "ABC")
    with pytest.raises(DataError, match=r"2 readings of each well.*by='column 5'.*text='column 5'"):
        read(text)
    assert read(text, text="column 5")["column 5"].tolist() == ["450", "630"] * 3


def test_sections_are_listed_and_each_can_be_chosen():
    path = EXPORTS / "qpcr_sections.txt"
    with pytest.raises(DataError, match=r"holds 3 tables(.|\n)*line 19 to line 31, '\[Results\]'") as refusal:
        read_table(path)
    lines = re.findall(r"header=(\d+)", str(refusal.value))
    shapes = [read_table(path, header=line, missing="Undetermined").shape for line in lines]
    assert (lines, shapes) == (["4", "19", "34"], [(12, 3), (12, 5), (10, 5)])
    named = read_table(path, columns="ct", missing="Undetermined")
    assert (named["CT"].count(), len(named)) == (11, 12)
    assert "Of 3 tables" in notes(named)


FIRST = "id,mass\na,1.5\nb,2.5\nc,3.5\n"


@pytest.mark.parametrize(
    ("text", "lasts"),
    [
        (FIRST + "\nid,mass\nd,4.5\ne,5.5\n", [3.5, 5.5]),
        (FIRST + "id,mass\nd,4.5\ne,5.5\n", [3.5, 5.5]),
        ("Day 1\n" + FIRST + "Day 2\nid,mass\nd,4.5\ne,5.5\n", [3.5, 5.5]),
        (FIRST + "\n\nHeights\nwho,age,height\nd,30,1.75\ne,40,1.5\n\nSource: us\n", [3.5, 1.5]),
        ("fruit,price\napple,1.5\npear,2\n\ntown,size\nUlm,7\nKiel,9\n", [2, 9]),
        ("mass\n1.5\n2.5\n\nheight\n7\n9\n", [2.5, 9]),
        ("1.5,2.5\n2.5,1.5\n3.5,4.5\n\nx,y\n7.5,8\n9,9.5\n", [4.5, 9.5]),
        (FIRST + "\nSample,260,280\nd,0.5,0.25\ne,0.7,0.35\n", [3.5, 0.35]),
        (plate() + "\nRead 2\nGain:,80\n" + plate(base=100), [89.5, 189]),
        (("Mode,,Absorbance\nGain,,80\nFlashes,,25\n\n" + plate() + "\n") * 2, [89.5, 89.5]),
        (plate("OD", sep="\t") + plate("OD", base=100, sep="\t"), [89.5, 189]),
    ],
)
def test_tables_are_never_merged(text, lasts):
    with pytest.raises(DataError, match="holds 2 tables") as refusal:
        read(text)
    tables = [read(text, header=line) for line in re.findall(r"header=(\d+)", str(refusal.value))]
    assert [table.iloc[-1, -1] for table in tables] == lasts


def test_a_stray_word_after_a_gap_never_cuts_a_table_short():
    text = "name,mass\nAnn,1.5\nBob,2.5\nEve,2\n\nCy,absent\nDee,3.5\n"
    with pytest.raises(DataError, match=r"If line 6 is a row of data.*missing="):
        read(text, columns="mass")
    np.testing.assert_array_equal(read(text, missing="absent")["mass"], [1.5, 2.5, 2, NAN, 3.5])


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Date,Operator,Room\n2024,AB,21\n\n" + FIRST, 3),
        ("Operator,Ann\nTemperature,21.5\nHumidity,40\nGain,100\n\n" + FIRST, 3),
        ("File,run\nVolume,20\n\nGroup of wells,All\nStep,3\nMelt,5\n\nwell,dye,cq\n" + "A1,a,20\n" * 3, 3),
        (FIRST + "\nd,4.5\n\ne,NA\n", 5),
        (FIRST + "\nMean:,2.5\nSD:,1\n", 5),
        ("id,sex,mass\nP1,f,1.5\nP2,m,2.5\n\nP3,,\nZed,f,\n", 4),
        ("judge,a,b,c\nAl,2,1,3\n\nBo,1,2,3\nA,3,1,2\nB,1,3,2\n", 4),
        ("what,a,b,c,d,e,f\ndose,1,2,3,4,5,6\nx,.1,.2,.3,.4,.5,.6\n", 2),
    ],
)
def test_gaps_and_settings_do_not_make_tables(text, rows):
    assert len(read(text)) == rows


def test_tables_side_by_side_are_noted():
    assert "side by side" in notes(read("id,x,,id,y\na,1.5,,p,7.5\nb,2.5,,q,8.5\n"))


def test_a_footer_is_skipped():
    table = read_table(EXPORTS / "qpcr_footer.xlsx", missing="Undetermined")
    assert (len(table), table["CT"].isna().sum()) == (12, 1)
    assert "Skipped 4 rows of remarks: row 18 'Analysis Type Singleplex'" in notes(table)


@pytest.mark.parametrize(
    "footer",
    [
        "\nAnalysis Type = Singleplex\nConfidence = 95.0\n",
        "\nAnalysis Type,Singleplex\nControl,geneB\nConfidence,95\n\nPrinted by AB\n",
        "\nEnd Time:,10:42\nTemperature:,21.5\n",
        "Date: 2024-01-02\n",
    ],
)
def test_footers(footer):
    table = read("well,ct,note\nA1,23.5,\nA2,24.5,late\nA3,22.5,\n" + footer)
    assert table["ct"].tolist() == [23.5, 24.5, 22.5]
    assert "of remarks" in notes(table)


def test_a_column_that_is_mostly_one_word():
    path = EXPORTS / "qpcr_mostly_undetermined.csv"
    with pytest.raises(DataError, match=r"column .Cq.*missing='Undetermined'"):
        read_table(path)
    table = read_table(path, missing="Undetermined")
    assert (select_columns(table).columns, table["Cq"].count()) == (("Cq",), 8)
    doses = read("dose,x\n" + "vehicle,1.5\n" * 6 + "0.5,2.5\n1.5,3.5\n" * 2)
    assert select_columns(doses).columns == ("x",)


@pytest.mark.parametrize("options", [{}, {"header": 33}])
def test_a_long_preamble_does_not_decide_the_separator(options):
    table = read_table(EXPORTS / "tab_long_preamble_8.txt", **options)
    assert (list(table), table["CT"][7]) == (["Well", "Sample Name", "Target Name", "CT"], 23.923)
    table = read("Lamp on, door shut\n" * 32 + "id;x\na;1,5\nb;2,5\n", **options)
    assert table["x"].tolist() == [1.5, 2.5]


def test_a_stray_quotation_mark_above_a_given_header():
    assert read('"Plate 7\nid,x\na,1.5\nb,2.5\n', header=2)["x"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [
        ("sample_name_numbers.csv", ("Cq",), 16),
        ("sample_name_water.csv", ("Cq",), 17),
        ("inf_name.csv", ("unem", "inf"), 12),
        ("bad_date.sav", ("mass",), 10),
        ("qualtrics_two_rows.csv", ("Duration (in seconds)", "Q1"), 15),
        ("psychopy.csv", ("key_resp.rt",), 40),
        ("redcap.csv", ("weight",), 25),
    ],
)
def test_only_measurements_are_chosen(name, columns, rows):
    table = read_table(EXPORTS / name)
    assert (select_columns(table).columns, len(table)) == (columns, rows)


def test_a_column_of_codes_is_analysed_when_it_is_all_there_is():
    assert select_columns(pd.DataFrame({"x": [0, 0, 1, 0, 0]})).columns == ("x",)


def test_quoted_cells_of_several_lines():
    table = read_table(EXPORTS / "multiline4.csv", columns="a")
    assert (table["a"].tolist(), table["b"][0]) == ([1, 3, 5, 7, 9], 'no \n"no" \nno')


def test_one_option_settles_every_star():
    with pytest.raises(DataError, match=r"star marks a value that was excluded.*missing='\*'"):
        read_table(EXPORTS / "prism_star.csv")
    assert read_table(EXPORTS / "prism_star.csv", missing="*").count().tolist() == [6, 5, 5]


@pytest.mark.parametrize(
    "text",
    [
        "id,mass,\na,10,2\nb,9,8\nc,10,\n",
        "id,mass,comment\na,10,2\nb,9,8\nc,10,05\n",
        "id,mass,note\na,10.2,\nb,9,8\nc,10.1,\n",
        "id,mass,seen by\na,10.2,Ann\nb,9,8\nc,10.1,Bo\n",
        "id,mass,age,spare\na,10.2,31,\nb,9,8,40,\nc,10.1,35,\n",
    ],
)
def test_decimal_commas_that_fill_a_spare_column(text):
    with pytest.raises(DataError, match=r"column 'mass' that was split at its comma.*sep=','"):
        read(text)
    assert read(text, sep=",")["mass"][1] == 9


def test_a_sparse_last_column_is_only_noted():
    assert "'9,8' looks like one number" in notes(read("id,mass,extra\na,10.2,\nb,9,8\nc,10.1,\n"))
    assert not notes(read("id,mass,extra\na,10.2,\nb,9.5,8\nc,10.1,\n"))


def test_nominal_codes_in_spss(tmp_path):
    frame = pd.DataFrame(
        {"race": [1, 1, 2, 1, 7.0], "pain": [1, 3, 2, 1, 7.0], "age": [30, 41, 99, 35, 52.0]}
    )
    labels = {name: {1: "a", 2: "b", 3: "c", 7: "d"} for name in ("race", "pain")} | {"age": {99: "?"}}
    measures = {"race": "nominal", "pain": "ordinal", "age": "nominal"}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels, variable_measure=measures)
    chosen = select_columns(read_table(tmp_path / "a.sav"))
    assert chosen.columns == ("pain", "age")
    assert "'race' (group codes)" in chosen.notes[0]
    assert read_table(tmp_path / "a.sav", columns="race")["race"].tolist() == [1, 1, 2, 1, 7]


@pytest.mark.parametrize("name", ["subject", "plot", None])
@pytest.mark.parametrize(
    "index", [pd.RangeIndex(101, 106), pd.RangeIndex(10, 60, 10), pd.Index([7, 3, 950, 4, 5])]
)
def test_a_parquet_index_labels_the_rows(index, name, tmp_path):
    pd.DataFrame({"x": [1.5, 2.5, 2, 3, 1]}, index=index.rename(name)).to_parquet(tmp_path / "a")
    table = read_table(tmp_path / "a")
    chosen = select_columns(table)
    assert (chosen.columns, list(map(int, table[chosen.id]))) == (("x",), list(index))


@pytest.mark.parametrize("word", ["Undetermined", "<0.5", "not detected"])
@pytest.mark.parametrize("label", ["", "blank,"])
def test_a_first_value_that_recurs_is_no_repeated_header(word, label):
    text = label.replace("blank", "kind") + "x\n" + f"{label}{word}\n{label}1.5\n{label}2.5\n" * 3
    with pytest.raises(DataError, match=f"line 2, column 'x': '{word}'"):
        read(text)
    assert len(read(text, missing=word, nondetects=True)) == 9


def test_readings_without_names_are_not_pooled():
    with pytest.raises(DataError, match=r"3 readings of each well.*add a column on the right"):
        read_table(EXPORTS / "spots.txt")
    lines = [line for line in (EXPORTS / "spots.txt").read_text().splitlines() if line]
    named = [f"{line}\t{name}" for line, name in zip(lines, ["read", *"xyz" * 4], strict=True)]
    assert read("\n".join(named), text="read")["read"].tolist() == [*"xyz" * 4]


def test_readings_named_on_the_left_or_under_repeated_letters_are_not_pooled():
    high, low = ",0.5" * 6, ",0.04" * 6
    with pytest.raises(DataError, match="2 readings of each well"):
        read(",1,2,3,4,5,6\n" + "".join(f"{a}{high}\n{a}{low}\n" for a in "ABC"))
    text = ",,1,2,3,4,5,6\n" + "".join(f"{a},green{high}\n,red{low}\n" for a in "ABC")
    with pytest.raises(DataError, match=r"'green' and 'red'.*by='column 2'"):
        read(text)
    assert len(read(text, text="column 2")) == 6


def test_lettered_groups_are_no_plate():
    assert len(read("group,1,2,3\n" + "".join(f"{a},0.5,0.6,0.7\n" for a in "AABBCC"))) == 6


def test_sample_names_that_are_mostly_numbers():
    table = read_table(EXPORTS / "sample_names.csv")
    assert select_columns(table).columns == ("Cq",)
    assert table["Sample"].unique().tolist() == ["1250", "2500", "5000", "20000", "5K", "10K"]


@pytest.mark.parametrize(
    "names", ["900 250 5K 40 70 10K", "0.5 0.5 2.5 2.5 NTC NTC", "250 250 40 40 9000 9000"]
)
def test_other_sample_names(names):
    table = read("Sample,Cq\n" + "".join(f"{name},2{at}.5\n" for at, name in enumerate(names.split())))
    assert (select_columns(table).columns, table["Sample"].tolist()) == (("Cq",), names.split())


@pytest.mark.parametrize("slip", ["1O", ">100", "10.2 g"])
def test_readings_under_the_name_sample_are_still_checked(slip):
    with pytest.raises(DataError, match="is not a number"):
        read(f"Control,Sample\n11,14\n15,12\n12,{slip}\n13,19\n10,11\n")
