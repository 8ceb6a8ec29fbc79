"""Read dates, times of day and durations from the distinct cells of a column.

pandas and dateutil settle the order of day and month cell by cell, and fill in what a cell lacks. Here
the whole column settles the order, or it is refused.

Years of two digits run from 1969 to 2068, and are refused if the dates then span over 60 years. An offset
such as +01:00 is applied; with a time zone by name, such as EST, the time is taken as written.
"""

import datetime
import re
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._display import plain
from hstar_bayes.covariates.splines import YEAR
from hstar_bayes.errors import DataError

_DAY = 86_400.0
_EPOCH = datetime.datetime(1970, 1, 1)
_SERIAL_OF_EPOCH = 25_569  # spreadsheets count days from 1899-12-30
_MONTHS = (
    "january february march april may june july august september october november december "
    "januar februar märz april mai juni juli august september oktober november dezember "
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre "
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_MONTH_OF = {name[:end]: at % 12 + 1 for at, name in enumerate(_MONTHS.split()) for end in range(3, 11)}
_NAME, _GAP, _RECENT = r"(?P<m>[^\W\d_]{3,})", r"(?: del? |[-/., ]*)", r"(?P<y>(?:1[5-9]|20)\d\d)"
_ANY_YEAR, _NTH = r"(?P<y>\d{4}|\d\d)", r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_DAY_OR_MONTH = re.compile(rf"(?P<a>\d\d?)([-/._ ]) ?(?P<b>\d\d?)\2 ?{_ANY_YEAR}\.?")
_MONTH_YEAR = re.compile(rf"{_NAME}(?:-| ?')(?P<y>\d\d)")
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})([-/._ ]) ?(?P<m>\d\d?)\2 ?(?P<d>\d\d?)\.?",
        rf"{_NTH}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}(?P<y>\d{{4}})",
        rf"{_NAME}{_GAP}{_NTH}[-/., ]+{_ANY_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}{_NAME}{_GAP}{_NTH}",
        rf"(?P<y>\d{{4}}){_GAP}{_NAME}",
        rf"{_RECENT}[-/m](?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/]{_RECENT}",
        rf"{_RECENT}{_GAP}q(?P<q>[1-4])",
        rf"q(?P<q>[1-4]){_GAP}{_RECENT}",
        _MONTH_YEAR.pattern,
    )
]
_ISO = re.compile(r"\d{4}-(?:\d\d-\d\d(?:$|[T ]\d\d:)|W\d\d)|\d{8}T")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_TIME_AFTER = re.compile(
    r"(?:,? (?:at )?|[t:])(\d\d?:\d\d[\d:.,]*(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]m|(?<=\d{4} )\d\d?\.\d\d)"
    r" ?(?:z|utc|[a-z]{1,3}t)?(?:([-+])(\d\d):?(\d\d))?$"
)
_CLOCK = re.compile(
    r"(?:(?P<days>-?\d+) days?,? \+?|(?P<minus>-))?(?P<h>\d+)"
    r"(?::(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
)
_ORDERS = ("dates (day first)", "dates (month first)", "dates (year first)")
_NO_DATE = (np.nan,) * len(_ORDERS)
_WRITE_ISO = "Write the dates as 2024-01-31, or make the column a factor with C()"


def read_dates(cells: list[str], name: str, dated: bool) -> tuple[NDArray[np.datetime64], str] | None:
    """The dates, with NaT for any other cell, and how they were read; None if most cells are no dates.

    `dated` says that the column's name announces dates, so that bare numbers can be dates too.
    """
    if dated and 2 * sum(serial := [bool(_SERIAL.fullmatch(c)) for c in cells]) > len(cells):
        days = [float(c.replace(",", ".")) if ok else np.nan for c, ok in zip(cells, serial, strict=True)]
        return _as_dates((np.array(days) - _SERIAL_OF_EPOCH) * _DAY), "dates (spreadsheet day numbers)"
    if all(_spans_two_years(cell) for cell in cells):
        return None
    spelled = _with_separators(cells, dated)
    seconds = np.array([_seconds(cell) for cell in spelled]).T  # (orders, cells)
    read = np.isfinite(seconds).sum(axis=1)
    if read.max() < len(cells) * (0.8 if not dated and "".join(cells).isdecimal() else 0.5):
        return None
    certain = (seconds == seconds[0]).all(axis=0)
    order = _settle_order(seconds, certain, cells, name)
    _check_centuries(seconds[order], spelled, name)
    has_order = (np.isfinite(seconds[order]) & ~certain).any()
    return _as_dates(seconds[order]), _ORDERS[order] if has_order else "dates"


