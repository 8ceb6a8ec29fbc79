"""A family whose shape is fitted to the ordinary values.

The fitting is allowed for by simulation: clean samples are drawn from each shape that the ordinary
values leave plausible, every one is fitted again, and the least favourable shape counts.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks
from hstar_bayes.distributions.family import Family, by_member, extremeness, worst_share
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape import Shape, is_scipys
from hstar_bayes.distributions.shape_fit import Generator, log_quantile_gaps, plotting_positions, shape_grid
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import Ends, Split, split, starting_candidates
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.statistic import hstar_from_distance

MIN_ORDINARY = 8  # a choice: fewer gaps say next to nothing about a shape
MAX_N = 10_000  # bounds the cost, as every clean sample is drawn in full
_PLUG_IN_DRAWS = 20_000  # they only give a score, which is then calibrated


@dataclass(frozen=True)
class FittedFamily(Family):
    """A SciPy distribution whose members are the points of a grid of shapes."""

    generator: Generator

    is_fitted = True
    simulations = 4_000  # for each plausible shape; a rate of 5% has a standard error of 0.35%
    p_value_note = "The p-values are simulated, and allow for the fitting."

    @property
    def option(self) -> Any:
        return self.name if is_scipys(self.generator.scipy) else self.generator.scipy

    @property
    def free_parameters(self) -> int:
        return int(self.generator.scipy.numargs)

    def shape(self, n: int, member: int) -> Shape:
        return shape_grid(self.generator, min(n, MAX_N)).shape(member)

    def given_shape(self, purpose: str) -> Shape:
        raise ValueError(
            f"{purpose} needs a family whose shape is given, as there are no data here to fit it to: "
            f"give it, as in {self.generator.example}"
        )

    def describe(self, n: int, member: int) -> str:
        return f"{self.shape(n, member).name}, shape fitted"

    def plausible(self, n: int, member: int, k: int, side: str, removed: int = 0) -> list[int]:
        grid, k = shape_grid(self.generator, n - removed), k - removed
        if removed:
            levels = plotting_positions(np.arange(grid.n), grid.n)
            member = int(grid.fit(self.shape(n, member).quantile(special.logit(levels))[None], 0, 0)[0])
        n_high = {"max": k, "min": 0, "both": (k + 1) // 2}[side]
        return grid.plausible(member, k - n_high, n_high)

    def search_cap(self, n: int) -> int:
        return max(min(super().search_cap(n), n - MIN_ORDINARY), starting_candidates(n))

    def set_aside(self, ends: Ends, k: int, side: str) -> tuple[Split, Ints]:
        self._check_size(ends.n, k)
        parts = split(ends, k, side)
        if side == "both":
            # Which end is the more extreme depends on the shape, so a fit to the middle comes first.
            for member, rows in by_member(self.fit_middle(ends, k)):
                if (scores := extremeness(self.shape(ends.n, member), ends.n, side)) is not None:
                    peeled = split(ends.take(rows), k, side, scores)
                    for field in fields(Split):
                        getattr(parts, field.name)[rows] = getattr(peeled, field.name)
        n_high = parts.is_high.sum(axis=1)
        return parts, self.fit(ends, k - n_high, n_high)

    def fit(self, ends: Ends, n_low: Any, n_high: Any) -> Ints:
        assert ends.ordered is not None
        self._check_size(ends.n, 1)
        return shape_grid(self.generator, ends.n).fit(ends.ordered, n_low, n_high)

    def log_gaps(self, ranks: Ints, n: int) -> Floats:
        return log_quantile_gaps(self.generator, shape_grid(self.generator, min(n, MAX_N)).shapes, ranks, n)

    def _check_size(self, n: int, k: int) -> None:
        advice = f"give the shape instead, as in {self.generator.example}"
        if n - k < MIN_ORDINARY:
            raise DataError(
                f"too few values to fit the shape of {self.name}: {n - k} ordinary values, and at least "
                f"{MIN_ORDINARY} are needed; {advice}"
            )
        if n > MAX_N:
            raise DataError(
                f"too many values to allow for fitting a shape: {n:,}, and the limit is {MAX_N:,}. "
                f"At this size the fitting hardly matters, so {advice}"
            )

    def _side_p(
        self, ends: Ends, parts: Split, h: Floats, chosen: Any, side: str, seed: int, draws: int | None
    ) -> tuple[Floats, float]:
        assert ends.ordered is not None
        k, size, p = parts.distance.shape[1], draws or self.simulations, np.zeros_like(h)
        n = ends.n - k + 1
        # The ordinary values, with a stand-in that the fit ignores in the candidate's place.
        first = k - parts.is_high.sum(axis=1, keepdims=True) - (side == "min")
        alone = np.take_along_axis(ends.ordered, np.clip(first + np.arange(n), 0, ends.n - 1), axis=1)
        score, members = _plug_in(self, alone, h, side, seed)
        for member, rows in by_member(members):
            others = self.plausible(n, member, 1, side)
            p[rows] = worst_share(
                (_plug_in_null(self, one, n, side, size, seed) for one in others), score[rows]
            )
        return p[chosen], size


def _plug_in(family: FittedFamily, ordered: Floats, h: Floats, side: str, seed: int) -> tuple[Floats, Ints]:
    """Minus the p-value under each sample's fitted shape, as if that shape were known."""
    n, score = ordered.shape[1], np.empty_like(h)
    members = shape_grid(family.generator, n).fit(ordered, int(side == "min"), int(side == "max"))

    def score_under(member: int, rows: Any) -> None:
        score[rows] = -null_of(family.shape(n, member), n, side, seed, _PLUG_IN_DRAWS).sf(h[rows])

    list(run_tasks(score_under, list(by_member(members)), description="Simulating h* for each fitted shape"))
    # Beyond the simulated draws the p-value is flat, and h* itself keeps the order.
    return score - 1e-6 / h, members


@cached
def _plug_in_null(family: FittedFamily, member: int, n: int, side: str, size: int, seed: int) -> Arrays:
    def score(ends: Ends) -> Floats:
        assert ends.ordered is not None
        h = hstar_from_distance(split(ends, 1, side).distance, n)
        return _plug_in(family, ends.ordered, h, side, seed)[0][:, 0]

    return family.clean_scores(score, member, n, 1, size, seed)
