"""Label draws and hand them to ArviZ. Importing this module loads ArviZ."""

from typing import Any

import numpy as np
import xarray as xr

from hstar_bayes._cache import Arrays
from hstar_bayes.results import versions
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.labelled import attributes, candidate_coordinate

_DIMENSIONS = ("chain", "draw", "candidate")


def to_idata(finding: Finding, draws: Arrays, sample_stats: Arrays | None = None) -> Any:
    """Join posterior draws with as many from the prior, and with any statistics of the sampler."""
    chains, length = next(iter(draws.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    labelled, attrs = coords | {"candidate": candidate_coordinate(finding)}, attributes(finding)
    units = {
        "delta": {"units": finding.fit.shift_unit},
        "shift": {"units": "natural logarithm" if finding.sample.transform else "those of the data"},
    }

    def dataset(arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
        variables = {name: (_DIMENSIONS[: a.ndim], a, units.get(name)) for name, a in arrays.items()}
        return xr.Dataset(variables, coords=coords, attrs=dict(attrs))

    groups = {"posterior": dataset(draws, labelled)}
    if prior := finding.fit.prior_draws((chains, length)):
        groups["prior"] = dataset(prior, labelled)
    if sample_stats is not None:
        groups["sample_stats"] = dataset(sample_stats, coords)
    return versions.inference_data(groups, attrs)
