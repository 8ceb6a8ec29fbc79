"""Cut a table into data sets, one for each column and group, and account for every row."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes import _display as show
from hstar_bayes.analysis.layout import Layout
from hstar_bayes.bounds import Bounds, TableBounds, likely_slip, outside
from hstar_bayes.errors import DataError
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import (
    MIN_VALUES,
    Floats,
    Input,
    Ints,
    Observations,
    Sample,
    prepare,
    read_column,
    stretches,
    too_few,
    with_unstated_limits,
)
from hstar_bayes.structure import Structure, number_groups
from hstar_bayes.tables import Selection, as_measurements, split_nondetects

MAX_DATA_SETS = 2_000_000


@dataclass(frozen=True, eq=False)
class DataSets:
    """Data set ``c * len(groups) + g`` is column c in group g.

    The values that are present lie end to end in `rows` and `values`, each data set's in the order of
    the table. The group None holds the rows whose group is missing, or all rows if there is no `by`.
    """

    groups: NDArray[np.object_]
    originals: list[NDArray[Any]]  # each column as given, over all rows of the table
    rows: Ints  # places in the layout's frame
    values: Floats  # as in `Sample`
    starts: Ints
    sizes: Ints
    n_missing: Ints
    units: Floats
    transform: str | None
    refused: dict[int, str]  # why a data set cannot be judged
    layout: Layout
    below_limit: NDArray[np.bool_] | None  # laid out as `values`
    bounds: list[Bounds | None]  # of each column
    impossible: dict[int, Ints]  # each data set's rows that lie outside the bounds
    unplaced: dict[int, Ints]  # and those without a replicate group or a covariate

    @property
    def selection(self) -> Selection:
        return self.layout.selection

    @property
    def labels(self) -> pd.Index:
        return self.layout.labels

    def __len__(self) -> int:
        return len(self.sizes)

    def key(self, index: int) -> tuple[Hashable, Any]:
        """A data set's column and group."""
        column, group = divmod(index, len(self.groups))
        return self.selection.columns[column], self.groups[group]

    def table_column(self, index: int, row: int) -> Hashable:
        """The column of the user's table that holds a data set's value in a row of the layout's frame."""
        across = self.layout.across
        return across[row % len(across)] if across else self.key(index)[0]

    def bounds_of(self, index: int) -> Bounds | None:
        return self.bounds[index // len(self.groups)]

    def observations(self, indices: Ints) -> Observations:
        """What a model sees of the data sets at the ascending `indices`."""
        sizes = self.sizes[indices]
        places = stretches(self.starts[indices], sizes)
        original = self.given(np.repeat(indices, sizes), self.rows[places])
        return Observations(
            self.values[places], original, sizes, self.units[indices], self._structure(places)
        )

    def _structure(self, places: Any) -> Structure:
        below = None if self.below_limit is None else self.below_limit[places]
        return replace(self.layout.structure.take(self.rows[places]), below_limit=below)

    def given(self, indices: Ints, rows: Ints) -> NDArray[Any]:
        """The user's values at `rows` of the table, which belong to the ascending `indices`."""
        firsts = np.searchsorted(indices, len(self.groups) * np.arange(1, len(self.originals)))
        pieces = [(column, piece) for column, piece in enumerate(np.split(rows, firsts)) if len(piece)]
        return np.concatenate([self.originals[column][piece] for column, piece in pieces] or [np.empty(0)])

    def sample(self, index: int) -> Sample:
        """One data set with its labels; its positions are places in the whole table."""
        part = slice(self.starts[index], self.starts[index] + self.sizes[index])
        rows, original = self.rows[part], self.originals[index // len(self.groups)]
        return Sample(
            self.values[part],
            original[rows],
            self.labels[rows],
            rows,
            int(self.n_missing[index]),
            self.transform,
            float(self.units[index]),
            self.key(index)[0],
            self._structure(part),
            Input(
                self.labels,
                original,
                self.impossible.get(index, rows[:0]),
                self.unplaced.get(index, rows[:0]),
            ),
        )


def cut(layout: Layout, settings: Settings, ranges: TableBounds) -> DataSets:
    """Check each data set as a single sample would be."""
    frame, selection, labels = layout.frame, layout.selection, layout.labels
    if ranges.named and layout.across:
        raise ValueError("replicates side by side are one measurement, so give one pair of bounds for all")
    bounds = ranges.for_columns(selection.columns, list(frame.columns))
    codes, groups = np.zeros(len(frame), dtype=np.intp), np.array([None])
    if selection.by:
        codes, names = number_groups([frame[name] for name in selection.by])
        groups = np.concatenate([names, groups[: int((codes < 0).any())]])
        codes[codes < 0] = len(names)
    if (count := len(groups) * len(selection.columns)) > MAX_DATA_SETS:
        raise DataError(f"{count:,} data sets are over the limit of {MAX_DATA_SETS:,}; analyse fewer at once")

    order, totals = np.argsort(codes, kind="stable"), np.bincount(codes, minlength=len(groups))
    sizes, units = np.zeros(count, dtype=np.intp), np.ones(count)
    originals, all_rows, all_values, all_below = [], [], [], []
    impossible: dict[int, Ints] = {}
    unplaced: dict[int, Ints] = {}
    n_missing, lacks_place = np.zeros(count, dtype=np.intp), layout.structure.unplaced(len(frame))
    refused: dict[int, str] = {}
    for at, name in enumerate(selection.columns):
        column, below = (
            split_nondetects(frame[name]) if layout.nondetects else (as_measurements(frame[name]), None)
        )
        column, first, possible = column.set_axis(labels), at * len(groups), bounds[at]
        try:
            original, missing, _ = read_column(column)
        except DataError as error:
            original, missing, possible = np.zeros(len(column)), column.isna().to_numpy(), None
            refused |= dict.fromkeys(range(first, first + len(groups)), str(error))
        original, missing = with_unstated_limits(original, missing, below)
        beyond = outside(original, possible, below) & ~missing
        # Replicates that stood side by side were stacked row by row, and each of their columns counts.
        counts = (
            part.reshape(-1, len(layout.across) or 1).sum(axis=0).tolist() for part in (beyond, ~missing)
        )
        if slip := next(filter(None, map(partial(likely_slip, possible), *counts)), None):
            beyond[:] = False
            why = f"nothing in the column was flagged or emptied. {slip.words[:-1]}"
            refused |= dict.fromkeys(range(first, first + len(groups)), why)
        for found, chosen in ((impossible, beyond), (unplaced, lacks_place & ~missing & ~beyond)):
            kept = order[chosen[order]]
            found |= {
                first + codes[own[0]]: own
                for own in np.split(kept, np.flatnonzero(np.diff(codes[kept])) + 1)
                if len(own)
            }
        missing = (missing | lacks_place) & ~beyond
        absent = n_missing[first : first + len(groups)] = np.bincount(codes[missing], minlength=len(groups))
        if selection.by and groups[-1] is None:
            lacking = " or ".join(repr(show.plain(name)) for name in selection.by)
            refused[first + len(groups) - 1] = f"{lacking} is missing in {show.counted(totals[-1], 'row')}"
        rows = order[~(missing | beyond)[order]]
        size = sizes[first : first + len(groups)] = np.bincount(codes[rows], minlength=len(groups))
        values, awkward = _working_values(original[rows], settings.transform)
        suspect = np.bincount(codes[rows[awkward]], minlength=len(groups)) > 0
        suspect |= (absent > 0) & (settings.nan_policy == "raise")
        stops, total_stops = np.cumsum(size), np.cumsum(totals)
        for group in np.flatnonzero(~suspect & (size < MIN_VALUES)).tolist():
            few = original[rows[stops[group] - size[group] : stops[group]]]
            refused.setdefault(first + group, too_few(size[group], absent[group], few))
        for group in (g for g in np.flatnonzero(suspect).tolist() if first + g not in refused):
            own = order[total_stops[group] - totals[group] : total_stops[group]]
            own = own[~beyond[own]]
            members = pd.Series(original[own], labels[own]).astype(object).mask(missing[own])
            try:
                sample = prepare(members, transform=settings.transform, nan_policy=settings.nan_policy)
                values[stops[group] - sample.n : stops[group]] = sample.values
                units[first + group] = sample.unit
            except DataError as error:
                refused[first + group] = str(error)
        originals.append(original)
        all_rows.append(rows)
        all_values.append(values)
        all_below += [] if below is None else [below[rows]]
    return DataSets(
        groups=groups,
        originals=originals,
        rows=np.concatenate(all_rows),
        values=np.concatenate(all_values),
        starts=np.cumsum(sizes) - sizes,
        sizes=sizes,
        n_missing=n_missing,
        units=units,
        transform=settings.transform,
        refused=refused,
        layout=layout,
        below_limit=np.concatenate(all_below) if all_below else None,
        bounds=bounds,
        impossible=impossible,
        unplaced=unplaced,
    )


def _working_values(original: NDArray[Any], transform: str | None) -> tuple[Floats, NDArray[np.bool_]]:
    """Plain float values, and which of them leave their data set to the full checks of `prepare`."""
    values = original.astype(np.float64)
    awkward = np.abs(values) >= (1e290 if original.dtype.kind == "f" else 2.0**53)
    if transform == "log":
        awkward |= values <= 0
        values = np.log(np.where(values > 0, values, 1.0))
    return values, awkward
