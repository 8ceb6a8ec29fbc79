import io
import json
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest


@pytest.fixture
def file(tmp_path):
    rng = np.random.default_rng(0)
    first = rng.normal(50, 8, 40)
    table = pd.DataFrame(
        {"id": [f"s{i}" for i in range(40)], "first try": first, "again": first + rng.normal(size=40)}
    )
    table.loc[5, "again"] *= 10
    table.loc[9, "first try"] = -999
    table.round(1).to_csv(path := tmp_path / "my data.csv", sep=";", decimal=",", index=False)
    return path


def test_the_short_list_and_the_command_that_it_prints(hstar, file):
    out, _ = hstar("screen", file, "--missing", "-999")
    assert out.startswith("1 cell to check in 40 rows and 2 columns.")
    assert "a decimal slip for" in out
    command = shlex.split(out.splitlines()[-1])
    assert command[:5] == ["hstar", "analyze", str(file), "--missing", "-999"]
    assert "(id s5)" in hstar(*command[1:])[0].splitlines()[0]


def test_formats(hstar, file):
    cells = pd.read_csv(io.StringIO(hstar("screen", file, "--format", "csv")[0]))
    assert sorted(cells.query("flagged")["cause"]) == ["code", "decimal"]
    out, err = hstar(
        "screen", file, "--format", "json", "--threshold", "0.9", "--bounds-for", "first try", 0, 100
    )
    assert {cell["cause"] for cell in json.loads(out)["cells"] if cell["flagged"]} == {
        "impossible",
        "decimal",
    }
    assert "Not judged: id (an identifier)" in err


def test_files_are_written_and_the_input_is_not(hstar, file):
    page, marked, cleaned = (file.with_name(name) for name in ("review.html", "marked.xlsx", "cleaned.csv"))
    hstar("screen", file, "-o", page, "--annotated", marked, "--cleaned", cleaned)
    assert "2 cells to check" in page.read_text("utf-8")
    book = openpyxl.load_workbook(marked)
    assert book.worksheets[0]["C7"].fill.fgColor.rgb != book.worksheets[0]["C8"].fill.fgColor.rgb
    assert book.worksheets[1]["A1"].value.startswith("2 cells to check")
    before, after = (path.read_text("utf-8-sig").splitlines() for path in (file, cleaned))
    assert [at for at, pair in enumerate(zip(before, after, strict=True)) if len(set(pair)) > 1] == [6, 10]
    assert "input" in hstar("screen", file, "--cleaned", file, status=2)[1]


def test_a_column_that_is_not_there(hstar, file):
    assert "again" in hstar("screen", file, "--column", "agin", status=2)[1]
