"""Say why the methods flag different values, from what the data set in hand shows."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.analysis.comparison import CLASSICAL, SINGLE, Method, differing
from hstar_bayes.analysis.outcome import Entry
from hstar_bayes.frequentist.classical import default_esd_steps
from hstar_bayes.models.cautions import DROP_CAP, on_cap

# A p-value within this factor of the level is borderline.
_NEAR = 3.0
_DIXON = (
    "That test looks only at the gaps between a few values at the ends, so one close or distant "
    "neighbour can decide it."
)
_SPREAD = (
    "The methods set different values aside before they measure the spread of the rest, and here that "
    "decides the outcome. Report your results with and without the disputed values."
)


def values_at(entry: Entry, positions: tuple[int, ...], *, labelled: bool = False) -> list[str]:
    """Some of a data set's values as the user gave them, the most extreme first."""
    sample, where = entry.finding.sample, entry.outward(positions)
    labels = (f" ({show.plain(label)})" if labelled else "" for label in sample.labels[where].tolist())
    return [show.datum(value) + label for value, label in zip(sample.original[where], labels, strict=True)]


def explain(entry: Entry, alpha: float) -> list[str]:
    """A paragraph for each way in which other methods depart from the model in use."""
    own, cases = entry.methods[0], dict[tuple[frozenset[int], str], list[Method]]()
    for other in differing(entry.methods):
        cases.setdefault((frozenset(other.positions), _cause(entry, other, alpha)), []).append(other)
    found = [f"{_difference(entry, methods)} {cause}" for (_, cause), methods in cases.items()]
    if found and entry.finding.fit_check.poor:
        found.append(
            "The ordinary values also fit the distribution poorly, which makes every method less reliable."
        )
    ran = [method for method in entry.methods if not method.skipped]
    if not found and len(ran) > 1:
        limited = any(method.count < own.count for method in ran)
        agree = f"The methods agree{', except that some can flag only one value' if limited else ''}."
        shared = (
            "These methods share an assumption that the data do not meet, so they can all be wrong together."
        )
        found.append(shared if entry.finding.in_doubt else agree)
    if own.count != entry.finding.count:
        found.append(
            f"The verdict flags {show.counted(entry.finding.count, 'value')} where the {own.title} here "
            f"flags {own.count}, because it follows the rule in use and this table holds every method to "
            f"{show.percent(alpha)} false alarms in this data set alone."
        )
    return found


