"""The one door for a column of numbers: it checks, labels and transforms them."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution
from hstar_bayes._options import check_choice
from hstar_bayes._spelling import option
from hstar_bayes.bounds import Bounds, likely_slip, outside
from hstar_bayes.errors import DataError
from hstar_bayes.rounding import grid_step
from hstar_bayes.structure import Structure, check_structure

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

MIN_VALUES = 4
NO_STRUCTURE = Structure()
_EXACT_INTEGERS = 2**53


@dataclass(frozen=True, eq=False)
class Observations:
    """What a model sees of one or more data sets: their values end to end, each set's in row order.

    `values`, `original` and `units` are as in `Sample`; `sizes` and `units` have an entry for each set.
    """

    values: Floats
    original: NDArray[Any]
    sizes: Ints
    units: Floats
    structure: Structure = NO_STRUCTURE

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    def take(self, rows: Ints) -> "Observations":
        """Some of the data sets."""
        sizes = self.sizes[rows]
        part = stretches(self.starts[rows], sizes)
        return Observations(
            self.values[part], self.original[part], sizes, self.units[rows], self.structure.take(part)
        )

    def offset(self, transform: str | None) -> float:
        """For one data set, what was taken from values too large for their differences to be exact."""
        return 0.0 if transform else float(self.original[0]) - self.values[0] * self.units[0]

    def restored(self, working: Floats, transform: str | None) -> Floats:
        """For one data set, some working values as the user would read them."""
        return np.exp(working) if transform else working * self.units[0] + self.offset(None)

    def rounding_step(self, transform: str | None, rows: Ints) -> float:
        """For one data set, the step of the grid on which some working values lie, or 0.

        Logarithms lie on none, so theirs is what a step of the whole column amounts to at its median.
        """
        if not transform:
            return grid_step(self.values[rows])
        typical = float(np.exp(np.median(self.values)))
        return min(grid_step(self.original.astype(float)), typical) / typical

    @classmethod
    def of(cls, rows: Floats) -> "Observations":
        """Plain samples of one size, one a row."""
        return cls(rows.ravel(), rows.ravel(), np.full(len(rows), rows.shape[1]), np.ones(len(rows)))


@dataclass(frozen=True, eq=False)
class Input:
    """The column that a sample came from, with the positions of values that were kept from the model."""

    labels: pd.Index
    original: NDArray[Any]
    impossible: Ints  # outside the bounds
    unplaced: Ints  # without a group or a covariate; they count as missing
    slip: Caution | None = None  # why the bounds are in doubt


@dataclass(frozen=True, eq=False)
class Sample:
    """The values that are present, with what is needed to report on them.

    `values` is what the statistics see: ``(transform(original) - offset) / unit``. The offset and
    the unit are 0 and 1 unless float64 could not hold the differences otherwise.
    """

    values: Floats
    original: NDArray[Any]
    labels: pd.Index
    positions: Ints | range
    n_missing: int
    transform: str | None
    unit: float = 1.0
    name: Any = None
    structure: Structure = NO_STRUCTURE
    whole: "Input | None" = None

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def data(self) -> Observations:
        return Observations(
            self.values, self.original, np.array([self.n]), np.array([self.unit]), self.structure
        )

    def locate(self, ordered: Floats, ranks: Ints) -> Ints:
        """Find the values at `ranks` of the sorted sample, without sorting all their labels."""
        wanted = ordered[ranks]
        matches = np.flatnonzero(np.isin(self.values, wanted))
        matches = matches[np.argsort(self.values[matches], kind="stable")]
        first = np.searchsorted(self.values[matches], wanted)
        # Equal values are handed out in the order of the rows.
        order = np.argsort(wanted, kind="stable")
        repeat = np.empty_like(order)
        repeat[order] = np.arange(len(order)) - np.searchsorted(wanted[order], wanted[order])
        return matches[first + repeat]


def stretches(starts: Ints, sizes: Ints) -> Ints:
    """The places in several stretches of an array, end to end."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def prepare(
    x: Any,
    *,
    transform: str | None = None,
    nan_policy: str = "omit",
    bounds: Bounds | None = None,
    **beside: Any,
) -> Sample:
    """Check one column of numbers and return the values that can be judged. `beside` is its structure."""
    check_choice("transform", transform, (None, "log"))
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    given, missing, index = read_column(x)
    structure = check_structure(index, isinstance(x, pd.Series), **beside) if beside else NO_STRUCTURE
    given, missing = with_unstated_limits(given, missing, structure.below_limit)
    impossible = outside(given, bounds, structure.below_limit) & ~missing
    unplaced = structure.unplaced(len(given)) & ~missing & ~impossible
    if nan_policy == "raise" and (missing.any() or unplaced.any()):
        what = "value" if missing.any() else structure.placed_by.removeprefix("a ")
        where = name_labels(index, missing if missing.any() else unplaced)
        raise DataError(f"missing {what} at {where}, and nan_policy is 'raise'")
    slip = likely_slip(bounds, int(impossible.sum()), int((~missing).sum()))
    whole = Input(index, given, np.flatnonzero(impossible), np.flatnonzero(unplaced), slip)
    n_missing, original, labels = int(missing.sum()) + len(whole.unplaced), given, index
    positions: Ints | range = range(len(given))
    if n_missing or len(whole.impossible):
        positions = np.flatnonzero(~(missing | unplaced | impossible))
        original, labels, structure = given[positions], index[positions], structure.take(positions)
    values, unit = working_values(original, labels, transform)
    if len(values) < MIN_VALUES:
        raise DataError(too_few(len(values), n_missing, original) + impossible_clause(whole))
    name = getattr(x, "name", None)
    return Sample(values, original, labels, positions, n_missing, transform, unit, name, structure, whole)


