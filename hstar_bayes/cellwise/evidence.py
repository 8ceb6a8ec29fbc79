"""How much each cell looks like an error, as a log Bayes factor."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise import tuned
from hstar_bayes.cellwise.expectation import Expectation, standardized
from hstar_bayes.cellwise.joint import Conditional
from hstar_bayes.cellwise.laws import TINY, Forecast, Shape, residual_size, t_density
from hstar_bayes.cellwise.rates import USUAL_ODDS
from hstar_bayes.cellwise.sheet import Sheet
from hstar_bayes.cellwise.slips import SHARES, Nameless, slipped
from hstar_bayes.cellwise.summaries import Gaps, quantile
from hstar_bayes.observations import Bools, Floats, Ints

ERROR_ODDS = 0.003  # allowed for each of the other cells while a column's shape is learned
TEMPER = 4.0  # real tails follow no law, so a log Bayes factor beyond this counts only as its log
FEW = 10  # with about so few values, the doubt about scales and centres starts to tell
USUAL_GAP = 0.3  # and so does a gap beyond this
# Most real columns cannot cross zero, which a t law does not know. A sign this rare adds to the log factor.
RARE, LONE_SIGN = 0.03, 2.5


class View(NamedTuple):
    """What the residuals from one forecast are like in each column."""

    size: Floats
    shape: Shape

    @classmethod
    def of(
        cls, values: Floats, doubted: Bools, forecast: Forecast, nameless: Floats, batches: Floats
    ) -> "View":
        size = residual_size(np.where(doubted, np.nan, forecast.residual(values)))
        forecast = forecast._replace(width=forecast.width * size)
        residuals, slips = forecast.residual(values), slipped(values, forecast)
        as_error = ERROR_ODDS * (np.tensordot(SHARES, slips, 1) + nameless) + np.sum(batches * slips, axis=0)
        shape = Shape.of(residuals, as_error / forecast.stretch(values))
        return cls(size, shape)

    def weigh(self, values: Floats, forecast: Forecast, nameless: Floats, own: Ints | None) -> "Densities":
        forecast = forecast._replace(width=forecast.width * self.size)
        residuals, slips = forecast.residual(values), slipped(values, forecast)
        sound = np.log(self.shape.density(residuals, own)) + np.log(forecast.stretch(values))
        wrong = np.log(np.tensordot(SHARES, slips, 1) + nameless)
        return Densities(forecast, sound, wrong, slips)


class Densities(NamedTuple):
    forecast: Forecast
    sound: Floats  # in logs
    wrong: Floats  # in logs
    slips: Floats


class Evidence(NamedTuple):
    """Arrays with a row for each row that was weighed."""

    signs: Floats  # (n, p, signs): what the log Bayes factor is a weighted sum of
    log_factor: Floats
    batch_odds: Floats  # log odds of being one of many cells in the column with the same slip
    blame: Floats  # log odds between the cells of a row, if exactly one more is wrong
    centre: Floats
    width: Floats
    squares: Floats
    distance: Floats


def _strays(values: Floats, alone: Forecast, column: Forecast, usual_width: Floats) -> Floats:
    """Distances from the median in the recorded units, with the effects of factors and guides taken out."""
    moved = alone.scale.back(column.centre + alone.residual(values) * usual_width)
    return np.abs(moved - alone.scale.back(column.centre))


def _rare_sign(values: Floats) -> Floats:
    below, above = np.sum(values < 0, axis=0), np.sum(values > 0, axis=0)
    rare = np.minimum(below, above) <= np.maximum(RARE * (below + above), below + above >= 10)
    return np.where(rare, np.where(below < above, -1, 1), np.nan)


class Model(NamedTuple):
    """All that is learned about some columns from the fitted rows."""

    expectation: Expectation
    nameless: Nameless
    batches: Floats  # (slips, 1, p): the odds of each slip in a column that has many of it
    alone: View
    in_row: View
    usual_width: Floats
    gaps: Gaps
    row_gaps: Gaps
    present: Ints
    rare_sign: Floats  # -1 or 1 where hardly a value has that sign, else NaN

    @classmethod
    def of(cls, sheet: Sheet, doubted: Bools, step: Floats, batches: Floats) -> "Model":
        """The `doubted` cells predict nothing. They still count, as possible errors, towards the shapes."""
        values, own = sheet.values, np.arange(len(sheet.values))
        trusted = np.where(doubted, np.nan, values)
        expectation = Expectation.of(sheet._replace(values=trusted), step)
        alone = expectation.alone(sheet, own)
        nameless = Nameless.of(trusted, alone.scale, step)
        in_row, density = expectation.in_row(trusted, alone, own)[0], nameless.or_zero(values)
        by_column, by_row = (View.of(values, doubted, one, density, batches) for one in (alone, in_row))
        width, count = quantile(alone.width, 0.5), np.sum(~np.isnan(values), axis=0)
        strays = _strays(values, alone, expectation.baseline.column, width)
        gaps = Gaps.of(strays, np.maximum(quantile(strays, 0.5) / 2, step))
        row_gaps = Gaps.of(np.abs(in_row.residual(values)) / by_row.size, np.full(len(step), 0.5))
        return cls(
            expectation,
            nameless,
            batches,
            by_column,
            by_row,
            width,
            gaps,
            row_gaps,
            count,
            _rare_sign(values),
        )

    def for_new_rows(self) -> "Model":
        """Without most of what serves only to leave fitted rows out, since it travels with every block."""
        views = [
            one._replace(shape=one.shape._replace(terms=np.zeros(0))) for one in (self.alone, self.in_row)
        ]
        joint = self.expectation.joint._replace(pull=np.zeros(0), lift=np.zeros(0))
        return self._replace(
            expectation=self.expectation._replace(joint=joint), alone=views[0], in_row=views[1]
        )

    def weigh(self, sheet: Sheet, left_out: Bools, own: Ints | None) -> Evidence:
        """Weigh every cell against the others of its row that are not `left_out`."""
        values, alone = sheet.values, self.expectation.alone(sheet, own)
        forecast, found = self.expectation.in_row(np.where(left_out, np.nan, values), alone, own)
        nameless = self.nameless.or_zero(values)
        by_column = self.alone.weigh(values, alone, nameless, own)
        by_row = self.in_row.weigh(values, forecast, nameless, own)
        gap = self.gaps.below(_strays(values, alone, self.expectation.baseline.column, self.usual_width))
        lone = LONE_SIGN * (np.sign(values) == self.rare_sign)
        factors = [np.arcsinh((one.wrong - one.sound + lone) / TEMPER) for one in (by_row, by_column)]
        gaps = self.row_gaps.below(np.abs(by_row.forecast.residual(values))), gap
        scarce = np.broadcast_to(FEW / (FEW + self.present), values.shape)
        signs = np.stack([*factors, *(np.arcsinh(one / USUAL_GAP) for one in gaps), scarce], axis=-1)
        batch = np.log(np.sum(self.batches * by_row.slips, axis=0) + TINY)
        with np.errstate(invalid="ignore"):
            wrong = np.logaddexp(by_row.wrong, batch - USUAL_ODDS)
        return Evidence(
            signs,
            tuned.INTERCEPT + signs @ np.array(tuned.WEIGHTS),
            batch - np.maximum(by_row.sound, -500),
            wrong - _joint_density(values, self.expectation.start(alone), found),
            by_row.forecast.centre,
            by_row.forecast.width,
            found.squares,
            found.distance,
        )


def _joint_density(values: Floats, start: Forecast, found: Conditional) -> Floats:
    """In logs. The learned shapes belong to no one law of the row, so only this can compare its cells."""
    width = found.width()
    density = t_density((standardized(values, start) - found.centre) / width, found.degrees())
    return np.log(density) + np.log(start.stretch(values) / width)
