"""Estimate a posterior again with NUTS. Importing this module loads ArviZ, and using it loads PyMC."""

import copy
import difflib
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._options import check_integer, check_number
from hstar_bayes._parallel import stream
from hstar_bayes._progress import progress
from hstar_bayes.bayes import convergence, joint_assessment, nested, versions
from hstar_bayes.bayes.assessment import Assessment
from hstar_bayes.bayes.batch import Batch
from hstar_bayes.bayes.draws import complete_joint, complete_nested
from hstar_bayes.bayes.idata import to_idata
from hstar_bayes.bayes.labelled import candidate_coordinate
from hstar_bayes.bayes.posterior import Posterior, Sampled
from hstar_bayes.bayes.shift_profile import directions, profiles
from hstar_bayes.errors import DataError
from hstar_bayes.sample import Floats

# Every step of the joint model's sampler passes over all the values.
MOST_JOINT_VALUES = 20_000

_CELLS = 2**21  # probabilities of the joint model held at once
_RESERVED = ("model", "var_names", "return_inferencedata", "discard_tuned_samples", "trace")


def build_model(post: Posterior) -> Any:
    """The `pymc.Model` of a posterior."""
    if post._model.kind == "joint":
        from hstar_bayes.bayes.joint import pymc_model as joint_model

        return joint_model.build_model(post._sample.values, **joint_assessment.options(post._model, post._k))
    from hstar_bayes.bayes import pymc_model

    labels, log_b = candidate_coordinate(post).tolist(), post._batch.result.log_b[0]
    return pymc_model.build_model(post._model, profiles(post), directions(post), log_b, labels)


def resample(post: Posterior) -> Posterior:
    """Replace a quadrature posterior's probabilities and count with a sampler's estimates.

    These are Rao-Blackwellised: the mean over the draws of the probability of L given each draw. The
    candidates, their Bayes factors and the default rule's calibration stay as they are.
    """
    _check_options(post._batch.settings.sampler_options)
    return (_resample_joint if post._model.kind == "joint" else _resample_nested)(post)


def _check_options(options: dict[str, Any]) -> None:
    """Refuse what would break the result, and slips in common options that PyMC lets through."""
    if reserved := [name for name in _RESERVED if name in options]:
        raise ValueError(
            f"sampler_options cannot set {reserved[0]!r}; pass post.pymc_model() to pymc.sample for that"
        )
    known = versions.sampler_arguments()
    if unknown := [name for name in options if name not in known]:
        near = difflib.get_close_matches(str(unknown[0]), known, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"{unknown[0]!r} in sampler_options is not an argument of pymc.sample{hint}")
    for name, least in (("tune", 0), ("draws", 10), ("chains", 1)):
        check_integer(name, options.get(name, least), least)
    check_number("target_accept", options.get("target_accept", 0.5), 0, 1)


def _resample_nested(post: Posterior) -> Posterior:
    model, result, rng = post._model, post._batch.result, stream(post._model.seed, "recover")
    curves = profiles(post)
    # A shift can lie hundreds of steps from the prior's centre, so the chains start scattered around it.
    start = {"size": np.array([curve.quantile(np.array(0.5)) for curve in curves]) / model.tau}
    drawn, stats = _run(post, {"target_accept": 0.95, "initvals": start})
    sizes, logit_pi = drawn["size"] * model.tau, drawn["logit_pi"]
    given = logit_pi + np.stack([curve.log_ratio(sizes[..., j]) for j, curve in enumerate(curves)], axis=-1)
    draws = complete_nested(post, curves, sizes, logit_pi, rng.logistic(size=given.shape) < given, rng)

    log_odds, errors = np.empty((2, post._k))
    # Equal candidates pool their draws, so that noise cannot tell them apart.
    for same in np.split(np.arange(post._k), np.flatnonzero(~result.equal[0])[1:]):
        yes, no = (special.logsumexp(special.log_expit(sign * given[..., same])) for sign in (1, -1))
        log_odds[same] = yes - no
        errors[same] = convergence.probability_error(special.expit(given[..., same]).mean(axis=-1))
    return _assemble(post, nested.with_log_odds(result, log_odds[None]), draws, stats, errors)


