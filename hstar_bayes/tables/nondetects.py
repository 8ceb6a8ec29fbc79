"""Recognise the cells that a laboratory writes for a value below its limit: <0.5, ND, <LOQ."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hstar_bayes.tables.numerals import Cells, Kind, is_number, scan

_LIMIT_NAME = r"l?l\.?o\.?[dqr]\.?|[imr]?d\.?l\.?|[mp]?[qr]l|l[dq]|[bn]g|(detection|reporting) limit"
_WORD = (
    r"n[./]? ?d\.?|n\.n\.|b\.?d\.?l\.?|blo?[dq]|bql|l?lo[dq]|(not |non[- ]?|un)detect(ed|able)?|"
    rf"(<|below( the)?) ?({_LIMIT_NAME}|detection|limit of (detection|quanti(fic|t)ation))"
)
_BELOW = r"(<=?|[\u2264\uff1c])"
_NONDETECT = re.compile(
    rf"({_WORD})|(({_WORD}) ?[(\[]? ?{_BELOW}?|{_BELOW}) ?(?P<limit>[-\u2212]?[\d.,][\d.,' e+-]*%?) ?[)\]]?",
    re.IGNORECASE,
)


def limit_of(cell: str) -> str | None:
    """Return the limit as typed, "" for a non-detect that states none, or None for any other cell."""
    found = _NONDETECT.fullmatch(" ".join(cell.split())) if len(cell) < 60 else None  # a longer cell is prose
    if found is None:
        return None
    limit = (found["limit"] or "").strip()
    return limit if not limit or is_number(limit.removesuffix("%")) else None


def with_limits(cells: Cells) -> tuple[Cells, NDArray[np.bool_]]:
    """Put each non-detect's limit in its place, and mark those places."""
    strays = cells.where(Kind.TEXT, Kind.NEAR)
    spelled = cells.typed[strays].tolist()
    limits = {cell: limit for cell in set(spelled) if (limit := limit_of(cell)) is not None}
    below = np.zeros(len(cells.kinds), bool)
    if not limits:
        return cells, below
    below[strays] = [cell in limits for cell in spelled]
    typed = cells.typed[:].copy()
    typed[below] = [limits[cell] for cell in typed[below]]
    typed[cells.kinds == Kind.MISSING] = ""
    scanned = scan(typed, cells.kinds == Kind.STORED)
    return replace(scanned, typed=np.where(below, typed, cells.typed[:])), below
