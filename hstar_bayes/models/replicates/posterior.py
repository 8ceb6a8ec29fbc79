"""The posterior of a whole table: the spread, the share of outliers, and each group's split."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.models.replicates.lattice import GroupSpreads, SpreadLattice
from hstar_bayes.models.replicates.likelihood import log_density, ordinary_values
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.splits import GroupSplits, most_outliers, split_groups
from hstar_bayes.models.weights import log_ways
from hstar_bayes.observations import Floats, Ints

DEPTH = 10.0  # in log posterior; benchmarks/priors_structured.py varies it
_BLOCK = 15_000  # numbers in one array; larger ones fall out of the processor's cache
_TINY = 1e-300


@dataclass(frozen=True)
class Mixture:
    """A table and its prior. Each value is an outlier with a chance pi, which the whole table shares."""

    groups: Groups
    prior: ReplicatesPrior

    @cached_property
    def lattice(self) -> SpreadLattice:
        return SpreadLattice(self.groups, self.prior)

    @cached_property
    def splits(self) -> GroupSplits:
        return split_groups(self.groups)

    @cached_property
    def shares(self) -> tuple[Floats, Floats]:
        """Values of pi, each the mean of a cell of its prior, and the cells' probabilities."""
        a, b = self.prior.pi
        # Cells halve until the table expects a quarter of an outlier at most.
        halvings = int(np.log2(8 * self.prior.largest_share * self.groups.rows.size))
        edges = np.append(0, self.prior.largest_share * 0.5 ** np.arange(halvings, -1, -1))
        mass, moment = np.diff(special.betainc(a, b, edges)), np.diff(special.betainc(a + 1, b, edges))
        held = moment > _TINY
        if not held.any():
            raise ValueError(f"pi_prior={self.prior.pi} leaves no chance that most replicates are sound")
        return a / (a + b) * moment[held] / mass[held], mass[held] / mass[held].sum()

    @cached_property
    def count_odds(self) -> tuple[Floats, Ints]:
        """The log prior odds of 0, 1, ... outliers, by pi and size; and each group's place in the sizes."""
        sizes, index = np.unique(self.groups.size, return_inverse=True)
        count = np.arange(most_outliers(sizes).max() + 1)
        ways = log_ways(sizes[:, None], count)
        ways[count > most_outliers(sizes)[:, None]] = -np.inf
        return ways + count * special.logit(self.shares[0])[:, None, None], index

    @cached_property
    def _mixing(self) -> sparse.csr_array:
        """The matrix that sums each group's splits with their prior odds: a row for each pi and group."""
        pi, splits = self.shares[0], self.splits
        odds = (pi / (1 - pi))[:, None] ** splits.outliers
        edges = np.append(splits.first + splits.group.size * np.arange(pi.size)[:, None], odds.size)
        return sparse.csr_array((odds.ravel(), np.tile(np.arange(splits.group.size), pi.size), edges))

    @cached_property
    def _log_prior(self) -> Floats:
        """For each pi, the log of its prior probability and that of a table without outliers."""
        odds, index = self.count_odds
        return np.log(self.shares[1]) - (np.logaddexp.reduce(odds, axis=2) * np.bincount(index)).sum(axis=1)

    def blocks(self, spreads: GroupSpreads) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Evaluate the settings a few at a time.

        Yields which they are; each split's density over the highest in its group; that highest log density;
        and the first summed over each group's splits with their prior odds, by pi, group and setting.
        """
        splits, width = self.splits, max(1, _BLOCK // self.splits.split.size)
        for begin in range(0, spreads.dof.size, width):
            part = slice(begin, begin + width)
            log = log_density(splits, spreads[part].log_sd(self.groups.level), spreads.dof[part], self.prior)
            highest = np.maximum.reduceat(log, splits.first)
            density = np.exp(np.maximum(log - highest[splits.group], -600))
            yield part, density, highest, (self._mixing @ density).reshape(-1, *highest.shape) + _TINY

    def log_likelihood(self, spreads: GroupSpreads) -> Floats:
        """The log density of the table and pi, with a row for each setting and a column for each pi."""
        parts = [
            np.log(total).sum(axis=1) + highest.sum(axis=0) for _, _, highest, total in self.blocks(spreads)
        ]
        return np.concatenate(parts, axis=1).T + self._log_prior

    def fit(self, depth: float = DEPTH) -> "TablePosterior":
        """Sum over every setting whose posterior is within a factor exp(`depth`) of the highest."""
        spreads, log_joint = self.lattice.explore(self.log_likelihood, depth)
        weight = special.softmax(log_joint)
        split, clean = np.zeros(self.splits.group.size), 0.0
        log_without = np.empty((self.groups.size.size, len(weight)))
        for part, density, highest, total in self.blocks(spreads):
            without = weight[part].T[:, None] / total
            split += (density * (self._mixing.T @ without.reshape(-1, density.shape[1]))).sum(axis=1)
            log_without[:, part] = np.log(without.sum(axis=0) + _TINY) - highest
            clean += (weight[part].T * (density[self.splits.first] / total).prod(axis=1)).sum()
        return TablePosterior(self, spreads, weight, split, clean, log_without)


@dataclass(frozen=True)
class TablePosterior:
    """What a table says under its `mixture`.

    Attributes
    ----------
    spreads, weight
        Settings of the spread, and the posterior probability of each (rows) with each pi (columns).
    split, clean
        The posterior probability of each split, and of no outlier in the whole table.
    log_without
        For each group, the log posterior of the settings given the other groups alone, up to a constant.
    """

    mixture: Mixture
    spreads: GroupSpreads
    weight: Floats
    split: Floats
    clean: float
    log_without: Floats

    @property
    def groups(self) -> Groups:
        return self.mixture.groups

    @property
    def splits(self) -> GroupSplits:
        return self.mixture.splits

    def given(self, cells: Ints) -> Iterator[tuple[slice, Floats]]:
        """Each split's probability at some cells of `weight`, a few cells (columns) at a time."""
        splits, (setting, share) = self.splits, np.unravel_index(cells, self.weight.shape)
        pi = self.mixture.shares[0][share]
        for part, density, _, _ in self.mixture.blocks(self.spreads[setting]):
            joint = density * (pi[part] / (1 - pi[part])) ** splits.outliers[:, None] + _TINY
            yield part, joint / np.add.reduceat(joint, splits.first)[splits.group]

    def conditional(self, chosen: Ints) -> tuple[Floats, Floats, Floats]:
        """What some splits' ordinary values and all other groups say about the spread, by split and setting.

        Gives the settings' probabilities, and the group's estimated variance with its degrees of freedom.
        """
        splits, dof = self.splits, self.spreads.dof
        group, count = splits.group[chosen], splits.ordinary[chosen]
        density, variance = ordinary_values(count, splits.squares[chosen], self.log_scale[group], dof)
        return special.softmax(self.log_without[group] + density, axis=1), variance, dof + count[:, None] - 1

    @cached_property
    def likeliest(self) -> Ints:
        """Each group's most probable split."""
        return np.lexsort((-self.split, self.splits.group))[self.splits.first]

    @cached_property
    def log_scale(self) -> Floats:
        """The log of the typical standard deviation at each group's level, by group and setting."""
        return self.spreads.log_sd(self.groups.level)
