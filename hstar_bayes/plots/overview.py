"""One figure that sums a posterior up."""

import textwrap

from matplotlib.figure import Figure

from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.plots import candidates, style
from hstar_bayes.plots.count import plot_count
from hstar_bayes.plots.data import plot_data
from hstar_bayes.plots.likelihoods import plot_likelihoods
from hstar_bayes.plots.qq import plot_qq


def plot_overview(post: Posterior) -> Figure:
    """Plot the data, the likelihoods, the count and the fit, under the default rule's verdict.

    Parameters
    ----------
    post : Posterior

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> len(hb.plots.plot_overview(post).axes)
    4
    """
    candidates.check_posterior(post)
    top = min(max(3.0, 0.2 * post._k), 6.0)
    figure = style.new_figure((10.5, top + 4.0))
    axes = figure.subplots(2, 2, height_ratios=[top, 2.6])
    for draw, ax in zip((plot_data, plot_likelihoods, plot_count, plot_qq), axes.flat, strict=True):
        draw(post, ax=ax)
    verdict = textwrap.wrap(post.decide().verdict, 110, max_lines=2, placeholder=" …")
    figure.suptitle("\n".join(style.text(line, 120) for line in verdict), fontsize=11)
    return figure
