"""A progress bar that appears only on long work, and only where a person is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY_SECONDS = 1.0

_one_bar = threading.Lock()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def is_watched() -> bool:
    """Whether progress would reach a terminal or a notebook, not a log or a pipe."""
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each of `total` steps. Only the outermost work shows a bar."""
    if total < 2 or not is_watched() or not _one_bar.acquire(blocking=False):
        yield lambda: None
        return
    bar = _NotebookBar(description, total) if _in_notebook() else _TerminalBar(description, total)
    start, done = time.monotonic(), 0

    def advance() -> None:
        nonlocal done
        done += 1
        if time.monotonic() - start >= DELAY_SECONDS:
            bar.show(done)

    try:
        yield advance
    finally:
        bar.close()
        _one_bar.release()


class _TerminalBar:
    def __init__(self, description: str, total: int) -> None:
        self._description, self._total = description, total
        self._bar: Any = None

    def show(self, done: int) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task(self._description, total=self._total, completed=done)
            self._bar.start()
        self._bar.update(self._task, completed=done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


class _NotebookBar:
    """A plain HTML bar, since rich's needs ipywidgets in a notebook."""

    def __init__(self, description: str, total: int) -> None:
        self._description, self._total = description, total
        self._handle: Any = None
        self._drawn = 0.0

    def show(self, done: int) -> None:
        from IPython.display import display

        if time.monotonic() - self._drawn < 0.2:
            return
        self._drawn = time.monotonic()
        bundle = {
            "text/html": f'{self._description} <progress value="{done}" max="{self._total}"></progress>'
        }
        if self._handle is None:
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": ""}, raw=True)
