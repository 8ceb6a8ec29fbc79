"""The two tables of a report, built from the batches without an object for each data set."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._caution import Check
from hstar_bayes.analysis.batches import Part, any_outlier_p
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.discoveries import q_values
from hstar_bayes.models.interface import ERRORS, STATISTICS, Fit
from hstar_bayes.models.rules import FalseAlarmRate, Rule
from hstar_bayes.observations import Bools, Floats, Ints, Observations
from hstar_bayes.results.finding import impossible_columns
from hstar_bayes.tables import on_codes

ASSESSED, NOT_ASSESSED = "assessed", "not assessed"
_NUMBERS = (*STATISTICS, *ERRORS, "calibrated_probability")
_MOMENTS = ("mean", "sd", "mean_without", "sd_without")


def candidate_frame(sets: DataSets, parts: list[Part], rule: Rule) -> pd.DataFrame:
    """A row for each candidate, by data set and then most extreme first."""
    kinds = {"index": np.intp, "position": np.intp, "side": bool, "basis": object, "flagged": bool}
    pieces = {name: [np.empty(0, kinds.get(name, float))] for name in (*kinds, *_NUMBERS)}
    for part in parts:
        candidates = part.fit.candidates
        real = candidates.real
        found = part.columns | {
            "side": candidates.is_high,
            "index": np.broadcast_to(part.indices[:, None], real.shape),
            "position": sets.rows[sets.starts[part.indices, None] + candidates.position],
            "flagged": part.fit.flags(rule),
        }
        for name, piece in pieces.items():
            piece.append(found[name][real])
    flat = {name: np.concatenate(piece) for name, piece in pieces.items()}
    if sets.impossible:
        indices = np.array(sorted(sets.impossible))
        rows = np.concatenate([sets.impossible[index] for index in indices])
        indices = np.repeat(indices, [len(sets.impossible[index]) for index in indices])
        first = impossible_columns(sets.given(indices, rows), list(map(sets.bounds_of, indices)))
        first |= {"index": indices, "position": rows}
        first["side"] = first["side"] == "max"
        flat = {
            name: np.append(np.broadcast_to(first.get(name, np.nan), rows.shape), flat[name]) for name in flat
        }
    order = np.argsort(flat["index"], kind="stable")
    flat = {name: column[order] for name, column in flat.items()}
    keys, rows, across = _keys(sets, flat["index"]), flat["position"], sets.layout.across
    if across:
        keys["column"] = _typed(np.fromiter(across, dtype=object)).take(rows % len(across))
    return pd.DataFrame(
        keys
        | {
            "label": sets.labels[rows].to_flat_index(),
            "value": sets.given(flat["index"], rows),
            "position": sets.layout.table_rows(rows),
            "side": pd.Index(["min", "max"]).take(flat["side"].astype(np.intp)),
        }
        | {name: flat[name] for name in (*STATISTICS, *ERRORS, "basis", "flagged", "calibrated_probability")}
    )


def summary_frame(sets: DataSets, parts: list[Part], rule: Rule, refused: dict[int, str]) -> pd.DataFrame:
    """A row for each data set."""
    numbers = {name: np.full(len(sets), np.nan) for name in ("false_alarm_rate", *_MOMENTS, "fit_p")}
    count, warned = np.zeros(len(sets), dtype=np.int64), np.zeros(len(sets), dtype=bool)
    for part in parts:
        indices, data, kept = part.indices, part.fit.data, ~part.fit.mask(rule)
        given = data.original.astype(float)
        # The working values keep the differences between integers too long for a float.
        exact = given if sets.transform else data.values * np.repeat(data.units, data.sizes)
        for suffix, chosen in (("", np.ones_like(kept)), ("_without", kept)):
            numbers["mean" + suffix][indices], numbers["sd" + suffix][indices] = _moments(exact, chosen, data)
            if (exact != given).any():
                numbers["mean" + suffix][indices] = _moments(given, chosen, data)[0]
        if data.structure.below_limit is not None:  # a limit is no measurement, so these have no mean
            for name in _MOMENTS:
                numbers[name][indices[np.logical_or.reduceat(data.structure.below_limit, data.starts)]] = (
                    np.nan
                )
        own_rate = isinstance(rule, FalseAlarmRate)  # under fdr it is known only now
        numbers["false_alarm_rate"][indices] = (
            part.fit.false_alarm_rates(rule) if own_rate else part.false_alarm_rates
        )
        numbers["fit_p"][indices], count[indices] = part.fit_p, part.fit.flags(rule).sum(axis=1)
        for check in (*part.fit.cautions(rule), missing_codes(part.fit, rule)):
            warned[indices] |= check.rows | bool(part.sampled and part.sampled.cautions)
    warned[list(sets.unplaced)] = True
    warned[list(refused)] = False
    impossible = np.zeros(len(sets), dtype=np.int64)
    impossible[list(sets.impossible)] = list(map(len, sets.impossible.values()))
    status = np.full(len(sets), ASSESSED, dtype=object)
    for index, reason in refused.items():
        status[index] = f"{NOT_ASSESSED}: {reason}"
    p = any_outlier_p(parts, len(sets))
    return pd.DataFrame(
        _keys(sets, np.arange(len(sets)))
        | {
            "n": sets.sizes,
            "n_missing": sets.n_missing,
            "n_outliers": pd.arrays.IntegerArray(count + impossible, np.isnan(p) & (impossible == 0)),
            "status": status,
            "p_value": p,
            "q_value": q_values(p),
        }
        | numbers
        | {"warned": warned}
    )


def missing_codes(fit: Fit, rule: Rule) -> Check:
    """The caution on flagged values that look like codes for a missing one."""
    flags, found = fit.flags(rule), {}
    values = fit.data.original[fit.data.starts[:, None] + fit.candidates.position]
    if on_codes(values[flags]):
        data_sets, flagged = np.split(fit.data.original, fit.data.starts[1:]), np.flatnonzero(flags[:, 0])
        each = {row: on_codes(values[row, flags[row]], data_sets[row]) for row in flagged.tolist()}
        found = {row: caution for row, caution in each.items() if caution}
    return Check(np.isin(np.arange(len(flags)), list(found)), found.__getitem__)


def _moments(values: Floats, chosen: Bools, data: Observations) -> tuple[Floats, Floats]:
    """Each data set's mean and SD, in a unit that keeps the squares of 1e200 and 1e-200 in range."""
    values, size = np.where(chosen, values, 0.0), np.add.reduceat(chosen, data.starts, dtype=np.intp)
    exponent = np.frexp(np.maximum.reduceat(np.abs(values), data.starts))[1]
    values = np.ldexp(values, -np.repeat(exponent, data.sizes))
    mean = np.add.reduceat(values, data.starts) / size
    squares = np.add.reduceat(chosen * (values - np.repeat(mean, data.sizes)) ** 2, data.starts)
    with np.errstate(over="ignore"):
        return np.ldexp(mean, exponent), np.ldexp(np.sqrt(squares / (size - 1)), exponent)


def _keys(sets: DataSets, indices: Ints) -> dict[str, Any]:
    names: NDArray[np.object_] = np.fromiter(sets.selection.columns, dtype=object)
    columns, groups = np.divmod(indices, len(sets.groups))
    return {"column": _typed(names).take(columns), "group": _typed(sets.groups).take(groups)}


def _typed(names: NDArray[np.object_]) -> pd.Index:
    """Names in their natural type, unless a None among them would turn 1 into 1.0."""
    index = pd.Index(names, dtype=object, tupleize_cols=False)
    return index if names[-1] is None else index.infer_objects()
