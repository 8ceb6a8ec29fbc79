"""The prior: how many values are outliers, which ones, and by how much they are shifted.

Values are outliers one by one, with a common chance pi. Besides, the rows of one neighbourhood may be a
cluster that shares one shift. Shifts are in standard deviations of the errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes.models.regression.design import Design
from hstar_bayes.observations import Floats, Ints

# The size of a usual shift: weight, mean and standard deviation of two normal laws, in units of tau.
USUAL = ((0.85, 1.0, 0.25), (0.15, 2.0, 0.5))
# A gross error has a tail so heavy that none of them inflates sigma. Its scale is in units of tau.
GROSS_SCALE = 10.0
# Gross errors come together: the chance of each kind of data set, and their share of its outliers.
KINDS = np.array([0.95, 0.05])
GROSS_SHARE = np.array([0.06, 0.9])
# Beyond √n lone outliers, the odds of their number fall with this further power of it.
_CROWDING = 4
# The odds of a cluster, over those of one lone outlier.
_CLUSTER_ODDS = 0.2
# Rows that share a smaller shift than this many tau are a bend in the trend, not outliers.
CLUSTER_SHIFT = 0.8
# A gross error on the side that is not judged must still be set aside, or it would hide the others.
_OTHER_SIDE = 0.01


@dataclass(frozen=True)
class Prior:
    """`sign` is 1 or -1 if only high or low values are judged, and 0 for both."""

    tau: float = 5.0
    pi: tuple[float, float] = (0.5, 0.5)
    sign: int = 0

    def log_lone(self, n: int, k: Ints) -> Floats:
        """The log odds that k given values out of n are the lone outliers, against none."""
        a, b = self.pi
        crowded = _CROWDING * np.log(np.maximum(k / np.sqrt(n), 1))
        return special.betaln(a + k, b + n - k) - special.betaln(a, b + n) - crowded

    def cluster_odds(self, n: int) -> float:
        return _CLUSTER_ODDS * n * self.pi[0] / (self.pi[1] + n - 1)

    def count(self, design: Design) -> Floats:
        """The probability of 0, 1, ... outliers."""
        n, k = design.n, np.arange(design.most + 1)

        def lone(among: int) -> Floats:
            log_sets = -np.log(among + 1) - special.betaln(k + 1, np.maximum(among - k, 0) + 1)
            return log_sets + self.log_lone(n, k)

        near, log_odds = design.neighbourhoods, lone(n)
        for size in np.unique(near.size):
            odds = self.cluster_odds(n) * near.weight[near.size == size].sum()
            log_odds[size:] = np.logaddexp(log_odds[size:], np.log(odds) + lone(n - size)[:-size])
        return special.softmax(log_odds)

    def parts(self, shift: Floats, variance: Floats) -> list[Floats]:
        """The density of an estimated shift with this error variance, under each usual law and if gross."""
        high = 0.5 if not self.sign else 1.0 if self.sign > 0 else _OTHER_SIDE
        low = 0.5 if not self.sign else 1.0 if self.sign < 0 else _OTHER_SIDE
        parts = []
        for weight, mean, sd in USUAL:
            spread = 2 * (variance + (sd * self.tau) ** 2)
            height = weight / np.sqrt(np.pi * spread)
            for share, centre in ((high, mean * self.tau), (low, -mean * self.tau)):
                parts.append(share * height * np.exp(-np.minimum((shift - centre) ** 2 / spread, 600)))
        scale = np.sqrt(variance + (GROSS_SCALE * self.tau) ** 2)
        far = 1 + np.abs(shift) / scale
        return [*parts, np.where(shift > 0, high, low) / (scale * far * (1 + np.log(far)) ** 2)]

    def log_density(self, shift: Floats, variance: Floats, gross_share: Floats | float) -> Floats:
        *usual, gross = self.parts(shift, variance)
        return np.log((1 - gross_share) * sum(usual) + gross_share * gross)

    def draw_shifts(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Outliers' shifts, each drawn on its own."""
        weights, means, sds = self.tau * np.array(USUAL).T
        part = rng.choice(len(USUAL), size, p=weights / weights.sum())
        gross = GROSS_SCALE * self.tau * np.expm1(np.minimum(1 / (1 - rng.random(size)) - 1, 200))
        sizes = np.where(rng.random(size) < KINDS @ GROSS_SHARE, gross, rng.normal(means[part], sds[part]))
        return np.abs(sizes) * (self.sign or rng.choice([-1, 1], size))

    @property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and precision of each of `parts`. Beside a likelihood, the last is as good as flat."""
        means = [sign * mean * self.tau for _, mean, _ in USUAL for sign in (1, -1)]
        precisions = [(sd * self.tau) ** -2 for _, _, sd in USUAL for _ in (1, -1)]
        return np.array([*means, 0.0]), np.array([*precisions, 0.0])
