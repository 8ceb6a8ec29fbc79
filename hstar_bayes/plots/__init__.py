"""Plots of results, drawn with matplotlib.

Each function draws on the axes it is given, or on a new figure, and returns what it drew on.
"""

from hstar_bayes.plots.chart import plot_likelihoods, plot_qq
from hstar_bayes.plots.count import plot_count
from hstar_bayes.plots.data import plot_data
from hstar_bayes.plots.diagnostics import plot_diagnostics
from hstar_bayes.plots.overview import plot_overview
from hstar_bayes.plots.paired import plot_paired
from hstar_bayes.plots.power import plot_accumulation, plot_eta_comparison, plot_power
from hstar_bayes.plots.sensitivity import plot_sensitivity

__all__ = [
    "plot_accumulation",
    "plot_count",
    "plot_data",
    "plot_diagnostics",
    "plot_eta_comparison",
    "plot_likelihoods",
    "plot_overview",
    "plot_paired",
    "plot_power",
    "plot_qq",
    "plot_sensitivity",
]
