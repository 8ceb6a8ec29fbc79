"""What the replicates model found, in sentences and tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes import _display as show
from hstar_bayes.models.replicates.draws import spread_draws
from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.models.replicates.lattice import EQUAL
from hstar_bayes.models.replicates.posterior import TablePosterior
from hstar_bayes.models.replicates.suspects import Shortlist
from hstar_bayes.models.weights import choose, midpoints
from hstar_bayes.observations import Bools, Floats

SCOPE = "Each value is judged against its own group. Groups are not compared, so none is flagged as a whole."
_POINTS = 2000  # enough for the two digits that are shown
_MOST_REMARKS = 5  # more would bury the verdict
_FEW_DEGREES_OF_FREEDOM = 6  # with fewer, false alarms far exceed the rate: benchmarks/replicates.py


def design(groups: Groups) -> str:
    """The groups and their sizes."""
    fewest, most = groups.size.min(), groups.size.max()
    sizes = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    return f"{show.counted(groups.size.size, 'group')} of {sizes} replicates"


def learned(posterior: TablePosterior, unit: float, logs: bool) -> list[str]:
    """The typical spread, whether it changes with the level, and whether groups differ beyond that."""
    setting = choose(posterior.weight.sum(axis=1), midpoints(_POINTS))
    drawn = spread_draws(posterior, setting, np.random.default_rng(0))
    ratio, dof = drawn["sigma_ratio"], drawn["dof"]

    def estimate(values: Floats, between: str = "") -> str:
        middle, low, high = (
            show.number(float(f"{one:.2g}")) for one in np.quantile(values, [0.5, 0.025, 0.975])
        )
        return f"{middle}{between} (95% interval {low} to {high})"

    typical_sd = estimate(drawn["sigma"] * unit, " in natural logarithms" if logs else "")
    grows, falls = (ratio > 1).mean() > 0.5, (ratio < 1).mean() > 0.5
    where = " with a mid-range mean" if grows or falls else ""
    found = [f"The typical SD within a group{where} is {typical_sd}."]
    if posterior.groups.size.size == 1:
        return found
    if grows:
        growth = estimate(ratio, " times that in the lowest")
        found.append(f"It grows with the mean: in the highest group it is {growth}.")
    elif falls:
        growth = estimate(1 / ratio, " times that in the highest")
        found.append(f"It falls as the mean rises: in the lowest group it is {growth}.")
    else:
        found.append("It shows no clear change with the mean.")
    if (dof == EQUAL).mean() >= 0.5:
        return [*found, "Groups with similar means show no clear difference in spread."]
    typical = np.median(dof[dof < EQUAL])
    found.append(
        f"Groups with similar means probably differ in spread, so pooling them adds only about {typical:.0f} "
        f"{'degree' if round(typical) == 1 else 'degrees'} of freedom to each group's SD."
    )
    if typical < _FEW_DEGREES_OF_FREEDOM:
        found.append("With differences so large, false alarms can be well above the stated rate.")
    return found


def undecided(suspects: Shortlist, flagged: Bools, names: list[str], group_names: list[str]) -> list[str]:
    """A sentence for each flagged set of values of which only some are wrong."""
    found = []
    for verdict in dict.fromkeys(suspects.verdict[flagged].tolist()):
        members = np.flatnonzero(suspects.verdict == verdict)
        if (suspects.probability[members] < 0.9 * suspects.shared[members]).any():
            pair = len(members) == 2
            found.append(
                f"In group {group_names[members[0]]}, {show.listed(names[j] for j in members)} disagree, "
                f"and the data cannot tell which {'is' if pair else 'are'} wrong. They are flagged "
                f"{'as a pair' if pair else 'together'}, and share a probability of "
                f"{show.probability(suspects.shared[members[0]])}; measure that group again."
            )
    if len(found) > _MOST_REMARKS:
        found[_MOST_REMARKS - 1 :] = [f"The same holds in {len(found) - _MOST_REMARKS + 1:,} more groups."]
    return found


def group_means(
    groups: Groups, original: NDArray[Any], kept: Bools, names: list[str], spread: Floats, logs: bool
) -> show.Table:
    """The mean of each group that holds a flagged value, with and without it; `spread` sets the digits."""
    rows, start = [], groups.start
    for group in np.unique(groups.group[~kept]):
        own = slice(start[group], start[group] + groups.size[group])
        values, left = original[groups.rows[own]].astype(float), kept[own]

        def mean(part: Floats, sd: float = spread[group]) -> str:
            centre = np.exp(np.log(part).mean()) if logs else (part / part.size).sum()
            size = 1 / sd if logs else abs(float(centre)) / float(sd)
            return show.number(centre, min(int(np.log10(max(size, 1))) + 3, 15) if size < 1e15 else 6)

        without = mean(values[left]) if left.any() else "cannot tell"
        if len(values) == 2:
            without = " or ".join(map(show.datum, values))
        flagged = show.listed(map(show.datum, values[~left]), 4)
        rows.append([names[group], flagged, f"{len(values):,}", mean(values), without])
    kind = "geometric mean" if logs else "mean"
    return show.Table(["group", "flagged", "n", f"{kind} with", f"{kind} without"], rows, text_columns=2)
