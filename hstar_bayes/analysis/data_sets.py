"""Cut a table into data sets, one for each column and group, and account for every row."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from hstar_bayes import _display as show
from hstar_bayes.errors import DataError
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import (
    MIN_VALUES,
    Floats,
    Ints,
    Observations,
    Sample,
    prepare,
    read_column,
    stretches,
    too_few,
)
from hstar_bayes.tables import Selection, as_measurements, select_columns
from hstar_bayes.tables.names import as_names

MAX_DATA_SETS = 2_000_000


@dataclass(frozen=True, eq=False)
class DataSets:
    """Data set ``c * len(groups) + g`` is column c in group g.

    The values that are present lie end to end in `rows` and `values`, each data set's in the order of
    the table. The group None holds the rows whose group is missing, or all rows if there is no `by`.
    """

    selection: Selection
    groups: NDArray[np.object_]
    labels: pd.Index
    originals: list[NDArray[Any]]  # each column as given, over all rows of the table
    rows: Ints  # places in the table
    values: Floats  # as in `Sample`
    starts: Ints
    sizes: Ints
    n_missing: Ints
    units: Floats
    transform: str | None
    refused: dict[int, str]  # why a data set cannot be judged

    def __len__(self) -> int:
        return len(self.sizes)

    def key(self, index: int) -> tuple[Hashable, Any]:
        """A data set's column and group."""
        column, group = divmod(index, len(self.groups))
        return self.selection.columns[column], self.groups[group]

    def observations(self, indices: Ints) -> Observations:
        """What a model sees of the data sets at the ascending `indices`."""
        sizes = self.sizes[indices]
        places = stretches(self.starts[indices], sizes)
        original = self.given(np.repeat(indices, sizes), self.rows[places])
        return Observations(self.values[places], original, sizes, self.units[indices])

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
        )


def cut(table: Any, columns: Any, by: Any, id: Any, settings: Settings) -> DataSets:
    """Choose the columns, groups and labels, and check each data set as a single sample would be."""
    frame, is_one_column = _as_frame(table)
    if is_one_column and columns is None:
        columns = [frame.columns[0]]
    levels = [name for name in (*as_names(by), id) if name is not None and name in frame.index.names]
    for level in (name for name in levels if name not in frame.columns):
        frame = frame.copy(deep=False)
        frame[level] = frame.index.get_level_values(level)
    selection = select_columns(frame, columns=columns, by=by, id=id)
    labels = frame.index
    if selection.id is not None:
        labels = pd.Index(_as_names(frame[selection.id]), tupleize_cols=False)
    if labels.name is None and labels.equals(pd.RangeIndex(len(labels))):
        labels = labels.rename("position")
    codes, groups = _groups(frame, selection.by)
    if (count := len(groups) * len(selection.columns)) > MAX_DATA_SETS:
        raise DataError(f"{count:,} data sets are over the limit of {MAX_DATA_SETS:,}; analyse fewer at once")

    order, totals = np.argsort(codes, kind="stable"), np.bincount(codes, minlength=len(groups))
    sizes, units = np.zeros(count, dtype=np.intp), np.ones(count)
    originals, all_rows, all_values = [], [], []
    refused: dict[int, str] = {}
    for at, name in enumerate(selection.columns):
        column, first = as_measurements(frame[name]).set_axis(labels), at * len(groups)
        try:
            original, missing, _ = read_column(column)
        except DataError as error:
            original, missing = np.zeros(len(column)), column.isna().to_numpy()
            refused |= dict.fromkeys(range(first, first + len(groups)), str(error))
        if selection.by and groups[-1] is None:
            lacking = " or ".join(repr(show.plain(name)) for name in selection.by)
            refused[first + len(groups) - 1] = f"{lacking} is missing in {show.counted(totals[-1], 'row')}"
        rows = order[~missing[order]]
        size = sizes[first : first + len(groups)] = np.bincount(codes[rows], minlength=len(groups))
        values, awkward = _working_values(original[rows], settings.transform)
        suspect = np.bincount(codes[rows[awkward]], minlength=len(groups)) > 0
        suspect |= (size < totals) & (settings.nan_policy == "raise")
        for group in np.flatnonzero(~suspect & (size < MIN_VALUES)).tolist():
            refused.setdefault(first + group, too_few(size[group], totals[group] - size[group]))
        stops, total_stops = np.cumsum(size), np.cumsum(totals)
        for group in (g for g in np.flatnonzero(suspect).tolist() if first + g not in refused):
            members = column.iloc[order[total_stops[group] - totals[group] : total_stops[group]]]
            try:
                sample = prepare(members, transform=settings.transform, nan_policy=settings.nan_policy)
                values[stops[group] - sample.n : stops[group]] = sample.values
                units[first + group] = sample.unit
            except DataError as error:
                refused[first + group] = str(error)
        originals.append(original)
        all_rows.append(rows)
        all_values.append(values)
    return DataSets(
        selection=selection,
        groups=groups,
        labels=labels,
        originals=originals,
        rows=np.concatenate(all_rows),
        values=np.concatenate(all_values),
        starts=np.cumsum(sizes) - sizes,
        sizes=sizes,
        n_missing=np.tile(totals, len(selection.columns)) - sizes,
        units=units,
        transform=settings.transform,
        refused=refused,
    )


