"""The times of a table, from one column or several."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.numbers import finite_sample, is_number, to_numbers
from hawkes_explorer.readers.options import ReadOptions, ambiguity
from hawkes_explorer.readers.table import Column, is_text, listed, sample
from hawkes_explorer.readers.times import counted, grammar, written, zoning
from hawkes_explorer.readers.times.joining import (
    LONGEST_DAY,
    clock_digits,
    holds_clocks,
    is_short_date,
    joined_text,
    mostly,
    named_digits,
    spell_clocks,
)
from hawkes_explorer.readers.times.stamps import (
    LEAP_YEAR,
    NO_ZONE,
    Stamps,
    civil_days,
    clock_seconds,
    full_year,
)

CALENDAR_1904, MIXED_CALENDARS = {b"calendar": b"1904"}, {b"calendar": b"mixed"}
"""A table's metadata, where its serial numbers count from 1904, as those of some workbooks do."""
_DAYS_TO_1904 = 1462
_SURE_MINUTES = 25
"""Chance keeps so many numbers below 60 in their last two digits about once in 300,000 times."""
_CLOCK_UNITS = [DAY, 3600.0, 60.0, 1.0]
_HALF_YEAR = 183 * DAY
_MARCH = float(civil_days(*np.array([[LEAP_YEAR], [3], [1]], float))[0]) * DAY
_NEW_YEAR = _MARCH - 60 * DAY


def read_times(data: pa.Table, names: tuple[str, ...], options: ReadOptions, seismic: bool = False) -> Stamps:
    """`names` are one column, or the pieces of a stamp in their order, such as a date and a time of day."""
    one = len(names) == 1
    stamps = _single(data[names[0]], names[0], options, seismic) if one else _several(data, names, options)
    if stamps.serial and data.schema.metadata == MIXED_CALENDARS:
        raise InputError(
            "Some workbooks count their days from 1904, and other files from 1900. Format the times as dates."
        )
    if stamps.serial and data.schema.metadata == CALENDAR_1904:
        note = "The workbook counts its days from 1904."
        stamps = replace(stamps, whole=stamps.whole + _DAYS_TO_1904 * DAY, notes=(*stamps.notes, note))
    if stamps.dated and stamps.zones == (NO_ZONE,):
        stamps = zoning.with_zone_in_name(stamps, " ".join(names), options.timezone)
    return settled(stamps, options)


def settled(stamps: Stamps, options: ReadOptions) -> Stamps:
    """Stamps as they were written, on one clock."""
    return zoning.in_utc(_in_years(stamps) if stamps.yearless else stamps, options.timezone)


def _in_years(stamps: Stamps) -> Stamps:
    """Dates with no year, as seconds since 1 January. Rows that are in order show each new year."""
    known = np.flatnonzero(np.isfinite(stamps.whole))
    clock, whole = stamps.whole[known], stamps.whole.copy()
    steps = np.diff(clock)
    direction = 1 if np.sum(np.sign(steps)) >= 0 else -1
    ordered = np.count_nonzero(direction * steps < -DAY) <= max(0.1 * len(steps), 1)
    turns = (direction * steps < -_HALF_YEAR).astype(int) - (direction * steps > 365 * DAY - 30 * DAY)
    years = np.append(0, np.cumsum(direction * turns * ordered))[: len(clock)]
    years -= years.min(initial=0)
    leap = np.bincount(years, (clock >= _MARCH - DAY) & (clock < _MARCH)) > 0
    starts = DAY * np.append(0, np.cumsum(365 + leap))
    whole[known] = starts[years] + clock - _NEW_YEAR - DAY * ((clock >= _MARCH) & ~leap[years])
    note = "The stamps have no year, so time counts from 1 January. February has a 29th only if one shows it."
    if years.any():
        note += " A new year begins where the dates start again."
    if np.any(direction * np.diff(whole[known]) < -30 * DAY):
        note += " Some rows are months out of order, and are taken to be of the same year."
    spelling = stamps.spelling.replace("{}", "with no year {}")
    return replace(
        stamps, whole=whole, dated=False, yearless=False, spelling=spelling, notes=(*stamps.notes, note)
    )


