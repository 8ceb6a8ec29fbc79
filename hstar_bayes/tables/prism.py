"""GraphPad Prism's .pzfx files. Subcolumns are stacked, so that each data set is one column."""

import io
import re
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from hstar_bayes._display import counted, listed
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.assembly import Request
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.layout import Body, distinct_names
from hstar_bayes.tables.missing import STAR, is_starred
from hstar_bayes.tables.names import Names, has_names, resolve_names
from hstar_bayes.tables.numerals import kinds_of
from hstar_bayes.tables.sheets import choose_sheet, resolve_sheet
from hstar_bayes.tables.stored import Stored
from hstar_bayes.tables.typed_files import require
from hstar_bayes.tables.wording import quote

# The bound leaves room for comments and a style sheet before the root element.
_START = re.compile(r"\W{0,9}<.{0,50000}?(?<=[<:])GraphPadPrismFile\b", re.DOTALL)
_NUMBER = re.compile(r"([+-]?\d*)[.,](\d*)((?:e[+-]?\d+)?\*?)", re.IGNORECASE)
_SUMMARIES = {
    **dict.fromkeys(("SD", "SDN"), "means and SDs"),
    **dict.fromkeys(("SE", "SEN"), "means and standard errors"),
    **dict.fromkeys(("CV", "CVN"), "means and CVs"),
    **dict.fromkeys(("low-high", "upper-lower-limits"), "means and their limits"),
    "Contingency": "the counts of a contingency table",
    "PartsOfWhole": "the parts of a whole",
    "Survival": "the event codes of a survival table",
}


@dataclass(frozen=True, eq=False)
class PrismTable(Body):
    """A table whose file says what its columns are for."""

    roles: dict[str, Any]  # as arguments of `analyze`
    labels: tuple[str, ...]

    def completed(self, request: Request) -> Request:
        """Add what the file says to what the user did. A star marks a value that was struck out."""
        text = (*resolve_names(request.text, self.names), *self.labels)
        columns = request.columns or tuple(name for name in self.roles.get("columns", ()) if name not in text)
        codes = replace(request.codes, words=request.codes.words | {STAR})
        return Request(columns, text, ".", codes, request.nondetects)


def is_prism(content: bytes | str) -> bool:
    """Tell from the first bytes. Prism's other formats are refused."""
    head = content[:60_000] if isinstance(content, str) else content[:60_000].decode(errors="replace")
    # A zip file lists its members at its end.
    if head.startswith("PCFFGRA") or (
        head.startswith("PK\x03\x04")
        and isinstance(content, bytes)
        and re.search(rb"(?s)PK\x01\x02.{42}document\.json", content)
    ):
        raise DataError(
            "this is a GraphPad Prism file in the .prism or .pzf format, which cannot be read. "
            "In Prism, choose File > Save As, and save it in the .pzfx format"
        )
    return bool(_START.match(head))


def read_prism(content: bytes | str, sheet: str | int | None, wanted: Names, notes: list[str]) -> PrismTable:
    """Read the table with this name or number (from 1), or else the first one of single values."""
    require("pzfx", "Prism")
    try:
        root = ElementTree.fromstring(content)
    except ElementTree.ParseError as error:
        raise DataError(f"this Prism file is damaged or incomplete: {error}") from None
    for element in root.iter():  # the library finds nothing in a namespace, which newer files declare
        element.tag = element.tag.rpartition("}")[2]
    found = [element for element in root.iter() if element.tag in ("Table", "HugeTable", "Table1024")]
    names = distinct_names([_title(table) or f"table {at}" for at, table in enumerate(found, 1)], [])
    tables = dict(zip(names, found, strict=True))
    filled = [name for name in names if _has_values(tables[name])]
    if not filled:
        raise DataError("this Prism file holds no data")

    def has_columns(name: str) -> bool:
        return name in filled and has_names(wanted, _stacked(tables[name], []).names)

    usual = min(filled, key=lambda name: bool(_summary(tables[name])))
    if sheet is None:
        name = choose_sheet(usual, names, has_columns, "table", notes)
    elif (name := resolve_sheet(sheet, names, "table")) not in filled:
        raise DataError(f"table {quote(name)} is empty")
    if summary := _summary(tables[name]):
        raise DataError(
            f"table {quote(name)} holds {summary}, not single measurements. Outliers can be found only "
            "among the measurements themselves"
        )
    return _stacked(tables[name], notes)


def _title(element: Element) -> str:
    return "".join(text for title in element.findall("Title") for text in title.itertext()).strip()


