"""Notes on slips in a table that the verdicts alone would not bring to light."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.analysis.data_sets import DataSets
from hstar_bayes.tables.missing import far_codes, missing_code_note
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.wording import listed, quote

if TYPE_CHECKING:
    from hstar_bayes.analysis.result import Report


def notes(report: "Report") -> tuple[str, ...]:
    """A sentence for each slip."""
    return (*_groups_spelt_apart(report._sets), *_unflagged_codes(report), *_unlabelled_outliers(report))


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


def _unflagged_codes(report: "Report") -> Iterator[str]:
    """A flagged code has its own warning, but codes that are many, or on the other side, go unflagged."""
    sets = report._sets
    bounds = np.append(sets.starts[:: len(sets.groups)], len(sets.rows))
    for at, name in enumerate(sets.selection.columns):
        rows, given = sets.rows[bounds[at] : bounds[at + 1]], sets.originals[at]
        if len(codes := far_codes(given[rows])):
            frame = report._frame
            flagged = frame["flagged"] & np.array([column == name for column in frame["column"]], bool)
            unflagged = given[np.setdiff1d(rows, frame.loc[flagged, "position"])]
            if note := missing_code_note(codes[np.isin(codes, unflagged)]):
                yield f"Column {quote(name)}, among the values that are not flagged: {note}"


def _unlabelled_outliers(report: "Report") -> Iterator[str]:
    sets = report._sets
    if sets.selection.id is not None and sets.labels.hasnans:
        flagged = np.unique(report._frame.loc[report._frame["flagged"], "position"])
        if len(lacking := flagged[sets.labels[flagged].isna()]):
            yield (
                f"Column {quote(sets.selection.id)} is empty in {show.counted(len(lacking), 'flagged row')}: "
                f"position {listed(lacking)}, where the first row of data is 0."
            )
