"""Points on a catalog's time axis, as people give and read them."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.record import Record
from hawkes_explorer.catalog.zones import DAY, EPOCH, clock_offsets, utc_offsets, zone_named
from hawkes_explorer.durations import parse_duration
from hawkes_explorer.errors import InputError

Instant = float | str | date | np.datetime64
"""A time in the catalog's unit, a duration since time 0 ("2 h", "09:30"), or a date.

A date that names no zone is in the catalog's `timezone`, or else UTC. With a `timezone`, "09:30" is that
local time on the first day.
"""

_DATE = re.compile(r"\s*\d{4}[-/]\d\d?([-/].*)?\s*")
_CLOCK = re.compile(r"\s*(\d+):(\d\d)(?::(\d\d(?:\.\d*)?))?\s*")
_YEAR = re.compile(r"\s*(1\d|20)\d\d\s*")


def to_time(catalog: Record, instant: Instant, name: str) -> float:
    """`instant` on the catalog's time axis. `name` opens any error message."""
    if isinstance(instant, str) and (seconds := time_of_day(instant)) is not None:
        if catalog.timezone and catalog.origin is not None:
            first = clock_times(catalog, catalog.stored.windows.min(keepdims=True)[0])
            return float(on_days(catalog, first // DAY, seconds)[0])
        return parse_duration(f"{seconds} s", catalog.time_unit, name)
    if not is_date(catalog, instant):
        try:
            return parse_duration(instant, catalog.time_unit, name)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{error} Write a date as 2024-01-31 or 2024-01-31T09:30.") from None
    if catalog.origin is None:
        raise InputError(f"{name} is the date {instant}, but these times have no dates. Give a number.")
    elapsed = _moment(str(instant), name, catalog.timezone) - EPOCH
    return (elapsed.days * DAY + elapsed.seconds - catalog.origin) + elapsed.microseconds / 1e6


def is_date(catalog: Record, instant: Instant | None) -> bool:
    if isinstance(instant, str):
        return bool(_DATE.fullmatch(instant) or (catalog.origin is not None and _YEAR.fullmatch(instant)))
    return isinstance(instant, date | np.datetime64)


def time_of_day(text: str) -> float | None:
    """Text such as "09:30" in seconds, or None for any other."""
    clock = _CLOCK.fullmatch(text)
    return None if clock is None else 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)


def on_days(catalog: Record, days: Floats, seconds: Floats | float) -> Floats:
    """When the local clock showed these times of day, on days that are numbered as in `clock_times`."""
    shown = np.ravel(days * DAY + seconds - (catalog.origin or 0) % DAY)
    if catalog.timezone and catalog.origin is not None:
        return np.asarray(shown - clock_offsets(catalog.timezone, catalog.origin + shown)[0])
    return shown


def _moment(text: str, name: str, zone: str | None) -> datetime:
    text = text.strip().replace("/", "-")
    try:
        moment = datetime.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
    except ValueError:
        raise InputError(f"{name} is {text!r}. Write a date as 2024-01-31 or 2024-01-31T09:30.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=zone_named(zone) if zone else UTC)


def format_time(catalog: Record, time: float) -> str:
    """A time for people: a date to the second where the events are dated, else the number.

    A catalog with a `timezone` gets its local time, and the offset from UTC.
    """
    if catalog.origin is None or abs(time) > 1e15:
        return f"{time:.10g}" + (" s" if catalog.time_unit else "")
    second = catalog.origin + int(np.floor(time))
    ahead = int(utc_offsets(catalog.timezone, np.array([second], float))[0]) if catalog.timezone else 0
    zone = f"{'-' if ahead < 0 else '+'}{abs(ahead) // 3600:02}:{abs(ahead) // 60 % 60:02}"
    return str(np.datetime64(second + ahead, "s")).replace("T", " ") + zone * bool(catalog.timezone)


def clock_times(catalog: Record, times: Floats) -> Floats:
    """The times in seconds since a midnight on the local clock, so that `% DAY` gives the time of day.

    They jump where the clocks change for daylight saving. Times with no dates stay as they are.
    """
    if catalog.origin is None:
        return times
    ahead = utc_offsets(catalog.timezone, catalog.origin + times) if catalog.timezone else 0
    return times + (catalog.origin % DAY + ahead)
