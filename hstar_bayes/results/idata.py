"""Label draws and hand them to ArviZ. Importing this module loads ArviZ."""

from typing import Any

import numpy as np
import xarray as xr

from hstar_bayes._cache import Arrays
from hstar_bayes._parallel import stream
from hstar_bayes.models.parts import Predictive
from hstar_bayes.results import versions
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.labelled import attributes, candidate_coordinate

MOST_PREDICTIONS = 4_000_000  # values in `posterior_predictive`


def to_idata(finding: Finding, draws: Arrays, sample_stats: Arrays | None = None) -> Any:
    """Join posterior draws with as many from the prior, and with any statistics of the sampler."""
    chains, length = next(iter(draws.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    labelled, attrs = coords | {"candidate": candidate_coordinate(finding)}, attributes(finding)
    units = {
        "delta": {"units": finding.drawn.shift_unit},
        "shift": {"units": "natural logarithm" if finding.sample.transform else "those of the data"},
    }

    def dataset(arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
        own = {name: axis for name, axis in finding.drawn.dimensions().items() if name in arrays}
        variables = {
            name: (
                ("chain", "draw", own[name][0] if name in own else "candidate")[: a.ndim],
                a,
                units.get(name),
            )
            for name, a in arrays.items()
        }
        return xr.Dataset(variables, coords=coords | dict(own.values()), attrs=dict(attrs))

    groups = {"posterior": dataset(draws, labelled)}
    if prior := finding.drawn.prior_draws((chains, length)):
        groups["prior"] = dataset(prior, labelled)
    sample = finding.sample
    name, rows = "log_value" if sample.transform else "value", {"position": np.asarray(sample.positions)}
    observed = sample.values if sample.transform else sample.original.astype(float)
    groups["observed_data"] = xr.Dataset({name: ("position", observed)}, rows, dict(attrs))
    if isinstance(finding.fit, Predictive) and (kept := min(length, MOST_PREDICTIONS // (chains * sample.n))):
        new = finding.fit.predict(
            {key: a[:, :kept] for key, a in draws.items()}, stream(finding.fit.settings.rng, "predict")
        )
        axes = coords | {"draw": np.arange(kept)} | rows
        groups["posterior_predictive"] = xr.Dataset({name: (tuple(axes), new)}, axes, dict(attrs))
    if sample_stats is not None:
        groups["sample_stats"] = dataset(sample_stats, coords)
    return versions.inference_data(groups, attrs)
