"""How the spread changes with the level at which a value is expected."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.observations import Floats


@dataclass(frozen=True)
class Spread:
    """Laws of the standard deviation, an entry for each, so that a model can sum over many at once."""

    growth: Floats  # the log of its value at the highest level over that at the lowest
    power: Floats  # 1 if it is linear in the level, and 2 if the variance is
    log_scale: Floats  # the mean of its log over the levels

    def log_sd(self, level: Floats) -> Floats:
        """The log of the standard deviation at each level (rows) under each law (columns)."""
        # Measuring from the data's own ends covers a constant coefficient of variation, and counts, without
        # giving zero a meaning.
        span = np.ptp(level)
        if not span:
            return np.tile(self.log_scale, (level.size, 1))
        above, below = (level - level.min())[:, None] / span, (level.max() - level)[:, None] / span
        curve = np.log(below + above * np.exp(self.power * self.growth)) / self.power
        return curve + (self.log_scale - curve.mean(axis=0))
