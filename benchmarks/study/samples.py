"""Seeded samples, sorted, with a record of which values were planted."""

import zlib
from collections.abc import Iterator

import numpy as np

SIZES = (5, 7, 10, 15, 30, 200)
_VALUES_AT_ONCE = 2_000_000


def generator(*name: object) -> np.random.Generator:
    """A stream for one cell of the study, which no calibration in the package uses."""
    return np.random.default_rng([2025, zlib.crc32(repr(name).encode())])


def blocks(samples: int, n: int) -> Iterator[int]:
    """Split a number of samples into blocks that fit in memory."""
    step = min(_VALUES_AT_ONCE // n, 20_000)
    return (min(step, samples - start) for start in range(0, samples, step))


def plant(
    shifts: np.ndarray, n: int, rng: np.random.Generator, noise: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Add each row of shifts to a sample, standard normal by default. A shift of 0 plants nothing."""
    added = np.pad(shifts, [(0, 0), (0, n - shifts.shape[1])])
    values = (rng.standard_normal(added.shape) if noise is None else noise) + added
    order = np.argsort(values, axis=1)
    return np.take_along_axis(values, order, axis=1), np.take_along_axis(added != 0, order, axis=1)


def scenario(shifts: tuple[int, ...], n: int, samples: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of samples that all hold the same shifts."""
    rng = generator("scenario", shifts, n)
    return (plant(np.tile(shifts, (size, 1)), n, rng) for size in blocks(samples, n))