def _resample_joint(post: Posterior) -> Posterior:
    if post.n > MOST_JOINT_VALUES:
        raise DataError(
            f"too many values for MCMC on the joint model: {post.n:,}, and the limit is "
            f"{MOST_JOINT_VALUES:,}; use method='quadrature'"
        )
    from hstar_bayes.bayes.joint.pymc_model import recover

    drawn, stats = _run(post, {"target_accept": 0.9})
    options = joint_assessment.options(post._model, post._k)
    options |= {"rng": stream(post._model.seed, "recover"), "keep": post._where}
    mu, sigma = drawn["mu"], drawn["sigma"]
    total, parts, step = np.zeros(post.n), [], max(1, _CELLS // (post.n * len(mu)))
    for first in range(0, mu.shape[1], step):
        block = slice(first, first + step)
        part = recover(post._sample.values, mu[:, block], sigma[:, block], **options)
        total += part["probability"].sum(axis=(0, 1))
        parts.append(part | {"probability": part["probability"][..., post._where]})
    found = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}

    # Equal values get the same result to the last bit, and none gets infinite odds.
    group = np.unique(post._sample.values, return_inverse=True)[1]
    probabilities = np.clip(
        (np.bincount(group, total) / np.bincount(group))[group] / mu.size, 1e-300, 1 - 1e-16
    )
    log_odds = special.logit(probabilities[None, post._where])
    count = found["count_probability"].mean(axis=(0, 1))[None]
    result = replace(post._batch.result, log_odds=log_odds, nested=log_odds, count=count)
    errors = np.array([convergence.probability_error(found["probability"][..., j]) for j in range(post._k)])
    draws = complete_joint(post, found | {"mu": mu, "sigma": sigma})
    return _assemble(post, result, draws, stats, errors, probabilities)


def _assemble(
    post: Posterior,
    result: Assessment,
    draws: Arrays,
    stats: Arrays,
    errors: Floats,
    probabilities: Floats | None = None,
) -> Posterior:
    batch, idata = post._batch, to_idata(post, draws, stats)
    gaps = special.expit(result.log_odds[0]) - special.expit(batch.result.log_odds[0])
    sampled = Sampled(
        idata, errors, convergence.problems(idata, post._model.kind, gaps, errors), probabilities
    )
    return Posterior(post._sample, Batch(batch.settings, batch.ends, result), sampled)


def _run(post: Posterior, defaults: dict[str, Any]) -> tuple[Arrays, Arrays]:
    """Sample the model. Gives its variables and the sampler's statistics, by chain and draw."""
    settings = post._batch.settings
    # PyMC writes into the dictionaries that it is given.
    given = {name: copy.copy(v) if isinstance(v, dict) else v for name, v in settings.sampler_options.items()}
    if "step" in given or "target_accept" in given.get("nuts", {}):
        del defaults["target_accept"]
    options = {
        "draws": settings.draws,
        "chains": settings.chains,
        "tune": 1000,
        # More processes would import the calling script again, and save little on a model this small.
        "cores": 1,
        "random_seed": int(stream(post._model.seed, "nuts").integers(2**31)),
        "progressbar": False,
        "compute_convergence_checks": False,
        **defaults,
        **given,
    }
    model = build_model(post)
    try:
        if "callback" in options or options["progressbar"] or options.get("nuts_sampler", "pymc") != "pymc":
            trace = versions.sample(model, options)
        else:
            trace = _sample_with_progress(model, options)
    except TypeError as error:
        if not given:
            raise
        raise ValueError(f"pymc.sample does not accept these sampler_options: {error}") from error
    drawn, stats = (versions.group(trace, name) for name in ("posterior", "sample_stats"))
    return (
        {str(name): array.to_numpy() for name, array in drawn.items()},
        {str(name): array.to_numpy() for name, array in stats.items() if array.ndim == 2},
    )


def _sample_with_progress(model: Any, options: dict[str, Any]) -> Any:
    total, done = options["chains"] * (options["draws"] + options["tune"]), 0
    with progress("Sampling", total) as advance:

        def count(**_: Any) -> None:
            nonlocal done
            done += 1
            advance()

        # PyMC swallows Ctrl-C, and then returns what it has or complains that it has too little.
        try:
            trace = versions.sample(model, options | {"callback": count})
        except ValueError as error:
            if "Not enough samples" not in str(error):
                raise
            raise KeyboardInterrupt from None
    if done < total:
        raise KeyboardInterrupt
    return trace
