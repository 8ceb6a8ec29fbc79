"""One data set and its design in, candidates with their odds and p-values out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hstar_bayes._display import counted
from hstar_bayes.errors import DataError
from hstar_bayes.models.regression.design import NO_FREEDOM, Design, decompose, leverage_of
from hstar_bayes.models.regression.posterior import SetPosterior, explore
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.ranking import Ranking, rank
from hstar_bayes.models.regression.suspects import Suspects
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.rounding import grid_step

MAX_OUTLIERS = 100  # a set costs the cube of its size
_FEWEST_DF = 3  # two are left to judge a value by
_FARTHEST = 1e90  # its square must stay finite
_NOISE = 1e-12  # floating-point error in a residual, for values of size 1


@dataclass(frozen=True, eq=False)
class Solution:
    """What was found. The search works on the values at `judged`, as (value / scale - centre) / unit."""

    judged: Ints
    scale: Floats  # each row's standard deviation over sigma
    centre: float
    unit: float
    suspects: Suspects
    posterior: SetPosterior
    candidates: Ranking

    @property
    def prior(self) -> RegressionPrior:
        return self.posterior.prior

    @property
    def design(self) -> Design:
        return self.suspects.design

    @property
    def positions(self) -> Ints:
        """Of the candidates, among the values as they were given."""
        return self.judged[self.suspects.rows[self.candidates.index]]

    @property
    def floor(self) -> float:
        """The least standard deviation that the values' rounding lets them show."""
        return self.suspects.floor * self.unit

    @property
    def aside(self) -> Ints:
        """The positions of clear outliers on a side that is not judged."""
        return self.judged[self.suspects.rows[list(self.candidates.aside)]]

    @property
    def count(self) -> Floats:
        return self.posterior.count(self.design.most)


def solve(
    values: Floats,
    matrix: Floats,
    prior: RegressionPrior,
    max_outliers: int | None = None,
    step_at: Callable[[Ints], float] | None = None,
    scale: Floats | None = None,
) -> Solution:
    """Judge finite `values` against a design matrix. `step_at` gives the rounding of some rows.

    Each row is divided by its `scale`, which leaves errors of one spread.

    Examples
    --------
    >>> x = np.array([0, 1, 2, 5, 10, 20, 50, 100])
    >>> y = np.array([0.002, 0.009, 0.021, 0.048, 0.102, 0.199, 0.501, 0.8])
    >>> found = solve(y, np.column_stack([x**0, x]), RegressionPrior())
    >>> found.positions[found.candidates.adjusted_p < 0.05]
    array([7])
    """
    scale = np.ones(len(values)) if scale is None else scale
    # Sorted rows make the result independent of the order in which they came.
    judged = np.lexsort([values, *matrix.T[::-1]])
    basis = decompose(matrix[judged] / scale[judged, None])[0]
    n, terms = basis.shape
    if n - terms < _FEWEST_DF:
        raise DataError(
            f"a model with {counted(terms, 'coefficient')} needs at least {terms + _FEWEST_DF} values, "
            f"and there are {n}; give fewer covariates"
        )
    if (alone := leverage_of(basis) > 1 - NO_FREEDOM).any():
        judged = judged[~alone]
        basis = decompose(matrix[judged] / scale[judged, None])[0]
    design = Design(basis, _most(len(judged), len(judged) - basis.shape[1], max_outliers))

    y = values[judged] / scale[judged]
    if len(distinct := np.unique(values[judged])) < 3:
        raise DataError(
            f"there {'is only one value' if len(distinct) == 1 else 'are only two different values'}, "
            "which gives no scale to judge a residual by"
        )
    has_intercept = np.abs(design.residuals(np.ones(design.n))).max() < 1e-8
    centre = np.sort(y)[design.n // 2] if has_intercept else 0.0
    sizes = np.sort(np.abs(y / 2 - centre / 2)[y != centre])
    unit = 2 * float(sizes[(len(sizes) - 1) // 2])
    with np.errstate(over="ignore"):
        y = np.clip((y - centre) / unit, -_FARTHEST, _FARTHEST)
    noise = _NOISE * (1 + abs(centre) / unit / 1e3)
    if np.abs(design.residuals(y)).max() < noise * np.sqrt(design.n):
        raise DataError("the covariates give every value exactly, so nothing is left to judge")
    # No row's spread is under half a step, so that a value one step off an exact fit is no outlier.
    step = step_at(judged) if step_at else grid_step(distinct)
    floor = max(step / scale.min() / unit / 2, 100 * _NOISE, noise)

    suspects = Suspects(design, y, floor)
    posterior = explore(suspects, prior)
    return Solution(judged, scale, float(centre), unit, suspects, posterior, rank(suspects, posterior))


def _most(n: int, df: int, asked: int | None) -> int:
    """No fit can withstand more than half the degrees of freedom. Unless asked, most rows are sound."""
    limit = min(df // 2, MAX_OUTLIERS)
    if asked is not None and asked > limit:
        raise DataError(
            f"max_outliers can be at most {limit} here: half the {df:,} residual degrees of freedom, "
            f"and no more than {MAX_OUTLIERS}; got {asked}"
        )
    return asked or max(1, min(limit, n // 3))
