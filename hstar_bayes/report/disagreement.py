"""Say why the methods flag different values, from what the data set in hand shows."""

from typing import TYPE_CHECKING

from hstar_bayes import _display as show
from hstar_bayes.analysis.comparison import CLASSICAL, NAMES, SINGLE, Answer, differing
from hstar_bayes.extremes import starting_candidates
from hstar_bayes.frequentist.classical import default_esd_steps

if TYPE_CHECKING:
    from hstar_bayes.analysis.finding import Finding

# A p-value within this factor of the level is borderline.
_NEAR = 3.0


def values_at(finding: "Finding", ranks: list[int], *, labelled: bool = False) -> list[str]:
    """The values at places in the sorted sample, as the user gave them."""
    if not ranks:
        return []
    sample, where = finding.posterior._sample, finding.locate(ranks)
    values = list(map(show.datum, sample.original[where]))
    if not labelled:
        return values
    return [
        f"{v} ({show.plain(label)})" for v, label in zip(values, sample.labels[where].tolist(), strict=True)
    ]


def explain(finding: "Finding", alpha: float) -> list[str]:
    """A paragraph for each way in which other methods depart from the model in use."""
    own, found = finding.answers[0], []
    cases: dict[tuple[int, int, str], list[str]] = {}
    for other in differing(finding.answers):
        cases.setdefault((other.low, other.high, _cause(finding, other, alpha)), []).append(other.method)
    for (low, high, cause), methods in cases.items():
        found.append(f"{_difference(finding, Answer('', low, high), methods)} {cause}")
    if found and finding.posterior.fit.poor:
        found.append(
            "The ordinary values also fit the family poorly, which makes every method less reliable."
        )
    ran = [answer for answer in finding.answers if not answer.skipped]
    if not found and len(ran) > 1:
        limited = any(answer.count < own.count for answer in ran)
        found.append("The methods agree" + ", as far as a test of one value can go" * limited + ".")
    if own.count != (flagged := int(finding.decision._flagged.sum())):
        found.append(
            f"The verdict flags {show.counted(flagged, 'value')} where the {NAMES[own.method]} here flags "
            f"{own.count}, because it follows the rule in use and this table holds every method to "
            f"{show.percent(alpha)} false alarms in this data set alone."
        )
    return found


def _disputed(finding: "Finding", other: Answer) -> tuple[list[int], list[int]]:
    """The places in the sorted sample that only the model in use flags, and that only `other` does."""
    ours, theirs = finding.ranks(finding.answers[0]), finding.ranks(other)
    return [rank for rank in ours if rank not in theirs], [rank for rank in theirs if rank not in ours]


def _difference(finding: "Finding", other: Answer, methods: list[str]) -> str:
    missed, extra = (show.listed(values_at(finding, ranks), 6) for ranks in _disputed(finding, other))
    who = show.listed(NAMES[m] if m in CLASSICAL else f"the {NAMES[m]}" for m in methods)
    own, s = NAMES[finding.answers[0].method], "s" * (len(methods) == 1)
    if missed and extra:
        what = f"flag{s} {extra} in place of {missed}"
    else:
        what = f"flag{s} {extra}" if extra else f"do{'es' if s else ''} not flag {missed}"
    return f"Unlike the {own}, {who} {what}."


def _cause(finding: "Finding", other: Answer, alpha: float) -> str:
    post, own = finding.posterior, finding.answers[0]
    missed, extra = _disputed(finding, other)
    result, ordered = post._batch.result, post._batch.ordered[0]
    if other.method in CLASSICAL and not post._model.law.is_normal:
        return (
            f"The classical tests assume normal data, and this analysis does not ({post.family}): what is "
            "extreme for one family can be ordinary for the other."
        )
    theirs, ours = set(ordered[finding.ranks(other)]), set(ordered[finding.ranks(own)])
    candidates = dict(zip(result.rank[0].tolist(), result.chance[0].tolist(), strict=True))
    blocked = set(ordered[result.rank[0][result.blocked[0]]])
    if theirs == ours or (extra and set(ordered[extra]) <= blocked):
        return (
            "The cause is equal values: the Bayesian models give them one verdict, and flag none that "
            "equals an ordinary value, while a test can split them or take them all."
        )
    if extra:
        return _cause_of_extra(finding, other, extra, candidates, alpha)
    return _cause_of_missed(finding, other, missed, candidates, alpha)


def _ends(answer: Answer) -> tuple[int, int]:
    return answer.low, answer.high


def _borderline(finding: "Finding", p: float, alpha: float) -> str:
    return (
        f"The evidence is borderline: the {NAMES[finding.answers[0].method]}'s adjusted p-value there is "
        f"{show.p_value(p)} against a level of {alpha:g}, and methods that weigh it a little differently "
        "fall on either side. Report the analysis with and without."
    )


