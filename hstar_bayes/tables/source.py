"""Fetch the content of a path, standard input or a file object, within the size limit."""

import os
import sys
from pathlib import Path
from typing import IO, Any

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def read_source(source: Source) -> tuple[bytes | str, str | None]:
    """Return the content, and the resolved path where the input has one."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise DataError("there is no standard input to read")
        stream = getattr(sys.stdin, "buffer", sys.stdin)
        return _drain(stream), _path_behind(stream)
    if isinstance(source, str | os.PathLike):
        return _read_path(os.fsdecode(source))
    if not hasattr(source, "read"):
        raise ValueError(f'source must be a path, "-" or an open file; got {type(source).__name__}')
    return _drain(source), _path_behind(source)


def _read_path(name: str) -> tuple[bytes | str, str]:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on Excel's "~$book.xlsx")
    try:
        limits.check_file_size(path.stat().st_size)
        if path.is_dir():
            raise DataError(f"{name!r} is a folder, not a file")
        with path.open("rb") as stream:
            return _drain(stream), os.path.realpath(path)
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"there is no file {name!r}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {name!r}: {getattr(error, 'strerror', None) or error}") from None


def _drain(stream: IO[Any]) -> bytes | str:
    chunks, size = [], 0
    terminal = False
    while not terminal:
        try:
            chunk = stream.read(limits.MEBIBYTE)
            # After Ctrl-D a terminal would wait for more rather than report the end again.
            terminal = len(chunk or "") < limits.MEBIBYTE and hasattr(stream, "isatty") and stream.isatty()
        except UnicodeError as error:
            raise DataError(f"the open file cannot be decoded ({error}); pass its path instead") from None
        except (OSError, ValueError) as error:
            raise DataError(f"cannot read the input: {error}") from None
        if not chunk:
            break
        size += len(chunk)
        limits.check_file_size(size)
        chunks.append(chunk)
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)


def _path_behind(stream: IO[Any]) -> str | None:
    """Find the file that a stream reads, so that `< data.csv` protects it from output too."""
    try:
        number = stream.fileno()
        for name in (getattr(stream, "name", None), f"/dev/fd/{number}"):
            path = Path(name) if isinstance(name, str) else None
            if path and path.is_file() and os.path.samestat(path.stat(), os.fstat(number)):
                return os.path.realpath(path)
    except (AttributeError, OSError, ValueError):
        pass
    return None
