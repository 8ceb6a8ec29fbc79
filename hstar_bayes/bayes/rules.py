"""Rules that turn a posterior into a verdict."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._options import check_number
from hstar_bayes.bayes.assessment import HOPELESS, Assessment
from hstar_bayes.bayes.nested import DEFAULT_RATE
from hstar_bayes.extremes import Bools


class Rule(ABC):
    """What the four decision rules have in common."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The rule in words, to follow 'flag'."""

    def _flags(self, result: Assessment) -> Bools:
        """Which candidates are flagged: always the most extreme few, and equal ones alike."""
        return np.logical_and.accumulate(self._passes(result) & ~result.blocked, axis=1)

    @abstractmethod
    def _passes(self, result: Assessment) -> Bools: ...

    @abstractmethod
    def _false_alarm_rate(self, clean: Callable[[], Arrays]) -> float:
        """The share of clean samples with anything flagged. Calling `clean` simulates them."""


@dataclass(frozen=True)
class FalseAlarmRate(Rule):
    """Flag so that a chosen share of samples without outliers has anything flagged. The default rule.

    The threshold comes from simulated clean samples of the same size and settings. Under the nested
    model it steps down: once j candidates are flagged, the next is held to the threshold for the
    candidates and values that remain. Under the joint model a further candidate must also pass 0.5.

    Parameters
    ----------
    rate : float
        That share, below 0.5.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> post.decide(hb.FalseAlarmRate(0.01)).outliers
    [2, 54]
    """

    rate: float = DEFAULT_RATE

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", check_number("rate", self.rate, 0, HOPELESS))

    @property
    def description(self) -> str:
        return f"with false alarms held at {show.percent(self.rate)}"

    def _passes(self, result: Assessment) -> Bools:
        return result.chance <= self.rate

    def _false_alarm_rate(self, clean: Callable[[], Arrays]) -> float:
        return self.rate


class _FixedThreshold(Rule):
    @property
    @abstractmethod
    def _log_odds(self) -> float: ...

    def _passes(self, result: Assessment) -> Bools:
        return result.nested > self._log_odds

    def _false_alarm_rate(self, clean: Callable[[], Arrays]) -> float:
        return float((clean()["top"] > self._log_odds).mean())


@dataclass(frozen=True)
class Threshold(_FixedThreshold):
    """Flag candidates whose probability, given the others, is above a fixed value.

    The nested model's probabilities run high, so check the decision's `false_alarm_rate`.

    Parameters
    ----------
    probability : float
        The threshold.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("michelson")["speed"])
    >>> post.decide(hb.Threshold(0.5)).false_alarm_rate > 0.5
    True
    """

    probability: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "probability", check_number("probability", self.probability, 0, 1))

    @property
    def description(self) -> str:
        return f"probabilities above {self.probability:.10g}"

    @property
    def _log_odds(self) -> float:
        return float(special.logit(self.probability))


@dataclass(frozen=True, kw_only=True)
class Costs(_FixedThreshold):
    """Flag a candidate when that has the lower expected cost.

    This is a threshold of ``false_alarm / (false_alarm + miss)``.

    Parameters
    ----------
    false_alarm, miss : float
        The cost of flagging an ordinary value, and of overlooking an outlier.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> round(post.decide(hb.Costs(false_alarm=10, miss=1)).threshold, 3)
    0.909
    """

    false_alarm: float = 10.0
    miss: float = 1.0

    def __post_init__(self) -> None:
        for name in ("false_alarm", "miss"):
            object.__setattr__(self, name, check_number(name, getattr(self, name), 0))

    @property
    def description(self) -> str:
        return f"for the least expected cost (false alarm {self.false_alarm:g}, miss {self.miss:g})"

    @property
    def _log_odds(self) -> float:
        return float(np.log(self.false_alarm) - np.log(self.miss))


@dataclass(frozen=True)
class MostProbable(Rule):
    """Flag the most probable number of outliers.

    Where that number would split equal values, none of them is flagged.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> post.decide(hb.MostProbable()).outliers
    [2, 54]
    """

    @property
    def description(self) -> str:
        return "the most probable number of outliers"

    def _passes(self, result: Assessment) -> Bools:
        passes = np.arange(result.rank.shape[1]) < result.count.argmax(axis=1)[:, None]
        for j in range(passes.shape[1] - 1, 0, -1):
            passes[:, j - 1] &= passes[:, j] | ~result.equal[:, j]
        return passes

    def _false_alarm_rate(self, clean: Callable[[], Arrays]) -> float:
        return float((clean()["mode"] > 0).mean())


def check_rule(rule: Any, simulations: int) -> Rule:
    """Return the rule, or the default for None, if `simulations` clean samples can calibrate it."""
    if rule is None:
        return FalseAlarmRate()
    if not isinstance(rule, Rule):
        raise ValueError(
            f"rule must be FalseAlarmRate(...), Threshold(...), Costs(...) or MostProbable(); got {rule!r}"
        )
    if isinstance(rule, FalseAlarmRate) and rule.rate * simulations < 10 - 1e-9:
        raise ValueError(
            f"a false-alarm rate of {rule.rate:g} cannot be calibrated on {simulations:,} clean samples; "
            f"pass simulations={round(20 / rule.rate)} or more"
        )
    return rule
