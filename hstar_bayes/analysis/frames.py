"""The two tables of a report, built from the batches without an object for each data set."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes.analysis.batches import Part, p_values
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.discoveries import q_values
from hstar_bayes.bayes.likelihood import BASES
from hstar_bayes.bayes.rules import FalseAlarmRate, Rule
from hstar_bayes.extremes import Bools, Ints
from hstar_bayes.sample import Floats
from hstar_bayes.tables import missing_code_note

ASSESSED, NOT_ASSESSED = "assessed", "not assessed"
_NUMBERS = [
    "hstar",
    "p_value",
    "log_bayes_factor",
    "probability",
    "nested_probability",
    "adjusted_p",
    "p_value_error",
    "log_bayes_factor_error",
    "probability_error",
]
_MOMENTS = ("mean", "sd", "mean_without", "sd_without")


def candidate_frame(sets: DataSets, parts: list[Part], rule: Rule) -> pd.DataFrame:
    """A row for each candidate, by data set and then most extreme first."""
    kinds = {"index": np.intp, "position": np.intp, "side": bool, "basis": np.intp, "flagged": bool}
    pieces = {name: [np.empty(0, kinds.get(name, float))] for name in (*kinds, *_NUMBERS)}
    for part in parts:
        real = (np.arange(part.where.shape[1]) < part.batch.result.k[:, None]) & part.used[:, None]
        found = part.columns | {
            "index": np.broadcast_to(part.indices[:, None], real.shape),
            "position": sets.rows[sets.starts[part.indices, None] + part.where],
            "flagged": part.batch.flags(rule),
        }
        for name, piece in pieces.items():
            piece.append(found[name][real])
    order = np.argsort(np.concatenate(pieces["index"]), kind="stable")
    flat = {name: np.concatenate(piece)[order] for name, piece in pieces.items()}
    return pd.DataFrame(
        _keys(sets, flat["index"])
        | {
            "label": sets.labels[flat["position"]].to_flat_index(),
            "value": sets.given(flat["index"], flat["position"]),
            "position": flat["position"],
            "side": pd.Index(["min", "max"]).take(flat["side"].astype(np.intp)),
        }
        | {name: flat[name] for name in _NUMBERS}
        | {"basis": pd.Index(BASES).take(flat["basis"]), "flagged": flat["flagged"]}
    )


def summary_frame(sets: DataSets, parts: list[Part], rule: Rule, refused: dict[int, str]) -> pd.DataFrame:
    """A row for each data set."""
    numbers = {name: np.full(len(sets), np.nan) for name in ("false_alarm_rate", *_MOMENTS, "fit_p")}
    count, warned = np.zeros(len(sets), dtype=np.int64), np.zeros(len(sets), dtype=bool)
    for part in parts:
        indices, flags = part.indices[part.used], part.batch.flags(rule)[part.used]
        places = sets.places(indices)
        given = sets.given(indices, sets.rows[places]).astype(float)
        kept = np.ones(given.shape, dtype=bool)
        kept[np.nonzero(flags)[0], part.where[part.used][flags]] = False
        # The working values keep the differences between integers too long for a float.
        exact = given if sets.transform else sets.values[places] * sets.units[indices, None]
        for suffix, chosen in (("", np.ones_like(kept)), ("_without", kept)):
            numbers["mean" + suffix][indices] = _scaled(np.mean, given, chosen)
            numbers["sd" + suffix][indices] = _scaled(np.std, exact, chosen, ddof=1)
        own_rate = isinstance(rule, FalseAlarmRate)
        numbers["false_alarm_rate"][indices] = rule.rate if own_rate else part.false_alarm_rates[part.used]  # type: ignore[attr-defined]
        numbers["fit_p"][indices] = part.fit_p[part.used]
        count[indices], warned[indices] = flags.sum(axis=1), part.warned[part.used]
        if missing_code_note(given[~kept]):
            for row in np.flatnonzero(flags[:, 0]):
                warned[indices[row]] |= missing_code_note(given[row, ~kept[row]]) is not None
    status = np.full(len(sets), ASSESSED, dtype=object)
    for index, reason in refused.items():
        status[index] = f"{NOT_ASSESSED}: {reason}"
    p = p_values(parts, len(sets))
    return pd.DataFrame(
        _keys(sets, np.arange(len(sets)))
        | {
            "n": sets.sizes,
            "n_missing": sets.n_missing,
            "n_outliers": pd.arrays.IntegerArray(count, np.isnan(p)),
            "status": status,
            "p_value": p,
            "q_value": q_values(p),
        }
        | numbers
        | {"warned": warned}
    )


def _scaled(statistic: Any, values: Floats, chosen: Bools, **options: int) -> Floats:
    """A statistic of each row, in a unit that keeps the squares of 1e200 and 1e-200 in range."""
    values = np.where(chosen, values, 0.0)
    exponent = np.frexp(np.abs(values).max(axis=1))[1]
    with np.errstate(over="ignore"):
        return np.ldexp(
            statistic(np.ldexp(values, -exponent[:, None]), axis=1, where=chosen, **options), exponent
        )


def _keys(sets: DataSets, indices: Ints) -> dict[str, Any]:
    names: NDArray[np.object_] = np.fromiter(sets.selection.columns, dtype=object)
    columns, groups = np.divmod(indices, len(sets.groups))
    return {"column": _typed(names).take(columns), "group": _typed(sets.groups).take(groups)}


def _typed(names: NDArray[np.object_]) -> pd.Index:
    """Names in their natural type, unless a None among them would turn 1 into 1.0."""
    index = pd.Index(names, dtype=object, tupleize_cols=False)
    return index if names[-1] is None else index.infer_objects()
