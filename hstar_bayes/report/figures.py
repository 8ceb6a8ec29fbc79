"""Pictures for the HTML page: full plots for a few data sets, and a light strip for each."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hstar_bayes.bayes.assessment import Assessment
from hstar_bayes.bayes.rules import Threshold
from hstar_bayes.extremes import Bools
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.analysis.finding import Finding

STRIP_WIDTH = 200
_SIZE = (5.4, 3.5)


@dataclass(frozen=True)
class Picture:
    """An image as a data address; None, with the reason in the caption, if it could not be drawn."""

    address: str | None
    caption: str
    wide: bool


@dataclass(frozen=True)
class _AsDecided(Threshold):
    """The report's flags. A level from `fdr` can be finer than one data set's own simulation accepts."""

    count: int = 0

    def _passes(self, result: Assessment) -> Bools:
        return np.arange(result.rank.shape[1])[None] < self.count


def strip(ordered: Floats, low: int, high: int) -> tuple[str, str]:
    """SVG paths of a sorted sample on a line: the ordinary values, and those flagged at its two ends."""
    span = ordered[-1] - ordered[0]
    x = np.rint(6 + (STRIP_WIDTH - 12) * ((ordered - ordered[0]) / span)).astype(int)
    flagged = np.concatenate([x[:low], x[len(x) - high :]])
    return (
        "".join(f"M{at} 5v10" for at in np.unique(x[low : len(x) - high])),
        "".join(f"M{at} 4l5 6-5 6-5-6z" for at in np.unique(flagged)),
    )


def pictures(finding: "Finding", *, everything: bool) -> list[Picture]:
    """The data and their fit; with `everything`, also the likelihoods, the count and the sensitivity."""
    from hstar_bayes import plots

    post, rule = finding.posterior, _AsDecided(count=finding.row.n_outliers)
    found = [
        _picture(
            lambda figure: plots.plot_data(post, rule=rule, ax=figure.add_subplot()),
            "The values, with each candidate's label and probability.",
        ),
        _picture(
            lambda figure: plots.plot_qq(post, ax=figure.add_subplot()),
            "The fit: ordinary values that follow the family lie along the line.",
        ),
    ]
    if everything:
        found += [
            _picture(
                lambda figure: plots.plot_likelihoods(post, ax=figure.add_subplot()),
                "How far out a value tends to lie, with and without an outlier.",
            ),
            _picture(
                lambda figure: plots.plot_count(post, ax=figure.add_subplot()),
                "The number of outliers, before and after the data.",
            ),
            _picture(
                lambda figure: plots.plot_sensitivity(post, axes=figure.subplots(1, 2)),
                "How each probability depends on the priors.",
                wide=True,
            ),
        ]
    return found


def _picture(draw: Callable[[Any], Any], caption: str, *, wide: bool = False) -> Picture:
    from matplotlib import style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    # The browser sets the text, so a label in a script that matplotlib's font lacks still shows.
    look = ["default", {"svg.fonttype": "none", "svg.hashsalt": "hstar"}]
    try:
        with style.context(look), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure = Figure(figsize=(_SIZE[0] * (1 + wide), _SIZE[1]), layout="constrained")
            draw(figure)
            figure.savefig(
                buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
    except Exception as error:  # A plot is not worth the loss of the report, which says what happened.
        return Picture(
            None, f"{caption} This plot could not be drawn ({type(error).__name__}: {error}).", wide
        )
    return Picture("data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode(), caption, wide)
