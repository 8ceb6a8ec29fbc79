"""One data set under one rule. `Posterior`, `Decision` and the reports are all views of this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes.checks.cautions import warnings_of
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule, fixed_threshold
from hstar_bayes.observations import Bools, Floats, Ints, Sample


@dataclass(frozen=True, eq=False)
class Sampled:
    """What MCMC adds."""

    idata: Any
    probability_error: Floats
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Finding:
    """A fit of one data set, with its labels. Arrays follow the candidates."""

    sample: Sample
    fit: Fit
    rule: Rule = DEFAULT_RULE
    sampled: Sampled | None = None

    def under(self, rule: Rule) -> "Finding":
        return self if rule == self.rule else replace(self, rule=rule)

    @property
    def where(self) -> Ints:
        """The candidates' places among the values that are present."""
        return self.fit.candidates.position[0]

    @property
    def values(self) -> NDArray[Any]:
        return self.sample.original[self.where]

    @property
    def labels(self) -> pd.Index:
        return self.sample.labels[self.where]

    @cached_property
    def flagged(self) -> Bools:
        return self.fit.flags(self.rule)[0]

    @property
    def count(self) -> int:
        """How many values are flagged."""
        return int(self.flagged.sum())

    @cached_property
    def false_alarm_rate(self) -> float:
        return float(self.fit.false_alarm_rates(self.rule)[0])

    @property
    def threshold(self) -> float | None:
        rule = self.rule
        return self.fit.threshold(rule.rate) if isinstance(rule, FalseAlarmRate) else fixed_threshold(rule)

    @cached_property
    def fit_check(self) -> FitCheck:
        return self.fit.fit_check()

    @cached_property
    def data_warnings(self) -> tuple[str, ...]:
        return warnings_of(self.fit.cautions(self.rule))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.data_warnings + (self.sampled.warnings if self.sampled else ())

    @cached_property
    def table(self) -> pd.DataFrame:
        """That of `Posterior.candidates`."""
        table = {"value": self.values, "side": np.where(self.fit.candidates.is_high[0], "max", "min")}
        table |= {name: column[0] for name, column in self.fit.columns().items()}
        if self.sampled:
            table["probability_error"] = np.hypot(table["probability_error"], self.sampled.probability_error)
        return pd.DataFrame(table, index=self.labels)
