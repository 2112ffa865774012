"""Times written as numbers: epochs, decimal years, spreadsheet serials, samples and plain numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.numbers import LARGEST, finite_sample, standard_text, to_numbers
from hawkes_explorer.readers.options import ReadOptions, ambiguity
from hawkes_explorer.readers.table import Column, is_text
from hawkes_explorer.readers.times.stamps import NO_ZONE, Stamps, civil_days, from_ticks

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SECONDS = {"min": 60, "h": 3600, "d": DAY, "y": 365.25 * DAY}
_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_WORDS |= {"min": "minutes", "h": "hours", "d": "days", "y": "years"}
_EPOCHS = (3.2e8, 2.2e9)
"""Numbers are taken for epochs from 1980 to 2039."""
_SERIALS = (20_000, 50_000)
_SERIAL_OF_1970 = 25_569
_COMPACT = ((0, 4), (4, 4), (6, 4), (2, 4), (9, 4), (6, 2))
_FEWEST_COMPACT = 8
"""Of the rarer compact forms, so many must be real times before chance is ruled out."""


def from_numbers(column: Column, name: str, options: ReadOptions, seismic: bool) -> Stamps:
    """`seismic` says that the rows are earthquakes, whose times are likely to be dates."""
    values = to_numbers(column, options.decimal, name)[0]
    if not max(-values.min(), values.max()) < LARGEST:
        values = np.where(np.abs(values) < LARGEST, values, np.nan)
    if options.sample_rate:
        return Stamps(values / options.sample_rate, spelling=f"samples at {options.sample_rate:g} Hz")
    some = values[:: max(len(values) // 10_000, 1)]
    some = some[np.isfinite(some)]
    unit = options.time_unit or _infer_unit(some, name, seismic)
    if unit in _PER_SECOND and is_epoch(some, _PER_SECOND[unit], name):
        return _epochs(column, values, unit, options)
    return replace(in_unit(values, unit), chosen=(("time_unit", unit),))


def epoch_unit(values: Floats, name: str = "") -> str | None:
    """The unit in which these finite numbers are dates since 1970, if there is one."""
    return next((unit for unit, scale in _PER_SECOND.items() if is_epoch(values, scale, name)), None)


def is_epoch(values: Floats, scale: int, name: str) -> bool:
    """Most lie in the usual years. A long record may reach back further, unless it starts from zero."""
    seconds = values[values != 0] / scale
    if not len(seconds):
        return False
    usual = (seconds >= _EPOCHS[0]) & (seconds <= _EPOCHS[1])
    declared = bool({"epoch", "unix", "unixtime"} & set(vocabulary.words(name)))
    rescaled = sum(np.mean((seconds * k >= _EPOCHS[0]) & (seconds * k <= _EPOCHS[1])) for k in (1e-3, 1e3))
    if usual.mean() + rescaled > 0.98 and usual.mean() >= 0.5:
        return True
    return bool(usual.any() and seconds.max() <= _EPOCHS[1] and (declared or seconds.min() < -1e7))


def are_serial_days(values: Floats) -> bool:
    return bool(
        len(values) and _SERIALS[0] <= values.min() <= values.max() <= _SERIALS[1] and not np.any(values % 1)
    )


def is_compact_date(values: Floats) -> bool:
    """Whether the numbers spell dates as 20240131, perhaps followed by the time as 0930 or 093015."""
    return _compact_form(values) is not None


def _compact_form(values: Floats) -> tuple[int, int] | None:
    """How many digits follow the date, and how many its year has."""
    if not len(values) or not (middle := np.median(values)) > 1.5e7:
        return None
    for digits, year in _COMPACT:
        common = year == 4 and digits in (0, 4, 6)
        if not (1.5e7 if year == 4 else 1e4) < middle / 10**digits < 10 ** (year + 4) or not (
            common or len(values) >= _FEWEST_COMPACT
        ):
            continue
        days, clock = values // 10**digits, values % 10**digits * 10.0 ** (6 - digits)
        if digits < 6 and np.any(values % 1):
            after_point = not digits and len(values) >= _FEWEST_COMPACT
            clock = np.round(values % 1 * 1e6) if after_point else np.nan * values
        years = days // 10000 + 2000 * (year == 2)
        sound = np.isfinite(civil_days(years, days // 100 % 100, days % 100)) & (years < 2100)
        sound &= (clock < 240001) & (clock % 10000 < 6000) & (common or clock % 100 < 61)
        if np.mean(sound & ((clock % 100 < 61) | (values % 1 == 0))) > 0.98:
            return digits, year
    return None


def compact_text(column: Column, decimal: str | None) -> Column:
    """Compact dates as text, with a blank before the time of day."""
    digits, year = _compact_form(finite_sample(column)) or (0, 4)
    if pa.types.is_floating(column.type):
        places = 2 if digits else 6
        cells = [f"{value:.{places}f}".removesuffix("." + "0" * places) for value in column.to_numpy()]
        column = pa.chunked_array([cells], pa.string())
    text = standard_text(as_text(column), decimal)
    if year == 2:
        return pc.replace_substring_regex(pc.utf8_lpad(text, 12, "0"), r"^(\d{6})", r"\1 ")
    return pc.replace_substring_regex(
        text, r"^(\d{8})(?:(\d\d)$|\.(\d{6})$)", r"\1\2\3" + "00" * (digits == 2)
    )


def _infer_unit(values: Floats, name: str, seismic: bool) -> str:
    if not len(values):
        return "plain"
    low, high = np.quantile(values, [0.01, 0.99])
    fractional = bool(np.any(values != np.floor(values)))
    year = vocabulary.DECIMAL_YEAR.match(name) or vocabulary.CLOCK_PARTS[0].match(name)
    if year and high < 2200 and (fractional or low > 1000):
        return "decimal_year"
    if unit := vocabulary.unit_in(name) or epoch_unit(values, name):
        return unit
    dated = seismic or bool(vocabulary.DATE.match(name)) or "datetime" in vocabulary.squeezed(name)
    if fractional and (1000 if dated else 1800) <= low and high <= 2100:
        return "decimal_year" if dated else _ask(name, values, "decimal years", "decimal_year")
    if _SERIALS[0] <= low and high <= _SERIALS[1] + 10_000 * dated:
        fine = np.abs(values - np.round(values, 4)) > 1e-9
        seconds = values[fine] * DAY
        on_the_second = len(seconds) >= 5 and np.all(np.abs(seconds - np.round(seconds)) < 0.01)
        if on_the_second or (dated and (fractional or not seismic)):
            return "spreadsheet"
        if fine.any():
            return _ask(name, values, "a spreadsheet's dates", "spreadsheet")
    return "plain"


def _ask(name: str, values: Floats, what: str, unit: str) -> str:
    cause = f"The times in {name!r}, such as {values[0]:.12g}, may be {what}, seconds or plain numbers."
    raise ambiguity(cause, "time_unit", (unit, "s", "plain"))


def in_unit(values: Floats, unit: str) -> Stamps:
    if unit == "plain":
        return Stamps(values, unit=None, spelling="plain numbers, in a unit of their own")
    if unit == "decimal_year":
        year, one = np.floor(values), np.ones(len(values))
        start, end = (civil_days(year + n, one, one) * DAY for n in (0, 1))
        return _dated(start, (values - year) * (end - start), "decimal years")
    if unit == "spreadsheet":
        days = np.where(np.abs(values) < 3e6, np.floor(values), np.nan)
        stamps = _dated((days - _SERIAL_OF_1970) * DAY, (values - days) * DAY, "a spreadsheet's dates {}")
        return replace(stamps, zones=(NO_ZONE,), serial=True)
    seconds = values / _PER_SECOND[unit] if unit in _PER_SECOND else values * _SECONDS[unit]
    return Stamps(seconds, spelling=_WORDS[unit])


def _dated(start: Floats, seconds: Floats, spelling: str) -> Stamps:
    """Fractions of a day or a year lose a little, so they return to the milliseconds that they came from."""
    for digits, tolerance in ((0, 0.02), (3, 1e-4)):
        rounded = np.round(seconds, digits)
        if not np.any(np.abs(seconds - rounded) > tolerance):
            seconds = rounded
            break
    return Stamps(start + np.floor(seconds), seconds - np.floor(seconds), True, spelling=spelling)


def _epochs(column: Column, values: Floats, unit: str, options: ReadOptions) -> Stamps:
    scale: Any = _PER_SECOND[unit]
    spelling, missing = f"{_WORDS[unit]} since 1970", np.zeros(len(values), bool)
    if not _EPOCHS[0] * scale <= values.min() <= values.max() <= _EPOCHS[1] * scale:
        scale, missing = _scales(values, scale)
        values = np.where(missing, 0, values)
        if np.any((scale != _PER_SECOND[unit]) & ~missing):
            spelling += ", or another unit where the number of digits shows it"
    ticks, part = _exact(column, values, options.decimal)
    whole, fraction = from_ticks(ticks, scale, missing)
    fraction += part / scale
    return Stamps(whole, fraction, True, spelling=spelling, chosen=(("time_unit", unit),))


def _scales(values: Floats, scale: int) -> tuple[Any, NDArray[np.bool_]]:
    """The ticks in a second for each of some unusual epochs, and which of them are no dates at all.

    Exchanges have changed their unit in mid-record. In a modern record, 0 and the like stand for no time.
    """
    seconds = values / scale
    finer, coarser = seconds > 100 * _EPOCHS[1], np.abs(seconds) < _EPOCHS[1] / 1000
    missing = ~(np.abs(values) < 9e18)
    if np.count_nonzero(~coarser & (seconds < _EPOCHS[0])) > 0.01 * len(values):
        return scale, missing | finer | (seconds < -2e11)
    scales = np.where(finer, scale * 1000, np.where(coarser, max(scale // 1000, 1), scale))
    seconds = values / scales
    return scales, missing | (seconds > 2 * _EPOCHS[1]) | (seconds < -2e11) | (
        coarser & (seconds < _EPOCHS[0])
    )


def _exact(column: Column, values: Floats, decimal: str | None) -> tuple[np.ndarray, Floats | float]:
    """The whole part of each number, and its fraction as it was written."""
    if pa.types.is_integer(column.type):
        return column.fill_null(0).to_numpy(), 0.0
    ticks = np.floor(values)
    part = values - ticks
    if is_text(column):
        digits = pc.extract_regex(
            standard_text(column, decimal), r"^(?P<whole>[0-8]?\d{1,18})(?P<part>\.\d*|)$"
        )
        plain = digits.is_valid().to_numpy()
        whole = pc.struct_field(digits, "whole").cast(pa.int64()).fill_null(0).to_numpy()
        written = pc.binary_join_element_wise("0", pc.struct_field(digits, "part"), "").cast(pa.float64())
        return np.where(plain, whole, ticks.astype(np.int64)), np.where(plain, written.to_numpy(), part)
    noise = np.spacing(np.abs(values).max())
    for places in (3, 6):
        rounded = np.round(part, places)
        if np.all(np.abs(rounded - part) <= noise):
            return ticks.astype(np.int64), rounded
    return ticks.astype(np.int64), part
