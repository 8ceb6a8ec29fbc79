"""Pictures for the HTML page: full plots for a few data sets, and a light strip for each."""

import base64
import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hstar_bayes._quiet import silenced
from hstar_bayes.observations import Bools, Floats
from hstar_bayes.results.finding import Finding

STRIP_WIDTH = 200
_SIZE = (5.4, 3.5)
_MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"
# A style holds for the whole process, so two threads would put back each other's and lose the user's.
_one_style = threading.Lock()


@dataclass(frozen=True)
class Picture:
    """An image as a data address; None, with the reason in the caption, if it could not be drawn."""

    address: str | None
    caption: str
    wide: bool


def strip(values: Floats, flagged: Bools) -> tuple[str, str]:
    """SVG paths of a sample on a line: the ordinary values, and the flagged."""
    x = np.rint(6 + (STRIP_WIDTH - 12) * ((values - values.min()) / (np.ptp(values) or 1.0))).astype(int)
    return (
        "".join(f"M{at} 5v10" for at in np.unique(x[~flagged])),
        "".join(f"M{at} 4l5 6-5 6-5-6z" for at in np.unique(x[flagged])),
    )


def pictures(finding: Finding, *, everything: bool) -> list[Picture]:
    """The data and their fit; with `everything`, also the other charts, the count and the sensitivity."""
    from hstar_bayes.plots import chart, count, data, sensitivity

    found = [
        _picture(partial(data.draw_data, finding), "The values, with each candidate's label and probability.")
    ]
    for kind in list(finding.fit.charts())[: None if everything else 1]:
        found.append(_picture(partial(chart.draw_chart, finding, kind), ""))
    if everything:
        found.append(
            _picture(partial(count.draw_count, finding), "The number of outliers, before and after the data.")
        )
    if everything and finding.fit.offers("sensitivity"):
        draw = partial(sensitivity.draw_sensitivity, finding)
        found.append(_picture(draw, "How each probability depends on the priors.", wide=True))
    return found


def _picture(draw: Callable[[Any], Any], caption: str, *, wide: bool = False) -> Picture:
    from matplotlib import style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    # The browser sets the text, so a label in a script that matplotlib's font lacks still shows.
    look = ["default", {"svg.fonttype": "none", "svg.hashsalt": "hstar"}]
    try:
        with _one_style, style.context(look), silenced(message=_MISSING_GLYPH):  # type: ignore[arg-type]
            figure = Figure(figsize=(_SIZE[0] * (1 + wide), _SIZE[1]), layout="constrained")
            axes = figure.subplots(1, 1 + wide)
            draw(axes)
            caption = caption or axes.get_label()
            figure.savefig(
                buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
    except Exception as error:  # A plot is not worth the loss of the report, which says what happened.
        return Picture(
            None, f"{caption} This plot could not be drawn ({type(error).__name__}: {error}).", wide
        )
    return Picture("data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode(), caption, wide)
