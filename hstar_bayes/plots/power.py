"""Power against the sample size and the exponent, and h* as observations accumulate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hstar_bayes import _display as show
from hstar_bayes.frequentist.accumulation import Accumulation
from hstar_bayes.frequentist.eta_comparison import EtaComparison
from hstar_bayes.frequentist.power import check_effects, check_sizes, power
from hstar_bayes.plots import style

_SIZES = (4, 5, 6, 8, 10, 14, 20, 30, 50, 100, 200, 500, 1000)


def plot_power(
    n: Any = _SIZES,
    effect_size: Any = (1.7, 3.7, 6.6),
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw the power of the h* test against the sample size, with a line for each shift.

    Parameters
    ----------
    n : sequence of int
        The sample sizes; from 4 to 1,000 by default.
    effect_size : float or sequence of float
        The shifts, in standard deviations.
    alpha, **options
        As in `power`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.plots.plot_power([5, 10, 30], [3, 5]).get_ylabel()
    'power at the 5% level'
    """
    sizes, shifts = np.unique(check_sizes(n)), np.unique(check_effects(effect_size))
    if not len(sizes) or not len(shifts):
        raise ValueError("n and effect_size must each hold at least one number")
    curves = power(sizes, shifts[:, None], alpha=alpha, **options)
    ax = style.make_axes(ax)
    for i, (shift, curve) in enumerate(zip(shifts, curves, strict=True)):
        ax.plot(sizes, curve, label=f"shift {shift:g}", **style.series(i))
    _power_axes(ax, alpha)
    style.legend_above(ax, 4)
    return ax


def plot_eta_comparison(comparison: EtaComparison, *, ax: Axes | None = None) -> Axes:
    """Draw each exponent's gain in power over the plain h*, with two standard errors either way.

    Parameters
    ----------
    comparison : EtaComparison
        The result of `compare_eta`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.plots.plot_eta_comparison(hb.compare_eta(10, 4, draws=2000)).get_xlabel()
    'exponent eta'
    """
    if not isinstance(comparison, EtaComparison):
        raise ValueError(f"comparison must be the result of compare_eta; got {type(comparison).__name__}")
    table, ax = comparison.table, style.make_axes(ax)
    ax.axhline(0, color=style.PALE, lw=1)
    ax.errorbar(table.index, table.gain, 2 * table.gain_error, capsize=3, **style.series(0))
    ax.set(xscale="log", xlabel="exponent eta", ylabel="gain in power (± 2 standard errors)")
    ax.set_xticks(table.index, [f"{eta:g}" for eta in table.index])
    ax.set_xticks([], minor=True)
    ax.set_title(
        f"{style.text(comparison.family)}, n = {comparison.n:,}, shift {comparison.effect_size:g}: "
        f"power {table.power[2.0]:.2f} at eta = 2",
        loc="left",
        fontsize="medium",
    )
    return ax


def plot_accumulation(study: Accumulation) -> Figure:
    """Draw the mean h* with one standard deviation either way, and the power, as the sample grows.

    Parameters
    ----------
    study : Accumulation
        The result of `accumulation_study`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> len(hb.plots.plot_accumulation(hb.accumulation_study(max_n=100, draws=1000)).axes)
    2
    """
    if not isinstance(study, Accumulation):
        raise ValueError(f"study must be the result of accumulation_study; got {type(study).__name__}")
    figure = style.new_figure((9, 3.6))
    left, right = (style.make_axes(ax) for ax in figure.subplots(1, 2))
    for i, (shift, rows) in enumerate(study.table.groupby("effect_size")):
        look: dict[str, Any] = style.series(i) | {"label": f"shift {shift:g}", "markersize": 3}
        left.plot(rows.n, rows.mean_hstar, **look)
        band = rows.mean_hstar - rows.sd_hstar, rows.mean_hstar + rows.sd_hstar
        left.fill_between(rows.n, *band, color=look["color"], alpha=0.15, lw=0)
        right.plot(rows.n, rows.power, **look)
    left.set(ylabel="mean h* (± 1 standard deviation)", ylim=(0, 1.15 * study.table.mean_hstar.max()))
    _size_axis(left)
    _power_axes(right, study.alpha)
    style.legend_above(left)
    kind = "of fixed value" if study.outlier == "fixed" else "that keeps ahead of the largest other value"
    figure.suptitle(f"An outlier {kind}", fontsize="medium")
    return figure


def _power_axes(ax: Axes, alpha: float) -> None:
    ax.set(ylabel=f"power at the {show.percent(alpha)} level", ylim=(0, 1.03))
    ax.grid(axis="y", color=style.PALE, lw=0.4)
    _size_axis(ax)


def _size_axis(ax: Axes) -> None:
    ax.set_xlabel("sample size n")
    low, high = ax.dataLim.intervalx
    if high >= 10 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1000 * low else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.locator_params(axis="x", integer=True)
