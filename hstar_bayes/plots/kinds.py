"""Find the plot that `Posterior.plot` is asked for."""

from matplotlib.figure import Figure

from hstar_bayes._options import check_choice
from hstar_bayes.plots import style
from hstar_bayes.plots.chart import draw_chart
from hstar_bayes.plots.count import plot_count
from hstar_bayes.plots.data import plot_data
from hstar_bayes.plots.diagnostics import KINDS, plot_diagnostics
from hstar_bayes.plots.overview import plot_overview
from hstar_bayes.plots.sensitivity import plot_sensitivity
from hstar_bayes.results.posterior import Posterior, finding_of


def plot_kind(post: Posterior, kind: str) -> Figure:
    """Draw a plot on a new figure."""
    finding, single = finding_of(post), {"data": plot_data, "count": plot_count}
    check_choice("kind", kind, ("overview", *single, *finding.charts, "sensitivity", *KINDS))
    if kind in KINDS:
        return plot_diagnostics(post, kind)
    if kind == "overview":
        return plot_overview(post)
    if kind == "sensitivity":
        return style.figure_of(plot_sensitivity(post)[0])
    return style.figure_of(single[kind](post) if kind in single else draw_chart(finding, kind))
