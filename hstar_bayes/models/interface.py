"""What a model is. Everything above `models/` knows these two classes, and no particular model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._options import DEFAULTS
from hstar_bayes.checks.cautions import Caution
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.checks.row_order import drift_caution
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule, flagged_by, share_flagged
from hstar_bayes.models.sensitivity import Trial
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
    is_rival: ClassVar[bool] = False  # `model=` can name it, and reports show it beside the model in use
    one_sample: ClassVar[bool] = True  # it takes the ordinary values to be alike, so other methods compare
    slow_rates: ClassVar[bool] = (
        False  # a fixed rule's false-alarm rate is simulated only for the rule in use
    )
    ignores: ClassVar[tuple[str, ...]] = ()  # options that are refused unless they have their defaults

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        """The option that calls for this model, as a user would type it, if one was passed."""
        return None

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Self:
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
        unused = [
            *["family"] * ("family" in self.ignores),
            *["model"] * (settings.model == DEFAULTS["model"] != self.name),
            *["sampler_options"] * (settings.method != "mcmc"),
            *["bounds"] * (settings.bounds is None),
        ]
        return {name: value for name, value in options.items() if name not in unused}

    @property
    def title(self) -> str:
        return f"{self.name} model"

    @property
    def simulations(self) -> int | None:
        """How many clean samples its adjusted p-values are a share of; None if they need none."""
        return None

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
        settings, (a, b), found = self.settings, self.settings.pi_prior, list(first)
        if "tau" not in self.ignores:
            found += [f"tau = {settings.tau:g}", f"pi ~ Beta({a:g}, {b:g})"]
        if settings.max_outliers:
            found.append(f"at most {show.counted(settings.max_outliers, 'outlier')}")
        if settings.formula == "paper":
            found.append("posterior averaged over the prior of pi")
        if settings.method == "mcmc":
            found.append("sampled by MCMC")
        return f" ({'; '.join(found)})" if found else ""

    def false_alarms(self, rate: float) -> str:
        """What a false-alarm rate promises, to follow 'the cut-off is set so that'."""
        at_most = "at most " * self.settings.family.is_fitted
        return f"{at_most}{show.percent(rate)} of samples without outliers get a false alarm"

    def why_it_misses(self, count: int) -> str | None:
        """Its usual reason for missing `count` values that another method flags, if it has one."""
        return None


class Shift(NamedTuple):
    """One row of `Posterior.shifts`. The quantiles are signed, and `shift` is in the working values' unit."""

    distance: float
    delta: Floats
    shift: Floats
    limited_by_prior: bool = False


