"""What the other methods and the other rules make of the same data sets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._parallel import run_tasks
from hstar_bayes.analysis.batches import Part
from hstar_bayes.bayes.batch import Batch
from hstar_bayes.bayes.nested import DEFAULT_RATE
from hstar_bayes.bayes.rules import Costs, FalseAlarmRate, MostProbable, Rule, Threshold
from hstar_bayes.bayes.settings import Settings, check_settings
from hstar_bayes.distributions.candidates import search_cap
from hstar_bayes.distributions.family import FittedFamily
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import Ends
from hstar_bayes.frequentist.classical import dixon_sample, esd_sample, grubbs_sample
from hstar_bayes.frequentist.classical_statistics import DIXON_MAX_N
from hstar_bayes.frequentist.single_test import with_equals
from hstar_bayes.frequentist.trials import run_trials, sides_of
from hstar_bayes.sample import Floats, Sample, no_spread

NAMES = {
    "nested": "nested model",
    "joint": "joint model",
    "scan": "h* scan",
    "grubbs": "Grubbs' test",
    "esd": "generalized ESD",
    "dixon": "Dixon's test",
}
CLASSICAL = ("grubbs", "esd", "dixon")
SINGLE = ("grubbs", "dixon")  # they test one value only
# Every sample size needs its own calibration, so more sizes get fewer simulations each. A fitted family
# needs one for every plausible shape, and gets the fewest.
_SIMULATIONS_PAST_SIZES = ((20, 1_000), (3, 2_000))


@dataclass(frozen=True)
class Answer:
    """One method's verdict on one data set: how many values it flags at each end."""

    method: str
    low: int = 0
    high: int = 0
    pvalue: float = np.nan  # for 'no outlier'
    skipped: str | None = None  # why there is no verdict
    simulations: int | None = None  # where the p-value is a share of that many clean samples

    @property
    def count(self) -> int:
        return self.low + self.high


@dataclass(frozen=True)
class Plan:
    """The terms of a comparison."""

    alpha: float  # every method's false-alarm rate
    rules: tuple[Rule, ...]
    simulations: int | None  # for the other model and the other rules, where they were cut down


@dataclass(frozen=True, eq=False)
class Compared:
    """The comparison for each row of a `Part`. The first answer is that of the model in use."""

    answers: list[tuple[Answer, ...]]
    rates: dict[Rule, Floats]


def differing(answers: tuple[Answer, ...]) -> list[Answer]:
    """The answers at odds with the first. A test of one value agrees if it flags one of several."""
    own = answers[0] if answers else Answer("")

    def agrees(other: Answer) -> bool:
        within = other.low <= own.low and other.high <= own.high
        return within and (other.count == own.count or (other.method in SINGLE and other.count == 1))

    return [other for other in answers[1:] if not other.skipped and not agrees(other)]


def compare(parts: list[Part], settings: Settings, rule: Rule, executor: Any) -> tuple[Plan, list[Compared]]:
    """Run the other methods at one false-alarm rate, and find the other rules' rates."""
    alpha = rule.rate if isinstance(rule, FalseAlarmRate) else DEFAULT_RATE
    sizes = len({part.batch.ends.n for part in parts})
    fitted = isinstance(settings.model.law, FittedFamily)
    fewer = [
        max(count, round(20 / alpha)) for many, count in _SIMULATIONS_PAST_SIZES if sizes > many or fitted
    ]
    simulations = fewer[0] if fewer and fewer[0] < settings.model.simulations else None
    usual = (FalseAlarmRate(alpha), Threshold(), Costs(), MostProbable())
    plan = Plan(alpha, tuple(dict.fromkeys((rule, *usual))), simulations)
    tasks = [(part.batch, plan) for part in parts]
    found = run_tasks(_compare, tasks, executor=executor, threads=False, description="Comparing methods")
    return plan, list(found)


