"""Independent draws from a posterior and its prior, as arrays with a chain and a draw axis in front."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._parallel import stream
from hstar_bayes.bayes import joint, joint_assessment
from hstar_bayes.bayes.shift_profile import ShiftProfile, directions, profiles
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior


def draw_logit_beta(a: Any, b: Any, rng: np.random.Generator, size: Any) -> Floats:
    """Draw logit(pi) for pi ~ Beta(a, b), which stays finite where pi itself would round to 0 or 1."""
    # Gamma(a) is Gamma(a + 1) times U ** (1 / a).
    top, bottom = (
        np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape
        for shape in (a, b)
    )
    return top - bottom


def prior_draws(post: "Posterior", shape: tuple[int, int]) -> Arrays:
    """Draw from the prior. Sigma has no proper prior, so `shift` takes the ordinary values' spread for it."""
    model, rng = post._model, stream(post._model.seed, "prior")
    spread = post._batch.result.sd[0] * post._sample.unit
    if model.kind == "joint":
        found = _shaped(joint.joint_prior_draws(post.n, **_joint_options(post, shape, rng)), shape)
    else:
        size = (*shape, post._k)
        pi = special.expit(draw_logit_beta(*model.pi_prior, rng, size))
        delta = directions(post) * np.abs(rng.normal(0, model.tau, size))
        found = {"delta": delta, "pi": pi, "L": (rng.random(size) < pi).astype(np.int64)}
    with np.errstate(over="ignore"):
        return found | {"shift": found["delta"] * spread}


def posterior_draws(post: "Posterior", shape: tuple[int, int]) -> Arrays:
    """Draw from the posterior that quadrature gives."""
    model, rng = post._model, stream(post._model.seed, "posterior")
    if model.kind == "joint":
        found = joint.joint_draws(post._sample.values, **_joint_options(post, shape, rng))
        return complete_joint(post, _shaped(found, shape))
    (a, b), size, log_b = model.pi_prior, (*shape, post._k), post._batch.result.log_b[0]
    if model.formula == "paper":
        logit_pi = draw_logit_beta(a, b, rng, size)
        outlier = rng.logistic(size=size) < logit_pi + log_b
    else:
        outlier = rng.logistic(size=size) < np.log(a / b) + log_b
        logit_pi = draw_logit_beta(a + outlier, b + ~outlier, rng, size)
    curves = profiles(post)
    given_outlier = np.stack([curve.quantile(rng.random(shape)) for curve in curves], axis=-1)
    sizes = np.where(outlier, given_outlier, np.abs(rng.normal(0, model.tau, size)))
    return complete_nested(post, curves, sizes, logit_pi, outlier, rng)


def complete_nested(
    post: "Posterior",
    curves: list[ShiftProfile],
    sizes: Floats,
    logit_pi: Floats,
    outlier: np.ndarray,
    rng: np.random.Generator,
) -> Arrays:
    """Name and sign the nested model's draws, and add the shift in the data's units."""
    shifts = np.stack(
        [c.draw_shift(sizes[..., j], outlier[..., j], rng) for j, c in enumerate(curves)], axis=-1
    )
    return {
        "delta": directions(post) * sizes,
        "pi": special.expit(logit_pi),
        "L": outlier.astype(np.int64),
        "shift": directions(post) * shifts * post._batch.result.sd[0] * post._sample.unit,
    }


def complete_joint(post: "Posterior", found: Arrays) -> Arrays:
    """Put the joint model's draws in the data's units, and add the shift in those units."""
    sample = post._sample
    offset = 0.0 if sample.transform else float(sample.original[0]) - sample.values[0] * sample.unit
    sigma = found["sigma"] * sample.unit
    with np.errstate(over="ignore"):
        scaled = {"shift": found["delta"] * sigma[..., None], "mu": found["mu"] * sample.unit + offset}
    return {name: found[name] for name in ("delta", "pi", "L", "count")} | scaled | {"sigma": sigma}


def _joint_options(post: "Posterior", shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Any]:
    draws = {"size": shape[0] * shape[1], "rng": rng, "keep": post._where}
    return joint_assessment.options(post._model, post._k) | draws


def _shaped(found: Arrays, shape: tuple[int, int]) -> Arrays:
    return {name: array.reshape(shape + array.shape[1:]) for name, array in found.items()}