@dataclass(frozen=True, eq=False)
class Fit:
    """What a model found in a batch. A subclass adds what it has; `offers` tells callers what that is."""

    model: Model
    data: Observations
    candidates: Candidates

    last_count_is_open: ClassVar[bool] = False  # whether the highest count stands for that many or more

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def monitored(self) -> tuple[str, ...]:
        """The draws whose convergence is checked."""
        return ()

    def offers(self, name: str) -> bool:
        """Whether the model provides one of the optional methods."""
        return getattr(type(self), name) is not getattr(Fit, name)

    def _lacks(self, what: str) -> ValueError:
        return ValueError(f"the {self.model.title} has no {what}")

    # For every data set of the batch at once.

    def refusals(self) -> dict[int, str]:
        """The rows that cannot be judged, and why. They are left out by `take` before anything else."""
        return {}

    def take(self, rows: Ints) -> Self:
        """The fit of some of the data sets."""
        return replace(self, data=self.data.take(rows), candidates=self.candidates.take(rows))

    def judged(self) -> tuple[Self, Ints, dict[int, str]]:
        """The fit of the rows that can be judged, those rows, and the `refusals`."""
        refusals = self.refusals()
        rows = np.setdiff1d(np.arange(len(self.candidates)), list(refusals), assume_unique=True)
        return self.take(rows) if refusals and len(rows) else self, rows, refusals

    def flags(self, rule: Rule = DEFAULT_RULE) -> Bools:
        """Which candidates a rule flags."""
        if rule.calibrated and self.offers("calibrated"):
            return flagged_by(rule, self.candidates.with_log_odds(self.calibrated()))
        return flagged_by(rule, self.candidates)

    def mask(self, rule: Rule = DEFAULT_RULE) -> Bools:
        """The same for the values, laid out as in `data`."""
        mask = np.zeros(len(self.data.values), dtype=bool)
        mask[(self.data.starts[:, None] + self.candidates.position)[self.flags(rule)]] = True
        return mask

    def calibrated(self) -> Floats:
        """Log odds that come true under the model's prior, if the candidates' own do not."""
        return self.candidates.log_odds

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns of `Posterior.candidates` after `side`. A model fills in those that are NaN here."""
        found, shape = self.candidates, self.candidates.position.shape
        table = dict.fromkeys(STATISTICS, np.full(shape, np.nan)) | dict.fromkeys(ERRORS, np.zeros(shape))
        table |= dict.fromkeys(("probability", "nested_probability"), special.expit(found.log_odds))
        table |= {
            "adjusted_p": found.adjusted_p,
            "basis": np.broadcast_to(np.array("exact", dtype=object), shape),
        }
        return table | {"calibrated_probability": special.expit(self.calibrated())}

    def cautions(self, rule: Rule) -> list[Caution]:
        """Reasons not to take a rule's verdict at face value."""
        return [drift_caution(self.data)] if self.model.one_sample else []

    def in_doubt(self) -> Bools:
        """Whether each data set breaks the model's assumption, so that the stated rate does not hold."""
        return np.zeros(len(self.candidates), dtype=bool)

    def unjudged(self) -> Bools:
        """The values about which the model can say nothing, laid out as in `data`."""
        return np.zeros(len(self.data.values), dtype=bool)

    def fit_p(self) -> Floats:
        """The p-value of `fit_check`, for each data set."""
        return np.full(len(self.candidates), np.nan)

    def clean_outcomes(self) -> Iterable[tuple[Any, Arrays]]:
        """Rows, with the `Candidates.outcomes` of clean samples like them. A row's worst set counts."""
        return ()

    def calibrated_outcomes(self) -> Iterable[tuple[Any, Arrays]]:
        """The same on the scale of `calibrated`."""
        return self.clean_outcomes()

    def false_alarm_rates(self, rule: Rule) -> Floats:
        """For each data set, the share of clean ones like it in which the rule flags anything."""
        if isinstance(rule, FalseAlarmRate):
            return np.full(len(self.candidates), rule.rate)
        rates = np.full(len(self.candidates), np.nan)
        for rows, clean in self.calibrated_outcomes() if rule.calibrated else self.clean_outcomes():
            rates[rows] = np.fmax(rates[rows], share_flagged(rule, clean))
        return rates

    # For a fit of one data set.

    @property
    def family(self) -> str:
        """The family of the ordinary values, in words."""
        return self.settings.family.name

    @property
    def shift_unit(self) -> str:
        return "standard deviation"

    @property
    def spread(self) -> float:
        """About how far apart ordinary working values lie, which sets the digits that are shown."""
        return float(np.subtract(*np.quantile(self.data.values, [0.75, 0.25])))

    def fit_check(self) -> FitCheck:
        """How well the ordinary values meet the model's assumption."""
        return FitCheck(self.family, "none", np.nan, np.nan, len(self.data.values))

    def prior_count(self) -> Floats:
        """The probability of 0 .. k outliers before the data."""
        return np.full(self.candidates.count.shape[1], np.nan)

    def nested_constant(self) -> tuple[float, float]:
        """The paper's K, and its combined probability."""
        return np.nan, np.nan

    def threshold(self, rate: float) -> float | None:
        """The probability that the first candidate had to pass at this false-alarm rate, if one decides."""
        return None

    def notes(self, accuracy: str) -> list[str]:
        """What was computed and its limits. `accuracy` is a clause on the simulation error."""
        return [f"{self.model.title.capitalize()}."]

    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        """Sentences that belong right under the verdict. `names` are the candidates as 'value (label)'."""
        return []

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        """Further parts of the printed result and the report, by heading."""
        return {}

    def why_not_flagged(self, j: int) -> str | None:
        """A sentence on why a far candidate is not flagged, where the model's settings are the cause."""
        return None

    def charts(self) -> dict[str, Callable[[], Chart]]:
        """Its own plots by kind, the one that best shows the fit first."""
        return {}

    def probabilities(self) -> Floats:
        """Every value's probability."""
        raise AttributeError("only model='joint' gives every value a probability; see `candidates`")

    def shifts(self, levels: Floats) -> list[Shift]:
        """Each candidate's shift at these quantiles, given that it is an outlier."""
        raise self._lacks("shifts")

    def sensitivity(
        self, taus: list[float] | None, pi_priors: list[tuple[float, float]] | None
    ) -> list[Trial]:
        """The probabilities under other priors, with two things varied. None asks for the usual ones."""
        raise self._lacks("prior to vary")

    def draws(self, size: tuple[int, int]) -> Arrays:
        """Independent draws from the posterior, by chain, draw and, on a third axis, candidate."""
        raise self._lacks("draws")

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        """The same from the prior."""
        return {}

    def dimensions(self) -> dict[str, tuple[str, list[Any]]]:
        """For each of the draws whose third axis is not the candidate: that axis's name and labels."""
        return {}

    def predict(self, draws: Arrays, rng: np.random.Generator) -> Floats:
        """New values for each of the `draws`, by chain, draw and row, in the data's units or their logs."""
        raise self._lacks("predictions")

    def pymc_model(self, labels: list[Any]) -> Any:
        """The model for NUTS, with these names for the candidates."""
        raise self._lacks("PyMC model")

    def sampler_options(self) -> dict[str, Any]:
        """Its defaults for `pymc.sample`."""
        return {"target_accept": 0.9}

    def resampled(self, drawn: Arrays) -> tuple[Self, Arrays, Floats]:
        """From NUTS draws: the fit with their probabilities, `draws`, and each draw's probabilities."""
        raise self._lacks("PyMC model")
