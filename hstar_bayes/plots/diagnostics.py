"""ArviZ's diagnostic plots, through one call on every version."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from hstar_bayes._options import check_choice
from hstar_bayes.plots import style
from hstar_bayes.results.posterior import Posterior, finding_of

if TYPE_CHECKING:
    import xarray as xr

KINDS = ("trace", "rank", "forest", "ess", "energy", "prior_posterior")

_DEFAULT_SHOWN, _MOST_SHOWN, _DEFAULT_IN_FOREST = 3, 10, 40

# For the axes that ArviZ leaves without a label.
_AXES = {
    "trace": ("draw", "value"),
    "rank": ("fractional rank", "ECDF difference"),
    "forest": ("delta, the shift in sigma, with 50% and 95% intervals", ""),
    "ess": ("draws", "effective sample size"),
    "energy": ("energy, centred", "density"),
    "prior_posterior": ("value", "cumulative share"),
}


def plot_diagnostics(
    post: Posterior, kind: str = "trace", *, candidates: Iterable[Any] | None = None
) -> Figure:
    """Draw one of ArviZ's diagnostic plots of `Posterior.idata`.

    The nested model shows each candidate's delta and pi. The joint model shows mu, sigma and pi, and
    pi and the count against their priors. The look differs between versions of ArviZ.

    Parameters
    ----------
    post : Posterior
    kind : {"trace", "rank", "forest", "ess", "energy", "prior_posterior"}
        The forest plot shows delta, including the draws in which a candidate is no outlier.
        The energy plot needs ``method="mcmc"``.
    candidates : list of labels, optional
        Which to show, up to ten. The default is the three most extreme. A forest plot takes any
        number, and by default up to 40. A title says when the default leaves some out.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> figure = hb.plots.plot_diagnostics(post, "prior_posterior", candidates=[54])
    >>> [ax.get_title() for ax in figure.axes]
    ['delta[54]', 'pi[54]']
    """
    finding = finding_of(post)
    check_choice("kind", kind, KINDS)
    from hstar_bayes.results import versions

    if kind == "energy" and not (finding.sampled and "energy" in post.idata["sample_stats"]):
        raise ValueError("the energy plot checks the NUTS sampler, so it needs method='mcmc' with NUTS")
    draws = {
        name: versions.group(post.idata, name)
        for name in ("posterior", "prior")[: 1 + (kind == "prior_posterior")]
    }
    names = ["delta"] if kind == "forest" else list(finding.drawn.monitored)
    if kind == "prior_posterior":  # a flat prior has no draws
        names = [name for name in (*names, "count") if name in draws["prior"]]
    by_candidate = kind != "energy" and any("candidate" in draws["posterior"][name].dims for name in names)
    if candidates is not None and not by_candidate:
        raise ValueError(f"this {kind} plot shows nothing by candidate, so candidates cannot be chosen")
    chosen = _choose(finding.labels.tolist(), kind, candidates)
    groups = {name: _panels(group, names, chosen) for name, group in draws.items()}
    if finding.sampled:
        groups["sample_stats"] = versions.group(post.idata, "sample_stats")
    panels = len(groups["posterior"])
    columns = 3 if panels == 3 else 2
    figure = versions.plot(kind, versions.inference_data(groups, {}), columns, _size(kind, panels, columns))
    _finish(figure, kind)
    if by_candidate and candidates is None and len(chosen) < len(finding.where):
        shown = f"The {len(chosen)} most extreme of {len(finding.where)} candidates"
        figure.suptitle(f"{shown}; plot_diagnostics(candidates=...) shows others", fontsize=10)
    return figure


def _choose(labels: list[Any], kind: str, wanted: Any) -> list[int]:
    """The places of the candidates to show."""
    if wanted is None:
        return list(range(min(len(labels), _DEFAULT_IN_FOREST if kind == "forest" else _DEFAULT_SHOWN)))
    if isinstance(wanted, str) or not isinstance(wanted, Iterable) or not (wanted := list(wanted)):
        raise ValueError(f"candidates must be a list of labels; got {wanted!r}")
    if unknown := [label for label in wanted if label not in labels]:
        raise ValueError(f"{unknown[0]!r} is not the label of a candidate; these are {labels!r}")
    chosen = [j for j, label in enumerate(labels) if label in wanted]
    if len(chosen) > _MOST_SHOWN and kind != "forest":
        raise ValueError(f"a {kind} plot shows at most {_MOST_SHOWN} candidates; got {len(chosen)}")
    return chosen


def _panels(draws: "xr.Dataset", names: list[str], chosen: list[int]) -> "xr.Dataset":
    """A scalar variable for each panel, under a name that is safe to draw."""
    # A slash would be read as a path in a DataTree.
    labels = [style.text(v, 24).replace("/", "\N{DIVISION SLASH}") for v in draws["candidate"].to_numpy()]
    if len(set(labels)) < len(labels):
        labels = [f"{label} #{j + 1}" for j, label in enumerate(labels)]
    each = [name for name in names if "candidate" in draws[name].dims]
    panels = {
        f"{name}[{labels[j]}]": draws[name].isel(candidate=j, drop=True) for j in chosen for name in each
    }
    return type(draws)({name: draws[name] for name in names if name not in each} | panels)


def _size(kind: str, panels: int, columns: int) -> tuple[float, float]:
    if kind == "forest":
        return 7.0, 1.4 + min(0.3 * panels, 1.5 + 0.2 * panels)
    return (8.0, 3.4) if kind == "energy" else (9.0, 0.6 + 2.0 * math.ceil(panels / columns))


def _finish(figure: Figure, kind: str) -> None:
    """Label every axis, and swap ArviZ's colours for the common ones, each with its line style."""
    for ax in figure.axes:
        if ax.axison and ax.has_data():
            ax.set_xlabel(ax.get_xlabel() or _AXES[kind][0], fontsize=10)
            ax.set_ylabel(ax.get_ylabel() or _AXES[kind][1], fontsize=10)
            ax.title.set_fontsize(11)
            ax.tick_params(labelsize=9)
            if kind == "prior_posterior":
                ax.locator_params(axis="x", nbins=5)
            style.make_axes(ax)
    cycle = {to_hex(f"C{i}"): style.series(i) for i in reversed(range(len(style.COLOURS)))}
    for line in figure.findobj(Line2D):
        if look := cycle.get(to_hex(line.get_color())):
            line.set_color(look["color"])
            if line.get_linestyle() == "-":
                line.set_linestyle(look["linestyle"])
            if kind == "trace":
                line.set(linewidth=0.7, alpha=0.7)
    for bar in figure.findobj(Rectangle):
        if kind == "rank" and (look := cycle.get(to_hex(bar.get_facecolor()))):
            bar.set_facecolor(look["color"])
