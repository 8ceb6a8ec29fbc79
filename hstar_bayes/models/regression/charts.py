"""The fit and its residuals, as charts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.models.charts import Chart, Series
from hstar_bayes.models.regression.trends import Trend
from hstar_bayes.models.structured import FARTHEST_SHOWN
from hstar_bayes.observations import Bools, Floats, Ints, Observations

_MOST_POINTS = 2000  # more would only overlap
_CURVE_POINTS = 200

Line = Floats | Callable[[Floats], Floats]  # a value for each row, or for any covariate


class Picture(NamedTuple):
    """A fit in working values: where each is expected, the edges for 95% of new ones, and named lines."""

    level: Floats
    band: tuple[Floats, Floats]
    kept: Bools
    strays: Floats
    lines: dict[str, Line]


@np.errstate(over="ignore")
def fit_chart(fit: Picture, trend: Trend, data: Observations, where: Ints, is_log: bool) -> Chart:
    """The values against their one numeric covariate, or else against the fitted values."""

    def back(working: Floats) -> Floats:
        return data.restored(working, "log" if is_log else None)

    values, axis = data.values, trend.given.axis()
    x, label = axis or (back(fit.level), "fitted {values}")
    x_log = trend.log_axis and x.min() >= 0 if axis else is_log
    if x_log and not x.all():  # blanks stand a step below the lowest dose
        doses = np.unique(x[x > 0])
        place = doses[0] / max(np.median(doses[1:] / doses[:-1]), 3) ** 1.5
        x, label = np.where(x > 0, x, place), f"{label} (0 drawn at {show.number(place, 2)})"
    ordinary, curve = _shown(fit.strays, where), np.argsort(x, kind="stable")
    curve = curve[np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).astype(int)]
    low, high = (f(np.append(values[fit.kept], fit.level)) for f in (np.min, np.max))
    # A value so far out that it would flatten the fit is drawn at the edge.
    y = np.clip(values[where], low - 8 * (high - low), high + 8 * (high - low))
    far = y != values[where]
    y[far] = np.clip(y[far], low - (high - low) / 2, high + (high - low) / 2)
    series = [Series("points", x[ordinary], back(values[ordinary]), "ordinary")]
    grid = (np.geomspace if x_log else np.linspace)(x.min(), x.max(), _CURVE_POINTS)
    for name, line in list(fit.lines.items())[: 2 if axis and not far.any() else 1]:
        at, heights = (grid, line(grid)) if callable(line) else (x[curve], line[curve])
        series.append(Series("line", at, back(heights), name))
    if axis:
        series.append(
            Series("band", x[curve], back(fit.band[0][curve]), "95% of new values", back(fit.band[1][curve]))
        )
    return Chart(
        f"The values, and the fit of {trend.title} to those that are not flagged.",
        label,
        "{values}",
        series,
        (x[where], back(y)),
        [
            show.datum(v) + (" (off scale)" if f else "")
            for v, f in zip(data.original[where], far, strict=True)
        ],
        x_log=bool(x_log),
        y_log=is_log,
    )


def residual_chart(level: Floats, strays: Floats, where: Ints, is_log: bool, unit: str = "SD") -> Chart:
    """Standardized residuals against the fitted values."""
    ordinary, t = _shown(strays, where), strays[where]
    return Chart(
        "The residuals should form a level band of even width.",
        "fitted log of {values}" if is_log else "fitted {values}",
        f"residual ({unit})",
        [
            Series("points", level[ordinary], strays[ordinary], "ordinary"),
            Series("line", np.array([level.min(), level.max()]), np.zeros(2)),
        ],
        (level[where], np.clip(t, -FARTHEST_SHOWN, FARTHEST_SHOWN)),
        [show.number(one, 3) + (" (off scale)" if abs(one) > FARTHEST_SHOWN else "") for one in t],
    )


def _shown(strays: Floats, where: Ints) -> Ints:
    """The rows that are no candidates; of very many, the farthest and an even selection."""
    rows = np.delete(np.arange(len(strays)), where)
    if len(rows) <= _MOST_POINTS:
        return rows
    far = np.argsort(-np.abs(strays[rows]))[: _MOST_POINTS // 10]
    return rows[np.union1d(far, np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))]
