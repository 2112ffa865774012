"""Instants kept as whole seconds and a fraction, so that nanoseconds survive beside an epoch."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import DAY


class Zone(NamedTuple):
    """What a stamp says of its zone."""

    offset: float | None
    """Seconds east of UTC."""
    name: str


NO_ZONE, UTC = Zone(None, ""), Zone(0, "")
LEAP_YEAR = 2000
"""Dates with no year are read as of this one, in which they all exist."""


@dataclass(frozen=True)
class Stamps:
    """The times of a table's rows. Each is `whole + fraction`, and NaN where it could not be read."""

    whole: Floats
    fraction: Floats | float = 0.0
    dated: bool = False
    """Whether they count seconds since 1970 UTC."""
    unit: str | None = "s"
    """None for plain numbers."""
    spelling: str = ""
    """How they were written, to follow "read as". While there are `zones`, {} stands for a word on those."""
    chosen: tuple[tuple[str, Any], ...] = ()
    """The reading options that were inferred on the way."""
    zones: tuple[Zone, ...] = ()
    """The zones that are still to be taken off, while the times are those of the clock on the wall."""
    zone_codes: Any = 0
    """Each row's index into `zones`, or one for all."""
    yearless: bool = False
    """Whether the dates have no year, and so are all of `LEAP_YEAR` so far."""
    serial: bool = False
    """Whether they were a spreadsheet's serial numbers, which may count from 1904."""
    notes: tuple[str, ...] = ()

    @property
    def valid(self) -> NDArray[np.bool_]:
        return np.isfinite(self.whole) & np.isfinite(self.fraction)

    def since(self, origin: int | None) -> Floats:
        times = self.whole - (origin or 0)
        times += self.fraction
        return times

    def first_midnight(self, rows: NDArray[np.bool_]) -> int | None:
        if not self.dated:
            return None
        return int((self.whole if rows.all() else self.whole[rows]).min() // DAY) * DAY


def from_ticks(
    ticks: NDArray[np.int64], per_second: Any, missing: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Whole seconds and fractions from integer counts."""
    whole = ticks // per_second
    rest = whole * per_second
    seconds = whole.astype(np.float64)
    seconds[missing] = np.nan
    return seconds, np.subtract(ticks, rest, out=rest) / per_second


def civil_days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970 in the proleptic Gregorian calendar, and NaN for a date that does not exist."""
    with np.errstate(invalid="ignore"):
        sound = (np.abs(year) <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    sound &= (year == np.floor(year)) & (month == np.floor(month)) & (day == np.floor(day))
    months = np.where(sound, (np.where(sound, year, 0) - 1970) * 12 + month - 1, 0).astype(np.int64)
    start, following = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 1))
    return np.where(sound & (day <= following - start), start + day - 1, np.nan)


def clock_seconds(hour: Floats, minute: Floats, second: Floats, latest: float = 24) -> Floats:
    """Seconds since midnight. Catalogs round up to 60 seconds, 60 minutes and 24 hours, which carry over."""
    sound = (hour >= 0) & (hour <= latest) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second < 62)
    return np.where(sound, hour, np.nan) * 3600 + np.where(sound, minute, 0) * 60 + np.where(sound, second, 0)


def full_year(year: Any) -> Any:
    """Years of two digits run from 1950 to 2049."""
    return year + np.where(year < 50, 2000, 1900)
