"""The prior: how many values are outliers, which ones, and by how much they are shifted.

Values are outliers one by one, with a common chance pi. Besides, the rows of one neighbourhood may be a
cluster that shares one shift. Shifts are in standard deviations of the errors.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes.models.regression.design import Design
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.weights import log_ways
from hstar_bayes.observations import Floats, Ints


@dataclass(frozen=True)
class RegressionPrior:
    """The user's options, then the tuned numbers.

    Those are judgements, and nothing derives them. benchmarks/priors_structured.py halves and doubles each.
    """

    tau: float = 5.0
    pi: tuple[float, float] = (0.5, 0.5)
    sign: int = 0  # 1 or -1 if only high or low values are judged

    # A usual shift is normal about tau, and narrow, so that the ordinary values' own tail is not taken for
    # one. Some are a multiple of that, to fill the gap up to the gross errors.
    shift_cv: float = 0.25
    larger_share: float = 0.15
    larger_shift: float = 2.0
    # A gross error has a tail so heavy that none of them inflates sigma. Its scale is in units of tau.
    gross_scale: float = 10.0
    # Gross errors come together: their share of the outliers in most data sets, and in the few spoilt ones.
    gross_share: float = 0.06
    spoilt_chance: float = 0.05
    spoilt_share: float = 0.9
    # Beyond √n lone outliers, the odds of their number fall with this further power of it. Otherwise the
    # few rows that happen to lie close to a plane could make outliers of the rest.
    crowding: float = 4.0
    # The odds of a cluster, over those of one lone outlier.
    cluster_ratio: float = 0.2
    # Rows that share a smaller shift than this many tau are a bend in the trend, not outliers.
    cluster_shift: float = 0.8
    # A gross error on the side that is not judged must still be set aside, or it would hide the others.
    other_side: float = 0.01

    # The chance that the spread changes with the level, and if so that it falls. The log of the ratio
    # between its ends is exponential with these means.
    changing: float = 0.25
    falling: float = 0.06
    usual_rise: float = 2.5
    usual_fall: float = 0.5
    changing_on_curves: float = 0.6  # an assay's scatter grows with its signal more often than not
    # The chance that the trend bends away from the terms asked for, along its one numeric covariate.
    bent: float = 0.07
    # What is left of that with several. There a remote group is more often a population of its own, and one
    # of the many directions can nearly always be bent to reach it. A real bend shows in many rows.
    among_several: float = 0.03
    # The odds that a bend turns back to reach some remote rows. They are set this low so that a group which
    # goes against the trend, as the giants among the stars of CYG OB1 do, still counts as a cluster.
    turning: float = 0.005

    # How p_values.py shares out the false-alarm rate: to each size of set up to `small_set`, and to clusters.
    set_rate: float = 0.2
    small_set: float = 5.0
    cluster_rate: float = 0.05
    # Sets are taken to use this much of it, over the degrees of freedom, and single values get the rest.
    sets_use: float = 1.2

    @property
    def usual(self) -> list[tuple[float, float, float]]:
        """The weight, mean and standard deviation of each normal law of a usual shift's size."""
        laws = (1 - self.larger_share, self.tau), (self.larger_share, self.larger_shift * self.tau)
        return [(weight, mean, self.shift_cv * mean) for weight, mean in laws]

    @property
    def kinds(self) -> tuple[Floats, Floats]:
        """The chance of each kind of data set, and the share of its outliers that are gross."""
        chances = 1 - self.spoilt_chance, self.spoilt_chance
        return np.array(chances), np.array([self.gross_share, self.spoilt_share])

    def log_lone(self, n: int, k: Ints) -> Floats:
        """The log odds that k given values out of n are the lone outliers, against none."""
        a, b = self.pi
        crowded = self.crowding * np.log(np.maximum(k / np.sqrt(n), 1))
        return special.betaln(a + k, b + n - k) - special.betaln(a, b + n) - crowded

    def log_growth(self, growth: float, width: float) -> float:
        """The log odds, against one spread, of an interval about this log ratio between its ends."""
        if not growth:
            return 0.0
        share, mean = (1 - self.falling, self.usual_rise) if growth > 0 else (self.falling, self.usual_fall)
        return math.log(self.changing / (1 - self.changing) * share * width / mean) - abs(growth) / mean

    def cluster_odds(self, n: int) -> float:
        return self.cluster_ratio * n * self.pi[0] / (self.pi[1] + n - 1)

    def count(self, design: Design) -> Floats:
        """The probability of 0, 1, ... outliers."""
        n, k = design.n, np.arange(design.most + 1)

        def lone(among: int) -> Floats:
            return log_ways(among, k) + self.log_lone(n, k)

        near, log_odds = design.neighbourhoods, lone(n)
        for size in np.unique(near.size):
            odds = self.cluster_odds(n) * near.weight[near.size == size].sum()
            log_odds[size:] = np.logaddexp(log_odds[size:], np.log(odds) + lone(n - size)[:-size])
        return special.softmax(log_odds)

    def parts(self, shift: Floats, variance: Floats) -> list[Floats]:
        """The density of an estimated shift with this error variance, under each usual law and if gross."""
        high, low = {0: (0.5, 0.5), 1: (1.0, self.other_side), -1: (self.other_side, 1.0)}[self.sign]
        parts = []
        for weight, mean, sd in self.usual:
            spread = 2 * (variance + sd**2)
            height = weight / np.sqrt(np.pi * spread)
            for share, centre in ((high, mean), (low, -mean)):
                parts.append(share * height * np.exp(-np.minimum((shift - centre) ** 2 / spread, 600)))
        scale = np.sqrt(variance + (self.gross_scale * self.tau) ** 2)
        far = 1 + np.abs(shift) / scale
        return [*parts, np.where(shift > 0, high, low) / (scale * far * (1 + np.log(far)) ** 2)]

    def log_density(self, shift: Floats, variance: Floats, gross_share: Floats | float) -> Floats:
        *usual, gross = self.parts(shift, variance)
        return np.log((1 - gross_share) * sum(usual) + gross_share * gross)

    def draw_shifts(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Outliers' shifts, each drawn on its own."""
        weights, means, sds = np.array(self.usual).T
        part = rng.choice(len(weights), size, p=weights)
        gross = self.gross_scale * self.tau * np.expm1(np.minimum(1 / (1 - rng.random(size)) - 1, 200))
        sizes = np.where(rng.random(size) < np.dot(*self.kinds), gross, rng.normal(means[part], sds[part]))
        return np.abs(sizes) * (self.sign or rng.choice([-1, 1], size))

    @property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and precision of each of `parts`. Beside a likelihood, the last is as good as flat."""
        means = [sign * mean for _, mean, _ in self.usual for sign in (1, -1)]
        precisions = [sd**-2 for _, _, sd in self.usual for _ in (1, -1)]
        return np.array([*means, 0.0]), np.array([*precisions, 0.0])


def prior_of(settings: Settings) -> RegressionPrior:
    return RegressionPrior(settings.tau, settings.pi_prior, {"both": 0, "max": 1, "min": -1}[settings.side])
