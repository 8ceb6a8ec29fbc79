"""False alarms and warnings in samples that hold no outliers but are not normal."""

from collections import defaultdict

import numpy as np

from benchmarks.study import esd, methods
from benchmarks.study.samples import SIZES, blocks, generator
from benchmarks.study.tables import print_table

SAMPLES = 3000
DATA = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t(4)": lambda rng, shape: rng.standard_t(4, shape),
    "log-normal": lambda rng, shape: rng.lognormal(0, 0.5, shape),
    "six-point, centred": lambda rng, shape: rng.normal(3.5, 1, shape).round().clip(1, 6),
    "six-point, near the top": lambda rng, shape: rng.normal(5.3, 1, shape).round().clip(1, 6),
}
WARNING_MODELS = ("joint", "nested")


def _shares(data: str, n: int) -> dict[str, float]:
    rng, counts = generator("assumptions", data, n), defaultdict(int)
    for size in blocks(SAMPLES, n):
        ordered = np.sort(DATA[data](rng, (size, n)), axis=1)
        found, batches = methods.verdicts(ordered)
        alarms = {name: flagged.any(axis=1) for name, flagged in found.items()}
        events = alarms | {esd.SHIPPED: esd.shipped(ordered).any(axis=1)}
        for model in WARNING_MODELS:
            warned = methods.warned(batches[model])
            events |= {f"{model} warns": warned, f"{model} flags unwarned": alarms[model] & ~warned}
        for name, happened in events.items():
            counts[name] += happened.sum()
    return {name: count / SAMPLES for name, count in counts.items()}


def report() -> None:
    cells = {(data, n): _shares(data, n) for data in DATA for n in SIZES}
    print_table(
        f"Per cent of {SAMPLES:,} samples without outliers with a flag, and with a warning or refusal",
        ["data", "n", *cells["normal", SIZES[0]]],
        [
            [data, f"{n:,}", *(f"{100 * share:.0f}" for share in shares.values())]
            for (data, n), shares in cells.items()
        ],
    )
