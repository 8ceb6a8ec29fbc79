"""Lay out a workbook in which text stays text and no number loses a digit."""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from decimal import Decimal
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from hstar_bayes.errors import DataError
from hstar_bayes.tables.as_typed import Column, column_of
from hstar_bayes.tables.limits import check_sheet_size
from hstar_bayes.tables.output import temporary_files
from hstar_bayes.tables.stored import ErrorValue
from hstar_bayes.tables.wording import quoted

_LONGEST_TEXT, _DIGITS_SHOWN = 32_767, 15  # Excel's own limits
_HIGHLIGHT, _BOLD = PatternFill("solid", start_color="FFFFD966"), Font(name="Calibri", size=11, bold=True)
# XML cannot hold these characters. The format writes them as _x0007_, so that spelling is escaped too.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ABOUT_WIDTH, _ABOUT_COLUMNS = 18, 6  # together about as wide as a page


def workbook_bytes(
    columns: Sequence[Column],
    marked: Mapping[int, NDArray[np.bool_]],
    about: Sequence[Sequence[object]],
    changes: list[str],
) -> bytes:
    """Put the columns on one sheet. Each of `about` is a row of a second: a heading, a paragraph or cells."""
    check_sheet_size(max(len(columns[0].text), len(about)), len(columns))
    notes = [column_of("", pd.Series(row, dtype=object)) for row in about]
    for column in (*columns, *notes):
        if max(map(len, column.text), default=0) > _LONGEST_TEXT:
            raise DataError(
                f"a cell is over a sheet's limit of {_LONGEST_TEXT:,} characters; write the table as .csv"
            )
    book, stream = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = None
    with temporary_files("make a workbook"), ExitStack() as stack:
        stack.callback(_abandon, book)
        _write_data(book.create_sheet("Data"), columns, marked, changes)
        if notes:
            rows = [[], ["Changes to your table"], *([change] for change in changes)] if changes else []
            notes += [column_of("", pd.Series(row, dtype=object)) for row in rows]
            _write_about(book.create_sheet("Outliers"), notes)
        book.save(stream)
        with zipfile.ZipFile(stream) as archive:  # lxml does not report a failure of its last write
            if not all(archive.read(sheet.path[1:]).endswith(b"</worksheet>") for sheet in book):
                raise OSError("it was cut short, as on a full disk")
    return stream.getvalue()


def _abandon(book: Any) -> None:
    """Close the sheets that a failure left open, which would else report it again as Python exits."""
    for sheet in book:
        for step in ("_rows.close", "_writer.close", "_writer.cleanup"):
            with suppress(Exception):
                attrgetter(step)(sheet)()


def _write_data(
    sheet: Any, columns: Sequence[Column], marked: Mapping[int, NDArray[np.bool_]], changes: list[str]
) -> None:
    sheet.freeze_panes = "A2"
    for at, column in enumerate(columns, 1):
        # A number that is shown wider than its column becomes ###. The first rows show the usual width.
        shown = [*column.text[:1000], *(code.split(";")[0] for code in column.formats[:1000] if code)]
        longest = max(len(column.heading.text), min(max(map(len, shown), default=0), 40))
        sheet.column_dimensions[get_column_letter(at)].width = min(max(longest + 3, 9), 60)
    heads = [_cell(sheet, c.heading.value, c.heading.text, c.heading.format) for c in columns]
    for head in heads:
        head.font = _BOLD
    sheet.append(heads)
    retyped: dict[str, None] = {}
    for row in range(len(columns[0].text)):
        cells = [_cell(sheet, c.values[row], c.text[row], c.formats[row]) for c in columns]
        for at, mask in marked.items():
            if mask[row]:
                cells[at].fill, cells[at].font = _HIGHLIGHT, _BOLD
        for cell, column in zip(cells, columns, strict=True):
            if cell.data_type == "s" and not isinstance(column.values[row], str):
                retyped[column.heading.text] = None
        sheet.append(cells)
    if retyped:
        changes.append(f"In {quoted(retyped)}, values that a sheet cannot hold exactly are stored as text.")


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
            sheet.row_dimensions[number].height = min(15 * max(lines, 1) + 2, 409)  # Excel's most, in points
        sheet.append(cells)


def _cell(sheet: Any, value: Any, text: str, format: str | None = None) -> Any:
    if value is None:
        return WriteOnlyCell(sheet)
    if isinstance(value, bool | np.bool_):  # without a format, LibreOffice shows some as 0 and 1
        cell, format = WriteOnlyCell(sheet, bool(value)), format or '"TRUE";"TRUE";"FALSE"'
    elif _is_plain_moment(value):
        cell = WriteOnlyCell(sheet, value)
    elif (numeral := _numeral(value)) is not None:
        cell = WriteOnlyCell(sheet, numeral)  # given a float, openpyxl would write 16 digits of the 17
        cell.data_type = "n"
    else:
        cell = WriteOnlyCell(sheet, writable(text))
        # openpyxl takes =1+1 for a formula and #N/A for an error.
        cell.data_type = "e" if isinstance(value, ErrorValue) else "s"
        if format is None or not isinstance(value, str):
            # This format keeps it text when the cell is edited.
            format = "@" if text[:1] in "=+-@" or text[0].isdigit() else None
    if format not in (None, "General"):
        cell.number_format = format
    return cell


def writable(text: str) -> str:
    """Text as a sheet's markup can hold it."""
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _is_plain_moment(value: object) -> bool:
    """A sheet knows no time zones, no fractions below a millisecond and no days before March 1900."""
    if isinstance(value, datetime.timedelta):
        return value.days >= 0 and not value.microseconds % 1000 and not getattr(value, "nanoseconds", 0)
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
