"""The scale on which a column looks most nearly normal: asinh((x - origin) / unit)."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.summaries import middle, quantile
from hstar_bayes.observations import Floats

TRIMMED = 0.01  # of the values at each end, and at least one, have no say in the choice
STRAIGHT = 1e6  # a unit of so many spreads leaves the values as they are


class Scale(NamedTuple):
    origin: Floats
    unit: Floats

    def forward(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.origin) / self.unit)

    def back(self, scaled: Floats) -> Floats:
        return self.origin + self.unit * np.sinh(np.clip(scaled, -100, 100))

    def slope(self, values: Floats) -> Floats:
        return 1 / np.sqrt((values - self.origin) ** 2 + self.unit**2)


def straight(values: Floats) -> Scale:
    centre, spread = middle(values)
    return Scale(centre, STRAIGHT * spread)


def _candidates(values: Floats, step: Floats) -> Scale:
    """No change, logs, roots, skew to either side and heavy tails, as arrays (candidates, 1, p)."""
    (centre, spread), zero = middle(values), np.zeros_like(step)
    low, high = quantile(values, 0.05), quantile(values, 0.95)
    size = np.where(values != 0, np.abs(values), np.nan)
    small, usual = np.nan_to_num(quantile(size, 0.05)), np.nan_to_num(quantile(size, 0.5))
    pairs = [(centre, STRAIGHT * spread), (zero, small / 10), (zero, small), (zero, usual / 2), (zero, usual)]
    pairs += [(end, times * spread) for end in (low, high) for times in (0.25, 1, 3)]
    pairs += [(centre, times * spread) for times in (0.5, 1.5)]
    origin, unit = np.swapaxes(pairs, 0, 1)[:, :, None]
    # A unit finer than the values are recorded would win by piling density on a tie.
    return Scale(origin, np.maximum(unit, step / 2))


def best_scale(values: Floats, step: Floats, trimmed: float = TRIMMED) -> tuple[Scale, Floats]:
    """For each column, the candidate with the highest normal likelihood, and the log of that."""
    ordered, count = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0)
    cut, rank = np.ceil(trimmed * count) * (count > 5), np.arange(len(values))[:, None]
    kept = (rank >= cut) & (rank < count - cut)
    ordered, count, scales = np.where(kept, ordered, 0), kept.sum(axis=0), _candidates(values, step)
    scaled, slope = scales.forward(ordered) * kept, scales.slope(ordered)
    squares = (scaled - scaled.sum(axis=1, keepdims=True) / count) ** 2 + (step * slope) ** 2 / 12
    variance = np.sum(squares * kept, axis=1) / count
    likelihood = np.sum(np.log(slope) * kept, axis=1) - count / 2 * np.log(2 * np.pi * np.e * variance)
    # The first two are the usual scales, and the others must earn their place. Where the scales all but
    # agree, as on two distinct values, the slight tilt keeps rounding error from making the choice.
    order = np.arange(len(likelihood))[:, None]
    best, columns = np.argmax(likelihood - (order > 1) - 1e-3 * order, axis=0), np.arange(values.shape[1])
    return Scale(scales.origin[best, 0, columns], scales.unit[best, 0, columns]), likelihood[best, columns]
