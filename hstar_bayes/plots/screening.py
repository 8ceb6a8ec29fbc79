"""Why a cell, a row or a group was flagged."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hstar_bayes import _display as show
from hstar_bayes._options import check_integer
from hstar_bayes.designs import OddGroup
from hstar_bayes.designs.reading import as_axis, group_codes
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.plots import style
from hstar_bayes.plots.value_axis import set_value_axis
from hstar_bayes.screening.outcome import Screened
from hstar_bayes.tables.names import resolve_name

_MOST_PANELS, _MOST_POINTS, _MOST_COLUMNS = 6, 1500, 30
_FARTHEST = 12  # robust deviations; on a longer axis the ordinary rows would be a line


def flag_plots(found: Screened) -> list[Callable[[Axes], Any]]:
    """A drawing for each flagged cell, group and row."""
    cells, names = found.cells[found.cells["flagged"]], found.design.columns
    return [
        *(
            partial(draw_cell, found, row, names.index(name))
            for row, name in zip(cells.position, cells.column, strict=True)
        ),
        *(partial(draw_group, found, group) for group in found.groups),
        *(partial(draw_row, found, row) for row in found.odd_rows["position"]),
    ]


def plot_screening(found: Screened, position: int | None, column: Any) -> Figure:
    """`Screening.plot`."""
    names = found.design.columns
    if position is None and column is not None:
        raise ValueError("column needs a position, which names the row of the cell")
    row = found.rows["position"].iloc[0] if position is None else position
    row = check_integer("position", row, 0, len(found.values) - 1)
    if column is not None or len(names) == 1:
        j = 0 if column is None else names.index(resolve_name(column, names))
        if np.isnan(found.values[row, j]):
            raise ValueError(f"the cell at position {row} of {show.plain(names[j])} is missing")
        plots: list[Callable[[Axes], Any]] = [partial(draw_cell, found, row, j)]
    else:
        plots = [partial(draw_row, found, row)]
    if position is None:
        plots = flag_plots(found)[:_MOST_PANELS] or plots
    across, down = min(len(plots), 2), (len(plots) + 1) // 2
    figure = style.new_figure((5.6 * across, 3.7 * down))
    for at, draw in enumerate(plots, 1):
        draw(style.make_axes(figure.add_subplot(down, across, at)))
    return figure


def _thinned(rows: Ints) -> Ints:
    return rows[:: -(-len(rows) // _MOST_POINTS) or 1]


def _who(found: Screened, row: int) -> str:
    return f"{style.text(found.label_name, 14)} {style.text(found.labels[[row]].tolist()[0], 16)}"


def _against(found: Screened, row: int, j: int, rows: Ints, level: Floats) -> tuple[Floats, str]:
    """What best shows where a cell belongs: its time or dose, the closest column, or its expected value."""
    design, compared = found.design, found.compared(j)
    link = design.links.get(design.columns[j]) if compared and compared.guide else None
    if link and link.is_trend and (axis := as_axis(found.frame[link.axis])) and np.isfinite(axis[0][row]):
        return axis[0][rows], style.text(link.axis) + (" (days from the first)" if axis[1] else "")
    usable = [k for k in (compared.columns if compared else ()) if found.probability[row, k] < 0.5]
    if usable and not link:
        return np.where(found.flagged[rows, usable[0]], np.nan, found.values[rows, usable[0]]), style.text(
            design.columns[usable[0]]
        )
    if compared and any(compared):
        return level, f"expected {style.text(design.columns[j])}"
    return rows.astype(float), "position in the table"


def draw_cell(found: Screened, row: int, j: int, ax: Axes) -> None:
    """The column against what predicts it, with the cell, its expected range and any suggestion."""
    name, value = found.design.columns[j], found.values[row, j]
    rows, expected = found.expected(row, j) or (np.arange(len(found.values)), None)
    at, y = int(rows.searchsorted(row)), found.values[rows, j]
    x, label = _against(found, row, j, rows, expected.level) if expected else (rows, "position in the table")
    known = np.isfinite(x) & np.isfinite(y) & (rows != row)
    others, ordinary = (
        _thinned(np.flatnonzero(known & (found.flagged[rows, j] == f))) for f in (True, False)
    )
    ax.plot(x[ordinary], y[ordinary], **style.ORDINARY, label="other rows")
    ax.plot(x[others], y[others], **style.FLAGGED, mfc="white")
    shown = [y[ordinary], y[others]]
    if expected:
        shown.append(ends := np.array([expected.low[at], expected.high[at]]))
        ax.plot(
            [x[at]] * 2,
            ends,
            color=style.BLUE,
            marker="_",
            markersize=9,
            linewidth=1.5,
            label="expected (95%)",
        )
    cell = found.cells[(found.cells["position"] == row) & found.cells["column"].isin([name])]
    if len(cell) and np.isfinite(suggestion := cell["suggestion"].iloc[0]):
        shown.append(np.array([suggestion]))
        ax.plot(
            x[at],
            suggestion,
            "x",
            color=style.GREEN,
            markersize=8,
            mew=2,
            label=f"perhaps {show.number(suggestion)}",
        )
    look = style.FLAGGED if found.flagged[row, j] else style.NOT_FLAGGED
    ax.plot(x[at], value, **look, clip_on=False, zorder=3, label=f"{_who(found, row)}: {show.datum(value)}")
    every = np.append(np.concatenate(shown), value)
    set_value_axis(ax, every[np.isfinite(every)], style.text(name), False)
    if len(ordinary) and x[ordinary].min() > 0 and x[ordinary].max() > 300 * x[ordinary].min() and x[at] > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set(xlabel=label, label=f"{show.plain(name)} in {_who(found, row)}, beside the other rows.")
    style.legend_above(ax, 2)


def draw_row(found: Screened, row: int, ax: Axes) -> None:
    """The row's values beside the range of the others, each column in its own robust deviations."""
    values = np.where(found.impossible, np.nan, found.values)
    odd = found.row_marks.flagged
    others = values[_thinned(np.flatnonzero(~odd))]
    present = np.flatnonzero(~np.isnan(others).all(axis=0))
    low, first, centre, third, high = np.nanquantile(
        others[:, present], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0
    )
    spread = np.where(third > first, (third - first) / 1.349, np.where(high > low, (high - low) / 3.29, 1))
    with np.errstate(over="ignore"):
        own, low, high = (
            np.clip((one - centre) / spread, -_FARTHEST, _FARTHEST)
            for one in (values[row, present], low, high)
        )
    shown = np.sort(np.argsort(-np.abs(own), kind="stable")[:_MOST_COLUMNS])
    x = np.arange(len(shown))
    ax.vlines(x, low[shown], high[shown], color=style.PALE, linewidth=6, label="90% of unflagged rows")
    look = {**(style.FLAGGED if odd[row] else style.NOT_FLAGGED), "linestyle": "-", "linewidth": 1}
    ax.plot(x, own[shown], **look, label=_who(found, row))
    names = [style.text(found.design.columns[j], 10) for j in present[shown]]
    ax.set_xticks(x, names, fontsize=style.SMALL, rotation=90 if sum(map(len, names)) > 45 else 0)
    cut = f", cut at {_FARTHEST}" if (np.abs(own) == _FARTHEST).any() else ""
    ax.set(xlim=(-0.5, len(x) - 0.5), ylabel=f"from the median (robust SD{cut})")
    ax.set_label(f"The whole of {_who(found, row)}, beside the range of the other rows.")
    style.legend_above(ax, 2)


def draw_group(found: Screened, group: OddGroup, ax: Axes) -> None:
    """One column's values in every group."""
    codes, y = (
        group_codes(found.frame, [group.column]),
        found.values[:, found.design.columns.index(group.measure)],
    )
    others = _thinned(np.setdiff1d(np.flatnonzero((codes >= 0) & np.isfinite(y)), group.rows))
    own = _thinned(group.rows[np.isfinite(y[group.rows])])
    ax.plot(codes[others] + 1, y[others], **style.ORDINARY, label="other groups")
    ax.plot(codes[own] + 1, y[own], **style.FLAGGED, label=style.text(group.name, 16))
    set_value_axis(ax, y[np.append(others, own)], style.text(group.measure), False)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.set_xlabel(f"{style.text(group.column)}, in order of appearance")
    ax.set_label(f"{show.plain(group.measure)} in each {show.plain(group.column)}.")
    style.legend_above(ax, 2)
