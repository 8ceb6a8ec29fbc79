"""Samples of the listed real tables, as they are and with slips planted in them."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.real_data.regressions import UNITS, load

KINDS = ("times 10", "over 10", "sign", "unit", "other row", "far")


@dataclass(frozen=True)
class Sample:
    values: np.ndarray
    kinds: np.ndarray  # for each cell, the index in KINDS of its slip, or -1
    true: np.ndarray


@cache
def tables(held_out):
    """The third whose names hash to 0 is kept out of all tuning."""
    coded = ((zlib.crc32(name.encode()), data.to_numpy()) for name, data in load())
    return [(code, data) for code, data in coded if (code % 3 == 0) == held_out]


def _slip(value, column, kind, rng):
    if KINDS[kind] == "other row":
        return rng.choice(column[column != value])
    if KINDS[kind] == "far":
        low, median, high = np.quantile(column, [0.01, 0.5, 0.99])
        return median + 2 * ((low if rng.random() < 0.3 else high) - median)
    return value * (10, 0.1, -1, rng.choice(UNITS))[kind]


def samples(n, each, *, slips=0, share=0.0, missing=0.0, held_out=False, seed=0):
    """`each` samples of `n` rows from every table long enough, with `slips` or a `share` of cells wrong."""
    for code, data in tables(held_out):
        rng = np.random.default_rng([code, n, slips, round(100 * share), seed])
        for number in range(each if len(data) >= n else 0):
            true = data[rng.choice(len(data), n, replace=False)]
            true[rng.random(true.shape) < missing] = np.nan
            varied = np.nanmin(true, axis=0) < np.nanmax(true, axis=0)
            true, whole = true[:, varied], data[:, varied]
            values, kinds = true.copy(), np.full(true.shape, -1)
            cells = np.argwhere(np.abs(true) > 0)
            count = slips or rng.binomial(len(cells), share)
            for at, (i, j) in enumerate(rng.choice(cells, count, replace=False)):
                kinds[i, j] = (code + number + at) % len(KINDS)
                values[i, j] = _slip(true[i, j], whole[:, j], kinds[i, j], rng)
            if np.all(np.nanmin(values, axis=0) < np.nanmax(values, axis=0)):
                yield Sample(values, kinds, true)
