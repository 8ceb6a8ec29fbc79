"""Decide whether each covariate holds numbers, a factor, dates or times, and say which."""

import re
import unicodedata
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes._caution import Caution
from hstar_bayes._display import counted, listed, plain
from hstar_bayes.covariates import cautions
from hstar_bayes.covariates.quantities import read_quantities
from hstar_bayes.covariates.splines import YEAR
from hstar_bayes.covariates.times import is_part_of_date, may_be_date, read_clock, read_dates
from hstar_bayes.errors import DataError
from hstar_bayes.tables import as_groups
from hstar_bayes.tables.conversion import spell
from hstar_bayes.tables.missing import parse_codes
from hstar_bayes.tables.names import name_key
from hstar_bayes.tables.roles import Role, role_of_numbers

# Whole numbers under these names measure something, or count steps in time.
_QUANTITY_NAME = re.compile(
    r"(.*[ _.])?(years?|yr|quarter|months?|weeks?|days?|hours?|minutes?|visit|wave|session|dose|"
    r"date|time(point|stamp)?|conc|concentration|age|temp|temperature)[ _.]?(no\.?|nr|num|number|\(.*\))?",
    re.IGNORECASE,
)
_NUMERAL = re.compile(r"\d+(\.\d+)?")
_FULL_DATE = re.compile(r"\d{4}\W+\w+\W+\d|\w+\W+\w+\W+\d{4}")


class Use(IntEnum):
    """What the formula asks of a column. Of several uses, the highest counts."""

    FACTOR = 0
    ANY = 1
    NUMBERS = 2


@dataclass(frozen=True)
class Taken:
    """How a column was read. `period` is that of the cycle which its kind implies, in its `unit`."""

    words: str = "numbers"
    unit: str = ""
    period: float | None = None
    doubt: Caution | None = None


_Found = tuple[NDArray[Any], Taken]  # a value for each distinct cell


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


def checked(table: pd.DataFrame, uses: list[Use]) -> tuple[pd.DataFrame, tuple[Taken, ...]]:
    """The columns as floats, categories, dates or durations, and how each was read."""
    for name in table.columns[table.columns.duplicated()]:
        raise DataError(f"two covariates are named {plain(name)}")
    read = [
        _typed(column.reset_index(drop=True), use, table.attrs)
        for (_, column), use in zip(table.items(), uses, strict=True)
    ]
    names = pd.Index(list(table.columns), tupleize_cols=False)
    return pd.concat([column for column, _ in read], axis=1, keys=names), tuple(taken for _, taken in read)


def as_numbers(column: pd.Series) -> NDArray[np.float64]:
    """A checked column that is no factor. Dates count in days from the earliest, and durations in days."""
    if column.dtype.kind not in "mM":
        return column.to_numpy()
    elapsed = column - column.min() if column.dtype.kind == "M" else column
    return elapsed.to_numpy() / np.timedelta64(1, "D")


def complete_dates(column: pd.Index | pd.Series) -> NDArray[np.datetime64] | None:
    """The dates in a column of text, if every cell is one beyond doubt."""
    if not len(column) or not may_be_date(str(np.asarray(column[:1])[0]).strip(), _names_dates(column.name)):
        return None
    with suppress(DataError, TypeError):  # TypeError: cells such as lists
        codes, cells = pd.factorize(column)
        found = _dates([str(cell).strip() for cell in cells.tolist()], column.name, Use.ANY)
        if found and codes.min() >= 0 and not np.isnat(found[0]).any():
            return found[0][codes]
    return None


