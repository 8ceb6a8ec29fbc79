"""Rules that turn a posterior into a verdict."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._options import DEFAULT_RATE, check_flag, check_number
from hstar_bayes._spelling import option
from hstar_bayes.frequentist.search import HOPELESS, weakest_of_equals
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.observations import Bools


class Rule(ABC):
    """What the four decision rules have in common."""

    calibrated = False  # whether it reads `calibrated_probability`, and not `nested_probability`

    @property
    @abstractmethod
    def description(self) -> str:
        """The rule in words, to follow 'flag'."""

    @abstractmethod
    def _passes(self, found: Candidates) -> Bools: ...


@dataclass(frozen=True)
class FalseAlarmRate(Rule):
    """Flag so that a chosen share of samples without outliers has anything flagged. The default rule.

    The bar comes from simulated clean samples of the same size and settings. It steps down: once j values
    are flagged, the next faces the bar of a sample without them. An ordinary value beside real outliers is
    therefore flagged no more often.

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

    def _passes(self, found: Candidates) -> Bools:
        return found.adjusted_p <= self.rate


class FixedThreshold(Rule):
    """A rule that asks for one probability, whatever the data."""

    @property
    @abstractmethod
    def _log_odds(self) -> float: ...

    def _passes(self, found: Candidates) -> Bools:
        return found.log_odds > self._log_odds


@dataclass(frozen=True)
class Threshold(FixedThreshold):
    """Flag candidates whose probability, given the others, is above a fixed value.

    Parameters
    ----------
    probability : float
        The threshold.
    calibrated : bool
        Read `calibrated_probability`, which is printed as P(outlier), in place of `nested_probability`. They
        differ under the nested model only.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("michelson")["speed"])
    >>> post.decide(hb.Threshold(0.5)).false_alarm_rate > 0.5
    True
    """

    probability: float = 0.95
    calibrated: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "probability", check_number("probability", self.probability, 0, 1))
        check_flag("calibrated", self.calibrated)

    @property
    def description(self) -> str:
        return f"{'calibrated ' if self.calibrated else ''}probabilities above {self.probability:.10g}"

    @property
    def _log_odds(self) -> float:
        return float(special.logit(self.probability))


@dataclass(frozen=True, kw_only=True)
class Costs(FixedThreshold):
    """Flag a candidate when that has the lower expected cost.

    This is a threshold of ``false_alarm / (false_alarm + miss)``.

    Parameters
    ----------
    false_alarm, miss : float
        The cost of flagging an ordinary value, and of overlooking an outlier.
    calibrated : bool
        As in `Threshold`.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> round(post.decide(hb.Costs(false_alarm=10, miss=1)).threshold, 3)
    0.909
    """

    false_alarm: float = 10.0
    miss: float = 1.0
    calibrated: bool = False

    def __post_init__(self) -> None:
        for name in ("false_alarm", "miss"):
            object.__setattr__(self, name, check_number(name, getattr(self, name), 0))
        check_flag("calibrated", self.calibrated)

    @property
    def description(self) -> str:
        return (
            f"for the least expected cost (a false alarm costs {self.false_alarm:g}, a miss "
            f"{self.miss:g}{'; calibrated' if self.calibrated else ''})"
        )

    @property
    def _log_odds(self) -> float:
        return float(np.log(self.false_alarm) - np.log(self.miss))


@dataclass(frozen=True)
class MostProbable(Rule):
    """Flag the most probable number of outliers.

    Where that number would split equal values, none of them is flagged.

    Parameters
    ----------
    calibrated : bool
        As in `Threshold`.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> post.decide(hb.MostProbable()).outliers
    [2, 54]
    """

    calibrated: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        check_flag("calibrated", self.calibrated)

    @property
    def description(self) -> str:
        return "the most probable number of outliers" + (" (calibrated)" if self.calibrated else "")

    def _passes(self, found: Candidates) -> Bools:
        passes = np.arange(found.position.shape[1]) < found.count.argmax(axis=1)[:, None]
        return weakest_of_equals(passes, found.equal)


DEFAULT_RULE = FalseAlarmRate()


def flagged_by(rule: Rule, found: Candidates) -> Bools:
    """Which candidates a rule flags: always the most extreme few, and equal ones alike."""
    return np.logical_and.accumulate(rule._passes(found) & ~found.blocked, axis=1)


def share_flagged(rule: Rule, clean: Arrays) -> float:
    """The share of clean samples, given their `outcomes`, in which a fixed rule flags anything."""
    return float(
        (clean["top"] > rule._log_odds if isinstance(rule, FixedThreshold) else clean["mode"] > 0).mean()
    )


def fixed_threshold(rule: Rule) -> float | None:
    """The probability that a rule asks for, if it is the same for all data."""
    return float(special.expit(rule._log_odds)) if isinstance(rule, FixedThreshold) else None


def check_rule(rule: Any, simulations: int | None) -> Rule:
    """Return the rule, or the default for None, if `simulations` clean samples can calibrate it."""
    if rule is None:
        return DEFAULT_RULE
    if not isinstance(rule, Rule):
        raise ValueError(
            f"rule must be FalseAlarmRate(...), Threshold(...), Costs(...) or MostProbable(); got {rule!r}"
        )
    # A bar that fewer than ten clean samples pass holds its rate to no better than a third.
    if isinstance(rule, FalseAlarmRate) and simulations and rule.rate * simulations < 10 - 1e-9:
        raise ValueError(
            f"a false-alarm rate of {rule.rate:g} cannot be calibrated on {simulations:,} clean samples; "
            f"pass {option('simulations', round(20 / rule.rate))} or more"
        )
    return rule
