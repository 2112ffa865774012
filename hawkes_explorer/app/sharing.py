"""Fits that every visitor to a server may use: the examples, and the files it was started on."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from hawkes_explorer.work import Progress

T = TypeVar("T")

_in_use: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_kept: dict[Hashable, Any] = {}
_locks: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_registry_lock = threading.Lock()


def shared(key: Hashable, compute: Callable[[], T], progress: Progress, keep: bool = False) -> T:
    """The value for `key`, computed once however many visitors ask at the same time.

    It lasts while any visitor holds it, or for good with `keep`, which is only for a bounded set of keys.
    The key for work on a visitor's upload must hold a weak reference to their fit, which no other can name.
    """
    with _registry_lock:
        lock = _locks.setdefault(key, threading.Lock())
    while not lock.acquire(timeout=0.2):
        progress(0.0, "Waiting for the same work of another visitor")
    try:
        value = _in_use.get(key)
        if value is None:
            value = _in_use[key] = compute()
        if keep:
            _kept[key] = value
        return value
    finally:
        lock.release()


def kept_for_good() -> list[Any]:
    """The values that stay in memory whatever visitors do."""
    return list(_kept.values())
