"""What the models share that judge one data set at a time, each value against its own expectation."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes.models.candidates import Candidates, folded
from hstar_bayes.models.interface import Model
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Ints

FARTHEST_SHOWN = 12.0  # standard deviations; on a longer axis the ordinary values would be a line


class StructuredModel(Model):
    one_sample = False
    slow_rates = True

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Model:
        return cls(replace(settings, likelihood="exact"))


def only_row(verdict: Ints, count: Floats, **columns: NDArray[Any]) -> Candidates:
    """The candidates of one data set. Neighbours with the same number in `verdict` are flagged together."""
    return Candidates(
        k=np.array([len(verdict)]),
        equal=np.diff(verdict, prepend=-1)[None] == 0,
        blocked=np.zeros((1, len(verdict)), dtype=bool),
        count=folded(count, len(verdict))[None],
        **{name: column[None] for name, column in columns.items()},
    )
