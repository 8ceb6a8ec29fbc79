"""Vary each tuned number of the search and of the nested and joint models, and measure what it is worth.

Run from the project's root: python benchmarks/priors_one_sample.py [search] [nested] [joint]

Every row judges the same seeded samples, with its own calibration simulated afresh. A column is named by the
sample size and its shifts. Without shifts it gives the per cent of samples with anything flagged, and with
them the per cent of the shifted values that are flagged.
"""

import os
import sys
from contextlib import nullcontext
from functools import partial
from unittest import mock

import numpy as np

import hstar_bayes as hb
from hstar_bayes import _cache
from hstar_bayes.distributions import steps
from hstar_bayes.models.joint import fit as joint_fit
from hstar_bayes.models.joint import search as joint_search
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.nested import calibration
from hstar_bayes.models.nested.prior import NestedPrior
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

SCENARIOS = {
    8: [(), (5,), (9, 9)],
    12: [(), (4,), (5, 5), (9,) * 4],
    30: [(), (4,), (4, 4), (4,) * 3, (5,) * 5, (1000, 4)],
}


def usual(row: int, *shares: float) -> tuple:
    """The search's shares with one of their rows replaced."""
    return tuple(shares if i == row else own for i, own in enumerate(steps.SHARES.usual, 1))


def shares(**changes):
    return mock.patch.object(steps, "SHARES", steps.Shares(**changes))


def nested_prior(**changes):
    of = NestedPrior.of.__func__
    return mock.patch.object(NestedPrior, "of", partial(of, partial(NestedPrior, **changes)))


def joint_prior(**changes):
    return mock.patch.object(joint_search, "JointPrior", partial(JointPrior, **changes))


def each(patch, **values) -> dict:
    """A row for each value of each name."""
    return {f"{name} = {one}": patch(**{name: one}) for name, some in values.items() for one in some}


SEARCH = {
    "one of one: 0.8": shares(usual=usual(1, 0.8)),
    "one of one: 0.99": shares(usual=usual(1, 0.99)),
    "of two: 0.7, 0.2": shares(usual=usual(2, 0.7, 0.2)),
    "of two: 0.3, 0.5": shares(usual=usual(2, 0.3, 0.5)),
    "of three: 0.7, 0.15, 0.03": shares(usual=usual(3, 0.7, 0.15, 0.03)),
    "of three: 0.25 each": shares(usual=usual(3, 0.25, 0.25, 0.25)),
    **each(shares, decay=(0.75, 3.0), lenience=(0.75, 3), lenient_size=(10, 40)),
    "one usual candidate at any n": mock.patch.object(steps, "starting_candidates", lambda n: 1),
}
NESTED = each(nested_prior, first_wider=(0.025, 0.1), later_wider=(0.35, 1.4)) | each(
    partial(mock.patch.multiple, calibration),
    _KNOTS=[(-4, -2, 0, 2, 4)],
    _BINS=[300],
    _STIFFNESS=(0.5, 8),
    _LEAST_SLOPE=[0.1],
    _SHIPPED_CANDIDATES=[20_000],
)
JOINT = each(
    joint_prior, gross_share=(0.05, 0.2), larger_share=(0.075, 0.3), larger_mean=(1.5, 4), spread=(0.125, 0.5)
) | {
    "_SAME_NULL = 0": mock.patch.object(joint_search, "_SAME_NULL", 0),
    "max_outliers = n / 3": mock.patch.object(joint_fit, "default_max_outliers", lambda n: n // 3),
}
# The rows, the kind of shipped simulation that they change, the rule, and the options.
TABLES = {
    "search": (SEARCH, "bars", hb.FalseAlarmRate(), {"likelihood": "exact"}),
    "nested": (NESTED, "curves", hb.Threshold(0.5, calibrated=True), {"likelihood": "exact"}),
    "joint": (JOINT, "joint", hb.FalseAlarmRate(), {"model": "joint", "simulations": 4000}),
}


def flagged(n: int, shifts: tuple, rule, options: dict) -> float:
    x = np.random.default_rng([n, *shifts]).normal(size=(1000 if shifts else 4000, n))
    x[:, : len(shifts)] += shifts
    mask = choose_model(**options).fit(Observations.of(x)).mask(rule).reshape(x.shape)
    return 100 * (mask[:, : len(shifts)] if shifts else mask.any(axis=1)).mean()


def table(rows: dict, kind: str, rule, options: dict) -> None:
    cells = [(n, shifts) for n, some in SCENARIOS.items() for shifts in some]
    names = [f"{n}: {' '.join(map(str, shifts)) or 'clean'}" for n, shifts in cells]
    print(f"\n| {rule} | {' | '.join(names)} |\n" + "| --- " * (len(cells) + 1) + "|")
    stored_or = _cache._shipped_or

    def afresh(key, simulate):
        return simulate() if key.startswith(kind) else stored_or(key, simulate)

    for name, change in ({"as released": nullcontext()} | rows).items():
        _cache.clear_memory()
        with change, mock.patch.object(_cache, "_shipped_or", afresh):
            found = [f"{flagged(*cell, rule, options):.1f}" for cell in cells]
        print(f"| {name} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    os.environ["HSTAR_BAYES_CACHE_MB"] = "0"  # the disk knows nothing of a number changed at run time
    for name in sys.argv[1:] or TABLES:
        table(*TABLES[name])
