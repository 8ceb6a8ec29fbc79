"""The tails beside what the model expects of them."""

import numpy as np

from hstar_bayes.models.charts import Chart, Series
from hstar_bayes.models.tail.judgement import Judgement
from hstar_bayes.models.tail.law import exceedance
from hstar_bayes.models.tail.quadrature import draw_parameters
from hstar_bayes.models.tail.ranking import Outer
from hstar_bayes.observations import Floats, Ints

_DRAWS, _MOST_RANKS = 4000, 60


def tail_chart(
    judgement: Judgement, found: Outer, unit: float, y_label: str, rng: np.random.Generator
) -> Chart:
    """Plot each side's values by their rank from the end, with the predictive band of each rank.

    Ranks leave out the flagged values. Those are drawn at rank 1, where each would stand alone.
    """
    sides, tails = judgement.sides, judgement.tails()
    removed = judgement.gaps.clear_depth(len(sides.signs), judgement.log_share)
    columns = []
    for row, sign in enumerate(sides.signs):
        count = int(tails[sign].end[0] - removed[row]) if sign in tails else sides.n // 2
        ranks = _ranks(min(count, sides.n // len(sides.signs) - removed[row]))
        band = np.full((3, len(ranks)), np.nan)
        if sign in tails:
            shape, scale = draw_parameters(tails[sign], judgement.prior, _DRAWS, rng)
            # S(y) of the i-th largest of r exceedances follows Beta(i, r + 1 - i).
            hazard = -np.log(rng.beta(ranks, count + 1 - ranks, (_DRAWS, len(ranks))))
            drawn = tails[sign].threshold + exceedance(shape[:, None], scale[:, None], hazard)
            band = np.quantile(drawn, [0.025, 0.5, 0.975], axis=0)
        values = sign * unit * np.vstack([sides.x[row, removed[row] + ranks - 1], band])
        columns += [np.vstack([ranks, values]), np.full((5, 1), np.nan)]  # NaN parts the sides' curves
    x, seen, inner, expected, outer = np.hstack(columns)

    side, beyond = found.side[0], found.beyond[0]
    value = np.array(sides.signs)[side] * unit * sides.x[side, beyond]
    low, high = _limits(np.concatenate([seen, inner, outer]), value)
    series = [Series("points", x, seen, "ordinary")]
    if tails:
        series += [Series("line", x, expected, "expected"), Series("band", x, inner, "95% band", outer)]
    margin = (high - low) / 20 or 1.0
    return Chart(
        "The tails: ordinary values lie in or near the band, and an outlier far beyond it.",
        "rank from the end, among the unflagged (log scale)",
        y_label,
        series,
        (np.maximum(beyond + 1.0 - removed[side], 1), np.clip(value, low, high)),
        [f"{one:.4g}" + ("" if low <= one <= high else " (off scale)") for one in value],
        x_log=True,
        x_limits=(0.8, 1.15 * float(np.nanmax(x))),
        y_limits=(low - margin, high + margin),
    )


def _ranks(count: int) -> Ints:
    if count <= _MOST_RANKS:
        return np.arange(1, max(count, 1) + 1)
    return np.unique(np.geomspace(1, count, _MOST_RANKS).round().astype(np.intp))


def _limits(ordinary: Floats, candidates: Floats) -> tuple[float, float]:
    """Make room for the candidates, unless that would flatten the tails."""
    low, high = float(np.nanmin(ordinary)), float(np.nanmax(ordinary))
    reach = 2 * (high - low) or np.inf
    return max(min(low, candidates.min()), low - reach), min(max(high, candidates.max()), high + reach)
