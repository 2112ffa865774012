"""The settings that say what the analyst knows, as plain data that can be compared and saved."""

import reprlib
from numbers import Integral
from typing import Any

import numpy as np

from hawkes_explorer.errors import InputError


def checked_allowed(value: Any) -> tuple[tuple[bool, ...], ...]:
    try:
        mask = np.asarray(value)
        is_mask = (
            mask.ndim == 2 and len(mask) == mask.shape[1] > 0 and bool(((mask == 0) | (mask == 1)).all())
        )
    except (TypeError, ValueError):
        is_mask = False
    if not is_mask:
        raise InputError(
            f"allowed is {reprlib.repr(value)}. Give a square table of true and false, indexed "
            "[target, source]."
        )
    return tuple(map(tuple, mask.astype(bool).tolist()))


def checked_mirror(value: Any) -> tuple[tuple[str | int, ...], ...] | None:
    def is_pair(pair: Any) -> bool:
        return (
            isinstance(pair, list | tuple)
            and len(pair) == 2
            and all(isinstance(each, str | Integral) for each in pair)
        )

    pairs = value.tolist() if isinstance(value, np.ndarray) else value
    pairs = [pairs] if is_pair(pairs) else pairs
    if not isinstance(pairs, list | tuple) or not all(map(is_pair, pairs)):
        raise InputError(
            f'mirror is {reprlib.repr(value)}. Give pairs of components, such as [("bid", "ask")].'
        )
    return (
        tuple(tuple(each if isinstance(each, str) else int(each) for each in pair) for pair in pairs) or None
    )
