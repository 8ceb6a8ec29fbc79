"""Pictures for the HTML page: full plots for a few data sets, and a light strip for each."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hstar_bayes.models.parts import Drawn
from hstar_bayes.observations import Bools, Floats
from hstar_bayes.results.finding import Finding

STRIP_WIDTH = 200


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
        picture(
            partial(data.draw_data, finding),
            "The values, with the leading candidates' labels and probabilities.",
        )
    ]
    for kind in list(finding.charts)[: None if everything else 1]:
        found.append(picture(partial(chart.draw_chart, finding, kind), ""))
    if everything:
        found.append(
            picture(partial(count.draw_count, finding), "The number of outliers, before and after the data.")
        )
    if everything and isinstance(finding.fit, Drawn):
        draw = partial(sensitivity.draw_sensitivity, finding)
        found.append(picture(draw, "How each probability depends on the priors.", wide=True))
    return found


def picture(draw: Callable[[Any], Any], caption: str, *, wide: bool = False) -> Picture:
    from hstar_bayes.plots.svg import as_svg

    try:
        image, label = as_svg(draw, 1 + wide)
    except Exception as error:  # A plot is not worth the loss of the report, which says what happened.
        return Picture(
            None, f"{caption} This plot could not be drawn ({type(error).__name__}: {error}).", wide
        )
    return Picture("data:image/svg+xml;base64," + base64.b64encode(image).decode(), caption or label, wide)
