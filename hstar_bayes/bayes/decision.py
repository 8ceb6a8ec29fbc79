"""A verdict on one sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes.bayes.batch import engine
from hstar_bayes.bayes.rules import FalseAlarmRate, Rule, _FixedThreshold
from hstar_bayes.extremes import Bools

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class Decision(show.Shown):
    """What a rule makes of a posterior; see `Posterior.decide`.

    Attributes
    ----------
    posterior : Posterior
    rule : FalseAlarmRate, Threshold, Costs or MostProbable
    """

    posterior: "Posterior"
    rule: Rule

    @cached_property
    def _flagged(self) -> Bools:
        return self.posterior._batch.flags(self.rule)[0]

    @property
    def outliers(self) -> list[Any]:
        """Labels of the flagged values, most extreme first."""
        return list(self.posterior._sample.labels[self.posterior._where[self._flagged]].tolist())

    @property
    def positions(self) -> list[int]:
        """Their positions in the input, which tell rows apart where labels repeat."""
        return [int(self.posterior._sample.positions[i]) for i in self.posterior._where[self._flagged]]

    @property
    def candidates(self) -> pd.DataFrame:
        """The posterior's candidates, with a column `flagged`."""
        return self.posterior.candidates.assign(flagged=self._flagged)

    @cached_property
    def false_alarm_rate(self) -> float:
        """The share of samples like this one, but without outliers, in which the rule flags anything."""
        return float(self.posterior._batch.false_alarm_rates(self.rule)[0])

    @property
    def threshold(self) -> float | None:
        """The probability that the first candidate had to exceed, or None where no single one decides.

        For `FalseAlarmRate` it applies to the candidates that the analysis started with, and is known
        for normal data only.
        """
        batch = self.posterior._batch
        model = batch.settings.model
        if isinstance(self.rule, _FixedThreshold):
            return float(special.expit(self.rule._log_odds))
        if not isinstance(self.rule, FalseAlarmRate) or not model.law.is_normal:
            return None
        clean = engine(model).clean_scores(model, batch.ends.n, int(batch.result.start[0]))
        return float(special.expit(clean[-max(int(self.rule.rate * (len(clean) + 1)), 1)]))

    @property
    def verdict(self) -> str:
        """The decision in one sentence."""
        from hstar_bayes.report.verdict import verdict

        return verdict(self)

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why candidates that look like outliers were not flagged, or ones that do not were."""
        from hstar_bayes.report.verdict import reasons

        return tuple(reasons(self))

    def _view(self) -> show.View:
        from hstar_bayes.report.verdict import decision_view

        return decision_view(self)
