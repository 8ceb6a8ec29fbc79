"""Estimate a posterior again with NUTS. Importing this module loads ArviZ, and using it loads PyMC."""

import copy
import difflib
from dataclasses import replace
from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays
from hstar_bayes._options import check_integer, check_number
from hstar_bayes._parallel import stream
from hstar_bayes._progress import progress
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import Samplable, part_of
from hstar_bayes.results import convergence, versions
from hstar_bayes.results.finding import Finding, Sampled
from hstar_bayes.results.idata import to_idata
from hstar_bayes.results.labelled import candidate_coordinate

_RESERVED = ("model", "var_names", "return_inferencedata", "discard_tuned_samples", "trace")


def resample(finding: Finding) -> Finding:
    """Replace the probabilities and the count from quadrature with a sampler's estimates.

    These are Rao-Blackwellised: the mean over the draws of the probability of L given each draw. The
    candidates, their Bayes factors and the default rule's calibration stay as they are.
    """
    samplable = part_of(finding.fit, Samplable)
    drawn, stats = _run(finding, samplable)
    fit, draws, series = samplable.resampled(drawn)
    assert isinstance(fit, Fit)
    errors = np.array([convergence.probability_error(one) for one in np.moveaxis(series, -1, 0)])
    gaps = series.mean(axis=(0, 1)) - finding.table["probability"].to_numpy()
    idata = to_idata(finding, draws, stats)
    sampled = Sampled(
        idata,
        errors,
        convergence.problems(
            idata, fit.monitored, gaps, np.hypot(errors, finding.table["probability_error"].to_numpy())
        ),
    )
    return replace(finding, fit=fit, sampled=sampled)


def check_sampler_options(options: dict[str, Any]) -> None:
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


def _run(finding: Finding, samplable: Samplable) -> tuple[Arrays, Arrays]:
    """Sample the model. Gives its variables and the sampler's statistics, by chain and draw."""
    settings, defaults = finding.fit.settings, samplable.sampler_options()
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
        "random_seed": int(stream(settings.rng, "nuts").integers(2**31)),
        "progressbar": False,
        "compute_convergence_checks": False,
        **defaults,
        **given,
    }
    model = samplable.pymc_model(candidate_coordinate(finding).tolist())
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
        except (ValueError, KeyError) as error:
            if not versions.has_too_few_draws(error):
                raise
            raise KeyboardInterrupt from None
    if done < total:
        raise KeyboardInterrupt
    return trace
