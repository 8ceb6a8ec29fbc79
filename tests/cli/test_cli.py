"""The command line as a user meets it."""

import csv
import errno
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hstar_bayes as hb
from hstar_bayes.analysis import entry
from hstar_bayes.cli import main

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "tables" / "cases"
CLEAN = CASES / "clean.csv"
NAMED = ("--column", "mass", "--id", "id")
AS_CSV = ("--format", "csv", "--no-compare")


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def flagged(text, name="label"):
    return [row[name] for row in rows(text) if row["flagged"] == "True"]


@pytest.mark.parametrize(
    "name",
    [
        "clean.csv",
        "european.csv",
        "unicode_text.txt",
        "sep_line.csv",
        "workbook.xlsx",
        "thousands.csv",
        "missing.csv",
    ],
)
def test_dialects_give_the_clean_verdict(hstar, name):
    out, err = hstar("analyze", CASES / name, *NAMED, *AS_CSV)
    assert flagged(out) == ["009"]
    expected = hb.posterior_outlier_probability(pd.read_csv(CLEAN)["mass"]).candidates["hstar"]
    assert [float(row["hstar"]) for row in rows(out)] == pytest.approx(expected.tolist())
    assert ("(5 missing)" in err) == (name == "missing.csv")


def test_bare_column(hstar):
    out, err = hstar("analyze", CASES / "bare_column.txt")
    assert out.startswith("1 outlier among 15 values: 14.9 (position 8).")
    assert "the first row of data is 0" in err


@pytest.mark.parametrize("options", [NAMED, ()], ids=["named", "bare"])
@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("censored.csv", ["line 17", "'<0.5'"]),
        ("typo.csv", ["line 17", "'1O.2'"]),
        ("ambiguous.csv", ["'10.200'", "--decimal"]),
    ],
)
def test_doubtful_cells_are_refused(hstar, name, parts, options):
    _, err = hstar("analyze", CASES / name, *options, status=2)
    assert all(part in err for part in parts)


@pytest.mark.parametrize("form", ["text", "csv"])
def test_total_row_and_missing_code_are_pointed_out(hstar, form):
    options = (*NAMED, "--no-compare", "--format", form)
    assert "last row looks like a total" in hstar("analyze", CASES / "total_row.csv", *options)[1]
    out, err = hstar("analyze", CASES / "missing_code.csv", *options)
    assert (
        "-999" in out
        and "looks like a missing-value code" in out + err
        and "with --missing -999." in " ".join((out + err).split())
    )


def test_reader_options(hstar, tmp_path):
    assert flagged(hstar("analyze", CASES / "missing_code.csv", "--missing", "-999", *AS_CSV)[0]) == ["009"]
    assert flagged(hstar("analyze", CASES / "workbook.xlsx", "--sheet", "1", *AS_CSV)[0]) == ["009"]
    path = tmp_path / "odd.dat"
    text = CLEAN.read_text().replace(",", "!").replace(".", ",").replace("009", "\u0142")
    path.write_bytes(f"a!b\n{text}".encode("cp1250"))
    dialect = ("--sep", "!", "--decimal", ",", "--encoding", "cp1250", "--header", "2")
    assert flagged(hstar("analyze", path, *dialect, *NAMED, *AS_CSV)[0]) == ["\u0142"]


def test_labels_stay_text(hstar, monkeypatch):
    monkeypatch.setattr("hstar_bayes.report.page._SOME_PLOTS", 0)
    expected = {
        "text": ["=1+1", "<b>x</b>|y"],
        "csv": ["'=1+1", "<b>x</b>|y"],
        "md": ["=1+1", r"&lt;b&gt;x&lt;/b&gt;\|y"],
        "html": ["=1+1", "&lt;b&gt;x&lt;/b&gt;|y"],
    }
    for form, parts in expected.items():
        out, _ = hstar("analyze", CASES / "text_labels.csv", *NAMED, "--format", form)
        assert all(part in out for part in parts)


def test_groups_that_cannot_be_judged_are_told(hstar):
    out, _ = hstar("analyze", CASES / "groups.csv", *NAMED, "--by", "site")
    assert "14.9 (009)" in out and "not assessed: too few" in out and "not assessed: no spread" in out
    out, err = hstar("analyze", CASES / "groups.csv", *NAMED, "--by", "site", *AS_CSV)
    assert {row["group"] for row in rows(out)} == {"a"}
    assert "site = b: too few values" in err and "site = c: no spread" in err


