"""A report as a whole in plain words: the verdict, the part that chance plays, and how to repeat it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes._spelling import option
from hstar_bayes._version import __version__
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report import verdict as single
from hstar_bayes.report.naming import file_name


def title(report: Analysis) -> str:
    """The report's heading."""
    return f"Outliers in {file_name(report.source)}" if report.source else "Outlier report"


def name_of(report: Analysis, index: int, link: str = ", ") -> str:
    """A data set as 'mass, site = a'."""
    (column, group), by = report.sets.key(index), report.sets.selection.by
    if by and group is None:
        return f"{show.plain(column)}, rows without a group"
    pairs = zip(by, group if len(by) > 1 else [group], strict=False)
    within = ", ".join(f"{show.plain(name)} = {show.plain(level)}" for name, level in pairs)
    return show.plain(column) + (link + within if by else "")


def tally(report: Analysis) -> dict[str, int]:
    """How many data sets and values ended up where."""
    summary = report.outcomes
    return {
        "data_sets": len(summary),
        "assessed": len(summary) - len(report.refused),
        "with_outliers": int((summary["n_outliers"] > 0).sum()),
        "with_warnings": int(summary["warned"].sum()),
        "outliers": int(summary["n_outliers"].sum()),
        "values": int(summary["n"].sum()),
        "missing": int(summary["n_missing"].sum()),
    }


def verdict(report: Analysis) -> str:
    """The whole report in one sentence."""
    counts = tally(report)
    if counts["data_sets"] == 1:
        if report.refused:
            return f"{name_of(report, 0)} was not assessed: {report.refused[0]}."
        return single.verdict(report.entry(0).finding)
    if not counts["assessed"]:
        return f"None of the {counts['data_sets']:,} data sets could be assessed."
    among = show.counted(counts["assessed"], "data set")
    rest = f"; {len(report.refused):,} more could not be assessed" if report.refused else ""
    if not counts["outliers"] and report.refused:
        unjudged = f"{len(report.refused):,} of {counts['data_sets']:,} data sets could not be assessed"
        return f"{unjudged}. No outliers flagged in the other {counts['assessed']:,}."
    if not counts["outliers"]:
        return f"No outliers flagged in {among}."
    if report.refused.keys() & report.sets.impossible.keys():
        among, rest = (
            show.counted(counts["data_sets"], "data set"),
            f"; in {len(report.refused):,} only the bounds could be checked",
        )
        return (
            f"{show.counted(counts['outliers'], 'outlier')} in {counts['with_outliers']:,} of {among}{rest}."
        )
    some = f"{counts['with_outliers']:,} of " if counts["assessed"] > 1 else ""
    return f"{show.counted(counts['outliers'], 'outlier')} in {some}{among}{rest}."


def sentences(report: Analysis, *, compared: bool = True) -> list[str]:
    """What the verdicts of several data sets mean together; unless `compared`, other methods aside."""
    counts, found = tally(report), []
    if counts["data_sets"] > 1:
        found += _standing(report, counts["outliers"])
    if report.control and counts["assessed"]:
        found += control_sentences(report, counts["assessed"])
    elif counts["assessed"] > 1:
        found.append(_chance(report, counts["assessed"]))
    if counts["data_sets"] > 1:
        missing = f"{counts['missing']:,} more" if counts["missing"] else "none"
        found.append(f"In all: {show.counted(counts['values'], 'value')}, and {missing} missing.")
        if compared and (disputed := int(report.disputed.sum())):
            found.append(f"The methods differ on {show.counted(disputed, 'data set')}.")
        if counts["with_warnings"]:
            some = show.counted(counts["with_warnings"], "data set")
            found.append(
                show.warning(f"For {some} the result should not be taken at face value; the details say why.")
            )
    return found


def _standing(report: Analysis, flagged: int) -> list[str]:
    """How many flags are impossible values, and how many the tail model agrees with."""
    found, impossible = [], sum(map(len, report.sets.impossible.values()))
    if impossible:
        found.append(
            f"Of these, {impossible:,} {'is' if impossible == 1 else 'are'} impossible: outside the bounds."
        )
    if flagged > impossible and (report.standing >= 0).any():
        stand, total = int(report.standing.clip(0).sum()), flagged - impossible
        words = _agreement(stand, total, report.model.settings.family.name)
        found.append(f"Apart from that: {words[0].lower()}{words[1:]}" if impossible else words)
    if report.in_doubt:
        advice = f" For data like these, use {option('family', 'unknown')}."
        found.append(
            f"The model's assumption is not met in {show.counted(report.in_doubt, 'data set')}, "
            f"where the rate of false alarms is not known.{advice if (report.standing >= 0).any() else ''}"
        )
    return found


