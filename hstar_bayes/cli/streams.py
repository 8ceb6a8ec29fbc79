"""Results go to standard output or a file, and all else to standard error."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from hstar_bayes import _display as show
from hstar_bayes._progress import is_screen
from hstar_bayes.errors import DataError


class OutputFailed(Exception):
    """Standard output took no more. It is no OSError, which typer and rich would end in their own ways."""

    @property
    def pipe_closed(self) -> bool:
        """Whether the reader has gone. Windows reports that as an invalid argument."""
        return getattr(self.__cause__, "errno", None) == errno.EINVAL or isinstance(
            self.__cause__, BrokenPipeError
        )


def tell(*lines: str) -> None:
    """Say something to the user, if anyone is listening."""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # it may be None, closed or a stand-in
        sys.stderr.write("".join(f"{show.plain(line)}\n" for line in lines))
        sys.stderr.flush()


def is_terminal() -> bool:
    """Whether the results go to a person's screen."""
    return is_screen(sys.stdout)


def streams_meet() -> bool:
    """Whether results and messages end up in one place: a screen, one log, or a pager on the screen."""
    try:
        results, messages = (os.fstat(stream.fileno()) for stream in (sys.stdout, sys.stderr))
    except (AttributeError, OSError, ValueError):
        return is_terminal()
    same = bool(results.st_ino) and os.path.samestat(results, messages)
    return is_terminal() or same or (stat.S_ISFIFO(results.st_mode) and is_screen(sys.stderr))


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    if sys.stdout is None:
        raise OutputFailed("it is closed")
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        raise OutputFailed(error.strerror) from error


def put(result: str | bytes, output: str | None = None, source: str | None = None) -> None:
    """Write a result. On standard output, text takes the console's encoding and bytes go as they are."""
    if output is not None:
        from hstar_bayes.tables import write_whole

        try:
            write_whole(output, result.encode() if isinstance(result, str) else result, inputs=[source])
        except BrokenPipeError as error:
            raise OutputFailed from error
        return
    with _guarded():
        if isinstance(result, bytes) and hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            sys.stdout.buffer.write(result)
        else:
            sys.stdout.write(result if isinstance(result, str) else result.decode())


def check_output(output: str | None, source: str | None) -> None:
    """Refuse, before any work is done, a path that `write_whole` would refuse after it."""
    if output is None:
        return
    target = Path(os.path.expanduser(output))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    try:
        folder = Path(os.path.realpath(target)).parent
        problem = None
        if not output or output.endswith(("/", os.sep)) or target.is_dir():
            problem = "it names a folder, not a file"
        elif target.is_file() and source and Path(source).is_file() and target.samefile(source):
            problem = "it is the input file; choose another name for the output"
        elif target.exists() and not os.access(target, os.W_OK):
            problem = "the file is read-only"
        elif target.is_file() or not target.exists():
            if not folder.is_dir():
                problem = f"there is no folder {str(target.parent)!r}"
            elif not os.access(folder, os.W_OK) and not output.startswith("/dev/"):
                problem = "its folder is read-only"
    except OSError as error:
        problem = error.strerror
    if problem:
        raise DataError(f"cannot write {output!r}: {problem}")
