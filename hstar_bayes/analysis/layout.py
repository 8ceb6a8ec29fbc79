"""Say what each column of a table is for, and stack replicates that stand side by side."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from hstar_bayes import _display as show
from hstar_bayes._options import DEFAULTS
from hstar_bayes._spelling import option
from hstar_bayes.covariates import Covariates, formula_columns
from hstar_bayes.errors import DataError
from hstar_bayes.observations import Ints, read_column
from hstar_bayes.structure import Replicates, Structure, as_labels, date_order, number_groups
from hstar_bayes.tables import InFile, Selection, as_measurements, in_file, select_columns
from hstar_bayes.tables.names import Names, as_names, resolve_names


@dataclass(frozen=True)
class Roles:
    """The arguments of `analyze` that name columns."""

    columns: Names = None
    by: Names = None
    id: Hashable | None = None
    replicates: Names = None
    across: Names = None
    given: str | None = None

    def __post_init__(self) -> None:
        if self.across is not None and (self.columns is not None or self.replicates is not None):
            raise ValueError(
                "across names the measurements and makes each row a group, so "
                "it cannot go with columns or replicates"
            )
        if self.across is not None and len(as_names(self.across)) < 2:
            raise ValueError("across must name at least two columns, one for each replicate")
        if self.given is not None and not isinstance(self.given, str):
            raise ValueError(
                "given must be a formula of column names, such as 'dose + "
                f"site'; got a {type(self.given).__name__}"
            )

    def for_table(self, table: Any, options: Mapping[str, Any]) -> "Roles":
        """Fill in what the table's file says of its columns, as Prism's does, where the user said nothing.

        Among the `options`, a family or a model asks for each column to be judged as one sample.
        """
        if not (declared := _declared(table)):
            return self
        known = list(table.columns)
        labels = [*as_names(self.by), *as_names(self.replicates), *as_names(self.id)]
        taken = set(resolve_names(labels, [*known, *table.index.names]))
        taken |= set(formula_columns(self.given, table.columns) if self.given else ())
        free = {
            role: [name for name in as_names(names) if name in known and name not in taken]
            for role, names in declared.items()
        }
        defaults: dict[str, Any] = {"id": next(iter(free["id"]), None)}
        if self.across is None:
            defaults["columns"] = free.get("columns") or None
        as_one = any(options.get(name, DEFAULTS[name]) != DEFAULTS[name] for name in ("family", "model"))
        if self.across is None and self.by is None and self.given is None and not as_one:
            defaults["replicates"] = free.get("replicates") or None
        return replace(
            self, **{role: names for role, names in defaults.items() if getattr(self, role) is None}
        )


def _declared(table: Any) -> dict[str, Any]:
    from_file = isinstance(table, pd.DataFrame) and "source" in table.attrs
    return table.attrs.get("roles", {}) if from_file else {}


@dataclass(frozen=True, eq=False)
class Layout:
    """A table ready to be cut into data sets. Under `across`, each of those cells is a row of `frame`."""

    table: pd.DataFrame  # as it was passed
    frame: pd.DataFrame
    selection: Selection
    labels: pd.Index
    row_labels: pd.Index  # of the table's rows, which differ from the frame's under `across`
    structure: Structure
    roles: Roles  # as resolved

    @cached_property
    def in_file(self) -> InFile:
        return in_file(self.table)

    @property
    def nondetects(self) -> bool:
        return bool(self.table.attrs.get("nondetects"))

    @property
    def across(self) -> tuple[Hashable, ...]:
        return tuple(as_names(self.roles.across))

    def table_rows(self, rows: Any) -> Ints:
        """The table's rows that rows of the frame came from. Their column is `across[rows % len(across)]`."""
        return np.asarray(rows) // max(len(self.across), 1)


