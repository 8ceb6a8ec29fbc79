"""Label draws and hand them to ArviZ. Importing this module loads ArviZ."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hstar_bayes._cache import Arrays
from hstar_bayes.bayes import versions
from hstar_bayes.bayes.draws import prior_draws
from hstar_bayes.bayes.labelled import attributes, candidate_coordinate

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_DIMENSIONS = ("chain", "draw", "candidate")


def to_idata(post: "Posterior", draws: Arrays, sample_stats: Arrays | None = None) -> Any:
    """Join posterior draws with as many from the prior, and with any statistics of the sampler."""
    chains, length = draws["pi"].shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    labelled, attrs = coords | {"candidate": candidate_coordinate(post)}, attributes(post)
    units = {
        "delta": {"units": post.shift_unit},
        "shift": {"units": "natural logarithm" if post._sample.transform else "those of the data"},
    }

    def dataset(arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
        variables = {name: (_DIMENSIONS[: a.ndim], a, units.get(name)) for name, a in arrays.items()}
        return xr.Dataset(variables, coords=coords, attrs=dict(attrs))

    groups = {
        "posterior": dataset(draws, labelled),
        "prior": dataset(prior_draws(post, (chains, length)), labelled),
    }
    if sample_stats is not None:
        groups["sample_stats"] = dataset(sample_stats, coords)
    return versions.inference_data(groups, attrs)
