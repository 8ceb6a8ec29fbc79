"""The first line: what can be stood behind, which is not always what the model in use has flagged."""

import math

import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import PaperColumns
from hstar_bayes.report import naming, overview, verdict
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.standing import Standing

NOTES = {
    Standing.IMPOSSIBLE: "impossible",
    Standing.FIRM: "",
    Standing.CONFIRMED: "confirmed",
    Standing.TAIL_ONLY: "tail model only",
    Standing.IN_DOUBT: "in doubt",
    Standing.UNCONFIRMED: "not confirmed",
}


def differs(flags: pd.DataFrame) -> bool:
    """Whether what can be stood behind differs from what was flagged."""
    return bool((flags["standing"] >= Standing.TAIL_ONLY).any())


def whose(fit: Fit) -> str:
    return "the paper's model" if isinstance(fit, PaperColumns) else f"the {fit.model.title}"


def what_fails(fit: Fit) -> str:
    return (
        f"the {fit.settings.family.name} distribution"
        if fit.model.trusts_family
        else f"the {fit.model.title}"
    )


def chance(probability: float) -> str:
    """A flag's probability. The tail model has none for a value that it did not even consider."""
    return "low" if math.isnan(probability) else show.probability(probability)


def of_finding(finding: Finding, *, named: bool = True) -> str:
    """The verdict on one data set; unless `named`, without the values."""
    flags, sample = finding.flags, finding.sample
    if not differs(flags):
        return verdict.verdict(finding, named=named)
    standing, misfit = flags["standing"], f"{what_fails(finding.fit)} does not fit"
    upheld = flags["row"][standing.isin([Standing.CONFIRMED, Standing.TAIL_ONLY])]
    if len(upheld):
        which = f": {show.listed(naming.at_rows(finding, upheld))}" if named else ""
        count, among = show.counted(len(upheld), "outlier"), verdict.among(finding)
        judged = f"{count} {among}, by the tail model{which}. {show.capital(misfit)}."
    elif (standing[standing != Standing.IMPOSSIBLE] == Standing.IN_DOUBT).all():
        are = "its flag is" if finding.count == 1 else f"its {finding.count:,} flags are"
        judged = f"{show.capital(misfit)} these {sample.n:,} values, so {are} in doubt."
    elif (standing == Standing.IN_DOUBT).any():
        judged = f"{show.capital(misfit)} these {sample.n:,} values, nor does the tail model."
        judged += " No outlier is confirmed."
    else:
        judged = f"{show.capital(misfit)} these {sample.n:,} values, and the tail model confirms no outlier."
    return verdict.after_the_impossible(finding, judged, named=named)


def of_report(report: Analysis) -> str:
    """The verdict on all the data sets."""
    if report.lone:
        return of_finding(report.lone.finding)
    if not differs(report.flags):
        return overview.verdict(report)
    upheld = report.flags[report.flags["standing"] <= Standing.TAIL_ONLY]
    among = show.counted(len(report.sets) - len(report.refused), "data set")
    others = len(report.flags) - len(upheld)
    rest = (
        f" {show.counted(len(report.refused), 'more data set')} could not be assessed."
        if report.refused
        else ""
    )
    if not len(upheld):
        fall = "the only flag falls" if others == 1 else f"the {others:,} flags fall"
        return f"No outlier is confirmed in {among}: {fall} where the model does not fit.{rest}"
    found = f"{show.counted(len(upheld), 'outlier')} in {upheld['data_set'].nunique():,} of {among}"
    if not others:
        return f"{found}, by the tail model where the model in use does not fit.{rest}"
    more = "1 more flag is" if others == 1 else f"{others:,} more flags are"
    return f"{found}; {more} not confirmed, since the model does not fit.{rest}"


def at_face_value(subject: Finding | Analysis) -> list[str]:
    """What the model in use flags, where the headline says otherwise."""
    if not differs(subject.flags):
        return []
    if isinstance(subject, Finding):
        fit, words = subject.fit, verdict.verdict(subject)
    else:
        fit, words = subject.parts[0].fit, overview.verdict(subject)
    return [f"{show.capital(whose(fit))}, taken at face value: {words[0].lower()}{words[1:]}"]