def _disputed(entry: Entry, other: Method) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The positions that only the model in use flags, and that only `other` does."""
    ours, theirs = set(entry.methods[0].positions), set(other.positions)
    return tuple(ours - theirs), tuple(theirs - ours)


def _difference(entry: Entry, methods: list[Method]) -> str:
    missed, extra = (
        show.listed(values_at(entry, positions), 6) for positions in _disputed(entry, methods[0])
    )
    who = show.listed(m.title if m.name in CLASSICAL or m.peer else f"the {m.title}" for m in methods)
    s = "s" if len(methods) == 1 else ""
    if missed and extra:
        what = f"flag{s} {extra} in place of {missed}"
    else:
        what = f"flag{s} {extra}" if extra else f"do{'es' if s else ''} not flag {missed}"
    return f"Unlike the {entry.methods[0].title}, {who} {what}."


def _cause(entry: Entry, other: Method, alpha: float) -> str:
    if other.peer:
        return other.peer.why_unlike
    finding, (missed, extra) = entry.finding, _disputed(entry, other)
    found, values = finding.fit.candidates, finding.sample.values
    family = finding.fit.settings.family
    all_differ = finding.fit.model.compared_under != family
    if all_differ or (other.name in CLASSICAL and not family.is_normal):
        return (
            f"The {'other methods' if all_differ else 'classical tests'} assume normal data, "
            "and this analysis does not: "
            "what is extreme for one distribution can be ordinary for the other."
        )
    theirs, ours = ({values[at] for at in method.positions} for method in (other, entry.methods[0]))
    if theirs == ours or (extra and set(values[list(extra)]) <= set(values[finding.where[found.blocked[0]]])):
        return (
            "The cause is equal values: the Bayesian models give them one verdict, and flag none that "
            "equals an ordinary value, while a test can split them or take them all."
        )
    adjusted = dict(zip(finding.where.tolist(), found.adjusted_p[0].tolist(), strict=True))
    p = min(adjusted.get(at, 1.0) for at in extra or missed)
    return (
        _cause_of_extra(entry, other, len(extra), p, alpha)
        if extra
        else _cause_of_missed(entry, other, missed, p, alpha)
    )


def _borderline(own: Method, p: float, alpha: float) -> str:
    return (
        f"The evidence is borderline: the {own.title}'s adjusted p-value there is {show.p_value(p)} against "
        f"a level of {alpha:g}, and methods that weigh it a little differently fall on either side. Report "
        "your results with and without the disputed values."
    )


def _at_both_ends(entry: Entry, positions: tuple[int, ...]) -> bool:
    values = entry.finding.sample.values
    return len(set(values[list(positions)] > np.median(values))) == 2


def _cause_of_extra(entry: Entry, other: Method, extra: int, p: float, alpha: float) -> str:
    own, k = entry.methods[0], len(entry.finding.where)
    limited = own.model is not None and own.model.settings.max_outliers
    if own.count == k or (other.count > k and limited):
        return (
            f"This may be masking: the {own.title} sets only {show.counted(k, 'value')} aside, so any other "
            "outliers stay among the ordinary values and widen their spread."
            + on_cap(DROP_CAP if limited else None, "look for more")
        )
    allies = [m for m in entry.methods if m.name != "dixon" and set(m.positions) == set(other.positions)]
    habit = own.model and own.model.why_it_misses(extra)
    if habit and other.count == 1 and k > 1 and any(ally.pvalue < alpha / _NEAR for ally in allies):
        return habit
    if other.name == "dixon" and not allies and (p > alpha * _NEAR or other.pvalue < alpha / _NEAR):
        return _DIXON
    if p <= alpha * _NEAR:
        return _borderline(own, p, alpha)
    if habit and extra > 1:
        return habit
    return _SPREAD


def _cause_of_missed(entry: Entry, other: Method, missed: tuple[int, ...], p: float, alpha: float) -> str:
    own, finding = entry.methods[0], entry.finding
    both_ends = _at_both_ends(entry, own.positions)
    if other.name in SINGLE and own.count > 1:
        where = "at opposite ends" if both_ends else "at the same end"
        return (
            f"This is masking: a test of one value counts the other outliers, {where}, in the standard "
            "deviation, so none of them looks extreme enough."
        )
    if other.name == "esd" and other.count == (
        finding.fit.settings.max_outliers or default_esd_steps(entry.row.n)
    ):
        return f"It looks for {show.counted(other.count, 'outlier')} at most, and could go no further."
    if other.model and _is_cluster(entry, missed) and (habit := other.model.why_it_misses(len(missed))):
        return habit
    if p >= alpha / _NEAR:
        return _borderline(own, p, alpha)
    if other.count == 0 and other.pvalue <= alpha * _NEAR and other.name != "dixon":
        return f"That is a near miss, with a p-value under {alpha * _NEAR:.2g} against a level of {alpha:g}."
    return _DIXON if other.name == "dixon" else _SPREAD


def _is_cluster(entry: Entry, positions: tuple[int, ...]) -> bool:
    """Whether several values lie closer to each other than to any of the rest."""
    values = entry.finding.sample.values
    ours, rest = values[list(positions)], np.delete(values, positions)
    return bool(len(ours) > 1 and np.ptp(ours) < np.abs(rest[:, None] - [ours.min(), ours.max()]).min())
