"""Tables of each structure, whose measurement is y."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest


def noise(size, sd, seed=1):
    return np.random.default_rng(seed).normal(0, sd, size)


def _grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)


def triplicates(samples=12):
    level = np.repeat(25 + noise(samples, 3, 2), 3)
    return pd.DataFrame(
        {"sample": np.repeat([f"S{i}" for i in range(samples)], 3), "y": level + noise(3 * samples, 0.15)}
    )


def two_keys():
    table = _grid(sample=list("ABCDEF"), gene=["ACTB", "TP53", "MYC"], rep=[1, 2, 3])
    return table.assign(y=np.repeat(25 + noise(18, 3, 2), 3) + noise(54, 0.15))


def visits(subjects=12):
    table = _grid(subject=range(subjects), visit=[1, 2, 3, 4])
    return table.assign(
        y=np.repeat(120 + noise(subjects, 15, 2), 4) - 6 * table["visit"] + noise(len(table), 2)
    )


def doses():
    dose = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 3)
    return pd.DataFrame({"dose (uM)": dose, "y": 10 + 90 / (1 + dose / 2) + noise(24, 2)})


def compounds(count=3):
    table = _grid(compound=[f"C{i}" for i in range(count)], conc=3.0 ** np.arange(-3, 6))
    half = np.repeat(np.geomspace(0.3, 30, count), 9)
    return table.assign(y=10 + 90 / (1 + table["conc"] / half) + noise(len(table), 1.5))


def growth():
    months = np.array([0, 1, 3, 6, 9, 12, 15, 18, 24, 30, 36, 42, 48, 60, 72, 84])
    return pd.DataFrame({"months": months, "y": 50 + 7.7 * np.sqrt(months) + noise(16, 0.3)})


def seasons():
    dates = pd.date_range("2020-01-01", periods=48, freq="MS").strftime("%Y-%m-%d")
    return pd.DataFrame({"date": dates, "y": 15 - 8 * np.cos(np.arange(48) * np.pi / 6) + noise(48, 0.5)})


def drift(days=60):
    trend = 20 + 5 * np.sin(4 * np.arange(days) / days)
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=days), "y": trend + noise(days, 0.3)})


def laboratories(seed=2):
    level = np.repeat(10 + noise(12, 0.35, seed), 3)
    return pd.DataFrame({"lab": np.repeat([f"L{i:02}" for i in range(12)], 3), "y": level + noise(36, 0.1)})


@pytest.fixture
def made():
    makers = noise, triplicates, two_keys, visits, doses, compounds, growth, seasons, drift, laboratories
    return SimpleNamespace(**{make.__name__: make for make in makers})
