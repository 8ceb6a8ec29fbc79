"""--annotated and --cleaned, and what the user is told."""

import csv
import shutil
import sys
from pathlib import Path

import pytest

from hstar_bayes.cli import main

CASES = Path(__file__).parents[1] / "tables" / "cases"


def test_both_tables_with_one_column_named(hstar, tmp_path):
    lines = (CASES / "groups.csv").read_text().splitlines()
    lines = [f"{lines[0]},other", *(f"{line},{at}.50" for at, line in enumerate(lines[1:]))]
    lines[3] += "?"
    (tmp_path / "in.csv").write_text("\n".join(lines))
    outputs = ("--annotated", tmp_path / "a.csv", "--cleaned", tmp_path / "c.csv")
    out, err = hstar("analyze", tmp_path / "in.csv", "-c", "mass", "--by", "site", "--no-compare", *outputs)
    assert out.startswith("1 outlier") and err.count("with and without") == 1
    assert (tmp_path / "c.csv").read_text().splitlines() == [line.replace(",14.9", ",") for line in lines]
    marked = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [",".join(list(row.values())[:-2]) for row in marked] == lines[1:]
    expected = [str(row["id"] == "009") if row["site"] == "a" else "" for row in marked]
    assert [row["mass_outlier"] for row in marked] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--cleaned in.csv", "input"),
        ("--annotated ./in.csv", "input"),
        ("--annotated a.csv --cleaned ./a.csv", "a file of their own"),
        ("--annotated a.csv -o a.csv", "a file of their own"),
        ("--annotated a.csv --cleaned a.xls", ".xlsx"),
        ("-o a.xlsx", "--annotated"),
        ("--calibrated", "goes with --threshold"),
    ],
)
def test_nothing_is_written_after_a_mistake(hstar, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "clean.csv", "in.csv")
    assert message in hstar("analyze", "in.csv", *options.split(), status=2)[1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [(CASES / "clean.csv").read_bytes()]


@pytest.mark.parametrize("options", [[], ["--format", "md"], ["--format", "csv"], ["-o", "r.md"]], ids=str)
def test_a_note_is_shown_once_where_the_streams_meet(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Path("log").open("a") as out, Path("log").open("a") as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        assert main(["analyze", str(CASES / "clean.csv"), "--no-compare", *options]) == 0
    assert Path("log").read_text().count("labels the rows") == 1


def test_the_headline_counts_what_was_not_judged_first(hstar, tmp_path):
    text = (CASES / "groups.csv").read_text().replace("14.9", "10.1") + "099,NA,50\n" * 5
    (tmp_path / "in.csv").write_text(text)
    out, err = hstar("analyze", tmp_path / "in.csv", "--by", "site", "--no-compare")
    assert out.startswith("3 of 4 data sets could not be assessed. No outliers")
    assert "'NA' was read as missing, not as a group" in err


def test_several_tables_are_listed_a_line_each_and_the_advice_works(hstar):
    path = CASES / "exports" / "qpcr_sections.txt"
    assert hstar("analyze", path, status=2)[1].splitlines()[2].startswith("  --header 19: ")
    assert "--missing Undetermined" in hstar("analyze", path, "--header", 19, status=2)[1]
    out, _ = hstar("analyze", path, "--header", 19, "--missing", "Undetermined", "--no-compare")
    assert "among 11 values (1 missing)" in out


def test_a_stray_cell_matters_in_a_covariate_but_not_elsewhere(hstar, tmp_path):
    rows = [f"{at * at}.5,{at * at + at % 3 / 10},{'1O.2' if at == 4 else at / 7}" for at in range(12)]
    (tmp_path / "in.csv").write_text("\n".join(["dose,y,other", *rows]))
    options = ("analyze", tmp_path / "in.csv", "--column", "y", "--no-compare", "--given")
    assert "among 12 values" in hstar(*options, "dose")[0]
    assert "line 6, column 'other': '1O.2'" in hstar(*options, "dose + other", status=2)[1]


def test_changes_and_doubts_are_told_once(hstar, tmp_path):
    rows = [f"s{at},{1.1**at + 1.6 ** max(at - 45, 0):.2f}" for at in range(60)]
    (tmp_path / "in.csv").write_text("\n".join(["Growth in May", "id,mass", *rows]))
    outputs = ("--annotated", tmp_path / "a.xlsx", "--cleaned", tmp_path / "c.csv")
    _, err = hstar("analyze", tmp_path / "in.csv", "--no-compare", *outputs)
    assert err.count("Left out 1 line") == 1 and "c.csv: Left out 1 line" in err
    assert err.count("of them ordinary") == 1
