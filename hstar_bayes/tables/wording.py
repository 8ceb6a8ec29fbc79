"""Pieces of the sentences that the readers address to the user."""

from collections.abc import Sequence

import numpy as np


def quote(text: object) -> str:
    """Show a cell or a name briefly, with its control characters escaped."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def option(name: str, value: str | int | None = None) -> str:
    """Name an option for Python and for the command line at once."""
    if value is None:
        return f"{name}= (--{name})"
    if value is True:
        return f"{name}=True (--{name})"
    if isinstance(value, int):
        return f"{name}={value} (--{name} {value})"
    return f'{name}="{value}" (--{name} "{value}")'


def counted(count: int, noun: str) -> str:
    """Give a count with its noun: '1 row', '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object] | np.ndarray, most: int = 8) -> str:
    """Join the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
