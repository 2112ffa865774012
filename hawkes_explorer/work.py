"""Long work: progress reports, threads and files that appear whole or not at all."""

import errno
import os
import shutil
import stat
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from hawkes_explorer.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
_LONGEST_ENDING = 16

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
    """Yield a scratch path whose content becomes that of `path` once the block has written it without error.

    A symbolic link stays, and its target is replaced. A file keeps its mode and, where it may, its owner.
    A pipe, a device or a file with several names cannot be replaced, so it is written to in the end.
    """
    try:
        old = Path(path).stat() if Path(path).exists() else None
        if old is not None and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "It is read-only")
        if old is not None and stat.S_ISDIR(old.st_mode):
            raise IsADirectoryError(errno.EISDIR, "It is a folder")
        target = Path(os.path.realpath(path))
        if target.is_symlink():
            raise OSError(errno.ELOOP, "Its links form a loop")
        swapped = old is None or (_is_plain_file(path, old) and os.access(target.parent, os.W_OK))
        folder = target.parent if swapped else Path(tempfile.gettempdir())
        ending = "".join(Path(path).suffixes)[-_LONGEST_ENDING:]  # pandas compresses by it.
        scratch = folder / f".{uuid.uuid4().hex[:12]}{ending}"
        scratch.touch(0o666 if old is None else 0o600, exist_ok=False)
        try:
            yield scratch
            if swapped:
                _swap(scratch, target, old)
            else:
                with scratch.open("rb") as written, Path(path).open("wb") as stream:
                    shutil.copyfileobj(written, stream)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another path.") from error


def _is_plain_file(path: str | os.PathLike[str], found: os.stat_result) -> bool:
    """/dev/stdout may lead to a file too, which the shell holds open."""
    opened = os.fspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return stat.S_ISREG(found.st_mode) and found.st_nlink == 1 and not opened


def _swap(scratch: Path, target: Path, old: os.stat_result | None) -> None:
    with scratch.open("rb+") as written:
        os.fsync(written.fileno())
    if old is not None:
        if hasattr(os, "chown"):
            for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):
                    os.chown(scratch, *owner)
        with suppress(OSError):  # Some file systems have no modes.
            scratch.chmod(stat.S_IMODE(old.st_mode))
    scratch.replace(target)
