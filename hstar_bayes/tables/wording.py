"""Pieces of the sentences that the readers address to the user."""

from collections.abc import Iterable

from hstar_bayes import _display


def quote(text: object) -> str:
    """Show a cell or a name briefly, with its control characters escaped."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def quoted(items: Iterable[object], most: int = 12) -> str:
    """Quote the first few cells or names, and count the rest."""
    return _display.listed(map(quote, items), most)
