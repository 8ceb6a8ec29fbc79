"""Recover a sheet's cells as the workbook stores them, and name what a copy of its table would lack.

The parser of `workbook_process` gives only values. The rest stands in the markup of an .xlsx workbook.
"""

import datetime
import io
import re
import zipfile
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hstar_bayes._display import listed
from hstar_bayes.tables.workbook_process import sheet_xml

_FEATURES = {
    "comments": rb"<(\w+:)?legacyDrawing ",
    "links": rb"<(\w+:)?hyperlink ",
    "charts or pictures": rb"<(\w+:)?drawing ",
    "conditional formats": rb"<(\w+:)?conditionalFormatting\b",
    "rules for entering data": rb"<(\w+:)?dataValidation ",
}
_HIDDEN = re.compile(rb"<(\w+:)?(row|col) [^<>]*\bhidden=.(1|true)")
_LONG_TIME = re.compile(r"PT(\d{1,9})H(\d\d)M(\d\d(?:\.\d+)?)S")
_UNKNOWN = (
    "Only the values of this workbook can be read. Any number formats, formulas, comments and error cells "
    "are left out, so 12% shows as 0.12. To keep the formats, save it as .xlsx first."
)


class ErrorValue(str):
    """An error such as #DIV/0!, as opposed to text that reads the same."""


@dataclass(slots=True)
class Stored:
    """One cell of a sheet."""

    value: object
    text: str
    format: str | None = None
    is_formula: bool = False


def stored_cells(content: bytes, sheet: dict[str, Any], changes: list[str]) -> np.ndarray:
    """Return the `Stored` cells of a sheet that `workbook_process` has described."""
    exact = sheet["exact"]
    pairs = enumerate(zip(sheet["types"], sheet["cells"], strict=True))
    is_opendocument = b"opendocument.spreadsheet" in content[:200]
    cells = np.array(
        [_stored(kind, is_opendocument, exact.get(str(at), text)) for at, (kind, text) in pairs], object
    )
    cells = cells.reshape(sheet["shape"])
    if sheet["merged"]:
        changes.append("A label that was merged down several rows is repeated in each.")
    xml = sheet_xml(content, sheet["name"])
    try:
        styled = xml is not None and _add_markup(cells, sheet["top"], sheet["left"], content, xml)
    except (ElementTree.ParseError, zipfile.BadZipFile, LookupError, ValueError):
        xml = None
    if xml is None:
        changes.append(_UNKNOWN)
        return cells
    lost = [name for name, pattern in _FEATURES.items() if re.search(pattern, xml)]
    if lost := [*lost, "colours", "fonts"] if styled else lost:
        changes.append(f"Left out the sheet's {listed(lost)}.")
    if _HIDDEN.search(xml):
        changes.append("Hidden rows and columns are shown.")
    return cells


def _stored(kind: str, is_opendocument: bool, text: str) -> Stored:
    # The parser leaves a duration of over a day as text.
    if is_opendocument and (clock := _LONG_TIME.fullmatch(text)):
        kind, text = "u", str(3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]))
    if kind == "u":
        duration = datetime.timedelta(seconds=float(text))
        hours, rest = divmod(abs(duration), datetime.timedelta(hours=1))
        return Stored(duration, f"{'-' if duration.days < 0 else ''}{hours}{str(rest)[1:]}")
    if kind == "d":
        day = datetime.datetime if " " in text else datetime.date
        return Stored((day if "-" in text else datetime.time).fromisoformat(text), text)
    return Stored(float(text) if kind == "n" else text == "True" if kind == "b" else text or None, text)


def _add_markup(cells: np.ndarray, top: int, left: int, content: bytes, xml: bytes) -> bool:
    """Give the cells their number formats, and mark formulas and errors. Tell whether any has a style."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS
    from openpyxl.utils import coordinate_to_tuple

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b"<none/>"
        from_1904 = re.search(rb"date1904=.(1|true)", archive.read("xl/workbook.xml"))
    tree = ElementTree.fromstring(book)
    own = {int(f.attrib["numFmtId"]): f.get("formatCode") for f in tree.iterfind("{*}numFmts/{*}numFmt")}
    styles = tree.findall("{*}cellXfs/{*}xf") or [ElementTree.Element("xf")]
    codes = BUILTIN_FORMATS | own
    formats = [codes.get(int(style.get("numFmtId", 0))) for style in styles]
    looks = [(style.get("fontId"), style.get("fillId")) for style in styles]
    styled, row = False, 0
    for _, line in ElementTree.iterparse(io.BytesIO(xml)):
        if line.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(line.get("r", row + 1)), 0
        for found in line.iterfind("{*}c"):
            column = coordinate_to_tuple(found.attrib["r"])[1] if "r" in found.attrib else column + 1
            if not (0 < row - top <= cells.shape[0] and 0 < column - left <= cells.shape[1]):
                continue
            cell, style = cells[row - top - 1, column - left - 1], int(found.get("s", 0))
            number, kind = found.findtext("{*}v"), found.get("t", "n")
            styled |= looks[style] != looks[0]
            cell.is_formula = found.find("{*}f") is not None
            if number or found.find("{*}is") is not None:  # else it may repeat a merged label
                cell.format = formats[style]
            if cell.is_formula and not number and cell.text.startswith("="):
                cell.value = cell.text = f"={found.findtext('{*}f')}"
            elif number and kind == "e":
                cell.value = ErrorValue(number)
            elif number and kind == "n" and cell.format and not from_1904:
                cell.value = float(number)  # a date too, which as a number is never rounded
        line.clear()
    return styled
