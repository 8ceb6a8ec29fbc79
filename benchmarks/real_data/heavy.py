"""How often the tail model warns of tails far heavier than its prior, and how many flags escape that."""

import numpy as np
from scipy import stats

from benchmarks.real_data.columns import load
from benchmarks.real_data.families import FAMILIES, HEAVIER, clean
from benchmarks.real_data.methods import table
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

SIZES = (10, 30, 100, 500)


def cell(x):
    fit = choose_model(family="unknown").fit(Observations.of(x))
    warned, flagged = fit.in_doubt(), fit.flags()[:, 0]
    return " / ".join(f"{100 * share.mean():.0f}" for share in (warned, flagged, flagged & ~warned))


def rows():
    held_out = [values for values, _, is_held_out in load() if is_held_out]
    rng = np.random.default_rng(4)
    real = (np.array([rng.choice(x, n, replace=False) for x in held_out for _ in range(4)]) for n in SIZES)
    yield ["held-out real columns", *map(cell, real)]
    for name, family in (FAMILIES | HEAVIER).items():
        yield [name, *(cell(clean(family, n, 1000)) for n in SIZES)]
    spoilt = (np.hstack([clean(stats.norm(), n - 3, 1000), np.tile([20, 25, 30], (1000, 1))]) for n in SIZES)
    yield ["normal, with 20, 25 and 30 SD", *map(cell, spoilt)]


def main():
    title = "Per cent of samples warned of / flagged / flagged with no warning"
    table(title, ["data", *(f"n = {n}" for n in SIZES)], rows())
