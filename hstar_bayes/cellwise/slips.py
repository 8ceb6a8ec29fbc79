"""The density of a cell if it is wrong: a mixture of the slips that people make, whatever the unit."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.laws import Forecast, t_density
from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.summaries import middle
from hstar_bayes.observations import Floats

POUNDS, INCH = 2.2046, 2.54

# The factor that the true value was multiplied by, its name, and its prior share: a judgement, not a fit.
SLIPS = (
    (10.0, "decimal", 0.14),
    (0.1, "decimal", 0.14),
    (100.0, "decimal", 0.02),
    (0.01, "decimal", 0.02),
    (1000.0, "decimal", 0.02),
    (0.001, "decimal", 0.02),
    (-1.0, "sign", 0.14),
    (POUNDS, "pounds", 0.04),
    (1 / POUNDS, "kilograms", 0.04),
    (INCH, "centimetres", 0.04),
    (1 / INCH, "inches", 0.04),
)
FACTORS, SHARES = (np.array([slip[at] for slip in SLIPS]) for at in (0, 2))
ANOTHER_ROW, ANYTHING = 0.14, 0.2
WIDER = 4  # times the column's spread, for an error that could be anything
ZERO = 0.1  # for a blank: the one code that is the same in every unit


def slipped(values: Floats, forecast: Forecast) -> Floats:
    """The density (slips, n, p) of each value under each slip. A zero is no slip of scale."""
    factors = FACTORS[:, None, None]
    return forecast.density(values / factors) / np.abs(factors) * (values != 0)


class Nameless(NamedTuple):
    """Errors that owe nothing to the true value: another row's value, or anything at all."""

    column: Forecast
    wide: Forecast

    @classmethod
    def of(cls, values: Floats, scale: Scale, step: Floats) -> "Nameless":
        centre, spread = middle(values)
        wide = Forecast(Scale(centre, WIDER * np.maximum(spread, step)), np.zeros(1), np.full(1, 1.5))
        return cls(Forecast(scale, *middle(scale.forward(values))).rounded(step), wide)

    def density(self, values: Floats) -> Floats:
        """Already multiplied by their prior shares."""
        anything = t_density(self.wide.residual(values), 1.0) * self.wide.stretch(values)
        return ANOTHER_ROW * self.column.density(values) + ANYTHING * anything

    def or_zero(self, values: Floats) -> Floats:
        """A zero's share is spread over the column's width, so that a true zero at its edge is spared."""
        return self.density(values) + ZERO * (values == 0) * WIDER / self.wide.scale.unit