def with_unstated_limits(
    given: NDArray[Any], missing: Bools, below: Bools | None
) -> tuple[NDArray[Any], Bools]:
    """Give a non-detect that states no limit the lowest number in its column, which it cannot exceed."""
    if below is None or missing.all() or not (below & missing).any():
        return given, missing
    return np.where(below & missing, given[~missing].min(), given), missing & ~below


def impossible_clause(whole: Input | None) -> str:
    """Words to follow a refusal, so that it does not hide the values outside the bounds."""
    if whole is None or not len(whole.impossible):
        return ""
    if whole.slip:
        return f". {whole.slip.words[:-1]}"
    return (
        ". Outside the bounds, and left out: "
        f"{show.listed(map(show.datum, whole.original[whole.impossible]))}"
    )


def too_few(n: int, n_missing: int, original: ArrayLike = ()) -> str:
    """Word the refusal of a sample that is too small, whose values are the `original` ones."""
    missing = f" (and {n_missing:,} missing)" if n_missing else ""
    reason = f"too few values: {n}{missing}, and at least {MIN_VALUES} are needed"
    if n < 2:
        return reason
    return (
        f"{reason}{odd_of_three(original)}. Two or three replicates say too little about their spread: "
        f"measure again, or judge many such groups together with {option('replicates')} or {option('across')}"
    )


def odd_of_three(original: ArrayLike) -> str:
    """Words to follow a refusal of three values: where the farthest lies, with no claim that it is wrong."""
    if len(values := np.sort(original)) != 3:
        return ""
    low, middle, high = values.tolist()
    if math.isclose(high - middle, middle - low):
        return ""
    odd, pair = (2, (low, middle)) if high - middle > middle - low else (0, (middle, high))
    apart = f"differ by {show.number(pair[1] - pair[0], 3)}" if pair[1] > pair[0] else "are equal"
    distance = show.number(max(high - middle, middle - low), 3)
    return (
        f". No probability can be given, but {show.datum(values[odd])} lies {distance} from the nearer of "
        f"the other two, which {apart}"
    )