def _several(data: pa.Table, names: tuple[str, ...], options: ReadOptions) -> Stamps:
    first, second = data[names[0]], data[names[1]]
    if is_number(first):
        values = finite_sample(first, options.decimal)
        if len(names) == 2 and (digits := named_digits(names[1], names[0])) and not _is_day(first, names[0]):
            return _with_fraction(first, names[0], to_numbers(second, ".", names[1])[0] / 10**digits, options)
        if (
            (units := _clock_units(names))
            and values.max() < 10_000
            and all(is_number(data[name]) for name in names)
        ):
            parts = [to_numbers(data[name], options.decimal, name)[0] for name in names]
            return replace(_split(np.dot(units, parts)), spelling="a clock's parts")
        if _are_parts(data, names, values):
            return _from_parts(data, names, options)
        if len(names) == 2 and values.max() < 10_000 and not is_number(second):
            clock = _clock(data, names[1:], options)
            whole = to_numbers(first, options.decimal, names[0])[0] * DAY + clock.whole
            return replace(clock, whole=whole, spelling="days and hours {}")
        if np.median(values) < 10_000:
            return _joined(data, names, options)
    elif is_text(first) and written.survey(sample(first))[0] <= 0.5:
        return _joined(data, names, options)
    if not (_is_day(first, names[0]) if is_number(second) else holds_clocks(second)):
        return _joined(data, names, options)
    date = _single(first, names[0], replace(options, time_unit=None), seismic=False, as_date=True)
    if not date.dated:
        raise _no_time(names)
    clock = _clock(data, names[1:], options)
    whole = date.whole + np.where(date.whole % DAY == clock.whole, 0, clock.whole)  # Some rows repeat it.
    zoned = clock if set(clock.zones) - {NO_ZONE} else date
    date = replace(date, chosen=clock.chosen + _order(date), notes=date.notes + clock.notes)
    return replace(date, whole=whole, fraction=clock.fraction, zones=zoned.zones, zone_codes=zoned.zone_codes)


def _clock_units(names: tuple[str, ...]) -> list[float]:
    """The seconds that each column counts, if they are named as a run of day, hour, minute and second."""
    for start in range(len(_CLOCK_UNITS) - len(names) + 1):
        meanings = vocabulary.CLOCK_PARTS[2 + start :]
        if all(m.match(" ".join(vocabulary.words(n)[-1:])) for m, n in zip(meanings, names, strict=False)):
            return _CLOCK_UNITS[start : start + len(names)]
    return []


def _no_time(names: tuple[str, ...]) -> InputError:
    return InputError(
        f"The columns {listed(names)} do not make a time. Give a date and then a time of day, "
        "or the year, month, day, hour, minute and second."
    )


def _are_parts(data: pa.Table, names: tuple[str, ...], first: Floats) -> bool:
    """Whether the columns start with the year, or with the month where there is no year."""
    if np.median(first) >= 10_000 or vocabulary.CLOCK_PARTS[2].match(names[0]):
        return False
    if len(names) < 3 or vocabulary.CLOCK_PARTS[1].match(names[0]):
        return is_number(data[names[1]]) and not any(map(vocabulary.CLOCK_PARTS[0].match, names[1:]))
    third = finite_sample(data[names[2]])
    dated = vocabulary.CLOCK_PARTS[0].match(names[0]) or np.median(first) > 31 or is_number(data[names[1]])
    return bool(vocabulary.DAY_OF_YEAR.match(names[1]) or (dated and len(third) and np.median(third) <= 31))


def _is_day(column: Column, name: str) -> bool:
    """Whether the column holds dates with no time of day."""
    if is_number(column):
        values = finite_sample(column)
        dated = vocabulary.DATE.match(name) or counted.is_compact_date(values) or is_short_date(column, name)
        return bool(dated and np.median(values) < 1e8)
    if is_text(column):
        return written.survey(sample(column))[1] <= 0.5
    return not np.any(np.nan_to_num(written.from_timestamps(sample(column)).whole) % DAY)


def _with_fraction(column: Column, name: str, fraction: Floats, options: ReadOptions) -> Stamps:
    stamps = _single(column, name, replace(options, time_unit="s"), seismic=False)
    return replace(stamps, fraction=stamps.fraction + np.nan_to_num(fraction), chosen=())


