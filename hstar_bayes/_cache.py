"""Reuse simulations within a process, keep the costly ones on disk, and read those that are shipped.

A cached function depends on its arguments alone, so an entry can be lost at any time without
changing an answer. Files are NumPy archives read without pickle; zip checksums expose damage.
"""

import contextlib
import functools
import hashlib
import json
import math
import operator
import os
import tempfile
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np
import scipy
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
P = ParamSpec("P")

FORMAT_VERSION = 1
MEMORY_BYTES = 256 * 2**20
DEFAULT_DISK_MEGABYTES = 200.0
COSTLY_SECONDS = 0.2
SHIPPED = Path(__file__).with_name("simulations.npz")
_PREFIX = "sim-"

_memory: OrderedDict[str, Arrays] = OrderedDict()
_memory_used = 0
_lock = threading.Lock()


def cached(function: Callable[P, Arrays]) -> Callable[P, Arrays]:
    """Cache a function by the repr of its positional arguments.

    Keyword arguments are passed on but are no part of the key: they may say how the work is run,
    never what it gives.
    """

    @functools.wraps(function)
    def lookup(*args: P.args, **kwargs: P.kwargs) -> Arrays:
        key = f"{function.__module__}.{function.__qualname__}{args!r}"
        with _lock:
            if key in _memory:
                _memory.move_to_end(key)
                return _memory[key]
        path = _path(key)
        arrays = _read(path) if path else None
        if arrays is None:
            start = time.perf_counter()
            arrays = {name: np.asarray(array) for name, array in function(*args, **kwargs).items()}
            if path and time.perf_counter() - start >= COSTLY_SECONDS:
                _write(path, arrays)
        _remember(key, arrays)
        return arrays

    return lookup


def clear_memory() -> None:
    """Forget every simulation held by this process."""
    global _memory_used
    with _lock:
        _memory.clear()
        _memory_used = 0


def shipped(
    kind: str, version: int, terms: Callable[..., tuple[Any, ...]]
) -> Callable[[Callable[P, Arrays]], Callable[P, Arrays]]:
    """Cache a simulation, and take it from the package if it ships there.

    An entry is known by `kind`, `version` and the `terms` of its arguments: plain numbers and words, the
    tuned numbers among them. No name in the code is part of that, so a rename cannot miss it. After any
    other edit that changes the result, raise `version` and run `benchmarks/ship_simulations.py`.
    """

    def decorate(simulate: Callable[P, Arrays]) -> Callable[P, Arrays]:
        @functools.wraps(simulate)
        def lookup(*args: P.args, **kwargs: P.kwargs) -> Arrays:
            key = f"{kind} {version} {json.dumps(terms(*args), default=operator.index)}"
            return _shipped_or(key, lambda: simulate(*args, **kwargs))

        return cached(lookup)

    return decorate


def shipped_name(key: str) -> str:
    """The name under which an entry ships with the package."""
    return hashlib.sha256(key.encode()).hexdigest()[:16]


@functools.cache
def _shipped_entries() -> tuple[NDArray[np.float32], dict[str, dict[str, Any]]]:
    """The simulations that the default settings need, as `benchmarks/ship_simulations.py` made them."""
    try:
        with SHIPPED.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return archive["values"], json.loads(archive["index"].tobytes())
    except Exception:  # Lost or damaged, in any of many ways: what is needed is then simulated afresh.
        return np.empty(0, np.float32), {}


def _shipped_or(key: str, simulate: Callable[[], Arrays]) -> Arrays:
    values, index = _shipped_entries()
    places = index.get(shipped_name(key), {})
    found = {name: values[at : at + math.prod(shape)].reshape(shape) for name, (at, shape) in places.items()}
    return {name: array.astype(np.float64) for name, array in found.items()} or simulate()


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes + 200 for array in arrays.values())


def _remember(key: str, arrays: Arrays) -> None:
    global _memory_used
    for array in arrays.values():
        array.setflags(write=False)
    with _lock:
        if key not in _memory:
            _memory[key] = arrays
            _memory_used += _size(arrays)
        while _memory_used > MEMORY_BYTES and len(_memory) > 1:
            _memory_used -= _size(_memory.popitem(last=False)[1])


def _disk_limit() -> float:
    text = os.environ.get("HSTAR_BAYES_CACHE_MB", "").strip()
    try:
        megabytes = float(text) if text else DEFAULT_DISK_MEGABYTES
    except ValueError:
        megabytes = -1.0
    if not megabytes >= 0:
        raise ValueError(
            f"HSTAR_BAYES_CACHE_MB must be a number of megabytes, or 0 for no cache; got {text!r}"
        )
    return megabytes * 2**20


def cache_folder() -> Path:
    """The folder that holds costly simulations."""
    import platformdirs

    home = os.environ.get("XDG_CACHE_HOME", "")
    return (
        Path(home) / "hstar_bayes"
        if Path(home).is_absolute()
        else platformdirs.user_cache_path("hstar_bayes")
    )


@functools.cache
def _fingerprint() -> bytes:
    """Identify the code that simulates, so that no upgrade or edit ever meets a stale entry."""
    digest = hashlib.sha256(f"{FORMAT_VERSION} {np.__version__} {scipy.__version__}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        with contextlib.suppress(OSError):
            digest.update(source.read_bytes())
    return digest.digest()


def _path(key: str) -> Path | None:
    if not _disk_limit():
        return None
    return cache_folder() / f"{_PREFIX}{hashlib.sha256(_fingerprint() + key.encode()).hexdigest()[:40]}.npz"


def _seal(path: Path, arrays: Arrays) -> bytes:
    """A checksum over the entry's name and contents, which also exposes a lost or swapped part."""
    digest = hashlib.sha256(path.name.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.digest()


def _read(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        if arrays.pop("_seal").tobytes() != _seal(path, arrays):
            return None
    except Exception:  # Damage shows up as many kinds of error, and the cure is always to simulate again.
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=_PREFIX, suffix=".part")
        try:
            with os.fdopen(handle, "wb") as file:
                contents: dict[str, Any] = {"_seal": np.frombuffer(_seal(path, arrays), np.uint8), **arrays}
                np.savez(file, **contents)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
        _trim(path.parent)


def _trim(folder: Path) -> None:
    """Drop the least recently used files, among them any that a killed writer left."""
    files = []
    for path in folder.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    room = _disk_limit()
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)
