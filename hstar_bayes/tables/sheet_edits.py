"""Change a few cells in the markup of an .xlsx workbook, and keep every other part as it is.

openpyxl would write the whole workbook again, without its charts, pictures and the results of its formulas.
"""

import html
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal

from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries

from hstar_bayes._display import counted, listed
from hstar_bayes.tables.edits import Edited, Edits, New, numeral
from hstar_bayes.tables.excel import writable
from hstar_bayes.tables.workbook_process import sheet_part

_BOOK, _CHAIN = "xl/workbook.xml", "xl/calcChain.xml"
_ROW, _CELL, _FORMULA = (
    re.compile(
        rf"<(?P<prefix>(?:\w+:)?){tag}(?P<head>\s[^<>]*?|)(?:/>|>(?P<body>.*?)</(?:\w+:)?{tag}>)", re.S
    )
    for tag in ("row", "c", "f")
)
# Whatever else in a sheet names its rows by number.
_POINTERS = re.compile(
    r"<(\w+:)?(f|conditionalFormatting|dataValidation|hyperlink|drawing|legacyDrawing|tablePart"
    r"|protectedRange|rowBreaks)\b"
)
_MERGED = re.compile(r"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_AFTER_CALCULATION = re.compile(
    r"<(\w+:)?(oleSize|customWorkbookViews|pivotCaches|smartTag\w+|webPublish\w+|fileRecoveryPr|extLst)\b"
    r"|</(\w+:)?workbook>"
)


