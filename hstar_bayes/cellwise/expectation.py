"""Two forecasts of every cell: without the rest of its row, and with it."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.baseline import Baseline
from hstar_bayes.cellwise.joint import Conditional, Joint
from hstar_bayes.cellwise.laws import Forecast
from hstar_bayes.cellwise.scales import Scale, best_scale, straight
from hstar_bayes.cellwise.sheet import Sheet
from hstar_bayes.cellwise.summaries import NEGLIGIBLE, middle, quantile
from hstar_bayes.observations import Bools, Floats, Ints

MOST_WIDTHS = 1e4  # a gross value is drawn in to here, or it would swamp the sums that it is taken out of
SHARPER = 0.4  # a column is taken as recorded if that shrinks its errors to this share


def standardized(values: Floats, forecast: Forecast) -> Floats:
    return np.clip(forecast.residual(values), -MOST_WIDTHS, MOST_WIDTHS)


def _joint(values: Floats, start: Forecast, step: Floats) -> Joint:
    rounding = quantile(step * start.stretch(values), 0.5) ** 2 / 12
    # A t fit shrinks onto a value that most rows share, and would then be amazed at all the others.
    tied = np.sum(np.abs(values - quantile(values, 0.5)) <= NEGLIGIBLE, axis=0) / np.sum(~np.isnan(values), 0)
    return Joint.of(standardized(values, start), rounding + tied**4 + 1e-8)


def _within(start: Forecast, found: Conditional) -> Forecast:
    return Forecast(start.scale, start.centre + start.width * found.centre, start.width * found.width())


def _usual_error(values: Floats, start: Forecast, joint: Joint) -> Floats:
    found = _within(start, joint.given(standardized(values, start), np.arange(len(values))))
    return quantile(np.abs(values - start.scale.back(found.centre)), 0.7)


class Expectation(NamedTuple):
    step: Floats
    baseline: Baseline
    recorded: Forecast  # the columns as they stand
    plain: Bools  # those that enter the joint law so: totals and near-copies, which a scale would bend
    joint: Joint

    @classmethod
    def of(cls, sheet: Sheet, step: Floats) -> "Expectation":
        values, own = sheet.values, np.arange(len(sheet.values))
        baseline, line = Baseline.of(sheet, best_scale(values, step)[0]), straight(values)
        start = baseline.forecast(sheet, own).rounded(step)
        recorded = Forecast(line, *middle(line.forward(values))).rounded(step)
        found = cls(step, baseline, recorded, np.zeros(len(step), bool), _joint(values, start, step))
        error = _usual_error(values, recorded, _joint(values, recorded, step))
        if (plain := error < SHARPER * _usual_error(values, start, found.joint)).any():
            found = found._replace(plain=plain)
            found = found._replace(joint=_joint(values, found.start(start), step))
        return found

    def alone(self, sheet: Sheet, own: Ints | None) -> Forecast:
        return self.baseline.forecast(sheet, own).rounded(self.step)

    def scale(self) -> Scale:
        return Scale(*np.where(self.plain, self.recorded.scale, self.baseline.column.scale))

    def start(self, alone: Forecast) -> Forecast:
        """The forecast whose residuals the joint law describes."""
        centre = np.where(self.plain, self.recorded.centre, alone.centre)
        return Forecast(self.scale(), centre, np.where(self.plain, self.recorded.width, alone.width))

    def in_row(self, values: Floats, alone: Forecast, own: Ints | None) -> tuple[Forecast, Conditional]:
        """Each cell's forecast from the other `values` of its row, in which NaN leaves a cell out."""
        start = self.start(alone)
        found = self.joint.given(standardized(values, start), own)
        return _within(start, found).rounded(self.step), found
