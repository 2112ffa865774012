"""Long work: progress reports, threads and files that appear whole or not at all."""

import os
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

from hawkes_explorer.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float, str], None]
"""Called with the fraction done and a few words on the step. It may raise `Cancelled`."""


def silent(fraction: float, step: str) -> None:
    """The progress callback that reports nothing."""


def portion(progress: Progress, low: float, high: float) -> Progress:
    """Report one step's progress as the stretch from `low` to `high` of the whole."""
    return lambda fraction, step: progress(low + (high - low) * fraction, step)


def thread_count() -> int:
    """Threads for compiled loops: HAWKES_EXPLORER_THREADS, else NUMBA_NUM_THREADS, else all cores."""
    for variable in ("HAWKES_EXPLORER_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(variable):
            if not text.isdecimal() or int(text) < 1:
                raise InputError(f"{variable} is {text!r}. Set it to a whole number, 1 or more.")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Yield `function(item)` in order, computed on all cores. Leaving the loop drops what has not begun.

    Compiled loops release the GIL and run here. numba's `parallel=True` is not used, because its
    fallback threading layer aborts the process when two visitors call it at once.
    """
    items = list(items)
    threads = min(thread_count(), len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


class lazy(Generic[R]):
    """A property computed once, on first use, even when several threads ask at once.

    On Python 3.11 `functools.cached_property` holds one lock for all instances of a class, which
    would make each visitor wait for the others' fits.
    """

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> R:
        if instance is None:
            return self  # type: ignore[return-value]
        name, values = self.compute.__name__, vars(instance)
        with _lazy_locks.setdefault((id(instance), name), threading.RLock()):
            try:
                if name not in values:
                    values[name] = self.compute(instance)
            finally:
                _lazy_locks.pop((id(instance), name), None)
        return values[name]


_lazy_locks: dict[tuple[int, str], threading.RLock] = {}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written it without error."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}. Choose another path.") from error
    finally:
        if scratch.exists():
            scratch.unlink()
