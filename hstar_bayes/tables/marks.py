"""Decide whether a column uses the decimal point or the decimal comma, or refuse to guess."""

from collections.abc import Callable, Iterable

import numpy as np

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.numerals import Cells, Kind

# Describes the cell at a position, as in "line 17, column 'mass': '1O.2'".
Locate = Callable[[int], str]

_CERTAIN = {".": (Kind.POINT, Kind.POINT_GROUPED), ",": (Kind.COMMA, Kind.COMMA_GROUPED)}
_DOUBTFUL = {".": Kind.POINT_OR_GROUP, ",": Kind.COMMA_OR_GROUP}
_OTHER = {".": ",", ",": "."}
_NAME = {".": "point", ",": "comma"}


def marks_shown(columns: Iterable[Cells]) -> set[str]:
    """Collect the decimal marks that some cell of these columns uses beyond doubt."""
    return {mark for cells in columns for mark, kinds in _CERTAIN.items() if cells.counts[list(kinds)].any()}


def choose_mark(cells: Cells, locate: Locate, *, given: str | None, shown: set[str], sep: str | None) -> str:
    """Return the decimal mark of a column. `shown` has the marks that the whole table shows."""
    if given is not None:
        against = cells.where(*_CERTAIN[_OTHER[given]])
        if len(against):
            raise DataError(
                f"{locate(against[0])} is not a number under {option('decimal', given)}; "
                "correct the cell or the option"
            )
        return given

    votes = {mark: cells.counts[[*_CERTAIN[mark], _DOUBTFUL[mark]]].sum() for mark in _CERTAIN}
    own = marks_shown([cells])
    if len(own) == 1 and cells.counts[_CERTAIN[min(own)][1]]:
        return min(own)  # a cell such as 1,020.5 shows what both marks mean
    mark = max(votes, key=lambda mark: votes[mark])
    if votes[_OTHER[mark]]:
        raise _mixed(cells, locate, min(own) if len(own) == 1 else mark)
    if own or not votes[mark] or shown == {mark}:
        return mark
    if mark == "," and shown == {"."} and sep == ",":
        return "."
    if mark == "." and "," not in shown and sep != ";" and not _hundreds_beside(cells, sep):
        return "."
    raise DataError(
        f"{locate(cells.where(_DOUBTFUL[mark])[0])} can be read in two ways: its {_NAME[mark]} may mark "
        f"decimals or thousands. Give {option('decimal', mark)} for decimals, or "
        f"{option('decimal', _OTHER[mark])} for thousands"
    )


def _hundreds_beside(cells: Cells, sep: str | None) -> bool:
    """Tell whether cells such as 980 stand beside 1.020, which suggests that the point marks thousands."""
    values = np.abs(cells.floats(".")[cells.kinds == Kind.WHOLE])
    hundreds = np.count_nonzero((values >= 100) & (values < 999))
    # A file with commas seldom marks thousands with points, so there one such cell is not enough.
    return bool(hundreds >= (max(2, cells.numbers / 5) if sep == "," else 1))


def _mixed(cells: Cells, locate: Locate, usual: str) -> DataError:
    odd = _OTHER[usual]
    certain = cells.where(*_CERTAIN[odd])
    if len(certain):
        return DataError(
            f"{locate(certain[0])} has a decimal {_NAME[odd]} but stands among decimal {_NAME[usual]}s; "
            f"correct the file so that one mark is used, as {option('decimal')} takes only one"
        )
    return DataError(
        f"{locate(cells.where(_DOUBTFUL[odd])[0])} stands among decimal {_NAME[usual]}s, so its {_NAME[odd]} "
        f"may mark thousands or be a slip. Correct the cell, or give {option('decimal', usual)} to read "
        f"the {_NAME[odd]} as a thousands mark"
    )
