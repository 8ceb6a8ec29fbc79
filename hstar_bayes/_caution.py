"""A reason not to take a result at face value, as data. Its words are made only when it is shown."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._spelling import option
from hstar_bayes.errors import ReliabilityWarning

WORDINGS: dict[str, Callable[..., str]] = {}


@dataclass(frozen=True)
class Step:
    """What to try next: to "use", "raise" or "drop" some options. A value of None is the user's to choose."""

    action: str
    options: dict[str, Any]

    def __str__(self) -> str:
        spelled = [option(*pair) for pair in self.options.items()]
        if self.action == "use":
            return " with ".join(spelled)
        return " and ".join(name.removesuffix("=") for name in spelled)


def use(**options: Any) -> Step:
    """The step of passing these options."""
    return Step("use", options)


@dataclass(frozen=True, eq=False)
class Caution:
    """One caution on one data set. Codes are saved in reports, so they never change their meaning."""

    code: str
    figures: dict[str, Any]
    steps: tuple[Step, ...]

    @property
    def words(self) -> str:
        return WORDINGS[self.code](*self.steps, **self.figures)


def kind(code: str, *usual: Step) -> Callable[[Callable[..., str]], Callable[..., Caution]]:
    """Declare a kind of caution by its wording, which takes the steps by position and the figures by name.

    Calling the result with them gives the `Caution`. Without steps it has the `usual` ones.
    """

    def declare(wording: Callable[..., str]) -> Callable[..., Caution]:
        WORDINGS[code] = wording
        return lambda *steps, **figures: Caution(code, figures, steps or usual)

    return declare


class Check(NamedTuple):
    """The rows of a batch of data sets to which a caution applies, and that caution for a given row."""

    rows: NDArray[np.bool_]
    caution: Callable[[int], Caution]


def on_the_only_row(cautions: Iterable[Caution]) -> list[Check]:
    """The checks of a batch that holds one data set."""
    return [Check(np.ones(1, dtype=bool), [caution].__getitem__) for caution in cautions]


def cautions_of(checks: Iterable[Check]) -> tuple[Caution, ...]:
    """The cautions on the first data set."""
    return tuple(check.caution(0) for check in checks if check.rows[0])


def worded(cautions: Iterable[Caution]) -> tuple[str, ...]:
    """Each caution's words."""
    return tuple(caution.words for caution in cautions)


def emit(messages: Iterable[str], depth: int = 1) -> None:
    """Raise warnings at the line that called the public function, `depth` calls up."""
    for message in messages:
        warnings.warn(message, ReliabilityWarning, stacklevel=2 + depth)