def may_be_date(cell: str, dated: bool) -> bool:
    """A quick test of one cell, which spares a column of labels the whole reading."""
    is_serial = dated and _SERIAL.fullmatch(cell)
    return bool(is_serial or np.isfinite(_seconds(*_with_separators([cell], dated))).any())


def is_part_of_date(cell: str) -> bool:
    """Whether a cell such as 31-Jan, 8/29 or 1/86 lacks only a year or a day."""
    is_mixed = not cell.isdecimal() and any(map(str.isdecimal, cell))
    return is_mixed and bool(np.isfinite([_seconds(f"{cell}/2000"), _seconds(f"1/{cell}")]).any())


def read_clock(cells: list[str], name: str) -> tuple[NDArray[np.float64], str] | None:
    """Times of day or durations in hours, with NaN for any other cell; None if most cells are neither."""
    hours = np.array([_hours(cell.lower()) for cell in cells])
    pairs = [cell.split(":") for cell in cells if re.fullmatch(r"\d{1,6}:\d{1,6}", cell)]
    are_ratios = all(a == "1" for a, _ in pairs) or all(int(a) + int(b) == 100 for a, b in pairs)
    if 2 * np.isfinite(hours).sum() <= len(cells) or (are_ratios and 2 * len(pairs) > len(cells)):
        return None
    is_elapsed = re.search("elapsed|duration", name.lower()) or any("day" in cell for cell in cells)
    if not is_elapsed and not ((hours < 0) | (hours > 24)).any():
        return hours, "times of day"
    if any(cell.count(":") == 2 for cell in cells):  # beside 1:02:10, 59:30 may be minutes and seconds
        hours[[cell.count(":") == 1 for cell in cells]] = np.nan
    return hours, "durations in hours"