def lay_out(table: Any, roles: Roles) -> Layout:
    """Choose the columns, labels, replicate groups and covariates."""
    passed, is_one_column = as_frame(table, "analyze")
    columns = [passed.columns[0]] if is_one_column and roles.columns is None else roles.columns
    frame = with_levels(passed, (*as_names(roles.by), *as_names(roles.replicates), roles.id))
    grouping, across = (
        list(resolve_names(names, list(frame.columns))) for names in (roles.replicates, roles.across)
    )
    reserved = [*grouping, *(formula_columns(roles.given, frame.columns) if roles.given is not None else ())]
    nondetects = bool(passed.attrs.get("nondetects"))
    selection = select_columns(
        frame, columns=across or columns, by=roles.by, id=roles.id, reserved=reserved, nondetects=nondetects
    )
    if (replicates := _declared(passed).get("replicates")) is not None:
        note = (
            f"The table has subcolumns, so each value was judged against the replicates in its {replicates}."
            if grouping == [replicates]
            else f"To judge the subcolumns as replicates instead, give {option('replicates', replicates)}."
        )
        selection = replace(selection, notes=(*selection.notes, note))
    labels = (
        frame.index if selection.id is None else pd.Index(as_labels(frame[selection.id]), tupleize_cols=False)
    )
    if labels.name is None and labels.equals(pd.RangeIndex(len(labels))):
        days = (
            frame[name] for name in reserved if frame[name].is_unique and date_order(frame[name]) is not None
        )
        labels = pd.Index(next(days, labels.rename("position")))
    dates = (date_order(column) for column in (frame.index, *(column for _, column in frame.items())))
    structure = Structure(
        replicates=Replicates(*number_groups([frame[name] for name in grouping])) if grouping else None,
        given=None if roles.given is None else Covariates.from_formula(frame, roles.given),
        dates=next((order for order in dates if order is not None), None),
    )
    roles = Roles(
        None if across else list(selection.columns),
        list(selection.by) or None,
        selection.id,
        grouping or None,
        across or None,
        roles.given,
    )
    layout = Layout(passed, frame, selection, labels, labels, structure, roles)
    return _stacked(layout) if across else layout


def _stacked(wide: Layout) -> Layout:
    """Make one column of the replicates, row by row, each labelled by its row and its column."""
    across, selection = wide.across, wide.selection
    rows, name = np.repeat(np.arange(len(wide.frame)), len(across)), show.listed(map(str, across), 4)
    cells = pd.concat([as_measurements(wide.frame[column]) for column in across], ignore_index=True)
    frame = wide.frame[list(selection.by)].iloc[rows].reset_index(drop=True)
    frame[name] = cells.iloc[np.arange(len(cells)).reshape(len(across), -1).T.ravel()].reset_index(drop=True)
    names = np.fromiter(wide.labels.tolist(), dtype=object, count=len(wide.labels))
    pairs = [f"{show.plain(row)}, {show.plain(column)}" for row in names for column in across]
    labels, structure = pd.Index(pairs, name=wide.labels.name), Structure(replicates=Replicates(rows, names))
    selection = replace(selection, columns=(name,))
    return replace(wide, frame=frame, selection=selection, labels=labels, structure=structure)


def with_levels(table: pd.DataFrame, named: Iterable[Hashable]) -> pd.DataFrame:
    """The table, with a column for each level of its index that is `named`."""
    for level in [
        name for name in named if name is not None and name in table.index.names and name not in table
    ]:
        table = table.copy(deep=False)
        table[level] = table.index.get_level_values(level)
    return table


def as_frame(table: Any, function: str) -> tuple[pd.DataFrame, bool]:
    """The table in pandas, and whether it came as one bare column."""
    if isinstance(table, pd.DataFrame):
        return table.copy(deep=False), False  # so that sorting the original in place cannot move the verdicts
    if isinstance(table, str | bytes | os.PathLike):
        raise DataError(f"{function}() takes a table, not a file name; pass it through read_table() first")
    if isinstance(table, DataFrameGroupBy | SeriesGroupBy):
        raise DataError(
            f"{function}() does the grouping itself; pass the table, and name the groups with by="
        )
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
