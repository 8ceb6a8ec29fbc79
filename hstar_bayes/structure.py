"""What is known about values besides their size: limits of detection, replicate groups, covariates, dates."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._display import plain
from hstar_bayes.covariates import Covariates
from hstar_bayes.covariates.columns import complete_dates
from hstar_bayes.errors import DataError
from hstar_bayes.tables import as_groups

OPTIONS = ("below_limit", "replicates", "given")


@dataclass(frozen=True, eq=False)
class Replicates:
    """The group of each value, as a place in `names`; -1 where it is missing."""

    codes: NDArray[np.intp]
    names: NDArray[np.object_]

    def take(self, rows: Any) -> "Replicates":
        return Replicates(self.codes[rows], self.names)


@dataclass(frozen=True, eq=False)
class Structure:
    """Each part has an entry for each value, or is None."""

    below_limit: NDArray[np.bool_] | None = None  # the value is a detection limit, not a measurement
    replicates: Replicates | None = None
    given: Covariates | None = None
    dates: NDArray[np.int64] | None = None  # only their order matters

    def take(self, rows: Any) -> "Structure":
        parts = (getattr(self, field.name) for field in fields(self))
        return Structure(*(None if part is None else part.take(rows) for part in parts))  # type: ignore[arg-type]

    def unplaced(self, size: int) -> NDArray[np.bool_]:
        """The rows whose group or covariates are missing."""
        lacking = np.zeros(size, dtype=bool) if self.given is None else self.given.missing
        return lacking if self.replicates is None else lacking | (self.replicates.codes < 0)

    @property
    def placed_by(self) -> str:
        """What an unplaced row lacks."""
        return "a covariate" if self.replicates is None else "a replicate group"


def check_structure(
    labels: pd.Index, labelled: bool, below_limit: Any, replicates: Any, given: Any
) -> Structure:
    """Check the options that run beside a column. If that is `labelled`, so must their labels agree."""
    covariates = None if given is None else Covariates.of(given)
    for name, part in zip(OPTIONS, (below_limit, replicates, covariates), strict=True):
        if part is None:
            continue
        if isinstance(part, str) or not hasattr(part, "__len__"):
            raise ValueError(
                f"{name} must have an entry for each value; got {part!r}. analyze() takes column names"
            )
        if len(part) != len(labels):
            raise DataError(f"{name} has {len(part):,} entries, but there are {len(labels):,} values")
        if (
            labelled
            and isinstance(index := getattr(part, "index", None), pd.Index)
            and not index.equals(labels)
        ):
            raise DataError(
                f"{name} and the values have different labels, or the same in another order; align them, "
                f"or pass {name} as an array to go by position"
            )
    if below_limit is not None:
        below_limit = np.array(list(below_limit))
        if below_limit.dtype.kind != "b" or below_limit.ndim != 1:
            raise ValueError(
                "below_limit must be True or False for each value: True where it is a detection limit"
            )
    if replicates is not None:
        table = replicates if isinstance(replicates, pd.DataFrame) else pd.Series(list(replicates)).to_frame()
        replicates = Replicates(*number_groups([table[name] for name in table]))
    return Structure(below_limit, replicates, covariates, date_order(labels))


def date_order(column: pd.Index | pd.Series) -> NDArray[np.int64] | None:
    """Numbers in the order of a complete column of dates, which may be text; else None."""
    if column.dtype.kind in "OSU" and not isinstance(column, pd.MultiIndex):
        dates = complete_dates(column)
        return None if dates is None else dates.view(np.int64)
    return pd.DatetimeIndex(column).asi8 if column.dtype.kind == "M" and not column.hasnans else None


def as_labels(column: pd.Series) -> pd.Series:
    """Whole numbers held as floats become integers, so that a row or group is called 7 and not 7.0."""
    if column.dtype.kind != "f":
        return column
    present = column.dropna().to_numpy(dtype=float)
    whole = (np.abs(present) < 2.0**53).all() and (present == np.floor(present)).all()
    return column.astype("Int64" if column.hasnans else "int64") if whole else column


def number_groups(columns: list[pd.Series]) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    """Number the groups that some columns define, in order of appearance, and name them. Missing is -1."""
    codes, lacking = np.zeros(len(columns[0]), dtype=np.intp), np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        try:
            level, names = pd.factorize(as_groups(column))
        except TypeError:
            raise DataError(
                f"column {plain(column.name)!r} holds lists or the like, not group names"
            ) from None
        blank = [at for at, text in enumerate(names.tolist()) if isinstance(text, str) and not text.strip()]
        lacking |= np.isin(level, [-1, *blank])
        codes = pd.factorize(codes * (len(names) + 1) + level + 1)[0]
    codes[~lacking] = pd.factorize(codes[~lacking])[0]
    firsts = np.flatnonzero(~lacking)[np.unique(codes[~lacking], return_index=True)[1]]
    codes[lacking] = -1
    parts = [as_labels(column.iloc[firsts]).tolist() for column in columns]
    keys = parts[0] if len(columns) == 1 else zip(*parts, strict=True)
    return codes, np.fromiter(keys, dtype=object, count=len(firsts))
