"""The look that all plots share. Nothing here changes matplotlib's global settings.

The colours are Okabe and Ito's, and each comes with a marker or a line style as a second cue.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from hstar_bayes import _display as show

BLUE, VERMILLION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY, PALE = "#CC79A7", "#56B4E9", "#222222", "#777777", "#C8C8C8"

# Arguments for `Axes.plot`.
ORDINARY: dict[str, Any] = {"color": GREY, "marker": "o", "markersize": 3.5, "linestyle": "", "mew": 0}
FLAGGED: dict[str, Any] = {"color": VERMILLION, "marker": "D", "markersize": 6, "linestyle": ""}
NOT_FLAGGED: dict[str, Any] = {"color": BLUE, "marker": "s", "markersize": 6, "linestyle": "", "mfc": "white"}

COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, BLACK)
MARKERS = ("o", "D", "s", "^", "v", "P", "X")
LINES = ("-", "--", "-.", ":")

SIZE = (6.4, 4.0)
CHARACTER = 6.4  # points, about the width of one in a tick or an axis title
SMALL = 8  # points, for legends and labels
FEW = 15  # points; of more, the markers are smaller and only some are labelled
_LABELLED_OF_MANY = 10  # more lines from points to labels cannot be followed
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def series(index: int) -> dict[str, Any]:
    """Arguments for `Axes.plot` that tell the line numbered `index` from the others."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": LINES[index % len(LINES)],
        "markersize": 4.5,
    }


def among(count: int) -> dict[str, Any]:
    """Arguments for `Axes.plot` that keep `count` markers apart, to go after those of their look."""
    return {} if count <= FEW else {"markersize": 4.5 if count <= 3 * FEW else 3.5}


def size_in_points(ax: Axes) -> np.ndarray:
    """The width and height of the axes, before any layout has enlarged them."""
    return np.asarray(ax.bbox.size) * 72 / figure_of(ax).dpi


def text(value: Any, width: int = 40) -> str:
    """A user's text, cut to `width` characters, in a form that matplotlib draws as it is."""
    words = show.plain(value).removesuffix(" 00:00:00")
    if len(words) > width:
        # Identifiers often differ only at the end.
        words = words[: width // 2] + "…" + words[len(words) - (width - 1) // 2 :]
    return words.replace("$", r"\$")


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that pyplot knows, so that ``plt.show()`` and notebooks display it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def make_axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The given axes in the common style, or with None new ones. Only new ones need pyplot."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    elif not isinstance(ax, Axes):
        raise ValueError(f"ax must be matplotlib Axes or None; got {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also for axes in a subfigure."""
    figure: Any = ax.figure
    return figure.figure


def tick_labels(axis: Axis) -> list[str]:
    """The labels as they would now be drawn."""
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def has_factor(axis: Axis) -> bool:
    """Whether a common factor or offset, such as 1e-7, stands at the end of an axis."""
    tick_labels(axis)  # the formatter settles it on the way
    return bool(axis.get_major_formatter().get_offset())


def legend_above(ax: Axes, columns: int = 3) -> None:
    """Put the legend in a row over the axes, where it cannot cover data. Call it once the limits are set."""
    crowded = has_factor(ax.yaxis)
    ax.legend(
        loc="lower right" if crowded else "lower left",
        bbox_to_anchor=(int(crowded), 1),
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        borderaxespad=0.2,
        borderpad=0,
        columnspacing=1.2,
        handletextpad=0.4,
    )


def log_y(ax: Axes, low: float, high: float) -> None:
    """Make the y axis logarithmic, with ticks that suit values from `low` to `high`."""
    ax.set_yscale("log")
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    if high / 300 < low:
        ax.yaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5)) if high / 7.4 > low else ticker.AutoLocator()
        )
        ax.yaxis.set_major_formatter("{x:.10g}")
    else:
        ax.yaxis.set_major_formatter(_power_of_ten)


def _power_of_ten(value: float, _: Any) -> str:
    """In plain characters, which are drawn far sooner than a formula."""
    power = round(float(np.log10(value)))
    return f"{value:g}" if -2 <= power <= 3 else "10" + str(power).translate(_SUPERSCRIPTS)


def label_points(
    ax: Axes, x: Any, y: Any, labels: Sequence[str], colours: Sequence[str], off_scale: Sequence[bool] = ()
) -> None:
    """Label points in a column at the right, each joined to its point. Call it once the limits are final.

    The x axis grows to make the room. Of many labels, or if they do not all fit, the first ones are kept.
    A note counts them, and the other points that are `off_scale`, since only a label would say so.
    """
    width, height = size_in_points(ax)
    kept, note = len(labels), list[str]()
    size = min(height / kept / 1.25, SMALL)
    if kept > FEW or size < 6:
        size = SMALL
        kept = int(np.clip(height / size / 1.25 - 3.5, 1, _LABELLED_OF_MANY))  # the note takes 3 lines
        note = [f"{kept} most extreme", f"of {len(labels)} labelled"]
        if hidden := sum(off_scale[kept:]):
            note.append(f"{hidden} more off scale")
    gap = 1.25 * size / height
    share = min((0.62 * size * max(map(len, [*labels[:kept], *note])) + 14) / width, 0.55)
    column, floor = 1 - share + 10 / width, gap * (len(note) + 0.5) if note else 0

    low, high = ax.get_xlim()
    ticks = [[t for t in ax.get_xticks(minor=minor) if low <= t <= high] for minor in (False, True)]
    longest = max(map(len, ax.xaxis.get_major_formatter().format_ticks(ticks[0])), default=0)
    ticks[0] = ticks[0][:: 1 + int(len(ticks[0]) * (CHARACTER * longest + 2) / ((1 - share) * width + 20))]
    to_data = ax.transAxes + ax.transData.inverted()
    end = to_data.transform((1 / (1 - share), 0.5))[0]
    ax.set_xticks(ticks[0])
    ax.set_xticks(ticks[1], minor=True)
    ax.set_xlim(low, end)
    ax.spines["bottom"].set_bounds(low, high)
    ax.xaxis.label.set_x((1 - share) / 2)

    points = np.column_stack([x, y])[:kept]
    places = _spread((ax.transData + ax.transAxes.inverted()).transform(points)[:, 1], gap, floor)
    # Cutting a line short at its label and its marker would take longer than the rest of the plot.
    line = {
        "arrowstyle": "-",
        "color": PALE,
        "lw": 0.6,
        "relpos": (0, 0.5),
        "patchA": None,
        "shrinkA": 0,
        "shrinkB": 0,
    }
    for point, place, label, colour in zip(points, places, labels, colours, strict=False):
        ax.annotate(
            label,
            tuple(point),
            (column, place),
            textcoords="axes fraction",
            va="center",
            fontsize=size,
            color=colour,
            zorder=1,
            arrowprops=line,
        ).set_in_layout(False)
    if note:
        look: dict[str, Any] = {"fontsize": size, "color": BLACK, "style": "italic", "in_layout": False}
        ax.text(column, 0, "\n".join(note), transform=ax.transAxes, va="bottom", **look)


def _spread(wanted: np.ndarray, gap: float, floor: float) -> np.ndarray:
    """The places in (floor, 1) nearest to those wanted that keep their order and lie `gap` apart."""
    from scipy.optimize import isotonic_regression

    order, steps = np.argsort(wanted, kind="stable"), gap * np.arange(len(wanted))
    base = np.clip(isotonic_regression(wanted[order] - steps).x, floor + gap / 2, 1 - gap / 2 - steps[-1])
    return (base + steps)[np.argsort(order)]
