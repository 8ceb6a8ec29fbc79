"""False alarms on textbook families, and the price of naming none when the data are normal."""

import numpy as np
from scipy import stats

from benchmarks.real_data.methods import flags, table

FAMILIES = {
    "normal": stats.norm(),
    "t(4)": stats.t(4),
    "lognorm(1)": stats.lognorm(1),
    "exponential": stats.expon(),
    "exponnorm(2)": stats.exponnorm(2),
    "Poisson(3)": stats.poisson(3),
}
HEAVIER = {"lognorm(2)": stats.lognorm(2), "Cauchy": stats.cauchy()}
SIZES = (10, 30, 100, 300, 1000)
SAMPLES = 2000


def clean(family, n, samples=SAMPLES):
    return family.rvs((samples, n), random_state=np.random.default_rng([3, n])).astype(float)


def false_alarms(n):
    rates = [flags(clean(family, n)).any(axis=1).mean() for family in FAMILIES.values()]
    return [
        n,
        *rates,
        np.mean(rates),
        *(flags(clean(f, n, 500)).any(axis=1).mean() for f in HEAVIER.values()),
    ]


def price(n):
    row = [n]
    for distance in (4, 6, 10):
        x = clean(stats.norm(), n, 500)
        x[:, 0] = distance
        row += [flags(x, family)[:, 0].mean() for family in ("unknown", "normal")]
    return row


def main():
    table(
        "Per cent of clean samples with a flag",
        ["n", *FAMILIES, "their average", *HEAVIER],
        map(false_alarms, SIZES),
    )
    table(
        "Per cent of normal samples in which one value so many SD from the mean is flagged",
        ["n", *(f"{distance} SD, {family}" for distance in (4, 6, 10) for family in ("unknown", "normal"))],
        map(price, (10, 30, 100)),
    )
    table(
        "Per cent of clean samples with a flag when the high side alone is judged",
        ["n", *FAMILIES],
        (
            [
                n,
                *(
                    flags(clean(family, n, 2000), side="max").any(axis=1).mean()
                    for family in FAMILIES.values()
                ),
            ]
            for n in (10, 30, 100, 1000)
        ),
    )
    cells = flags(clean(stats.exponnorm(2, 450, 50), 95, 10 * 120)).any(axis=1).reshape(10, 120).sum(axis=1)
    print(f"\nOf 120 reaction-time cells, {cells.mean():.1f} are flagged (10 runs; most: {cells.max()}).")
