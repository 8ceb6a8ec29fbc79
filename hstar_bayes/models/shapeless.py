"""Residuals for the tail model, from a trend whose scatter has no named shape.

The trend is fitted on three scales of the values, each with Student t errors, a spread that may change with
the level and a slight bend. A row's stray is its left-out residual over its spread, averaged over the scales
by how well each predicts the other rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstar_bayes.models.student_trend import Design, left_out
from hstar_bayes.observations import Floats, Ints

_SCALES = {1.0: "as they are", 0.5: "on a square-root scale", 0.0: "on a log scale"}  # by their power
# Nearer to zero than this share of the first decile, every scale is straight, so that zeros have a place.
_KNEE = 0.1
_RESOLUTION = 1e-11  # of the typical size; a smaller residual is floating-point error
_FARTHEST = 1e60  # in typical sizes, so that squares cannot overflow
# No row's log density counts as lower than this beneath the typical one, which is about 10 spreads off.
# Otherwise one gross error would choose the log scale, on which it is least gross.
_WORST = 8
_CLEAR = 4  # cells; among ratings and counts, rounding alone can leave a gap of two or three


@dataclass(frozen=True)
class _Scale:
    """The Box-Cox transform of 1 + |value| / `knee`, with the value's sign."""

    power: float
    knee: float

    def of(self, values: Floats) -> Floats:
        return np.sign(values) * special.boxcox1p(np.abs(values) / self.knee, self.power) * self.knee

    def back(self, scaled: Floats) -> Floats:
        size = np.minimum(np.abs(scaled), self.of(np.array(_FARTHEST)))
        return np.sign(scaled) * special.inv_boxcox1p(size / self.knee, self.power) * self.knee

    def slope(self, values: Floats) -> Floats:
        return (1 + np.abs(values) / self.knee) ** (self.power - 1)

    def distance(self, values: Floats, level: Floats) -> Floats:
        """How far the values lie from `level` on this scale, in the values' units near that level."""
        return (self.of(values) - self.of(level)) / self.slope(level)


@dataclass(frozen=True, eq=False)
class _View:
    """What the other rows say of each row, on one scale."""

    scale: _Scale
    level: Floats
    width: Floats  # in the values' units
    log_density: Floats
    growth: float  # the log of the spread at the highest level over that at the lowest, in the values' units

    def strays(self, values: Floats) -> Floats:
        # A log stretches the side towards zero and squeezes the other, where it would hide a tenfold count.
        # Whichever side is squeezed is therefore measured halfway back to the values as they are.
        milder = _Scale((1 + self.scale.power) / 2, self.scale.knee)
        own, other = (scale.distance(values, self.level) for scale in (self.scale, milder))
        return np.where(np.abs(own) > np.abs(other), own, other) / self.width


@dataclass(frozen=True, eq=False)
class _Blend:
    views: tuple[_View, ...]
    weights: Floats  # a row for each view

    def strays(self, values: Floats) -> Floats:
        return np.sum([w * view.strays(values) for w, view in zip(self.weights, self.views, strict=True)], 0)

    def values(self, strays: Floats) -> Floats:
        """The inverse of `strays`, by bisection on a scale that reaches every size."""
        centre, width = self.views[0].level, self.views[0].width
        place, reach = np.zeros(np.broadcast(strays, centre).shape), 64.0
        for _ in range(48):
            place += np.where(self.strays(centre + width * np.sinh(place)) < strays, reach, -reach)
            reach /= 2
        return np.where(np.isnan(strays), np.nan, centre + width * np.sinh(place))


@dataclass(frozen=True, eq=False)
class Shapeless:
    strays: Floats  # signed, left out and standardized; NaN where a row alone determines its fit
    level: Floats  # where the other rows expect each value
    words: str
    _blend: _Blend
    _unit: float

    def at(self, strays: Floats | float) -> Floats:
        """For each row (the last axis), the value that would have a given stray."""
        return np.where(
            np.isnan(self.strays), self.level, self._blend.values(np.asarray(strays)) * self._unit
        )

    def take(self, rows: Ints) -> "Shapeless":
        """The same for some of the rows."""
        views = (replace(one, level=one.level[rows], width=one.width[rows]) for one in self._blend.views)
        blend = _Blend(tuple(views), self._blend.weights[:, rows])
        return replace(self, strays=self.strays[rows], level=self.level[rows], _blend=blend)


