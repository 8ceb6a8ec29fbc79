"""The rival accounts of the ordinary values: how their spread changes, and how far their trend bends.

A rival takes one option on each axis: a law of the spread, a bend or none, and a stiffness for each smooth
term. Under it the values follow a linear model again. Each row is divided by its spread, and each flexible
coefficient gets one made-up row that says it is 0.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import special

from hstar_bayes.models.flexible import BEND_PIECES, Flexible
from hstar_bayes.models.regression.design import Design
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.spread import Spread
from hstar_bayes.observations import Floats, Ints

# A term's size is the root mean square of its curve, in standard deviations of the errors.
_SIZE_STEP = 3.0  # about the factor within which a dozen rows settle it
_SMOOTH_SIZES = 0.3 * np.power(_SIZE_STEP, np.arange(14.0))
_BEND_SIZES = np.power(_SIZE_STEP, np.arange(7.0))  # a smaller bend makes no value look like an outlier
_REMOTE = 0.2  # of the range: more than evenly spread values give a bend's last piece, or any gap
# The spread at the highest level is from a sixth to 3,000 times that at the lowest.
GROWTH_STEP = 0.9
_GROWTHS = GROWTH_STEP * np.array([-2, -1, 1, 2, 3, 4, 5, 7, 9])


class Law(NamedTuple):
    """As in `Spread`. On a lattice it stands for an interval of growths, and for a share of the powers."""

    growth: float = 0.0
    power: float = 1.0
    width: float = GROWTH_STEP


class Rival(NamedTuple):
    law: Law
    options: tuple[int, ...]  # on each `Axis`, the bend's first

    @property
    def is_bent(self) -> bool:
        return self.options[0] > 0


class Axis(NamedTuple):
    """A row for each option: every column's prior standard deviation, which is 0 if it is not used."""

    slack: Floats
    log_prior: Floats
    terms: Sequence[int] = ()  # for a bend, which one it is; -1 for none


@dataclass(frozen=True, eq=False)
class Frames:
    """The values and an orthonormal basis under each of some rivals.

    The suspect rows come first. A triangular factor stands in for all the others.
    """

    basis: Floats  # by rival, row and term
    values: Floats
    log_scale: Floats  # of the suspect rows' spreads
    kind: Ints  # equal for rivals that agree on whether there is a bend, and a change in spread
    floor: Floats  # the least standard deviation that the values can show
    log_weight: Floats  # the prior, and the factors of the likelihood that no set of outliers changes
    factor: Floats  # R in: the rival's columns, times their slack = basis R
    slack: Floats  # by rival and column of `Rivals.columns`
    course: Floats  # from the basis's coefficients to the trend's two steps out to each end of a bend

    def take(self, which: Sequence[int] | Ints) -> "Frames":
        return Frames(*(getattr(self, one.name)[which] for one in fields(self)))

    def coefficients(self, rival: int, along: Floats) -> Floats:
        """From coefficients of one rival's basis, a row for each fit, to those of `Rivals.columns`."""
        used = np.flatnonzero(slack := self.slack[rival])
        found = np.zeros((len(along), len(slack)))
        found[:, used] = np.linalg.solve(self.factor[rival], along.T).T[:, : len(used)] * slack[used]
        return found


