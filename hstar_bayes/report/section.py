"""One data set's part of a report, as sentences and tables that any format can lay out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hstar_bayes import _display as show
from hstar_bayes.analysis.comparison import differing
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.models.parts import FitChecked, PaperColumns
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report import citation, disagreement, headline, overview
from hstar_bayes.report import verdict as single
from hstar_bayes.report.naming import file_name, names, values_at
from hstar_bayes.results.estimates import shift_table

_SHIFTS = (
    "This compares each value with where it would otherwise lie. If it is an outlier, the truth is in the "
    "interval with a probability of 95%."
)
_READS_PAPER = (
    "Unless marked calibrated, the rules on probability and cost use the paper's P, not P(outlier)."
)
Block = str | show.Table


class Code(str):
    """A line to be copied as it stands."""


@dataclass(frozen=True)
class Topic:
    """Sentences and tables under one heading."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Section:
    """A title, a verdict with the sentences that qualify it, and topics."""

    title: str
    verdict: str
    lead: Sequence[Block] = ()
    topics: Sequence[Topic] = ()


def section_of(report: Analysis, entry: Entry, *, shifts: bool) -> Section:
    """All that there is to say about one data set."""
    finding = entry.finding
    table = single.candidate_table(finding)
    topics = [Topic("Candidates", [table, *single.reasons(finding), single.key_to(finding, table)])]
    if shifts and not finding.in_doubt:  # the intervals would rest on an assumption that has failed
        topics.append(_shifts(entry))
    topics += [Topic(*own) for own in finding.explained.topics(finding.flagged, names(finding)).items()]
    if report.model.one_sample and not math.isnan(entry.row.mean):
        topics.append(Topic("Mean and SD", [_descriptives(entry)]))
    if report.plan and len(entry.methods) > 1:
        alpha = report.plan.alpha
        # The other methods assume normal data, and hold their rate only there.
        holds = finding.fit.settings.family.is_normal and report.model.one_sample and not finding.in_doubt
        level = f", each at {show.percent(alpha)} false alarms" if holds else ""
        topics.append(Topic(f"Other methods{level}", [_methods(entry), *disagreement.explain(entry, alpha)]))
    if report.plan:
        reads = [_READS_PAPER] if isinstance(finding.fit, PaperColumns) else []
        topics.append(Topic("Other rules", [_rules(entry), *reads]))
    model: list[Block] = [single.count_table(finding), *single.method_notes(finding)]
    if (usual := int(finding.fit.flags().sum())) != finding.count and isinstance(finding.fit, FitChecked):
        model.append(
            f"The fit is checked, and plotted, without the {show.counted(usual, 'value')} that the default "
            "rule would flag."
            if usual
            else "The fit is checked, and plotted, on all the values, since the default rule would flag none."
        )
    topics += [
        Topic("Model and fit", model),
        Topic("For a methods section", [citation.for_data_set(report, entry)]),
    ]
    lead = [*headline.at_face_value(finding), *_in_the_file(entry), *single.lead(finding)]
    lead += map(show.warning, entry.warnings)
    if differing(entry.methods):
        lead.append("Not every method agrees; see the other methods below.")
    return Section(overview.name_of(report, entry.row.Index), headline.of_finding(finding), lead, topics)


def _in_the_file(entry: Entry) -> list[str]:
    """Where a person will find the flagged values."""
    layout, rows = entry.report.sets.layout, entry.finding.flags["row"].to_numpy()
    if not len(rows) or not (places := layout.in_file.places(layout.table_rows(rows))):
        return []
    file = file_name(entry.report.source) or "The file that was read"
    pairs = zip(values_at(entry.finding, rows), places.numbers, strict=True)
    each = (f"{value} on {places.noun} {number}" for value, number in pairs)
    return [f"{file} has {show.listed(each, len(rows))}."]


def _shifts(entry: Entry) -> Topic:
    table, logs = shift_table(entry.finding).iloc[: entry.finding.count], entry.finding.sample.transform
    name, rows = "factor" if logs else "shift", []
    for who, row in zip(names(entry.finding), table.to_dict("records"), strict=False):
        estimate, low, high = (show.number(row[name + end], 3) for end in ("", "_low", "_high"))
        rows.append([who, estimate, f"{low} to {high}"])
    header = ["outlier", "multiplied by" if logs else "shifted by", "95% credible interval"]
    return Topic("How far out, if they are outliers", [show.Table(header, rows), _SHIFTS])


def _descriptives(entry: Entry) -> show.Table:
    row = entry.row
    whole, rest = citation.moments(row)
    rows = [["all values", f"{row.n:,}", *whole]]
    if count := entry.finding.count:
        rows.append(["without the flagged", f"{row.n - count:,}", *rest])
    return show.Table(["values", "n", "mean", "SD"], rows)


def _methods(entry: Entry) -> show.Table:
    rows = []
    for method in entry.methods:
        flags = show.listed(disagreement.values_at(entry, method.positions, labelled=True), 8)
        outcome = f"not run: {method.skipped}" if method.skipped else flags or "nothing"
        rows.append(
            [
                method.title + (" (in use)" if method is entry.methods[0] else ""),
                outcome,
                overview.evidence(method.pvalue, method.model.simulations if method.model else None),
            ]
        )
    return show.Table(["method", "flags", "p-value"], rows, text_columns=2)


def _rules(entry: Entry) -> show.Table:
    rows = []
    for rule, rate in entry.rates.items():
        other = entry.finding.under(rule)
        words = rule.description.removeprefix("for ")
        if isinstance(rule, FalseAlarmRate):
            words = words.removeprefix("with ")
        rows.append(
            [
                words + (" (in use)" if rule == entry.finding.rule else ""),
                show.listed(map(show.datum, other.values[other.flagged]), 8) or "nothing",
                "not simulated" if math.isnan(rate) else show.percent(rate) if rate else "none seen",
            ]
        )
    return show.Table(
        ["rule", "flags", "false-alarm rate" + (" if the model held" if entry.finding.in_doubt else "")],
        rows,
        text_columns=2,
    )