def _compare(batch: Batch, plan: Plan) -> Compared:
    own, size = batch.settings.model.kind, len(batch.result)
    answers = [_from_batch(batch, plan.alpha)]
    for method in (method for method in NAMES if method != own):
        try:
            if method in CLASSICAL:
                answers.append(_classical(method, batch, plan.alpha))
            else:
                answers.append(
                    _scan(batch, plan.alpha) if method == "scan" else _other_model(method, batch, plan)
                )
        except Exception as error:  # The main verdict stands whatever a comparison does; the report says why.
            answers.append([Answer(method, skipped=_why(error))] * size)
    rates = {}
    if plan.simulations and own == "nested":  # the joint model's own calibration already holds the rates
        batch = replace(batch, settings=_with_simulations(batch.settings, plan.simulations))
    for rule in plan.rules:
        try:
            rates[rule] = batch.false_alarm_rates(rule)
        except DataError:
            rates[rule] = np.full(size, np.nan)
    return Compared(list(zip(*answers, strict=True)), rates)


def _why(error: Exception) -> str:
    return str(error) if isinstance(error, DataError) else f"it failed ({type(error).__name__}: {error})"


def _with_simulations(settings: Settings, simulations: int) -> Settings:
    return replace(settings, model=replace(settings.model, simulations=simulations))


def _from_batch(batch: Batch, alpha: float) -> list[Answer]:
    method, result = batch.settings.model.kind, batch.result
    simulations = batch.settings.model.simulations
    low, stop = batch.unflagged(batch.flags(FalseAlarmRate(alpha)))
    p = batch.any_outlier_p
    return [
        Answer(method, int(low[i]), int(batch.ends.n - stop[i]), float(p[i]), None, simulations)
        if result.sd[i] > 0
        else Answer(method, skipped=no_spread(int(result.k[i])))
        for i in range(len(result))
    ]


def _other_model(kind: str, batch: Batch, plan: Plan) -> list[Answer]:
    model = batch.settings.model
    if not model.law.is_normal:
        raise DataError("it needs the normal family")
    settings = check_settings(
        model=kind,
        max_outliers=batch.settings.max_outliers,
        side=model.side,
        tau=model.tau,
        pi_prior=model.pi_prior,
        rng=model.seed,
    )
    simulations = plan.simulations or max(settings.model.simulations, round(10 / plan.alpha))
    return _from_batch(Batch.run(_with_simulations(settings, simulations), batch.ordered), plan.alpha)


def _scan(batch: Batch, alpha: float) -> list[Answer]:
    model, most = batch.settings.model, batch.settings.max_outliers
    ends = Ends.of(batch.ordered, most or search_cap(model.law, batch.ends.n))
    trials = run_trials(model.law, ends, most, model.side, alpha, True, model.seed, None)
    answers = []
    for i, ordered in enumerate(batch.ordered):
        counts = {
            side: len(with_equals(ordered, int(k), side))
            for side, k in zip(sides_of(model.side), trials.rejected[i], strict=True)
        }
        low, high = counts.get("min", 0), counts.get("max", 0)
        kept = ordered[low : len(ordered) - high]
        if np.isnan(trials.p[i, :, 0]).any() or len(kept) < 3 or kept[0] == kept[-1]:
            answers.append(Answer("scan", skipped=no_spread(max(low + high, 1))))
        else:
            answers.append(Answer("scan", low, high, float(np.nanmin(trials.adjusted[i]))))
    return answers


def _classical(method: str, batch: Batch, alpha: float) -> list[Answer]:
    if method == "dixon" and batch.ends.n > DIXON_MAX_N:
        raise DataError(f"it is for {DIXON_MAX_N} values at most")
    side, most, n = batch.settings.model.side, batch.settings.max_outliers, batch.ends.n
    labels, answers = pd.RangeIndex(n), []
    for ordered in batch.ordered:
        sample = Sample(ordered, ordered, labels, range(n), 0, None)
        try:
            test: Any = (
                esd_sample(sample, most, side, alpha)
                if method == "esd"
                else {"grubbs": grubbs_sample, "dixon": dixon_sample}[method](sample, side, alpha)
            )
        except DataError as error:
            answers.append(Answer(method, skipped=str(error)))
            continue
        ranks = set(test.positions)
        low = next(rank for rank in range(n + 1) if rank not in ranks)
        answers.append(Answer(method, low, len(ranks) - low, np.nan if method == "esd" else test.pvalue))
    return answers
