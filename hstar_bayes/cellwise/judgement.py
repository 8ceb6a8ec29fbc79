"""What `judge` found, and the explanations that are worked out only for the cells that need them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hstar_bayes.cellwise import causes
from hstar_bayes.cellwise.laws import TINY, Forecast
from hstar_bayes.cellwise.rows import Rows
from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.slips import Nameless
from hstar_bayes.cellwise.summaries import quantile
from hstar_bayes.observations import Floats, Ints

TEACHES = 0.3  # the probability from which a cell informs the causes of others, or may be half of a swap
MOST_TEACHERS = 300


class Compared(NamedTuple):
    """What matters to a column's forecast: other columns, the closest first, factors, and its guide."""

    columns: tuple[int, ...]
    factors: tuple[int, ...]
    guide: bool


class Expected(NamedTuple):
    """Where cells are expected, and a 95% range."""

    level: Floats
    low: Floats
    high: Floats


class Explanation(NamedTuple):
    """Arrays with an entry for each cell that was asked about."""

    expected: Floats
    low: Floats
    high: Floats
    cause: NDArray[np.str_]
    suggestion: Floats
    partner: Ints


class Forecasts(NamedTuple):
    """Every cell's forecast from the rest of its row. All but `unit` are in multiples of it."""

    values: Floats  # (n, p)
    centre: Floats
    width: Floats
    unit: Floats  # (p,)
    step: Floats
    reach: Floats
    scale: Scale
    nameless: list[tuple[Nameless, int]]  # for each column, its set's law and its place in that set

    def of(self, rows: Ints | slice, j: int) -> Forecast:
        scale = Scale(self.scale.origin[j], self.scale.unit[j])
        return Forecast(scale, self.centre[rows, j], self.width[rows, j])

    def nameless_density(self, rows: Ints, j: int) -> Floats:
        law, place = self.nameless[j]
        return law.density(self.values[rows, j, None])[:, place]

    def recorded(self, values: Floats, j: int) -> Floats:
        with np.errstate(over="ignore"):
            return values * self.unit[j]

    def converted(self, rows: Ints, source: int, target: int) -> Floats:
        """A column's recorded values, as if they stood in another column."""
        with np.errstate(over="ignore"):
            return np.clip(self.recorded(self.values[rows, source], source) / self.unit[target], -1e30, 1e30)


@dataclass(frozen=True)
class Judgement:
    """The verdict on each cell and each row of a table.

    Cells that share the blame for one error share its probability, and the leading ones are flagged
    together. Among the other cells of a column, `adjusted_p` falls as `probability` rises.
    """

    probability: Floats  # (n, p), that the cell is wrong; NaN where it is missing
    adjusted_p: Floats  # the lowest share of real columns with any flag at which the cell is flagged
    compared: tuple[Compared, ...]
    rows: Rows
    _forecasts: Forecasts = field(repr=False)
    _rivals: dict[tuple[int, int], int] = field(repr=False)

    def expected(self, column: int) -> Expected:
        """For every row, from the rest of it, with its suspect cells left out."""
        return self._expected(slice(None), column)

    def explain(self, rows: ArrayLike, columns: ArrayLike) -> Explanation:
        """What was expected of the cells at these positions, and what went wrong if they are wrong."""
        rows, columns = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(at, np.intp)) for at in (rows, columns))
        )
        level, low, high, suggestion = np.full((4, len(rows)), np.nan)
        cause, partner = np.full(len(rows), "", causes.NAMES.dtype), np.full(len(rows), -1)
        for j in np.unique(columns):
            at = np.flatnonzero(columns == j)
            level[at], low[at], high[at] = self._expected(rows[at], j)
            at = at[~np.isnan(self.probability[rows[at], j])]
            cause[at], suggestion[at], partner[at] = self._causes(rows[at], j)
        for cell in np.flatnonzero(partner < 0):
            partner[cell] = self._rivals.get((int(rows[cell]), int(columns[cell])), -1)
        return Explanation(level, low, high, cause, suggestion, partner)

    def _expected(self, rows: Ints | slice, j: int) -> Expected:
        scale, centre, width = self._forecasts.of(rows, j)
        ends = (scale.back(centre + side * self._forecasts.reach[j] * width) for side in (0, -1, 1))
        return Expected(*(self._forecasts.recorded(end, j) for end in ends))

    def _causes(self, asked: Ints, j: int) -> tuple[NDArray[np.str_], Floats, Ints]:
        cells, probability = self._forecasts, self.probability[:, j]
        teachers = np.flatnonzero(probability > TEACHES)
        teachers = teachers[np.argsort(cells.values[teachers, j])][:: len(teachers) // MOST_TEACHERS + 1]
        rows, sound = np.union1d(asked, teachers), cells.values[probability <= TEACHES, j]
        ends = sound.min(initial=np.inf), sound.max(initial=-np.inf)
        column = causes.Column(cells.unit[j], cells.step[j], float(quantile(cells.values[:, j], 0.5)), *ends)
        density, implied = causes.candidates(cells.values[rows, j], cells.of(rows, j), column)
        density[causes.SWAP], implied[causes.SWAP], other = self._swaps(rows, j)
        density[-1] = cells.nameless_density(rows, j)
        chances = causes.posterior(density, probability[rows] * np.isin(rows, teachers))
        at = rows.searchsorted(asked)
        best = chances[:, at].argmax(axis=0)
        best[chances[best, at] < causes.STANDS_OUT] = -1
        suggestion = [float(f"{value:.12g}") for value in cells.recorded(implied[best, at], j)]
        return causes.NAMES[best], np.array(suggestion), np.where(best == causes.SWAP, other[at], -1)

    def _swaps(self, rows: Ints, j: int) -> tuple[Floats, Floats, Ints]:
        """The likeliest swap with another suspect of the row: its density, the value and that column.

        A swap is one event where two errors are two, so it is credited with explaining the other cell.
        """
        cells, suspect = self._forecasts, self.probability[rows] > TEACHES
        density, implied, other = np.zeros(len(rows)), np.full(len(rows), np.nan), np.full(len(rows), -1)
        suspect[:, j] = False
        # The forecasts of rivals rest on each other, so they cannot test a swap.
        suspect[[(row, j) in self._rivals for row in rows]] = False
        for k in np.flatnonzero(suspect.any(axis=0)).tolist():
            at = np.flatnonzero(suspect[:, k])
            here, there = cells.of(rows[at], j), cells.of(rows[at], k)
            mine, theirs = cells.converted(rows[at], k, j), cells.converted(rows[at], j, k)
            unswapped = there.density(cells.values[rows[at], k]) + 0.01 * cells.nameless_density(rows[at], k)
            found = here.density(mine) * there.density(theirs) / (unswapped + TINY) / (suspect.shape[1] - 1)
            better = found > density[at]
            density[at[better]], implied[at[better]], other[at[better]] = found[better], mine[better], k
        return density, implied, other