def _typed(column: pd.Series, use: Use, options: Mapping[Hashable, Any]) -> tuple[pd.Series, Taken]:
    name = plain(column.name)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.Series(pd.PeriodIndex(column).asfreq("us", "start").asi8.view("datetime64[us]"))
    if column.dtype.kind == "M":
        return column, Taken("dates", "days", YEAR)
    if column.dtype.kind == "m":
        return column, Taken("durations in days", "days")
    if is_factor(column):
        return column, Taken()
    if column.dtype.kind == "c":
        raise DataError(f"the covariate {name} holds complex numbers")
    if column.dtype.kind not in "iuf":
        column = as_groups(column.astype(object)).map(
            lambda c: (unicodedata.normalize("NFC", c.strip()) or None) if isinstance(c, str) else c
        )
        cells = column.dropna().tolist()
        if not all(isinstance(cell, Hashable) for cell in cells):
            raise DataError(f"the covariate {name} must hold one number, word or date in each cell")
        if not all(_is_number(cell) for cell in cells):
            return _from_text(column, use, options)
    numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    if infinite := int(np.isinf(numbers).sum()):
        raise DataError(f"the covariate {name} is infinite in {counted(infinite, 'row')}")
    if use is not Use.FACTOR and _are_compact_dates(numbers, column.name):
        return _from_text(column, use, options)
    return numbers, Taken()


def _from_text(column: pd.Series, use: Use, options: Mapping[Hashable, Any]) -> tuple[pd.Series, Taken]:
    """`options` may hold the decimal mark and the missing-value codes that the file was read with."""
    name, factor = plain(column.name), column.map(str, na_action="ignore").astype("category")
    text, declared = column.map(spell, na_action="ignore"), parse_codes(options.get("missing"), None)
    codes, levels = pd.factorize(text.mask(text.map(declared.covers, na_action="ignore").eq(True)))
    if not (cells := levels.tolist()):
        return factor, Taken()
    if use is Use.FACTOR:  # two spellings of a date are one level
        with suppress(DataError):
            if (found := _dates(cells, column.name, use)) and not pd.isna(found[0]).any():
                return _spread(found[0], codes).astype(str).mask(codes < 0).astype("category"), Taken()
        return factor, Taken(doubt=_respelled_level(cells, name))
    is_code = use is Use.ANY and _names_codes(column.name)
    found = _dates(cells, column.name, use)
    if found is None and is_code:
        found = _quantity_among_codes(cells, name, options.get("decimal"))
    elif found is None:
        found = _times(cells, name, use) or _quantity(cells, name, use, options.get("decimal"))
    if found is None:
        return factor, Taken(
            doubt=_respelled_level(cells, name) or (None if is_code else _unread(cells, column.name))
        )
    (values, taken), counts = found, np.bincount(codes[codes >= 0])
    if (stray := ~np.isfinite(values)).any():
        strays = listed((plain(cells[at]) for at in np.flatnonzero(stray)), 3)
        if values.dtype.kind == "M":
            cause = f"holds dates, but {plain(cells[stray.argmax()])} is not one"
        else:
            cause = f"holds {strays} among its {taken.words.split(' in ')[0]}"
        are_levels = use is Use.ANY and values.dtype.kind == "f" and 2 * len(cells) <= counts.sum()
        if are_levels and counts[stray].min() > max(1, np.median(counts) / 2):  # such as "vehicle"
            return factor, Taken(doubt=cautions.text_among_numbers(name=name, cells=strays))
        raise DataError(
            f"the covariate {name} {cause}. Correct or empty such cells, or make the column a factor with C()"
        )
    may_be_codes = use is Use.ANY and len(cells) < counts.sum() and all(map(_NUMERAL.fullmatch, cells))
    if may_be_codes and values.dtype.kind == "f" and not _QUANTITY_NAME.fullmatch(name):
        return factor, Taken(doubt=cautions.numbers_as_factor(name=name))
    return _spread(values, codes), taken


def _dates(cells: list[str], name: Hashable, use: Use) -> _Found | None:
    if use is not Use.NUMBERS and _names_codes(name) and not all(map(_FULL_DATE.match, cells)):
        return None  # lot 2024-01
    found = read_dates(cells, plain(name), _names_dates(name))
    return found and (found[0], Taken(found[1], "days", YEAR))


