"""A column as measurements, as places on an axis, or as groups."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from hstar_bayes.covariates.columns import Use, as_numbers, checked, is_factor
from hstar_bayes.errors import DataError
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.structure import number_groups
from hstar_bayes.tables import as_measurements, split_nondetects


def as_recorded(column: pd.Series, nondetects: bool = False) -> Floats:
    """The numbers, with NaN for missing values and non-detects."""
    numbers, below = split_nondetects(column) if nondetects else (as_measurements(column), False)
    try:
        values = numbers.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"column {column.name!r} does not hold numbers") from None
    return np.where(below, np.nan, values)


def measured(column: pd.Series, nondetects: bool = False) -> Floats:
    """The same, with NaN for infinities too."""
    values = as_recorded(column, nondetects)
    return np.where(np.isfinite(values), values, np.nan)


def measurements(frame: pd.DataFrame, names: Sequence[Hashable], rows: Ints | None = None) -> Floats:
    """Some columns, by row and column. `rows` are in rising order."""
    nondetects = bool(frame.attrs.get("nondetects"))
    frame = frame if rows is None or len(rows) == len(frame) else frame.iloc[rows]
    return np.array([measured(frame[name], nondetects) for name in names]).T


def as_axis(column: pd.Series) -> tuple[Floats, bool] | None:
    """The numbers that a formula would read, and whether they are dates; None for a factor."""
    try:
        typed = checked(column.to_frame(), [Use.ANY])[0].iloc[:, 0]
    except (DataError, TypeError, ValueError, OverflowError):
        return None
    return None if is_factor(typed) else (as_numbers(typed), typed.dtype.kind == "M")


def group_codes(frame: pd.DataFrame, names: Sequence[Hashable]) -> Ints:
    """The group of each row, or -1. With no names, all are in one."""
    return number_groups([frame[name] for name in names])[0] if names else np.zeros(len(frame), np.intp)


def crossed(first: Ints, second: Ints) -> Ints:
    """The groups that two groupings make together."""
    known, codes = (first >= 0) & (second >= 0), np.full(len(first), -1)
    codes[known] = pd.factorize((first * (second.max() + 1) + second)[known])[0]
    return codes
