"""Why something was flagged, as points and ranges. matplotlib and the review page draw the same sketch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hstar_bayes._thinning import spread_rows
from hstar_bayes.observations import Bools, Floats
from hstar_bayes.tables import InFile

_MOST_POINTS = 600  # of each kind; more would only darken the cloud
_WIDE = 300  # the ratio of an axis's ends from which it is logarithmic, as doses need


@dataclass(frozen=True, eq=False)
class Cloud:
    """The background, which the sketches of one column share."""

    x_label: str
    y_label: str
    name: str
    points: Floats = field(default_factory=lambda: np.empty((2, 0)))  # x and y
    flagged: Floats = field(default_factory=lambda: np.empty((2, 0)))
    ticks: Sequence[str] = ()  # names for x = 0, 1, ..., along which a row is drawn as a line
    is_count: bool = False  # x only numbers the rows or the groups

    @property
    def is_log(self) -> bool:
        x = np.append(self.points[0], self.flagged[0])
        return bool(len(x) and not self.is_count and x.min() > 0 and x.max() > _WIDE * x.min())


def cloud_of(
    x: Floats,
    y: Floats,
    flagged: Bools,
    x_label: str,
    y_label: str,
    name: str = "other rows",
    is_count: bool = False,
) -> Cloud:
    """Those of some points that are known, thinned but for the highest and the lowest."""
    known = np.isfinite(x) & np.isfinite(y)
    parts = []
    for rows in (np.flatnonzero(known & ~flagged), np.flatnonzero(known & flagged)):
        if len(rows) > _MOST_POINTS:
            ends = [y[rows].argmin(), y[rows].argmax()]
            rows = rows[np.union1d(spread_rows(len(rows), _MOST_POINTS), ends)]
        parts.append(np.array([x[rows], y[rows]], dtype=float))
    is_thinned = sum(part.shape[1] for part in parts) < known.sum()
    return Cloud(
        x_label, y_label, f"a sample of the {name}" if is_thinned else name, parts[0], parts[1], (), is_count
    )


class Sketch(NamedTuple):
    cloud: Cloud
    own: Floats  # x and y of what was flagged
    ranges: Floats  # x, low and high
    ranges_name: str
    suggestion: float = np.nan


def order_axis(file: InFile) -> tuple[Floats, str]:
    """An x for each row where nothing predicts a value: its place in the file, or else its position."""
    if file.lines.all():
        return file.lines.astype(float), f"{file.noun} of the file"
    return np.arange(len(file.lines), dtype=float), "position in the table"
