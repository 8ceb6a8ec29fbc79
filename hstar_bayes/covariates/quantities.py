"""Read numbers, with or without a unit, from the distinct cells of a column."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._display import plain
from hstar_bayes.errors import DataError
from hstar_bayes.tables.conversion import cells_of
from hstar_bayes.tables.marks import choose_mark
from hstar_bayes.tables.numerals import Kind, is_number
from hstar_bayes.tables.roles import is_unit

_QUANTITY = re.compile(r"([$€£¥]?) ?([-+\u2212]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)( ?)((?:[^\W\d_]|[%°$€£¥])\S*)?")
_PREFIXES = {"k": 1e3, "": 1, "d": 0.1, "c": 0.01, "m": 1e-3, "n": 1e-9, "p": 1e-12}
_PREFIXES |= dict.fromkeys(("\u00b5", "\u03bc", "u", "mc"), 1e-6)
_PREFIXED = re.compile(rf"({'|'.join(_PREFIXES)})(g|m|s|[lL]|mol|M|Hz|V|A|W|J|Pa|Gy|I?U)(/.+)?")
_TIMES = {
    "secs?|seconds?": ("s", 1),
    "mins?|minutes?": ("s", 60),
    "h|hrs?|hours?": ("s", 3600),
    "d|days?": ("s", 86_400),
    "wks?|weeks?": ("s", 604_800),
    "mos?|months?": ("month", 1),
    "y|yrs?|years?": ("month", 12),
}


def read_quantities(
    cells: list[str], name: str, decimal: str | None, asked: bool
) -> tuple[NDArray[np.float64], str] | None:
    """The numbers, with NaN for any other cell, and their unit; None if most cells are no numbers.

    Units that differ by a prefix are converted to the smallest. If the formula `asked` for numbers, any
    word is a unit, as in 5V or 2 tablets. Else those may be labels, like 3A and 2 back.
    """
    numerals, units = zip(*(_split(cell, asked) for cell in cells), strict=True)
    measures = {unit: _measure(unit) for unit in units if unit}
    known = [unit for unit in measures if asked or _is_known(unit)]
    numerals = tuple(n if not unit or unit in known else "" for n, unit in zip(numerals, units, strict=True))
    if 2 * sum(map(bool, numerals)) <= len(cells):
        return None
    values = _floats(numerals, cells, name, decimal)
    if not known:
        return values, ""
    smallest = min(known, key=lambda unit: (measures[unit][1], -len(unit), unit))
    kind, size = measures[smallest]
    for at, unit in enumerate(units):
        if np.isfinite(values[at]) and (measures[unit][0] != kind if unit else values[at] != 0):
            raise DataError(
                f"the covariate {name} holds {plain(cells[units.index(smallest)])} and {plain(cells[at])}, "
                "which are not in one unit. Write them in the same unit, or make the column a factor with C()"
            )
    return values * [round(measures[unit][1] / size, 6) if unit else 1 for unit in units], plain(smallest)


def _split(cell: str, letters_are_units: bool) -> tuple[str, str]:
    """A cell's numeral and its unit. A label such as 1A or 2nd has neither."""
    if is_number(cell):
        return cell, ""
    found = (
        _QUANTITY.fullmatch(" ".join(cell.split()).replace("° ", "°").replace(" / ", "/"))
        if len(cell) < 80
        else None
    )
    if not found or not is_number(found[2]) or bool(found[1]) == bool(found[4]):
        return "", ""
    unit = found[1] or found[4]
    if re.fullmatch(r"\d{3}0s", cell):  # a decade
        return "", ""
    is_letter = len(unit) == 1 and unit.isupper()
    is_label = not found[3] and not (letters_are_units if is_letter else _is_known(unit))
    return ("", "") if is_label else (found[2], unit)


def _is_known(unit: str) -> bool:
    return is_unit(unit) or unit in "$€£¥°" or _measure(unit) != (unit.removesuffix("s"), 1.0)


def _measure(unit: str) -> tuple[str, float]:
    """What a unit measures, and its size."""
    if found := _PREFIXED.fullmatch(unit):
        return re.sub(r"l\b(?<!mol)", "L", found[2] + (found[3] or "")), _PREFIXES[found[1]]
    times = (measure for words, measure in _TIMES.items() if re.fullmatch(words, unit.lower()))
    return next(times, (unit.removesuffix("s"), 1.0))


def _floats(
    numerals: tuple[str, ...], cells: list[str], name: str, decimal: str | None
) -> NDArray[np.float64]:
    scanned = cells_of(pd.Series(numerals, dtype=object))
    # Beside 50, the point in 1.000 may mark thousands, as it does where semicolons part the columns.
    sep = ";" if scanned.floats(".")[scanned.where(Kind.WHOLE).astype(int)].any() else None
    try:
        return scanned.floats(choose_mark(scanned, str, given=decimal, shown=set(), sep=sep))
    except DataError:
        doubtful = scanned.where(Kind.POINT_OR_GROUP, Kind.COMMA_OR_GROUP)
        at = doubtful[0] if len(doubtful) else scanned.kinds.argmax()
        advice = ", or name the decimal mark with --decimal" if len(doubtful) and not decimal else ""
        raise DataError(
            f"the covariate {name} holds {plain(cells[at])}, and its decimal mark is not clear. Write every "
            f"number with one kind of decimal mark and no thousands marks{advice}"
        ) from None
