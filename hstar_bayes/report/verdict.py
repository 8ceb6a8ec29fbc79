"""One posterior and its decision in plain words."""

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._spelling import option
from hstar_bayes.bounds import ruled_out
from hstar_bayes.checks.fit import unless_cautioned
from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.cautions import DROP_CAP
from hstar_bayes.models.parts import FitChecked, PaperColumns
from hstar_bayes.models.rules import FalseAlarmRate, MostProbable
from hstar_bayes.observations import Floats
from hstar_bayes.report import naming
from hstar_bayes.report.naming import names, values_of
from hstar_bayes.report.opinion import tail_opinion
from hstar_bayes.results.finding import Finding

_HIGH = 0.5  # more probable than not, so a reader will ask why it is not flagged
_BOUND_MARKS = {"lower bound": ">= ", "upper bound": "<= ", "held at peak": "<= "}
_MEANINGS = {
    "h*": "h* grows with a value's distance from the rest.",
    "p-value": "The p-value treats each candidate as the only one.",
    "adjusted p": "The adjusted p allows for all being tried; the default rule flags at 0.05 or less.",
    "paper's P": "The paper's P is Hoorn and Ho's original probability, which tends to overstate.",
    "log BF": "The log Bayes factor (BF) rises with the evidence for an outlier.",
}


def verdict(finding: Finding, *, named: bool = True) -> str:
    """The decision of the model in use, in one sentence; unless `named`, without the values."""
    which = f": {show.listed(names(finding)[: finding.count])}" if named else ""
    judged = f"{show.counted(finding.count, 'outlier')} {among(finding)}{which}."
    judged = judged if finding.count else f"No outliers flagged {among(finding)}."
    return after_the_impossible(finding, judged, named=named)


def among(finding: Finding) -> str:
    sample, side = finding.sample, finding.fit.settings.side
    words = f"among {sample.n:,} values" + (f" ({sample.n_missing:,} missing)" if sample.n_missing else "")
    return words if side == "both" else f"{words}, looking at the {show.END[side]} end only"


def after_the_impossible(finding: Finding, judged: str, *, named: bool) -> str:
    """A verdict on the `judged` values, after any that lie outside the bounds."""
    if (outside := finding.impossible).empty:
        return judged
    limits = ruled_out(finding.fit.settings.bounds)
    values = (naming.named(outside.index, label, show.datum(value)) for label, value in outside.items())
    which = f": {show.listed(values)}" if named else ""
    return (
        f"{show.counted(len(outside), 'impossible value')} ({limits}){which}. "
        f"Of the rest: {judged[0].lower()}{judged[1:]}"
    )


def rule_sentence(finding: Finding) -> str:
    """The rule and its false-alarm rate."""
    rate, rule, fit = finding.false_alarm_rate, finding.rule, finding.fit
    reads = ""
    if _reads_paper(finding):
        reads = f""" It uses the column "paper's P"; with {option("calibrated", True)} it uses P(outlier)."""
    if finding.in_doubt:
        bar = "the usual cut-off" if isinstance(rule, FalseAlarmRate) else f"flag {rule.description}"
        return (
            f"Rule: {bar}. These data break the model's assumption, so the rate "
            f"of false alarms is not known.{reads}"
        )
    if isinstance(rule, FalseAlarmRate):
        return f"Rule: the cut-off is set so that {fit.model.false_alarms(rate)}."
    share = f"under 1 in {fit.settings.simulations:,}" if rate == 0 else show.percent(rate)
    alarms = f" It raises a false alarm in {share} of samples without outliers."
    return f"Rule: flag {rule.description}.{'' if np.isnan(rate) else alarms}{reads}"


def _reads_paper(finding: Finding) -> bool:
    rule = finding.rule
    return (
        isinstance(finding.fit, PaperColumns) and not isinstance(rule, FalseAlarmRate) and not rule.calibrated
    )


def lead(finding: Finding) -> list[str]:
    """What stands right under the verdict: what it rests on, the model's own remarks, and the rule."""
    return [
        *tail_opinion(finding),
        *finding.explained.remarks(finding.flagged, names(finding)),
        rule_sentence(finding),
    ]


def _deciding(finding: Finding) -> Floats:
    """The probabilities that the rule reads."""
    return finding.table[
        "nested_probability" if _reads_paper(finding) else "calibrated_probability"
    ].to_numpy()


def near_miss(finding: Finding) -> list[str]:
    """Why the first candidate that is not flagged was not, if a reader would ask."""
    who, probability, first = names(finding), _deciding(finding), finding.count
    if first == len(who):
        return []
    if probability[first] < _HIGH:
        hint = finding.explained.why_not_flagged(first)
        return [f"{who[first]} is not flagged. {hint}"] if hint else []
    what = "the paper's P" if _reads_paper(finding) else "its probability"
    sentence = f"{who[first]} is not flagged although {what} is {show.probability(probability[first])}"
    found = [f"{sentence}: {_why_not(finding, first)}."]
    if later := [who[j] for j in range(first + 1, len(who)) if probability[j] >= _HIGH]:
        found.append(
            f"Values are flagged from the top of the table down, so this also rules out {show.listed(later)}."
        )
    return found


