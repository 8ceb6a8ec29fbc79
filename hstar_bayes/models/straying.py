"""The shape of the straying: how values lie about where they are expected, in units of their spread."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import Strays
from hstar_bayes.models.registry import without_family
from hstar_bayes.observations import MIN_VALUES, Bools, Floats, Observations


class Straying(Protocol):
    def judge(self, normal: Fit) -> Fit:
        """The verdict under this shape, from the fit of one data set that takes it to be normal."""


@dataclass(frozen=True)
class NormalStraying:
    def judge(self, normal: Fit) -> Fit:
        return normal


@dataclass(frozen=True)
class TailStraying:
    """No shape is assumed: the tail model judges the fit's `Strays`. The result is a core with no parts."""

    def judge(self, normal: Fit) -> Fit:
        assert isinstance(normal, Strays)
        if (found := _tail_fit(normal.strays(), normal.settings.side)) is None:
            raise DataError(f"the tail model needs at least {MIN_VALUES} residuals")
        return replace(found, model=normal.model, data=normal.data)


def tail_flags(strays: Floats, side: str) -> Bools | None:
    """Which of some residuals or levels the tail model flags; None if too few are finite to judge."""
    found = _tail_fit(strays, side)
    return None if found is None else found.mask()


def _tail_fit(strays: Floats, side: str) -> Fit | None:
    """The tail model's candidates among the finite `strays`, with their positions among all of them."""
    if len(known := np.flatnonzero(np.isfinite(strays))) < MIN_VALUES:
        return None
    tail = without_family(side).fit(Observations.of(strays[None, known]))
    found = replace(tail.candidates, position=known[tail.candidates.position])
    return Fit(tail.model, Observations.of(strays[None]), found)
