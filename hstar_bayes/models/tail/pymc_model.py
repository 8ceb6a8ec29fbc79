"""The tails for NUTS, in their own shape and scale. Importing this module loads PyMC.

It shares the exceedances and the prior's numbers with the quadrature, and none of its algebra.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from hstar_bayes.models.tail.law import FLOOR, TailPrior
from hstar_bayes.models.tail.tails import Tails
from hstar_bayes.observations import Floats, Ints


def build_model(tails: Tails, width: Floats, counted: Ints, prior: TailPrior, labels: list[str]) -> pm.Model:
    """Build one tail beneath each gap, side by side. `log_p` is the gap's p-value given the parameters."""
    shapes = prior.shape(tails.share, tails.piled)
    with pm.Model(coords={"tail": labels}) as built:
        shape = pm.Flat("shape", dims="tail", initval=np.full(len(labels), 0.05))
        log_scale = pm.Flat("log_scale", dims="tail")
        spread = pt.switch(shape < shapes.mode, shapes.below, shapes.above)
        pm.Potential("shape_prior", -0.5 * ((shape - shapes.mode) / spread) ** 2, dims="tail")

        log_survival, log_density = _law(shape[:, None], log_scale[:, None], tails.y)
        beyond = _law(shape, log_scale, tails.y[:, 0] + width)[0]
        seen = (tails.weight * log_density).sum(axis=1) + tails.censored * log_survival[:, 0]
        pm.Potential("exceedances", seen, dims="tail")
        pm.Deterministic("log_p", counted * (beyond - log_survival[:, 0]), dims="tail")
    return built


def _law(shape: Any, log_scale: Any, y: Floats) -> tuple[Any, Any]:
    """The log survival function and log density: Pareto until the local scale meets its floor."""
    local = 1 + shape * y / pt.exp(log_scale)
    held = pt.maximum(local, FLOOR)
    log_survival = -(pt.log(held) + (local - held) / FLOOR) / shape
    return log_survival, log_survival - log_scale - pt.log(held)
