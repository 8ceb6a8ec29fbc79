"""A plot as numbers and words. A fit offers these, and `plots` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.observations import Floats

_MOST_QUANTILES = 400
_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Series:
    """Points, a curve, or with `top` a band or stems. "null" and "outlier" are the two densities."""

    kind: Literal["points", "line", "null", "outlier", "band", "stems"]
    x: Floats
    y: Floats
    label: str = ""
    top: Floats | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """One pair of axes. In their labels, "{values}" stands for the name of the user's column."""

    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    candidates: tuple[Floats, Floats] | None = None  # where to mark and name each
    remarks: Sequence[str] = ()  # to follow their names
    x_log: bool = False
    y_log: bool = False
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None


def density_chart(
    grid: Floats,
    curves: Sequence[tuple[str, Floats, Floats, list[int]]],
    observed: Floats,
    axis: str,
    log: bool,
) -> Chart:
    """A statistic's densities. A curve is a name, those without and with an outlier, and its candidates."""
    visible = np.concatenate([grid[np.fmax(null, outlier) > _FLOOR] for _, null, outlier, _ in curves])
    right = max(visible.max(), observed[observed < 1.5 * visible.max()].max(initial=0))
    x, y, series = np.minimum(observed, right), np.empty(len(observed)), []
    for name, null, outlier, members in curves:
        low, high = (np.fmax(np.interp(observed[members], grid, d, right=0), _FLOOR) for d in (null, outlier))
        y[members] = high
        series += [
            Series("null", grid, np.maximum(null, _FLOOR / 100), "no outlier" + name),
            Series("outlier", grid, np.maximum(outlier, _FLOOR / 100), "outlier" + name),
            Series("stems", x[members], np.full(len(members), _FLOOR), top=np.maximum(low, high)),
        ]
    return Chart(
        "How far out a value tends to lie, with and without an outlier.",
        axis,
        "density (log scale)",
        series,
        (x, y),
        [show.number(value, 3) + (" (off scale)" if value > right else "") for value in observed],
        x_log=log,
        y_log=True,
        x_limits=(min(visible.min(), observed.min()), right),
        y_limits=(_FLOOR, 2 * max(np.nanmax(curve[1:3]) for curve in curves)),
    )


def qq_chart(ordered: Floats, shape: Shape, family: str, y_label: str) -> Chart:
    """Q-Q points, the line through the quartiles, and each point's 95% range if that line is true."""
    n = len(ordered)
    ranks = np.arange(1, n + 1)
    if n > _MOST_QUANTILES:
        lower = np.geomspace(1, n / 2, _MOST_QUANTILES // 2).round().astype(int)
        ranks = np.unique(np.concatenate([lower, n + 1 - lower]))
    # The uniform order statistics follow Beta distributions.
    low, expected, high = (
        shape.quantile(special.logit(special.betaincinv(ranks, n + 1 - ranks, level)))
        for level in (0.025, 0.5, 0.975)
    )
    anchors, seen = shape.quantile(special.logit([0.25, 0.75])), np.quantile(ordered, [0.25, 0.75])
    if seen[0] == seen[1]:
        anchors, seen = expected[[0, -1]], ordered[[0, -1]]
    slope = (seen[1] - seen[0]) / (anchors[1] - anchors[0])
    line, low, high = (seen[0] + slope * (q - anchors[0]) for q in (expected, low, high))
    span = ordered[-1] - ordered[0]  # under heavy tails the band's ends lie far beyond the data
    bottom, top = np.clip(
        [low[0], high[-1]], ordered[[0, -1]] - [span / 3, 0], ordered[[0, -1]] + [0, span / 3]
    )
    return Chart(
        "The fit: ordinary values that follow the assumed distribution lie along the line.",
        f"quantile of {family} (standardised)",
        y_label,
        [
            Series("points", expected, ordered[ranks - 1], "ordinary"),
            Series("line", expected, line, "perfect fit"),
            Series("band", expected, low, "95% band", high),
        ],
        y_limits=(bottom - span / 30, top + span / 30),
    )
