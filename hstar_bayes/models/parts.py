"""What a `Fit` may have besides its core. It inherits the parts that it has, and callers test for them.

Unless a method says otherwise, it serves a fit of one data set.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.sensitivity import Trial
from hstar_bayes.observations import Bools, Floats

P = TypeVar("P")


def part_of(fit: Fit, part: Callable[..., P]) -> P:
    """The fit as one of its parts, or a ValueError that names what it lacks."""
    kind: Any = part  # typed as a callable, since mypy takes no abstract class for a type
    if not isinstance(fit, kind):
        raise ValueError(f"the {fit.model.title} has no {kind.lacking}")
    return fit  # type: ignore[return-value]


class Explained:
    """Words on what it found. `names` are the candidates as 'value (label)'."""

    def notes(self, accuracy: str) -> list[str]:
        """What was computed and its limits. `accuracy` is a clause on the simulation error."""
        return []

    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        """Sentences that belong right under the verdict."""
        return []

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        """Further parts of the printed result and the report, by heading."""
        return {}

    def why_not_flagged(self, j: int) -> str | None:
        """A sentence on why a far candidate is not flagged, where the model's settings are the cause."""
        return None

    def threshold(self, rate: float) -> float | None:
        """The probability that the first candidate had to pass at this false-alarm rate, if one decides."""
        return None


class Charted:
    def charts(self) -> dict[str, Callable[[], Chart]]:
        """Its own plots by kind, the one that best shows the fit first."""
        return {}


class FitChecked(ABC):
    @abstractmethod
    def fit_check(self) -> FitCheck:
        """How well the ordinary values meet the model's assumption."""

    def fit_p(self) -> Floats:
        """The p-value of that check, for each data set of a batch."""
        return np.array([self.fit_check().pvalue])


class PaperColumns(ABC):
    """Its own odds are those of Hoorn and Ho, and P(outlier) is calibrated from them."""

    @abstractmethod
    def calibrated(self) -> Floats:
        """For each data set of a batch, log odds that come true under the model's prior."""

    @abstractmethod
    def nested_constant(self) -> tuple[float, float]:
        """The paper's K, and its combined probability."""


class Strays(ABC):
    @abstractmethod
    def strays(self) -> Floats:
        """How far each value lies from where it is expected, over its spread; NaN if it was not judged."""


class Expected(ABC):
    @abstractmethod
    def expected(self) -> tuple[Floats, Floats]:
        """Where the other ordinary values expect each working value, and that prediction's error; or NaN."""


class Peer(NamedTuple):
    """What another method flags among the values, and why it would differ."""

    name: str
    title: str
    flagged: Bools
    why_unlike: str


class WithPeers(ABC):
    @abstractmethod
    def peers(self) -> list[Peer]:
        """The methods that a report sets beside this one, where those for one sample do not apply."""


class EveryValue(ABC):
    @abstractmethod
    def probabilities(self) -> Floats:
        """Every value's probability of being an outlier."""


class Shift(NamedTuple):
    """One row of `Posterior.shifts`. The quantiles are signed, and `shift` is in the working values' unit."""

    distance: float
    delta: Floats
    shift: Floats
    limited_by_prior: bool = False


class Drawn(ABC):
    """A posterior beyond the probabilities: draws, shifts, and the same under other priors."""

    lacking: ClassVar[str] = "shifts, draws or prior to vary"

    @property
    def shift_unit(self) -> str:
        return "standard deviation"

    @property
    @abstractmethod
    def monitored(self) -> tuple[str, ...]:
        """The draws whose convergence is checked."""

    @abstractmethod
    def shifts(self, levels: Floats) -> list[Shift]:
        """Each candidate's shift at these quantiles, given that it is an outlier."""

    @abstractmethod
    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        """The probabilities under other priors, with two things varied. None asks for the usual ones."""

    @abstractmethod
    def draws(self, size: tuple[int, int]) -> Arrays:
        """Independent draws from the posterior, by chain, draw and, on a third axis, candidate."""

    @abstractmethod
    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        """The same from the prior."""

    def dimensions(self) -> dict[str, tuple[str, list[Any]]]:
        """For each of the draws whose third axis is not the candidate: that axis's name and labels."""
        return {}


def by_chain(draws: Arrays, size: tuple[int, ...]) -> Arrays:
    """Split the first axis of each array into chains and draws."""
    return {name: array.reshape(size + array.shape[1:]) for name, array in draws.items()}


class Predictive(Drawn):
    @abstractmethod
    def predict(self, draws: Arrays, rng: np.random.Generator) -> Floats:
        """New values for each of the `draws`, by chain, draw and row, in the data's units or their logs."""


class Samplable(Drawn):
    lacking = "PyMC model"

    @abstractmethod
    def pymc_model(self, labels: list[Any]) -> Any:
        """The model for NUTS, with these names for the candidates."""

    def sampler_options(self) -> dict[str, Any]:
        """Its defaults for `pymc.sample`."""
        return {"target_accept": 0.9}

    @abstractmethod
    def resampled(self, drawn: Arrays) -> tuple[Self, Arrays, Floats]:
        """From NUTS draws: the fit with their probabilities, `draws`, and each draw's probabilities."""
