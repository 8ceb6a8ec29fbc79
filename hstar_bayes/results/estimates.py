"""The tables of shifts and of sensitivity to the priors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes._options import check_number
from hstar_bayes.models.settings import check_pi_prior, check_tau
from hstar_bayes.observations import Floats
from hstar_bayes.results.finding import Finding


def shift_table(finding: Finding, prob: float = 0.95) -> pd.DataFrame:
    """The table of `Posterior.shifts`."""
    prob = check_number("prob", prob, 0, 1)
    rows = finding.drawn.shifts(np.array([0.5, (1 - prob) / 2, (1 + prob) / 2]))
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
    taus = None if taus is None else list(map(check_tau, _listed("taus", taus)))
    pi_priors = None if pi_priors is None else list(map(check_pi_prior, _listed("pi_priors", pi_priors)))
    if taus == [] and pi_priors == []:
        raise ValueError("taus and pi_priors are both empty, so there is nothing to vary")
    return pd.concat(
        finding.table[["value"]].assign(
            varied=one.varied,
            **one.prior,
            probability=special.expit(one.own),
            nested_probability=special.expit(one.nested),
        )
        for one in finding.drawn.sensitivity(taus, pi_priors)
    )


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list; got {values!r}")
    return list(values)