def shapeless_fit(
    values: Floats,
    matrix: Floats,
    start: Floats,
    penalty: Floats | None = None,
    offset: Floats | float = 0.0,
    step: float = 0.0,
) -> Shapeless:
    """Fit values that are expected at `offset + matrix @ coefficients`.

    `start` is each row's level under a robust fit, `penalty` a ridge weight for each column, relative to a
    row of typical spread, and `step` that to which the values were rounded. The strays are rounded to
    match, so `at` gives the values back only to about half a step.
    """
    sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
    small, unit = np.quantile(sizes, [0.1, 0.5], method="lower")
    y, start = (np.clip(one / unit, -_FARTHEST, _FARTHEST) for one in (values, start))
    step = max(step / unit, _RESOLUTION)
    design, knee = Design.of(matrix, penalty, start, _RESOLUTION), max(step, _KNEE * small / unit)
    views = tuple(_view(_Scale(power, knee), design, y, start, offset / unit, step) for power in _SCALES)

    log_density = np.array([view.log_density for view in views])
    log_density = np.maximum(log_density, np.median(log_density.max(axis=0)) - _WORST)
    total = log_density.sum(axis=1)
    blend = _Blend(views, special.softmax(total[:, None] - log_density, axis=0))
    level = np.sum(blend.weights * [view.level for view in views], axis=0) * unit

    # Ratings and small counts leave clusters of nearly equal strays. Made equal, they show the tail model
    # that the room between them is rounding.
    cell = np.median(blend.strays(y + step / 2) - blend.strays(y - step / 2))
    cells = np.where(design.judged, np.round(blend.strays(y) / cell), np.nan)
    if _is_exact(cells, y):
        if np.nansum(np.abs(cells)):
            # The tail model can judge nothing beside one heap, so the heap is spread evenly over its cell.
            rank = np.unique(design.place[cells == 0], return_inverse=True)[1]
            cells[cells == 0] = (rank + 0.5) / (rank.max() + 1) - 0.5
        words = "Most values lie on the trend to within their rounding."
    else:
        words = _words(views, special.softmax(total))
    return Shapeless(cells * cell, np.where(design.judged, level, values), words, blend, unit)


def _is_exact(cells: Floats, y: Floats) -> bool:
    """Whether most values follow a trend to their last digit, and any others lie well clear of it."""
    on, clear = cells == 0, np.abs(cells) >= _CLEAR
    return bool(on.sum() > clear.sum() and (on | clear | np.isnan(cells)).all() and np.ptp(y[on]) > 0)


def _view(
    scale: _Scale, design: Design, y: Floats, start: Floats, offset: Floats | float, step: float
) -> _View:
    # Each scale is made to agree with the values at their median, so that the offset means the same on all.
    middle = np.array(np.median(y))
    shift, unit = middle - offset, scale.slope(middle)
    target, first = (scale.distance(one, middle) + shift for one in (y, start))
    slope = scale.slope(y) / unit
    found = left_out(design, target, first, y - start, step * slope)
    level = scale.back(scale.of(middle) + (found.level - shift) * unit)
    stretch = unit / scale.slope(level)
    low, high = (np.median(stretch[design.place == end]) for end in (design.place.min(), design.place.max()))
    log_density = np.where(design.judged, found.log_density + np.log(slope), 0)
    return _View(scale, level, found.width * stretch, log_density, found.growth + np.log(high / low))


def _words(views: tuple[_View, ...], weights: Floats) -> str:
    best = views[weights.argmax()].scale.power
    scale = _SCALES[best] if weights.max() > 2 / 3 else "on a blend of plain, square-root and log scales"
    growth = weights @ [view.growth for view in views]
    if (ratio := float(f"{np.exp(abs(growth)):.2g}")) < 1.5:
        return f"The values are judged {scale}, and stray about as far at every level."
    wide, narrow = ("highest", "lowest") if growth > 0 else ("lowest", "highest")
    return (
        f"The values are judged {scale}, and stray about {ratio:g} times as far at the {wide} level as at "
        f"the {narrow}."
    )
