"""False alarms, planted outliers found, and ordinary values flagged beside them, in normal data."""

import functools

import numpy as np

from benchmarks.study import esd, methods
from benchmarks.study.samples import SIZES, scenario
from benchmarks.study.tables import percent, print_table

CLEAN = (0,)
# The nested model's shares of the false-alarm rate were chosen with these in view.
TARGETS = [(6, (1000, -1000)), (10, (9, 9, 9)), (15, (6,) * 5), (30, (8,) * 6), *((n, (4,)) for n in SIZES)]
# Neither those shares nor the joint model's prior was chosen on these.
FRESH = [(3,), (6,), (3.5, -6), (4.5, 4.5, -4.5), (3, 5, 7), (20, 4.5), (5, 5, -5, -5), (7, 7, 7, 7)]
FRESH_SIZES = (10, 15, 30, 200)
SAMPLES, CLEAN_SAMPLES = 3000, 20_000
METHODS = [*methods.MODELS, esd.LEVELLED, esd.SHIPPED]


@functools.cache
def _cell(shifts: tuple[float, ...], n: int) -> dict[str, np.ndarray]:
    """For each method two rows by sample: the share of planted values found, and any other value flagged."""
    parts = []
    for ordered, planted in scenario(shifts, n, CLEAN_SAMPLES if shifts == CLEAN else SAMPLES):
        found = methods.verdicts(ordered)[0] | esd.verdicts(ordered)
        parts.append(
            {
                name: [(one & planted).sum(axis=1) / len(shifts), (one & ~planted).any(axis=1)]
                for name, one in found.items()
            }
        )
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


def _label(shifts: tuple[float, ...]) -> str:
    return ", ".join(map(str, shifts))


def report_false_alarms() -> None:
    print_table(
        f"Per cent of {CLEAN_SAMPLES:,} clean samples with anything flagged",
        ["method", *(f"n = {n:,}" for n in SIZES)],
        [[name, *(percent(_cell(CLEAN, n)[name][1].mean()) for n in SIZES)] for name in METHODS],
    )


def report_targets() -> None:
    print_table(
        f"Share of planted outliers found, {SAMPLES:,} samples a cell",
        ["n", "shifts", *METHODS],
        [
            [n, _label(shifts), *(f"{_cell(shifts, n)[name][0].mean():.2f}" for name in METHODS)]
            for n, shifts in TARGETS
        ],
    )


def report_fresh() -> None:
    rows = []
    for n in FRESH_SIZES:
        for name in METHODS[:-1]:
            found, others = np.array([_cell(shifts, n)[name].mean(axis=1) for shifts in FRESH]).T
            errors = f"{percent(others.mean())} ({percent(others.max())})"
            rows.append([n, name, *(f"{share:.2f}" for share in found), f"{found.mean():.3f}", errors])
    print_table(
        "Share found on fresh scenarios; per cent of samples with an "
        "ordinary value flagged, mean (and worst)",
        ["n", "method", *map(_label, FRESH), "mean", "ordinary flagged"],
        rows,
    )
