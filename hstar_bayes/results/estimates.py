"""The tables of shifts and of sensitivity to the priors."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes._options import check_number
from hstar_bayes.models.settings import check_pi_prior, check_tau
from hstar_bayes.observations import Floats
from hstar_bayes.results.finding import Finding

_TAU_FACTORS = (0.2, 0.4, 0.6, 1.0, 2.0, 4.0)
_PI_PRIORS = ((1.0, 99.0), (1.0, 19.0), (1.0, 4.0), (1.0, 1.0), (0.5, 0.5))


def shift_table(finding: Finding, prob: float = 0.95) -> pd.DataFrame:
    """The table of `Posterior.shifts`."""
    prob = check_number("prob", prob, 0, 1)
    rows = finding.fit.shifts(np.array([0.5, (1 - prob) / 2, (1 + prob) / 2]))
    distance, delta, shift, limited = map(np.array, zip(*rows, strict=True))
    with np.errstate(over="ignore"):
        shift = shift * finding.sample.unit
        factor = np.exp(shift) if finding.sample.transform == "log" else np.full(shift.shape, np.nan)

    def columns(name: str, quantiles: Floats) -> dict[str, Floats]:
        return {name + end: column for end, column in zip(("", "_low", "_high"), quantiles.T, strict=True)}

    return finding.table[["value", "nested_probability"]].assign(
        distance=distance,
        **columns("delta", delta),
        limited_by_prior=limited,
        **columns("shift", shift),
        **columns("factor", factor),
    )


def sensitivity_table(finding: Finding, taus: Any = None, pi_priors: Any = None) -> pd.DataFrame:
    """The table of `Posterior.sensitivity`."""
    used = finding.fit.settings
    if taus is None:
        taus = sorted({min(max(used.tau * factor, 0.01), 1000.0) for factor in _TAU_FACTORS})
    if pi_priors is None:
        pi_priors = sorted({*_PI_PRIORS, used.pi_prior}, key=lambda prior: (prior[0] / prior[1], -prior[0]))
    trials = [("tau", replace(used, tau=check_tau(tau))) for tau in _listed("taus", taus)]
    trials += [
        ("pi_prior", replace(used, pi_prior=check_pi_prior(p))) for p in _listed("pi_priors", pi_priors)
    ]
    if not trials:
        raise ValueError("taus and pi_priors are both empty, so there is nothing to vary")
    tables = []
    for varied, trial in trials:
        own, nested = special.expit(finding.fit.under_prior(trial))
        setting = {"varied": varied, "tau": trial.tau, "pi_a": trial.pi_prior[0], "pi_b": trial.pi_prior[1]}
        tables.append(finding.table[["value"]].assign(**setting, probability=own, nested_probability=nested))
    return pd.concat(tables)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list; got {values!r}")
    return list(values)
