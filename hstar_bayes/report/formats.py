"""Choose a format for a report, and give its bytes."""

import io
import os
from collections.abc import Iterable
from pathlib import PurePath

import pandas as pd

from hstar_bayes._options import check_choice
from hstar_bayes._spelling import either, option
from hstar_bayes.analysis.annotation import marks_of
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.report.document import sections
from hstar_bayes.report.json_document import to_json
from hstar_bayes.report.markdown import to_markdown
from hstar_bayes.report.section import Section
from hstar_bayes.report.spreadsheet import csv_bytes
from hstar_bayes.report.workbook_notes import about
from hstar_bayes.tables import table_bytes

FORMATS = ("text", "csv", "json", "md", "html")
_SUFFIXES = {f".{name}": name for name in FORMATS} | {".txt": "text", ".markdown": "md", ".htm": "html"}


def choose_format(format: str | None, path: str | os.PathLike[str]) -> str:
    """The format that was named, or else the one that the path's suffix stands for."""
    if format is not None:
        return check_choice("format", format, FORMATS)
    if (suffix := PurePath(path).suffix.lower()) not in _SUFFIXES:
        workbook = f". For a workbook, write the table itself with {either('annotate()', '--annotated')}"
        raise ValueError(
            f"cannot tell a format from the name {os.fspath(path)!r}: end it in .html, .md, .json, .csv or "
            f".txt, or name one with {option('format')}{workbook if suffix == '.xlsx' else ''}"
        )
    return _SUFFIXES[suffix]


def render(report: Analysis, format: str, *, for_file: bool = True) -> bytes:
    """The complete report in UTF-8."""
    if format == "csv":
        return csv_bytes(report.frame, for_file=for_file)
    if format == "json":
        return to_json(report).encode()
    if format == "md":
        return to_markdown(sections(report, complete=True)).encode()
    if format == "html":
        from hstar_bayes.report.page import to_html

        return to_html(report).encode()
    return as_text(sections(report, complete=True)).encode()


def as_text(parts: Iterable[Section], width: int | None = None) -> str:
    """Sections for a file."""
    from rich.console import Console

    from hstar_bayes.report.terminal import WIDTH, print_sections

    buffer = io.StringIO()
    console = Console(
        file=buffer, width=width or WIDTH, color_system=None, force_terminal=False, force_jupyter=False
    )
    print_sections(parts, console)
    return buffer.getvalue()


def render_table(
    report: Analysis, table: pd.DataFrame, format: str, *, removed: bool
) -> tuple[bytes, list[str]]:
    """The file for a table with its flags marked or `removed`, and how it differs from the input."""
    marked = {name: marks.flagged for name, marks in marks_of(report).items()}
    rows, changes = about(report, removed) if format == "xlsx" else [], list[str]()
    return table_bytes(table, format, marked=marked, about=rows, changes=changes), changes
