"""Name the likely cause of a wrong cell. Only here do the recorded units and digits count."""

import re
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from hstar_bayes.cellwise.laws import TINY, Forecast
from hstar_bayes.cellwise.slips import FACTORS, SHARES, SLIPS, slipped
from hstar_bayes.observations import Floats

NAMES = np.array([*(name for _, name, _ in SLIPS), "fahrenheit", "celsius", "digits", "code", "swap", ""])
PRIOR = np.array([*SHARES, 0.02, 0.01, 0.03, 0.1, 0.03, 1.0])  # the last density holds its own prior
SWAP = len(NAMES) - 2
STANDS_OUT = 0.9  # the probability from which a cause is named
HABITS = np.array([0.0, 0.5, 0.98])  # the share of a column's errors that may be due to one favourite cause
CELSIUS, FAHRENHEIT = (-30, 45), (20, 115)  # the medians of columns that could be temperatures
CODE = re.compile(r"0|-1|-9|-?99+(\.9+)?|-?99+8|-?888+|-?777+")
CODES = 8  # about as many are in common use


class Column(NamedTuple):
    """What naming needs to know of a column. All but `unit` are in multiples of it."""

    unit: float
    step: float
    median: float
    lowest: float  # of the values that are not suspect
    highest: float


def _transposed(value: float, decimals: int) -> list[float]:
    """The numbers that two neighbouring digits, swapped, turn into this one."""
    text = f"{value:.{decimals}f}"
    if len(text) > 9 or abs(float(text) - value) > 1e-9 * abs(value):
        return []
    pairs = [at for at in range(len(text) - 1) if text[at : at + 2].isdigit()]
    return [float(text[:at] + text[at + 1] + text[at] + text[at + 2 :]) for at in pairs]


def candidates(values: Floats, forecast: Forecast, column: Column) -> tuple[Floats, Floats]:
    """Densities of one column's cells under each cause, and the true values implied: (causes, cells).

    The rows for a swap and for no named cause are left for the caller to fill.
    """
    density, implied = np.zeros((len(NAMES), len(values))), np.full((len(NAMES), len(values)), np.nan)
    at, unit = len(SLIPS), column.unit
    density[:at], implied[:at] = slipped(values, forecast)[:, 0], values / FACTORS[:, None]
    if not 1e-12 < unit < 1e12:
        return density, implied
    temperatures = (CELSIUS, (values - 32 / unit) / 1.8, 1.8), (FAHRENHEIT, values * 1.8 + 32 / unit, 1 / 1.8)
    for cause, ((low, high), true, stretch) in enumerate(temperatures, at):
        if low <= column.median * unit <= high:
            density[cause], implied[cause] = forecast.density(true) / stretch, true
    decimals = max(0, int(np.ceil(-np.log10(column.step * unit) - 1e-6)))
    for cell, value in enumerate(values):
        if len(options := np.array(_transposed(value * unit, decimals)) / unit):
            each = Forecast(forecast.scale, forecast.centre[cell], forecast.width[cell]).density(options)
            density[at + 2, cell], implied[at + 2, cell] = each.mean(), options[each.argmax()]
        if CODE.fullmatch(f"{value * unit:.10g}") and not column.lowest <= value <= column.highest:
            density[at + 3, cell] = 1 / (CODES * column.step)
    return density, implied


def posterior(density: Floats, probability: Floats) -> Floats:
    """Each cause's probability (causes, cells), given that a column's errors often share one.

    A cell teaches the others as far as its `probability` says that it is wrong.
    """
    alone = PRIOR[:, None] * density + TINY
    alone /= alone.sum(axis=0)
    prior = np.append(PRIOR[:-1], 1 - SHARES.sum())[:, None]
    prior /= prior.sum()
    habits = HABITS[:, None, None]
    lift = 1 - habits + habits * alone / prior  # of a cell's density, if a cause is the favourite
    terms = np.log(1 - probability + probability * lift)
    others = softmax(np.log(prior) + terms.sum(axis=2, keepdims=True) - terms, axis=(0, 1))
    joint = alone * (np.sum(others * (1 - habits), axis=(0, 1)) + np.sum(others * habits, axis=0) / prior)
    return joint / joint.sum(axis=0)
