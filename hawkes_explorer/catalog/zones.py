"""Time zones: from UTC to the local clock and back, with daylight saving."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError

DAY = 86400
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
_SEARCHED = (-130 * 365 * DAY, 230 * 365 * DAY)
"""Changes of the clocks are looked for from 1840, when the first zones were made, to 2200."""
_STEP = 5 * DAY
"""No zone has changed its clocks and changed them back within this time."""


def fixed_offset(text: str) -> int | None:
    """The seconds east of UTC that a text such as +05:30 or UTC-8 states."""
    match = _OFFSET.fullmatch(text.strip())
    return match and (1 if match[1] == "+" else -1) * (3600 * int(match[2]) + 60 * int(match[3] or 0))


@lru_cache(maxsize=1)
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones() - {"localtime"}}


def is_zone_name(text: str) -> bool:
    return text.casefold() in _zone_names()


def zone_named(name: str) -> tzinfo:
    """The zone with a name such as Europe/Paris, in any case, or with an offset such as +05:30."""
    if (offset := fixed_offset(str(name))) is not None:
        return timezone(timedelta(seconds=offset))
    key = str(name).strip().replace(" ", "_").casefold()
    if key not in _zone_names():
        cities = {known.rpartition("/")[2]: known for known in _zone_names()}
        near = get_close_matches(key[:60].rpartition("/")[2], cities, n=1, cutoff=0.8)
        example = _zone_names()[cities[near[0]]] if near else "America/New_York"
        raise InputError(
            f"There is no time zone {name!r}. Give a name such as {example}, or an offset such as +05:30."
        )
    return ZoneInfo(_zone_names()[key])


@lru_cache(maxsize=32)
def clock_changes(name: str) -> tuple[Floats, Floats]:
    """When the zone's clocks change, in seconds since 1970 UTC, and its offset before, between and after."""
    zone = zone_named(name)

    def offset(second: int) -> float:
        return (
            (EPOCH + timedelta(seconds=second)).astimezone(zone).utcoffset() or timedelta()
        ).total_seconds()

    moments, offsets = [], [offset(_SEARCHED[0])]
    for after in range(*_SEARCHED, _STEP) if isinstance(zone, ZoneInfo) else ():
        if offset(after) != offsets[-1]:
            before = after - _STEP
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset(middle) == offsets[-1] else (before, middle)
            moments.append(after)
            offsets.append(offset(after))
    return np.array(moments, float), np.array(offsets)


def keeps_the_clock(period: float) -> bool:
    """Whether a cycle this long moves with daylight saving, as a day or a week does and a tide does not."""
    turns = max(period / DAY, DAY / period)
    return abs(turns - round(turns)) < 1e-9


def utc_offsets(name: str, seconds: Floats) -> Floats:
    """How far the zone's clocks are ahead of UTC at these seconds since 1970 UTC."""
    moments, offsets = clock_changes(name)
    return offsets[moments.searchsorted(seconds, "right")]


def clock_offsets(name: str, clock: Floats) -> tuple[Floats, Floats]:
    """The offsets in force when the zone's clocks first and last showed these seconds since 1970.

    The two differ in the hour that autumn repeats. An hour that spring skips has the offset before it.
    """
    moments, offsets = clock_changes(name)
    first = offsets[(moments + np.maximum(offsets[:-1], offsets[1:])).searchsorted(clock, "right")]
    return first, offsets[(moments + offsets[1:]).searchsorted(clock, "right")]
