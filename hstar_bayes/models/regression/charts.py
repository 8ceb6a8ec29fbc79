"""The fit and its residuals, as charts."""

import re

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes.models.charts import Chart, Series
from hstar_bayes.models.expectation import Expectation
from hstar_bayes.models.regression.least_squares import LeastSquares
from hstar_bayes.models.structured import FARTHEST_SHOWN
from hstar_bayes.observations import Floats, Ints

_MOST_POINTS = 2000  # more would only overlap


@np.errstate(over="ignore")
def fit_chart(
    values: Floats, given: Expectation, fit: LeastSquares, whole: LeastSquares, where: Ints, is_log: bool
) -> Chart:
    """The values against their one numeric covariate, or else against the fitted values."""
    back = np.exp if is_log else np.asarray
    expected = np.where(np.isnan(fit.fitted), whole.fitted, fit.fitted)
    x, label = given.axis() or (back(expected), "fitted {values}")
    against_fit = label == "fitted {values}"
    ordinary, curve = _shown(fit, where), np.argsort(x, kind="stable")
    curve = curve[np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).astype(int)]
    series = [
        Series("points", x[ordinary], back(values[ordinary]), "ordinary"),
        Series(
            "line", x[curve], back(expected[curve]), "fit" if fit.kept.all() else "fit without the flagged"
        ),
    ]
    low, high = (f(np.append(values[fit.kept], expected)) for f in (np.min, np.max))
    # A value so far out that it would flatten the fit is drawn at the edge.
    y = np.clip(values[where], low - 8 * (high - low), high + 8 * (high - low))
    far = y != values[where]
    y[far] = np.clip(y[far], low - (high - low) / 2, high + (high - low) / 2)
    if not against_fit:
        reach = (special.stdtrit(fit.df, 0.975) * fit.sd * fit.scale * np.sqrt(1 + fit.leverage))[curve]
        edges = back(expected[curve] - reach), back(expected[curve] + reach)
        series.append(Series("band", x[curve], edges[0], "95% of new values", edges[1]))
        if not fit.kept.all() and not far.any():
            series.append(Series("line", x[curve], back(whole.fitted[curve]), "fit to all"))
    return Chart(
        f"The values, and the fit on {given.formula} to those that are not flagged.",
        label,
        "{values}",
        series,
        (x[where], back(y)),
        [
            show.datum(float(v)) + (" (off scale)" if f else "")
            for v, f in zip(back(values[where]), far, strict=True)
        ],
        x_log=is_log if against_fit else bool(re.search(r"\blog\d*\(", given.formula) and x.min() > 0),
        y_log=is_log,
    )


def residual_chart(fit: LeastSquares, whole: LeastSquares, where: Ints, is_log: bool) -> Chart:
    """Standardized residuals against the fitted values."""
    x, ordinary = np.where(np.isnan(fit.fitted), whole.fitted, fit.fitted), _shown(fit, where)
    t = np.where(np.isnan(fit.standardized), whole.standardized, fit.standardized)[where]
    return Chart(
        "The residuals should form a level band of even width.",
        "fitted log of {values}" if is_log else "fitted {values}",
        "residual (SD)",
        [
            Series("points", x[ordinary], fit.standardized[ordinary], "ordinary"),
            Series("line", np.array([x.min(), x.max()]), np.zeros(2)),
        ],
        (x[where], np.clip(t, -FARTHEST_SHOWN, FARTHEST_SHOWN)),
        [show.number(one, 3) + (" (off scale)" if abs(one) > FARTHEST_SHOWN else "") for one in t],
    )


def _shown(fit: LeastSquares, where: Ints) -> Ints:
    """The rows that are no candidates; of very many, the farthest and an even selection."""
    rows = np.delete(np.arange(len(fit.kept)), where)
    if len(rows) <= _MOST_POINTS:
        return rows
    far = np.argsort(-np.abs(fit.standardized[rows]))[: _MOST_POINTS // 10]
    return rows[np.union1d(far, np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))]
