"""A report as strict JSON. Keys may be added within a version, but never removed or redefined."""

import dataclasses
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._version import __version__
from hstar_bayes.analysis.frames import ASSESSED, NOT_ASSESSED
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.models.rules import Rule
from hstar_bayes.report import citation, disagreement, overview
from hstar_bayes.report import verdict as single
from hstar_bayes.report.document import entries
from hstar_bayes.report.naming import file_name
from hstar_bayes.results.estimates import shift_table

FORMAT_VERSION = 1
_ASSESSED_ONLY: dict[str, Any] = dict.fromkeys(
    ("verdict", "family", "fit", "K", "combined", "shifts", "methods_sentence", "outliers_whatever_the_shape")
)
_ASSESSED_ONLY |= {
    name: []
    for name in [
        "outliers",
        "candidates",
        "count",
        "prior_count",
        "warnings",
        "cautions",
        "remarks",
        "methods",
        "rules",
        "explanations",
    ]
}


def to_json(report: Analysis) -> str:
    """The whole report, with null for anything that is missing or not finite."""
    everything = list(range(len(report.sets)))
    details = {one.row.Index: _details(report, one, shifts) for one, shifts in entries(report, everything)}
    control, plan = report.control, report.plan
    totals = {"methods_differ": report.disputed.sum(), "expected_false_alarms": report.expected_false_alarms}
    document = {
        "format": "hstar_bayes report",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": file_name(report.source),
        "command": report.command,
        "verdict": overview.verdict(report),
        "notes": report.notes,
        "remarks": overview.sentences(report),
        "settings": report.settings,
        "rule": report.rule,
        "totals": overview.tally(report) | totals,
        "fdr": control and dataclasses.asdict(control),
        "comparison": plan and {"alpha": plan.alpha, "simulations": plan.simulations},
        "data_sets": [_outline(report, i) | details.get(i, _ASSESSED_ONLY) for i in everything],
    }
    return json.dumps(strict(document), allow_nan=False, indent=1) + "\n"


def _outline(report: Analysis, index: int) -> dict[str, Any]:
    row, (column, group) = dict(vars(report.rows[index])), report.sets.key(index)
    del row["Index"]
    sets, reason = report.sets, report.refused.get(index)
    original = sets.originals[index // len(sets.groups)]
    return row | {
        "column": column,
        "group": group,
        "methods_differ": report.methods_differ[index],
        "status": NOT_ASSESSED if reason else ASSESSED,
        "reason": reason,
        "impossible": [
            {
                "label": sets.labels[[at]].tolist()[0],
                "position": sets.layout.table_rows(at)[()],
                "value": original[at],
            }
            for at in sets.impossible.get(index, ())
        ],
    }


def _details(report: Analysis, entry: Entry, shifts: bool) -> dict[str, Any]:
    finding = entry.finding
    sample, table, fit, check = finding.sample, finding.table, finding.fit, finding.fit_check
    table_rows, other = report.sets.layout.table_rows, finding.second_opinion
    labels, names = table.index.tolist(), list(table.columns)
    positions = table_rows([sample.positions[at] for at in finding.where])
    places = report.sets.layout.in_file.places(positions)
    lines = places.numbers if places else [None] * len(labels)
    homes = zip(labels, positions, lines, strict=True)
    cells = zip(homes, finding.where, table.itertuples(index=False), finding.flagged, strict=True)
    candidates = [
        dict(zip(("label", "position", "line"), home, strict=True))
        | dict(zip(names, row, strict=True))
        | {"value": sample.original[at], "flagged": flagged}
        for home, at, row, flagged in cells
    ]
    methods = []
    for method in entry.methods:
        where = entry.outward(method.positions)
        methods.append(
            {
                "method": method.name,
                "outliers": sample.labels[where].tolist(),
                "positions": table_rows([sample.positions[at] for at in where]).tolist(),
                "p_value": method.pvalue,
                "skipped": method.skipped,
            }
        )
    explanations = single.reasons(finding)
    explanations += disagreement.explain(entry, report.plan.alpha) if report.plan else []
    return {
        "verdict": single.verdict(finding),
        "family": fit.family,
        "fit": {"test": check.test, "statistic": check.statistic, "p_value": check.pvalue},
        **dict(zip(("K", "combined"), finding.nested_constant, strict=True)),
        "methods_sentence": citation.for_data_set(report, entry),
        "outliers": [*finding.impossible.index.tolist(), *labels[: finding.count]],
        "outliers_whatever_the_shape": other and other.labels[other.flagged].tolist(),
        "remarks": single.lead(finding),
        "candidates": candidates,
        "shifts": _shifts(entry) if shifts else None,
        "count": fit.candidates.count[0].tolist(),
        "prior_count": fit.prior_count().tolist(),
        "warnings": entry.warnings,
        "cautions": entry.cautions,
        "methods": methods,
        "rules": [
            {"rule": rule, "outliers": labels[: finding.under(rule).count], "false_alarm_rate": rate}
            for rule, rate in entry.rates.items()
        ],
        "explanations": explanations,
    }


def _shifts(entry: Entry) -> list[dict[str, Any]]:
    table = shift_table(entry.finding).iloc[: entry.finding.count]
    names = [name + end for name in ("delta", "shift", "factor") for end in ("", "_low", "_high")]
    records = table[[*names, "limited_by_prior"]].to_dict("records")
    return [{"label": label} | record for label, record in zip(table.index.tolist(), records, strict=True)]


def strict(value: Any) -> Any:
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float | np.floating):
        return float(str(value)) if math.isfinite(value) else None  # a float32 keeps its shortest form
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, Rule):
        return {"name": type(value).__name__} | vars(value)
    if dataclasses.is_dataclass(value):
        return strict(vars(value))
    if value is pd.NA or value is pd.NaT:
        return None
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
