"""Unpack one sheet. `workbook` runs this file as a program of its own.

The parser is native code that lays a sheet out as a full rectangle, and ends the process when it cannot.
Apart from the user's session, and with its memory capped, a damaged workbook costs only an error message.
Nothing of the package is imported here, so that the program starts in a few hundredths of a second.
"""

import contextlib
import datetime
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

_ERROR_CELL = re.compile(
    rb"<(?:\w+:)?c ([^<>]*\bt=.e.[^<>]*)(?<!/)>(?:[^<]*<[^<>]*>){0,2}?\s*<(?:\w+:)?v>([^<]*)"
)
_UNCALCULATED = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)><(?:\w+:)?f\b[^<>]*(?:/>|>([^<]*)</[^<>]*>)(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
)
_NUMERAL = re.compile(r"[+\u2212-]?[.,]?\d[\d.,\s]*(e[+-]?\d+)?", re.IGNORECASE)
_TYPES = {float: "n", int: "n", bool: "b", datetime.timedelta: "u"} | dict.fromkeys(
    (datetime.datetime, datetime.date, datetime.time), "d"
)
_REFERENCE = re.compile(rb"\br=.([A-Z]{1,3})(\d+)")


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, size)):
            with contextlib.suppress(ValueError, OSError):  # a tighter cap is already in force
                resource.setrlimit(limit, (value, value))


def _spell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return str(value).strip()


def sheet_part(archive: zipfile.ZipFile, name: str) -> str | None:
    """Return the member that holds a sheet if this is an .xlsx workbook."""
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    except (KeyError, StopIteration):
        return None
    return target[1:] if target.startswith("/") else f"xl/{target}"


def sheet_xml(content: bytes, name: str) -> bytes | None:
    """Return the markup of a sheet if this is an .xlsx workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.read(part) if (part := sheet_part(archive, name)) else None
    except (zipfile.BadZipFile, KeyError):
        return None


def _unreadable_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Find the errors and the formulas without a result, both of which the parser reports as empty."""
    found = _ERROR_CELL.findall(xml) if b't="e"' in xml or b"t='e'" in xml else []
    if b"</f>" in xml or b":f>" in xml:
        found += [(tag, b"=" + text) for tag, text in _UNCALCULATED.findall(xml) if b't="str"' not in tag]
    for tag, text in found:
        if reference := _REFERENCE.search(tag):
            column = sum((letter - 64) * 26**place for place, letter in enumerate(reference[1][::-1]))
            yield int(reference[2]) - 1, column - 1, text.decode(errors="replace")


def _read_cells(sheet: Any, xml: bytes | None, max_cells: int) -> dict[str, Any]:
    """Describe a sheet, with its cells row after row unless there are too many."""
    unreadable = list(_unreadable_cells(xml or b""))
    corners = [sheet.start, sheet.end, *(cell[:2] for cell in unreadable)]
    (top, bottom), (left, right) = ((min(axis), max(axis)) for axis in zip(*corners, strict=True))
    height, width = bottom - top + 1, right - left + 1
    answer = {"name": sheet.name, "errors_seen": xml is not None, "shape": [height, width]}
    answer |= {"top": top, "left": left, "merged": False}
    if height * width > max_cells:
        return answer
    values: list[Any] = [""] * (height * width)
    for row, cells in enumerate(sheet.to_python(), sheet.start[0] - top):
        at = row * width + sheet.start[1] - left
        values[at : at + len(cells)] = cells
    for row, column, text in unreadable:
        values[(row - top) * width + column - left] = text
    for (first, column), (last, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        # A label merged down several rows belongs to each. A merged number would be counted many times.
        at = (first - top) * width + column - left
        inside = top <= first <= last <= bottom and left <= column <= right
        if inside and not _NUMERAL.fullmatch(_spell(values[at])):
            answer["merged"] |= last > first and values[at] != ""
            values[at : at + (last - first) * width + 1 : width] = [values[at]] * (last - first + 1)
    answer["types"] = "".join(_TYPES.get(type(value), "t") for value in values)
    cells = list(map(_spell, values))
    answer["exact"] = {  # the durations and the padded text, which `cells` does not spell as stored
        at: value if kind == "t" else str(value.total_seconds())
        for at, (value, kind, cell) in enumerate(zip(values, answer["types"], cells, strict=True))
        if kind == "u" or (kind == "t" and value != cell)
    }
    return answer | {"cells": cells}


def _unpack(content: bytes, wanted: str | None, max_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    chosen: dict[str, Any] = {}
    for name in visible if wanted is None else {wanted} & set(names):
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None:
            continue
        answer = _read_cells(sheet, sheet_xml(content, name), max_cells)
        # A cover sheet has hardly any numbers, and is taken only if no later sheet has more.
        if "cells" not in answer or len(list(islice(filter(_NUMERAL.fullmatch, answer["cells"]), 3))) == 3:
            chosen = answer
            break
        chosen = chosen or answer
    return chosen | {"names": names, "visible": visible, "all": book.sheet_names}


def _main() -> None:
    request = json.loads(sys.argv[1])
    _cap_memory(request["memory"])
    try:
        answer = _unpack(sys.stdin.buffer.read(), request["sheet"], request["cells"])
    except MemoryError:
        sys.exit("memory allocation failed")
    except Exception as error:
        answer = {"error": str(error), "type": type(error).__name__, "errno": getattr(error, "errno", None)}
    sys.stdout.write("\n" + json.dumps(answer))


if __name__ == "__main__":
    _main()
