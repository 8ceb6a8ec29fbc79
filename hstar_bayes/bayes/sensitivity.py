"""How the candidates' probabilities move with the priors."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes.bayes import joint, joint_assessment
from hstar_bayes.bayes.likelihood import check_tau
from hstar_bayes.bayes.odds import candidate_log_odds, nested_log_odds, share_among_equals
from hstar_bayes.bayes.settings import Model, check_pi_prior
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_TAU_FACTORS = (0.2, 0.4, 0.6, 1.0, 2.0, 4.0)
_PI_PRIORS = ((1.0, 99.0), (1.0, 19.0), (1.0, 4.0), (1.0, 1.0), (0.5, 0.5))


def sensitivity(post: "Posterior", taus: Any, pi_priors: Any) -> pd.DataFrame:
    """The table of `Posterior.sensitivity`."""
    model = post._model
    if taus is None:
        taus = sorted({min(max(model.tau * factor, 0.01), 1000.0) for factor in _TAU_FACTORS})
    if pi_priors is None:
        pi_priors = sorted({*_PI_PRIORS, model.pi_prior}, key=lambda prior: (prior[0] / prior[1], -prior[0]))
    trials = [("tau", replace(model, tau=check_tau(tau))) for tau in _listed("taus", taus)]
    trials += [
        ("pi_prior", replace(model, pi_prior=check_pi_prior(prior)))
        for prior in _listed("pi_priors", pi_priors)
    ]
    if not trials:
        raise ValueError("taus and pi_priors are both empty, so there is nothing to vary")
    tables = []
    for varied, trial in trials:
        own, nested = special.expit(_log_odds(post, trial))
        setting = {"varied": varied, "tau": trial.tau, "pi_a": trial.pi_prior[0], "pi_b": trial.pi_prior[1]}
        tables.append(
            post._candidates[["value"]].assign(**setting, probability=own, nested_probability=nested)
        )
    return pd.concat(tables)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list; got {values!r}")
    return list(values)


def _log_odds(post: "Posterior", model: Model) -> tuple[Floats, Floats]:
    """Each candidate's log odds under `model`: on its own, and given the others."""
    result = post._batch.result
    if model.kind == "joint":
        fit = joint.joint_posterior(post._batch.ordered, **joint_assessment.options(model, post._k))
        return fit.log_odds[0, result.rank[0]], fit.log_odds[0, result.rank[0]]
    log_b = [
        replace(likelihood, tau=model.tau).log_bayes_factor(result.distance[:, j])
        for j, likelihood in enumerate(post._likelihoods)
    ]
    own = candidate_log_odds(np.column_stack(log_b), model.pi_prior, model.formula)
    return own[0], share_among_equals(nested_log_odds(own), result.equal)[0]
