"""Both likelihoods, with the observed statistic."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hstar_bayes import _display as show
from hstar_bayes.bayes.curves import likelihood_curves, score_curves
from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.plots import candidates, style

_FLOOR = 1e-6


def plot_likelihoods(post: Posterior, *, ax: Axes | None = None) -> Axes:
    """Plot the density of h* without an outlier and with one, and mark each candidate's h*.

    The density axis is logarithmic, so the gap between the curves is the log Bayes factor. A candidate
    beyond the curves sits in the corner. The joint model does not use h*, so its plot shows the
    densities of a value's distance from the mean.

    Parameters
    ----------
    post : Posterior
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> hb.plots.plot_likelihoods(post).get_xlabel()
    'h* (log scale)'
    """
    candidates.check_posterior(post)
    nested, flagged = post._model.kind == "nested", post.decide()._flagged
    observed, curves = likelihood_curves(post) if nested else score_curves(post)
    ax = style.make_axes(ax)
    visible = np.concatenate([c.grid[np.fmax(c.null, c.outlier) > _FLOOR] for c in curves])
    left = min(visible.min(), observed.min())
    right = max(visible.max(), observed[observed < 1.5 * visible.max()].max(initial=0))
    x, y = np.minimum(observed, right), np.empty(len(observed))
    for curve, lines in zip(curves, (("--", "-"), (":", "-.")), strict=False):
        end = f", {'high' if post._batch.result.is_high[0, curve.members[0]] else 'low'} end"
        heights = []
        for density, colour, line, name in (
            (curve.null, style.BLACK, lines[0], "no outlier"),
            (curve.outlier, style.ORANGE, lines[1], "outlier"),
        ):
            drawn = np.maximum(density, _FLOOR / 100)
            ax.plot(curve.grid, drawn, color=colour, linestyle=line, label=name + end * (len(curves) > 1))
            heights.append(np.fmax(np.interp(observed[curve.members], curve.grid, density, right=0), _FLOOR))
        ax.vlines(x[curve.members], _FLOOR, np.maximum(*heights), color=style.GREY, linewidth=0.6)
        y[curve.members] = heights[1]
    candidates.mark(ax, x, y, flagged)

    if nested:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if right < 100 * left else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set_yscale("log")
    ax.set_xlim(left, right)
    ax.set_ylim(_FLOOR, 2 * max(np.nanmax([curve.null, curve.outlier]) for curve in curves))
    ax.set_xlabel("h* (log scale)" if nested else "distance from the mean (SD)")
    ax.set_ylabel("density (log scale)")
    labels = [
        f"{name}: {show.number(value, 3)}{' (off scale)' * bool(value > right)}"
        for name, value in zip(candidates.names(post), observed, strict=True)
    ]
    style.legend_above(ax, 4 if len(curves) == 1 else 3)
    candidates.label(ax, x, y, flagged, labels)
    return ax
