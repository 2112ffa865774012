"""Measuring memory, and giving it back when visitors leave. glibc keeps what is freed unless told not to."""

import ctypes
import gc
import os
import sys
import threading
from types import FunctionType, ModuleType

import numpy as np

from hawkes_explorer.errors import InputError

BUDGET_MB = 1000
"""For the work of all closed pages together. The oldest goes first."""
_M_ARENA_MAX = -8
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_release_pending = threading.Lock()


def budget_bytes() -> int:
    text = os.environ.get("HAWKES_EXPLORER_KEPT_MB") or str(BUDGET_MB)
    if not text.isdecimal():
        raise InputError(f"HAWKES_EXPLORER_KEPT_MB is {text!r}. Set it to a whole number of megabytes.")
    return int(text) * 10**6


def footprint(value: object, counted: dict[int, object]) -> int:
    """The bytes that `value` keeps alive, but for the objects in `counted`, to which its own are added."""
    total, waiting = 0, [value]
    while waiting:
        each = waiting.pop()
        if id(each) in counted or isinstance(each, type | ModuleType):
            continue
        counted[id(each)] = each
        library = type(each).__module__.partition(".")[0]
        if isinstance(each, FunctionType):  # Its globals belong to its module.
            waiting += each.__closure__ or ()
        elif isinstance(each, np.ndarray):
            is_view = isinstance(each.base, np.ndarray)
            total += 0 if is_view else each.nbytes
            waiting += [each.base] * is_view
        elif library in ("pyarrow", "pandas"):  # They report the size of all that they hold.
            total += sys.getsizeof(each)
        elif library != "numba":
            total += sys.getsizeof(each)
            waiting += gc.get_referents(each)
    return total


def use_one_heap() -> None:
    """Each thread would get a heap of its own, whose top, of up to 64 MB, is never given back."""
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def collect_seldom() -> None:
    """Imports and pages make very many objects that last, which Python would search for cycles often."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def release_memory() -> None:
    """In a moment, give back what visitors who have left were using: once, when many leave together."""
    if _release_pending.acquire(blocking=False):
        timer = threading.Timer(2.0, _release)
        timer.daemon = True
        timer.start()


def _release() -> None:
    _release_pending.release()
    gc.collect()
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
