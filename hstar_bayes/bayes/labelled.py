"""Put a posterior's labels on xarray objects, in forms that netCDF can store."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hstar_bayes import _display as show
from hstar_bayes._version import __version__

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

FORMAT_VERSION = 1


def candidate_coordinate(post: "Posterior") -> NDArray[Any]:
    """The candidates' labels: integers as they are, all else as text, with the position added to repeats."""
    labels = post._sample.labels[post._where]
    if labels.is_unique and pd.api.types.is_integer_dtype(labels.dtype) and not labels.hasnans:
        return np.array(labels.tolist())
    names = pd.Index([show.plain(label) for label in labels.tolist()])
    rows = (post._sample.positions[i] for i in post._where)
    repeats = names.duplicated(keep=False)
    return np.array(
        [
            f"{name} [{row}]" if repeat else name
            for name, row, repeat in zip(names, rows, repeats, strict=True)
        ]
    )


def attributes(post: "Posterior") -> dict[str, Any]:
    """What reproduces the result. netCDF takes no None, bool or dict, so the settings are JSON text."""
    return {
        "hstar_bayes_version": __version__,
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(post.settings, default=str),
        "n": post.n,
        "n_missing": post.n_missing,
    }


def to_dataset(post: "Posterior") -> xr.Dataset:
    """The candidates and the count."""
    table = post.decide().candidates
    data: dict[str, Any] = {str(name): ("candidate", np.array(table[name].tolist())) for name in table}
    if data["value"][1].dtype == object:
        data["value"] = ("candidate", data["value"][1].astype(float))
    data |= {"count": ("k", post.count.to_numpy()), "prior_count": ("k", post.prior_count.to_numpy())}
    data |= {"K": post.K, "combined": post.combined}
    coords = {"candidate": candidate_coordinate(post), "k": post.count.index.to_numpy()}
    return xr.Dataset(data, coords=coords, attrs=attributes(post))
