"""Durations as people say them: 3 ms, 2 h, 40 d."""

import math
import re
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.errors import InputError

Duration = float | str
"""A number in the catalog's own unit, or text such as "2 h" where that unit is seconds."""

SECONDS = {
    "ns": 1e-9,
    "µs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
    "y": 31557600.0,
}
_SPELLINGS = {
    "ns": "nanosecond",
    "µs": "us μs microsecond",
    "ms": "msec millisecond",
    "s": "sec second",
    "min": "m mn minute",
    "h": "hr hour",
    "d": "day",
    "y": "yr year",
}
_FACTORS = (
    SECONDS
    | {"w": 604800.0, "week": 604800.0}
    | {word: SECONDS[unit] for unit, words in _SPELLINGS.items() for word in words.split()}
)
_PATTERN = re.compile(
    r"\s*([-+]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)\s*([^\W\d]*)\s*"
)


def natural_unit(value: float, time_unit: str | None) -> tuple[str, float]:
    """The unit in which `value` reads best and its length, or ("", 1) for plain numbers."""
    if time_unit != "s":
        return "", 1.0
    if value == 0 or not math.isfinite(value):
        return "s", 1.0
    fitting = [(unit, length) for unit, length in SECONDS.items() if length * 0.9995 <= abs(value)]
    return fitting[-1] if fitting else ("ns", SECONDS["ns"])


def format_duration(value: float, time_unit: str | None = "s", digits: int = 3) -> str:
    """Write a duration for people: 7200 seconds is "2 h", and a plain 7200 is "7,200"."""
    unit, length = natural_unit(value, time_unit)
    rounded = float(f"{value / length:.{digits}g}")
    number = f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e9 else f"{rounded:.{max(digits, 3)}g}"
    return f"{number} {unit}".strip()


def parse_duration(value: Duration, time_unit: str | None = "s", name: str = "The duration") -> float:
    """Read a number or text such as "40 d", in the catalog's unit. `name` opens any error message."""
    match = _PATTERN.fullmatch(str(value).lower())
    if match is None or isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Give a number, or a duration such as 3 ms, 2 h or 40 d.")
    number, unit = float(match[1].replace(",", "")), match[2]
    if not unit:
        return float(value) if isinstance(value, Real) and math.isfinite(number) else number
    factor = _FACTORS.get(unit) or _FACTORS.get(unit.removesuffix("s"))
    if factor is None:
        raise InputError(f"{name} has the unknown unit {unit!r}. Use one of {', '.join(SECONDS)}.")
    if time_unit != "s":
        raise InputError(
            f"{name} is {value!r}, but these times are plain numbers with no known unit. "
            "Give a plain number, or say which unit the times are in when reading them."
        )
    return number * factor


def parse_lags(lags: ArrayLike, time_unit: str | None) -> NDArray[np.float64]:
    """One lag or several as an array. Each is a number, or text such as "1 s"."""
    if isinstance(lags, np.ndarray) and lags.dtype.kind in "biuf":
        return np.atleast_1d(np.asarray(lags, float))
    cells = np.atleast_1d(np.asarray(lags, object))
    read = [lag if isinstance(lag, Real) else parse_duration(lag, time_unit, "A lag") for lag in cells.flat]
    return np.array(read, float).reshape(cells.shape)
