"""All that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1. Importing this loads ArviZ."""

import importlib
import inspect
import logging
import math
import sys
import tempfile
import threading
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hstar_bayes._quiet import silenced

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _import_arviz() -> Any:
    """ArviZ 0.23 announces its successor on import, and fails if it cannot note the day in its cache."""
    with silenced(FutureWarning, message=r"\s*ArviZ is undergoing"):
        try:
            return importlib.import_module("arviz")
        except OSError:
            from unittest import mock

            sys.modules.pop("arviz.preview", None)  # left by the first try, and bound to its module
            # No environment variable moves that folder on every system.
            with tempfile.TemporaryDirectory() as spare, mock.patch("platformdirs.user_cache_dir") as folder:
                folder.return_value = spare
                return importlib.import_module("arviz")


az = _import_arviz()
# A logger's level holds for the whole process, so two threads would put back each other's.
_one_sampler = threading.RLock()

# The name InferenceData exists in both, so only the version tells them apart.
OLD_ARVIZ = az.__version__.startswith("0.")


def inference_data(groups: dict[str, xr.Dataset], attrs: dict[str, Any]) -> Any:
    """Join groups in the container that this ArviZ takes: an InferenceData or a DataTree."""
    if OLD_ARVIZ:
        return az.InferenceData(attrs=attrs, **groups)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def group(idata: Any, name: str) -> xr.Dataset:
    """One group as a Dataset."""
    return idata[name] if OLD_ARVIZ else idata[name].to_dataset()


def sampler_arguments() -> set[str]:
    """The names that this `pymc.sample` takes, itself or for NUTS. PyMC 5 ignores a misspelt one."""
    import pymc as pm

    takers = [pm.sample, pm.NUTS.__init__, pm.NUTS.__base__.__init__]
    names = {name for taker in takers for name in inspect.signature(taker).parameters}
    return (names | {"nuts"}) - {"self", "kwargs", "step_kwargs", "pytensor_kwargs", "vars"}


def sample(model: Any, options: dict[str, Any]) -> Any:
    """Call `pymc.sample` without its log messages, for which only later releases have a switch."""
    import pymc as pm
    import pytensor

    # Without a C++ compiler, as on most Windows machines, PyMC 5 would interpret the model, slowly.
    if not pytensor.config.cxx and options.get("nuts_sampler", "pymc") == "pymc":
        options = {"compile_kwargs": {"mode": "NUMBA"}} | options
    logger = logging.getLogger("pymc")
    # Early in tuning NUTS tries steps that overflow, and rejects them.
    # PyTensor 2 misses BLAS whenever pip installed it. These models multiply no matrices.
    with _one_sampler, np.errstate(all="ignore"), silenced(message="PyTensor could not link to a BLAS"):
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            # PyMC 6 would choose nutpie where it is installed, and give other draws for the same seed.
            return pm.sample(model=model, **{"nuts_sampler": "pymc"} | options)
        finally:
            logger.setLevel(level)


def has_too_few_draws(error: Exception) -> bool:
    """Whether this is how PyMC fails after Ctrl-C in the tuning. Release 5.25 looks for a first chain."""
    return "Not enough samples" in str(error) or (isinstance(error, KeyError) and error.args == (0,))


def chain_statistics(draws: np.ndarray) -> dict[str, float]:
    """MCSE, ESS and R-hat of one quantity's draws, a chain a row, with the same definitions on both."""
    data = xr.Dataset({"x": (("chain", "draw"), draws)})
    with np.errstate(all="ignore"):
        found = {
            "mcse_mean": az.mcse(data, method="mean"),
            "ess_bulk": az.ess(data, method="bulk"),
            "ess_tail": az.ess(data, method="tail", prob=(0.05, 0.95)),
        }
        r_hat = float(az.rhat(data, method="rank")["x"]) if len(draws) > 1 else math.nan
    return {name: float(value["x"]) for name, value in found.items()} | {"r_hat": r_hat}


def plot(kind: str, idata: Any, columns: int, size: tuple[float, float]) -> "Figure":
    """Draw one of ArviZ's diagnostic plots of scalar variables, and return its matplotlib figure."""
    # These are about ArviZ's own use of xarray and matplotlib.
    with silenced(FutureWarning, DeprecationWarning, module="arviz"):
        return (_old_plot if OLD_ARVIZ else _new_plot)(kind, idata, columns, size)


def _new_plot(kind: str, idata: Any, columns: int, size: tuple[float, float]) -> "Figure":
    grid: dict[str, Any] = {"col_wrap": columns}
    intervals = {"ci_kind": "hdi", "ci_probs": (0.5, 0.95), "point_estimate": "median", "combined": True}
    function, options = {
        "trace": (az.plot_trace, grid),
        # The plot's test of uniformity takes the draws to be independent.
        "rank": (az.plot_rank, grid | {"thin": True}),
        "forest": (az.plot_forest, intervals),
        "ess": (az.plot_ess_evolution, grid),
        "energy": (az.plot_energy, {}),
        "prior_posterior": (az.plot_prior_posterior, grid | {"kind": "ecdf"}),
    }[kind]
    layout = {"figsize": size, "layout": "constrained"}
    figure = function(idata, backend="matplotlib", figure_kwargs=layout, **options).viz["figure"].item()
    first = figure.axes[0]
    if kind == "ess":
        first.legend(first.lines[:2], ["bulk", "tail"])
    elif kind == "energy":
        first.set(xlabel="BFMI", title="", yticks=idata["sample_stats"]["chain"].to_numpy())
    return figure


def _old_plot(kind: str, idata: Any, columns: int, size: tuple[float, float]) -> "Figure":
    from matplotlib import pyplot

    common = {"backend": "matplotlib", "show": False, "figsize": size}
    figure, names = pyplot.figure(figsize=size, layout="constrained"), list(idata.posterior)
    if kind == "energy":
        az.plot_energy(idata, ax=figure.add_subplot(), fill_color=("C0", "C1"), textsize=10, **common)
    elif kind == "forest":
        az.plot_forest(idata, hdi_prob=0.95, combined=True, ax=figure.add_subplot(), textsize=10, **common)
    elif kind == "trace":
        # Here every variable has a row, with its density beside its trace.
        figure.set_figheight(0.4 + 1.35 * len(names))
        pairs = figure.subplots(len(names), 2, squeeze=False)
        az.plot_trace(idata, compact=False, axes=pairs, **common)
        for ax in pairs[:, 0]:
            ax.set(xlabel="value", ylabel="density")
    else:
        rows = math.ceil(len(names) / columns)
        axes = np.array([figure.add_subplot(rows, columns, i + 1) for i in range(len(names))])
        if kind == "rank":
            az.plot_rank(idata, ax=axes, **common)
        elif kind == "ess":
            az.plot_ess(idata, kind="evolution", ax=axes, textsize=9, **common)
        else:
            # plot_dist_comparison gives every variable three panels, so the overlay is put together here.
            for ax, name in zip(axes, names, strict=True):
                for part in ("prior", "posterior"):
                    ax.ecdf(idata[part][name].to_numpy().ravel(), label=part)
                ax.set_title(name)
            axes[0].legend()
    return figure
