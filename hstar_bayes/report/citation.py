"""The words for a paper's methods section."""

import math
from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._version import __version__
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.models.interface import Model
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report import overview


def for_data_set(report: Analysis, entry: Entry) -> str:
    """What was done to one data set, and what came of it."""
    finding, row = entry.finding, entry.row
    missing = f"; {row.n_missing:,} missing" if row.n_missing else ""
    given = "" if (formula := report.sets.layout.roles.given) is None else f" given {show.plain(formula)}"
    what = f"{overview.name_of(report, row.Index, ' for ')}{given} (n = {row.n:,}{missing})"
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
        outcome += f" Values outside the possible range ({values}) had been set aside before."
    if finding.fit_check.poor:
        outcome += (
            f" The {'remaining ' * bool(count)}values departed from the assumed distribution "
            f"({finding.fit_check.test}, {show.p_equals(finding.fit_check.pvalue)})."
        )
    if other := finding.second_opinion:
        values = show.listed(map(show.datum, other.values[other.flagged])) or "no value"
        outcome += f" A model of the tails that assumes no distribution flagged {values}."
    rule = _rule(report, row.false_alarm_rate, finding.in_doubt)
    return f"We screened {what} {_method(report.model)}, {rule}. {outcome}"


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
    if report.refused:
        outcome += f" A further {show.counted(len(report.refused), 'data set')} could not be assessed."
    rule = _rule(report, report.expected_false_alarms / counts["assessed"], report.in_doubt > 0)
    if report.in_doubt:
        outcome += f" The assumed distribution did not fit in {show.counted(report.in_doubt, 'data set')}."
    if counts["outliers"] and (report.standing >= 0).any():
        outcome += (
            " A model of the tails that assumes no distribution confirmed "
            f"{report.standing.clip(0).sum() or 'none'} of these flags."
        )
    return (
        f"We screened {show.counted(counts['assessed'], 'data set')} {_method(report.model)}, {rule}. "
        f"{outcome}"
    )


def moments(row: Any) -> list[tuple[str, str]]:
    """The mean and SD with and without the flagged values, to the same decimals where that reads well."""
    shared = row.sd < 1000 * row.sd_without
    return [
        _rounded(row.mean, row.sd, row.sd_without if shared else row.sd),
        _rounded(row.mean_without, row.sd_without, row.sd_without),
    ]


def _rounded(mean: float, sd: float, scale: float) -> tuple[str, str]:
    """Round to the third significant digit of `scale`."""
    if not 0 < scale < float("inf"):
        return show.number(mean), show.number(sd)
    exponent = int(f"{scale:.2e}".partition("e")[2])
    if -8 < exponent < 12 and abs(mean) < 1e16:
        return f"{mean:,.{max(2 - exponent, 0)}f}", f"{sd:,.{max(2 - exponent, 0)}f}"
    digits = min(max(int(f"{mean:e}".partition("e")[2]) - exponent, 0) + 3, 16)
    return f"{mean:.{digits}g}", f"{sd:.3g}"


def _method(model: Model) -> str:
    outliers = {"both": "outliers on both sides", "max": "high outliers", "min": "low outliers"}
    return f"for {outliers[model.settings.side]} with {model.describe(f'hstar_bayes {__version__}')}"


def _rule(report: Analysis, rate: float, in_doubt: bool) -> str:
    if in_doubt:
        how = (
            "with the usual threshold"
            if isinstance(report.rule, FalseAlarmRate)
            else f"flagging {report.rule.description}"
        )
        return f"{how}, whose error rate does not hold where the data depart from that assumption"
    if report.control:
        among = show.counted(len(report.sets) - len(report.refused), "data set")
        return (
            f"with the false discovery rate across {among} held at "
            f"{show.percent(report.control.fdr)} (Benjamini-Hochberg)"
        )
    if isinstance(report.rule, FalseAlarmRate):
        return f"with a threshold set so that {report.model.false_alarms(rate)}"
    simulated = (
        "" if math.isnan(rate) else f" (a simulated false-alarm rate of {show.percent(rate)} a sample)"
    )
    return f"flagging {report.rule.description}{simulated}"