def _agreement(stand: int, total: int, family: str) -> str:
    model, assumed = "The tail model, which allows for long tails,", f"on assuming the {family} distribution"
    if not stand:
        return f"{'The flag depends' if total == 1 else f'All {total:,} flags depend'} {assumed}."
    if stand == total:
        return f"{model} agrees with {'the flag' if total == 1 else f'all {total:,} flags'}."
    rest = "the other depends" if total - stand == 1 else f"the other {total - stand:,} depend"
    return f"{model} agrees with {stand:,} of the {total:,} flags; {rest} {assumed}."


def _chance(report: Analysis, total: int) -> str:
    """What chance would give. A flag that survives the number of data sets is never put down to it."""
    if report.in_doubt:
        return (
            "Each data set is judged on its own, and the more there are, the more flags chance alone gives."
        )
    expected, summary, rule = report.expected_false_alarms, report.outcomes, report.rule
    found, level = [f"Each data set is judged on its own, flagging {rule.description}."], DEFAULT_RATE
    if isinstance(rule, FalseAlarmRate):
        found = [f"Each data set is judged on its own, so that {report.model.false_alarms(rule.rate)}."]
        level = max(level, rule.rate)
    if not math.isnan(expected):
        alone = f"chance alone would flag about {about(expected)} of them"
        found.append(f"If none of the {total:,} held an outlier, {alone}.")
    # Values outside the bounds are no matter of chance, and do not count.
    flagged = np.zeros(len(summary), dtype=bool)
    for part in report.parts:
        flagged[part.indices] = part.fit.flags(rule).any(axis=1)
    survives = flagged & (summary["q_value"].to_numpy() <= level)
    doubtful = flagged & ~survives
    if count := int(survives.sum()):
        named = show.listed((name_of(report, index) for index in np.flatnonzero(survives).tolist()), 3)
        where = named if count <= 3 else f"{count:,} data sets"
        found.append(f"The evidence in {where} holds even allowing for the number of data sets.")
    if count := int(doubtful.sum()):
        which = (
            f"The {'other ' if survives.any() else ''}{count:,} flagged here {'is' if count == 1 else 'are'}"
        )
        # A simulated p-value at its floor may stand for one that is far smaller.
        at_floor = _is_floor(summary["p_value"].to_numpy()[doubtful].min(), report.model.simulations)
        p = special.bdtrc(count - 1, total - int(survives.sum()), expected / total)
        if p < DEFAULT_RATE:
            found.append(f"{which} more than chance is likely to give.")
        elif p >= DEFAULT_RATE and not at_floor:  # p is NaN where the rule's rate is unknown
            found.append(f"{which} no more than chance could well give.")
        found.append(f"To allow for the number of data sets, use {option('fdr', 0.05)}.")
    return " ".join(found)


