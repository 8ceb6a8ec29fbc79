"""Time `read_table` on kinds of CSV file; then its time and memory by format, and in refusals at the limits.

Run `python benchmarks/reading.py` on Linux. Time is CPU time. For a kind of CSV file the best of five counts.
Otherwise each reading has a fresh process, and memory is the growth of the peak resident size. The workbook
reader's own process is added to both.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from hstar_bayes import read_table

SIZES = (100_000, 1_000_000)
SHEET = "xl/worksheets/sheet1.xml"
MEASURE = """
import os, re, resource, sys
import pandas, pyarrow.parquet
from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

start, memory = sum(os.times()[:4]), peak()
try:
    outcome = f"{len(read_table(sys.argv[1])):,} rows"
except DataError as error:
    outcome = str(error).split(";")[0]
memory = peak() - memory + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"{sum(os.times()[:4]) - start:.2f} | {memory / 1024:.0f} | {outcome}")
"""


def report(case: str, path: Path) -> None:
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    command = [sys.executable, "-c", MEASURE, str(path)]
    measured = subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout
    print(f"| {case} | {path.stat().st_size / 2**20:.1f} | {measured.strip()} |", flush=True)


def write_workbook(path: Path, rows: list[str]) -> None:
    """Put the rows' markup into an empty workbook, which is far quicker than writing cell by cell."""
    with path.open("wb") as stream:
        openpyxl.Workbook().save(stream)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if name != SHEET}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
        with archive.open(SHEET, "w") as sheet:
            for piece in ("<worksheet><sheetData>", *rows, "</sheetData></worksheet>"):
                sheet.write(piece.encode())


def row_markup(number: int, *cells: object) -> str:
    inner = (
        f'<c r="{letter}{number}" t="inlineStr"><is><t>{cell}</t></is></c>'
        if isinstance(cell, str)
        else f'<c r="{letter}{number}"><v>{cell}</v></c>'
        for letter, cell in zip("ABC", cells, strict=True)
    )
    return f'<row r="{number}">{"".join(inner)}</row>'


def ordinary_files(path: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "id": [f"{number:07}" for number in range(size)],
            "site": rng.choice(["north", "south"], size),
            "mass": rng.normal(1000, 50, size).round(4),
        }
    )
    frame.to_csv(path, index=False)
    report("CSV", path)
    frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    report("UTF-16, decimal comma", path)
    frame.to_parquet(path)
    report("Parquet", path)
    write_workbook(
        path, [row_markup(1, *frame), *(row_markup(at + 2, *row) for at, *row in frame.itertuples())]
    )
    report("Workbook", path)


def files_past_a_limit(path: Path) -> None:
    os.truncate(path, 2**30)
    report("1 GiB file", path)
    path.write_text("1,2,3,4,5\n" * 5_000_000)
    report("25,000,000 cells", path)
    path.write_text("1," * 1_000_000)
    report("1,000,000 columns", path)
    write_workbook(path, [" " * 2**20] * 600)
    report("Workbook that unpacks to 600 MiB", path)
    for far in ("XFD1048576", "BZ1048576", "AX1048576"):
        write_workbook(path, [row_markup(1, 1, 2, 3), f'<row r="1048576"><c r="{far}"><v>1</v></c></row>'])
        report(f"Workbook with a cell at {far}", path)


def kinds_of_csv(path: Path, size: int = SIZES[-1]) -> None:
    rng = np.random.default_rng(0)
    exact = pd.DataFrame(
        {"id": range(size), "site": rng.choice(["north", "south"], size), "mass": rng.normal(50, 10, size)}
    )
    rounded = exact.round(3)
    files = {
        "one column, 3 decimals": lambda: rounded[["mass"]].to_csv(index=False),
        "identifier, group and measurement": lambda: rounded.to_csv(index=False),
        "the same with 17 digits": lambda: exact.to_csv(index=False),
        "with Windows line ends": lambda: rounded.to_csv(index=False, lineterminator="\r\n"),
        "with padded cells": lambda: rounded.to_csv(index=False).replace(",", ", "),
        "with quoted commas": lambda: rounded.replace({"site": {"north": "north, upper"}}).to_csv(
            index=False
        ),
        "with doubled quotation marks": lambda: rounded.replace("north", 'the "north"').to_csv(index=False),
        "five columns of 17 digits": lambda: (
            pd.DataFrame(rng.normal(size=(size, 5))).add_prefix("x").to_csv(index=False)
        ),
    }
    print("| CSV file | CPU, s |\n| --- | ---: |")
    for name, text in files.items():
        path.write_bytes(text().encode())
        times = timeit.repeat(lambda: read_table(path), timer=time.process_time, repeat=5, number=1)
        print(f"| {name} | {min(times):.2f} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        kinds_of_csv(path)
        print("\n| input | file, MiB | CPU, s | memory, MiB | outcome |\n| --- | ---: | ---: | ---: | --- |")
        for size in SIZES:
            ordinary_files(path, size)
        files_past_a_limit(path)


if __name__ == "__main__":
    main()
