"""The replicates model's plots, as numbers."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.models.charts import Chart, Series
from hstar_bayes.models.replicates.residuals import GroupResiduals
from hstar_bayes.models.structured import FARTHEST_SHOWN
from hstar_bayes.observations import Floats, Ints

_MOST_SHOWN = 3000  # more would only overlap


def deviation_chart(fit: GroupResiduals, suspects: Ints, means: Floats, unit: float, logs: bool) -> Chart:
    """Each value's distance from its group's mean. `means` are those means as the user would read them."""
    group, order = fit.posterior.groups.group, np.argsort(means)
    others = np.delete(np.arange(group.size), suspects)
    others = others[:: 1 + others.size // _MOST_SHOWN]
    # Where the spread grows with the level, a bad value at the bottom is smaller than the noise at the top.
    score = fit.residual / fit.typical_sd[group]
    reach = max(min(np.abs(score).max(), FARTHEST_SHOWN), 3.0)
    shown, ends = score.clip(-reach, reach), means[order[[0, -1]]]
    sd = show.number(np.exp(np.log(fit.typical_sd).mean()) * unit, 2)
    in_logs = " in natural logarithms" if logs else ""
    return Chart(
        f"Each replicate against its group. The typical SD is about {sd}{in_logs}.",
        "group's mean of {values}, without flagged values",
        "distance from that mean (typical SDs)",
        [
            Series("points", means[group[others]], shown[others], "ordinary"),
            Series("band", ends, np.full(2, -2.0), "within 2 SD", np.full(2, 2.0)),
        ],
        (means[group[suspects]], shown[suspects]),
        [show.number(one, 2) + (" SD (off scale)" if abs(one) > reach else " SD") for one in score[suspects]],
        x_log=_spans_decades(means),
        y_limits=(-1.12 * reach, 1.12 * reach),
    )


def spread_chart(fit: GroupResiduals, means: Floats, unit: float, logs: bool) -> Chart:
    """Each group's standard deviation against its mean, and the typical one that was learned."""
    order = np.argsort(means)[:: 1 + means.size // _MOST_SHOWN]
    known, log = order[fit.count[order] > 1], _spans_decades(fit.typical_sd)
    known = known[fit.sd[known] > 0] if log else known
    return Chart(
        "The spread within each group, and the typical spread that was learned from all of them.",
        "group's mean of {values}, without flagged values",
        "SD within the group (natural logarithms)" if logs else "SD within the group",
        [
            Series("points", means[known], fit.sd[known] * unit, "groups"),
            Series("line", means[order], fit.typical_sd[order] * unit, "typical"),
        ],
        x_log=_spans_decades(means),
        y_log=log,
    )


def _spans_decades(values: Floats) -> bool:
    return bool(0 < values.min() < values.max() / 30)
