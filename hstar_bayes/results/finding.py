"""One data set under one rule. `Posterior`, `Decision` and the reports are all views of this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._caution import Caution, cautions_of
from hstar_bayes._progress import progress
from hstar_bayes.bounds import Bounds
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import Charted, Drawn, Explained, FitChecked, PaperColumns, part_of
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule, fixed_threshold
from hstar_bayes.observations import Bools, Floats, Ints, Sample
from hstar_bayes.results.cautions import unplaced
from hstar_bayes.results.opinion import Opinion, opinion_rule, second_opinion
from hstar_bayes.results.standing import in_order, standings


@dataclass(frozen=True, eq=False)
class Sampled:
    """What MCMC adds."""

    idata: Any
    probability_error: Floats
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True, eq=False)
class Finding:
    """A fit of one data set, with its labels. Arrays follow the candidates."""

    sample: Sample
    fit: Fit
    rule: Rule = DEFAULT_RULE
    sampled: Sampled | None = None

    def under(self, rule: Rule) -> "Finding":
        """The finding under another rule, with more candidates if that rule reaches further."""
        if (model := self.fit.model.for_rule(rule)) != self.fit.model:
            fit = model.fit(self.fit.data)
            if fit.candidates.k[0] != self.fit.candidates.k[0]:
                return Finding(self.sample, fit, rule)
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
        with progress("Finding the false-alarm rate"):
            return float(self.fit.false_alarm_rates(self.rule)[0])

    @property
    def threshold(self) -> float | None:
        rule = self.rule
        return (
            self.explained.threshold(rule.rate) if isinstance(rule, FalseAlarmRate) else fixed_threshold(rule)
        )

    @cached_property
    def fit_check(self) -> FitCheck:
        if isinstance(self.fit, FitChecked):
            return self.fit.fit_check()
        return FitCheck(self.fit.family, "none", np.nan, np.nan, self.sample.n)

    @cached_property
    def data_cautions(self) -> tuple[Caution, ...]:
        found, whole = cautions_of(self.fit.cautions(self.rule)), self.sample.whole
        if whole is not None and whole.slip:
            found = (whole.slip, *found)
        if whole is None or not len(whole.unplaced):
            return found
        labels = whole.labels[whole.unplaced].tolist()
        return (*found, unplaced(labels=labels, lacking=self.sample.structure.placed_by))

    @property
    def impossible(self) -> pd.Series:
        """The values outside the bounds, by label. They are flagged, and the model never sees them."""
        whole = self.sample.whole
        assert whole is not None
        return pd.Series(whole.original[whole.impossible], whole.labels[whole.impossible])

    @property
    def positions(self) -> list[int]:
        """Where all the flagged values lie in the input, the impossible ones first."""
        assert self.sample.whole is not None
        return [
            *self.sample.whole.impossible.tolist(),
            *(int(self.sample.positions[i]) for i in self.where[self.flagged]),
        ]

    @property
    def in_doubt(self) -> bool:
        return bool(self.fit.in_doubt()[0])

    @cached_property
    def _opinion(self) -> Opinion | None:
        return second_opinion(self.fit, self.rule)

    @cached_property
    def second_opinion(self) -> "Finding | None":
        """The same values judged by the tail model, if any is flagged or the family is in doubt."""
        found = self._opinion
        return Finding(self.sample, found[1], opinion_rule(self.rule)) if found else None

    @cached_property
    def flags(self) -> pd.DataFrame:
        """Each flag's `row` of the input, with its `standings`, the surest first."""
        assert self.sample.whole is not None
        probability = self.table["calibrated_probability"].to_numpy()[None]
        found = standings(self.fit, self.rule, probability, lambda: self._opinion)
        found["row"] = np.asarray(self.sample.positions)[found.pop("place")]
        return in_order(found, pd.DataFrame({"row": self.sample.whole.impossible}))

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return self.data_cautions + (self.sampled.cautions if self.sampled else ())

    @property
    def explained(self) -> Explained:
        return self.fit if isinstance(self.fit, Explained) else Explained()

    @property
    def charts(self) -> dict[str, Callable[[], Chart]]:
        return self.fit.charts() if isinstance(self.fit, Charted) else {}

    @property
    def drawn(self) -> Drawn:
        return part_of(self.fit, Drawn)

    @property
    def nested_constant(self) -> tuple[float, float]:
        """The paper's K and its combined probability, or NaN."""
        return self.fit.nested_constant() if isinstance(self.fit, PaperColumns) else (np.nan, np.nan)

    @cached_property
    def table(self) -> pd.DataFrame:
        """That of `Posterior.candidates`."""
        table = {"value": self.values, "side": np.where(self.fit.candidates.is_high[0], "max", "min")}
        with progress("Finding the probabilities"):
            table |= {name: column[0] for name, column in self.fit.columns().items()}
        if self.sampled:
            table["probability_error"] = np.hypot(table["probability_error"], self.sampled.probability_error)
        return pd.DataFrame(table, index=self.labels)


def impossible_columns(values: NDArray[Any], bounds: Sequence[Bounds | None]) -> dict[str, Any]:
    """What a table of candidates says of values outside their bounds, of which all may share one."""
    low = np.array([-np.inf if one is None or one[0] is None else one[0] for one in bounds])
    certain = dict.fromkeys(("probability", "nested_probability", "calibrated_probability"), 1.0)
    side = np.where(np.asarray(values < low, dtype=bool), "min", "max")
    return {
        "value": values,
        "side": side,
        **certain,
        "adjusted_p": 0.0,
        "basis": "impossible",
        "flagged": True,
    }
