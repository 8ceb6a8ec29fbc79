"""What the groups share: the typical spread, its growth with the level, and how far groups depart from it.

The posterior is summed over a lattice. A layer of it holds one value of the degrees of freedom and one shape
of growth, and is spaced to suit the precision that the table can reach there. Spacings, limits and starts
bear on the accuracy of that sum alone: the tests hold the sum over the scale to a plain grid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.spread import Spread
from hstar_bayes.observations import Floats, Ints

EQUAL = 1e6  # degrees of freedom that stand for equal variances
_MOST_GROWTH, _MOST_LOG_SCALE = 25.0, 120.0  # beyond any measurement, and short of overflow
_PATIENCE = 50  # steps that a layer is given to catch up; benchmarks/priors_structured.py varies it

Node = tuple[int, int, int, int]  # indices of the degrees of freedom, the shape, the growth and the scale


@dataclass(frozen=True)
class GroupSpreads(Spread):
    """Settings of the spread: a law for the typical group, and how far the others depart from it."""

    dof: Floats  # the degrees of freedom of the law that the groups' variances come from

    def __getitem__(self, index: slice | Ints) -> "GroupSpreads":
        return GroupSpreads(self.growth[index], self.power[index], self.log_scale[index], self.dof[index])


@dataclass(frozen=True)
class SpreadLattice:
    """The settings of the spread that a table's posterior is summed over, and their prior."""

    groups: Groups
    prior: ReplicatesPrior

    @cached_property
    def dof(self) -> Floats:
        """The degrees of freedom of each layer: from 1 to where the table cannot tell them from infinity."""
        size = self.groups.size
        spacing = np.clip(4 / np.sqrt(size.size), 0.2, 0.7)
        return np.append(np.exp(np.arange(0, np.log(max(70, 4 * np.sqrt(size.sum()))), spacing)), EQUAL)

    @cached_property
    def dof_prior(self) -> Floats:
        """The prior probability of each layer."""
        unequal = np.exp(-0.5 * (np.log(self.dof[:-1] / self.prior.dof_median) / self.prior.dof_log_sd) ** 2)
        return np.append((1 - self.prior.equal) * unequal / unequal.sum(), self.prior.equal)

    @cached_property
    def _spacing(self) -> tuple[Floats, Floats]:
        """For each layer, the spacing of the growth and of the log scale: 1.5 standard errors or less."""
        own = self.groups.size[:, None] - 1
        error = (2 * own * self.dof / (own + self.dof + 2)).sum(axis=0) ** -0.5
        return np.clip(5 * error, 0.05, 0.7), np.clip(1.5 * error, 0.01, 0.35)

    def spacing_at(self, dof: Floats) -> tuple[Floats, Floats]:
        """The spacing of the growth and of the log scale in the layers with these degrees of freedom."""
        layer = np.searchsorted(self.dof, dof)
        return self._spacing[0][layer], self._spacing[1][layer]

    def spreads(self, nodes: Ints) -> GroupSpreads:
        """The settings at some nodes."""
        layer, shape, growth, scale = nodes.T
        growth_step, scale_step = self._spacing
        return GroupSpreads(
            growth * growth_step[layer], shape + 1.0, scale * scale_step[layer], self.dof[layer]
        )

    def log_prior(self, nodes: Ints) -> Floats:
        """The prior mass of each node's cell. The log scale is flat."""
        layer, _, growth, _ = nodes.T
        growth_step, scale_step = (spacing[layer] for spacing in self._spacing)
        # Growth in either direction is exponential in size, and the two shapes share it.
        rising, falling, decay = self.prior.rising, self.prior.falling, growth_step / self.prior.mean_growth
        sloped = np.where(growth > 0, rising, falling) / 2 * np.expm1(decay) * np.exp(-decay * abs(growth))
        of_growth = np.where(growth == 0, 1 - rising - falling, sloped)
        return np.log(self.dof_prior[layer] * scale_step * of_growth)

    def explore(
        self, log_likelihood: Callable[[GroupSpreads], Floats], depth: float
    ) -> tuple[GroupSpreads, Floats]:
        """The settings whose log posterior is within `depth` of the highest, and the joint log density there.

        `log_likelihood` gives a row for each setting, whose columns are summed over.
        """
        seen: set[Node] = set()
        fresh, peak = self._seeds(), np.full(2 * self.dof.size, -np.inf)
        nodes, parts, height, waiting = np.empty((0, 4), np.intp), [], np.empty(0), np.empty(0, bool)
        while fresh:
            seen |= fresh
            new = np.array(sorted(fresh))
            parts.append(log_likelihood(self.spreads(new)) + self.log_prior(new)[:, None])
            nodes = np.concatenate([nodes, new])
            height = np.append(height, np.logaddexp.reduce(parts[-1], axis=1))
            waiting = np.append(waiting, np.ones(len(new), bool))
            live = height > height.max() - depth
            # A sharp posterior can drop by more than `depth` from a layer to the next before it rises again,
            # so the best node of every neighbouring layer climbs as well, while its pace could catch up.
            layer, before = 2 * nodes[:, 0] + nodes[:, 1], peak.copy()
            np.maximum.at(peak, layer, height)
            climbs = (height == peak[layer]) & (_PATIENCE * (height - before[layer]) > height.max() - height)
            near = (nodes[:, 0] >= nodes[live, 0].min() - 1) & (nodes[:, 0] <= nodes[live, 0].max() + 1)
            chosen = waiting & (live | (near & climbs))
            waiting &= ~chosen
            fresh = self._neighbours(nodes[chosen]) - seen
        return self.spreads(nodes[live]), np.concatenate(parts)[live]

    def _nearest(self, layer: Ints, shape: Ints, growth: Floats, log_scale: Floats) -> set[Node]:
        most_growth = _MOST_GROWTH if np.ptp(self.groups.level) > 0 else 0.0
        inside = (abs(growth) <= most_growth) & (abs(log_scale) < _MOST_LOG_SCALE)
        growth_step, scale_step = (spacing[layer] for spacing in self._spacing)
        steps = np.rint(growth / growth_step)
        shape = np.where(steps == 0, 0, shape)  # without growth the two shapes are one
        nodes = np.column_stack([layer, shape, steps, np.rint(log_scale / scale_step)])
        return set(map(tuple, nodes[inside].astype(np.intp).tolist()))

    def _neighbours(self, nodes: Ints) -> set[Node]:
        moves = np.array([*np.eye(4), *-np.eye(4)[[0, 2, 3]]], dtype=np.intp)
        moved = (nodes[:, None] + moves).reshape(-1, 4)
        growth_step, scale_step = (spacing[nodes[:, 0]].repeat(len(moves)) for spacing in self._spacing)
        layer = moved[:, 0].clip(0, self.dof.size - 1)
        return self._nearest(layer, moved[:, 1] % 2, moved[:, 2] * growth_step, moved[:, 3] * scale_step)

    def _seeds(self) -> set[Node]:
        """Robust guesses of the scale under growth of every size, and the scales that few groups suggest."""
        groups = self.groups
        size, start, inset = groups.size, groups.start, groups.size // 4
        width = groups.deviation[start + size - 1 - inset] - groups.deviation[start + inset]
        expected = 2 * special.ndtri((size - inset - 0.375) / (size + 0.25))  # Blom (1958)
        log_spread = np.log(np.maximum(width / expected, groups.step / 4 + 1e-30))
        growth = np.array([0.0, 1, 2, 3, 4.5, 6, 8, 11, 15, -1, -2, -3, -4.5, -6, -8, -11, -15])
        curves = Spread(growth, np.ones_like(growth), np.zeros_like(growth)).log_sd(groups.level)
        guesses = np.median(log_spread[:, None] - curves, axis=0)
        gaps = np.delete(np.diff(groups.deviation), start[1:] - 1)
        others = np.quantile(np.log(np.maximum(gaps, groups.step / 4 + 1e-30)), [0, 0.25, 0.5, 0.75, 1])
        growth, log_scale = np.append(growth, np.zeros_like(others)), np.append(guesses, others)
        layers = np.searchsorted(self.dof, [4, EQUAL]).repeat(growth.size)
        return self._nearest(layers, np.zeros_like(layers), np.tile(growth, 2), np.tile(log_scale, 2))
