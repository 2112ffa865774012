"""Objects that threads and visitors share, and that nobody can change through what they hand out."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


class HandsOutCopies:
    """A public attribute that holds arrays, lists or dicts gives a copy of them each time it is read.

    Read-only arrays would protect the object too, but would break a program that edits what it was given.
    """

    if not TYPE_CHECKING:  # Otherwise every misspelt attribute would pass the type check.

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            is_kept = name[0] != "_" and name in object.__getattribute__(self, "__dict__")
            return _copied(value) if is_kept else value


def stored(owner: T) -> T:
    """The fields of `owner` without a copy, for code that reads large arrays and writes to none."""
    return cast(T, SimpleNamespace(**vars(owner)))


def _copied(value: Any) -> Any:
    kind = type(value)
    if kind is np.ndarray:
        return value.copy(order="K")
    if kind is list or kind is tuple:
        return kind(map(_copied, value))
    return {key: _copied(item) for key, item in value.items()} if kind is dict else value
