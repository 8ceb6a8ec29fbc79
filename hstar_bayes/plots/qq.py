"""A Q-Q plot of the ordinary values."""

from matplotlib.axes import Axes

from hstar_bayes.bayes.curves import quantiles
from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.plots import candidates, style


def plot_qq(post: Posterior, *, ax: Axes | None = None) -> Axes:
    """Plot the values that the default rule leaves against the quantiles of the family.

    The line passes through the quartiles, and the band holds each point 95% of the time if that line
    is the truth. It is a guide for the eye; `Posterior.fit` is the test.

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
    >>> hb.plots.plot_qq(post).get_xlabel()
    'quantile of normal (standardised)'
    """
    candidates.check_posterior(post)
    ax = style.make_axes(ax)
    q = quantiles(post)
    ax.plot(
        q.expected, q.observed, **style.ORDINARY, markerfacecolor=style.BLACK, label="unflagged", zorder=3
    )
    ax.plot(q.expected, q.line, color=style.BLUE, linewidth=1, label="perfect fit")
    ax.fill_between(q.expected, q.low, q.high, color=style.SKY, alpha=0.25, linewidth=0, label="95% band")
    # Under heavy tails the band's ends lie far beyond the data.
    span = q.observed[-1] - q.observed[0]
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, q.observed[0] - span / 3), min(top, q.observed[-1] + span / 3))
    ax.set_xlabel(f"quantile of {style.text(post.family)} (standardised)")
    ax.set_ylabel("log of " * (post._sample.transform == "log") + candidates.measure(post))
    style.legend_above(ax)
    return ax
