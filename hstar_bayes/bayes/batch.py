"""Run either model on many sorted samples of one size. One sample is a batch of one."""

from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes.bayes import joint_assessment, nested
from hstar_bayes.bayes.assessment import Assessment
from hstar_bayes.bayes.likelihood import EXACT
from hstar_bayes.bayes.rules import FalseAlarmRate, Rule
from hstar_bayes.bayes.settings import Model, Settings
from hstar_bayes.distributions.candidates import by_node, check_candidates, p_values, plausible_nodes
from hstar_bayes.distributions.family import NORMAL, FittedFamily
from hstar_bayes.distributions.null import null_of
from hstar_bayes.extremes import Bools, Ends, Ints, Split, split
from hstar_bayes.frequentist.cautions import hidden_outliers, is_coarse, is_skew, is_worrying
from hstar_bayes.frequentist.fit import fit_statistics
from hstar_bayes.sample import Floats
from hstar_bayes.statistic import hstar_from_distance

_VERY_FAR = 20.0  # ordinary standard deviations


def engine(model: Model) -> ModuleType:
    """The module with this model's `depth`, `assess`, `clean_scores`, `clean_outcomes` and `prior_count`."""
    return joint_assessment if model.kind == "joint" else nested


@dataclass(frozen=True, eq=False)
class Batch:
    """Assessed samples. A row whose ``result.sd`` is 0 has no spread, and nothing in it means anything."""

    settings: Settings
    ends: Ends
    result: Assessment

    @classmethod
    def run(cls, settings: Settings, ordered: Floats) -> "Batch":
        """Assess sorted samples, one a row. Raises DataError if they are too small for the settings."""
        model, n = settings.model, ordered.shape[1]
        depth = engine(model).depth(model, n, settings.max_outliers)
        check_candidates("max_outliers", depth, n)
        ends = Ends.of(ordered, depth)
        return cls(settings, ends, engine(model).assess(model, ends, settings.max_outliers))

    def row(self, index: int) -> "Batch":
        """One sample."""
        return Batch(self.settings, self.ends.take(slice(index, index + 1)), self.result.row(index))

    @property
    def ordered(self) -> Floats:
        assert self.ends.ordered is not None
        return self.ends.ordered

    @property
    def any_outlier_p(self) -> Floats:
        """For each sample, the share of clean samples with as much evidence of any outlier."""
        return np.where(self.result.blocked[:, 0], 1.0, self.result.chance[:, 0])

    def flags(self, rule: Rule | None = None) -> Bools:
        """Which candidates a rule flags; None is the default rule."""
        return (rule or FalseAlarmRate())._flags(self.result)

    def unflagged(self, flags: Bools) -> tuple[Ints, Ints]:
        """Where each sorted sample's unflagged values start and stop."""
        high = (flags & self.result.is_high).sum(axis=1)
        return flags.sum(axis=1) - high, self.ends.n - high

    @cached_property
    def checks(self) -> tuple[Floats, Bools]:
        """Each sample's p-value of fit, and whether its posterior carries a warning about the data."""
        model, (start, stop) = self.settings.model, self.unflagged(self.flags())
        p, warned = (
            np.full(len(start), np.nan),
            self.result.capped | self.overstretched | self.unresolved.any(axis=1),
        )
        judged, any_flagged = self.result.sd > 0, stop - start < self.ends.n
        for first, last in set(zip(start[judged].tolist(), stop[judged].tolist(), strict=True)):
            rows = np.flatnonzero(judged & (start == first) & (stop == last))
            values = self.ordered[rows, first:last]
            p[rows] = fit_statistics(model.law, values, model.seed)[1]
            worrying = is_worrying(p[rows], any_flagged[rows])
            warned[rows] |= worrying | is_coarse(values) | (hidden_outliers(model.law, values, worrying) > 0)
        rows = np.flatnonzero(judged & any_flagged)
        warned[rows] |= is_skew(model.law, self.ordered[rows], self.settings.transform)
        return p, warned

    @property
    def unresolved(self) -> Bools:
        """Candidates far out, yet unflagged because a fitted shape may have tails that heavy."""
        fitted = isinstance(self.settings.model.law, FittedFamily)
        return fitted & (self.result.distance > _VERY_FAR) & ~self.flags()

    @property
    def overstretched(self) -> Bools:
        """Whether the nested model was given so many spare candidates that it has lost much of its power."""
        k = self.settings.max_outliers or 0
        too_many = self.settings.model.kind == "nested" and k > max(3, self.ends.n / 5)
        return too_many & (self.flags().sum(axis=1) <= k - 3)

    @cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns of `Posterior.candidates` after `value`, with `side` and `basis` as codes."""
        model, result = self.settings.model, self.result
        error, basis = np.zeros(result.rank.shape), np.full(result.rank.shape, EXACT)
        judged = result.sd > 0
        kinds = set(zip(result.k[judged].tolist(), result.node[judged].tolist(), strict=True))
        for k, node in kinds if model.kind == "nested" else ():
            rows = judged & (result.k == k) & (result.node == node)
            alike = rows[:, None] & (np.arange(result.rank.shape[1]) < k)
            for side, chosen in (("max", alike & result.is_high), ("min", alike & ~result.is_high)):
                if chosen.any():
                    likelihood = model.likelihood_of(self.ends.n, k, node, side)
                    error[chosen], basis[chosen] = likelihood.quality(result.distance[chosen])
        h, p, p_error = self._joint_tests() if model.kind == "joint" else self._nested_tests()
        probability = special.expit(result.log_odds)
        return {
            "side": result.is_high,
            "hstar": h,
            "p_value": p,
            "log_bayes_factor": result.log_b,
            "probability": probability,
            "nested_probability": special.expit(result.nested),
            "adjusted_p": result.chance,
            "p_value_error": p_error,
            "log_bayes_factor_error": error,
            "probability_error": probability * (1 - probability) * error,
            "basis": basis,
        }

    def _nested_tests(self) -> tuple[Floats, Floats, Floats]:
        """Each candidate's h*, one-sided p-value, and that p-value's simulation error."""
        model, result = self.settings.model, self.result
        h, p, error = np.full((3, *result.rank.shape), np.nan)
        for k in map(int, np.unique(result.k[result.sd > 0])):
            rows = np.flatnonzero((result.k == k) & (result.sd > 0))
            part = result.take(rows, k)
            parts = Split(part.is_high, part.rank, part.distance, part.blocked, part.sd)
            h[rows, :k] = hstar_from_distance(part.distance, self.ends.n - k + 1)
            p[rows, :k], error[rows, :k] = p_values(model.law, self.ends.take(rows), parts, model.seed)
        return h, p, error

    def _joint_tests(self) -> tuple[Floats, Floats, Floats]:
        """Measure each candidate against the values that are neither flagged nor at least as probable.

        The joint model allows many candidates, and setting them all aside would inflate every h*.
        """
        result, n = self.result, self.ends.n
        h, p = np.full((2, *result.rank.shape), np.nan)
        group = np.cumsum(~result.equal, axis=1)
        aside = (group[:, None, :] <= group[:, :, None]).sum(axis=2)
        aside = np.maximum(aside, self.flags().sum(axis=1, keepdims=True))
        for k in map(int, np.unique(aside)):
            parts = split(self.ends, k, result.is_high[:, :k])
            rows, columns = np.nonzero((aside == k) & (parts.sd > 0)[:, None])
            h[rows, columns] = hstar_from_distance(parts.distance[rows, columns], n - k + 1)
            p[rows, columns] = null_of(NORMAL, n - k + 1, "max", 0).sf(h[rows, columns])
        return h, p, p * 0

    def false_alarm_rates(self, rule: Rule) -> Floats:
        """For each sample, the share of clean samples like it in which the rule flags anything."""
        model, n, rates = self.settings.model, self.ends.n, np.zeros(len(self.result))
        for node, rows in by_node(self.result.start_node):
            for other in plausible_nodes(model.law, n, node, int(self.result.start[rows].min()), model.side):
                clean = partial(engine(model).clean_outcomes, model, other, n, self.settings.max_outliers)
                rates[rows] = np.maximum(rates[rows], rule._false_alarm_rate(clean))
        return rates
