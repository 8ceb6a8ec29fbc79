"""Tell what each cell of a column holds, and turn the numerals into floats.

A column of a million cells has only a handful of shapes ("99.9", "-9.99", "NA"), so the patterns are
matched against the distinct shapes and everything done per cell is a bulk operation on bytes.
"""

import io
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from hstar_bayes.tables.spans import Spans, select


class Kind(IntEnum):
    """What a cell holds. Everything from `WHOLE` up is a number."""

    MISSING = 0
    TEXT = 1
    NEAR = 2  # meant as a value but not a number: <0.5, 1O.2, 10.2 g, #DIV/0!
    WHOLE = 3
    PADDED = 4  # 007
    PLAIN = 5  # the same under either decimal mark: 1e5, 1 020
    STORED = 6  # a fraction that the file holds as a number, not as text
    POINT = 7  # 10.2
    COMMA = 8  # 10,2
    POINT_GROUPED = 9  # 1,020.5
    COMMA_GROUPED = 10  # 1.020,5
    POINT_OR_GROUP = 11  # 1.020
    COMMA_OR_GROUP = 12  # 1,020


_MISSING_WORDS = {"", ".", "..", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>"}
_MISSING_WORDS |= {"nan", "-nan", "null", "#null!", "missing"}
_LOOKALIKES = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f", " "),
    **dict.fromkeys("\u200b\u200e\u200f\u2060", ""),
    **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    "\u2019": "'",
    "\uff0b": "+",
    "\uff0e": ".",
}
UNIT_SIGNS = "%$\u20ac\u00a3\u00a5"
_TO_SHAPE = bytes.maketrans(b"012345678", b"999999999")
_LONGEST_NUMERAL = 400  # the largest float has 309 digits, and some thousands marks
# Before 3.1, the quick parser of pandas could miss a number's last bit.
_PANDAS_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_MANY = 5000  # numerals; `float` is done with fewer before pandas has set up its reader


