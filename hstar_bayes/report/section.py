"""One data set's part of a report, as sentences and tables that any format can lay out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hstar_bayes import _display as show
from hstar_bayes.analysis.comparison import NAMES
from hstar_bayes.bayes.rules import FalseAlarmRate
from hstar_bayes.report import citation, disagreement, overview
from hstar_bayes.report import verdict as single

if TYPE_CHECKING:
    from hstar_bayes.analysis import Report
    from hstar_bayes.analysis.finding import Finding

WARNING = "Warning: "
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


def section_of(report: "Report", finding: "Finding", *, shifts: bool) -> Section:
    """All that there is to say about one data set."""
    decision, post = finding.decision, finding.posterior
    topics = [Topic("Candidates", [single.candidate_table(decision), *single.reasons(decision)])]
    if shifts:
        topics += _shifts(finding)
    topics.append(Topic("Mean and SD", [_descriptives(finding)]))
    if report._plan:
        alpha = report._plan.alpha
        topics += [
            Topic(
                f"Other methods, each at {show.percent(alpha)} false alarms",
                [_methods(finding), *disagreement.explain(finding, alpha)],
            ),
            Topic("Other rules", [_rules(finding)]),
        ]
    model: list[Block] = [single.count_table(post), *post.fit._unless_in(post.warnings)]
    if (usual := int(post._batch.flags().sum())) != finding.row.n_outliers:
        model.append(
            f"The fit is checked, and plotted, without the {show.counted(usual, 'value')} that the default "
            "rule would flag."
            if usual
            else "The fit is checked, and plotted, on all the values, since the default rule would flag none."
        )
    topics += [
        Topic("Model and fit", [*model, *single.method_notes(post)]),
        Topic("For a methods section", [citation.for_data_set(report, finding)]),
    ]
    lead = [single.rule_sentence(decision), *(WARNING + warning for warning in finding.warnings)]
    lead += ["Not every method agrees; see the other methods below."] * overview.methods_differ(finding.row)
    return Section(overview.name_of(report, finding.row.Index), single.verdict(decision), lead, topics)


def _shifts(finding: "Finding") -> list[Topic]:
    if not (count := finding.row.n_outliers):
        return []
    table, logs = finding.posterior.shifts().iloc[:count], finding.posterior._sample.transform
    name, rows = "factor" if logs else "shift", []
    for who, row in zip(single.names(finding.posterior), table.to_dict("records"), strict=False):
        estimate, low, high = (show.number(row[name + end], 3) for end in ("", "_low", "_high"))
        rows.append([who, estimate, f"{low} to {high}"])
    header = ["outlier", "multiplied by" if logs else "shifted by", "95% credible interval"]
    return [Topic("How far out, if they are outliers", [show.Table(header, rows)])]


def _descriptives(finding: "Finding") -> show.Table:
    row = finding.row
    whole, rest = citation.moments(row)
    rows = [["all values", f"{row.n:,}", *whole]]
    if row.n_outliers:
        rows.append(["without the flagged", f"{row.n - row.n_outliers:,}", *rest])
    return show.Table(["values", "n", "mean", "SD"], rows)


def _methods(finding: "Finding") -> show.Table:
    rows = []
    for answer in finding.answers:
        flags = show.listed(disagreement.values_at(finding, finding.ranks(answer), labelled=True), 8)
        outcome = f"not run: {answer.skipped}" if answer.skipped else flags or "nothing"
        rows.append([NAMES[answer.method], outcome, overview.evidence(answer.pvalue, answer.simulations)])
    return show.Table(["method", "flags", "p-value"], rows, text_columns=2)


def _rules(finding: "Finding") -> show.Table:
    post, rows = finding.posterior, []
    values = list(map(show.datum, post._sample.original[post._where]))
    for ruling in finding.rulings:
        words = ruling.rule.description.removeprefix("for ")
        if isinstance(ruling.rule, FalseAlarmRate):
            words = words.removeprefix("with ")
        rate = ruling.false_alarm_rate
        rows.append(
            [
                words + " (in use)" * (ruling.rule == finding.decision.rule),
                show.listed(values[: ruling.count], 8) or "nothing",
                "n/a" if math.isnan(rate) else show.percent(rate) if rate else "none seen",
            ]
        )
    return show.Table(["rule", "flags", "false-alarm rate"], rows, text_columns=2)
