"""Name and mark a posterior's candidates in the same way on every plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.extremes import Bools
from hstar_bayes.plots import style


def check_posterior(post: Any) -> None:
    """Raise ValueError unless `post` is a posterior."""
    if not isinstance(post, Posterior):
        raise ValueError(
            f"post must be the result of posterior_outlier_probability; got {type(post).__name__}"
        )


def names(post: Posterior) -> list[str]:
    """The candidates' labels, short enough for a plot."""
    return [style.text(label, 16) for label in post._candidates.index.tolist()]


def measure(post: Posterior) -> str:
    """What the values are called."""
    return "value" if post._sample.name is None else style.text(post._sample.name)


def mark(ax: Axes, x: Any, y: Any, flagged: Bools) -> None:
    """Draw the candidates, the flagged ones filled."""
    for chosen, look, label in (
        (flagged, style.FLAGGED, "flagged"),
        (~flagged, style.NOT_FLAGGED, "not flagged"),
    ):
        if chosen.any():
            ax.plot(
                np.asarray(x)[chosen], np.asarray(y)[chosen], **look, label=label, zorder=3, clip_on=False
            )


def label(ax: Axes, x: Any, y: Any, flagged: Bools, labels: Sequence[str]) -> None:
    """Label the candidates in the colours of their markers."""
    style.label_points(ax, x, y, labels, [style.VERMILLION if flag else style.BLUE for flag in flagged])
