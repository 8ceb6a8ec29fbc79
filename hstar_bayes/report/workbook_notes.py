"""The second sheet of an annotated or cleaned workbook, which says what was done."""

from hstar_bayes import _display as show
from hstar_bayes.analysis.annotation import doubts_on_removal
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.report import citation, document, overview

ADVICE = (
    "A flag is grounds to check a value, not proof that it is wrong. "
    "Report your results both with and without the flagged values."
)
_LEGEND = (
    "In the added columns, TRUE is flagged and FALSE is not. An empty verdict means that the value was "
    "missing or not assessed. Only the most extreme values have a probability."
)
_MOST_TOLD = 1000


def about(report: Analysis, removed: bool) -> list[list[object]]:
    """The sheet's rows, for the annotated table or the one from which the flagged values were `removed`."""
    (front,) = document.sections(report, complete=False, details=0)
    lead = [block for block in front.lead if isinstance(block, str)]
    several = len(report.sets) > 1
    topics: dict[str, list[object]] = {"Verdict": [front.verdict, *lead], "How to use this table": [ADVICE]}
    topics["How to use this table"] += [
        "The flagged cells were emptied, and are highlighted. All other values remain, assessed or not."
        if removed
        else f"The flagged cells are highlighted. {_LEGEND}"
    ]
    if removed:
        topics["How to use this table"] += doubts_on_removal(report)
    topics["Removed values" if removed else "Flagged values"] = _flagged(report) or ["None."]
    if several:
        topics["Not assessed"] = [*overview.refusals(report, _MOST_TOLD)]
        topics["Warnings"] = [*document.warnings(report, _MOST_TOLD)]
    if report.parts:
        methods = citation.for_report(report) if several else citation.for_data_set(report, report.entry(0))
        topics["For a methods section"] = [methods]
    topics["To reproduce"] = [*overview.reproduction(report), report.command or overview.python_call(report)]
    rows = [row for heading, body in topics.items() if body for row in ([], heading, *body)]
    return [row if isinstance(row, list) else [row] for row in rows[1:]]


def _flagged(report: Analysis) -> list[object]:
    """A row of cells for each flagged value, below their headings."""
    table, grouped = report.sets.layout.table, bool(report.sets.selection.by)
    rows: list[object] = []
    for found in report.frame[report.frame["flagged"]].itertuples():
        # The frame has one type for the values of all columns, which may round a long integer.
        column = table[found.column]
        value = column.iloc[found.position] if column.dtype.kind in "iu" else found.value
        group = ["" if found.group is None else show.plain(found.group)] if grouped else []
        label, probability = show.plain(found.label), show.probability(found.calibrated_probability)
        probability = "impossible" if found.basis == "impossible" else probability
        rows.append([found.position + 2, show.plain(found.column), *group, label, value, probability])
    return rows and [
        ["row of the sheet", "column", *(["group"] if grouped else []), "label", "value", "P(outlier)"],
        *rows,
    ]
