"""Silence another library's warnings in one thread, for one block.

`warnings.catch_warnings` swaps the filters of the whole process. Two threads that overlap in it can put back
each other's, which leaves the warnings off for good. A lock is no cure, since pandas and SciPy use it too.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_thread = threading.local()


class _AskThisThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, getattr(_thread, "categories", ()))


class _Silenced(Warning, metaclass=_AskThisThread):
    """What the current thread has silenced. Elsewhere and afterwards, a filter on this matches nothing."""


@contextmanager
def silenced(*categories: type[Warning], message: str = "", module: str = "") -> Iterator[None]:
    """Ignore warnings of these categories, or of any, whose message and module begin with these patterns."""
    entry = ("ignore", re.compile(message), _Silenced, re.compile(module), 0)
    filters: Any = warnings.filters
    before = getattr(_thread, "categories", ())
    _thread.categories = before + (categories or (Warning,))
    filters.insert(0, entry)
    try:
        yield
    finally:
        _thread.categories = before
        with suppress(ValueError):
            filters.remove(entry)