def no_spread(k: int = 1, original: NDArray[Any] | None = None) -> str:
    """Word the refusal of ordinary values that are all equal, naming any of the `original` that differ."""
    aside = "the most extreme value" if k == 1 else f"the {k} most extreme values"
    reason = f"no spread among the ordinary values: with {aside} set aside, all the others are equal"
    if original is None or not len(odd := original[original != np.sort(original)[len(original) // 2]]):
        return reason
    fewer = f", or lower {option('max_outliers')}" if len(odd) > 1 and k > 1 else ""
    return (
        f"{reason}. No probability can be given; check "
        f"{show.listed(map(show.datum, odd), 6)} in the record{fewer}"
    )


def name_labels(labels: pd.Index, mask: NDArray[np.bool_]) -> str:
    """Name the first label under `mask`, and count the rest."""
    where = np.flatnonzero(mask)
    more = f" (and {len(where) - 1:,} more)" if len(where) > 1 else ""
    return f"label {labels[where[:1]].tolist()[0]!r}{more}"


def working_values(original: NDArray[Any], labels: pd.Index, transform: str | None) -> tuple[Floats, float]:
    """Return float64 values whose differences are accurate, and the unit they are counted in."""
    if original.size == 0:
        return np.empty(0), 1.0
    if original.dtype.kind == "f" and (infinite := np.isinf(original)).any():
        raise DataError(f"infinite value at {name_labels(labels, infinite)}; correct it or mark it missing")
    if transform == "log":
        if (bad := np.asarray(original <= 0, dtype=bool)).any():
            raise DataError(
                f"the log transform needs values above 0, but found {original[bad][0]} "
                f"at {name_labels(labels, bad)}"
            )
        return np.log(original.astype(np.float64)), 1.0
    if original.dtype.kind != "f" and max(int(original.max()), -int(original.min())) > _EXACT_INTEGERS:
        middle = int(np.sort(original)[len(original) // 2])
        original = original.astype(object) - middle
    values = np.asarray(original, dtype=np.float64)
    if max(values.max(), -values.min()) > 1e290:
        return values / 2.0**64, 2.0**64
    return values, 1.0


def read_column(x: Any) -> tuple[NDArray[Any], NDArray[np.bool_], pd.Index]:
    """Return the numbers in `x`, where they are missing, and their labels."""
    library = type(x).__module__.partition(".")[0]
    if isinstance(x, dict):
        x = pd.Series(x)
    elif library == "xarray" and getattr(x, "ndim", None) == 1:
        x = x.to_series()
    elif library == "polars" and hasattr(x, "null_count") and hasattr(x, "dtype"):
        x = x.to_list() if x.null_count() else x.to_numpy()
    array, missing = _as_array(x)
    if array.ndim != 1:
        found = f"a {type(x).__name__}" if array.ndim == 0 else f"{array.ndim}-D input of shape {array.shape}"
        raise DataError(f"expected one column of numbers (1-D), got {found}; analyze() takes a whole table")
    labels = x.index if isinstance(x, pd.Series) else pd.RangeIndex(len(array))
    if array.dtype.kind == "O":
        array = _from_objects(array, missing, labels)
    elif array.dtype.kind not in "iuf" and len(array):
        kind = {"b": "true/false values", "c": "complex numbers", "M": "dates", "m": "durations"}
        raise DataError(
            f"expected numbers, got {kind.get(array.dtype.kind, 'text')}: "
            f"{str(array[0])!r} at {name_labels(labels[:1], np.ones(1, bool))}"
        )
    return array, missing, labels


def _as_array(x: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    if np.ma.isMaskedArray(x):
        return np.asarray(x.data), np.ma.getmaskarray(x) | pd.isna(np.asarray(x.data))
    if isinstance(x, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        missing = np.asarray(pd.isna(x))
        if isinstance(x.dtype, np.dtype):
            return np.array(x), missing
        if x.dtype.kind in "iuf":
            return x.to_numpy(dtype=f"{x.dtype.kind}8", na_value=0, copy=True), missing
        return np.array(x.astype(object)), missing
    # A list goes through objects, since NumPy would turn [1, "a"] into text and [1.5, True] into numbers.
    array = np.array(x, dtype=object) if isinstance(x, list | tuple) else np.array(x)
    return array, np.asarray(pd.isna(array))


def _from_objects(cells: NDArray[Any], missing: NDArray[np.bool_], labels: pd.Index) -> NDArray[Any]:
    kinds = set(map(type, cells))
    if type(np.ma.masked) in kinds:
        missing |= np.array([cell is np.ma.masked for cell in cells])
    cells = np.where(missing, 0, cells)
    kinds = set(map(type, cells))
    foreign = {k for k in kinds if issubclass(k, bool | np.timedelta64) or not issubclass(k, Real | Decimal)}
    if foreign:
        bad = np.array([type(cell) in foreign for cell in cells])
        cell = cells[bad][0]
        if isinstance(cell, list | tuple | np.ndarray):
            raise DataError("expected one column of numbers (1-D), got nested sequences")
        kind = "text" if isinstance(cell, str | bytes) else f"a {type(cell).__name__}"
        raise DataError(f"expected numbers, got {kind}: {cell!r} at {name_labels(labels, bad)}")
    try:
        floats = cells.astype(np.float64)
    except OverflowError:
        bad = np.array([abs(cell) > 10**308 for cell in cells])
        raise DataError(f"a value too large to compute with at {name_labels(labels, bad)}") from None
    if kinds and all(issubclass(kind, Integral) for kind in kinds):
        whole = np.array([int(cell) for cell in cells], dtype=object)
        return whole.astype(np.int64) if np.abs(floats).max() < 2.0**62 else whole
    return floats
