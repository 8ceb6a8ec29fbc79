"""The law of a tail, and the prior on it.

Above a high threshold nearly any tail is close to a generalized Pareto law, whose local scale (one over
the hazard) at an exceedance ``y`` is ``scale + shape * y``. With a negative shape that law has an end, and
would call a value just past it impossible. Here the local scale stops falling at ``FLOOR * scale``.
"""

from dataclasses import dataclass

import numpy as np

FLOOR = 1 / 8

# The prior on the shape, by the tail's share of the sample. Tuned on the columns in benchmarks/real_data.
_SHARES = (0.10, 0.22, 0.75)
_MODES = (0.06, -0.01, -0.05)
_BELOW = (0.18, 0.18, 0.40)
_ABOVE = (0.17, 0.16, 0.22)
_PILED = 0.15


def stretch(slope: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``-scale * log S(y)`` and the log of the local scale over ``scale``.

    Both depend on the parameters through ``slope = shape / scale`` alone, which must not be zero.
    """
    z = slope * y
    held = np.maximum(z, FLOOR - 1)
    log_local = np.log1p(held)
    return (log_local + (z - held) / FLOOR) / slope, log_local


def exceedance(shape: np.ndarray, scale: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """Return the exceedance ``y`` at which ``-log S(y)`` is ``hazard``."""
    z = shape * hazard
    held = np.maximum(z, np.log(FLOOR))
    return scale * (np.expm1(held) + (z - held) * FLOOR) / shape


@dataclass(frozen=True)
class ShapePrior:
    """Two halves of normal curves that meet at ``mode``; the log of the scale is flat."""

    mode: np.ndarray
    below: np.ndarray
    above: np.ndarray

    def width(self, shape: np.ndarray) -> np.ndarray:
        return np.where(shape < self.mode, self.below, self.above)

    def log_density(self, shape: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return -0.5 * ((shape - self.mode) / self.width(shape)) ** 2

    def draw(self, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        is_above = rng.random(size) * (self.below + self.above) < self.above
        return self.mode + np.abs(rng.standard_normal(size)) * np.where(is_above, self.above, -self.below)


@dataclass(frozen=True)
class TailPrior:
    """The settings of the prior.

    Attributes
    ----------
    shift
        Added to the most probable shape. Above zero, heavier tails are expected.
    any_outlier
        The prior probability that a sample holds an outlier.
    """

    shift: float = 0.0
    any_outlier: float = 0.5

    def shape(self, share: np.ndarray, piled: np.ndarray) -> ShapePrior:
        """Return the prior for tails that take up ``share`` of their samples.

        A tail that reaches into the body of the data can look much lighter than it is. One that rises
        from a pile of zeros or non-detects (``piled``) tends to be heavy.
        """
        mode, below, above = (np.interp(share, _SHARES, knots) for knots in (_MODES, _BELOW, _ABOVE))
        return ShapePrior(mode + _PILED * piled + self.shift, below, above)