def _as_dates(seconds: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """Microseconds reach every year, which the nanoseconds of pandas 2 do not."""
    return np.round(seconds * 1e6).astype("datetime64[us]")


def _spans_two_years(cell: str) -> bool:
    """2010-11 is a season or a school year if its whole column is like it."""
    return bool(re.fullmatch(r"\d{4}[-/]\d\d", cell)) and (int(cell[:4]) + 1) % 100 == int(cell[5:])


def _with_separators(cells: list[str], dated: bool) -> list[str]:
    """Dates in digits alone, such as 20240131, spelled out."""
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", cell) for cell in cells):
        return [f"{cell[:4]}-{cell[4:]}" for cell in cells]

    def spell(cell: str) -> str:
        if found := re.fullmatch(r"((?:19|20)\d\d)([01]\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?", cell):
            return "{}-{}-{} {}:{}:{}".format(*found.groups("00"))
        return re.sub(r"^(\d\d?)(\d\d)((?:19|20)?\d\d)$", r"\1/\2/\3", cell) if dated else cell

    return [spell(cell) if cell.isdecimal() else cell for cell in cells]


def _settle_order(
    seconds: NDArray[np.float64], certain: NDArray[np.bool_], cells: list[str], name: str
) -> int:
    """The order that reads most cells, or else the one that keeps them among the `certain` dates."""
    read = np.isfinite(seconds)
    orders = np.flatnonzero(read.sum(axis=1) == read.sum(axis=1).max()).tolist()
    low, high = np.fmin.reduce(seconds, axis=1), np.fmax.reduce(seconds, axis=1)
    if orders[0] != 2 and high[2] - low[2] >= (high - low)[orders[0]]:
        orders = [order for order in orders if order != 2]  # 31/01/24 is seldom meant as 2031
    if certain.any() and (open_cells := read[orders[0]] & ~certain).any():
        sure = seconds[0, certain]
        days = {datetime.date.fromordinal(int(one // _DAY) + _EPOCH.toordinal()).day for one in sure}
        if len(orders) == 1 and len(sure) > 1 and max(days) <= 12 and not read[:2, open_cells].all(0).any():
            raise DataError(
                f"the covariate {name} mixes dates such as {plain(cells[certain.argmax()])} and "
                f"{plain(cells[open_cells.argmax()])}, as when a spreadsheet has swapped the day and the "
                "month wherever it could. Check the dates, and write them all as 2024-01-31"
            )
        orders = [
            order for order in orders if sure.min() <= low[order] <= high[order] <= sure.max()
        ] or orders
    differ = (np.nan_to_num(seconds[orders]) != np.nan_to_num(seconds[orders[0]])).any(axis=0)
    if differ.any():
        raise DataError(
            f"the covariate {name} holds dates such as {plain(cells[differ.argmax()])}, and none shows the "
            f"order of day, month and year. {_WRITE_ISO}"
        )
    return int(orders[0])


def _check_centuries(seconds: NDArray[np.float64], cells: list[str], name: str) -> None:
    """Years of two digits count from 1969. Dates far apart show that to be wrong, or Jan-24 to be a day."""
    years = (np.nanmax(seconds) - np.nanmin(seconds)) / (YEAR * _DAY)
    for cell, value in zip(cells, seconds, strict=True) if years > 10 else ():
        is_short = np.isfinite(value) and not re.search(r"\d{4}", cell)
        if is_short and (years > 60 or _MONTH_YEAR.fullmatch(cell)):
            raise DataError(
                f"the covariate {name} holds {plain(cell)}, whose year is not clear. {_WRITE_ISO}"
            )


def _seconds(cell: str) -> tuple[float, ...]:
    """The seconds since 1970 under each order, in UTC if the cell has an offset."""
    if _ISO.match(cell):
        try:
            moment = datetime.datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            return (moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds(),) * 3
    text, hours = " ".join(cell[:80].lower().split()), 0.0
    if time := _TIME_AFTER.search(text):
        text, hours = text[: time.start()], _hours(time[1] if ":" in time[1] else time[1].replace(".", ":"))
        if time[2]:
            hours -= int(f"{time[2]}1") * (int(time[3]) + int(time[4]) / 60)
    return tuple(day + 3600 * hours for day in _midnights(text))


@lru_cache(maxsize=4096)
def _midnights(text: str) -> tuple[float, ...]:
    text = _WEEKDAY.sub("", text)
    if found := _DAY_OR_MONTH.fullmatch(text):
        a, b, year = found.group("a", "b", "y")
        year_first = _midnight(a, b, year) if len(a) == len(year) else np.nan
        return _midnight(year, b, a), _midnight(year, a, b), year_first
    for found in filter(None, (form.fullmatch(text) for form in _FORMS)):
        parts = found.groupdict()
        month = 3 * int(parts["q"]) - 2 if "q" in parts else _MONTH_OF.get(parts["m"], parts["m"])
        return (_midnight(parts["y"], month, parts.get("d", "1")),) * 3
    return _NO_DATE


def _midnight(year: str, month: str | int, day: str) -> float:
    with suppress(ValueError):
        full = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
        return (datetime.datetime(full, int(month), int(day)) - _EPOCH).total_seconds()
    return np.nan


@lru_cache(maxsize=4096)
def _hours(text: str) -> float:
    found = _CLOCK.fullmatch(" ".join(text.split())) if len(text) < 80 else None
    if not found or not (found["m"] or found["half"]) or (found["half"] and int(found["h"]) > 12):
        return np.nan
    days, hour, minute, second = (float((found[k] or "0").replace(",", ".")) for k in ("days", *"hms"))
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    hours = 24 * days + hour + minute / 60 + second / 3600
    return -hours if found["minus"] else hours
