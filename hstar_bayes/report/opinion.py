"""The second opinion in words."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.report.naming import names, values_of
from hstar_bayes.results.finding import Finding

_ORDINARY = 0.25  # an adjusted p-value; below it, a value that is not flagged is a near miss
_SURE = 0.9


def whatever_the_shape(finding: Finding) -> list[str]:
    """Which flags stand with no family assumed, and what to make of the others."""
    if (other := finding.second_opinion) is None:
        return []
    ours = dict(zip(finding.where[finding.flagged].tolist(), values_of(finding), strict=False))
    place = {at: j for j, at in enumerate(other.where.tolist())}
    adjusted_p, probability = (other.table[name].to_numpy() for name in ("adjusted_p", "probability"))
    stand = [at for at in ours if at in place and other.flagged[place[at]]]
    near = [at for at in ours if at in place and at not in stand and adjusted_p[place[at]] < _ORDINARY]
    fall = [at for at in ours if at not in stand and at not in near]
    extra = [name for at, name in zip(place, names(other)[: other.count], strict=False) if at not in ours]
    family, found = f"the {finding.fit.settings.family.name} distribution", []

    def each(places: list[int], one: str, several: str) -> str:
        return f"{show.listed((ours[at] for at in places), 6)} {one if len(places) == 1 else several}"

    def chances(places: list[int]) -> str:
        return "P(outlier) = " + show.listed(
            dict.fromkeys(f"{probability[place[at]]:.2f}" for at in places), 6
        )

    if ours and not finding.in_doubt:
        fits = finding.fit_check.pvalue >= 0  # NaN where there are too few values to check
        found.append(
            f"The verdict assumes {family}, and the other values are consistent with it."
            if fits
            else f"The verdict assumes {family}."
        )
    if stand:
        less = f", though less surely ({chances(stand)})" * bool(probability[place[stand[-1]]] < _SURE)
        who = each(stand, "is flagged", "are flagged")
        found.append(f"{who} whatever the shape of the data{less}.")
    if near:
        found.append(
            f"If no distribution is assumed, {each(near, 'falls', 'fall')} just "
            f"short of being flagged ({chances(near)})."
        )
    if fall and finding.in_doubt:
        found.append(
            f"{each(fall, 'is', 'are')} ordinary for data this {_unlike_normal(finding)}: "
            f"flagged only under {family}, which does not fit."
        )
    elif fall:
        found.append(f"If no distribution is assumed, {each(fall, 'is', 'are')} not flagged.")
    if extra:
        verb = "is" if len(extra) == 1 else "are"
        found.append(
            f"If no distribution is assumed, {show.listed(extra, 6)} {verb} flagged{' too' * bool(stand)}."
        )
    found = found or ["A method that assumes no distribution also flags nothing."]
    return [
        " ".join(found) + " For data like these, use family='unknown' (--family unknown)." * finding.in_doubt
    ]


def _unlike_normal(finding: Finding) -> str:
    values = finding.sample.values
    if len(np.unique(values)) <= min(len(values) / 3, 12):
        return "coarse"
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return "skewed" if abs(high + low - 2 * middle) > 0.15 * (high - low) else "long-tailed"
