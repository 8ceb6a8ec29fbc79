"""Judge a set of chains, and say what to do about poor ones. Importing this module loads ArviZ."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hstar_bayes._caution import Caution, use
from hstar_bayes.observations import Floats
from hstar_bayes.results import versions
from hstar_bayes.results.cautions import MAX_R_HAT, MIN_ESS, poor_chains

# A gap from quadrature is a fault once it passes this many standard errors and the tables' own accuracy.
_GAP_IN_ERRORS, _TABLE_ACCURACY = 5, 0.002


def scalars(draws: xr.Dataset, names: tuple[str, ...]) -> dict[str, Floats]:
    """Each variable's draws, split by candidate and named as in 'delta[label]'."""
    found = {}
    for name in names:
        values = draws[name].to_numpy()
        if values.ndim == 2:
            found[name] = values
        else:
            labels = draws["candidate"].to_numpy()
            found |= {f"{name}[{label}]": values[..., j] for j, label in enumerate(labels)}
    return found


def diagnostics(idata: Any, monitored: tuple[str, ...]) -> pd.DataFrame:
    """The table of `Posterior.diagnostics`."""
    rows: dict[str, dict[str, Any]] = {}
    for name, draws in scalars(versions.group(idata, "posterior"), monitored).items():
        # ArviZ takes a tiny spread for none, and a huge one overflows.
        centre, span = np.median(draws), np.ptp(draws) or 1.0
        unit = (draws - centre) / span
        rows[name] = {"mean": centre + unit.mean() * span, "sd": unit.std(ddof=1) * span}
        rows[name] |= versions.chain_statistics(unit)
        rows[name]["mcse_mean"] *= span
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")


def probability_error(series: Floats) -> float:
    """The Monte Carlo standard error of a probability that is the mean of `series`, a chain a row.

    A probability near 0 or 1 hangs on rare draws, and chains that met none cannot show its error. So
    one effective draw's share is added in quadrature.
    """
    span = float(np.ptp(series))
    if span < 1e-12:
        return 1 / series.size
    found = versions.chain_statistics((series - series.mean()) / span)
    return float(np.hypot(found["mcse_mean"] * span, 1 / min(found["ess_bulk"], series.size)))


def problems(idata: Any, monitored: tuple[str, ...], gaps: Floats, errors: Floats) -> tuple[Caution, ...]:
    """What is wrong with the chains. `gaps` are the probabilities' differences from quadrature."""
    table, stats = diagnostics(idata, monitored), versions.group(idata, "sample_stats")
    chains, draws = stats.sizes["chain"], stats.sizes["draw"]
    faults, steps = dict[str, Any](), []
    if divergences := int(stats["diverging"].sum()) if "diverging" in stats else 0:
        faults["divergences"] = divergences
        steps.append(use(sampler_options={"target_accept": 0.99, "tune": 2000}))
    if chains == 1:
        faults["one_chain"] = True
        steps.append(use(chains=4))
    r_hat, ess = table["r_hat"].fillna(np.inf), table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if chains > 1 and r_hat.max() > MAX_R_HAT:
        faults["r_hat"] = r_hat.idxmax(), r_hat.max()
    if ess.min() < MIN_ESS:
        faults["ess"] = ess.idxmin(), ess.min()
    if (far := np.abs(gaps) > _GAP_IN_ERRORS * errors + _TABLE_ACCURACY).any():
        faults["gap"] = np.abs(gaps[far]).max()
    if len(faults) > len(steps):
        steps.append(use(draws=min(max(4 * draws, 1000), 100_000)))
    return (
        (poor_chains(*steps, use(method="quadrature"), chains=chains, draws=draws, **faults),)
        if faults
        else ()
    )
