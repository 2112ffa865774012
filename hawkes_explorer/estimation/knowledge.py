"""The settings that say what the analyst knows, as plain data that can be compared and saved."""

import reprlib
from collections.abc import Mapping
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.words import quoted

Table = tuple[tuple[str, tuple[Any, ...]], ...]
"""Each column's name and values."""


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


def checked_covariates(value: Any) -> Table:
    """Dates become text, which the catalog places on its own clock."""
    advice = 'Give a DataFrame or a dict with a "time" column, and a column of numbers for each covariate.'
    try:
        items = list(value.items() if isinstance(value, Mapping) or hasattr(value, "columns") else value)
        columns = {str(name): np.asarray(column) for name, column in items}
    except (TypeError, ValueError):
        raise InputError(f"covariates is {reprlib.repr(value)}. {advice}") from None
    if "time" not in columns or len(columns) < max(2, len(items)):
        raise InputError(f"The covariates' columns are {reprlib.repr([name for name, _ in items])}. {advice}")
    shapes = {column.shape for column in columns.values()}
    if len(shapes) > 1 or columns["time"].ndim != 1 or len(columns["time"]) < 2:
        raise InputError(f"The covariates need columns of one length, with two rows or more. {advice}")
    return tuple(
        (name, _times(column) if name == "time" else _numbers(name, column))
        for name, column in columns.items()
    )


def _times(column: np.ndarray) -> tuple[Any, ...]:
    if column.dtype.kind == "M":
        return tuple(np.datetime_as_string(column, "us").tolist())
    if column.dtype.kind == "m":
        return tuple(f"{seconds!r} s" for seconds in _numbers("time", column / np.timedelta64(1, "s")))
    if column.dtype.kind in "OU" and all(isinstance(each, str | date) for each in column):
        return tuple(map(str, column))
    return _numbers("time", column)


def _numbers(name: str, column: np.ndarray) -> tuple[float, ...]:
    try:
        numbers = column.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The covariates' column {quoted(name)} does not hold numbers. Give a column of 0 and 1 for each "
            "category but one."
        ) from None
    if len(missing := np.flatnonzero(~np.isfinite(numbers))):
        raise InputError(
            f"The covariates' column {quoted(name)} has no finite number in row {missing[0] + 1}. "
            "Fill it in, or remove that row, so that the one before holds on."
        )
    return tuple(numbers.tolist())
