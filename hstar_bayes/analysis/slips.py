"""Notes on slips in a table that the verdicts alone would not bring to light."""

from collections.abc import Iterator

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._spelling import either, option
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.designs import find_design, wide_replicates
from hstar_bayes.errors import DataError
from hstar_bayes.observations import MIN_VALUES
from hstar_bayes.tables.missing import far_codes, on_codes
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.wording import quote


def notes(report: Analysis) -> tuple[str, ...]:
    """A sentence for each slip."""
    return (
        *_groups_spelt_apart(report.sets),
        *_unflagged_codes(report),
        *_unlabelled_outliers(report),
        *_groups_of_replicates(report),
        *_structure(report),
    )


def _groups_spelt_apart(sets: DataSets) -> Iterator[str]:
    by = sets.selection.by
    groups = [group for group in sets.groups.tolist() if group is not None]
    for at, name in enumerate(by):
        spellings: dict[str, list[str]] = {}
        for level in dict.fromkeys(groups if len(by) == 1 else (group[at] for group in groups)):
            if isinstance(level, str):
                spellings.setdefault(name_key(level), []).append(quote(level))
        if alike := [" and ".join(same) for same in spellings.values() if len(same) > 1]:
            yield (
                f"In column {quote(name)}, names that differ only in letter case or spaces were judged as "
                f"separate groups: {show.listed(alike, 4)}."
            )


def _unflagged_codes(report: Analysis) -> Iterator[str]:
    """A flagged code has its own warning, but codes that are many, or on the other side, go unflagged."""
    sets = report.sets
    if sets.layout.across:
        return
    bounds = np.append(sets.starts[:: len(sets.groups)], len(sets.rows))
    for at, name in enumerate(sets.selection.columns):
        rows, given = sets.rows[bounds[at] : bounds[at + 1]], sets.originals[at]
        if len(codes := far_codes(given[rows])):
            frame = report.frame
            flagged = frame["flagged"] & np.array([column == name for column in frame["column"]], bool)
            unflagged = given[np.setdiff1d(rows, frame.loc[flagged, "position"])]
            if caution := on_codes(codes[np.isin(codes, unflagged)]):
                yield f"Column {quote(name)}, among the values that are not flagged: {caution.words}"


def _unlabelled_outliers(report: Analysis) -> Iterator[str]:
    sets = report.sets
    if sets.selection.id is not None and sets.labels.hasnans:
        flagged = np.unique(report.frame.loc[report.frame["flagged"], "position"])
        if len(lacking := flagged[sets.labels[flagged].isna()]):
            yield (
                f"Column {quote(sets.selection.id)} is empty in {show.counted(len(lacking), 'flagged row')}: "
                f"position {show.listed(map(str, lacking))}, where the first row of data is 0."
            )


def _groups_of_replicates(report: Analysis) -> Iterator[str]:
    sets, by = report.sets, report.sets.selection.by
    small = (sets.sizes > 1) & (sets.sizes < MIN_VALUES)
    if by and report.model.one_sample and small.sum() >= max(2, len(sets) / 2):
        names = list(map(str, by))
        yield (
            f"Most groups of {show.listed(map(quote, by))} hold only two or three values. If those are "
            f"replicates, judge them together: {option('replicates', names if len(by) > 1 else names[0])} "
            f"in place of {option('by')}."
        )


def _structure(report: Analysis) -> Iterator[str]:
    """A value can be far from its replicates or its trend, and still ordinary in its column."""
    sets, judged = report.sets, list(report.sets.selection.columns)
    if not report.model.one_sample or not report.parts:
        return
    frame = sets.layout.frame
    try:
        design = find_design(frame, None, sets.selection.id, list(sets.selection.by) or None)
    except DataError:  # the verdicts stand without this advice
        return
    if (names := wide_replicates(frame, design)) and set(names) <= set(judged):
        yield (
            f"Columns {show.listed(map(quote, names), 6)} look like replicates, but each was judged on "
            f"its own. To judge each value against its row, name them with {option('across')}."
        )
    links = {name: link for name, link in design.links.items() if name in judged}
    for words in dict.fromkeys(link.words for link in links.values()):
        linked = [name for name, link in links.items() if link.words == words]
        options = either(", ", " ").join(option(*pair) for pair in links[linked[0]].options.items())
        yield (
            f"Each value of {show.listed(map(quote, linked), 6)} was judged against its whole column. To "
            f"compare it with {words}, use {options}."
        )
