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
        ["n", *METHODS],
        [[n, *(percent(_cell(CLEAN, n)[name][1].mean()) for name in METHODS)] for n in SIZES],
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
    names, found, errors = METHODS[:-1], [], []
    for n in FRESH_SIZES:
        cells = np.array([[_cell(shifts, n)[name].mean(axis=1) for name in names] for shifts in FRESH])
        shares, others = cells[..., 0], cells[..., 1]
        for shifts, row in zip(FRESH, shares, strict=True):
            found.append([n, _label(shifts), *(f"{share:.2f}" for share in row)])
        found.append([n, "mean of all", *(f"{share:.3f}" for share in shares.mean(axis=0))])
        errors.append([n, "mean of all", *map(percent, others.mean(axis=0))])
        errors.append([n, "worst", *map(percent, others.max(axis=0))])
    print_table("Share of planted outliers found, on fresh scenarios", ["n", "shifts", *names], found)
    print_table("Per cent of those samples with an ordinary value flagged", ["n", "scenario", *names], errors)
