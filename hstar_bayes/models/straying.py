"""The tail model's view of how values stray from where they are expected, in units of their spread."""

import numpy as np

from hstar_bayes.distributions.family import UNKNOWN
from hstar_bayes.models.interface import Fit, Model
from hstar_bayes.models.registry import choose_model, without_family
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import MIN_VALUES, Bools, Floats, Ints, Observations


def tail_model(settings: Settings) -> Model:
    """The tail model under those of some settings that mean the same for residuals."""
    shared = ("side", "max_outliers", "simulations", "rng")
    return choose_model(family=UNKNOWN.name, **{name: getattr(settings, name) for name in shared})


def judge_strays(model: Model, strays: Floats) -> tuple[Fit, Ints] | None:
    """A model's fit of the finite `strays`, and their positions among all; None if they are too few."""
    if len(known := np.flatnonzero(np.isfinite(strays))) < MIN_VALUES:
        return None
    return model.fit(Observations.of(strays[None, known])), known


def tail_flags(strays: Floats, side: str) -> Bools | None:
    """Which of some residuals or levels the tail model flags; None if too few are finite to judge."""
    if (found := judge_strays(without_family(side), strays)) is None:
        return None
    return np.isin(np.arange(len(strays)), found[1][found[0].mask()])
