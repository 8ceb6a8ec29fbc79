"""The words for a paper's methods section."""

import math
from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._version import __version__
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.bounds import ruled_out
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate
from hstar_bayes.report import overview
from hstar_bayes.results.covariates import covariates_taken

_TAIL_MODEL = "A second model, which allows for long tails (generalized Pareto),"


def for_data_set(report: Analysis, entry: Entry) -> str:
    """What was done to one data set, and what came of it."""
    finding, row = entry.finding, entry.row
    missing = f"; {row.n_missing:,} missing" if row.n_missing else ""
    what = f"{overview.name_of(report, row.Index, ' for ')}{_given(report)} (n = {row.n:,}{missing})"
    outcome = "No value was flagged."
    if count := finding.count:
        values = show.listed(map(show.datum, finding.values[:count]))
        was, them = ("was", "it") if count == 1 else ("were", "them")
        outcome = f"In total, {show.counted(count, 'value')} ({values}) {was} flagged."
        if report.model.one_sample and not math.isnan(row.mean):
            whole, rest = (f"{mean} ({sd})" for mean, sd in moments(row))
            outcome = f"{outcome[:-1]}; the mean (SD) was {whole} with {them} and {rest} without."
    if not finding.impossible.empty:
        values = show.listed(map(show.datum, finding.impossible.to_numpy()))
        limits = ruled_out(finding.fit.settings.bounds)
        outcome += f" Beforehand, any values {limits} were flagged as impossible and left out: {values}."
    if finding.fit_check.poor:
        outcome += (
            f" The {'remaining ' if count else ''}values departed from the assumed distribution "
            f"({finding.fit_check.test}, {show.p_equals(finding.fit_check.pvalue)})."
        )
    if other := finding.second_opinion:
        values = show.listed(map(show.datum, other.values[other.flagged])) or "no value"
        outcome += f" {_TAIL_MODEL} flagged {values}."
    method = _method(report, what, row.false_alarm_rate, finding.in_doubt)
    return " ".join([method, *covariates_taken(finding.sample.structure), outcome])


def for_report(report: Analysis) -> str:
    """What was done to several data sets, and what came of it."""
    counts = overview.tally(report)
    outcome = "No value was flagged."
    if counts["outliers"]:
        outcome = (
            f"In total, {show.counted(counts['outliers'], 'value')} in "
            f"{show.counted(counts['with_outliers'], 'data set')} "
            f"{'was' if counts['outliers'] == 1 else 'were'} flagged."
        )
    if impossible := sum(map(len, report.sets.impossible.values())):
        outcome += f" This includes {show.counted(impossible, 'value')} outside the possible range."
    if report.refused:
        outcome += f" A further {show.counted(len(report.refused), 'data set')} could not be assessed."
    if report.in_doubt:
        outcome += f" The assumed distribution did not fit in {show.counted(report.in_doubt, 'data set')}."
    if counts["outliers"] and (report.standing >= 0).any():
        outcome += f" {_TAIL_MODEL} agreed on {show.counted(int(report.standing.clip(0).sum()), 'value')}."
    what = show.counted(counts["assessed"], "data set") + _given(report)
    method = _method(report, what, report.expected_false_alarms / counts["assessed"], report.in_doubt > 0)
    return " ".join([method, *covariates_taken(report.sets.layout.structure), outcome])


def moments(row: Any) -> list[tuple[str, str]]:
    """The mean and SD with and without the flagged values, to the same decimals where that reads well."""
    shared = row.sd < 1000 * row.sd_without
    return [
        show.mean_and_sd(row.mean, row.sd, row.sd_without if shared else row.sd),
        show.mean_and_sd(row.mean_without, row.sd_without, row.sd_without),
    ]


def _method(report: Analysis, what: str, rate: float, in_doubt: bool) -> str:
    """What was assumed, what decided the flags, and apart from that what gave the probabilities."""
    settings, account = report.model.settings, report.model.account(report.rule)
    outliers = {"both": "outliers on both sides", "max": "high outliers", "min": "low outliers"}[
        settings.side
    ]
    scale = " on the log scale" if settings.transform else ""
    decider = account.test if isinstance(report.rule, FalseAlarmRate) else account.odds
    return (
        f"We screened {what} for {outliers}{scale} with hstar_bayes {__version__}, assuming "
        f"{account.assumption}. Flags were decided by {decider}, {_rule(report, rate, in_doubt)}. "
        f"Probabilities came from {account.model}."
    )


def _rule(report: Analysis, rate: float, in_doubt: bool) -> str:
    unmet = "whose error rate does not hold where the data depart from the assumption"
    if not isinstance(report.rule, FalseAlarmRate):
        how = f"flagging {report.rule.description}"
        if in_doubt:
            return f"{how}, a rule {unmet}"
        return (
            how
            if math.isnan(rate)
            else f"{how}, with a simulated false-alarm rate of {show.percent(rate)} a sample"
        )
    if report.control:
        among = show.counted(len(report.sets) - len(report.refused), "data set")
        level = f"a false discovery rate of {show.percent(report.control.fdr)} across {among}"
        return f"with a threshold set for {level} (Benjamini-Hochberg)" + (f", {unmet}" if in_doubt else "")
    if in_doubt:
        usual = (
            "the usual threshold"
            if report.rule == DEFAULT_RULE
            else f"a nominal threshold of {show.percent(rate)}"
        )
        return f"with {usual}, {unmet}"
    return f"with a threshold set so that {report.model.false_alarms(rate)}"


def _given(report: Analysis) -> str:
    given = report.sets.layout.structure.given
    return "" if given is None else f" given {given.formula}"
