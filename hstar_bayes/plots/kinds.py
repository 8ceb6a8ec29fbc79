"""Find the plot that `Posterior.plot` is asked for."""

from matplotlib.figure import Figure

from hstar_bayes._options import check_choice
from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.plots import style
from hstar_bayes.plots.count import plot_count
from hstar_bayes.plots.data import plot_data
from hstar_bayes.plots.diagnostics import KINDS, plot_diagnostics
from hstar_bayes.plots.likelihoods import plot_likelihoods
from hstar_bayes.plots.overview import plot_overview
from hstar_bayes.plots.qq import plot_qq
from hstar_bayes.plots.sensitivity import plot_sensitivity


def plot_kind(post: Posterior, kind: str) -> Figure:
    """Draw a plot on a new figure."""
    single = {"data": plot_data, "likelihoods": plot_likelihoods, "count": plot_count, "qq": plot_qq}
    check_choice("kind", kind, ("overview", *single, "sensitivity", *KINDS))
    if kind in KINDS:
        return plot_diagnostics(post, kind)
    if kind == "overview":
        return plot_overview(post)
    return style.figure_of(plot_sensitivity(post)[0] if kind == "sensitivity" else single[kind](post))
