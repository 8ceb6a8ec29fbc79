"""The data, with the candidates marked and labelled."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hstar_bayes import _display as show
from hstar_bayes.models.rules import Rule
from hstar_bayes.plots import candidates, style
from hstar_bayes.plots.value_axis import set_value_axis
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.posterior import Posterior, finding_of

_MOST_SHOWN, _TAIL = 2000, 300


def plot_data(post: Posterior, *, rule: Rule | None = None, ax: Axes | None = None) -> Axes:
    """Plot the values in the order of the input, with each candidate's label and probability.

    Beside a gross error the far part of the axis is compressed and shaded. Of a large sample, the
    most extreme values and an even selection of the rest are drawn. Of more than 15 candidates, all
    are marked and the ten most extreme are labelled.

    Parameters
    ----------
    post : Posterior
    rule : FalseAlarmRate, Threshold, Costs or MostProbable, optional
        Decides which candidates are drawn as flagged; see `Posterior.decide`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> hb.plots.plot_data(post).get_ylabel()
    'time'
    """
    return draw_data(finding_of(post).under(post.decide(rule).rule), ax)


def draw_data(finding: Finding, ax: Axes | None) -> Axes:
    """`plot_data` of a finding."""
    flagged, sample, where = finding.flagged, finding.sample, finding.where
    ax = style.make_axes(ax)
    values, rows = sample.original.astype(float), np.asarray(sample.positions)
    ordinary, legend = np.delete(np.arange(sample.n), where), "ordinary"
    if (total := len(ordinary)) > _MOST_SHOWN:
        # Ranks that thin out gradually from each end leave no false gap between the tails and the middle.
        ranks = np.geomspace(1, total / 2, _TAIL).astype(int) - 1
        tails = np.argsort(sample.values[ordinary])[np.concatenate([ranks, total - 1 - ranks])]
        even = np.linspace(0, total - 1, _MOST_SHOWN - 2 * _TAIL).astype(int)
        ordinary = ordinary[np.union1d(tails, even)]
        legend = f"ordinary ({len(ordinary):,} of {total:,} shown)"
    look = dict(style.ORDINARY)
    if total > 500:
        look["markersize"] = 2
    ax.plot(rows[ordinary], values[ordinary], **look, label=legend)
    candidates.mark(ax, rows[where], values[where], flagged)

    set_value_axis(ax, values, candidates.measure(finding), sample.transform == "log")
    impossible = 0 if sample.whole is None else len(sample.whole.impossible)
    left_out = f"\n({show.counted(impossible, 'impossible value')} not drawn)" if impossible else ""
    ax.set_xlabel("position in the data" + left_out)
    ax.xaxis.set_major_locator(
        ticker.MaxNLocator(5 if sample.n < 10_000 else 3, integer=True, steps=[1, 2, 5])
    )
    ax.xaxis.set_major_formatter("{x:,.0f}")
    labels = [
        f"{name}: P = {show.probability(p)}".replace("= >", "> ").replace("= <", "< ")
        for name, p in zip(candidates.names(finding), finding.table["calibrated_probability"], strict=True)
    ]
    style.legend_above(ax)
    candidates.label(ax, rows[where], values[where], flagged, labels)
    return ax
