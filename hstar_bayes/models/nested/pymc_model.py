"""The nested model for NUTS, with L summed out. Importing this module loads PyMC."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from hstar_bayes.models.nested.draws import Sampler
from hstar_bayes.models.nested.model import draw_logit_beta
from hstar_bayes.models.nested.shift_profile import ShiftProfile


def build_model(sampler: Sampler, labels: Sequence[Any]) -> pm.Model:
    """Build the candidates' models side by side. Each has its own pi and delta, as under quadrature."""
    settings = sampler.settings
    a, b = (np.float64(shape) for shape in settings.pi_prior)
    with pm.Model(coords={"candidate": labels}) as built:
        # Only |delta| enters the likelihood, and a signed delta would have two mirrored modes. Softplus
        # is logarithmic below tau and straight above it, so a far-off shift is as easy as a small one.
        size = pm.HalfNormal(
            "size", default_transform=pm.distributions.transforms.log_exp_m1, dims="candidate"
        )
        # A Beta variable rounds to 0 or 1 within reach of the sampler; its logit does not.
        logit_pi = pm.CustomDist(
            "logit_pi", a, b, logp=_logit_beta_logp, random=draw_logit_beta, dims="candidate"
        )
        pm.Deterministic("delta", sampler.signs * settings.tau * size, dims="candidate")
        pm.Deterministic("pi", pt.sigmoid(logit_pi), dims="candidate")
        log_ratio = _evaluate(sampler.curves, np.float64(settings.tau) * size)
        # log(pi B + 1 - pi) is softplus(logit(pi) + log B) - softplus(logit(pi)). The paper's formula
        # divides by the same mixture with delta integrated out, which leaves pi at its prior.
        divisor = logit_pi + sampler.log_b if settings.formula == "paper" else logit_pi
        pm.Potential("hstar", pt.softplus(logit_pi + log_ratio) - pt.softplus(divisor), dims="candidate")
    return built


def _logit_beta_logp(value: Any, a: Any, b: Any) -> Any:
    log_beta = pt.gammaln(a) + pt.gammaln(b) - pt.gammaln(a + b)
    return a * value - (a + b) * pt.softplus(value) - log_beta


def _evaluate(curves: Sequence[ShiftProfile], sizes: Any) -> Any:
    """`ShiftProfile.log_ratio` of every candidate as one differentiable expression."""
    splines = [curve.spline for curve in curves]
    pieces = np.array([len(spline.x) - 1 for spline in splines])
    inner = np.full((len(splines), pieces.max() - 1), np.inf)
    for row, spline in zip(inner, splines, strict=True):
        row[: len(spline.x) - 2] = spline.x[1:-1]
    sizes = pt.minimum(sizes, np.array([spline.x[-1] for spline in splines]))
    piece = pt.ge(sizes[:, None], inner).sum(axis=1) + (np.cumsum(pieces) - pieces)
    table = np.concatenate([np.vstack([spline.x[:-1], spline.c]) for spline in splines], axis=1)
    start, cubic, square, slope, level = (pt.as_tensor_variable(row)[piece] for row in table)
    offset = sizes - start
    return ((cubic * offset + square) * offset + slope) * offset + level
