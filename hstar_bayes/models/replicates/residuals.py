"""The groups without their flagged values: means, spreads, and whether they look normal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hstar_bayes.checks.fit import FitCheck, fit_statistics
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.models.expectation import GroupMeans
from hstar_bayes.models.replicates.posterior import TablePosterior
from hstar_bayes.observations import Bools, Floats, Ints

_WILD = 8.0  # times the typical standard deviation: as far as the median outlier lies by default
_FEWEST_FOR_SHAPE = 8  # in smaller groups the Shapiro-Wilk test has hardly any power
_FINE_STEP = 0.25  # in standard deviations; coarser rounding alone would fail the Shapiro-Wilk test


@dataclass(frozen=True, eq=False)
class GroupResiduals:
    """In `Groups.unit`. A group that is flagged whole has a `count` of 0, and the mean of all its values."""

    posterior: TablePosterior
    kept: Bools  # for each value of the groups

    @cached_property
    def _expectation(self) -> GroupMeans:
        return GroupMeans(self.posterior.groups.group)

    @cached_property
    def count(self) -> Ints:
        return self._expectation.sums(1.0, self.kept).astype(np.intp)

    @cached_property
    def mean(self) -> Floats:
        """Each group's mean, less its level."""
        return self._expectation.coefficients(self.posterior.groups.deviation, self.kept)

    @cached_property
    def residual(self) -> Floats:
        """Each value less that mean."""
        groups = self.posterior.groups
        return groups.deviation - self.mean[groups.group]

    @cached_property
    def sd(self) -> Floats:
        """Each group's own standard deviation; 0 if fewer than two values are left."""
        return np.sqrt(self._expectation.sums(self.residual**2, self.kept) / np.maximum(self.count - 1, 1))

    @cached_property
    def typical_sd(self) -> Floats:
        """What the whole table suggests for a group at each one's level."""
        return np.exp((self.posterior.log_scale * self.posterior.weight.sum(axis=1)).sum(axis=1))

    def left_out(self) -> tuple[Floats, Floats]:
        """For each value, the mean of its kept partners less the group's level, and that prediction's error.

        Where none is kept, as in a duplicate that disagrees, the partners count as they are.
        """
        groups, posterior, kept = self.posterior.groups, self.posterior, self.kept
        group, partners = groups.group, self.count[groups.group] - kept
        count = np.where(partners > 0, partners, groups.size[group] - 1)
        own = np.where(kept, self.residual, 0.0)
        others = np.bincount(group, groups.deviation)[group] - groups.deviation
        mean = np.where(partners > 0, self.mean[group] - own / count, others / count)
        squares = self._expectation.sums(self.residual**2, kept)[group] - own**2 * (1 + 1 / count)
        # The table's typical variance counts for dof values beside the partners' own.
        share = posterior.weight.sum(axis=1) @ (1 / posterior.spreads.dof)
        variance = self.typical_sd[group] ** 2 + share * np.maximum(squares, 0)
        return mean, np.sqrt(variance / (1 + share * np.maximum(partners - 1, 0)) * (1 + 1 / count))

    @property
    def wild(self) -> Ints:
        """The groups that vary far more than the others."""
        ratio = self.sd / self.typical_sd
        chance = special.fdtrc(np.maximum(self.count - 1, 1), 4, ratio**2)  # even if variances differ widely
        return np.flatnonzero((ratio > _WILD) & (ratio.size * chance < 0.05))

    @cached_property
    def check(self) -> FitCheck:
        """Test the shape within groups, by statistics that do not depend on any group's mean or variance."""
        groups, n = self.posterior.groups, int(self.kept.sum())
        usable = (self.count > 2) & (self.sd > 1e-9)
        if not usable.any():
            return FitCheck(NORMAL.name, "none", np.nan, np.nan, n)
        m = self.count[usable]
        cubes = self._expectation.sums(self.residual**3, self.kept)[usable]
        skewness = cubes / m / (self.sd[usable] ** 2 * (m - 1) / m) ** 1.5
        # Under normality a sample's skewness has mean 0 and variance 6 (m - 2) / ((m + 1) (m + 3)).
        z = float((skewness * np.sqrt((m + 1) * (m + 3) / 6)).sum() / np.sqrt((m - 2).sum()))
        p = float(2 * special.ndtr(-abs(z)))
        large = usable & (self.count >= _FEWEST_FOR_SHAPE) & (groups.step < _FINE_STEP * self.sd)
        if not large.any():
            return FitCheck(NORMAL.name, "skewness within groups", z, p, n)
        sizes = np.where(self.kept & large[groups.group], self.count[groups.group], 0)
        each = np.concatenate(
            [
                fit_statistics(NORMAL, self.residual[sizes == size].reshape(-1, size), 0)[1]
                for size in np.unique(self.count[large])
            ]
        )
        shape = special.gammaincc(each.size, -np.log(each + 1e-300).sum())  # Fisher (1932)
        return FitCheck(
            NORMAL.name, "skewness and Shapiro-Wilk within groups", z, min(1, 2 * p, 2 * shape), n
        )