def edited_workbook(content: bytes, sheet: str, edits: Edits, notes: list[str]) -> Edited | None:
    """Rows count from 1 and columns from 0. None if the workbook cannot be changed in this way."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (name := sheet_part(archive, sheet)) is None:
            return None
        parts = {member: archive.read(member) for member in archive.namelist()}
    if not edits.cells and not edits.removed:
        return Edited(content)
    if (xml := _without_shared_origins(parts[name].decode(), edits)) is None:
        return None
    merged = [range_boundaries(cells) for cells in _MERGED.findall(xml)]
    is_tied = _POINTERS.search(xml) or any(row <= last for *_, last in merged for row in edits.removed)
    emptied = edits.removed if edits.removed and (is_tied or _is_referred_to(sheet, parts)) else set()
    # A label that is merged downwards is stored in its first row, and serves the others too.
    labels = {(top, left) for left, top, _, last in merged if last > top}
    parts[name] = _edited_rows(xml, edits, not emptied, labels).encode()
    if emptied:
        notes.append(
            f"{counted(len(emptied), 'removed row')} stayed in place, emptied, because formulas, charts, "
            "merged cells or the like refer to rows by number."
        )
    if lost := [address for address, _ in _formulas_at(xml, Edits(edits.cells, set()))]:
        notes.append(f"The decisions took the place of the formula in {listed(lost)}.")
    if any(_FORMULA.search(part.decode()) for at, part in parts.items() if _is_sheet(at)):
        notes.append(
            "The formulas still hold their results from before the changes. Open the workbook, recalculate "
            "it (Excel does so itself; in LibreOffice, Ctrl+Shift+F9) and save it before you use them."
        )
        parts[_BOOK] = _to_recalculate(parts[_BOOK].decode()).encode()
    _drop_chain(parts)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, part in parts.items():
            archive.writestr(member, part)
    return Edited(stream.getvalue(), emptied)


def _is_sheet(member: str) -> bool:
    return member.startswith("xl/worksheets/") and member.endswith(".xml")


def _attribute(head: str, name: str) -> str | None:
    found = re.search(rf"""\s{name}=["']([^"']*)""", head)
    return found[1] if found else None


def _without(head: str, *names: str) -> str:
    return re.sub(rf"""\s(?:{"|".join(names)})=["'][^"']*["']""", "", head)


def _numbered(elements: Iterator[re.Match[str]]) -> Iterator[tuple[int, re.Match[str]]]:
    """Rows or cells with their numbers from 1. One that has no address follows the one before it."""
    number = 0
    for found in elements:
        address = _attribute(found["head"], "r") or str(number + 1)
        number = int(address) if address.isdigit() else column_index_from_string(address.rstrip("0123456789"))
        yield number, found


def _edited_rows(xml: str, edits: Edits, closes_up: bool, spared: Set[tuple[int, int]]) -> str:
    by_row: dict[int, dict[int, New]] = {}
    for (number, column), new in edits.cells.items():
        by_row.setdefault(number, {})[column + 1] = new
    pieces, done, gone = [], 0, 0
    for number, row in _numbered(_ROW.finditer(xml)):
        pieces.append(xml[done : row.start()])
        done, is_removed = row.end(), number in edits.removed
        if is_removed and closes_up:
            gone += 1
        elif is_removed:
            columns = (column for column, _ in _numbered(_CELL.finditer(row["body"] or "")))
            pieces.append(_row(row, number, {at: None for at in columns if (number, at) not in spared}))
        elif gone or number in by_row:
            pieces.append(_row(row, number - gone, by_row.get(number, {})))
        else:
            pieces.append(row[0])
    return "".join([*pieces, xml[done:]])


def _row(row: re.Match[str], number: int, news: Mapping[int, New]) -> str:
    """A row under a new number, with new values in some columns."""
    prefix, cells = row["prefix"], dict(_numbered(_CELL.finditer(row["body"] or "")))
    made = []
    for column in sorted({*cells, *news}):
        head, body = (cells[column]["head"], cells[column]["body"] or "") if column in cells else ("", "")
        if column in news:
            head, body, new = _without(head, "t", "cm", "vm"), "", news[column]
            if isinstance(new, Decimal):
                body = f"<{prefix}v>{numeral(new)}</{prefix}v>"
            elif new is not None:
                head += ' t="inlineStr"'
                body = f"<{prefix}is><{prefix}t>{html.escape(writable(new))}</{prefix}t></{prefix}is>"
        made.append(
            f'<{prefix}c r="{get_column_letter(column)}{number}"{_without(head, "r")}>{body}</{prefix}c>'
        )
    return f'<{prefix}row r="{number}"{_without(row["head"], "r", "spans")}>{"".join(made)}</{prefix}row>'


def _formulas_at(xml: str, edits: Edits) -> Iterator[tuple[str, re.Match[str]]]:
    """The formulas in the cells that are to change, with their addresses."""
    rows = {*edits.removed, *(row for row, _ in edits.cells)}
    for number, row in _numbered(_ROW.finditer(xml)):
        for column, cell in _numbered(_CELL.finditer(row["body"] or "")) if number in rows else ():
            is_changed = number in edits.removed or (number, column - 1) in edits.cells
            if is_changed and (formula := _FORMULA.search(cell["body"] or "")):
                yield f"{get_column_letter(column)}{number}", formula


def _without_shared_origins(xml: str, edits: Edits) -> str | None:
    """A formula that was filled down is stored once. If that cell is to go, give each copy its own.

    None if a cell that is to go holds an array formula, whose results fill other cells.
    """
    origins = {}
    for address, formula in _formulas_at(xml, edits):
        if ":" in (_attribute(formula["head"], "ref") or ""):
            if _attribute(formula["head"], "t") != "shared":
                return None
            origins[_attribute(formula["head"], "si")] = Translator(
                f"={html.unescape(formula['body'])}", address
            )

    def own(cell: re.Match[str]) -> str:
        formula = _FORMULA.search(cell["body"] or "")
        if not formula or (origin := origins.get(_attribute(formula["head"], "si"))) is None:
            return cell[0]
        text = html.escape(origin.translate_formula(_attribute(cell["head"], "r"))[1:], quote=False)
        return cell[0].replace(formula[0], f"<{cell['prefix']}f>{text}</{cell['prefix']}f>")

    return _CELL.sub(own, xml) if origins else xml


def _is_referred_to(sheet: str, parts: Mapping[str, bytes]) -> bool:
    """Whether a formula, a chart, a defined name or a pivot table names the sheet."""
    spellings = (f"{sheet}!", sheet.replace("'", "''") + "'!", f'sheet="{sheet}"')
    texts = (
        html.unescape(part.decode(errors="replace")) for at, part in parts.items() if at.endswith(".xml")
    )
    return any(spelling in text for text in texts for spelling in spellings)


def _to_recalculate(book: str) -> str:
    """Ask for every formula to be worked out again when the workbook is opened."""
    flag = ' fullCalcOnLoad="1"'
    if re.search(r"<(\w+:)?calcPr\b", book):
        return re.sub(r"<(\w+:)?calcPr\b", rf"\g<0>{flag}", _without(book, "fullCalcOnLoad"))
    return _AFTER_CALCULATION.sub(lambda at: f"<{at[1] or at[3] or ''}calcPr{flag}/>{at[0]}", book, count=1)


def _drop_chain(parts: dict[str, bytes]) -> None:
    """Excel rebuilds a missing list of formulas, but calls one that names a plain cell damaged."""
    if parts.pop(_CHAIN, None) is not None:
        for member in ("[Content_Types].xml", "xl/_rels/workbook.xml.rels"):
            parts[member] = re.sub(rb"<[^<>]*calcChain\.xml[^<>]*/>", b"", parts[member])