def _has_values(element: Element) -> bool:
    path = "Subcolumn/d" if element.tag.endswith("Column") else "YColumn/Subcolumn/d"
    return any("".join(cell.itertext()).strip() for cell in element.iterfind(path))


def _summary(table: Element) -> str | None:
    form = table.get("YFormat", "")
    single = form in ("", "replicates", "text")
    return _SUMMARIES.get(table.get("TableType", "")) or (
        None if single else _SUMMARIES.get(form, "summaries")
    )


def _cells(column: Element, shape: tuple[int, int]) -> np.ndarray:
    """A column's cells as typed, a row for each row, with a star after those that were struck out."""
    alone = ElementTree.fromstring("<Table><Title>one</Title><YColumn/></Table>")
    alone[1].extend(column.findall("Subcolumn")[: shape[1]])
    file = io.BytesIO(b"<File>" + ElementTree.tostring(alone) + b"</File>")
    frame = require("pzfx", "Prism").read_pzfx(file, strike_action="star")
    cells = np.full(shape, "", object)
    cells[: len(frame), : frame.shape[1]] = frame.astype(object).fillna("").to_numpy()
    return cells


def _with_point(cell: str) -> str:
    """Prism marks no thousands, so a comma is decimal. It also ends whole numbers with the mark."""
    if (parts := _NUMBER.fullmatch(cell)) is None or not (parts[1] or parts[2]):
        return cell
    return f"{parts[1]}.{parts[2]}".removesuffix(".") + parts[3]


def _stacked(table: Element, notes: list[str]) -> PrismTable:
    """Give each subcolumn of each row a row of its own."""
    ys = [
        (_title(y) or f"column {at}", y) for at, y in enumerate(table.findall("YColumn"), 1) if _has_values(y)
    ]
    height = max(map(len, table.iterfind("*/Subcolumn")))
    width = max(len(y.findall("Subcolumn")) for _, y in ys)
    limits.check_shape(height * width, len(ys))
    dated = table.get("XFormat") == "date" and table.find("XAdvancedColumn") is not None
    xs = [x for x in table.findall("XAdvancedColumn" if dated else "XColumn")[:1] if _has_values(x)]
    titles = [
        cell for found in table.findall("RowTitlesColumn")[:1] for cell in _cells(found, (height, 1)).flat
    ]
    if not (all(titles) and len(set(titles)) == height):
        titles = [f"row {at} {title}".strip() for at, title in enumerate(titles or [""] * height, 1)]
    rows, parts = np.repeat(titles, width).tolist(), [str(at) for at in range(1, width + 1)] * height
    places = (
        [f"{row}, subcolumn {part}" for row, part in zip(rows, parts, strict=True)] if width > 1 else rows
    )
    labels = {"cell": places, "row": rows, "subcolumn": parts} if width > 1 else {"row": rows}
    numbers = [_cells(x, (height, 1)).repeat(width) for x in xs] + [_cells(y, (height, width)) for _, y in ys]
    cells = np.array([*labels.values(), *(list(map(_with_point, c.flat)) for c in numbers)], object).T
    names = distinct_names([*labels, *(_title(x) or "X" for x in xs), *(name for name, _ in ys)], notes)

    struck = [
        f"{cell[:-1]} ({quote(name)}, {place})"
        for at, name in enumerate(names[len(labels) :], len(labels))
        for cell, place in dict.fromkeys(
            zip(cells[:, at], places if at >= len(names) - len(ys) else rows, strict=True)
        )
        if is_starred(cell)
    ]
    if struck:
        notes.append(f"Left out {counted(len(struck), 'value')} struck out in Prism: {listed(struck, 20)}.")
    if xs:
        x = names[len(labels)]
        advice = f" To judge the values against it, give {option('given', x)}." if width == 1 else ""
        notes.append(f"The X column {quote(x)} holds set values, not measurements.{advice}")
    kind, roles = table.get("ExtTableType"), dict[str, Any](id=names[0])
    if kind != "MultipleVariables":  # there, a column may hold anything
        roles["columns"] = names[-len(ys) :]
    if width > 1 and height > 1:  # in a nested table, the replicates run down each subcolumn
        roles["replicates"] = names[2 if kind == "Nested" else 1]
    grid = Grid(cells, kinds_of(cells), cells != "", np.arange(1, height + 1).repeat(width), "row")
    changes = ["Only this table's values and titles are taken from the Prism file."]
    if width > 1:
        changes.append("The subcolumns of each data set stand one below the other, in one column.")
    if struck:
        changes.append("A value that was struck out in Prism is written as text, with a star after it.")
    return PrismTable(
        names, [Stored(name, name) for name in names], grid, changes, roles, tuple(names[: len(labels)])
    )