def _cause_of_extra(
    finding: "Finding", other: Answer, extra: list[int], candidates: dict[int, float], alpha: float
) -> str:
    own, k = finding.answers[0], len(candidates)
    if own.count == k:
        return (
            f"The {NAMES[own.method]} flags all of its {show.counted(k, 'candidate')} and could look no "
            "further. Raise max_outliers, if the sample has room for it."
        )
    if other.count > k:
        kind = "masking" if other.low and other.high else "masking by a cluster"
        return (
            f"This may be {kind}: the {NAMES[own.method]} sets only "
            f"{show.counted(k, 'value')} aside, so the others stay among the ordinary values and widen "
            f"their spread. Try max_outliers={other.count}, if the sample has room for it."
        )
    p = min(candidates.get(rank, 1.0) for rank in extra)
    allies = [a for a in finding.answers if a.method != "dixon" and _ends(a) == _ends(other)]
    lone = own.count == 0 and other.count == 1
    if lone and own.method == "nested" and k > 1 and any(a.pvalue < alpha / _NEAR for a in allies):
        return (
            f"The nested model sets {k} candidates aside before it measures the spread, so samples without "
            "outliers often look extreme to it and its bar is high. That guards against masking, but can "
            "miss a lone outlier for which, as here, the other evidence is clear."
        )
    if other.method == "dixon" and not allies and (p > alpha * _NEAR or other.pvalue < alpha / _NEAR):
        return _DIXON
    if p <= alpha * _NEAR:
        return _borderline(finding, p, alpha)
    if own.method == "joint" and len(extra) > 1:
        return (
            "These values stand out only when set aside together. The joint model also weighs the "
            "possibility that such a cluster means a wider spread, which makes it the more cautious."
        )
    if other.method == "scan" and finding.posterior._model.side == "both" and len(extra) > 1:
        return (
            "These values form a cluster at one end. The scan tries each end on its own, while the "
            f"{NAMES[own.method]} shares its candidates between both ends."
        )
    return _SPREAD


def _cause_of_missed(
    finding: "Finding", other: Answer, missed: list[int], candidates: dict[int, float], alpha: float
) -> str:
    own, n = finding.answers[0], finding.posterior.n
    p = min(candidates.get(rank, 0.0) for rank in missed)
    one_end = len({rank > n // 2 for rank in missed}) == 1
    both_ends = bool(own.low and own.high)
    if other.method in SINGLE and own.count > 1:
        where = "at opposite ends" if both_ends else "at the same end"
        return (
            f"This is masking: a test of one value leaves the other outliers, {where}, in its measure of "
            "spread, so none of them looks extreme enough."
        )
    if other.method == "scan" and both_ends:
        return (
            "The outliers lie on opposite sides. The scan tries each end with the other end's extremes among "
            "the ordinary values, where they widen the spread and hide the rest."
        )
    most = finding.posterior._batch.settings.max_outliers
    if other.method == "esd" and other.count == (most or default_esd_steps(n)):
        return f"It looks for {show.counted(other.count, 'outlier')} at most, and could go no further."
    if other.method == "joint" and one_end and _is_cluster(finding, missed):
        return (
            "They form a cluster. The joint model weighs the possibility that several values close together "
            "mean a wider spread, where the nested model sets them all aside first. In a small sample the "
            "data can hardly tell the two apart."
        )
    start = most or starting_candidates(n)
    if other.method in ("nested", "scan") and other.count < start < own.count and len(missed) > 1:
        return (
            f"This may be masking: a search that starts with {show.counted(start, 'candidate')} "
            "leaves the other outliers among the ordinary values, where they widen the spread."
        )
    if p >= alpha / _NEAR:
        return _borderline(finding, p, alpha)
    if other.count == 0 and other.pvalue <= alpha * _NEAR and other.method != "dixon":
        return f"That is a near miss, with a p-value under {alpha * _NEAR:.2g} against a level of {alpha:g}."
    if other.method == "dixon":
        return _DIXON
    return _SPREAD


def _is_cluster(finding: "Finding", ranks: list[int]) -> bool:
    """Tell whether several values at one end lie closer to each other than to the values inside them."""
    ordered, low, high = finding.posterior._batch.ordered[0], min(ranks), max(ranks)
    gap = ordered[low] - ordered[low - 1] if low > len(ordered) // 2 else ordered[high + 1] - ordered[high]
    return bool(low < high and ordered[high] - ordered[low] < gap)


_DIXON = (
    "That test looks only at the gaps between a few values at the ends, so one close or distant "
    "neighbour can decide it."
)
_SPREAD = (
    "The methods set different values aside before they measure the spread of the rest, and here that "
    "decides the outcome. Report the analysis with and without."
)
