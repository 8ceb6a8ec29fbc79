"""Fit many data sets, in the batches that the model chooses."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._parallel import run_tasks
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.errors import DataError
from hstar_bayes.models.interface import Fit, Model, judged
from hstar_bayes.models.parts import FitChecked
from hstar_bayes.models.rules import Rule
from hstar_bayes.observations import Floats, Ints, Observations, Sample
from hstar_bayes.results.entry import find
from hstar_bayes.results.finding import Finding


@dataclass(frozen=True, eq=False)
class Part:
    """Data sets that were fitted together, with what a worker has computed for each."""

    indices: Ints
    fit: Fit
    columns: dict[str, NDArray[Any]]
    fit_p: Floats
    false_alarm_rates: Floats
    sampled: Finding | None = None  # MCMC runs on one data set at a time

    def take(self, rows: Ints) -> "Part":
        fit = self.fit.take(rows)
        columns = {
            name: column[rows, : fit.candidates.position.shape[1]] for name, column in self.columns.items()
        }
        rates = self.false_alarm_rates[rows]
        return replace(
            self,
            indices=self.indices[rows],
            fit=fit,
            columns=columns,
            fit_p=self.fit_p[rows],
            false_alarm_rates=rates,
        )


def assess(
    sets: DataSets, indices: Ints, model: Model, rule: Rule, executor: Any
) -> tuple[list[Part], dict[int, str]]:
    """Fit the data sets at `indices`, and say why any of them could not be."""
    tasks: list[tuple[Any, ...]] = []
    for bounds in dict.fromkeys(sets.bounds):
        has_them = np.array([pair == bounds for pair in sets.bounds])
        alike, own = indices[has_them[indices // len(sets.groups)]], model.varied(bounds=bounds)
        if model.settings.method == "mcmc":
            tasks += [(own, rule, one, sets.sample(int(one[0]))) for one in alike[:, None]]
        else:
            batches = (alike[rows] for rows in model.batches(sets.sizes[alike]))
            tasks += [(own, rule, batch, sets.observations(batch)) for batch in batches]
    done = list(run_tasks(_run, tasks, executor=executor, threads=False, description="Assessing"))
    return [part for part, _ in done if part], {i: why for _, refused in done for i, why in refused.items()}


def any_outlier_p(parts: list[Part], count: int) -> Floats:
    """Each data set's p-value for 'no outlier'; NaN where it was not assessed."""
    p = np.full(count, np.nan)
    for part in parts:
        p[part.indices] = part.fit.candidates.any_outlier_p
    return p


def without(parts: list[Part], indices: Ints) -> list[Part]:
    """The parts, less some data sets."""
    kept = (np.flatnonzero(~np.isin(part.indices, indices)) for part in parts)
    return [part.take(rows) for part, rows in zip(parts, kept, strict=True) if len(rows)]


def _run(
    model: Model, rule: Rule, indices: Ints, data: Observations | Sample
) -> tuple[Part | None, dict[int, str]]:
    try:
        if isinstance(data, Sample):
            fit = (sampled := find(model, data)).fit
            columns = {name: sampled.table[name].to_numpy()[None] for name in fit.columns()}
            return Part(indices, fit, columns, _fit_p(fit), fit.false_alarm_rates(rule), sampled), {}
        fit, rows, refusals = judged(model.fit(data))
        part = (
            Part(indices[rows], fit, fit.columns(), _fit_p(fit), fit.false_alarm_rates(rule))
            if len(rows)
            else None
        )
        return part, {int(indices[row]): why for row, why in refusals.items()}
    except DataError as error:
        return None, dict.fromkeys(indices.tolist(), str(error))


def _fit_p(fit: Fit) -> Floats:
    return fit.fit_p() if isinstance(fit, FitChecked) else np.full(len(fit.candidates), np.nan)
