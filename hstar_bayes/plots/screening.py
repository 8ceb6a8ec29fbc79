"""Why a cell, a row or a group was flagged."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hstar_bayes import _display as show
from hstar_bayes._options import check_integer
from hstar_bayes.analysis.sketch import Sketch
from hstar_bayes.plots import style
from hstar_bayes.plots.value_axis import set_value_axis
from hstar_bayes.screening.outcome import Screened
from hstar_bayes.screening.sketches import Sketches
from hstar_bayes.tables.names import resolve_name

_MOST_PANELS = 6


class _Panel(NamedTuple):
    sketch: Sketch
    name: str
    is_flagged: bool


def plot_screening(found: Screened, position: int | None, column: Any) -> Figure:
    """`Screening.plot`."""
    names, sketches = found.design.columns, Sketches(found)
    if position is None and column is not None:
        raise ValueError("column needs a position, which names the row of the cell")
    row = found.rows["position"].iloc[0] if position is None else position
    row = check_integer("position", row, 0, len(found.values) - 1)
    panels = list(islice(_flags(sketches), _MOST_PANELS)) if position is None else []
    if not panels and column is None and len(names) > 1:
        panels = [_row(sketches, row)]
    elif not panels:
        j = 0 if column is None else names.index(resolve_name(column, names))
        if np.isnan(found.values[row, j]):
            raise ValueError(f"the cell at position {row} of {show.plain(names[j])} is missing")
        panels = [_cell(sketches, row, j)]
    across, down = min(len(panels), 2), (len(panels) + 1) // 2
    figure = style.new_figure((5.6 * across, 3.7 * down))
    for at, panel in enumerate(panels, 1):
        _draw(panel, style.make_axes(figure.add_subplot(down, across, at)))
    total = found.flagged.sum() + len(found.groups) + len(found.odd_rows)
    if position is None and total > len(panels):
        figure.suptitle(f"The first {len(panels)} of {total:,} flags; the review page draws the others.")
    return figure


def _flags(sketches: Sketches) -> Iterator[_Panel]:
    found = sketches.found
    cells = found.cells[found.cells["flagged"]]
    for row, name in zip(cells.position, cells.column, strict=True):
        yield _cell(sketches, row, found.design.columns.index(name))
    yield from (_Panel(sketches.group(group), style.text(group.name, 16), True) for group in found.groups)
    yield from (_row(sketches, row) for row in found.odd_rows["position"])


def _who(found: Screened, row: int) -> str:
    name, label = found.label_name, found.labels[[row]].tolist()[0]
    if name == "position" and (places := found.in_file.places([row])):
        name, label = places.noun, places.numbers[0]
    return f"{style.text(name, 14)} {style.text(label, 16)}"


def _cell(sketches: Sketches, row: int, j: int) -> _Panel:
    found = sketches.found
    cell = found.cells[
        (found.cells["position"] == row) & found.cells["column"].isin([found.design.columns[j]])
    ]
    sketch = sketches.cell(row, j, cell["suggestion"].iloc[0] if len(cell) else np.nan)
    return _Panel(sketch, f"{_who(found, row)}: {show.datum(found.values[row, j])}", found.flagged[row, j])


def _row(sketches: Sketches, row: int) -> _Panel:
    return _Panel(sketches.row(row), _who(sketches.found, row), sketches.found.row_marks.flagged[row])


def _draw(panel: _Panel, ax: Axes) -> None:
    sketch, cloud = panel.sketch, panel.sketch.cloud
    look = style.FLAGGED if panel.is_flagged else style.NOT_FLAGGED
    if cloud.ticks:
        ax.vlines(*sketch.ranges, color=style.PALE, linewidth=6, label=sketch.ranges_name)
        ax.plot(*sketch.own, **{**look, "linestyle": "-", "linewidth": 1}, label=panel.name)
        names = [style.text(name, 10) for name in cloud.ticks]
        turn = 90 if sum(map(len, names)) > 45 else 0
        ax.set_xticks(range(len(names)), names, fontsize=style.SMALL, rotation=turn)
        ax.set(xlim=(-0.5, len(names) - 0.5), ylabel=cloud.y_label)
    else:
        _draw_points(sketch, ax)
        ax.plot(*sketch.own, **look, clip_on=False, zorder=3, label=panel.name)
    ax.set_xlabel(style.text(cloud.x_label, 60))
    style.legend_above(ax, 2)


def _draw_points(sketch: Sketch, ax: Axes) -> None:
    cloud = sketch.cloud
    ax.plot(*cloud.points, **style.ORDINARY, label=cloud.name)
    ax.plot(*cloud.flagged, **style.FLAGGED, mfc="white")
    for x, *ends in sketch.ranges.T:
        ax.plot(
            [x, x], ends, color=style.BLUE, marker="_", markersize=9, linewidth=1.5, label=sketch.ranges_name
        )
    if np.isfinite(sketch.suggestion):
        label = f"perhaps {show.number(sketch.suggestion)}"
        ax.plot(sketch.own[0], [sketch.suggestion], "x", color=style.GREEN, markersize=8, mew=2, label=label)
    every = np.concatenate(
        [cloud.points[1], cloud.flagged[1], sketch.own[1], *sketch.ranges[1:], [sketch.suggestion]]
    )
    set_value_axis(ax, every[np.isfinite(every)], style.text(cloud.y_label), False)
    if cloud.is_count:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    elif cloud.is_log:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
