"""Name an option as its reader would type it: for Python, or inside `command_line` for the shell."""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

_FOR_SHELL = ContextVar("for_shell", default=False)
_FLAGS = {"columns": "column", "rng": "seed"}


class Invocation(NamedTuple):
    """The command line that asked for a result."""

    typed: Sequence[str]
    reading: Sequence[str]  # the file, and the flags with which it was read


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
    flag = _flag(name)
    if value is None or value is True:
        return flag
    words = map(str, value if isinstance(value, list) else [value])
    return " ".join(
        f"{flag} {word}" if re.fullmatch(r"[\w.,+-]+", word) else f'{flag} "{word}"' for word in words
    )


def flags_for(options: Mapping[str, Any]) -> list[str]:
    """The words of a command for some options. Those that are None or False are left out.

    Examples
    --------
    >>> flags_for({"columns": ["a", "b c"], "nondetects": True, "sep": None})
    ['--column', 'a', '--column', 'b c', '--nondetects']
    """
    words = []
    for name, value in options.items():
        for one in value if isinstance(value, list) else [value]:
            if one is not None and one is not False:
                words += [_flag(name)] if one is True else [_flag(name), str(one)]
    return words


def _flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def as_command(arguments: Sequence[str]) -> str:
    """Quote a command for this system's shell. On Windows, double quotes suit both cmd and PowerShell."""
    if sys.platform != "win32":
        return shlex.join(arguments)
    doubled = (re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') for word in arguments)
    pairs = zip(arguments, doubled, strict=True)
    return " ".join(word if re.fullmatch(r"[\w./\\:=+-]+", word) else f'"{inner}"' for word, inner in pairs)
