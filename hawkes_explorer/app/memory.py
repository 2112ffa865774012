"""Give memory back to the system when visitors leave. glibc keeps what is freed unless it is told not to."""

import ctypes
import gc
import sys
import threading

_M_ARENA_MAX = -8
_release_pending = threading.Lock()


def use_one_heap() -> None:
    """Each thread would get a heap of its own, whose top, of up to 64 MB, is never given back."""
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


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
