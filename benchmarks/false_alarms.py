"""Measure how often each method flags anything in samples without outliers, at a nominal 5%.

Run from the project's root: python benchmarks/false_alarms.py [normal] [given] [fitted] [price]

The samples come from SciPy's own generators with a seed that no calibration uses. They go through the
same array functions as a single call does, many at a time.
"""

import sys

import numpy as np
from scipy import stats

from hstar_bayes.extremes import Ends, split
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

TRUTHS = {
    "exponential": stats.expon(),
    "gamma(2)": stats.gamma(2),
    "lognorm(1)": stats.lognorm(1),
    "t(4)": stats.t(4),
}


def rates(truth, family, n: int, side: str, samples: int) -> list[str]:
    ordered = np.sort(truth.rvs((samples, n), random_state=np.random.default_rng(7)), axis=1)
    model = choose_model(family=family, side=side)
    law, seed = model.settings.family, model.settings.rng
    ends = Ends.of(ordered, law.search_cap(n))
    found = [
        None if side == "both" else law.p_values(ends, split(ends, 1, side), seed)[0][:, 0] <= 0.05,
        model.fit(Observations.of(ordered)).flags().any(axis=1),
    ]
    return ["" if flagged is None else f"{100 * flagged.mean():.1f}" for flagged in found]


def table(cases: list[tuple], samples: int) -> None:
    print(f"\nPer cent of {samples:,} clean samples with anything flagged\n")
    print("| data | family | n | test max | test min", end="")
    print(" | verdict max | verdict min | verdict both |\n" + "| --- " * 8 + "|")
    for name, truth, family, label, n in cases:
        by_side = [rates(truth, family, n, side, samples) for side in ("max", "min", "both")]
        cells = [cell for method in zip(*by_side, strict=True) for cell in method if cell]
        print(f"| {name} | {label} | {n} | {' | '.join(cells)} |", flush=True)


def price(samples: int = 2000) -> None:
    shifts = (8, 25, 1000)
    print(f"\nPer cent of {samples:,} samples of 30 in which one value shifted upward is flagged\n")
    print("| data | shape | " + " | ".join(f"{shift} SD" for shift in shifts) + " |\n" + "| --- " * 5 + "|")
    for name in ("gamma(2)", "lognorm(1)", "t(4)"):
        truth = TRUTHS[name]
        for label, family in (("given", truth), ("fitted", truth.dist)):
            cells = []
            for shift in shifts:
                x = truth.rvs((samples, 30), random_state=np.random.default_rng(7))
                x[:, 0] += shift * truth.std()
                found = choose_model(family=family).fit(Observations.of(x)).mask().reshape(x.shape)
                cells.append(f"{100 * found[:, 0].mean():.0f}")
            print(f"| {name} | {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["normal", "given", "fitted", "price"]
    if "normal" in parts:
        table([("normal", stats.norm(), "normal", "normal", n) for n in (8, 30, 200, 2000)], 20_000)
    if "given" in parts:
        table([(name, truth, truth, "given", n) for name, truth in TRUTHS.items() for n in (30, 200)], 20_000)
    if "fitted" in parts:
        shapes = {
            "exponential": stats.gamma,
            "gamma(2)": stats.gamma,
            "lognorm(1)": stats.lognorm,
            "t(4)": stats.t,
        }
        table(
            [(name, TRUTHS[name], shape, f"{shape.name}, fitted", 30) for name, shape in shapes.items()],
            10_000,
        )
    if "price" in parts:
        price()
