"""All that `analyze` found. `Report` shows it to users, and `report/` words it."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes.analysis.batches import Part
from hstar_bayes.analysis.comparison import Compared, Method, Plan, differing
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.discoveries import Control
from hstar_bayes.analysis.frames import candidate_frame, missing_codes, summary_frame
from hstar_bayes.checks.cautions import warnings_of
from hstar_bayes.models.interface import Model
from hstar_bayes.models.rules import DEFAULT_RULE, Rule
from hstar_bayes.observations import Ints
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.opinion import opinion_rule, second_opinion


@dataclass(frozen=True, eq=False)
class Entry:
    """An assessed data set. Without a comparison, `methods` and `rates` are empty."""

    row: Any  # of the summary
    finding: Finding
    methods: tuple[Method, ...]
    rates: dict[Rule, float]  # each rule's false-alarm rate

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*warnings_of([missing_codes(self.finding.fit, self.finding.rule)]), *self.finding.warnings)

    def outward(self, positions: Any) -> list[int]:
        """Positions among the values, the farthest from the median first."""
        values = self.finding.sample.values
        median = np.partition(values, len(values) // 2)[len(values) // 2] if positions else 0.0
        return sorted(positions, key=lambda at: (-abs(values[at] - median), -values[at], at))


@dataclass(frozen=True, eq=False)
class Analysis:
    """The data sets, their fits and the comparison."""

    sets: DataSets
    model: Model
    rule: Rule
    parts: list[Part]
    refused: dict[int, str]
    control: Control | None
    plan: Plan | None
    compared: list[Compared]
    notes: tuple[str, ...]
    source: str | None
    command: str | None = None

    @property
    def settings(self) -> dict[str, Any]:
        roles = vars(self.sets.layout.roles)
        return (
            {
                name: value
                for name, value in roles.items()
                if value is not None or name in ("columns", "by", "id")
            }
            | {
                "compare": self.plan is not None,
                "rule": None if self.control else self.rule,
                "fdr": self.control.fdr if self.control else None,
            }
            | self.model.as_options()
            | self._bounds_option
        )

    @property
    def _bounds_option(self) -> dict[str, Any]:
        """One pair if it serves every column, else the pairs by column."""
        columns, bounds = self.sets.selection.columns, self.sets.bounds
        own = {name: pair for name, pair in zip(columns, bounds, strict=True) if pair is not None}
        return {"bounds": bounds[0] if len(set(bounds)) == 1 else own} if own else {}

    @property
    def expected_false_alarms(self) -> float:
        return float(self.summary["false_alarm_rate"].sum())

    @cached_property
    def summary(self) -> pd.DataFrame:
        differ, unknown = np.zeros(len(self.sets), dtype=bool), np.ones(len(self.sets), dtype=bool)
        for part, compared in zip(self.parts, self.compared, strict=False):
            differ[part.indices] = [bool(differing(methods)) for methods in compared.methods]
            unknown[part.indices] = False
        frame = summary_frame(self.sets, self.parts, self.rule, self.refused)
        return frame.assign(methods_differ=pd.arrays.BooleanArray(differ, unknown))

    @cached_property
    def standing(self) -> Ints:
        """How many of each data set's flags the tail model agrees with; -1 where that was not asked."""
        counts = np.full(len(self.sets), -1)
        for part in self.parts:
            if found := second_opinion(part.fit, self.rule):
                rows, other = found
                both = part.fit.take(rows).mask(self.rule) & other.mask(opinion_rule(self.rule))
                counts[part.indices[rows]] = np.add.reduceat(both, other.data.starts, dtype=np.intp)
        return counts

    @cached_property
    def in_doubt(self) -> int:
        """How many data sets break the model's assumption."""
        return sum(int(part.fit.in_doubt().sum()) for part in self.parts)

    @cached_property
    def frame(self) -> pd.DataFrame:
        return candidate_frame(self.sets, self.parts, self.rule)

    @cached_property
    def rows(self) -> list[Any]:
        names = ["Index", *self.summary.columns]  # a named tuple's class could not be pickled
        return [
            SimpleNamespace(**dict(zip(names, row, strict=True)))
            for row in self.summary.itertuples(name=None)
        ]

    @cached_property
    def _homes(self) -> Ints:
        """Each data set's part, and its row there."""
        homes = np.full((len(self.sets), 2), -1)
        for number, part in enumerate(self.parts):
            homes[part.indices, 0], homes[part.indices, 1] = number, np.arange(len(part.indices))
        return homes

    def finding(self, index: int) -> Finding:
        """One data set under the default rule."""
        return self._as_fitted(index).under(DEFAULT_RULE)

    def _as_fitted(self, index: int) -> Finding:
        number, row = self._homes[index].tolist()
        part = self.parts[number]
        return part.sampled or Finding(self.sets.sample(index), part.fit.take(np.array([row])))

    def entry(self, index: int) -> Entry:
        (number, row), finding = self._homes[index].tolist(), replace(self._as_fitted(index), rule=self.rule)
        if not self.plan:
            return Entry(self.rows[index], finding, (), {})
        own, compared = {self.rule: self.rows[index].false_alarm_rate}, self.compared[number]
        rates = own | {rule: float(rate[row]) for rule, rate in compared.rates.items()} | own
        return Entry(self.rows[index], finding, compared.methods[row], rates)
