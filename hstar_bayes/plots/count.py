"""The number of outliers, before and after the data."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hstar_bayes.plots import style
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.posterior import Posterior, finding_of

_MOST_PAIRS = 40  # of bars; more would be too thin to show their hatching


def plot_count(post: Posterior, *, ax: Axes | None = None) -> Axes:
    """Plot the posterior probability of each number of outliers beside its prior.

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
    >>> hb.plots.plot_count(post).get_xlabel()
    'number of outliers'
    """
    return draw_count(finding_of(post), ax)


def draw_count(finding: Finding, ax: Axes | None) -> Axes:
    """`plot_count` of a finding."""
    ax, k = style.make_axes(ax), np.arange(len(finding.where) + 1)
    prior, posterior = finding.fit.prior_count(), finding.fit.candidates.count[0]
    before, after = "before the data (prior)", "after the data (posterior)"
    if len(k) <= _MOST_PAIRS:
        hatched = {"facecolor": "white", "edgecolor": style.GREY, "hatch": "////", "linewidth": 0.6}
        ax.bar(k - 0.2, prior, 0.38, **hatched, label=before)  # type: ignore[arg-type]
        ax.bar(k + 0.2, posterior, 0.38, color=style.BLUE, label=after)
        ticks, margin = 12, 0.6
    else:
        ax.stairs(prior, np.arange(len(k) + 1) - 0.5, color=style.GREY, lw=1.2, zorder=3, label=before)
        ax.bar(k, posterior, 0.9, color=style.BLUE, label=after)
        ticks, margin = 6, len(k) / 50
    ax.xaxis.set_major_locator(ticker.MaxNLocator(ticks, integer=True, steps=[1, 2, 5]))
    if finding.fit.last_count_is_open:
        ax.set_xticks(k[:: -(1 + len(k) // ticks)][::-1])
        ax.xaxis.set_major_formatter(lambda count, _: f"{count:.0f}{'+' if count == k[-1] else ''}")
    ax.set(xlabel="number of outliers", ylabel="probability", xlim=(-margin, k[-1] + margin), ylim=(0, 1))
    style.legend_above(ax)
    return ax
