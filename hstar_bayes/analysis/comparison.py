"""What the other methods and the other rules make of the same data sets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes._parallel import run_tasks
from hstar_bayes.analysis.batches import Part
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.errors import DataError
from hstar_bayes.frequentist.classical import dixon_sample, esd_sample, grubbs_sample
from hstar_bayes.frequentist.classical_statistics import DIXON_MAX_N
from hstar_bayes.frequentist.scan import adjusted_trials
from hstar_bayes.frequentist.single_test import with_equals
from hstar_bayes.models.interface import Fit, Model, judged
from hstar_bayes.models.parts import Peer, WithPeers
from hstar_bayes.models.registry import choose_model, named_models
from hstar_bayes.models.rules import Costs, FalseAlarmRate, MostProbable, Rule, Threshold
from hstar_bayes.observations import Floats, Sample

CLASSICAL = {"grubbs": "Grubbs' test", "esd": "generalized ESD", "dixon": "Dixon's test"}
SINGLE = ("grubbs", "dixon")  # they test one value only
# Every sample size needs its own calibration, so more sizes get fewer simulations each. A fitted family
# needs one for every plausible shape, and gets the fewest.
_SIMULATIONS_PAST_SIZES = ((20, 1_000), (3, 2_000))


@dataclass(frozen=True)
class Method:
    """What one method flags in one data set."""

    name: str
    positions: tuple[int, ...] = ()  # among the data set's values
    pvalue: float = np.nan  # for 'no outlier'
    skipped: str | None = None  # why there is no verdict
    model: Model | None = None
    peer: Peer | None = None

    @property
    def title(self) -> str:
        if self.peer:
            return self.peer.title
        return (CLASSICAL | {"scan": "h* scan"}).get(self.name, f"{self.name} model")

    @property
    def count(self) -> int:
        return len(self.positions)


@dataclass(frozen=True)
class Plan:
    """The terms of a comparison."""

    alpha: float  # every method's false-alarm rate
    rules: tuple[Rule, ...]
    simulations: int | None  # for the other models and the other rules, where they were cut down


@dataclass(frozen=True, eq=False)
class Compared:
    """The comparison for each row of a `Part`. The first method is the model in use."""

    methods: list[tuple[Method, ...]]
    rates: dict[Rule, Floats]


def differing(methods: tuple[Method, ...]) -> list[Method]:
    """The methods at odds with the first. A test of one value agrees if it flags one of several."""

    def agrees(other: Method) -> bool:
        ours, theirs = set(methods[0].positions), set(other.positions)
        return theirs == ours or (other.name in SINGLE and other.count == 1 and theirs <= ours)

    return [other for other in methods[1:] if not other.skipped and not agrees(other)]


def plan_for(parts: list[Part], model: Model, rule: Rule) -> Plan:
    """The terms on which to compare, which cost nothing to settle."""
    alpha, settings = rule.rate if isinstance(rule, FalseAlarmRate) else DEFAULT_RATE, model.settings
    sizes = np.inf if settings.family.is_fitted else len({int(part.fit.data.sizes[0]) for part in parts})
    fewer = [max(count, round(20 / alpha)) for many, count in _SIMULATIONS_PAST_SIZES if sizes > many]
    simulations = fewer[0] if fewer and fewer[0] < settings.simulations and not model.is_shipped else None
    usual = (FalseAlarmRate(alpha), Threshold(), Costs(), MostProbable())
    return Plan(alpha, tuple(dict.fromkeys((rule, *usual))), simulations)


def compare(parts: list[Part], plan: Plan, executor: Any = None) -> list[Compared]:
    """Run the other methods at one false-alarm rate, and find the other rules' rates."""
    tasks = [(part.fit, plan) for part in parts]
    return list(run_tasks(_compare, tasks, executor=executor, threads=False, description="Comparing methods"))


