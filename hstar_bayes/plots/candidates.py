"""Name and mark a posterior's candidates in the same way on every plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hstar_bayes.observations import Bools
from hstar_bayes.plots import style
from hstar_bayes.results.finding import Finding


def names(finding: Finding) -> list[str]:
    """The candidates' labels, short enough for a plot."""
    return [style.text(label, 16) for label in finding.labels.tolist()]


def measure(finding: Finding) -> str:
    """What the values are called."""
    return "value" if finding.sample.name is None else style.text(finding.sample.name)


def mark(ax: Axes, x: Any, y: Any, flagged: Bools) -> None:
    """Draw the candidates, the flagged ones filled."""
    for chosen, look, label in (
        (flagged, style.FLAGGED, "flagged"),
        (~flagged, style.NOT_FLAGGED, "not flagged"),
    ):
        if chosen.any():
            at = np.asarray(x)[chosen], np.asarray(y)[chosen]
            ax.plot(*at, **look | style.among(len(flagged)), label=label, zorder=3, clip_on=False)


def label(ax: Axes, x: Any, y: Any, flagged: Bools, labels: Sequence[str]) -> None:
    """Label the candidates in the colours of their markers."""
    colours = [style.VERMILLION if flag else style.BLUE for flag in flagged]
    style.label_points(ax, x, y, labels, colours, [one.endswith("(off scale)") for one in labels])
