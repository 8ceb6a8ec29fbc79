"""Draw a chart that a model offers."""

from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes

from hstar_bayes.plots import candidates, style
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.posterior import Posterior, finding_of

# For the first series of each kind, and for the second.
_LOOKS: dict[str, list[dict[str, Any]]] = {
    "points": [style.ORDINARY | {"mfc": style.BLACK, "zorder": 3}, style.ORDINARY | {"marker": "^"}],
    "line": [
        {"color": style.BLUE, "linewidth": 1},
        {"color": style.GREEN, "linewidth": 1, "linestyle": "--"},
    ],
    "null": [{"color": style.BLACK, "linestyle": line} for line in ("--", ":")],
    "outlier": [{"color": style.ORANGE, "linestyle": line} for line in ("-", "-.")],
}


def draw_chart(finding: Finding, kind: str, ax: Axes | None = None) -> Axes:
    """Draw it, and leave its caption as the label of the axes."""
    if kind not in (charts := finding.charts):
        raise ValueError(
            f"the {finding.fit.model.title} has no {kind!r} plot; it has {', '.join(map(repr, charts))}"
        )
    chart, ax, seen = charts[kind](), style.make_axes(ax), list[str]()
    for one in chart.series:
        if one.kind == "band":
            ax.fill_between(one.x, one.y, one.top, color=style.SKY, alpha=0.25, linewidth=0, label=one.label)  # type: ignore[arg-type]
        elif one.kind == "stems":
            ax.vlines(one.x, one.y, one.top, color=style.GREY, linewidth=0.6, label=one.label)  # type: ignore[arg-type]
        else:
            ax.plot(one.x, one.y, **_LOOKS[one.kind][seen.count(one.kind) % 2], label=one.label)
        seen.append(one.kind)
    if chart.candidates:
        candidates.mark(ax, *chart.candidates, finding.flagged)
    if chart.x_log:
        ax.set_xscale("log")
        left, right = chart.x_limits or ax.get_xlim()
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if right < 100 * left else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    if chart.y_log:
        style.log_y(ax, *(chart.y_limits or (ax.dataLim.minposy, ax.dataLim.y1)))
    x, y = (
        style.text(name, 80).replace("{values}", candidates.measure(finding))
        for name in (chart.x_label, chart.y_label)
    )
    ax.set(
        xlabel=x,
        ylabel=y,
        xlim=chart.x_limits or ax.get_xlim(),
        ylim=chart.y_limits or ax.get_ylim(),
        label=chart.caption,
    )
    style.legend_above(ax, 4 if len(ax.get_legend_handles_labels()[1]) <= 4 else 3)
    if chart.candidates:
        remarks = [f": {remark}" for remark in chart.remarks] or [""] * len(finding.where)
        labels = [name + remark for name, remark in zip(candidates.names(finding), remarks, strict=True)]
        candidates.label(ax, *chart.candidates, finding.flagged, labels)
    return ax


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
    return draw_chart(finding_of(post), "likelihoods", ax)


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
    return draw_chart(finding_of(post), "qq", ax)
