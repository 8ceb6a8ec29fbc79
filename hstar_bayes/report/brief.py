"""The short answer: the verdict, the flags with one probability each, what to doubt, and one next step."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, islice

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution
from hstar_bayes._spelling import either, option
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report import headline, naming, overview, verdict
from hstar_bayes.report.document import NOTE
from hstar_bayes.results.covariates import covariates_taken
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.standing import Standing
from hstar_bayes.tables import places_of

_LINES, _WIDTH = 22, 80  # a terminal of 24 lines, less the command and the next prompt
_FEWEST_ROWS, _MOST_ROWS = 4, 10  # flags give way to doubts, down to the first of these
_MOST_ASKED = 6  # data sets whose warnings are worded; no more would fit
_LABEL = 20  # characters
_MISFIT = ("poor_fit", "skewed", "coarse")  # cautions that say again that the family does not fit


def of_finding(finding: Finding) -> show.View:
    flags, whole = finding.flags[:_MOST_ROWS], finding.sample.whole
    assert whole is not None
    labels = whole.labels[flags["row"].to_numpy()]
    where = [(naming.label_name(labels), _clipped(labels.tolist()))]
    table = _table(where, naming.values_at(finding, flags["row"]), flags)
    doubts = [*_doubts(finding, finding.cautions), *covariates_taken(finding.sample.structure)]
    step = _remedy(finding, finding.cautions) or "look at the values with .plot()"
    return _fitted(
        headline.of_finding(finding, named=False), _basis(finding), table, finding.flags, doubts, step
    )


def of_report(report: Analysis, *, saved: bool = False) -> show.View:
    """If the report was `saved`, the reader has the rest there."""
    flags, sets = report.flags[:_MOST_ROWS], report.sets
    rows, indices = flags["row"].to_numpy(), flags["data_set"].tolist()
    layout, positions = sets.layout, sets.layout.table_rows(rows)
    labels = layout.row_labels[positions]
    found = naming.row_columns(places_of(layout.table, positions), naming.label_name(labels), labels.tolist())
    where = [(name, _clipped(cells)) for name, cells in found.items()]
    if len(sets) > 1:
        where.append(("data set", _clipped((overview.name_of(report, index) for index in indices), 26)))
    if layout.across:
        where.append(("column", _clipped(layout.across[row % len(layout.across)] for row in rows)))
    table = _table(where, [naming.value_of(report, *cell) for cell in zip(indices, rows, strict=True)], flags)
    notes = [NOTE + note for note in report.notes if not isinstance(note, show.Routine)]
    if len(sets) == 1 and not report.refused:
        entry = report.entry(0)
        basis, step = _basis(entry.finding), _remedy(entry.finding, entry.cautions)
        doubts, unsaid = [*_doubts(entry.finding, entry.cautions), *notes], 0
    else:
        basis, step = _bases(report), None
        if headline.differs(report.flags) and report.model.trusts_family:
            screen = either("hb.screen(table)", "hstar screen FILE")
            is_wide = len(sets.selection.columns) > 1
            step = f"{screen} allows for skew, and compares whole rows" if is_wide else _use_the_tail_model()
        doubts, unsaid = _doubts_on_many(report, notes)
    if step is None and len(report.flags) and not saved:
        step = (
            either("use .save('review.html')", "add -o review.html")
            + " for a page on which to review the flags"
        )
    first = headline.of_report(report, named=False)
    return _fitted(first, basis, table, report.flags, doubts, step, unsaid, saved)


def _clipped(labels: Iterable[object], most: int = _LABEL) -> list[str]:
    return [show.clipped(label, most) for label in labels]


def _table(where: list[tuple[str, list[str]]], values: list[str], flags: pd.DataFrame) -> show.Table:
    kinds = flags["standing"].tolist()
    chances = [
        "" if kind == Standing.IMPOSSIBLE else "low" if math.isnan(p) else show.probability(p)
        for kind, p in zip(kinds, flags["probability"], strict=True)
    ]
    header = [*_clipped(name for name, _ in where), "value", "P(outlier)"]
    columns = [*(cells for _, cells in where), values, chances]
    if has_notes := any(headline.NOTES[kind] for kind in kinds):
        header, columns = [*header, "note"], [*columns, [headline.NOTES[kind] for kind in kinds]]
    return show.Table(header, list(zip(*columns, strict=True)), len(where), words_last=has_notes)


def _basis(finding: Finding) -> str:
    """What the verdict and its probabilities rest on."""
    fit, kinds = finding.fit, set(finding.flags["standing"])
    if not finding.in_doubt:
        return f"This assumes {fit.model.account(finding.rule).assumption}. {verdict.rule_sentence(finding)}"
    if not kinds - {Standing.IMPOSSIBLE}:
        return f"{headline.capital(headline.what_fails(fit))} does not fit, which can hide outliers."
    flags = f"{headline.capital(headline.whose(fit))} flags {show.counted(finding.count, 'value')}"
    if Standing.IN_DOUBT in kinds:
        return f"{flags}. Its rate of false alarms is not known here, so do not quote P(outlier)."
    misfit = "" if headline.differs(finding.flags) else ", but does not fit"
    return f"{flags}{misfit}. P(outlier) is that of the tail model, which allows for long tails."


def _bases(report: Analysis) -> str:
    """The same for several data sets."""
    if not report.parts:
        return "The report has the reason for each."
    found = [f"This assumes {report.model.account(report.rule).assumption}."]
    if report.in_doubt:
        misfits = sorted(
            index for part in report.parts for index in part.indices[part.fit.in_doubt()].tolist()
        )
        names = show.listed(
            _clipped((overview.name_of(report, index, " with ") for index in misfits[:3]), 30)
        )
        found.append(
            f"That does not hold in {names if len(misfits) <= 3 else f'{len(misfits):,} data sets'}."
        )
        if (
            report.flags["standing"]
            .isin([Standing.CONFIRMED, Standing.TAIL_ONLY, Standing.UNCONFIRMED])
            .any()
        ):
            found.append("There P(outlier) is that of the tail model, which allows for long tails.")
    if report.control:
        found.append(f"The false discovery rate is set to {show.percent(report.control.fdr)}.")
    elif not isinstance(report.rule, FalseAlarmRate):
        found.append(f"Rule: flag {report.rule.description}.")
    if not (report.control or report.in_doubt or math.isnan(expected := report.expected_false_alarms)):
        found.append(f"Chance alone would flag about {overview.about(expected)} of the data sets.")
    return " ".join(found)


def _warnings(finding: Finding, cautions: Sequence[Caution]) -> list[str]:
    return [one.words for one in cautions if not (finding.in_doubt and one.code in _MISFIT)]


def _doubts(finding: Finding, cautions: Sequence[Caution]) -> Iterator[str]:
    yield from map(show.warning, _warnings(finding, cautions))
    remarks = finding.explained.remarks(finding.flagged, naming.names(finding))
    yield from (remark for remark in remarks if not isinstance(remark, show.Routine))
    if finding.in_doubt:
        return
    if other := finding.second_opinion:
        alone = finding.flagged & ~np.isin(finding.where, other.where[other.flagged])
        if values := show.listed(compress(naming.values_of(finding), alone), 4):
            yield f"The tail model, which allows for long tails, does not flag {values}."
    yield from verdict.near_miss(finding)[:1]


def _doubts_on_many(report: Analysis, notes: list[str]) -> tuple[list[str], int]:
    """The first doubts, and how many more there are at least."""
    assessed = len(report.sets) - len(report.refused)
    on_rate = overview.control_sentences(report, assessed) if report.control and assessed else []
    refusals = (f"Not assessed: {overview.name_of(report, i)}: {why}." for i, why in report.refused.items())
    found = [*(one for one in on_rate if isinstance(one, show.Warned)), *islice(refusals, 2), *notes]
    warned = [index for index in overview.by_interest(report, compared=False) if report.rows[index].warned]
    for index in warned[:_MOST_ASKED]:
        entry, name = report.entry(index), overview.name_of(report, index)
        found += [show.warning(f"{name}: {words}") for words in _warnings(entry.finding, entry.cautions)]
    return found, max(len(report.refused) - 2, 0) + len(warned[_MOST_ASKED:])


def _use_the_tail_model() -> str:
    return f"use {option('family', 'unknown')}, which is for data like these"


def _remedy(finding: Finding, cautions: Sequence[Caution]) -> str | None:
    """Another analysis, if the result calls for one."""
    if finding.second_opinion and finding.in_doubt and not finding.second_opinion.in_doubt:
        return _use_the_tail_model()
    for step in (step for caution in cautions for step in caution.steps):
        if step.action != "use" or None not in step.options.values():  # else the user must name a column
            return f"{step.action} {step}"
    return None


def _height(text: str) -> int:
    return len(textwrap.wrap(show.plain(text), _WIDTH, break_on_hyphens=False))


def _fitted(
    first: str,
    basis: str,
    table: show.Table,
    flags: pd.DataFrame,
    doubts: list[str],
    step: str | None,
    unsaid: int = 0,
    saved: bool = False,
) -> show.View:
    """As many doubts and flags as one screen holds, and a count of the others."""
    last = [f"Next: {step}."] if step else []
    # Besides: a line on what is not shown, and a table's header and margins.
    room = _LINES - sum(map(_height, [first, basis, *last])) - 1 - (3 if table.rows else 0)
    room -= (rows := min(len(table.rows), _FEWEST_ROWS))
    said = []
    for doubt in doubts:
        if _height(doubt) <= room:
            said.append(doubt)
            room -= _height(doubt)
    rows = min(rows + max(room, 0), len(table.rows))
    left = {"more flag": len(flags) - rows, "more remark": len(doubts) - len(said) + unsaid}
    hidden = show.listed(show.counted(count, noun) for noun, count in left.items() if count)
    if hidden:
        where = "the saved report" if saved else either("the details", "--details")
        last.insert(0, f"Not shown: {hidden}. See {where}.")
    elif not saved and (more := either("", "--details prints the full report.")):
        last.append(more)
    shown = (
        [show.Table(table.header, table.rows[:rows], table.text_columns, table.words_last)] if rows else []
    )
    return show.View(first, [*shown, basis, *said, *last])
