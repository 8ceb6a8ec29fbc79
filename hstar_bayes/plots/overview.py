"""One figure that sums a posterior up."""

import textwrap
from functools import partial

from matplotlib.figure import Figure

from hstar_bayes import _display as show
from hstar_bayes.plots import style
from hstar_bayes.plots.chart import draw_chart
from hstar_bayes.plots.count import draw_count
from hstar_bayes.plots.data import draw_data
from hstar_bayes.results.posterior import Posterior, finding_of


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
    finding = finding_of(post)
    charts = [partial(draw_chart, finding, kind) for kind in finding.charts]
    panels = [partial(draw_data, finding), *charts[1:2], partial(draw_count, finding), *charts[:1]]
    figure = style.new_figure((10.5, 7.0))
    grid = figure.add_gridspec(2, 2, height_ratios=[3.0, 2.6])
    places = [grid[0, :], grid[2], grid[3]] if len(panels) < 4 else [grid[at] for at in range(4)]
    for place, draw in zip(places, panels, strict=False):
        draw(figure.add_subplot(place))
    verdict = textwrap.wrap(show.verdict_of(post.decide()), 110, max_lines=2, placeholder=" …")
    figure.suptitle("\n".join(style.text(line, 120) for line in verdict), fontsize=11)
    return figure
