"""Read covariates as numbers, factors, times or durations."""

import datetime
import re
from collections.abc import Hashable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._display import counted, plain
from hstar_bayes.errors import DataError
from hstar_bayes.tables import as_groups

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?\s?(Z|[-+]\d\d:?\d\d)?)?")


def is_factor(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, str):
        raise ValueError(
            "given must hold the covariates themselves, such as table[['dose', 'site']]; "
            "a formula needs a table, as in analyze(table, given='dose + site')"
        )
    if isinstance(given, pd.Series):
        given = given.to_frame("x" if given.name is None else given.name)
    elif not isinstance(given, pd.DataFrame | Mapping) and hasattr(given, "columns"):
        given = {name: np.asarray(given[name]) for name in given.columns}
    if isinstance(given, Mapping):
        if any(np.ndim(c) != 1 for c in given.values()) or len({len(c) for c in given.values()}) > 1:
            raise DataError("the covariates must be columns of one length")
        given = pd.DataFrame({name: pd.Series(c).reset_index(drop=True) for name, c in given.items()})
    elif not isinstance(given, pd.DataFrame):
        # As objects, the numbers in a list of rows stay numbers beside its text.
        cells = given if hasattr(given, "dtype") else np.array(given, dtype=object)
        if np.ndim(cells) not in (1, 2):
            raise DataError("given must be a column or a table, with a row for each value")
        given = pd.DataFrame(cells)
        given.columns = ["x"] if given.shape[1] == 1 else [f"x{i + 1}" for i in range(given.shape[1])]
    if not given.shape[1]:
        raise DataError("given holds no covariate")
    return given


def checked(table: pd.DataFrame) -> pd.DataFrame:
    for name in table.columns[table.columns.duplicated()]:
        raise DataError(f"two covariates are named {plain(name)}")
    columns = [_typed(column.reset_index(drop=True), plain(name)) for name, column in table.items()]
    return pd.concat(columns, axis=1, keys=pd.Index(list(table.columns), tupleize_cols=False))


def _typed(column: pd.Series, name: str) -> pd.Series:
    """The column as floats, categories, times or durations."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if is_factor(column) or column.dtype.kind in "mM":
        return column
    if column.dtype.kind == "c":
        raise DataError(f"the covariate {name} holds complex numbers")
    if column.dtype.kind not in "iuf":
        column = as_groups(column.astype(object)).map(
            lambda c: (c.strip() or None) if isinstance(c, str) else c
        )
        cells = column.dropna().tolist()
        if not all(isinstance(cell, Hashable) for cell in cells):
            raise DataError(f"the covariate {name} must hold one number, word or date in each cell")
        if cells and all(isinstance(c, datetime.date) or _ISO_DATE.fullmatch(str(c)) for c in cells):
            times = _as_times(column)
            for cell in column[times.isna() & column.notna()]:
                raise DataError(f"the covariate {name} holds dates, but {plain(cell)} is not one")
            return times.dt.tz_localize(None)
        if not all(_is_number(cell) for cell in cells):
            return column.map(str, na_action="ignore").astype("category")
    numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    if infinite := int(np.isinf(numbers).sum()):
        raise DataError(f"the covariate {name} is infinite in {counted(infinite, 'row')}")
    return numbers


def _as_times(column: pd.Series) -> pd.Series:
    """Times in UTC. Those with an offset are read apart, as pandas 2.2 lends it to the cells that follow."""
    zoned = column.astype(str).str.contains(r":\d\d(?:\.\d+)? ?[-+Z]")
    read = partial(pd.to_datetime, format="ISO8601", utc=True, errors="coerce")
    times = read(column.mask(zoned))
    return read(column.where(zoned)).fillna(times) if zoned.any() else times


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, bool) and (isinstance(cell, Real) or hasattr(cell, "as_integer_ratio"))
