"""What Windows does differently, simulated; and what the command loads before it has work."""

import codecs
import errno
import io
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hstar_bayes import _spelling
from hstar_bayes.cli import main

ROOT = Path(__file__).parents[2]
CLEAN = str(ROOT / "tests" / "tables" / "cases" / "clean.csv")


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("classic", [True, False])
def test_the_classic_console_gets_no_escape_codes(classic, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: classic)
    monkeypatch.setattr(sys, "stdout", screen := Screen())
    assert main(["analyze", CLEAN, "--no-compare"]) == 0
    assert ("\x1b" in screen.getvalue()) != classic


def test_the_command_is_quoted_for_the_shell(hstar, monkeypatch):
    document = json.loads(
        hstar("analyze", CLEAN, "--missing", "no value", "--format=json", "--no-compare")[0]
    )
    assert document["command"].endswith(_spelling.as_command(["no value", "--format=json", "--no-compare"]))
    words = ["hstar", r"C:\my data\a.csv", r"D:\b.csv", "gamma(2)", 'a "b"', "a b\\", ""]
    monkeypatch.setattr(_spelling, "sys", SimpleNamespace(platform="win32"))
    assert _spelling.as_command(words) == r'hstar "C:\my data\a.csv" D:\b.csv "gamma(2)" "a ""b""" "a b\\" ""'


def test_a_closed_pipe_on_windows_ends_quietly(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    monkeypatch.setattr(sys, "stderr", errors := io.StringIO())
    assert (main(["table", "--n", "5"]), errors.getvalue()) == (141, "")


def test_paired_writes_the_byte_order_mark_that_excel_needs(hstar, tmp_path):
    lines = (ROOT / "data" / "loneliness.csv").read_text().splitlines()
    (tmp_path / "in.csv").write_text("\n\u00e9".join(lines), "utf-8")
    options = ("--pre", "pre", "--post", "post", "--transform", "log", "-o", tmp_path / "out.csv")
    hstar("paired", tmp_path / "in.csv", *options)
    assert (tmp_path / "out.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"label,")


def test_help_and_usage_errors_load_neither_pandas_nor_scipy():
    script = f"""
import runpy, sys, types
sys.modules["_hstar_launcher"] = types.ModuleType("_hstar_launcher")
main = runpy.run_path("hstar_bayes/cli/launcher.py")["main"]
for words in ("--help", "analyze -h", "analyze", "analyze x --side up", "analyze x --fdr .1 --threshold .5"):
    sys.argv[1:] = words.split()
    main()
assert not {{"pandas", "scipy"}} & set(sys.modules)
sys.argv[1:] = ["analyze", {CLEAN!r}, "--no-compare"]
assert main() == 0
from hstar_bayes import hstar, power
assert callable(hstar) and callable(power)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    command = [sys.executable, "-X", "importtime", "-m", "hstar_bayes", "--help"]
    loaded = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    assert "typer" in loaded and "pandas" not in loaded and "scipy" not in loaded


def modules_loaded(*options):
    """The loneliness scores have outliers, a poor fit and so every part of a report."""
    command = [sys.executable, "-X", "importtime", "-m", "hstar_bayes", "analyze", "data/loneliness.csv"]
    done = subprocess.run([*command, *options], cwd=ROOT, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_a_report_that_shows_no_comparison_loads_no_compiler():
    assert not {"numba", "matplotlib", "xarray", "scipy.stats._stats_py"} & modules_loaded("--format", "csv")


def test_an_ordinary_page_loads_no_scipy_stats(tmp_path):
    loaded = modules_loaded("-o", page := tmp_path / "report.html")
    assert "matplotlib" in loaded and not {"xarray", "scipy.stats._stats_py"} & loaded
    text = page.read_text("utf-8")
    assert (
        "joint model" in text
        and "poorly" in text
        and "could not be drawn" not in text
        and "it failed" not in text
    )
