"""Write a file whole or not at all, and never over an input."""

import errno
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from hstar_bayes.errors import DataError

PathLike = str | os.PathLike[str]

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def write_whole(path: PathLike, data: bytes, *, inputs: Iterable[PathLike | None] = ()) -> None:
    """Write `data` to `path`, leaving any earlier file there untouched if that fails.

    A link is followed, and a file that is replaced keeps its permissions. A device or a pipe is written
    to directly; `BrokenPipeError` passes through, so that a command can end quietly.

    Raises
    ------
    DataError
        If `path` is one of `inputs` under any name, or cannot be written.
    """
    name = os.fsdecode(path)
    target = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    try:
        existing = _status(target)
        if not name or name.endswith(("/", os.sep)) or (existing and stat.S_ISDIR(existing.st_mode)):
            raise DataError(f"cannot write {name!r}: it names a folder, not a file")
        regular = existing is not None and stat.S_ISREG(existing.st_mode)
        if existing and regular:
            _check_not_input(name, existing, [inputs] if isinstance(inputs, str | os.PathLike) else inputs)
        if (number := _descriptor(name)) is not None:
            # Reopening would empty a file that the shell opened with >>.
            sys.stdout.flush()
            with os.fdopen(os.dup(number), "wb") as stream:
                stream.write(data)
        elif existing and not regular:
            target.write_bytes(data)
        elif existing and not os.access(target, os.W_OK):
            raise DataError(f"cannot write {name!r}: the file is read-only")
        else:
            _replace(Path(os.path.realpath(target)), data, existing)
    except (BrokenPipeError, DataError):
        raise
    except FileNotFoundError:
        raise DataError(f"cannot write {name!r}: there is no folder {str(target.parent)!r}") from None
    except (OSError, ValueError) as error:
        raise DataError(f"cannot write {name!r}: {cause_of(error)}") from None


def write_together(files: Mapping[str, bytes], inputs: Sequence[PathLike | None]) -> None:
    """`write_whole` for each file, after a check that none of them is an input or a folder."""
    for name in files:
        target = Path(os.path.expanduser(name))  # noqa: PTH111
        if os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            raise DataError(f"cannot write {name!r}: it names a folder, not a file")
        if os.path.isfile(target):  # noqa: PTH113
            _check_not_input(name, target.stat(), inputs)
    for name, data in files.items():
        write_whole(name, data, inputs=inputs)


def cause_of(error: Exception) -> str:
    """Say why a file could not be written. lxml reports the system's error by its name alone."""
    if getattr(error, "errno", None) == errno.ENOSPC or str(error) == "IO_ENOSPC":
        return "the disk is full"
    if "No usable temporary directory" in str(error):
        return "the disk is full or read-only"
    return getattr(error, "strerror", None) or str(error)


@contextmanager
def temporary_files(purpose: str) -> Iterator[None]:
    """Explain a failure to write a temporary file, which may be on another disk than the user's files."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, OSError) and not str(error).startswith("IO_"):
            raise
        raise DataError(
            f"cannot write the temporary file that is needed to {purpose}: {cause_of(error)}. Make room, "
            "or name another folder for temporary files in the environment variable TMPDIR"
        ) from None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _descriptor(name: str) -> int | None:
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", name)
    return int(numbered[1]) if numbered else _STREAMS.get(name)


def _check_not_input(name: str, existing: os.stat_result, inputs: Iterable[PathLike | None]) -> None:
    for source in inputs:
        found = None if source is None else _status(Path(os.path.expanduser(source)))  # noqa: PTH111
        if found and os.path.samestat(found, existing):
            raise DataError(
                f"will not write over the input file {name!r}; choose another name for the output"
            )


def _replace(target: Path, data: bytes, existing: os.stat_result | None) -> None:
    # Not tempfile, whose files only their owner can read.
    draft = target.with_name(f".hstar-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            if existing:
                draft.chmod(stat.S_IMODE(existing.st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