def test_nothing_to_judge_is_bad_input(hstar, tmp_path):
    (tmp_path / "flat.csv").write_text("x\n4\n4\n4\n4\n5\n")
    assert "no spread" in hstar("analyze", tmp_path / "flat.csv", "-o", tmp_path / "r.md", status=2)[1]
    assert not (tmp_path / "r.md").exists()


def test_standard_input(hstar, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.read_bytes())))
    assert flagged(hstar("analyze", "-", *AS_CSV)[0]) == ["009"]


def test_model_options_reach_the_analysis(hstar):
    options = "--side max --transform log --max-outliers 2 --tau 3 --pi-prior 1 9 --likelihood exact"
    more = "--formula paper --seed 7 --simulations 1000 --no-compare --format json"
    document = json.loads(hstar("analyze", CLEAN, *options.split(), *more.split())[0])
    expected = {"side": "max", "transform": "log", "max_outliers": 2, "tau": 3, "pi_prior": [1, 9], "rng": 7}
    expected |= {"likelihood": "exact", "formula": "paper", "simulations": 1000, "compare": False}
    assert document["settings"].items() >= expected.items()
    assert document["command"].endswith(more)


@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        ("--false-alarm-rate 0.01", {"name": "FalseAlarmRate", "rate": 0.01}),
        ("--threshold 0.2", {"name": "Threshold", "probability": 0.2, "calibrated": False}),
        ("--costs 3 2", {"name": "Costs", "false_alarm": 3, "miss": 2, "calibrated": False}),
        ("--costs 3 2 --calibrated", {"name": "Costs", "false_alarm": 3, "miss": 2, "calibrated": True}),
        ("--most-probable", {"name": "MostProbable", "calibrated": False}),
        ("--fdr 0.1", {"name": "FalseAlarmRate", "rate": 0.1}),
    ],
)
def test_rules(hstar, flags, rule):
    document = json.loads(hstar("analyze", CLEAN, *flags.split(), "--no-compare", "--format", "json")[0])
    assert document["rule"] == rule
    assert document["data_sets"][0]["n_outliers"] == (3 if "threshold" in flags else 1)


def test_newcomb_to_a_page(hstar, tmp_path):
    out, err = hstar("analyze", ROOT / "data" / "newcomb.csv", "--no-compare", "-o", tmp_path / "report.html")
    verdict = "2 outliers among 66 values: -44 (id 2) and -2 (id 54)."
    assert (
        out == ""
        and verdict in err
        and f"<h1>{verdict}</h1>" in (tmp_path / "report.html").read_text("utf-8")
    )


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("data.csv", "input"),
        ("link.csv", "input"),
        ("no/r.md", "no folder"),
        (".", "a folder"),
        ("r.pdf", "--format"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(hstar, tmp_path, monkeypatch, output, message):
    (tmp_path / "data.csv").write_bytes(CLEAN.read_bytes())
    os.link(tmp_path / "data.csv", tmp_path / "link.csv")
    monkeypatch.setattr(entry, "build_report", lambda *_: pytest.fail("the work began"))
    assert message in hstar("analyze", tmp_path / "data.csv", "-o", tmp_path / output, status=2)[1]
    assert (tmp_path / "data.csv").read_bytes() == CLEAN.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Usage"),
        ("analyze", "FILE"),
        ("analyze nowhere.csv", "no file"),
        ("analyze FILE --column mas", "did you mean 'mass'"),
        ("analyze FILE --colum mass", "--column"),
        ("analyze FILE --side up", "'both'"),
        ("analyze FILE --tau nan", "--tau must be"),
        ("analyze FILE --max-outliers 0", "--max-outliers must be at least 1"),
        ("analyze FILE --max-outliers 9", "too few values"),
        ("analyze FILE --family gama", "gamma"),
        ("analyze FILE --family expon --model joint", "use --model nested"),
        ("analyze FILE --threshold 95", "--threshold: probability must be"),
        ("analyze FILE --model joint --false-alarm-rate 0.00001", "--simulations 2000000"),
        ("analyze FILE --threshold 0.9 --fdr 0.1", "choose one rule"),
        ("analyze FILE --encoding klingon", "klingon"),
        ("analyze FILE --header first", "header"),
        ("paired FILE --pre mass --post MASS", "same column"),
        ("table --n 3", "--n must be at least 4"),
        ("table --n 10 --alpha -1", "--alpha must be"),
        ("power --n 30 --effect-size 3 --power 0.8", "either"),
        ("power --effect-size 3 --family expon", "only for normal data"),
    ],
)
def test_mistakes_end_in_a_message(hstar, arguments, message):
    assert message in hstar(*(CLEAN if word == "FILE" else word for word in arguments.split()), status=2)[1]


