"""The Bayes factor of any h*, without data."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._options import DEFAULTS, Seed, check_choice, check_integer, resolve_seed
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import MAX_N
from hstar_bayes.errors import ReliabilityWarning
from hstar_bayes.models.nested.likelihood import BASES, LOWER_BOUND, likelihood_of
from hstar_bayes.models.settings import check_likelihood, check_tau
from hstar_bayes.observations import MIN_VALUES, Floats, Ints
from hstar_bayes.statistic import SIDES, distance_from_hstar


def _evaluate(
    hstar: Any, n: int, tau: float, likelihood: str, family: Any, side: str, rng: Seed
) -> tuple[Floats, Floats, Floats, Ints]:
    n = check_integer("n", n, MIN_VALUES, MAX_N)
    family = resolve_family(family)
    shape = family.given_shape("a Bayes factor").facing(check_choice("side", side, SIDES))
    model = likelihood_of(shape, n, check_tau(tau), check_likelihood(likelihood, family), resolve_seed(rng))
    try:
        h = np.asarray(hstar, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"hstar must be numbers; got {hstar!r}") from None
    if not (possible := h >= np.sqrt(0.5) - 1e-3).all():
        raise ValueError(f"hstar is never below 1/sqrt(2) = 0.7071; got {h[~possible].flat[0]}")
    distance = distance_from_hstar(h.ravel(), n)
    return h, model.log_bayes_factor(distance), *model.quality(distance)


def log_bayes_factor(
    hstar: Any,
    n: int,
    *,
    tau: float = DEFAULTS["tau"],
    likelihood: str = DEFAULTS["likelihood"],
    family: Any = "normal",
    side: str = "max",
    rng: Seed = None,
) -> Any:
    """Give log B: how much better an outlier explains h* than no outlier does.

    Parameters
    ----------
    hstar : float or array_like
        Values of h*.
    n : int
        The number of ordinary values plus one.
    tau : float
        The prior standard deviation of an outlier's shift, in standard deviations.
    likelihood : {"kde", "exact"}
        Estimated from simulation, or exact (normal family only).
    family, side, rng
        As in `null_distribution`.

    Returns
    -------
    float or ndarray
        The natural logarithm of the Bayes factor. Where a value is only a bound, which never happens
        for normal data, a `ReliabilityWarning` says so; `bayes_factor_table` marks each.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.log_bayes_factor([2.2, 3.0, 6.0], 30, likelihood="exact").round(2)
    array([-0.03,  2.25, 12.3 ])
    """
    h, log_b, _, basis = _evaluate(hstar, n, tau, likelihood, family, side, rng)
    if (bounds := int((basis >= LOWER_BOUND).sum())) > 0:
        message = f"{bounds:,} value(s) of log B are only bounds; bayes_factor_table() shows which"
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return log_b.reshape(h.shape)[()]


def bayes_factor_table(
    hstar: Any,
    n: int,
    *,
    tau: float = DEFAULTS["tau"],
    likelihood: str = DEFAULTS["likelihood"],
    family: Any = "normal",
    side: str = "max",
    rng: Seed = None,
) -> pd.DataFrame:
    """Give log B with its simulation error and what it rests on.

    Parameters
    ----------
    hstar, n, tau, likelihood, family, side, rng
        As in `log_bayes_factor`.

    Returns
    -------
    pandas.DataFrame
        A row for each h*: `hstar`, `log_bayes_factor`, `log_bayes_factor_error` and `basis`, which is
        "exact", "kde", "kde + exact tail", "lower bound", "upper bound" or "held at peak".

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.bayes_factor_table([2.2, 1000], 30).basis.tolist()
    ['kde', 'kde + exact tail']
    """
    h, log_b, error, basis = _evaluate(hstar, n, tau, likelihood, family, side, rng)
    return pd.DataFrame(
        {
            "hstar": h.ravel(),
            "log_bayes_factor": log_b,
            "log_bayes_factor_error": error,
            "basis": np.take(BASES, basis),
        }
    )