def _compare(fit: Fit, plan: Plan) -> Compared:
    rivals = (name for name in named_models() if name != fit.model.name)
    runs: dict[str, Callable[[Fit, Plan], list[Method]]] = {name: partial(_rival, name) for name in rivals}
    runs |= {"scan": _scan} | {name: partial(_classical, name) for name in CLASSICAL}
    if fit.model.compared_under is None or fit.data.structure.below_limit is not None:
        runs = {}
    methods, size = [_of_fit(fit, plan.alpha)], len(fit.candidates)
    for name, run in runs.items():
        try:
            methods.append(run(fit, plan))
        except Exception as error:  # The main verdict stands whatever a comparison does; the report says why.
            why = (
                str(error) if isinstance(error, DataError) else f"it failed ({type(error).__name__}: {error})"
            )
            methods.append([Method(name, skipped=why)] * size)
    for peer in fit.peers() if isinstance(fit, WithPeers) else ():
        methods.append([Method(peer.name, tuple(np.flatnonzero(peer.flagged).tolist()), peer=peer)])
    rates = {}
    if plan.simulations:
        fit = replace(fit, model=fit.model.varied(simulations=plan.simulations))
    for rule in plan.rules:
        try:
            spared = fit.model.slow_rates and rule != plan.rules[0] and not isinstance(rule, FalseAlarmRate)
            rates[rule] = np.full(size, np.nan) if spared else fit.false_alarm_rates(rule)
        except DataError:
            rates[rule] = np.full(size, np.nan)
    return Compared(list(zip(*methods, strict=True)), rates)


def _samples(fit: Fit) -> list[Sample]:
    rows = np.split(fit.data.values, fit.data.starts[1:])
    return [
        Sample(values, values, pd.RangeIndex(len(values)), range(len(values)), 0, None) for values in rows
    ]


def _of_fit(fit: Fit, alpha: float) -> list[Method]:
    found = fit.candidates
    rows = zip(found.position, fit.flags(FalseAlarmRate(alpha)), found.any_outlier_p.tolist(), strict=True)
    return [Method(fit.model.name, tuple(at[flags].tolist()), p, None, fit.model) for at, flags, p in rows]


def _rival(name: str, fit: Fit, plan: Plan) -> list[Method]:
    if not (fit.model.compared_under or NORMAL).is_normal:
        raise DataError("it needs the normal family")
    shared = {
        option: getattr(fit.settings, option) for option in ("max_outliers", "side", "tau", "pi_prior", "rng")
    }
    model = choose_model(model=name, **shared).for_rule(FalseAlarmRate(plan.alpha))
    simulations = plan.simulations or max(model.settings.simulations, round(10 / plan.alpha))
    if model.simulations and simulations > model.most_simulations:
        raise DataError("it would take too many simulations at this false-alarm rate")
    other, rows, refusals = judged(model.varied(simulations=simulations).fit(fit.data))
    found = dict(zip(rows.tolist(), _of_fit(other, plan.alpha), strict=False))
    return [found.get(row) or Method(name, skipped=refusals[row]) for row in range(len(fit.candidates))]


def _scan(fit: Fit, plan: Plan) -> list[Method]:
    settings, samples = fit.settings, _samples(fit)
    family, rows = fit.model.compared_under or NORMAL, np.sort([one.values for one in samples])
    trials, found = adjusted_trials(family, rows, settings.max_outliers, settings.side, settings.rng), []
    for i, (sample, ordered) in enumerate(zip(samples, rows, strict=True)):
        ends = (with_equals(ordered, int((p[i] <= plan.alpha).sum()), side) for side, p in trials.items())
        where = sample.locate(ordered, ranks).tolist() if len(ranks := np.concatenate(list(ends))) else ()
        found.append(Method("scan", tuple(where), min(float(p[i, 0]) for p in trials.values())))
    return found


def _classical(name: str, fit: Fit, plan: Plan) -> list[Method]:
    side, found = fit.settings.side, []
    for sample in _samples(fit):
        try:
            if name == "dixon" and sample.n > DIXON_MAX_N:
                raise DataError(f"it is for {DIXON_MAX_N} values at most")
            test: Any = (
                esd_sample(sample, fit.settings.max_outliers, side, plan.alpha)
                if name == "esd"
                else {"grubbs": grubbs_sample, "dixon": dixon_sample}[name](sample, side, plan.alpha)
            )
            found.append(Method(name, tuple(test.positions), np.nan if name == "esd" else test.pvalue))
        except DataError as error:
            found.append(Method(name, skipped=str(error)))
    return found