def test_ctrl_c_ends_quietly(hstar, monkeypatch, tmp_path):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(entry, "build_report", interrupted)
    assert hstar("analyze", CLEAN, "-o", tmp_path / "r.md", status=130)[1].strip() == ""
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "hstar_bayes", "table", "--n", "5"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_full_disk_ends_in_a_message(monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    monkeypatch.setattr(sys, "stderr", errors := io.StringIO())
    assert main(["analyze", str(CLEAN), "--no-compare"]) == 2
    assert "No space left" in errors.getvalue()


def test_a_console_that_lacks_the_characters(tmp_path, monkeypatch):
    (tmp_path / "data.csv").write_text((CASES / "groups.csv").read_text().replace("009", "\u8cea"), "utf-8")
    for form, expected in (("text", b"\\u8cea"), ("csv", "\u8cea".encode())):
        monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "ascii"))
        monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert main(["analyze", str(tmp_path / "data.csv"), "--by", "site", "--format", form]) == 0
        assert expected in console.buffer.getvalue()


def test_paired(hstar):
    command = (
        "paired",
        ROOT / "data" / "loneliness.csv",
        "--pre",
        "pre",
        "--post",
        "post",
        "--transform",
        "log",
    )
    assert "W = 21, p = 0.0156" in " ".join(hstar(*command)[0].split())
    out, err = hstar(*command, "--alternative", "two-sided", "--approximate", "--format", "csv")
    assert sorted(int(row["label"]) for row in rows(out)) == [26, 59, 68, 158, 173, 177]
    assert "p = 0.036" in err and "regression to the mean" in err
    out, _ = hstar(*command, "--case", "26", "--case", "59", "--format", "csv")
    assert {row["label"] for row in rows(out)} == {"26", "59"}


def test_table_gives_the_published_values(hstar):
    published = pd.read_csv(ROOT / "tests" / "reference" / "critical_normal.csv").set_index(["n", "alpha"])
    found = pd.read_csv(
        io.StringIO(hstar("table", "--n", 10, 20, "--alpha", 0.05, 0.01, "--format", "csv")[0])
    )
    expected = published.loc[[(10, 0.05), (10, 0.01), (20, 0.05), (20, 0.01)], "critical"]
    assert found["critical"].tolist() == pytest.approx(expected.tolist(), rel=0.002)
    assert f"{found['critical'][0]:.4f}" in hstar("table", "--n", 10, 20)[0]


def test_table_of_another_family(hstar):
    out, _ = hstar("table", "--n", 8, "--alpha", 0.1, "--family", "expon", "--side", "min", "--draws", 2000)
    expected = hb.null_distribution(8, family="expon", side="min", draws=2000).isf(0.1)
    assert f"{expected:.4f}" in out and "2,000 samples" in out


def test_power(hstar):
    assert "The power is 0.66" in hstar("power", "--n", 30, "--effect-size", 3.7)[0]
    found = rows(hstar("power", "--n", 30, "--effect-size", 1.7, 3.7, 6.6, "--format", "csv")[0])
    assert [float(row["power"]) for row in found] == pytest.approx([0.109, 0.668, 0.999], abs=0.01)
    n = int(rows(hstar("power", "--effect-size", 6, "--power", 0.9, "--format", "csv")[0])[0]["n"])
    assert hb.power(n - 1, 6) < 0.9 <= hb.power(n, 6)


def test_version(hstar):
    assert hstar("--version")[0] == f"hstar {hb.__version__}\n"


def test_a_full_disk_is_named_whoever_meets_it(hstar, monkeypatch, tmp_path):
    def compile_model(*_):
        raise OSError(f"[Errno 28] {os.strerror(errno.ENOSPC)}\nApply node that caused the error: ...")

    monkeypatch.setattr(entry, "build_report", compile_model)
    monkeypatch.setattr("hstar_bayes.cli.application._silence_stdout", lambda: None)
    (source := tmp_path / "x.csv").write_text("x\n4.9\n5.1\n5.0\n4.8\n")
    assert hstar("analyze", source, status=2)[1] == "Error: the disk is full; free some space and try again\n"


def test_a_table_too_long_for_a_sheet_is_refused_before_the_work(hstar, monkeypatch, tmp_path):
    monkeypatch.setattr("hstar_bayes.tables.limits.SHEET_ROWS", 4)
    monkeypatch.setattr(entry, "build_report", lambda *_: pytest.fail("the work began"))
    (source := tmp_path / "x.csv").write_text("x\n4.9\n5.1\n5.0\n4.8\n")
    assert "a sheet holds 4 rows" in hstar("analyze", source, "--cleaned", tmp_path / "o.xlsx", status=2)[1]
