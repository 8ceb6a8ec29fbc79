"""Assess many data sets, those of one size together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._parallel import run_tasks
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.bayes.batch import Batch
from hstar_bayes.bayes.inference import finish
from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.bayes.rules import Rule
from hstar_bayes.bayes.settings import Settings
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import Bools, Ints
from hstar_bayes.sample import Floats, Sample, no_spread

# The cut into batches depends on the data alone, so that no executor can change a result.
_BATCH_VALUES = 2**17


@dataclass(frozen=True, eq=False)
class Part:
    """Data sets of one size, assessed. Arrays have a row for each, and a column for each candidate."""

    indices: Ints
    used: Bools  # False where a data set has no spread, or has been assessed again in another part
    batch: Batch
    where: Ints  # the candidates' places among their data set's values
    columns: dict[str, NDArray[Any]]  # as in `Posterior.candidates`, with `side` and `basis` as codes
    fit_p: Floats
    warned: Bools
    false_alarm_rates: Floats
    sampled: Posterior | None = None  # MCMC runs on one data set at a time


def assess(
    sets: DataSets, indices: Ints, settings: Settings, rule: Rule, executor: Any
) -> tuple[list[Part], dict[int, str]]:
    """Assess the data sets at `indices`, and say why any of them could not be."""
    tasks: list[tuple[Any, ...]]
    if settings.method == "mcmc":
        chunks = list(indices[:, None])
        tasks = [(settings, rule, chunk, sets.sample(int(chunk[0]))) for chunk in chunks]
    else:
        chunks = list(_by_size(sets.sizes, indices))
        tasks = [(settings, rule, chunk, sets.values[sets.places(chunk)]) for chunk in chunks]
    parts = []
    refused: dict[int, str] = {}
    outcomes = run_tasks(_run, tasks, executor=executor, threads=False, description="Assessing")
    for outcome, chunk in zip(outcomes, chunks, strict=True):
        if isinstance(outcome, str):
            refused |= dict.fromkeys(chunk.tolist(), outcome)
            continue
        for row in np.flatnonzero(~outcome.used):
            refused[int(chunk[row])] = no_spread(int(outcome.batch.result.k[row]))
        parts.append(outcome)
    return [part for part in parts if part.used.any()], refused


def p_values(parts: list[Part], count: int) -> Floats:
    """Each data set's p-value for 'no outlier'; NaN where it was not assessed."""
    p = np.full(count, np.nan)
    for part in parts:
        p[part.indices[part.used]] = part.batch.any_outlier_p[part.used]
    return p


def without(parts: list[Part], indices: Ints) -> list[Part]:
    """The parts, with some data sets no longer in use."""
    parts = [replace(part, used=part.used & ~np.isin(part.indices, indices)) for part in parts]
    return [part for part in parts if part.used.any()]


def _by_size(sizes: Ints, indices: Ints) -> Iterator[Ints]:
    indices = indices[np.argsort(sizes[indices], kind="stable")]
    for same in np.split(indices, np.flatnonzero(np.diff(sizes[indices])) + 1) if len(indices) else ():
        step = max(_BATCH_VALUES // sizes[same[0]], 1)
        yield from (same[start : start + step] for start in range(0, len(same), step))


def _run(settings: Settings, rule: Rule, indices: Ints, data: Floats | Sample) -> Part | str:
    values = data.values[None] if isinstance(data, Sample) else data
    order = np.argsort(values, axis=1, kind="stable")
    ordered, post = np.take_along_axis(values, order, axis=1), None
    try:
        batch = Batch.run(settings, ordered)
        if isinstance(data, Sample):
            post = finish(data, batch.row(0))
            batch = post._batch
        columns, (fit_p, warned) = dict(batch.columns), batch.checks
        rates = batch.false_alarm_rates(rule)
    except DataError as error:
        return str(error)
    if post is not None:
        columns["probability_error"] = post._candidates["probability_error"].to_numpy()[None]
        warned = warned | bool(post.warnings)
    where = np.take_along_axis(order, _in_row_order(ordered, batch.result.rank), axis=1)
    return Part(indices, batch.result.sd > 0, batch, where, columns, fit_p, warned, rates, post)


def _in_row_order(ordered: Floats, rank: Ints) -> Ints:
    """Hand out equal values from the first row on, as `Sample.locate` does."""
    is_new = np.ones(ordered.shape, dtype=bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    if is_new.all():
        return rank
    first = np.maximum.accumulate(np.where(is_new, np.arange(ordered.shape[1]), 0), axis=1)
    first = np.take_along_axis(first, rank, axis=1)
    repeats = np.column_stack([(first[:, :j] == first[:, j, None]).sum(axis=1) for j in range(rank.shape[1])])
    return np.minimum(first + repeats, ordered.shape[1] - 1)  # padding can run over
