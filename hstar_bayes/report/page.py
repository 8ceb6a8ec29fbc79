"""A report as one HTML page that needs nothing else."""

import math
from typing import Any

import jinja2

from hstar_bayes import _display as show
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.report import figures, headline, overview
from hstar_bayes.report.document import closing, entries
from hstar_bayes.report.review.of_analysis import review_of
from hstar_bayes.report.review.payload import payload
from hstar_bayes.report.section import Code, section_of

# How many data sets get each level of detail, the most notable first.
_ALL_PLOTS, _SOME_PLOTS, _DETAILS, _ROWS = 3, 12, 2_000, 20_000


def to_html(report: Analysis) -> str:
    """The page: the overview, and then a row for each data set that opens on its details."""
    order, counts = overview.by_interest(report), overview.tally(report)
    assessed = [index for index in order if index not in report.refused]
    values = overview.flagged_values(report)
    rows = {index: _row(report, index, values.get(index, [])) for index in order[:_ROWS]}
    detailed = [index for index in assessed[:_DETAILS] if index in rows]
    for rank, (entry, shifts) in enumerate(entries(report, detailed)):
        finding, row = entry.finding, rows[entry.row.Index]
        row["section"] = section_of(report, entry, shifts=shifts)
        row["strip"] = figures.strip(finding.sample.values, finding.fit.mask(finding.rule))
        if rank < _SOME_PLOTS:
            row["pictures"] = figures.pictures(finding, everything=rank < _ALL_PLOTS)

    limits = []
    if len(rows) < len(order):
        limits.append(f"The list holds the {len(rows):,} most notable of {len(order):,} data sets.")
    if len(detailed) < len(assessed):
        limits.append(
            f"The {len(detailed):,} most notable have details; a JSON or Markdown report has them all."
        )
    if len(assessed) > _SOME_PLOTS:
        limits.append(
            f"The {_SOME_PLOTS} most notable have plots; report.posterior(...).plot() draws any other."
        )
    return template("page.html").render(
        title=overview.title(report),
        verdict=headline.of_report(report),
        lead=[*(headline.at_face_value(report) if len(report.sets) > 1 else []), *overview.sentences(report)],
        notes=report.notes,
        counts=counts | {"methods_differ": int(report.disputed.sum())},
        rows=list(rows.values()),
        limits=limits,
        closing=closing(report),
        review=payload(review_of(report)) if len(report.flags) else None,
        fdr=report.control is not None,
    )


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hstar_bayes.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"plain": show.plain, "grouped": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests |= {
        "code": lambda b: isinstance(b, Code),
        "warning": lambda b: isinstance(b, show.Warned),
    }
    environment.globals |= {"STRIP_WIDTH": figures.STRIP_WIDTH}
    return environment.get_template(name)


def _row(report: Analysis, index: int, values: list[str]) -> dict[str, Any]:
    row, reason = report.rows[index], report.refused.get(index)
    p = row.q_value if report.control else row.p_value
    marks = {
        "flagged": bool(values),
        "warned": row.warned,
        "differ": report.disputed[index],
        "refused": reason is not None,
    }
    return {
        "index": index,
        "name": overview.name_of(report, index),
        "n": row.n,
        "n_missing": row.n_missing,
        "count": len(values),
        "values": show.listed(values, 3),
        "labels": " ".join(values),
        "p": overview.p_values_of(report, index)[bool(report.control)],
        "p_key": 2 if math.isnan(p) else p,
        "reason": reason,
        "marks": [mark for mark, applies in marks.items() if applies],
        "section": None,
        "strip": None,
        "pictures": [],
    }
