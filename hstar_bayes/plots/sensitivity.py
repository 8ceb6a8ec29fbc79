"""How much each probability depends on the priors."""

from typing import Any

import numpy as np
from scipy import special

from hstar_bayes.models.parts import PaperColumns
from hstar_bayes.plots import candidates, style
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
    trials, names = finding.drawn.sensitivity(None, None), candidates.names(finding)
    if axes is None:
        axes = style.new_figure((9.0, 3.6)).subplots(1, 2, sharey=True)
    left, right = (style.make_axes(ax) for ax in np.ravel(axes))
    probability = special.expit([one.nested for one in trials])
    named = sorted(np.argsort(-np.ptp(probability, axis=0), kind="stable")[: len(style.COLOURS)])
    pale = {"color": style.PALE, "zorder": 1}
    looks = [style.series(named.index(j)) if j in named else pale for j in range(len(names))]
    for ax, varied in zip((left, right), dict.fromkeys(one.varied for one in trials), strict=False):
        chosen = [at for at, one in enumerate(trials) if one.varied == varied]
        lines = [ax.plot(probability[chosen, j], **look)[0] for j, look in enumerate(looks)]
        band = ax.axvline(
            [trials[at].is_used for at in chosen].index(True), color="#E8E8E8", linewidth=9, zorder=0
        )
        ax.set(
            ylim=(-0.04, 1.04),
            xlabel=trials[chosen[0]].axis,
            ylabel="the paper's P, which runs high"
            if isinstance(finding.fit, PaperColumns)
            else "probability of being an outlier",
        )
        ax.set_xticks(range(len(chosen)), [trials[at].tick for at in chosen], fontsize=style.SMALL + 1)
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