def _as_names(column: pd.Series) -> pd.Series:
    """Whole numbers held as floats become integers, so that a row or group is called 7 and not 7.0."""
    if column.dtype.kind != "f":
        return column
    present = column.dropna().to_numpy(dtype=float)
    whole = (np.abs(present) < 2.0**53).all() and (present == np.floor(present)).all()
    return column.astype("Int64" if column.hasnans else "int64") if whole else column


def _working_values(original: NDArray[Any], transform: str | None) -> tuple[Floats, NDArray[np.bool_]]:
    """Plain float values, and which of them leave their data set to the full checks of `prepare`."""
    values = original.astype(np.float64)
    awkward = np.abs(values) >= (1e290 if original.dtype.kind == "f" else 2.0**53)
    if transform == "log":
        awkward |= values <= 0
        values = np.log(np.where(values > 0, values, 1.0))
    return values, awkward


def _groups(frame: pd.DataFrame, by: tuple[Hashable, ...]) -> tuple[Ints, NDArray[np.object_]]:
    """Number the groups in order of appearance, with the rows that lack one last."""
    codes, lacking = np.zeros(len(frame), dtype=np.intp), np.zeros(len(frame), dtype=bool)
    if not by:
        return codes, np.array([None])
    for name in by:
        try:
            level, names = pd.factorize(frame[name])
        except TypeError:
            raise DataError(f"column {show.plain(name)!r} holds lists or the like, not group names") from None
        blank = [at for at, text in enumerate(names.tolist()) if isinstance(text, str) and not text.strip()]
        lacking |= np.isin(level, [-1, *blank])
        codes = pd.factorize(codes * (len(names) + 1) + level + 1)[0]
    codes[~lacking] = pd.factorize(codes[~lacking])[0]
    firsts = np.flatnonzero(~lacking)[np.unique(codes[~lacking], return_index=True)[1]]
    codes[lacking] = len(firsts)
    parts = [_as_names(frame[name].iloc[firsts]).tolist() for name in by]
    keys = (parts[0] if len(by) == 1 else list(zip(*parts, strict=True))) + [None] * bool(lacking.any())
    return codes, np.fromiter(keys, dtype=object, count=len(keys))


def _as_frame(table: Any) -> tuple[pd.DataFrame, bool]:
    """The table in pandas, and whether it came as one bare column."""
    if isinstance(table, pd.DataFrame):
        return table, False
    if isinstance(table, str | bytes | os.PathLike):
        raise DataError("analyze() takes a table, not a file name; pass it through read_table() first")
    if isinstance(table, DataFrameGroupBy | SeriesGroupBy):
        raise DataError("analyze() does the grouping itself; pass the table, and name the groups with by=")
    library = type(table).__module__.partition(".")[0]
    if library == "polars" and hasattr(table, "collect"):
        table = table.collect()
    if library == "polars" and hasattr(table, "get_columns"):
        # Not to_pandas(), which needs pyarrow.
        return pd.DataFrame({part.name: _from_polars(part) for part in table.get_columns()}), False
    is_columns = isinstance(table, Mapping) and any(map(pd.api.types.is_list_like, table.values()))
    is_records = isinstance(table, list) and len(table) > 0 and isinstance(table[0], Mapping)
    if is_columns or is_records or getattr(table, "ndim", None) == 2:
        try:
            return (table.to_pandas() if library == "xarray" else pd.DataFrame(table)), False
        except (ValueError, TypeError) as error:
            raise DataError(f"the columns do not make a table: {error}") from None
    if not pd.api.types.is_list_like(table) or isinstance(table, set):
        raise DataError(f"expected a DataFrame, a dict of columns or one column; got {type(table).__name__}")
    name = getattr(table, "name", None)
    if not isinstance(table, pd.Series):
        values, missing, labels = read_column(table)
        table = pd.Series(values, index=labels)
        if missing.any():  # NaN would turn integers into floats
            table = (table if values.dtype.kind == "f" else table.astype(object)).mask(missing)
    return table.to_frame("value" if name is None or name == "" else name), True


def _from_polars(column: Any) -> Any:
    if column.dtype.is_integer() and column.null_count():
        return pd.array(column.to_list())
    return column.to_numpy() if column.dtype.is_integer() or column.dtype.is_float() else column.to_list()
