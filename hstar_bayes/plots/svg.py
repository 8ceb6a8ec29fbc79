"""Draw a plot as SVG for a page that holds dozens.

matplotlib's own layout draws a figure twice and measures every label several times, which takes far
longer than the drawing. The browser chooses the font anyway, so margins here come from counting characters.
"""

import io
import textwrap
import threading
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hstar_bayes._quiet import silenced
from hstar_bayes.plots import style

# In points.
_WIDTH, _HEIGHT = 390.0, 252.0
_TOP, _RIGHT = 27.0, 10.0  # the top has room for a legend of two rows
_LINE, _TICK = 12.0, 11.0
_LEGEND_HANDLE = 44.0

_MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"
# The browser sets the text, so a label in a script that matplotlib's font lacks still shows.
_LOOK: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "hstar", "axes.titley": 1.0}]
# A style holds for the whole process, so two threads would put back each other's and lose the user's.
_one_style = threading.Lock()


def as_svg(draw: Callable[[Any], Any], panels: int = 1) -> tuple[bytes, str]:
    """The picture that `draw` makes on one axes or several in a row, and the label of the first."""
    buffer = io.BytesIO()
    with _one_style, matplotlib.style.context(_LOOK), silenced(message=_MISSING_GLYPH):
        figure = Figure(figsize=(panels * _WIDTH / 72, _HEIGHT / 72))
        axes = figure.subplots(1, panels)
        for ax in figure.axes:
            ax.locator_params(nbins=6)  # a tick takes longer to make and draw than a line of data
        draw(axes)
        _lay_out(figure.axes)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return buffer.getvalue(), str(figure.axes[0].get_label())


def _lay_out(axes: list[Axes]) -> None:
    """Place the axes and their labels. Of several, the last has its legend on the right."""
    whole, beside = len(axes) * _WIDTH, 0.0
    if len(axes) > 1 and (legend := axes[-1].get_legend()):
        longest = max(len(one.get_text()) for one in legend.get_texts())
        beside = _LEGEND_HANDLE + longest * style.CHARACTER * style.SMALL / 10
    each = (whole - beside) / len(axes)
    for place, ax in enumerate(axes):
        ticks = _TICK + style.CHARACTER * max(map(len, style.tick_labels(ax.yaxis)), default=0)
        left = ticks + _LINE * (1 + ax.get_ylabel().count("\n")) + 4
        width, centre = each - left - _RIGHT, ax.xaxis.label.get_position()[0]
        room = 2 * min(left + centre * width, (1 - centre) * width + _RIGHT)
        title = textwrap.wrap(ax.get_xlabel(), int(room / (0.85 * style.CHARACTER)))
        drop = _TICK + _LINE * (1 + style.has_factor(ax.xaxis))
        bottom = drop + _LINE * len(title) + 3
        height = _HEIGHT - bottom - _TOP
        ax.set_position(((place * each + left) / whole, bottom / _HEIGHT, width / whole, height / _HEIGHT))
        ax.xaxis.label.set_text("\n".join(title))
        ax.xaxis.set_label_coords(centre, -drop / height)
        ax.yaxis.set_label_coords(-ticks / width, 0.5)