def about(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def control_sentences(report: Analysis, total: int) -> list[str]:
    control = report.control
    assert control is not None
    alone = int((report.outcomes["p_value"] <= control.fdr).sum())
    found = [
        f"The false discovery rate is held at {show.percent(control.fdr)} across "
        f"{show.counted(total, 'data set')} (Benjamini-Hochberg): on average at most that share of the "
        f"flagged ones hold no outlier. This leaves each a false-alarm rate of "
        f"{show.percent(control.level)}. Judged one by one at {show.percent(control.fdr)}, {alone:,} "
        f"would be flagged, and about {about(total * control.fdr)} by chance alone."
    ]
    if control.refined:
        found.append(
            f"The smallest p-values, of {show.counted(control.refined, 'data set')}, were found again from "
            f"{control.simulations:,} simulated samples."
        )
    if control.needed and control.simulations:
        fewest = int(np.ceil(total / control.fdr / (control.simulations + 1)))
        effect = "data sets near the cut-off may be misjudged"
        if fewest > 1:
            effect = f"nothing can be flagged unless at least {fewest:,} data sets are"
        too_few = (
            f"{control.simulations:,} simulations are too few for this many data sets, which need "
            f"{control.needed:,}, so {effect}. Analyse fewer at once, or raise fdr or simulations."
        )
        found.append(show.warning(too_few))
    return found


def refusals(report: Analysis, most: int) -> list[str]:
    """A sentence for each of the first data sets that were not assessed."""
    found = [
        f"Not assessed: {name_of(report, index)}: {reason}."
        for index, reason in list(report.refused.items())[:most]
    ]
    more = len(report.refused) - most
    return [*found, f"{more:,} more data sets were not assessed."] if more > 0 else found


def flagged_values(report: Analysis) -> dict[int, list[str]]:
    """Each data set's outliers as 'value (label)'."""
    frame = report.frame
    flagged = frame[frame["flagged"]]
    owners = np.repeat(np.arange(len(report.sets)), report.outcomes["n_outliers"].fillna(0).to_numpy(int))
    found: dict[int, list[str]] = {}
    for index, label, value in zip(
        owners.tolist(), flagged["label"].tolist(), flagged["value"].to_numpy(), strict=True
    ):
        kind = report.sets.originals[
            index // len(report.sets.groups)
        ].dtype  # the frame's is that of all columns
        found.setdefault(index, []).append(f"{show.datum(kind.type(value))} ({show.plain(label)})")
    return found


def by_interest(report: Analysis, *, compared: bool = True) -> list[int]:
    """The data sets with outliers, the clearest first; then the refused, the doubtful and the rest."""
    summary = report.outcomes
    p, flagged = summary["p_value"].to_numpy(), summary["n_outliers"].fillna(0).to_numpy(int) > 0
    doubtful = summary["warned"].to_numpy() | (compared and report.disputed)
    tier = np.select([flagged, np.isnan(p), doubtful], [0, 1, 2], 3)
    return np.lexsort((np.nan_to_num(p), tier)).tolist()


def evidence(p: float, simulations: int | None) -> str:
    """A p-value, marked as a bound where it is simulated and no simulated sample came as far."""
    return f"<={show.p_value(p)}" if _is_floor(p, simulations) else show.p_value(p)


def _is_floor(p: float, simulations: int | None) -> bool:
    return bool(simulations and p * (simulations + 1) < 1.5)


def p_values_of(report: Analysis, index: int) -> tuple[str, str]:
    """A data set's p-value and q-value."""
    row, finest = report.rows[index], (report.control or report.model).simulations
    p = evidence(row.p_value, finest)
    return p, ("<=" if _is_floor(row.p_value, finest) else "") + show.p_value(row.q_value)


def summary_table(report: Analysis, indices: list[int]) -> show.Table:
    """A line for each data set."""
    values, standing, rows = flagged_values(report), report.standing, []
    for index in indices:
        row = report.rows[index]
        outcome = row.status if index in report.refused else show.listed(values.get(index, ["none"]), 4)
        if row.n_outliers is not pd.NA and row.n_outliers and standing[index] >= 0:
            outcome += (
                f"; the tail model agrees on {standing[index]}"
                if standing[index]
                else "; depends on the distribution"
            )
        marks = {"; see warning": row.warned, "; methods differ": report.disputed[index]}
        outcome += "".join(mark for mark, applies in marks.items() if applies)
        p = p_values_of(report, index)[: 2 if report.control else 1]
        rows.append([name_of(report, index), outcome, f"{row.n:,}", f"{row.n_missing:,}", *p])
    header = ["data set", "outliers: value (label)", "n", "missing", "p-value"]
    return show.Table([*header, "q-value"] if report.control else header, rows, text_columns=2)


def python_call(report: Analysis) -> str:
    """The call that gives this report from the same table."""
    settings = report.settings
    shown = {name: value for name, value in settings.items() if value is not None}
    return f"hb.analyze(table, {', '.join(f'{name}={_code(value)}' for name, value in shown.items())})"


def _code(value: Any) -> str:
    return f"hb.{value!r}" if type(value).__module__.startswith("hstar_bayes") else repr(value)


def reproduction(report: Analysis) -> list[str]:
    """The version and the seed, and any saving that was made in the comparison."""
    found = [f"Made by hstar_bayes {__version__} with seed {report.model.settings.rng}."]
    if report.plan and report.plan.simulations:
        found.append(
            f"To save time, the other model and the other rules' rates rest on {report.plan.simulations:,} "
            "simulated samples for each sample size, against "
            f"{report.model.settings.simulations:,} for the verdicts."
        )
    return found
