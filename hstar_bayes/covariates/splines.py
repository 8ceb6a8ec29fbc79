"""Natural and cyclic cubic splines, and the period of a cycle."""

import re
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hstar_bayes._display import plain
from hstar_bayes.covariates.cautions import STATE_PERIOD
from hstar_bayes.errors import DataError
from hstar_bayes.tables.names import name_key

YEAR = 365.25
_ANGLE = "angle|direction|bearing|azimuth|degrees|deg|radians|rad"
# How a column's name ends, its period, and between which ranges of its values that holds.
_NAMED = (
    ("months?", 12, 1, np.inf),
    ("hours?|hr|hour of day", 24, 1, np.inf),
    ("quarter", 4, 1, np.inf),
    ("weeks?", 52, 1, np.inf),
    ("weekday|day of week|dow", 7, 1, 7),
    ("day of year|doy|yday|date", YEAR, 28, 1e5),
    (_ANGLE, 360, 45, np.inf),
    (_ANGLE, 2 * np.pi, 1.5, 6.3),
)
# Values that run over exactly one of these hold both ends of their cycle, as 0 and 360 degrees do.
_WHOLE_TURNS = (1, 2 * np.pi, 12, 24, 100, 180, 360)


def natural(x: ArrayLike, df: int) -> dict[int, NDArray[np.float64]]:
    """The natural spline with `df` knots at quantiles. With two, it is a line."""
    return _cardinal(np.asarray(x, dtype=float), np.unique(x), np.eye(df), "natural")


def cyclic(x: ArrayLike, df: int, period: float) -> dict[int, NDArray[np.float64]]:
    """The spline that repeats itself after `period`, with `df` knots at quantiles of the phase."""
    if not 0 < period < np.inf:
        raise ValueError("the period must be above 0")
    values = np.asarray(x, dtype=float)
    phase = ((values - values.min()) / period).round(10) % 1
    places = np.unique(np.append(phase.round(10), 1))
    return _cardinal(phase, places, np.eye(df)[[*range(df), 0]], "periodic")


def _cardinal(
    x: NDArray[np.float64], places: NDArray[np.float64], heights: NDArray[np.float64], ends: str
) -> dict[int, NDArray[np.float64]]:
    from scipy.interpolate import CubicSpline

    if not np.isfinite(x).all():
        raise ValueError("a spline needs finite values, and a logarithm needs values above 0")
    if len(places) < 2:
        raise ValueError("a spline needs values that differ")
    knots = np.quantile(places, np.linspace(0, 1, len(heights)))
    return dict(enumerate(CubicSpline(knots, heights, bc_type=ends)(x).T, 1))


def named_period(name: Hashable, span: float) -> float | None:
    """The period that a column's name implies for values of this range, if any."""
    words = re.sub(r"[\W_]+", " ", name_key(name)).strip()
    for pattern, period, least, most in _NAMED:
        if re.fullmatch(rf"(.* )?({pattern})( no| number)?", words) and least <= span <= most:
            return float(period)
    return None


def period_of(values: NDArray[np.float64], name: Hashable, is_column: bool = True) -> tuple[float, bool]:
    """The period of a column of numbers, and whether its name or its steps make that evident.

    The name says nothing unless the values are that column itself, and not a function of it.

    Examples
    --------
    >>> period_of(np.arange(3.0, 11), "month"), period_of(np.arange(24.0), "x")
    ((12.0, True), (24.0, True))
    """
    places = np.unique(values[np.isfinite(values)])
    if len(places) < 2:
        return 1.0, False
    span = float(np.ptp(places))
    if is_column and (period := named_period(name, span)):
        return period, True
    step = span / (len(places) - 1)
    from_zero = places[0] == 0 or np.isclose(places[0], -places[-1])
    if from_zero and np.isclose(span, _WHOLE_TURNS, rtol=1e-3).any():
        return span, True
    is_stepped = np.allclose(np.diff(places), step, rtol=0.02, atol=0)
    starts_cycle = from_zero or 0 <= places[0] <= 1.02 * step
    if is_stepped and not starts_cycle and len(places) <= 24:  # many or uneven values may well fill one
        raise DataError(f"the values of {plain(name)} do not show the period of its cycle. {STATE_PERIOD}")
    is_usual = np.isclose(span + step, (*_WHOLE_TURNS, 4, 7, 52, YEAR), rtol=3e-3).any()
    return span + step, bool(is_stepped and starts_cycle and is_usual)
