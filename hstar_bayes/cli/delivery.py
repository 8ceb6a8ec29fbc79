"""Send a report, its tables and its notes each to their place, and say nothing twice."""

import io
import shutil
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._progress import is_screen
from hstar_bayes.analysis import annotation
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.cli.streams import is_terminal, put, streams_meet, tell
from hstar_bayes.errors import DataError
from hstar_bayes.report import document, headline, overview
from hstar_bayes.report.brief import of_report as short_answer
from hstar_bayes.report.formats import as_text, render, render_table
from hstar_bayes.report.markdown import to_markdown
from hstar_bayes.report.section import Section
from hstar_bayes.report.terminal import WIDTH, print_sections
from hstar_bayes.report.workbook_notes import ADVICE
from hstar_bayes.tables import table_format

_MOST_TOLD = 20


def deliver(
    report: Analysis, format: str, output: str | None, tables: Mapping[str, str], *, brief: bool | None
) -> None:
    """Write the report, and the "annotated" and "cleaned" `tables` to their paths.

    Unless `brief` says otherwise, a person at a terminal gets the short answer, and a program the whole.
    """
    if not report.parts:
        tell(*_notes(report), *([] if len(report.sets) == 1 else overview.refusals(report, _MOST_TOLD)))
        raise DataError(overview.verdict(report))
    # All are made before any is written, and written before a pager can close the pipe.
    files = {path: _table_file(report, path, kind == "cleaned") for kind, path in tables.items()}
    for path, (content, _) in files.items():
        put(content, path, report.source)

    if brief or (brief is None and output is None and format == "text" and is_terminal()):
        _put_brief(report, format, output)
    elif brief is None and output is not None and format != "csv" and is_screen(sys.stderr):
        put(render(report, format), output, report.source)
        tell(
            *as_text(
                [_brief(report, saved=True)], min(shutil.get_terminal_size().columns, WIDTH)
            ).splitlines()
        )
    else:
        _put_whole(report, format, output)
    tell(*(f"Wrote {path}" for path in (output, *files) if path))
    for change in dict.fromkeys(change for _, changes in files.values() for change in changes):
        paths = " and ".join(path for path, (_, changes) in files.items() if change in changes)
        tell(f"{document.NOTE}In {paths}: {change}")
    if "cleaned" in tables:
        tell(*map(show.warning, annotation.doubts_on_removal(report)))
    if files:
        tell(document.NOTE + ADVICE)


def _notes(report: Analysis) -> list[str]:
    return [document.NOTE + note for note in report.notes]


def _brief(report: Analysis, *, saved: bool = False) -> Section:
    view = short_answer(report, saved=saved)
    return Section(overview.title(report), view.verdict, view.blocks)


def _put_brief(report: Analysis, format: str, output: str | None) -> None:
    sections = [_brief(report)]
    if format == "md":
        put(to_markdown(sections).encode(), output, report.source)
    else:
        put(as_text(sections) if output else for_screen(sections), output, report.source)


def _put_whole(report: Analysis, format: str, output: str | None) -> None:
    on_screen = output is None and format == "text"
    # Only CSV has no place for what else must be known. From a file or a pipe, it may never be read.
    if output is not None or format == "csv" or not streams_meet():
        tell(*_notes(report))
        if not on_screen:
            tell(*overview.refusals(report, len(report.refused) if format == "csv" else _MOST_TOLD))
            tell(
                *overview.sentences(report, compared=format != "csv"), *document.warnings(report, _MOST_TOLD)
            )
    if on_screen:
        put(for_screen(document.sections(report, complete=False)))
        if is_terminal():  # the top has scrolled away by now
            put(f"\n{show.plain(headline.of_report(report))}\n")
    else:
        put(render(report, format, for_file=output is not None), output, report.source)
        tell(headline.of_report(report), *headline.at_face_value(report))


def _table_file(report: Analysis, path: str, removed: bool) -> tuple[bytes, list[str]]:
    table = annotation.cleaned(report) if removed else annotation.annotated(report)
    return render_table(report, table, table_format(path), removed=removed)


def for_screen(sections: Iterable[Section]) -> str:
    from rich.console import Console, detect_legacy_windows

    width = min(shutil.get_terminal_size().columns, WIDTH + 20) if is_terminal() else WIDTH
    # rich picks its lines by the stream's encoding. It gets a stand-in, so that only `put` ever writes.
    stand_in = io.TextIOWrapper(io.BytesIO(), getattr(sys.stdout, "encoding", None) or "utf-8")
    # The classic Windows console would show the codes for colour as text.
    colours: Any = "auto" if is_terminal() and not detect_legacy_windows() else None
    console = Console(
        file=stand_in, width=width, force_terminal=is_terminal(), color_system=colours, force_jupyter=False
    )
    with console.capture() as captured:
        print_sections(sections, console)
    return captured.get()