def _numeral(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<g>[{group} '])\d{{3}}(?:(?P=g)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}" if mark == "." else "(?!)"
    return re.compile(
        rf"[+-]?(?:(?:{whole}|{lakhs})(?:[{mark}]\d*)?|(?:\d*[{mark}]\d+|\d+[{mark}]?)(?:e[+-]?\d+)?|inf(?:inity)?)",
        re.ASCII | re.IGNORECASE,
    )


_WITH_POINT, _WITH_COMMA = _numeral(".", ","), _numeral(",", ".")
_NEAR = re.compile(
    r"(?:[<>\u2264\u2265~\u2248]=? ?[+-]?[\d.,]+.*|[(=$\u20ac\u00a3'+-]* ?[\d.,]*\d[\d.,]* ?[^\d\s]{0,5}"
    r"|[+-]?[\dOolI]*[.,]+[\dOolI]*\d[\dOolI]*|\d+[OolI]\d*[.,]?\d*|#[A-Z/\d]+[!?]|#{3,}|=.+"
    r"|(?i:<? ?(?:n\.?d\.?|bdl|blq|l?lo[dq])))"
)


def _normalise(text: str) -> str:
    if not text.isascii():
        for typeset, plain in _LOOKALIKES.items():
            text = text.replace(typeset, plain)
    return text


@lru_cache(maxsize=4096)
def _classify(cell: str) -> Kind:
    # Na is sodium, and "none" may mean zero.
    if (cell.lower() in _MISSING_WORDS and cell != "Na") or cell == "None":
        return Kind.MISSING
    point, comma = _WITH_POINT.fullmatch(cell), _WITH_COMMA.fullmatch(cell)
    if point and comma:
        if "." in cell or "," in cell:
            return Kind.POINT_OR_GROUP if "." in cell else Kind.COMMA_OR_GROUP
        if not cell.lstrip("+-").isdigit():
            return Kind.PLAIN
        return Kind.PADDED if cell[0] == "0" and len(cell) > 1 else Kind.WHOLE
    if point:
        return Kind.POINT_GROUPED if "," in cell else Kind.POINT
    if comma:
        return Kind.COMMA_GROUPED if "." in cell else Kind.COMMA
    return Kind.NEAR if len(cell) < 40 and _NEAR.fullmatch(cell) else Kind.TEXT  # a longer cell is prose


def kind_of(cell: str) -> Kind:
    """Tell what one cell holds."""
    return _classify(_normalise(cell.strip())) if len(cell) <= _LONGEST_NUMERAL else Kind.TEXT


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return kind_of(cell) >= Kind.WHOLE


@dataclass(frozen=True, eq=False)
class Cells:
    """A column of cells as typed, with the kind of each."""

    typed: np.ndarray | Spans
    kinds: np.ndarray
    unit: str = ""  # a percent or currency sign that every number carries

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of cells of each `Kind`."""
        return np.bincount(self.kinds, minlength=len(Kind))

    @property
    def numbers(self) -> int:
        """How many cells are numbers."""
        return int(self.counts[Kind.WHOLE :].sum())

    @property
    def whole(self) -> bool:
        """Whether every number is written in digits alone."""
        return not self.counts[Kind.PLAIN :].any() and not self.unit

    @property
    def mostly_numbers(self) -> bool:
        """Whether the column is one of values, perhaps with some that cannot be read."""
        if not self.numbers or self.numbers + self.counts[Kind.NEAR] >= self.counts[Kind.TEXT]:
            return self.numbers > 0
        # An instrument writes one word, such as Undetermined, for every failure. Its readings seldom
        # repeat, which tells them from doses beside the word "vehicle". Whole ones need more to show it.
        distinct = len(set(self.typed[self.kinds >= Kind.WHOLE]))
        varied = distinct >= (4 if self.whole else 2) and 2 * distinct > self.numbers
        return varied and len(set(self.typed[self.kinds == Kind.TEXT])) <= 2

    def where(self, *kinds: Kind) -> np.ndarray:
        """The positions of the cells of these kinds."""
        return np.flatnonzero(np.isin(self.kinds, kinds) if self.counts[list(kinds)].any() else [])

    def numerals(self, positions: np.ndarray, decimal: str = ".") -> bytes:
        """Respell the numbers at `positions` as `float` and `int` expect them, one on each line."""
        mark, grouping = (b".", b", '") if decimal == "." else (b",", b". '")
        joined = _plain(_joined(select(self.typed, positions)), self.unit)
        return joined.translate(bytes.maketrans(mark + b"\x00", b".\n"), grouping)

    def floats(self, decimal: str) -> np.ndarray:
        """The numbers under this decimal mark, with NaN for every other cell."""
        if self.whole:  # a column's role is judged by these too
            return self._integers.copy()
        return self._floats(decimal)

    @cached_property
    def _integers(self) -> np.ndarray:
        return self._floats(".")

    def _floats(self, decimal: str) -> np.ndarray:
        values = np.full(len(self.typed), np.nan)
        stored = self.kinds == Kind.STORED
        for chosen, mark in ((stored, "."), ((self.kinds >= Kind.WHOLE) & ~stored, decimal)):
            numerals = self.numerals(chosen, mark)
            if _PANDAS_IS_EXACT and np.count_nonzero(chosen) > _MANY:
                values[chosen] = pd.read_csv(io.BytesIO(numerals), header=None, dtype=float)[0]
            else:
                values[chosen] = list(map(float, numerals.split()))
        return values

    def rough_floats(self) -> np.ndarray:
        """The numbers before a decimal mark is chosen, each under the mark that it suggests."""
        comma = np.isin(self.kinds, (Kind.COMMA, Kind.COMMA_GROUPED, Kind.COMMA_OR_GROUP))
        ignored = np.uint8(Kind.MISSING)
        with_comma = replace(self, kinds=np.where(comma, self.kinds, ignored)).floats(",")
        return np.where(
            comma, with_comma, replace(self, kinds=np.where(comma, ignored, self.kinds)).floats(".")
        )


def scan(
    typed: np.ndarray | Spans, stored: np.ndarray | None = None, kinds: np.ndarray | None = None
) -> Cells:
    """Classify a column of stripped strings.

    `stored` marks the cells that the file holds as numbers; `kinds` is `kinds_of(typed)`, if known.
    """
    kinds, unit = kinds_of(typed) if kinds is None else kinds.copy(), ""
    near = np.flatnonzero(kinds == Kind.NEAR)
    if len(near) and not (kinds >= Kind.WHOLE).any():
        unit = next((sign for sign in UNIT_SIGNS if sign in typed[near[0]]), "")
        if unit:
            bare = np.array([unit in cell for cell in typed]) & (kinds != Kind.MISSING)
            stripped = kinds_of(typed, unit)
            kinds = np.where(bare & (stripped >= Kind.WHOLE), stripped, kinds)
    if stored is not None:
        kinds[stored & (kinds > Kind.PLAIN)] = Kind.STORED
    return Cells(typed, kinds, unit)


def stands_far_off(value: float, others: np.ndarray) -> bool:
    """Tell whether a value is farther from the finite `others` than they spread."""
    others = others[np.isfinite(others)]
    if not len(others):
        return False
    low, high = float(others.min()), float(others.max())
    return max(low - value, value - high) > high - low > 0


def _joined(typed: np.ndarray | Spans) -> bytes:
    if isinstance(typed, Spans):
        return typed.joined()
    text = "\x00".join(cells := typed.ravel().tolist())
    if text.count("\x00") >= len(cells):
        text = "\x00".join(cell.replace("\x00", "\ufffd") for cell in cells)
    return text.encode("utf-8", "replace")


def _plain(joined: bytes, unit: str) -> bytes:
    """Respell typeset signs and digits, and take the unit off."""
    if joined.isascii() and not unit:
        return joined
    text = _normalise(joined.decode())
    if unit:
        text = text.replace(f" {unit}", unit).replace(f"{unit} ", unit)
        text = re.sub(f"(?<![0-9.,])[{unit}]|[{unit}](?![^\x00])", "", text)
    return text.encode()


def kinds_of(typed: np.ndarray | Spans, unit: str = "") -> np.ndarray:
    """Tell what each of an array of stripped strings holds."""
    if isinstance(typed, Spans) and len(typed.shape) == 2:
        return np.array([kinds_of(select(typed, (..., at))) for at in range(typed.shape[1])]).T
    if isinstance(typed, Spans) and (rows := typed.padded()) is not None:
        codes = np.zeros(len(typed), np.intp)  # the shapes are told apart eight bytes at a time
        for word in np.frombuffer(_shapes(rows.tobytes()), np.uint64).reshape(len(typed), -1).T:
            found, words = pd.factorize(word)
            codes = pd.factorize(codes * len(words) + found)[0] if codes.any() else found
        examples = np.empty(codes.max() + 1, np.intp)
        examples[codes] = np.arange(len(typed))
        return kinds_of(typed[examples], unit).take(codes)
    if not all(typed.shape):
        return np.zeros(typed.shape, np.uint8)
    codes, shapes = pd.factorize(np.array(_shapes(_plain(_joined(typed), unit)).split(b"\x00"), object))
    return np.array([kind_of(shape.decode()) for shape in shapes], np.uint8)[codes].reshape(typed.shape)


def _shapes(joined: bytes) -> bytes:
    """Write each digit but a leading zero as 9: 007 is an identifier, and 0,125 has no thousands mark."""
    data = np.frombuffer(joined, np.uint8)
    leading = data == ord("0")
    leading[1:] &= (data[:-1] <= ord("-")) | (data[:-1] > 127)  # after a cell's end, or a sign of any kind
    return (np.frombuffer(joined.translate(_TO_SHAPE), np.uint8) - np.uint8(9) * leading).tobytes()
