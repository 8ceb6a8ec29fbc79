"""h* of each case before and after."""

import numpy as np
from matplotlib.axes import Axes

from hstar_bayes import _display as show
from hstar_bayes.frequentist.paired import PairedTest
from hstar_bayes.plots import style

_MOST_ROWS = 40  # that a new figure grows to hold; further cases stand closer


def plot_paired(test: PairedTest, *, ax: Axes | None = None) -> Axes:
    """Draw each case's h* before and after, and where regression to the mean alone would take it.

    Every case is drawn. If their names do not all fit, the axis says how many it shows.

    Parameters
    ----------
    test : PairedTest
        The result of `paired_test`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> scores = hb.load_dataset("loneliness")
    >>> hb.plots.plot_paired(hb.paired_test(scores["pre"], scores["post"], transform="log")).get_ylabel()
    'case'
    """
    if not isinstance(test, PairedTest):
        raise ValueError(f"test must be the result of paired_test; got {type(test).__name__}")
    cases = test.cases
    rows = np.arange(len(cases))
    ax = style.make_axes(ax, (style.SIZE[0], max(1.6 + 0.18 * min(len(cases), _MOST_ROWS), 3.2)))
    room = style.size_in_points(ax)[1] / len(cases)
    step = int(np.ceil(style.SMALL * 1.1 / room))
    look = style.among(len(cases)) if step > 1 else {}
    ax.hlines(rows, cases.hstar_pre, cases.hstar_post, color=style.PALE, lw=2)
    ax.plot(cases.hstar_pre, rows, label="before", **style.FLAGGED | look)
    ax.plot(cases.hstar_post, rows, label="after", **style.NOT_FLAGGED | look)
    untreated = "after, by regression to the mean alone"
    ax.plot(
        cases.hstar_untreated, rows, "|", color=style.BLACK, markersize=min(11, 2 * room), label=untreated
    )
    names = [style.text(label, 20) for label in cases.index[::step]]
    ax.set_yticks(rows[::step], names, fontsize=style.SMALL)
    ax.set_ylim(len(cases) - 1 + 0.6 * step, -0.6 * step)
    if max(cases.hstar_pre.max(), cases.hstar_post.max()) > 30:
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    named = f" ({len(names)} of {len(cases)} are labelled)" if step > 1 else ""
    ax.set(xlabel="h* against the ordinary values", ylabel="case" + named)
    ax.set_title(f"Paired test of h*: {show.p_equals(test.pvalue)}", loc="left", pad=20)
    style.legend_above(ax)
    return ax
