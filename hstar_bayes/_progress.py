"""A line on what is being done, which appears only on long work, and only where a person is watching."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

DELAY_SECONDS = 1.0
_REFRESH_SECONDS = 0.25


@dataclass(eq=False)
class _Work:
    description: str
    total: int
    done: int = 0

    def advance(self) -> None:
        self.done += 1

    def __str__(self) -> str:
        return f"{self.description} ({self.done:,} of {self.total:,})" if self.total > 1 else self.description


class _Line(threading.Thread):
    """Redraws itself by the clock, so that one long step cannot leave the screen still."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.works: list[_Work] = []
        self.finished = threading.Event()
        self._output: Any = None
        self._width = 0

    def run(self) -> None:
        start, pause = time.monotonic(), DELAY_SECONDS
        with suppress(AttributeError, OSError, ValueError):  # the terminal may have been closed or replaced
            while not self.finished.wait(pause) and (works := self.works[:]):
                shown = works[:1] + [work for work in works[1:] if work.total > 1][:1]
                self._draw(f"{time.monotonic() - start:.0f} s: " + ". ".join(map(str, shown)))
                pause = _REFRESH_SECONDS
            if self._width:
                self._draw("")

    def _draw(self, text: str) -> None:
        if not _in_notebook():  # no escape codes, which the classic Windows console would print
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        elif self._output is None:
            from IPython.display import display

            self._output = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._output.update({"text/plain": text}, raw=True)
        self._width = len(text)


_line: _Line | None = None
_lock = threading.Lock()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def is_screen(stream: Any) -> bool:
    """Whether a stream is a terminal. A program may have replaced it with anything, or closed it."""
    try:
        return bool(stream.isatty())
    except (AttributeError, OSError, ValueError):  # io.UnsupportedOperation is among these
        return False


def _is_watched() -> bool:
    """Whether progress would reach a terminal or a notebook, not a log or a pipe. Workers keep quiet."""
    if (processes := sys.modules.get("multiprocessing")) and processes.parent_process():
        return False
    return _in_notebook() or is_screen(sys.stderr)


@contextmanager
def progress(description: str, total: int = 1) -> Iterator[Callable[[], None]]:
    """Give a function to call after each of `total` steps. Work within other work shares its line."""
    global _line
    work = _Work(description, total)
    if not _is_watched():
        yield work.advance
        return
    line = None
    try:  # Ctrl-C often lands in the start of the thread
        with _lock:
            line = _line = _line if _line and _line.works else _Line()
            line.works.append(work)
            if line.ident is None:
                line.start()
        yield work.advance
    finally:
        if line and work in line.works:
            line.works.remove(work)
        with _lock:
            if line and not line.works:
                _line = None if _line is line else _line
                line.finished.set()
                if line.is_alive():
                    line.join()