def _joined(data: pa.Table, names: tuple[str, ...], options: ReadOptions) -> Stamps:
    """Columns that follow the stamp are left out."""
    text = joined_text(data, names)
    spelling = grammar.find_spelling(sample(text).drop_null()[:24].to_pylist())
    if spelling is not None and spelling.dated and spelling.share > 0.5:
        opening = rf"^\W*(?:\pL+\W+)?(?P<stamp>{spelling.for_arrow})"
        if mostly(text, opening) and not mostly(text, rf"{opening}\W*$", 0.5):
            text = pc.struct_field(pc.extract_regex(text, opening), "stamp")
    stamps = written.from_text(text, options.date_order)
    if not stamps.valid.any():
        raise _no_time(names)
    return stamps


def _order(date: Stamps) -> tuple[tuple[str, str], ...]:
    return tuple(item for item in date.chosen if item[0] == "date_order")


def _single(column: Column, name: str, options: ReadOptions, seismic: bool, as_date: bool = False) -> Stamps:
    if pa.types.is_timestamp(column.type):
        return written.from_timestamps(column)
    if is_text(column) and not is_number(column):
        return written.from_text(column, options.date_order, options.time_unit)
    values = np.empty(0) if options.time_unit or options.sample_rate else finite_sample(column)
    if counted.is_compact_date(values):
        return written.from_text(counted.compact_text(column, options.decimal), options.date_order)
    if as_date and is_short_date(column, name):
        days = pc.utf8_lpad(as_text(column), 6, "0")
        return written.from_text(pc.binary_join_element_wise(days, "0:00", " "), options.date_order)
    if not as_date and not vocabulary.unit_in(name) and _are_only_clocks(values):
        clock = _numeric_clock(to_numbers(column, options.decimal, name)[0], name, options)
        return replace(clock, spelling=f"{written.TIMES_OF_DAY}, such as 093000")
    return counted.from_numbers(column, f"{name} date" if as_date else name, options, seismic)


