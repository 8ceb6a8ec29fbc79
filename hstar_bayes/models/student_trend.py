"""A trend with Student t errors and a changing spread, as seen from each row when it is left out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hstar_bayes.observations import Bools, Floats

# These were chosen on the tuning tables of benchmarks/real_data/regressions.py.
_FREEDOM = 4  # the usual choice for a robust fit (Lange, Little and Taylor 1989)
_BENDS = 3  # cosines of the level's rank: enough for a bow or an S
_BEND_SD = 0.5  # in spreads, and over k for the k-th; twice this, or none, flags more real samples
_GROWTH_SD = 0.8  # of the log of the top spread over the bottom one; 0.5 and 2 both do worse
_WILD = 5  # a row this many spreads off has half a say in the spread, or a cluster would widen it and hide
_ROUNDS = 6  # enough from a robust start
_REACH = 1e3  # spreads; a value farther off is fitted as if it lay here, so that no weight vanishes


@dataclass(frozen=True, eq=False)
class Design:
    """The trend's columns and a few that let it bend, in a basis that is well conditioned."""

    basis: Floats
    penalty: Floats  # a matrix, in that basis
    place: Floats  # the rank of each row's level, from -1/2 to 1/2
    judged: Bools  # False where a row alone determines its fit

    @classmethod
    def of(cls, matrix: Floats, penalty: Floats | None, start: Floats, resolution: float) -> Self:
        ordered, n = np.sort(start), len(start)
        ranks = np.searchsorted(ordered, start - resolution) + np.searchsorted(ordered, start + resolution)
        place, order = (ranks / n - 1) / 2, np.arange(1, _BENDS + 1)
        bends = _BEND_SD * np.cos(np.pi * np.outer(place + 0.5, order)) / order
        ridge = np.append(np.zeros(matrix.shape[1]) if penalty is None else penalty, np.ones(_BENDS))
        whole = np.linalg.qr(np.vstack([np.hstack([matrix, bends]), np.diag(np.sqrt(ridge))]))[0]
        basis, prior = whole[:n], whole[n:]
        return cls(basis, prior.T @ prior, place, np.einsum("ij,ij->i", basis, basis) < 1 - 1e-8)

    def predict(self, target: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Each row's fit from the others, and its variance over that of a row of weight 1."""
        weighted = self.basis * np.sqrt(weight)[:, None]
        solved = self.basis @ np.linalg.inv(weighted.T @ weighted + self.penalty)
        variance = np.einsum("ij,ij->i", solved, self.basis)
        rest = np.where(self.judged, np.maximum(1 - variance * weight, 1e-12), 1)
        residual = target - solved @ ((weight * target) @ self.basis)
        return target - residual / rest, variance / rest


@dataclass(frozen=True, eq=False)
class LeftOut:
    level: Floats
    width: Floats  # the spread and the level's error together
    log_density: Floats  # of each value, but for a constant
    growth: float  # the log of the spread at the highest level over that at the lowest


def left_out(design: Design, target: Floats, start: Floats, misses: Floats, step: Floats) -> LeftOut:
    """Fit by reweighting, from a robust `start` whose `misses` give the first weights.

    The weights come from left-out residuals, so a far row cannot earn one by pulling the trend to itself.
    """
    judged, rounding = design.judged, step**2 / 12
    terms = np.column_stack([judged, judged * design.place])  # of the log spread
    prior = np.array([1e-9, _GROWTH_SD**-2])
    inverse = np.linalg.inv(2 * _FREEDOM / (_FREEDOM + 3) * terms.T @ terms + np.diag(prior))

    def typical(residuals: Floats) -> float:
        return max(1.35 * np.median(np.abs(residuals[judged])) if judged.any() else 0, np.median(step) / 2)

    spread = typical(misses)
    level, width, weight = start, np.full(len(start), spread), _weight(misses / spread)
    for done in range(_ROUNDS):
        level, error = design.predict(np.clip(target, level - _REACH * width, level + _REACH * width), weight)
        if not done:
            law = np.array([np.log(typical(target - level)), 0])
        for _ in range(2):  # Fisher scoring
            usual, own = np.exp(2 * law[0]), np.exp(2 * terms @ law) + rounding
            width = np.sqrt(own + usual * error)
            t = (target - level) / width
            score = ((_FREEDOM + 1) * t**2 / (_FREEDOM + t**2) - 1) / (
                1 + (np.minimum(np.abs(t), _REACH) / _WILD) ** 4
            )
            law = law + np.clip(inverse @ (score @ terms - prior * law), -1, 1)
        weight = _weight(t) * np.where(judged, usual / own, 1)

    log_density = -(_FREEDOM + 1) / 2 * np.log1p(t**2 / _FREEDOM) - np.log(width)
    return LeftOut(level, width, log_density, law[1])


def _weight(t: Floats) -> Floats:
    return (_FREEDOM + 1) / (_FREEDOM + np.minimum(t**2, _REACH**2))
