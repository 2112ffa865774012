"""The times of a table, from one column or several."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.numbers import numeric_share, standard_text, to_numbers
from hawkes_explorer.readers.options import ReadOptions, ambiguity
from hawkes_explorer.readers.table import Column, is_text, listed, sample
from hawkes_explorer.readers.times import counted, written
from hawkes_explorer.readers.times.stamps import Floats, Stamps, civil_days, clock_seconds, full_year


def read_times(data: pa.Table, names: tuple[str, ...], options: ReadOptions, seismic: bool = False) -> Stamps:
    """`names` are one column; a date and a time of day; or the year, month, day, hour, minute and second."""
    first = data[names[0]]
    if len(names) == 1:
        return _single(first, names[0], options, seismic)
    if _is_number(first) and np.nanmedian(finite_sample(first, options.decimal)) < 10_000:
        return _from_parts(data, names, options)
    date = _single(first, names[0], replace(options, time_unit=None), seismic=False, as_date=True)
    if not date.dated:
        raise InputError(
            f"The columns {listed(names)} do not make a time. Give a date and then a time of day, "
            "or the year, month, day, hour, minute and second."
        )
    clock = _clock(data, names[1:], options)
    zone = (
        date.spelling.replace(written.UNZONED, written.ZONED)
        if written.ZONED in clock.spelling
        else date.spelling
    )
    whole = date.whole + np.where(date.whole % DAY == clock.whole, 0, clock.whole)  # Some rows repeat it.
    return replace(
        date, whole=whole, fraction=clock.fraction, spelling=zone, chosen=clock.chosen + _order(date)
    )


def finite_sample(column: Column, decimal: str | None = None) -> Floats:
    values = to_numbers(sample(column), decimal or ".", "")[0]
    return values[np.isfinite(values)]


def _order(date: Stamps) -> tuple[tuple[str, str], ...]:
    return tuple(item for item in date.chosen if item[0] == "date_order")


def _is_number(column: Column) -> bool:
    return numeric_share(sample(column)) > 0.5 and len(finite_sample(column)) > 0


def _single(column: Column, name: str, options: ReadOptions, seismic: bool, as_date: bool = False) -> Stamps:
    if pa.types.is_timestamp(column.type):
        return written.from_timestamps(column)
    if is_text(column) and not _is_number(column):
        return written.from_text(column, options.date_order)
    if not (options.time_unit or options.sample_rate) and counted.is_compact_date(finite_sample(column)):
        if pa.types.is_floating(column.type):
            cells = [f"{value:.2f}".removesuffix(".00") for value in column.to_numpy()]
            column = pa.chunked_array([cells], pa.string())
        return written.from_text(standard_text(as_text(column), options.decimal), None)
    return counted.from_numbers(column, f"{name} date" if as_date else name, options, seismic)


def _clock(data: pa.Table, names: tuple[str, ...], options: ReadOptions) -> Stamps:
    """The time of day: text, perhaps with AM or a zone beside it; hour, minute, second; or a number."""
    first = data[names[0]]
    if pa.types.is_timestamp(first.type):
        stamps = written.from_timestamps(first)
        return replace(stamps, whole=stamps.whole % DAY)
    if not _is_number(first):
        text = pc.binary_join_element_wise(
            *(as_text(data[name]) for name in names), " ", null_handling="replace"
        )
        text = pc.replace_substring_regex(text, r"^(\d\d?)\.(\d\d)\.(\d\d)", r"\1:\2:\3")
        text = pc.replace_substring_regex(text, r"^\d{4}-\d\d-\d\d[T ]", "")
        stamps = written.from_text(pc.utf8_trim_whitespace(text), options.date_order)
        return replace(stamps, whole=stamps.whole % DAY if stamps.dated else stamps.whole, chosen=())
    parts = [to_numbers(data[name], options.decimal, name)[0] for name in names]
    if len(parts) > 1:
        return _split(_seconds_of(parts))
    return _numeric_clock(parts[0], names[0], options)


def _numeric_clock(values: Floats, name: str, options: ReadOptions) -> Stamps:
    values = np.where(np.isfinite(values), values, np.nan)
    finite = values[~np.isnan(values)]
    unit = options.time_unit or vocabulary.unit_in(name)
    if unit is None:
        digits = len(finite) >= 20 and np.all((finite % 100 < 61) & (finite % 10_000 < 6100))
        if digits and 2400 < finite.max() <= 240_000:
            return _split(clock_seconds(values // 10_000, values // 100 % 100, values % 100))
        if digits and finite.max() <= 2400 and np.all(finite == np.floor(finite)):
            return _split(clock_seconds(values // 100, values % 100, np.zeros(len(values))))
        if not len(finite) or finite.max() > 1:
            cause = f"The column {name!r} is added to the date, but does not show its unit."
            raise ambiguity(cause, "time_unit", ("s", "ms", "us", "ns", "min", "h"))
        unit = "d"
    seconds = counted.from_numbers(pa.chunked_array([values]), "", ReadOptions(time_unit=unit), False).since(
        0
    )
    return replace(_split(np.round(seconds, 3) if unit == "d" else seconds), chosen=(("time_unit", unit),))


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

    year, one = numbers(names[0]), np.ones(len(data))
    spelling = "the parts of a date (taken as UTC)"
    if np.nanmax(year) < 100:
        year, spelling = full_year(year), spelling + ", with years from 1950 to 2049"
    if vocabulary.DAY_OF_YEAR.match(names[1]):
        day = numbers(names[1])
        days, rest = (
            civil_days(year, one, one) + np.where((day >= 1) & (day < 367), day - 1, np.nan),
            names[2:],
        )
    elif len(names) >= 3:
        month = numbers(names[1]) if _is_number(data[names[1]]) else _named_months(data[names[1]])
        if np.mean(year != np.floor(year)) > 0.5:  # A decimal year may have been rounded up into the next.
            year = np.round(year - (month - 0.5) / 12)
        days, rest = civil_days(np.floor(year), month, numbers(names[2])), names[3:]
    else:
        raise InputError(f"The columns {listed(names)} do not make a time. Give the year, month and day.")
    if len(rest) == 1 and vocabulary.CLOCK_PARTS[3].match(rest[0]) and _is_number(data[rest[0]]):
        options = replace(options, time_unit="h")
    clock = _clock(data, rest, options) if rest else Stamps(np.zeros(len(data)))
    return Stamps(days * DAY + clock.whole, clock.fraction, True, spelling=spelling)


def _named_months(column: Column) -> Floats:
    days = written.from_text(pc.binary_join_element_wise("1", as_text(column), "1970", " "), None).whole / DAY
    return np.round(days / 30.4) + 1
