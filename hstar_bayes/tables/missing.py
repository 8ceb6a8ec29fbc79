"""Missing-value codes: those the user declares, and those the data seem to hold."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hstar_bayes._caution import Caution, Step, kind, use
from hstar_bayes._display import listed
from hstar_bayes._spelling import either
from hstar_bayes.tables.names import as_names
from hstar_bayes.tables.numerals import Kind, is_number, scan, stands_far_off

Missing = str | float | Iterable[str | float] | None

STAR = "*"  # as a code, it covers every starred number too
_NO_GROUP = {"na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "null", "#null!", "."}
_USUAL_CODE = re.compile(r"-?(9{2,}(\.9+)?|9{2,}[78]|8{3,}|7{3,})|-(1|9|77|88|98|999\.25|32768)|32767|65535")


@dataclass(frozen=True)
class Codes:
    """Declared codes. A number matches by value, so that -999 covers -999.0; a word, in any letter case."""

    words: frozenset[str] = frozenset()
    numbers: tuple[float, ...] = ()

    def covers(self, cell: str) -> bool:
        """Tell whether a cell spells one of the words."""
        return cell.casefold() in self.words or (STAR in self.words and is_starred(cell))


def parse_codes(missing: Missing, decimal: str | None) -> Codes:
    """Check the `missing` option."""
    words, numbers = set(), []
    for code in as_names(missing):
        if isinstance(code, str):
            words.add(code.strip().casefold())
            cell = scan(np.array([code.strip()], object))
            if cell.kinds[0] in (Kind.COMMA, Kind.COMMA_GROUPED):
                numbers.append(cell.floats(",")[0])
            elif cell.kinds[0] in (Kind.POINT_OR_GROUP, Kind.COMMA_OR_GROUP):
                numbers.extend(cell.floats(decimal) if decimal else ())
            elif cell.numbers:
                numbers.append(cell.floats(".")[0])
        elif isinstance(code, Real) and not isinstance(code, bool):
            numbers.append(float(code))
        else:
            raise ValueError(f"missing must be a number, a word or a list of them; got {code!r}")
    return Codes(frozenset(words), tuple(numbers))


def is_starred(cell: str) -> bool:
    """Tell whether a cell is a number with a star after it."""
    return cell.endswith(STAR) and is_number(cell.rstrip(STAR))


def missing_groups(column: pd.Series) -> list[str]:
    """List the names in a column of groups that stand for no group. "None" and "-" can be treatments."""
    if column.dtype.kind in "iuf":
        return []
    try:
        names = [name for name in column.unique() if isinstance(name, str) and name.strip()]
    except TypeError:  # cells such as lists
        return []
    found = [
        name for name in names if name.strip().lower() in _NO_GROUP and name.strip() not in ("Na", "Nan")
    ]
    others = [name for name in names if name not in found]
    # Among codes such as EU or DE, NA is North America or Namibia.
    coded = bool(others) and all(re.fullmatch("[A-Z]{2,5}", name) for name in others)
    return [name for name in found if not (coded and name == "NA")]


def as_groups(column: pd.Series) -> pd.Series:
    """Return a column of group names, with NA and the like made missing.

    Examples
    --------
    >>> as_groups(pd.Series(["north", "NA", "None"])).isna().tolist()
    [False, True, False]
    """
    found = missing_groups(column)
    return column.mask(column.isin(found)) if found else column


def _is_usual_code(value: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(f"{value:.15g}"))


def far_codes(values: np.ndarray) -> np.ndarray:
    """Find the usual missing-value codes that stand far from all the other values."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values)]
    codes = []
    for end in (np.min, np.max):
        while len(values) and _is_usual_code(end(values)):
            codes.append(float(end(values)))
            values = values[values != codes[-1]]
    return np.array([code for code in codes if stands_far_off(code, values)])


def _among_readings(code: float, values: np.ndarray) -> bool:
    """Tell whether a reading lies close to a code, as 98.9 does to 99 when most are near 37."""
    # Surveys use 97 and 98 beside 99, for other kinds of no answer.
    usual = [v for v in np.unique(values).tolist() if v in (97, 98) or _is_usual_code(v)]
    readings = values[np.isfinite(values) & ~np.isin(values, usual)]
    if not len(readings):
        return False
    low, middle, high = np.quantile(readings, [0.25, 0.5, 0.75], method="nearest")
    # Close is within a tenth of the way back to the median, or a quarter of the interquartile range.
    return bool(np.abs(readings - code).min() < max(abs(code - middle) / 10, high / 4 - low / 4))


@kind("missing_code")
def missing_code(step: Step, codes: list[float]) -> str:
    looks = "looks like a missing-value code" if len(codes) == 1 else "look like missing-value codes"
    them, where = "it" if len(codes) == 1 else "them", either(" in read_table", "")
    return f"{listed(map(str, codes))} {looks}. If so, declare {them} with {step}{where}."


def on_codes(values: np.ndarray, among: ArrayLike = ()) -> Caution | None:
    """The caution on those of these extreme `values` that look like missing-value codes, if any do.

    One that lies close to a reading `among` the values of its data set does not.

    Examples
    --------
    >>> print(on_codes(np.array([14.9, -999.0])).words)
    -999 looks like a missing-value code. If so, declare it with missing=-999 in read_table.
    """
    usual = filter(_is_usual_code, np.unique(np.asarray(values, dtype=float)).tolist())
    far = [code for code in usual if not _among_readings(code, np.asarray(among, dtype=float))]
    codes = [int(code) if code.is_integer() else code for code in far]
    return missing_code(use(missing=codes if len(codes) > 1 else codes[0]), codes=codes) if codes else None
