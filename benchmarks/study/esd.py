"""Generalized ESD: scikit-posthocs' function as shipped, and the same at a true 5% of false alarms."""

import functools

import numpy as np
from scikit_posthocs import outliers_gesd
from scipy import special

from benchmarks.study.samples import blocks, generator

SHIPPED = "ESD as shipped"
# The library takes five steps. Three suit it better wherever at most three outliers are planted.
LEVELLED = {"ESD, 5 steps": 5, "ESD, 3 steps": 3}
_STEPS = 5
_CLEAN_SAMPLES = 100_000
_SPOT_CHECKS = 20


def shipped(ordered: np.ndarray, **options: float) -> np.ndarray:
    """The library's own flags."""
    with np.errstate(invalid="ignore"):  # it divides 0 by 0 once the remaining values are all equal
        return np.array([outliers_gesd(row, hypo=True, **options) for row in ordered])


def _steps(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By sample and step: the place of the value removed, and the lowest alpha at which the step rejects."""
    rows, kept = np.arange(len(ordered)), np.ones(ordered.shape, dtype=bool)
    places, levels = [], []
    for m in range(ordered.shape[1], ordered.shape[1] - _STEPS, -1):
        squares = ((ordered - ordered.mean(axis=1, where=kept, keepdims=True)) * kept) ** 2
        farthest = squares.argmax(axis=1)
        share = squares[rows, farthest] / squares.sum(axis=1) * m / (m - 1)
        places.append(farthest)
        levels.append(2 * m * special.stdtr(m - 2, -np.sqrt((m - 2) * share / (1 - share))))
        kept[rows, farthest] = False
    return np.column_stack(places), np.column_stack(levels)


@functools.cache
def alphas(n: int) -> dict[str, float]:
    """The alpha at which 5% of clean samples have anything flagged."""
    rng = generator("esd", n)
    levels = np.concatenate([_steps(rng.standard_normal((size, n)))[1] for size in blocks(_CLEAN_SAMPLES, n)])
    return {name: float(np.quantile(levels[:, :k].min(axis=1), 0.05)) for name, k in LEVELLED.items()}


def verdicts(ordered: np.ndarray) -> dict[str, np.ndarray]:
    """Flags by sample and value, for samples without ties."""
    places, levels = _steps(ordered)

    def flags(steps: int, alpha: float) -> np.ndarray:
        removed = np.logical_or.accumulate(levels[:, steps - 1 :: -1] < alpha, axis=1)[:, ::-1]
        flagged = np.zeros(ordered.shape, dtype=bool)
        np.put_along_axis(flagged, places[:, :steps], removed, axis=1)
        return flagged

    found = {SHIPPED: shipped(ordered)}
    assert np.array_equal(flags(_STEPS, 0.05), found[SHIPPED])
    for name, alpha in alphas(ordered.shape[1]).items():
        found[name] = flags(LEVELLED[name], alpha)
        library = shipped(ordered[:_SPOT_CHECKS], outliers=LEVELLED[name], alpha=alpha)
        assert np.array_equal(found[name][:_SPOT_CHECKS], library)
    return found