def _are_only_clocks(values: Floats) -> bool:
    """With no date beside them, the numbers must skip 60 to 99 in many different minutes."""
    return any(
        spell_clocks(values, digits) and len(np.unique(values // 10 ** (digits - 4))) >= _SURE_MINUTES
        for digits in (6, 9)
    )


def _clock(data: pa.Table, names: tuple[str, ...], options: ReadOptions) -> Stamps:
    """The time of day: text, perhaps with AM or a zone beside it; hour, minute, second; or a number."""
    first = data[names[0]]
    if pa.types.is_timestamp(first.type):
        stamps = written.from_timestamps(first)
        return replace(stamps, whole=stamps.whole % DAY)
    if not is_number(first):
        text = joined_text(data, names)
        text = pc.replace_substring_regex(text, r"^(\d\d?)[-.](\d\d)[-.](\d\d)", r"\1:\2:\3")
        text = pc.replace_substring_regex(text, r"^(\d\d?)h(\d\d)\]?$", r"\1:\2")
        text = pc.replace_substring_regex(text, r"^\d{4}-\d\d-\d\d[T ]", "")
        stamps = written.from_text(text, options.date_order)
        return replace(stamps, whole=stamps.whole % DAY if stamps.dated else stamps.whole, chosen=())
    parts = [to_numbers(data[name], options.decimal, name)[0] for name in names]
    if len(parts) == 2 and np.nanmax(parts[0]) > 24:  # Hours and minutes as 0930, and then the seconds.
        parts = [parts[0] // 100, parts[0] % 100, parts[1]]
    elif (
        len(parts) == 1
        and is_text(first)
        and mostly(first, r"^[0-2]\d[0-5]\d[0-6]\d(\.\d+)?$", 0.95)
        and not options.time_unit
    ):
        parts = [parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100]
    if len(parts) > 1:
        return _split(_seconds_of(parts))
    if (vocabulary.CLOCK_PARTS[3].match(names[0]) or vocabulary.unit_in(names[0]) == "h") and np.nanmax(
        parts[0]
    ) <= 24:
        return _split(parts[0] * 3600)
    return _numeric_clock(parts[0], names[0], options)


def _numeric_clock(values: Floats, name: str, options: ReadOptions) -> Stamps:
    """Digits such as 093000, or a count since midnight. Given a unit, the digits must show it to be wrong."""
    values = np.where(np.isfinite(values), values, np.nan)
    finite = values[~np.isnan(values)]
    unit = options.time_unit or vocabulary.unit_in(name)
    digits = clock_digits(finite, name)
    if unit is None and not digits:
        sound = len(finite) >= 8 and np.all((finite % 100 < 61) & (finite % 10_000 < 6100))
        whole = len(finite) >= 20 and not np.any(finite % 1)
        digits = 0 if not sound or finite.max() > 240_000 else 6 if finite.max() > 2400 else 4 * whole
        if not digits and (not len(finite) or finite.max() > 1):
            cause = f"The column {name!r} is added to the date, but does not show its unit."
            raise ambiguity(cause, "time_unit", ("s", "ms", "us", "ns", "min", "h"))
        unit = None if digits else "d"
    notes: tuple[str, ...] = ()
    if unit is not None:
        seconds = counted.in_unit(values, unit).since(0)
        if (latest := np.fmax.reduce(seconds, initial=0)) > LONGEST_DAY:
            notes = (f"{name!r} reaches {format_duration(latest)}, so it is no time of day. It is added.",)
        if not (digits and notes):
            clock = _split(np.round(seconds, 3) if unit == "d" else seconds)
            return replace(clock, chosen=(("time_unit", unit),), notes=notes)
    minutes, rest = np.divmod(values, 10 ** (digits - 4))
    return _split(clock_seconds(minutes // 100, minutes % 100, rest * 10.0 ** (6 - digits)))


def _split(seconds: Floats) -> Stamps:
    return Stamps(np.floor(seconds), np.round(seconds - np.floor(seconds), 9))


def _seconds_of(parts: list[Floats]) -> Floats:
    """From the hour, minute, second, millisecond and microsecond. Old catalogs leave the last ones empty."""
    filled = [np.where(np.isnan(part), 0, part) for part in parts] + [np.zeros(len(parts[0]))] * 5
    return clock_seconds(filled[0], filled[1], filled[2] + filled[3] / 1e3 + filled[4] / 1e6)


def _from_parts(data: pa.Table, names: tuple[str, ...], options: ReadOptions) -> Stamps:
    def numbers(name: str) -> Floats:
        values = to_numbers(data[name], options.decimal, name)[0]
        return np.where(np.isfinite(values), values, np.nan)

    one, spelling = np.ones(len(data)), "the parts of a date {}"
    yearless = bool(vocabulary.CLOCK_PARTS[1].match(names[0]))
    year, names = (LEAP_YEAR * one, ("", *names)) if yearless else (numbers(names[0]), names)
    if np.nanmax(year) < 100:
        year, spelling = full_year(year), spelling + ", with years from 1950 to 2049"
    if vocabulary.DAY_OF_YEAR.match(names[1]):
        day = numbers(names[1])
        days, rest = (
            civil_days(year, one, one) + np.where((day >= 1) & (day < 367), day - 1, np.nan),
            names[2:],
        )
    elif len(names) >= 3:
        month = numbers(names[1]) if is_number(data[names[1]]) else _named_months(data[names[1]])
        if np.mean(year != np.floor(year)) > 0.5:  # A decimal year may have been rounded up into the next.
            year = np.round(year - (month - 0.5) / 12)
        days, rest = civil_days(np.floor(year), month, numbers(names[2])), names[3:]
    else:
        raise InputError(f"The columns {listed(names)} do not make a time. Give the year, month and day.")
    clock = _clock(data, rest, options) if rest else Stamps(np.zeros(len(data)))
    whole, zones = days * DAY + clock.whole, clock.zones or (NO_ZONE,)
    return replace(
        clock, whole=whole, dated=True, spelling=spelling, zones=zones, yearless=yearless, chosen=()
    )


def _named_months(column: Column) -> Floats:
    days = written.from_text(pc.binary_join_element_wise("1", as_text(column), "1970", " "), None).whole / DAY
    return np.round(days / 30.4) + 1
