"""Generalized ESD: at scikit-posthocs' defaults, and set to make the same errors as the package's methods."""

import functools

import numpy as np
from scikit_posthocs import outliers_gesd
from scipy import special

from benchmarks.study.samples import blocks, generator

SHIPPED, LEVELLED = "ESD as shipped", "ESD at 5%"
_CLEAN_SAMPLES = 100_000
_SPOT_CHECKS = 20


def steps_for(n: int) -> int:
    """The library's five steps, or as many as stay below n / 2."""
    return min(5, (n - 1) // 2)


def levels(ordered: np.ndarray, steps: int) -> np.ndarray:
    """For each value, the lowest alpha at which the procedure flags it; infinite if none does."""
    rows, kept = np.arange(len(ordered)), np.ones(ordered.shape, dtype=bool)
    places, own = [], []
    for m in range(ordered.shape[1], ordered.shape[1] - steps, -1):
        squares = ((ordered - ordered.mean(axis=1, where=kept, keepdims=True)) * kept) ** 2
        farthest = squares.argmax(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):  # the remaining values can be all equal
            share = np.minimum(squares[rows, farthest] / squares.sum(axis=1) * m / (m - 1), 1)
            own.append(2 * m * special.stdtr(m - 2, -np.sqrt((m - 2) * share / (1 - share))))
        places.append(farthest)
        kept[rows, farthest] = False
    found = np.full(ordered.shape, np.inf)
    reached = np.fmin.accumulate(np.column_stack(own)[:, ::-1], axis=1)[:, ::-1]
    np.put_along_axis(found, np.column_stack(places), reached, axis=1)
    return found


@functools.cache
def alpha(n: int, steps: int, rate: float = 0.05) -> float:
    """The alpha at which `rate` of clean samples have anything flagged."""
    rng = generator("esd", n)
    lowest = [levels(rng.standard_normal((size, n)), steps).min(axis=1) for size in blocks(_CLEAN_SAMPLES, n)]
    return float(np.quantile(np.concatenate(lowest), rate))


def verdicts(ordered: np.ndarray) -> dict[str, np.ndarray]:
    """Flags by sample and value. A few samples without ties are checked against the library."""
    n = ordered.shape[1]
    found = levels(ordered, steps_for(n))
    for row, own in zip(ordered[:_SPOT_CHECKS], found, strict=False):
        if len(set(row)) == n:
            assert np.array_equal(own < 0.05, outliers_gesd(row, outliers=steps_for(n), hypo=True))
    return {LEVELLED: found < alpha(n, steps_for(n)), SHIPPED: found < 0.05}
