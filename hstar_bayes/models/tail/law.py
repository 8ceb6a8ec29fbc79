"""The law of a tail, and the prior on it.

Above a high threshold nearly any tail is close to a generalized Pareto law (Pickands, 1975), whose local
scale (one over the hazard) at an exceedance ``y`` is ``scale + shape * y``. With a negative shape that law
has an end, and would call a value just past it impossible. Here the local scale stops at ``FLOOR * scale``.
"""

from dataclasses import dataclass

import numpy as np

FLOOR = 1 / 8  # half or twice this hardly matters: `python -m benchmarks.real_data constants`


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
    """The prior, tuned on the columns in benchmarks/real_data, whose part `constants` varies it."""

    shift: float = 0.0  # added to the most probable shape; above zero, heavier tails are expected
    any_outlier: float = 0.5  # the probability that a sample holds one: even odds, for want of a reason
    # The shape's mode and widths, for tails that take up these shares of their samples.
    shares: tuple[float, ...] = (0.10, 0.22, 0.75)
    modes: tuple[float, ...] = (0.06, -0.01, -0.05)
    below: tuple[float, ...] = (0.18, 0.18, 0.40)
    above: tuple[float, ...] = (0.17, 0.16, 0.22)
    piled: float = 0.15  # added to the mode above a pile of equal values
    deep_share: float = 0.25  # multiplies the shares of the gaps past `NEAR`, as a guard against lumpy tails
    strength: float = 0.1  # a break's p is Beta(this, 1), so that half lie under 0.001; it moves no verdict

    def shape(self, share: np.ndarray, piled: np.ndarray) -> ShapePrior:
        """Return the prior for tails that take up ``share`` of their samples.

        A tail that reaches into the body of the data can look much lighter than it is. One that rises
        from a pile of zeros or non-detects (``piled``) tends to be heavy.
        """
        mode, below, above = (
            np.interp(share, self.shares, knots) for knots in (self.modes, self.below, self.above)
        )
        return ShapePrior(mode + self.piled * piled + self.shift, below, above)
