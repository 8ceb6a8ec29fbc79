"""How much each probability depends on the priors."""

from typing import Any

import numpy as np
from matplotlib import ticker

from hstar_bayes.plots import candidates, style
from hstar_bayes.results.estimates import sensitivity_table
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.posterior import Posterior, finding_of


def plot_sensitivity(post: Posterior, *, axes: Any = None) -> np.ndarray:
    """Plot each candidate's probability, given the others, against tau and against the prior on pi.

    A shaded line marks the setting that was used. Of many candidates, the seven that move most are
    named and the rest are grey. `Posterior.sensitivity` gives the numbers.

    Parameters
    ----------
    post : Posterior
    axes : pair of matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    ndarray of two matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> hb.plots.plot_sensitivity(post)[1].get_xlabel()
    'prior on pi, Beta(a, b)'
    """
    return draw_sensitivity(finding_of(post), axes)


def draw_sensitivity(finding: Finding, axes: Any) -> np.ndarray:
    """`plot_sensitivity` of a finding."""
    if axes is not None and np.size(axes) != 2:
        raise ValueError("axes must be two matplotlib Axes: one for tau and one for the prior on pi")
    table, names = sensitivity_table(finding), candidates.names(finding)
    if axes is None:
        axes = style.new_figure((9.0, 3.6)).subplots(1, 2, sharey=True)
    left, right = (style.make_axes(ax) for ax in np.ravel(axes))
    probability = table["nested_probability"].to_numpy().reshape(-1, len(names))
    trials = table.iloc[:: len(names)]
    by_tau = (trials["varied"] == "tau").to_numpy()
    taus = trials["tau"].to_numpy()[by_tau]
    priors = list(zip(trials["pi_a"][~by_tau], trials["pi_b"][~by_tau], strict=True))

    named = sorted(np.argsort(-np.ptp(probability, axis=0), kind="stable")[: len(style.COLOURS)])
    lines = []
    for j in range(len(names)):
        look = style.series(named.index(j)) if j in named else {"color": style.PALE, "zorder": 1}
        lines += left.plot(taus, probability[by_tau, j], **look)
        right.plot(probability[~by_tau, j], **look)
    for ax, used in ((left, finding.fit.settings.tau), (right, priors.index(finding.fit.settings.pi_prior))):
        band = ax.axvline(used, color="#E8E8E8", linewidth=9, zorder=0)
        ax.set(ylim=(-0.04, 1.04), ylabel="probability of being an outlier")

    left.set_xscale("log")
    left.set_xticks(taus, [f"{tau:.3g}" for tau in taus])
    left.xaxis.set_minor_locator(ticker.NullLocator())
    left.set_xlabel("tau, the prior scale of a shift")
    right.set_xticks(range(len(priors)), [f"{a:g}, {b:g}" for a, b in priors], fontsize=style.SMALL + 1)
    right.set_xlabel("prior on pi, Beta(a, b)")
    entries = [(lines[j], f" {names[j]}") for j in named]  # a legend skips labels that start with "_"
    if others := [line for j, line in enumerate(lines) if j not in named]:
        entries.append((others[0], f" {len(others)} more"))
    right.legend(
        *zip(*entries, (band, " as used"), strict=True),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=style.SMALL,
        handlelength=3,
    )
    return np.array([left, right])
