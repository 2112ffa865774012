"""Fits that every visitor to a server may use: the examples, and the files it was started on."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakValueDictionary, ref

from hawkes_explorer.work import Progress, silent

T = TypeVar("T")

_in_use: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_kept: dict[Hashable, Any] = {}
_locks: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_registry_lock = threading.Lock()
only_ready = ContextVar("only_ready", default=False)
"""While it is set, a value that is not at hand raises NotReady in place of being computed."""


class NotReady(Exception):
    """The work is still to be done, and the caller cannot wait for it."""


def takes_time() -> None:
    """Say that what follows is not to be done on the event loop."""
    if only_ready.get():
        raise NotReady


def shared(key: Hashable, compute: Callable[[], T], progress: Progress, keep: bool = False) -> T:
    """The value for `key`, computed once however many visitors ask at the same time.

    It lasts while any visitor holds it, or for good with `keep`, which is only for a bounded set of keys.
    The key for work on a visitor's upload must hold a weak reference to their fit, which no other can name.
    """
    if (value := _in_use.get(key)) is not None and (key in _kept or not keep):
        return value
    takes_time()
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


def remembered(owner: object, key: Hashable, compute: Callable[[], T], progress: Progress = silent) -> T:
    """What `compute` gives for a fit, computed once for all who hold the fit, and kept with it."""
    held = vars(owner).setdefault("_remembered", {})
    if key not in held:
        held[key] = shared((ref(owner), key), lambda: _Box(compute()), progress)
    return held[key].value


@dataclass(eq=False)
class _Box:
    """Lets any value be held weakly."""

    value: Any


def kept_for_good() -> list[Any]:
    """The values that stay in memory whatever visitors do."""
    return list(_kept.values())
