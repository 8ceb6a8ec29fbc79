"""Choose a format for a report, and give its bytes."""

import io
import os
from pathlib import PurePath

from hstar_bayes._options import check_choice
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.report.document import sections
from hstar_bayes.report.json_document import to_json
from hstar_bayes.report.markdown import to_markdown
from hstar_bayes.report.spreadsheet import to_csv

FORMATS = ("text", "csv", "json", "md", "html")
_SUFFIXES = {f".{name}": name for name in FORMATS} | {".txt": "text", ".markdown": "md", ".htm": "html"}


def choose_format(format: str | None, path: str | os.PathLike[str]) -> str:
    """The format that was named, or else the one that the path's suffix stands for."""
    if format is not None:
        return check_choice("format", format, FORMATS)
    if (suffix := PurePath(path).suffix.lower()) not in _SUFFIXES:
        raise ValueError(
            f"cannot tell a format from the name {os.fspath(path)!r}: end it in .html, .md, .json, .csv or "
            ".txt, or name one with format= (--format)"
        )
    return _SUFFIXES[suffix]


def render(report: Analysis, format: str, *, for_file: bool = True) -> bytes:
    """The complete report in UTF-8."""
    if format == "csv":
        text = to_csv(report.frame)
        # Without the mark, Excel reads a file in the system's code page.
        return text.encode("utf-8-sig" if for_file and not text.isascii() else "utf-8")
    if format == "json":
        return to_json(report).encode()
    if format == "md":
        return to_markdown(sections(report, complete=True)).encode()
    if format == "html":
        from hstar_bayes.report.page import to_html

        return to_html(report).encode()
    from rich.console import Console

    from hstar_bayes.report.terminal import WIDTH, print_sections

    buffer = io.StringIO()
    console = Console(file=buffer, width=WIDTH, color_system=None, force_terminal=False, force_jupyter=False)
    print_sections(sections(report, complete=True), console)
    return buffer.getvalue().encode()
