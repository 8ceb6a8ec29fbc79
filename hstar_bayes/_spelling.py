"""Name an option as its reader would type it: for Python, or inside `command_line` for the shell."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_FOR_SHELL = ContextVar("for_shell", default=False)
_FLAGS = {"columns": "column", "rng": "seed"}


@contextmanager
def command_line() -> Iterator[None]:
    """Spell options as flags."""
    token = _FOR_SHELL.set(True)
    try:
        yield
    finally:
        _FOR_SHELL.reset(token)


def either(python: str, shell: str) -> str:
    """The words for the reader, where the two differ by more than an option's name."""
    return shell if _FOR_SHELL.get() else python


def option(name: str, value: Any = None) -> str:
    """An option, with a value if one is given. A list stands for a flag that is repeated.

    Examples
    --------
    >>> with command_line():
    ...     print(option("max_outliers", 3), option("given", "dose + site"), option("calibrated", True))
    --max-outliers 3 --given "dose + site" --calibrated
    >>> print(option("transform", "log"), option("by"))
    transform='log' by=
    """
    if not _FOR_SHELL.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = "--" + _FLAGS.get(name, name).replace("_", "-")
    if value is None or value is True:
        return flag
    words = map(str, value if isinstance(value, list) else [value])
    return " ".join(
        f"{flag} {word}" if re.fullmatch(r"[\w.,+-]+", word) else f'{flag} "{word}"' for word in words
    )
