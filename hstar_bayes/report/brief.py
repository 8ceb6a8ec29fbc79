"""The short answer: the verdict, the flags with one probability each, what to doubt, and one next step."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, islice
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes._spelling import either, option
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate
from hstar_bayes.report import headline, naming, next_step, overview, verdict
from hstar_bayes.report.document import NOTE
from hstar_bayes.results.covariates import covariates_taken
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.standing import Standing

_LINES, _WIDTH = 22, 80  # a terminal of 24 lines, less the command and the next prompt
_FEWEST_ROWS, _MOST_ROWS = 4, 10  # flags give way to doubts, down to the first of these
_MOST_ASKED = 6  # data sets whose warnings are worded; no more would fit
_LONGEST, _SHORTEST = 24, 8  # characters of a label
_MISFIT = ("poor_fit", "coarse")  # cautions that only say again that the family does not fit
_TAIL_MODEL = "tail model, which allows for long tails"
_Column = tuple[str, Sequence[Any]]


def of_finding(finding: Finding) -> show.View:
    flags, whole = finding.flags[:_MOST_ROWS], finding.sample.whole
    assert whole is not None
    labels = whole.labels[flags["row"].to_numpy()]
    table = _table(
        [(naming.label_name(labels), labels.tolist())], naming.values_at(finding, flags["row"]), flags
    )
    doubts = [*_doubts(finding, finding.cautions), *covariates_taken(finding.sample.structure)]
    step = next_step.remedy(finding, finding.cautions) or "look at the values with .plot()"
    return _fitted(_first_line(finding), _basis(finding), table, len(finding.flags), doubts, step)


def of_report(report: Analysis, *, saved: bool = False) -> show.View:
    """If the report was `saved`, the reader has the rest there."""
    flags = report.flags[:_MOST_ROWS]
    values = [naming.value_of(report, *cell) for cell in zip(flags["data_set"], flags["row"], strict=True)]
    notes = [NOTE + note for note in report.notes if not isinstance(note, show.Routine)]
    if entry := report.lone:
        first, basis = _first_line(entry.finding), _basis(entry.finding)
        doubts, unsaid = [*_doubts(_named_by_line(entry), entry.cautions), *notes], 0
    else:
        first, basis = headline.of_report(report), _bases(report)
        doubts, unsaid = _doubts_on_many(report, notes)
    step = next_step.for_report(report, has_doubts=bool(doubts), saved=saved)
    table = _table(_where(report, flags), values, flags)
    return _fitted(first, basis, table, len(report.flags), doubts, step, unsaid, saved)


def _first_line(finding: Finding) -> str:
    first = headline.of_finding(finding, named=False)
    if not finding.in_doubt or headline.differs(finding.flags):
        return first
    agrees = finding.second_opinion or finding.count
    end = "but the tail model gives the same verdict" if agrees else "which can hide outliers"
    return f"{first} {show.capital(headline.what_fails(finding.fit))} does not fit, {end}."


def _named_by_line(entry: Entry) -> Finding:
    """The finding, with sentences that name a row as the table of flags does."""
    finding, layout = entry.finding, entry.report.sets.layout
    is_unlabelled = layout.labels.name == "position" and not layout.across
    if not is_unlabelled or not (places := layout.in_file.places(finding.sample.positions)):
        return finding
    return replace(finding, sample=replace(finding.sample, labels=pd.Index(places.numbers, name=places.noun)))


def _where(report: Analysis, flags: pd.DataFrame) -> list[_Column]:
    """The columns that say which value a flag is on."""
    sets, layout, rows = report.sets, report.sets.layout, flags["row"].to_numpy()
    labels, keys = layout.row_labels[layout.table_rows(rows)], list(map(sets.key, flags["data_set"]))
    places = layout.in_file.places(layout.table_rows(rows))
    where: list[_Column] = [*naming.row_columns(places, naming.label_name(labels), labels.tolist()).items()]
    if layout.across or len(sets.selection.columns) > 1:
        where.append(("column", list(map(sets.table_column, flags["data_set"], rows))))
    if sets.selection.by:
        where.append((", ".join(map(show.plain, sets.selection.by)), [group for _, group in keys]))
    return where


def _table(where: list[_Column], values: list[str], flags: pd.DataFrame) -> show.Table:
    """Labels are cut until it fits the screen."""
    kinds = flags["standing"].tolist()
    chances = [
        "" if kind == Standing.IMPOSSIBLE else headline.chance(p)
        for kind, p in zip(kinds, flags["probability"], strict=True)
    ]
    # P(outlier) is the figure of the model in use, wherever it is printed.
    rest = [["value", *values], ["probability" if flags["by_tail"].any() else "P(outlier)", *chances]]
    if has_notes := any(headline.NOTES[kind] for kind in kinds):
        rest.append(["note", *(headline.NOTES[kind] for kind in kinds)])
    for most in range(_LONGEST, _SHORTEST - 1, -1):
        columns = [*([show.clipped(cell, most) for cell in (name, *cells)] for name, cells in where), *rest]
        if sum(max(map(len, column)) + 3 for column in columns) <= _WIDTH:
            break
    header, *rows = zip(*columns, strict=True)
    return show.Table(header, rows, len(where), words_last=has_notes)


def _basis(finding: Finding) -> str:
    """What the verdict and its probabilities rest on."""
    fit = finding.fit
    assumes = f"Judged assuming {fit.model.account(finding.rule).assumption}."
    if not finding.in_doubt:
        return f"{assumes} {verdict.rule_sentence(finding)}"
    flags = show.counted(finding.count, "value") if finding.count else "nothing"
    found = [f"{show.capital(headline.whose(fit))} flags {flags}.", *_on_probabilities(finding.flags)]
    return " ".join(
        [*found, *([] if finding.rule == DEFAULT_RULE else [f"Rule: flag {finding.rule.description}."])]
    )


def _on_probabilities(flags: pd.DataFrame) -> Iterator[str]:
    if flags["by_tail"].any():
        where = "The probability" if flags["by_tail"].all() else "Beside a note, the probability"
        yield f"{where} is that of the {_TAIL_MODEL}."
    if (flags["standing"] == Standing.IN_DOUBT).any():
        yield "Do not quote the probability of a flag that is in doubt."


def _bases(report: Analysis) -> str:
    """The same for several data sets."""
    if not report.parts:
        return "The report has the reason for each."
    found = [f"Judged assuming {report.model.account(report.rule).assumption}."]
    if report.in_doubt:
        misfits = sorted(
            index for part in report.parts for index in part.indices[part.fit.in_doubt()].tolist()
        )
        names = show.listed(
            show.clipped(overview.name_of(report, index, " with "), 40) for index in misfits[:3]
        )
        found.append(
            f"That does not hold in {names if len(misfits) <= 3 else f'{len(misfits):,} data sets'}."
        )
        found += _on_probabilities(report.flags)
    if report.control:
        found.append(f"The false discovery rate is set to {show.percent(report.control.fdr)}.")
    elif report.rule != DEFAULT_RULE:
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
            yield f"The {_TAIL_MODEL}, does not flag {values}."
    yield from verdict.near_miss(finding)[:1]


def _on_firm_flags(report: Analysis) -> Iterator[str]:
    """How many rest on the family alone, and how many could be due to the number of data sets."""
    counts = report.flags["data_set"][report.flags["standing"] == Standing.FIRM].value_counts()
    agreed, q = report.standing[counts.index], report.outcomes["q_value"].to_numpy()[counts.index]
    if alone := int((counts - agreed)[agreed >= 0].sum()):
        yield f"The {_TAIL_MODEL}, does not confirm {alone:,} of the flags where the model fits."
    level = max(report.rule.rate, DEFAULT_RATE) if isinstance(report.rule, FalseAlarmRate) else DEFAULT_RATE
    if not report.control and (weak := int((q > level).sum())):
        yield (
            f"In {show.counted(weak, 'flagged data set')} the evidence does not survive a correction for "
            f"testing so many; {option('fdr', DEFAULT_RATE)} makes one."
        )


def _doubts_on_many(report: Analysis, notes: list[str]) -> tuple[list[str], int]:
    """The first doubts, and how many more there are at least."""
    assessed = len(report.sets) - len(report.refused)
    on_rate = overview.control_sentences(report, assessed) if report.control and assessed else []
    refusals = (f"Not assessed: {overview.name_of(report, i)}: {why}." for i, why in report.refused.items())
    found = [*(one for one in on_rate if isinstance(one, show.Warned)), *_on_firm_flags(report)]
    found += [*islice(refusals, 2), *notes]
    warned = [index for index in overview.by_interest(report, compared=False) if report.rows[index].warned]
    for index in warned[:_MOST_ASKED]:
        entry, name = report.entry(index), overview.name_of(report, index)
        found += [show.warning(f"{name}: {words}") for words in _warnings(entry.finding, entry.cautions)]
    return found, max(len(report.refused) - 2, 0) + len(warned[_MOST_ASKED:])


def _height(text: str) -> int:
    return len(textwrap.wrap(show.plain(text), _WIDTH, break_on_hyphens=False))


def _fitted(
    first: str,
    basis: str,
    table: show.Table,
    flags: int,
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
    left = {"more flag": flags - rows, "more remark": len(doubts) - len(said) + unsaid}
    if hidden := show.listed(show.counted(count, noun) for noun, count in left.items() if count):
        where = "the saved report" if saved else either("the details", "--details")
        last.insert(0, f"Not shown: {hidden}. See {where}.")
    elif not saved and (more := either("", "--details prints the full report.")):
        last.append(more)
    return show.View(
        first, [*([replace(table, rows=table.rows[:rows])] if rows else []), basis, *said, *last]
    )