def _unread(cells: list[str], name: Hashable) -> Caution | None:
    """The caution on levels that look like dates, or like a count of something, but were read as neither."""
    has_year = all(re.search(r"(?<!\d)(19|20)\d\d\D+\d\d?\D+\d|\d\D+(19|20)\d\d(?!\d)", c) for c in cells)
    if (
        has_year
        or (_names_dates(name) and re.search(r"\d[\W_]", cells[0]))
        or all(map(is_part_of_date, cells))
    ):
        return cautions.dates_as_factor(name=plain(name), cell=cells[0])
    words = {found and found[1] for found in (re.fullmatch(r"[\d.,]+ (\D+?)s?", cell) for cell in cells)}
    return (
        cautions.numbers_as_factor(name=plain(name))
        if len(words) == 1 < len(cells) - 1 and all(words)
        else None
    )


def _respelled_level(levels: list[str], name: str) -> Caution | None:
    """North and north may be one site, and 1.1 and 1.10 one dose. Codes such as AA and Aa do differ."""
    first: dict[Any, str] = {}
    for level in levels:
        key = float(level) if "." in level and _NUMERAL.fullmatch(level) else name_key(level).rstrip(".")
        if len(level) > 2 and (other := first.setdefault(key, level)) != level:
            return cautions.levels_alike(name=name, levels=[other, level])
    return None


def _are_compact_dates(numbers: pd.Series, name: Hashable) -> bool:
    """As numbers, 20240131 and 20240201 would lie 70 apart."""
    least = numbers.min()
    is_likely = least > 190_000 and (_names_dates(name) or re.fullmatch(r"(19|20)\d\d[01]\d+", spell(least)))
    return bool(is_likely and _dates(list(map(spell, numbers.dropna().unique())), name, Use.ANY))


def _times(cells: list[str], name: str, use: Use) -> _Found | None:
    if (found := read_clock(cells, name)) is None:
        return None
    hours, words = found
    if words != "times of day":
        return hours, Taken(words, "hours")
    # The cells are in order of appearance. Six would seldom run once round the clock by chance.
    days = np.append(0, np.cumsum(np.diff(hours) < 0))
    if len(cells) >= 6 and days[-1] == 1 and hours[-1] < hours[0]:
        return hours + 24 * days, Taken("times of day that run past midnight", "hours", 24)
    spans_midnight = use is Use.ANY and len(cells) > 2 and np.diff(np.sort(hours)).max() > 12
    return hours, Taken(words, "hours", 24, cautions.past_midnight(name=name) if spans_midnight else None)


def _quantity(cells: list[str], name: str, use: Use, decimal: str | None) -> _Found | None:
    is_padded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    if is_padded and use is Use.ANY and not _QUANTITY_NAME.fullmatch(name):
        return None  # 007
    found = read_quantities(cells, name, decimal, asked=use is Use.NUMBERS)
    return found and (found[0], Taken(f"numbers in {found[1]}", found[1]) if found[1] else Taken())


def _quantity_among_codes(cells: list[str], name: str, decimal: str | None) -> _Found | None:
    """Under a name such as treatment or lot, only a clear unit on every cell makes a quantity."""
    with suppress(DataError):
        found = _quantity(cells, name, Use.ANY, decimal)
        is_clear = not any(re.fullmatch(r"\d+[a-z]", cell) for cell in cells)
        if found and found[1].unit and is_clear and np.isfinite(found[0]).all():
            return found
    return None


def _names_codes(name: Hashable) -> bool:
    """Whether whole numbers under this name, such as subject or batch, are labels."""
    role = role_of_numbers(name, np.ones(1))
    return name is not None and role is not Role.MEASUREMENT and not _QUANTITY_NAME.fullmatch(str(name))


def _names_dates(name: Hashable) -> bool:
    return role_of_numbers(name, np.array([45_000.0])) is Role.DATE and "stamp" not in str(name).lower()


def _spread(values: NDArray[Any], codes: NDArray[np.intp]) -> pd.Series:
    """Each row's value, from those of the distinct cells."""
    return pd.Series(values[codes]).mask(codes < 0)


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, bool) and (isinstance(cell, Real) or hasattr(cell, "as_integer_ratio"))
