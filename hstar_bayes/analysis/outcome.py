"""All that `analyze` found. `Report` shows it to users, and `report/` words it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._caution import Caution, cautions_of, worded
from hstar_bayes._spelling import Invocation, as_command
from hstar_bayes.analysis.batches import Part
from hstar_bayes.analysis.comparison import Compared, Method, Plan, compare, differing
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.discoveries import Control
from hstar_bayes.analysis.frames import candidate_frame, missing_codes, summary_frame
from hstar_bayes.models.interface import Model
from hstar_bayes.models.rules import DEFAULT_RULE, Rule
from hstar_bayes.observations import Bools, Ints
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.opinion import Opinion, opinion_rule, second_opinion
from hstar_bayes.results.standing import in_order, standings


@dataclass(frozen=True, eq=False)
class Entry:
    """An assessed data set. Without a comparison, `methods` and `rates` are empty."""

    report: "Analysis"
    row: Any  # of the outcomes
    finding: Finding

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        return (*cautions_of([missing_codes(self.finding.fit, self.finding.rule)]), *self.finding.cautions)

    @property
    def warnings(self) -> tuple[str, ...]:
        return worded(self.cautions)

    @property
    def methods(self) -> tuple[Method, ...]:
        number, row = self.report.homes[self.row.Index]
        return self.report.compared[number].methods[row] if self.report.plan else ()

    @property
    def rates(self) -> dict[Rule, float]:
        """Each rule's false-alarm rate, that of the rule in use first."""
        if not self.report.plan:
            return {}
        (number, row), own = self.report.homes[self.row.Index], {self.report.rule: self.row.false_alarm_rate}
        return (
            own | {rule: float(rate[row]) for rule, rate in self.report.compared[number].rates.items()} | own
        )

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
    compared_early: list[Compared] | None
    notes: tuple[str, ...]
    source: str | None
    invocation: Invocation | None = None

    @property
    def command(self) -> str | None:
        return as_command(self.invocation.typed) if self.invocation else None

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
        return float(self.outcomes["false_alarm_rate"].sum())

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """`Report.summary` without what needs the comparison."""
        return summary_frame(self.sets, self.parts, self.rule, self.refused)

    @cached_property
    def compared(self) -> list[Compared]:
        """The comparison of each part, which is run when it is first asked for."""
        return self.compared_early or (compare(self.parts, self.plan) if self.plan else [])

    @cached_property
    def methods_differ(self) -> Any:
        """For each data set, whether another method flags other values; missing without a comparison."""
        differ, unknown = np.zeros(len(self.sets), dtype=bool), np.ones(len(self.sets), dtype=bool)
        for part, compared in zip(self.parts, self.compared, strict=False):
            differ[part.indices] = [bool(differing(methods)) for methods in compared.methods]
            unknown[part.indices] = False
        return pd.arrays.BooleanArray(differ, unknown)

    @cached_property
    def disputed(self) -> Bools:
        """The same, with False for missing."""
        return self.methods_differ.to_numpy(bool, na_value=False)

    @cached_property
    def _opinions(self) -> dict[Part, Opinion | None]:
        return {}

    def _opinion(self, part: Part) -> Opinion | None:
        """The tail model is fitted to a part once, when it is first needed."""
        if part not in self._opinions:
            self._opinions[part] = second_opinion(part.fit, self.rule)
        return self._opinions[part]

    @cached_property
    def standing(self) -> Ints:
        """How many of each data set's flags the tail model agrees with; -1 where that was not asked."""
        counts = np.full(len(self.sets), -1)
        for part in self.parts:
            if found := self._opinion(part):
                rows, other = found
                both = part.fit.take(rows).mask(self.rule) & other.mask(opinion_rule(self.rule))
                counts[part.indices[rows]] = np.add.reduceat(both, other.data.starts, dtype=np.intp)
        return counts

    @cached_property
    def flags(self) -> pd.DataFrame:
        """Each flag's `data_set` and `row` of the layout's frame, with its `standings`, the surest first."""
        sets, none = self.sets, np.empty(0, np.intp)
        empty = {
            "standing": none,
            "probability": none * 1.0,
            "by_tail": none > 0,
            "data_set": none,
            "row": none,
        }
        pieces = [pd.DataFrame(empty)]
        for part in self.parts:
            probability = part.columns["calibrated_probability"]
            found = standings(part.fit, self.rule, probability, partial(self._opinion, part))
            places, starts = found.pop("place").to_numpy(), part.fit.data.starts
            own = starts.searchsorted(places, "right") - 1
            rows = sets.rows[sets.starts[part.indices[own]] + places - starts[own]]
            pieces.append(found.assign(data_set=part.indices[own], row=rows))
        owners = np.repeat(list(sets.impossible), list(map(len, sets.impossible.values()))).astype(np.intp)
        impossible = {"data_set": owners, "row": np.concatenate([none, *sets.impossible.values()])}
        return in_order(pd.concat(pieces, ignore_index=True), pd.DataFrame(impossible))

    @cached_property
    def in_doubt(self) -> int:
        """How many data sets break the model's assumption."""
        return sum(int(part.fit.in_doubt().sum()) for part in self.parts)

    @cached_property
    def frame(self) -> pd.DataFrame:
        return candidate_frame(self.sets, self.parts, self.rule)

    @cached_property
    def rows(self) -> list[Any]:
        names = ["Index", *self.outcomes.columns]  # a named tuple's class could not be pickled
        return [
            SimpleNamespace(**dict(zip(names, row, strict=True)))
            for row in self.outcomes.itertuples(name=None)
        ]

    @cached_property
    def homes(self) -> Ints:
        """Each data set's part, and its row there."""
        homes = np.full((len(self.sets), 2), -1)
        for number, part in enumerate(self.parts):
            homes[part.indices, 0], homes[part.indices, 1] = number, np.arange(len(part.indices))
        return homes

    def finding(self, index: int) -> Finding:
        """One data set under the default rule."""
        return self._as_fitted(index).under(DEFAULT_RULE)

    def _as_fitted(self, index: int) -> Finding:
        number, row = self.homes[index].tolist()
        part = self.parts[number]
        return part.sampled or Finding(self.sets.sample(index), part.fit.take(np.array([row])))

    @cached_property
    def lone(self) -> Entry | None:
        """The entry that stands for the whole report, if there is one data set and it was assessed."""
        return self._entry(0) if len(self.sets) == 1 and not self.refused else None

    def entry(self, index: int) -> Entry:
        return self.lone or self._entry(index)

    def _entry(self, index: int) -> Entry:
        return Entry(self, self.rows[index], replace(self._as_fitted(index), rule=self.rule))
