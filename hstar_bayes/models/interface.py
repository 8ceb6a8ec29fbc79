"""What a model is. Everything above `models/` knows these two classes, and no particular model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Check
from hstar_bayes._options import DEFAULTS
from hstar_bayes.checks.row_order import drift_caution
from hstar_bayes.distributions.family import Family
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule, flagged_by, share_flagged
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats, Ints, Observations

STATISTICS = ("hstar", "p_value", "log_bayes_factor", "probability", "nested_probability", "adjusted_p")
ERRORS = ("p_value_error", "log_bayes_factor_error", "probability_error")


class Account(NamedTuple):
    """What a model did, in the pieces of a methods paragraph."""

    assumption: str  # follows "assuming"
    test: str  # follows "Flags were decided by", under a false-alarm rate
    model: str  # follows "Probabilities came from"
    odds: str = "the posterior probabilities"  # takes the place of `test` under the other rules


@dataclass(frozen=True)
class Model(ABC):
    """A way to judge data sets. A folder in `models/` names its own as `MODEL`."""

    settings: Settings

    name: ClassVar[str]
    by_name: ClassVar[bool] = False  # `model=` asks for it; any other has an option in `asked_for_by`
    one_sample: ClassVar[bool] = True  # it takes the ordinary values to be alike, so that they have one mean
    trusts_family: ClassVar[bool] = (
        False  # it takes the sample's shape as told, so flags get a second opinion
    )
    slow_rates: ClassVar[bool] = (
        False  # a fixed rule's false-alarm rate is simulated for the rule in use only
    )
    ignores: ClassVar[tuple[str, ...]] = ()  # options that are refused unless they have their defaults

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        """The option that calls for this model, as a user would type it, if one was passed."""
        return None

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> "Model":
        """Build the model, or refuse settings that it cannot honour. `options` are those that were passed."""
        return cls(settings)

    def varied(self, **changes: Any) -> Self:
        """The same model under other settings."""
        return replace(self, settings=replace(self.settings, **changes))

    def for_rule(self, rule: Rule) -> Self:
        """The model whose candidates hold all that a rule could flag, if those of this one may not."""
        return self

    def as_options(self) -> dict[str, Any]:
        """The arguments of `posterior_outlier_probability` that give this model, the data aside."""
        settings = self.settings
        options = {name: getattr(settings, name) for name in DEFAULTS if name not in self.ignores}
        options |= {"family": settings.family.option, "sampler_options": dict(settings.sampler_options)}
        options["curve"] = settings.curve and settings.curve.option
        unused = {
            "family": "family" in self.ignores,
            "model": settings.model == DEFAULTS["model"] != self.name,
            "sampler_options": settings.method != "mcmc",
            "bounds": settings.bounds is None,
            "curve": settings.curve is None,
        }
        return {name: value for name, value in options.items() if not unused.get(name)}

    @property
    def title(self) -> str:
        return f"{self.name} model"

    @property
    def simulations(self) -> int | None:
        """How many clean samples its adjusted p-values are a share of; None if they need none."""
        return None

    @property
    def is_shipped(self) -> bool:
        """Whether the clean samples that it needs, and those of the models that compare with it, ship."""
        return False

    @property
    def compared_under(self) -> Family | None:
        """The family under which other methods judge the same values; None if they cannot."""
        return self.settings.family if self.one_sample else None

    @property
    def most_simulations(self) -> int:
        """How many it can afford, for a false discovery rate."""
        return 200_000

    def batches(self, sizes: Ints) -> Iterable[Ints]:
        """Which data sets to fit together. It may depend on their sizes alone, never on the executor."""
        return np.arange(len(sizes))[:, None]

    @abstractmethod
    def fit(self, data: Observations) -> "Fit":
        """Judge one batch. Raises DataError if none of it can be judged."""

    @abstractmethod
    def account(self, rule: Rule) -> Account:
        """Words for a methods section."""

    def details(self, *first: str) -> str:
        """The settings behind its probabilities in brackets, after any `first` words."""
        settings, found = self.settings, list(first)
        if "tau" not in self.ignores:
            found.append(settings.priors())
        if settings.max_outliers:
            found.append(f"at most {show.counted(settings.max_outliers, 'outlier')}")
        if settings.formula == "paper":
            found.append("posterior averaged over the prior of pi")
        if settings.method == "mcmc":
            found.append("sampled by MCMC")
        return f" ({'; '.join(found)})" if found else ""

    def false_alarms(self, rate: float) -> str:
        """What a false-alarm rate promises, to follow 'the cut-off is set so that'."""
        at_most = "at most " if self.settings.family.is_fitted else ""
        return f"{at_most}{show.percent(rate)} of samples without outliers get a false alarm"

    def why_it_misses(self, count: int) -> str | None:
        """Its usual reason for missing `count` values that another method flags, if it has one."""
        return None


@dataclass(frozen=True, eq=False)
class Fit:
    """What a model found in a batch. This is enough for every rule and report; `parts.py` has the rest."""

    model: Model
    data: Observations
    candidates: Candidates

    last_count_is_open: ClassVar[bool] = False  # whether the highest count stands for that many or more

    @property
    def settings(self) -> Settings:
        return self.model.settings

    # For every data set of the batch at once.

    def refusals(self) -> dict[int, str]:
        """The rows that cannot be judged, and why. They are left out by `take` before anything else."""
        return {}

    def take(self, rows: Ints) -> Self:
        """The fit of some of the data sets."""
        return replace(self, data=self.data.take(rows), candidates=self.candidates.take(rows))

    def flags(self, rule: Rule = DEFAULT_RULE) -> Bools:
        """Which candidates a rule flags."""
        return flagged_by(rule, self.candidates)

    def mask(self, rule: Rule = DEFAULT_RULE) -> Bools:
        """The same for the values, laid out as in `data`."""
        mask = np.zeros(len(self.data.values), dtype=bool)
        mask[(self.data.starts[:, None] + self.candidates.position)[self.flags(rule)]] = True
        return mask

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns of `Posterior.candidates` after `side`. A model fills in those that are NaN here."""
        found, shape = self.candidates, self.candidates.position.shape
        table = dict.fromkeys(STATISTICS, np.full(shape, np.nan)) | dict.fromkeys(ERRORS, np.zeros(shape))
        table |= dict.fromkeys(("probability", "nested_probability"), special.expit(found.log_odds))
        table |= {
            "adjusted_p": found.adjusted_p,
            "basis": np.broadcast_to(np.array("exact", dtype=object), shape),
        }
        return table | {"calibrated_probability": special.expit(found.log_odds)}

    def cautions(self, rule: Rule) -> list[Check]:
        """Reasons not to take a rule's verdict at face value."""
        return [drift_caution(self.data)] if self.model.one_sample else []

    def in_doubt(self) -> Bools:
        """Whether each data set breaks the model's assumption, so that the stated rate does not hold."""
        return np.zeros(len(self.candidates), dtype=bool)

    def unjudged(self) -> Bools:
        """The values about which the model can say nothing, laid out as in `data`."""
        return np.zeros(len(self.data.values), dtype=bool)

    def clean_outcomes(self, rule: Rule) -> Iterable[tuple[Any, Arrays]]:
        """Rows, with the `Candidates.outcomes` that a rule would read in clean samples like them."""
        return ()

    def false_alarm_rates(self, rule: Rule) -> Floats:
        """For each data set, the share of clean ones like it in which the rule flags anything."""
        if isinstance(rule, FalseAlarmRate):
            return np.full(len(self.candidates), rule.rate)
        rates = np.full(len(self.candidates), np.nan)
        for rows, clean in self.clean_outcomes(rule):  # a row's worst set counts
            rates[rows] = np.fmax(rates[rows], share_flagged(rule, clean))
        return rates

    # For a fit of one data set.

    @property
    def family(self) -> str:
        """The family of the ordinary values, in words."""
        return self.settings.family.name

    @property
    def spread(self) -> float:
        """About how far apart ordinary working values lie, which sets the digits that are shown."""
        return float(np.subtract(*np.quantile(self.data.values, [0.75, 0.25])))

    def prior_count(self) -> Floats:
        """The probability of 0 .. k outliers before the data."""
        return np.full(self.candidates.count.shape[1], np.nan)


def judged(fit: Fit) -> tuple[Fit, Ints, dict[int, str]]:
    """The fit of the rows that can be judged, those rows, and the `refusals`."""
    refusals = fit.refusals()
    rows = np.setdiff1d(np.arange(len(fit.candidates)), list(refusals), assume_unique=True)
    return fit.take(rows) if refusals and len(rows) else fit, rows, refusals
