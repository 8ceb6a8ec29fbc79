"""Notes on slips in a table that the verdicts alone would not bring to light."""

from collections.abc import Iterator

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.tables.missing import far_codes, missing_code_note
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.wording import listed, quote


def notes(report: Analysis) -> tuple[str, ...]:
    """A sentence for each slip."""
    return (*_groups_spelt_apart(report.sets), *_unflagged_codes(report), *_unlabelled_outliers(report))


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
                f"separate groups: {listed(alike, 4)}."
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
            if note := missing_code_note(codes[np.isin(codes, unflagged)]):
                yield f"Column {quote(name)}, among the values that are not flagged: {note}"


def _unlabelled_outliers(report: Analysis) -> Iterator[str]:
    sets = report.sets
    if sets.selection.id is not None and sets.labels.hasnans:
        flagged = np.unique(report.frame.loc[report.frame["flagged"], "position"])
        if len(lacking := flagged[sets.labels[flagged].isna()]):
            yield (
                f"Column {quote(sets.selection.id)} is empty in {show.counted(len(lacking), 'flagged row')}: "
                f"position {listed(lacking)}, where the first row of data is 0."
            )