def reasons(finding: Finding) -> list[str]:
    """Explain each place where the verdict and the probabilities seem to disagree."""
    who, probability, found = names(finding), _deciding(finding), near_miss(finding)
    doubtful = [who[j] for j in range(finding.count) if probability[j] < 0.9]
    if doubtful and isinstance(finding.rule, FalseAlarmRate):
        found.append(
            f"{show.listed(doubtful)} {'is' if len(doubtful) == 1 else 'are'} flagged because data without "
            "outliers seldom hold such a value. That is not certainty: P(outlier) is under 0.9."
        )
    return found


def _why_not(finding: Finding, j: int) -> str:
    rule, result = finding.rule, finding.fit.candidates
    if result.blocked[0, j]:
        why = "it equals an ordinary value, and equal values get one verdict"
        return (
            f"{why}; leave {DROP_CAP} out to take them all in" if finding.fit.settings.max_outliers else why
        )
    if isinstance(rule, MostProbable):
        result = (
            result.with_log_odds(finding.fit.calibrated())
            if rule.calibrated and isinstance(finding.fit, PaperColumns)
            else result
        )
        return f"the most probable number of outliers is {int(result.count[0].argmax())}" + (
            ", which would split equal values" if result.count[0].argmax() > j else ""
        )
    if not isinstance(rule, FalseAlarmRate):
        needed = finding.threshold or 0.0
        return f"the rule needs more than {needed:.{4 if needed < 0.999 else 12}g}"
    p = result.adjusted_p[0, j]
    share = "most" if p > HOPELESS else f"{_above(p, rule.rate)} of"
    why = f"{share} samples without {'further ' if j else ''}outliers have a value as far out"
    why += f", and the rule allows {show.percent(rule.rate)}"
    hint = finding.explained.why_not_flagged(j)
    return f"{why}. {hint.removesuffix('.')}" if hint else why


def _above(share: float, limit: float) -> str:
    """A percentage with enough digits to show that it exceeds `limit`."""
    shown = (f"{100 * share:.{digits}g}" for digits in range(2, 7))
    return next((text for text in shown if float(text) > 100 * limit * (1 + 1e-9)), f"{100 * share:g}") + "%"


def candidate_table(finding: Finding) -> show.Table:
    """The candidates, with the p-value beside each probability."""
    table = finding.table
    marks = (_BOUND_MARKS.get(basis, "") for basis in table["basis"])
    log_b = [mark + _log_b(value) for mark, value in zip(marks, table["log_bayes_factor"], strict=True)]
    numbers = {
        "h*": ("hstar", map(show.number, table["hstar"])),
        "p-value": ("p_value", map(show.p_value, table["p_value"])),
        "adjusted p": ("adjusted_p", map(show.p_value, table["adjusted_p"])),
        "P(outlier)": ("calibrated_probability", map(show.probability, table["calibrated_probability"])),
        "paper's P": ("nested_probability", map(show.probability, table["nested_probability"])),
        "log BF": ("log_bayes_factor", log_b),
    }
    shown = {title: cells for title, (name, cells) in numbers.items() if table[name].notna().any()}
    if not isinstance(finding.fit, PaperColumns):
        del shown["paper's P"]
    verdicts = ["outlier" if flagged else "not flagged" for flagged in finding.flagged]
    rows = zip(
        map(show.plain, table.index.tolist()), values_of(finding), *shown.values(), verdicts, strict=True
    )
    return show.Table([naming.label_name(table.index), "value", *shown, "verdict"], list(rows))


def key_to(finding: Finding, table: show.Table) -> str:
    """What the columns of the `candidate_table` mean."""
    trust = (
        "do not quote it here, as these data break its assumption"
        if finding.in_doubt
        else "it is the one to quote"
    )
    return " ".join(
        [
            f"P(outlier) is the probability that a value does not belong with the rest; {trust}.",
            *(words for title, words in _MEANINGS.items() if title in table.header),
        ]
    )


def _log_b(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else show.number(value, 2)


def count_table(finding: Finding) -> show.Table:
    """The prior and posterior number of outliers, with the unlikely ends of a long list merged."""
    prior, posterior = finding.fit.prior_count(), finding.fit.candidates.count[0]
    first = int(np.clip(posterior.argmax() - 4, 0, max(len(posterior) - 9, 0)))
    starts = np.append(0, np.arange(first + 1, min(first + 9, len(posterior))))
    stops = np.append(starts[1:], len(posterior)) - 1
    header = [str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, stops, strict=True)]
    if finding.fit.last_count_is_open:
        header[-1] = f"{starts[-1]}+"
    rows = [
        [name, *map(show.probability, np.add.reduceat(values, starts))]
        for name, values in (("before the data (prior)", prior), ("after the data (posterior)", posterior))
    ]
    return show.Table(
        [
            ("paper's P" if isinstance(finding.fit, PaperColumns) else "probability")
            + " of this many outliers",
            *header,
        ],
        rows,
    )


def method_notes(finding: Finding) -> list[str]:
    """The fit, what was computed and how accurately, and the limits that bear on this result."""
    fit, sample, error = finding.fit, finding.sample, finding.table["probability_error"].max()
    accuracy = (
        f"; simulation error in the probabilities: {'under 0.001' if error < 0.001 else f'{error:.3f}'}"
    )
    first, *rest = finding.explained.notes(accuracy) or [f"{fit.model.title.capitalize()}."]
    data = show.describe_data(sample.n, sample.n_missing, fit.family, sample.transform)
    check = unless_cautioned(finding.fit_check, finding.cautions) if isinstance(fit, FitChecked) else []
    return [*check, f"Technical details: {data} {first}", *rest]
