"""Put a finding's labels on xarray objects, in forms that netCDF can store."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hstar_bayes import _display as show
from hstar_bayes._version import __version__
from hstar_bayes.results.finding import Finding

FORMAT_VERSION = 1


def candidate_coordinate(finding: Finding) -> NDArray[Any]:
    """The candidates' labels: integers as they are, all else as text, with the position added to repeats."""
    labels = finding.labels
    if labels.is_unique and pd.api.types.is_integer_dtype(labels.dtype) and not labels.hasnans:
        return np.array(labels.tolist())
    names = pd.Index([show.plain(label) for label in labels.tolist()])
    rows = (finding.sample.positions[i] for i in finding.where)
    repeats = names.duplicated(keep=False)
    return np.array(
        [
            f"{name} [{row}]" if repeat else name
            for name, row, repeat in zip(names, rows, repeats, strict=True)
        ]
    )


def attributes(finding: Finding) -> dict[str, Any]:
    """What reproduces the result. netCDF takes no None, bool or dict, so the settings are JSON text."""
    return {
        "hstar_bayes_version": __version__,
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(
            finding.fit.model.as_options(), default=lambda value: f"<cannot be saved: {value}>"
        ),
        "n": finding.sample.n,
        "n_missing": finding.sample.n_missing,
    }


def to_dataset(finding: Finding) -> xr.Dataset:
    """The candidates and the count."""
    table, fit = finding.table.assign(flagged=finding.flagged), finding.fit
    data: dict[str, Any] = {str(name): ("candidate", np.array(table[name].tolist())) for name in table}
    if data["value"][1].dtype == object:
        data["value"] = ("candidate", data["value"][1].astype(float))
    data |= {"count": ("k", fit.candidates.count[0].copy()), "prior_count": ("k", fit.prior_count())}
    data |= dict(zip(("K", "combined"), finding.nested_constant, strict=True))
    coords = {"candidate": candidate_coordinate(finding), "k": np.arange(len(table) + 1)}
    return xr.Dataset(data, coords=coords, attrs=attributes(finding))
