"""The second opinion in words."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.report.naming import names, values_of
from hstar_bayes.results.finding import Finding


def whatever_the_shape(finding: Finding) -> list[str]:
    """Which flags stand with no family assumed, and what to make of the others."""
    if (other := finding.second_opinion) is None:
        return []
    ours, theirs = (
        dict(zip(one.where[one.flagged].tolist(), values_of(one), strict=False)) for one in (finding, other)
    )
    stand, fall = (
        [value for at, value in ours.items() if (at in theirs) == stands] for stands in (True, False)
    )
    extra = [name for at, name in zip(theirs, names(other), strict=False) if at not in ours]
    family, found = f"the {finding.fit.settings.family.name} family", []

    def each(values: list[str], one: str, several: str) -> str:
        return f"{show.listed(values, 6)} {one if len(values) == 1 else several}"

    if stand:
        found.append(
            f"{each(stand, 'stands', 'stand')} as {'an outlier' if len(stand) == 1 else 'outliers'} "
            "whatever the shape of the data."
        )
    if fall and finding.in_doubt:
        found.append(
            f"{each(fall, 'is', 'are')} ordinary for data this {_unlike_normal(finding)}: "
            f"flagged only under {family}, "
            "which does not fit."
        )
    elif fall:
        fits = "The other values fit it, and the" if finding.fit_check.pvalue >= 0 else "The"
        found.append(
            f"{each(fall, 'is', 'are')} flagged under {family}, but not if any shape is allowed. "
            f"{fits} verdict rests on it."
        )
    if extra:
        found.append(f"With no family assumed, {each(extra, 'is', 'are')} flagged{' too' * bool(stand)}.")
    found = found or ["Nothing is flagged with no family assumed, either."]
    return [
        " ".join(found) + " For data like these, use family='unknown' (--family unknown)." * finding.in_doubt
    ]


def _unlike_normal(finding: Finding) -> str:
    values = finding.sample.values
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    if abs(high + low - 2 * middle) > 0.15 * (high - low):
        return "skewed"
    return "coarse" if len(np.unique(values)) <= len(values) / 3 else "long-tailed"
