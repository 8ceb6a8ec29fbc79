"""A report as strict JSON. Keys may be added within a version, but never removed or redefined."""

import dataclasses
import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hstar_bayes._version import __version__
from hstar_bayes.analysis.frames import ASSESSED, NOT_ASSESSED
from hstar_bayes.bayes.rules import Rule
from hstar_bayes.report import citation, disagreement, overview
from hstar_bayes.report import verdict as single
from hstar_bayes.report.document import findings

if TYPE_CHECKING:
    from hstar_bayes.analysis import Report
    from hstar_bayes.analysis.finding import Finding

FORMAT_VERSION = 1
_ASSESSED_ONLY: dict[str, Any] = dict.fromkeys(
    ("verdict", "family", "fit", "K", "combined", "shifts", "methods_sentence")
)
_ASSESSED_ONLY |= {
    name: []
    for name in [
        "outliers",
        "candidates",
        "count",
        "prior_count",
        "warnings",
        "methods",
        "rules",
        "explanations",
    ]
}


def to_json(report: "Report") -> str:
    """The whole report, with null for anything that is missing or not finite."""
    everything = list(range(len(report._sets)))
    details = {one.row.Index: _details(report, one, shifts) for one, shifts in findings(report, everything)}
    control, plan = report._control, report._plan
    document = {
        "format": "hstar_bayes report",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": overview.source_name(report),
        "command": report._command,
        "verdict": overview.verdict(report),
        "notes": report.notes,
        "remarks": overview.sentences(report),
        "settings": report.settings,
        "rule": report.rule,
        "totals": overview.tally(report) | {"expected_false_alarms": report.expected_false_alarms},
        "fdr": control and dataclasses.asdict(control),
        "comparison": plan and {"alpha": plan.alpha, "simulations": plan.simulations},
        "data_sets": [_outline(report, i) | details.get(i, _ASSESSED_ONLY) for i in everything],
    }
    return json.dumps(_strict(document), allow_nan=False, indent=1) + "\n"


def _outline(report: "Report", index: int) -> dict[str, Any]:
    row, (column, group) = report._rows[index]._asdict(), report._sets.key(index)
    del row["Index"]
    reason = report._refused.get(index)
    return row | {
        "column": column,
        "group": group,
        "status": NOT_ASSESSED if reason else ASSESSED,
        "reason": reason,
    }


def _details(report: "Report", finding: "Finding", shifts: bool) -> dict[str, Any]:
    post, decision = finding.posterior, finding.decision
    sample, table = post._sample, post._candidates
    labels, names = table.index.tolist(), list(table.columns)
    cells = zip(labels, post._where, table.itertuples(index=False), decision._flagged, strict=True)
    candidates = [
        {"label": label, "position": sample.positions[at]}
        | dict(zip(names, row, strict=True))
        | {"value": sample.original[at], "flagged": flagged}
        for label, at, row, flagged in cells
    ]
    methods = []
    for answer in finding.answers:
        where = finding.locate(finding.ranks(answer)) if answer.count else np.empty(0, np.intp)
        methods.append(
            {
                "method": answer.method,
                "outliers": sample.labels[where].tolist(),
                "positions": [sample.positions[at] for at in where],
                "p_value": answer.pvalue,
                "skipped": answer.skipped,
            }
        )
    explanations = single.reasons(decision)
    explanations += disagreement.explain(finding, report._plan.alpha) if report._plan else []
    return {
        "verdict": single.verdict(decision),
        "family": post.family,
        "fit": {"test": post.fit.test, "statistic": post.fit.statistic, "p_value": post.fit.pvalue},
        "K": post.K,
        "combined": post.combined,
        "methods_sentence": citation.for_data_set(report, finding),
        "outliers": decision.outliers,
        "candidates": candidates,
        "shifts": _shifts(finding) if shifts and finding.row.n_outliers else None,
        "count": post.count.tolist(),
        "prior_count": post.prior_count.tolist(),
        "warnings": finding.warnings,
        "methods": methods,
        "rules": [
            {"rule": one.rule, "outliers": labels[: one.count], "false_alarm_rate": one.false_alarm_rate}
            for one in finding.rulings
        ],
        "explanations": explanations,
    }


def _shifts(finding: "Finding") -> list[dict[str, Any]]:
    table = finding.posterior.shifts().iloc[: finding.row.n_outliers]
    names = [name + end for name in ("delta", "shift", "factor") for end in ("", "_low", "_high")]
    records = table[[*names, "limited_by_prior"]].to_dict("records")
    return [{"label": label} | record for label, record in zip(table.index.tolist(), records, strict=True)]


def _strict(value: Any) -> Any:
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float | np.floating):
        return float(str(value)) if math.isfinite(value) else None  # a float32 keeps its shortest form
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, Rule):
        return {"name": type(value).__name__} | vars(value)
    if value is pd.NA or value is pd.NaT:
        return None
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
