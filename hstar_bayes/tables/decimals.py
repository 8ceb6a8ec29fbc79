"""Turn many numerals into floats at once, each to the same last bit as `float` gives.

NumPy's own conversion goes through a Python float for each cell, and pandas' quick one can miss the last bit.
"""

import functools
from fractions import Fraction

import numpy as np

_REACH = 250  # powers of ten, within which no product below overflows or underflows
_MOST = 1.8e19  # an unsigned 64-bit integer holds this


def parse(rows: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The value of each row of bytes, or NaN where it is not plain or too close to call.

    Each row must be a numeral of some kind, with zeros after it up to a multiple of eight bytes.
    """
    text = np.ascontiguousarray(rows.T)
    place = np.arange(len(text), dtype=np.uint8)[:, None]
    is_digit, is_point = text - np.uint8(ord("0")) < 10, text == ord(".")
    negative, points, end = text[0] == ord("-"), _count(is_point), lengths.astype(np.uint8)
    others = end - _count(is_digit) - points - (negative | (text[0] == ord("+")))
    plain, power = (others == 0) & (points <= 1), np.zeros(len(rows))
    if len(at := np.flatnonzero(others)):
        part = text[:, at]
        is_e = part | 32 == ord("e")
        end[at] = _count(is_e.view(np.uint8) * place)
        after = place > end[at]
        minus, plus = (_count((part == ord(sign)) & after) for sign in "-+")
        size, fits = _integers(part, is_digit[:, at] & after)
        power[at] = (1.0 - 2.0 * minus) * size
        plain[at] = (_count(is_e) == 1) & (others[at] == 1 + minus + plus) & (points[at] <= 1) & fits
        is_digit[:, at] &= ~after
    power += points * (_count(is_point.view(np.uint8) * place) + 1.0 - end)
    digits, fits = _integers(text, is_digit)
    plain &= fits & (np.abs(power) <= _REACH)
    values = _scaled(digits * plain, (power * plain).astype(np.intp))
    return np.where(plain, values * (1.0 - 2.0 * negative), np.nan)


def _count(marks: np.ndarray) -> np.ndarray:
    return marks.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _integers(text: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chosen digits of each column as one integer, and whether it fits."""
    ones = chosen.view(np.uint8)
    value, scale = (text - np.uint8(ord("0"))) * ones, np.uint8(1) + np.uint8(9) * ones
    for kind in (np.uint8, np.uint16, np.uint32):  # neighbours merge into runs of two, four and eight digits
        value, scale = value.astype(kind, copy=False), scale.astype(kind, copy=False)
        value, scale = value[::2] * scale[1::2] + value[1::2], scale[::2] * scale[1::2]
    whole, rough = value[0].astype(np.uint64), value[0].astype(float)
    for more, by in zip(value[1:], scale[1:], strict=True):
        whole, rough = whole * by + more, rough * by + more
    return whole, rough < _MOST


@functools.cache
def _powers() -> np.ndarray:
    """Each power of ten as its nearest float, and what that leaves over."""
    exact = [Fraction(10) ** power for power in range(-_REACH, _REACH + 1)]
    return np.array([[float(one) for one in exact], [float(one - Fraction(float(one))) for one in exact]])


def _halves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Veltkamp's split into two floats of 26 bits, whose products are exact."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high


def _scaled(digits: np.ndarray, power: np.ndarray) -> np.ndarray:
    """`digits` times ten to the `power`, correctly rounded; NaN within a hair of half-way between floats."""
    near = digits.astype(float)
    if near.max() < 2.0**53 and power.min() >= -22 and power.max() <= 0:  # both operands are exact
        return near / _powers()[0].take(_REACH - power)
    ten, ten_over = (part.take(_REACH + power) for part in _powers())
    over = (digits - near.astype(np.uint64)).view(np.int64)
    product, (a, b), (c, d) = near * ten, _halves(near), _halves(ten)
    rest = ((a * c - product) + a * d + b * c) + b * d  # Dekker: exactly what rounding the product lost
    rest += near * ten_over + over * ten
    doubt = product * 2.0**-95
    values = product + (rest - doubt)
    return np.where(values == product + (rest + doubt), values, np.nan)
