"""Read one sheet of an Excel or OpenDocument workbook as a grid of cells."""

import errno
import io
import json
import os
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hstar_bayes._display import counted
from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.numerals import kinds_of
from hstar_bayes.tables.output import cause_of
from hstar_bayes.tables.sheets import choose_sheet, resolve_sheet
from hstar_bayes.tables.stored import stored_cells
from hstar_bayes.tables.wording import quote, quoted

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_FAR_OFF = "look for a stray cell far from the data (Ctrl+End goes to it), or save the data as CSV"


def is_workbook(content: bytes) -> bool:
    """Tell from the first bytes, whatever the file is called."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheet(
    content: bytes,
    sheet: str | int | None,
    has_columns: Callable[[Grid], bool],
    notes: list[str],
    changes: list[str] | None,
) -> Grid:
    """Read the sheet with this name or number (from 1), or else the first visible one that has numbers.

    Given a list for the `changes` that a copy would have, the grid also holds the cells as stored.
    """
    size = _unpacked_size(content) if content.startswith(_ZIP) else len(content)
    limits.check_unpacked_size(size)
    memory = limits.workbook_memory(size)
    first = _unpack(content, sheet if sheet is None or isinstance(sheet, str) else "", memory)

    @lru_cache(maxsize=1)
    def unpack(name: str) -> dict[str, Any]:
        return first if name == first.get("name") else _unpack(content, name, memory)

    def suits(name: str) -> bool:
        return name in first["visible"] and "name" in unpack(name) and has_columns(_grid(unpack(name)))

    if sheet is not None:
        name = resolve_sheet(sheet, first["names"], "sheet")
    elif "name" in first:
        name = choose_sheet(first["name"], first["names"], suits, "sheet", notes)
    else:
        raise DataError("the workbook is empty")
    if "name" not in (answer := unpack(name)):
        raise DataError(f"sheet {quote(name)} is empty")
    grid = _grid(answer)
    if not answer["errors_seen"] and not grid.filled.all():
        notes.append("In this workbook format, a cell with an error such as #DIV/0! is read as empty.")
    if changes is None:
        return grid
    if others := [other for other in first["all"] if other != name]:
        changes.append(f"Left out {counted(len(others), 'other sheet')}: {quoted(others)}.")
    return replace(grid, stored=stored_cells(content, answer, changes))


def _grid(answer: dict[str, Any]) -> Grid:
    height, width = answer["shape"]
    if "cells" not in answer or width > limits.MAX_COLUMNS:
        raise DataError(
            f"sheet {quote(answer['name'])} spans {height:,} rows and {width:,} columns, over the limit of "
            f"{limits.MAX_CELLS:,} cells or {limits.MAX_COLUMNS:,} columns; {_FAR_OFF}"
        )
    cells = np.array(answer["cells"], object).reshape(height, width)
    types = np.frombuffer(answer["types"].encode(), np.uint8).reshape(height, width)
    lines = answer["top"] + 1 + np.arange(height)
    return Grid(
        cells,
        kinds_of(cells),
        cells != "",
        lines,
        "row",
        types=types,
        sheet=answer["name"],
        left=answer["left"],
    )


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError):
        raise DataError("this workbook is damaged or incomplete") from None


def _unpack(content: bytes, sheet: str | None, memory: int) -> dict[str, Any]:
    request = json.dumps({"sheet": sheet, "memory": memory, "cells": limits.MAX_CELLS})
    search_path = os.pathsep.join(str(entry) for entry in sys.path if entry)
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py")), request],
            input=content,
            capture_output=True,
            timeout=limits.MAX_WORKBOOK_SECONDS,
            env=os.environ | {"PYTHONPATH": search_path, "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired:
        raise DataError(
            f"the workbook took over the limit of {limits.MAX_WORKBOOK_SECONDS} s to open"
        ) from None
    except OSError as error:
        raise DataError(
            f"the workbook reader could not be started ({cause_of(error)}); save the sheet as CSV"
        ) from None
    if b"memory allocation" in done.stderr:
        allowed = memory // limits.MEBIBYTE
        raise DataError(f"the workbook needs more than its limit of {allowed:,} MiB of memory; {_FAR_OFF}")
    if done.returncode:
        raise DataError("this workbook is damaged and cannot be read")
    # Whatever a start-up hook of the interpreter printed comes before the answer.
    answer = json.loads(done.stdout.rpartition(b"\n")[2])
    if "Cell limit" in answer.get("error", ""):
        raise DataError(f"the sheet is over the limit of {limits.MAX_CELLS:,} cells; {_FAR_OFF}")
    if answer.get("type") == "PasswordError":
        raise DataError("the workbook is protected by a password; save a copy without one")
    if answer.get("type") == "OSError" and answer["errno"] == errno.ENOSPC:
        raise DataError("the workbook could not be opened: the disk is full")
    if "error" in answer:
        raise DataError(f"this file is damaged or is not a workbook: {quote(answer['error'])}")
    return answer
