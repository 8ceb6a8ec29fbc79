"""A screening as text, Markdown, CSV, JSON or a page, and the second sheet of its workbook."""

import json
from dataclasses import replace

import pandas as pd

from hstar_bayes._version import __version__
from hstar_bayes.report.document import NOTE
from hstar_bayes.report.formats import as_text
from hstar_bayes.report.json_document import strict
from hstar_bayes.report.markdown import to_markdown
from hstar_bayes.report.naming import file_name
from hstar_bayes.report.screening import summary
from hstar_bayes.report.screening.methods import paragraph
from hstar_bayes.report.section import Section, Topic
from hstar_bayes.report.spreadsheet import csv_bytes
from hstar_bayes.screening.outcome import Screened
from hstar_bayes.tables import table_bytes

FORMAT_VERSION = 1
_ODDEST = 10  # rows, in a report that is read


def section(found: Screened, most: int | None, *, saved: bool = False) -> Section:
    """The short list, with at `most` so many flags of each kind."""
    title = f"Screening of {file_name(found.source) or 'a table'}"
    return Section(title, summary.verdict(found), summary.blocks(found, most, saved=saved))


def _complete(found: Screened) -> Section:
    """Every flag, the notes on reading, the oddest rows and the methods."""
    topics, short = [Topic("For a methods section", [paragraph(found)])], section(found, None, saved=True)
    if len(found.design.columns) > 1:
        note = (
            "Rough P is for the row as a whole, apart from its flagged cells. The Mahalanobis p-value "
            "assumes normal data, so it is small in many real rows, and it flags none."
        )
        topics.insert(0, Topic("The oddest rows", [summary.row_table(found, found.rows[:_ODDEST]), note]))
    return replace(short, lead=[*short.lead, *(NOTE + note for note in found.notes)], topics=topics)


def render(found: Screened, format: str, *, for_file: bool = True) -> bytes:
    """The complete result in UTF-8."""
    if format == "csv":
        return csv_bytes(found.cells, for_file=for_file)
    if format == "json":
        return _json(found).encode()
    whole = _complete(found)
    if format == "html":
        return _page(found, whole).encode()
    return (to_markdown([whole]) if format == "md" else as_text([whole])).encode()


def _json(found: Screened) -> str:
    design = found.design
    columns = [
        {
            "column": name,
            "compared_with": summary.compared_with(found, j),
            "n_flagged": found.flagged[:, j].sum(),
            "n_unjudged": found.unjudged[j],
        }
        for j, name in enumerate(design.columns)
    ]
    document = {
        "format": "hstar_bayes screening",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": file_name(found.source),
        "verdict": summary.verdict(found),
        "notes": found.notes,
        "methods": paragraph(found),
        "settings": found.settings,
        "columns": columns,
        "not_judged": [{"column": name, "reason": why} for name, why in design.skipped.items()],
        "cells": summary.records(found.cells),
        "groups": [group._asdict() for group in found.groups],
        "rows": summary.records(found.rows),
    }
    return json.dumps(strict(document), allow_nan=False, indent=1) + "\n"


def _page(found: Screened, whole: Section) -> str:
    from hstar_bayes.report.page import template
    from hstar_bayes.report.review.payload import payload
    from hstar_bayes.report.screening.review import review_of

    return template("screening.html").render(section=whole, review=payload(review_of(found)))


def render_table(
    found: Screened, table: pd.DataFrame, format: str, *, removed: bool
) -> tuple[bytes, list[str]]:
    """The file for a table with its flags marked or `removed`, and how it differs from the input."""
    marked, changes = {name: marks.flagged for name, marks in found.marks.items()}, list[str]()
    about = _about(found, removed) if format == "xlsx" else []
    return table_bytes(table, format, marked=marked, about=about, changes=changes), changes


def _about(found: Screened, removed: bool) -> list[list[object]]:
    done = "were emptied, and are highlighted" if removed else "are highlighted"
    rows: list[list[object]] = [[summary.verdict(found)], [f"The flagged cells {done}."], []]
    for block in summary.flag_tables(found, None, in_copy=True):
        rows += [[block]] if isinstance(block, str) else [[*row] for row in (block.header, *block.rows, ())]
    return [*rows, [summary.rule(found).removesuffix(" No value was changed.")], [], [paragraph(found)]]
