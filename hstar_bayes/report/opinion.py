"""The second opinion in words."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._spelling import option
from hstar_bayes.report.naming import names, values_of
from hstar_bayes.results.finding import Finding

_ORDINARY = 0.25  # an adjusted p-value; below it, a value that is not flagged is a near miss
_SURE = 0.9  # as in the reasons under a verdict


def tail_opinion(finding: Finding) -> list[str]:
    """Which flags the tail model agrees with, and what it makes of the others."""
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

    def these(places: list[int]) -> str:
        return show.listed((ours[at] for at in places), 6)

    def chances(places: list[int]) -> str:
        """Not called P(outlier), which is the figure of the model in use."""
        each_one = [f"{probability[place[at]]:.2f}" for at in places]
        return f"its own {'probability' if len(places) == 1 else 'probabilities'}: {show.listed(each_one, 6)}"

    if ours and not finding.in_doubt:
        fits = finding.fit_check.pvalue >= 0  # NaN where there are too few values to check
        found.append(
            f"The verdict assumes {family}, and the other values are consistent with it."
            if fits
            else f"The verdict assumes {family}."
        )
    views = []
    if stand:
        sure = probability[place[stand[-1]]] >= _SURE
        views.append(
            f"also flags {these(stand)}" + ("" if sure else f", though less surely ({chances(stand)})")
        )
    if near:
        views.append(f"falls just short of flagging {these(near)} ({chances(near)})")
    if fall and finding.in_doubt:
        views.append(f"finds {these(fall)} ordinary for data this {_unlike_normal(finding)}")
    elif fall:
        views.append(f"does not flag {these(fall)}")
    if extra:
        views.append(f"flags {show.listed(extra, 6)}" + (" as well" if stand else ""))
    first, *more = views or ["flags nothing either"]
    own_rule = "" if other.rule == finding.rule else " under the default rule"
    found += [
        f"The tail model, which allows for long tails,{own_rule} {first}.",
        *(f"It {view}." for view in more),
    ]
    if other.in_doubt and other.count:
        found.append("These tails are heavier than even it expects, so its flags are in doubt too.")
    if finding.in_doubt:
        found.insert(0, f"These data do not fit {family}.")
        found.append(f"For data like these, use the tail model: {option('family', 'unknown')}.")
    return [" ".join(found)]


def _unlike_normal(finding: Finding) -> str:
    values = finding.sample.values
    if len(np.unique(values)) <= min(len(values) / 3, 12):
        return "coarse"
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return "skewed" if abs(high + low - 2 * middle) > 0.15 * (high - low) else "long-tailed"
