"""Unflagged values that stand far apart from the rest, which the verdict must not pass over in silence."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes.models.tail.judgement import Judgement
from hstar_bayes.observations import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class WidestStep:
    """The widest step among each sample's unflagged values."""

    outside: Ints  # the number of values on its smaller side, flagged ones included
    nearest: Floats  # the first of them
    is_high: Bools
    is_wide: Bools  # it dwarfs all the other steps together, on a side that is judged
    is_only: Bools  # the unflagged values take just two levels, so nothing shows whether it is wide

    @classmethod
    def of(cls, judgement: Judgement) -> "WidestStep":
        ordered, sides = judgement.ordered, judgement.sides
        (samples, n), rows = ordered.shape, np.arange(len(ordered))
        clear = judgement.gaps.clear_depth(len(sides.x), judgement.log_share).reshape(-1, samples)
        by_sign = dict(zip(sides.signs, clear, strict=True))
        low, high = ordered[rows, by_sign.get(-1, 0)], ordered[rows, n - 1 - by_sign.get(1, 0)]
        steps = np.diff(np.clip(ordered, low[:, None], high[:, None]) if clear.any() else ordered)
        below = steps.argmax(axis=1) + 1
        step, cell = steps[rows, below - 1], sides.cell[:samples]
        rest, is_high = high - low - step, below >= n / 2
        judged = np.isin(np.where(is_high, 1, -1), sides.signs) & (step > 1e-15 * np.abs(high))
        is_only = judged & (rest <= 1e-15 * np.abs(low)) & (step < 2 * cell)
        # It only draws a warning, so the bar is one that the eye would set. A few values fall into two tight
        # groups by chance, and get a higher one.
        is_wide = judged & (step - cell > (5 if n >= 10 else 20) * (rest + cell))
        return cls(np.minimum(below, n - below), ordered[rows, below - ~is_high], is_high, is_wide, is_only)

    def take(self, rows: Ints) -> "WidestStep":
        return WidestStep(*(part[rows] for part in vars(self).values()))

    @property
    def is_lone(self) -> Bools:
        """All the values but one are equal."""
        return self.is_only & (self.outside == 1)