class Rivals:
    """All the rivals for one data set. `floor` and `noise` bound one row's spread, and sigma, from below."""

    def __init__(
        self,
        design: Design,
        values: Floats,
        floor: float,
        prior: RegressionPrior,
        smooth: Sequence[Flexible] = (),
        bends: Sequence[Flexible] = (),
    ) -> None:
        self.design, self.values, self.floor, self.prior = design, values, floor, prior
        # What the fixed terms can do is taken out. That changes no likelihood, and leaves them their meaning.
        own = [design.residuals(term.columns) for term in (*bends, *smooth)]
        self.columns, self.bends = np.hstack([design.basis, *own]), bends
        self.fixed = np.arange(self.columns.shape[1]) < design.basis.shape[1]
        ends = np.cumsum([design.basis.shape[1], *(part.shape[1] for part in own)])
        self.parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.axes = [
            self._either([self._axis(*pair, _BEND_SIZES) for pair in zip(bends, self.parts, strict=False)]),
            *(
                self._axis(*pair, _SMOOTH_SIZES)
                for pair in zip(smooth, self.parts[len(bends) :], strict=True)
            ),
        ]
        self._courses = np.zeros((len(bends) + 1, 4, len(self.fixed)))
        for i, term in enumerate(bends):
            if term.onward is not None:
                self._courses[i] = self._course(term.onward, term.columns, self.parts[i])
        self.plain = Rival(Law(), (0,) * len(self.axes))
        self.level, self._rows = np.zeros(design.n), np.arange(0)

    def _axis(self, term: Flexible, part: slice, sizes: Floats) -> Axis:
        size, whole = (
            np.sqrt(term.profiles**2 @ (one**2).mean(axis=0)) for one in (self.columns[:, part], term.columns)
        )
        unit = term.profiles / np.where(size > 1e-8 * whole, size, np.inf)[:, None]
        slack = np.zeros((len(unit) * len(sizes), len(self.fixed)))
        slack[:, part] = (unit[:, None] * sizes[:, None]).reshape(len(slack), -1)
        return Axis(slack, np.full(len(slack), -np.log(len(slack))))

    def _either(self, bends: list[Axis]) -> Axis:
        """No bend, or one of those that the fixed terms leave room for."""
        real = {i: axis for i, axis in enumerate(bends) if axis.slack.any() and self.prior.bent}
        odds = special.logit(self.prior.bent) - np.log(len(real) or 1)
        return Axis(
            np.vstack([np.zeros(len(self.fixed)), *(axis.slack for axis in real.values())]),
            np.concatenate([[0], *(axis.log_prior + odds for axis in real.values())]),
            [-1, *(i for i, axis in real.items() for _ in axis.log_prior)],
        )

    def _course(self, x: Floats, curves: Floats, part: slice) -> Floats:
        """For each column and end of x: the rise from the far quarter to a remote end, in two steps."""
        places, ends = np.unique(x, return_index=True)[1], []
        x = x / np.abs(x).max()
        x = (x - x.mean()) / np.linalg.norm(x - x.mean())
        for inward in (places, places[::-1]):  # the end reaches in by one piece, or across any wide gap
            wide = np.flatnonzero(np.abs(np.diff(x[inward[: len(inward) // 3 + 1]])) > _REMOTE * np.ptp(x))
            inner = max([round((len(inward) - 1) / BEND_PIECES), *(wide + 1)])
            ends.append(inward[[0, inner, 3 * len(inward) // 4]])
        rows = np.array(ends)
        course = x[rows, None] * (x @ self.columns)
        course[..., part] += curves[rows] - x[rows, None] * (x @ curves)
        is_remote = np.abs(x[rows[:, 0]] - x[rows[:, 1]]) > _REMOTE * np.ptp(x)
        return (np.diff(course, axis=1) * is_remote[:, None, None]).reshape(4, -1)

    def focus(self, level: Floats, rows: Ints) -> None:
        """Settle the level with which the spread changes, and the rows that a set of outliers may hold."""
        self.level, self._tables = level, dict[tuple[float, ...], tuple[Floats, Floats, float]]()
        if not np.array_equal(rows, self._rows):
            whole, others = (
                np.column_stack([self.columns, self.values]),
                np.delete(np.arange(len(level)), rows),
            )
            self._rows, self._suspected = rows, whole[rows]
            # Orthonormal columns keep their digits in a weighted Gram matrix, which beats a new QR.
            self._others = (others, *np.linalg.qr(whole[others])) if len(others) else None

    @property
    def can_bend(self) -> bool:
        return len(self.axes[0].log_prior) > 1

    @property
    def laws(self) -> list[Law]:
        """The coarsest lattice, with one spread first."""
        varies = self.prior.changing and np.ptp(self.level) > self.floor
        return [Law(), *(Law(float(growth)) for growth in _GROWTHS if varies)]

    def scale(self, law: Law) -> Floats:
        """Each row's standard deviation over sigma. Their geometric mean is 1."""
        return np.exp(Spread(np.array([law.growth]), np.array([law.power]), np.zeros(1)).log_sd(self.level))[
            :, 0
        ]

    def slack(self, rivals: Sequence[Rival]) -> Floats:
        options = np.array([rival.options for rival in rivals]).T
        return self.fixed + sum(axis.slack[at] for axis, at in zip(self.axes, options, strict=True))

    def _table(self, law: Law) -> tuple[Floats, Floats, float]:
        """The columns and the values over their spread, with a triangular factor for the unsuspected rows."""
        if (key := law[:2]) not in self._tables:
            scale = self.scale(law)
            table = self._suspected / scale[self._rows, None]
            if self._others:
                rows, basis, factor = self._others
                weighted = basis / scale[rows, None]
                table = np.vstack([table, np.linalg.cholesky(weighted.T @ weighted).T @ factor])
            self._tables[key] = table, np.log(scale[self._rows]), self.floor / scale.min()
        return self._tables[key]

    def frames(self, rivals: Sequence[Rival]) -> Frames:
        slack, count, fixed = self.slack(rivals), len(rivals), int(self.fixed.sum())
        tables, log_scale, floors = zip(*(self._table(rival.law) for rival in rivals), strict=True)
        width, height = int((slack > 0).sum(axis=1).max()), len(tables[0])
        used = np.argsort(slack == 0, axis=1, kind="stable")[:, :width]
        whole, values = (
            np.zeros((count, height + width - fixed, width)),
            np.zeros((count, height + width - fixed)),
        )
        for i, table in enumerate(tables):
            whole[i, :height], values[i, :height] = table[:, used[i]] * slack[i, used[i]], table[:, -1]
        whole[:, height:, fixed:] = np.eye(width - fixed)
        basis, factor = np.linalg.qr(whole)
        diagonal = np.diagonal(factor, axis1=1, axis2=2)
        sign = np.sign(diagonal)
        log_weight = np.array([self.log_prior(rival) for rival in rivals]) - np.log(sign * diagonal).sum(
            axis=1
        )
        basis, factor = basis * sign[:, None], factor * sign[..., None]
        course = self._courses[[self.axes[0].terms[rival.options[0]] for rival in rivals]] * slack[:, None]
        course = np.linalg.solve(factor.mT, np.take_along_axis(course, used[:, None], axis=2).mT)
        kind = np.array([2 * rival.is_bent + bool(rival.law.growth) for rival in rivals])
        return Frames(
            basis, values, np.array(log_scale), kind, np.array(floors), log_weight, factor, slack, course
        )

    def log_prior(self, rival: Rival) -> float:
        own = sum(axis.log_prior[at] for axis, at in zip(self.axes, rival.options, strict=True))
        return float(own) + self.prior.log_growth(rival.law.growth, rival.law.width)
