"""The cautions that belong to no model: on rows that were kept from it, and on the chains of MCMC."""

from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind
from hstar_bayes._spelling import either

MAX_R_HAT, MIN_ESS = 1.01, 400  # as advised by Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021)


@kind("unplaced")
def unplaced(labels: list[Any], lacking: str) -> str:
    lack = f"{show.counted(len(labels), 'value')} without {lacking}"
    return f"Not judged, and counted as missing: {lack} ({show.listed(map(show.plain, labels))})."


@kind("poor_chains")
def poor_chains(*steps: Step, chains: int, draws: int, **faults: Any) -> str:
    said = {
        "divergences": "{:,} of " + f"{chains * draws:,} draws diverged",
        "one_chain": "R-hat cannot be computed from one chain",
        "r_hat": "R-hat is {0[1]:.3f} for {0[0]}" + f" (at most {MAX_R_HAT} is wanted)",
        "ess": "the effective sample size is {0[1]:.0f} for {0[0]}" + f" (at least {MIN_ESS} is wanted)",
        "gap": "a probability is {:.3f} away from the one that quadrature gives",
    }
    *remedies, instead = steps
    tries = either("", "in Python ") + show.listed(
        f"{o}={v!r}" for one in remedies for o, v in one.options.items()
    )
    return (
        f"The MCMC chains may not have converged: {show.listed(said[f].format(faults[f]) for f in faults)}. "
        f"Try {tries}, or use {instead}, which needs no chains."
    )
