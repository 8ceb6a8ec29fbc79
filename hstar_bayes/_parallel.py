"""Run independent pieces of work here, on threads, or on the user's executor."""

import os
import pickle
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from hstar_bayes._progress import progress

T = TypeVar("T")

_IN_FLIGHT = 256


def stream(seed: int, *path: int | str) -> np.random.Generator:
    """Random numbers for one piece of work, whichever worker runs it and whenever."""
    key = [int.from_bytes(part.encode(), "little") if isinstance(part, str) else int(part) for part in path]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def check_executor(executor: Any) -> Any:
    """Return `executor` if work can be submitted to it."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a dask.distributed Client; got {executor!r}"
        )
    return executor


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    executor: Any = None,
    threads: bool = True,
    description: str = "Simulating",
) -> Iterator[T]:
    """Yield ``function(*task)`` for each task, in order, with few results waiting at any time."""
    workers = min(_cores(), len(tasks)) if threads else 1
    with progress(description, len(tasks)) as advance:
        if executor is not None:
            yield from _submit(executor, function, tasks, _IN_FLIGHT, advance)
        elif workers > 1:
            with ThreadPoolExecutor(workers) as pool:
                yield from _submit(pool, function, tasks, 2 * workers, advance)
        else:
            for task in tasks:
                yield function(*task)
                advance()


def _submit(
    executor: Any,
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    window: int,
    advance: Callable[[], None],
) -> Iterator[T]:
    # Dask would otherwise hash every argument to name the task.
    options = {"pure": False} if hasattr(executor, "scheduler_info") else {}
    waiting: deque[Any] = deque()
    try:
        for number, task in enumerate(tasks, 1):
            waiting.append(executor.submit(function, *task, **options))
            while waiting and (len(waiting) >= window or number == len(tasks)):
                yield waiting.popleft().result()
                advance()
    except (pickle.PicklingError, AttributeError) as error:  # a local function raises the second
        if not re.search("pickle|local object", str(error)):
            raise
        raise ValueError(
            f"the work cannot be sent to this executor ({error}); define your function with def at the top "
            "of a module, or leave the executor out"
        ) from None
    finally:
        for future in waiting:
            future.cancel()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
