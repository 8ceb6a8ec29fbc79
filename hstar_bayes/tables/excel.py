"""Lay out a workbook in which text stays text and no number loses a digit."""

import datetime
import io
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from hstar_bayes.errors import DataError
from hstar_bayes.tables.as_typed import Column

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_DIGITS_SHOWN = 15
_HIGHLIGHT, _BOLD = PatternFill("solid", start_color="FFFFD966"), Font(name="Calibri", size=11, bold=True)
# XML cannot hold these characters. The format writes them as _x0007_, so that spelling is escaped too.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ABOUT_WIDTH, _ABOUT_COLUMNS = 18, 6


def workbook_bytes(
    columns: Sequence[Column], marked: Mapping[int, NDArray[np.bool_]], about: Sequence[Column]
) -> bytes:
    """Put the columns on one sheet. Each of `about` is a row of a second: a heading, a paragraph or cells."""
    height = len(columns[0].text)
    if max(height + 1, len(about)) > _MOST_ROWS or len(columns) > _MOST_COLUMNS:
        raise DataError(
            f"a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns, too few for this table; "
            "write it as .csv"
        )
    for column in (*columns, *about):
        if max(map(len, column.text), default=0) > _LONGEST_TEXT:
            raise DataError(
                f"a cell is over a sheet's limit of {_LONGEST_TEXT:,} characters; write the table as .csv"
            )
    book = Workbook(write_only=True)
    book.properties.creator = None
    sheet = book.create_sheet("Data")
    sheet.freeze_panes = "A2"
    for at, column in enumerate(columns, 1):
        longest = max(len(column.heading), min(max(map(len, column.text[:1000]), default=0), 40))
        sheet.column_dimensions[get_column_letter(at)].width = min(max(longest + 3, 9), 60)
    sheet.append([_styled(_cell(sheet, c.heading or None, c.heading), font=_BOLD) for c in columns])
    for row in range(height):
        cells = [_cell(sheet, column.values[row], column.text[row]) for column in columns]
        for at, mask in marked.items():
            if mask[row]:
                _styled(cells[at], fill=_HIGHLIGHT, font=_BOLD)
        sheet.append(cells)
    if about:
        _write_about(book.create_sheet("Outliers"), about)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _write_about(sheet: Any, rows: Sequence[Column]) -> None:
    """The first row, and each one after an empty row, is a heading. A lone cell spans the page."""
    for at in range(1, _ABOUT_COLUMNS + 1):
        sheet.column_dimensions[get_column_letter(at)].width = _ABOUT_WIDTH
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    for number, row in enumerate(rows, 1):
        cells = [_cell(sheet, value, text) for value, text in zip(row.values, row.text, strict=True)]
        heading = number == 1 or not len(rows[number - 2].text)
        for cell in cells:
            cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
            if heading:
                cell.font = _BOLD
        if len(cells) == 1:  # spreadsheets do not fit a row's height to merged cells
            sheet.merged_cells.add(f"A{number}:{get_column_letter(_ABOUT_COLUMNS)}{number}")
            lines = math.ceil(len(row.text[0]) / (_ABOUT_WIDTH * _ABOUT_COLUMNS))
            sheet.row_dimensions[number].height = min(15 * max(lines, 1) + 2, 409)
        sheet.append(cells)


def _styled(cell: Any, **styles: object) -> Any:
    for name, style in styles.items():
        setattr(cell, name, style)
    return cell


def _cell(sheet: Any, value: object, text: str) -> Any:
    if value is None:
        return WriteOnlyCell(sheet)
    if isinstance(value, bool | np.bool_):  # without a format, LibreOffice shows some as 0 and 1
        return _styled(WriteOnlyCell(sheet, bool(value)), number_format='"TRUE";"TRUE";"FALSE"')
    if _is_plain_moment(value):
        return WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
    if (numeral := _numeral(value)) is not None:
        cell = WriteOnlyCell(sheet, numeral)  # given a float, openpyxl would write 16 digits of the 17
        cell.data_type = "n"
        if isinstance(value, Decimal) and "e" not in text.lower():
            sign = next((f'"{sign}"' for sign in "%$\u20ac\u00a3\u00a5" if sign in text), "")
            places = min(max(-int(value.as_tuple().exponent), 0), 30)
            if places or sign:
                digits = f"{0:.{places}f}"
                cell.number_format = digits + sign if text[-1] in sign else sign + digits
        return cell
    cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type = "s"  # openpyxl takes =1+1 for a formula and #N/A for an error
    if text[:1] in "=+-@" or text[0].isdigit():
        cell.number_format = "@"  # so that it stays text when the cell is edited
    return cell


def _is_plain_moment(value: object) -> bool:
    """A sheet knows no time zones, no fractions below a millisecond and no days before March 1900."""
    if not isinstance(value, datetime.date | datetime.time) or getattr(value, "tzinfo", None):
        return False
    exact = not getattr(value, "microsecond", 0) % 1000 and not getattr(value, "nanosecond", 0)
    return exact and getattr(value, "year", 2000) > 1900


def _numeral(value: object) -> str | None:
    """Spell a number for a sheet, unless the sheet would lose some digit of it."""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0") if math.isfinite(value) else None
    if not isinstance(value, int | np.integer | Decimal):
        return None
    exact = value if isinstance(value, Decimal) else Decimal(int(value))
    if not exact.is_finite() or not -300 < exact.adjusted() < 300:
        return None
    digits = len(exact.as_tuple().digits)
    if digits > _DIGITS_SHOWN and (
        exact.as_tuple().exponent == 0 or Decimal(f"{float(exact):.{digits - 1}e}") != exact
    ):
        return None
    return repr(float(exact)).removesuffix(".0")
