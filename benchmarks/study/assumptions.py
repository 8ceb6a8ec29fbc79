"""False alarms in samples that hold no outliers but are not normal."""

import numpy as np

from benchmarks.study import esd, methods
from benchmarks.study.samples import generator
from benchmarks.study.tables import print_table

SAMPLES, SIZES = 1500, (10, 30, 200)
DATA = {
    "t(4)": lambda rng, shape: rng.standard_t(4, shape),
    "log-normal": lambda rng, shape: rng.lognormal(0, 0.5, shape),
    "six-point scale": lambda rng, shape: rng.normal(5.3, 1, shape).round().clip(1, 6),
}


def _shares(data: str, n: int) -> dict[str, float]:
    ordered = np.sort(DATA[data](generator("assumptions", data, n), (SAMPLES, n)), axis=1)
    found, fits = methods.verdicts(ordered)
    found |= {esd.SHIPPED: esd.verdicts(ordered)[esd.SHIPPED]}
    events = {name: flagged.any(axis=1) for name, flagged in found.items()}
    events["nested, with no warning"] = events["nested"] & ~methods.warned(fits["nested"])
    events["unknown family"] = methods.assess("nested", ordered, family="unknown").flags().any(axis=1)
    return {name: happened.mean() for name, happened in events.items()}


def report() -> None:
    cells = {(data, n): _shares(data, n) for data in DATA for n in SIZES}
    print_table(
        f"Per cent of {SAMPLES:,} samples without outliers with anything flagged",
        ["data", "n", *next(iter(cells.values()))],
        [
            [data, n, *(f"{100 * share:.0f}" for share in shares.values())]
            for (data, n), shares in cells.items()
        ],
    )
