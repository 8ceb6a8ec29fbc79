"""Measure the KDE likelihood against the exact one, and the null distributions against the paper's tables.

Run from the project's root: python benchmarks/accuracy.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import hstar_bayes as hb

REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
HSTAR = np.geomspace(np.sqrt(0.5), 1e6, 4000)


def kde_against_exact() -> None:
    sizes = [*range(4, 61), *np.geomspace(65, 1000, 25).astype(int).tolist()]
    rows = []
    for n in sizes:
        for tau in (1, 1.5, 2, 3, 5, 7, 10):
            kde = hb.log_bayes_factor(HSTAR, n, tau=tau)
            exact = hb.log_bayes_factor(HSTAR, n, tau=tau, likelihood="exact")
            gap = np.abs(special.expit(kde) - special.expit(exact)).max()
            rows.append((n, tau, gap, np.abs(kde - exact).max(), np.diff(kde).min()))
    table = pd.DataFrame(rows, columns=["n", "tau", "probability", "log_b", "step"])
    worst = table.loc[table.probability.idxmax()]
    print(f"KDE against exact, {len(sizes)} sizes from 4 to 1,000, tau from 1 to 10, h* up to 1e6")
    print(f"  largest gap in probability: {worst.probability:.4f} (n = {worst.n:.0f}, tau = {worst.tau:g})")
    print(f"  largest gap in log B: {table.log_b.max():.3f}; log B ever falls: {(table.step < 0).any()}")


def against_tables() -> None:
    for name, family in (("normal", "normal"), ("lognormal", stats.lognorm(1))):
        table = pd.read_csv(REFERENCE / f"critical_{name}.csv")
        gaps = [
            np.abs(hb.null_distribution(n, family=family).isf(rows.alpha) / rows.critical - 1).max()
            for n, rows in table.groupby("n")
        ]
        print(f"{len(table)} {name} critical values: largest relative gap {max(gaps):.2%}")
    table = pd.read_csv(REFERENCE / "log_bayes_factors.csv")
    gaps = [
        abs(hb.log_bayes_factor(row.hstar, row.n, tau=row.tau, likelihood="exact") - row.log_bayes_factor)
        for row in table.itertuples()
    ]
    print(f"{len(table)} exact log Bayes factors: largest gap {max(gaps):.5f}")


if __name__ == "__main__":
    kde_against_exact()
    against_tables()
