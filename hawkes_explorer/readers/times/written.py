"""Dates and times written as text. Arrow casts plain ISO 8601, and one pattern takes the rest apart."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.table import Column
from hawkes_explorer.readers.times.days import looks_like_day, to_days
from hawkes_explorer.readers.times.stamps import NO_ZONE, UTC, Stamps, Zone, clock_seconds, from_ticks
from hawkes_explorer.readers.times.zoning import split_zone

_CLOCK = (
    r"^(?P<before>|.*?[^\d:]|.*?\d{4}:)(?P<hour>\d\d?): ?(?P<minute>\d\d?)"
    r"(?:: ?(?P<second>\d\d?)(?:(?P<sign>[.,:])(?P<fraction>\d*))?)?"
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?(?P<after>$|[^\d.:].*$)"
)
_ZONE = r"( ?[-+Z\[A-Z].*)?"
_COLON_AFTER_DATE = r"^(\W?\d{1,4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.|[-/]?[A-Za-z]{3}[-/]?)\d\d):(\d\d:\d\d)"
_SPACED_FRACTION = r"(:\d\d:\d\d) (\d{3}|\d{6,7}|\d{9})\b"
_MISLEADING = rf" m=|[rh]m\.|^\d{{4}}:|{_COLON_AFTER_DATE}|{_SPACED_FRACTION}"
"""Cells that `_CLOCK` would match wrongly as they stand."""
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}\x{2009}]", " "),
    (r"[\x{200e}\x{200f}]", ""),
    (r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 "),
    (r"^(\d{4}):(\d{3}):", r"\1-\2 "),
    (_COLON_AFTER_DATE, r"\1 \2"),
    (_SPACED_FRACTION, r"\1.\2"),
    (r" (klo|kl\.) ", " "),
    (
        rf"^(\W?\d{{8}}|\W?\d{{4}}-\d\d-\d\d)[T_ ,-]?(\d\d)-?(\d\d)-?(\d\d)(?:[., ]?(\d+))?{_ZONE}\]?$",
        r"\1 \2:\3:\4.\5\6",
    ),
    (rf"^(\d{{8}})[T_ -]?(\d\d)(\d\d){_ZONE}$", r"\1 \2:\3\4"),
    (r"^(\d{6})[T_ ,-](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(.*\d\.?,?[ T_@-]+)(\d\d?)[.-](\d\d)[.-](\d\d(?:[.,]\d+)?)( ?[-+Z\]A-Za-z][^.]*)?$", r"\1\2:\3:\4\5"),
    (r"^(\S*\d[-/.]\d+[-/.]\d+,?[ T])(\d\d?)\.(\d\d)$", r"\1\2:\3"),
    (r"(\d\d?) ?[h时時시] ?(\d\d?) ?[m分분] ?(?:([\d.]+) ?[s秒초])", r"\1:\2:\3"),
    (r"(\d\d?) ?[h时時시] ?(\d\d?)(?: ?[m分분])?", r"\1:\2"),
    (r"(?:下午|中午|晚上|午後|오후) ?([\d:.]+)", r" \1 PM"),
    (r"(?:上午|早上|凌晨|午前|오전) ?([\d:.]+)", r" \1 AM"),
    (r"(^|[^\d:.])(\d\d?) ?([AaPp][Mm])$", r"\1\2:00 \3"),
    (r"^(\d{4}-\d\d-\d\d[T ]\d\d)(Z?)$", r"\1:00\2"),
    (r"(:\d\d\.\d{3})[.:](\d{3})[.:]?(\d{3})?", r"\1\2\3"),
    (r" m=[-+][\d.]+$", ""),
    (r" vorm\.", " AM"),
    (r" nachm\.", " PM"),
)
"""Rarer spellings, rewritten with colons for the cells that `_CLOCK` does not match at once."""
_ELAPSED = re.compile(r"(\d+)(?: ?d| days?|[-.])", re.IGNORECASE)
_STOPWATCH = r"^(?:(?P<hours>\d+):)?(?P<minutes>\d{1,3}):(?P<seconds>[0-5]\d(?:[.,]\d+)?)$"
TIMES_OF_DAY = "times of day"
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ISO_TYPES = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in ("UTC", None)]
_BLOCK = 1 << 15
_SURVEYED = 100
"""So many cells show whether most are dates."""
_DATES = "dates {}"


def from_timestamps(column: Column) -> Stamps:
    ticks = column.cast(pa.int64()).fill_null(0).to_numpy()
    whole, fraction = from_ticks(ticks, _PER_SECOND[column.type.unit], column.is_null().to_numpy())
    whole[np.abs(whole) > 2.5e11] = np.nan
    zone = column.type.tz
    chosen = (("timezone", zone),) if zone not in (None, "UTC", "GMT", "Etc/UTC") else ()
    return Stamps(whole, fraction, True, spelling=_DATES, chosen=chosen, zones=(UTC if zone else NO_ZONE,))


def from_text(column: Column, order: str | None, unit: str | None = None) -> Stamps:
    """Dates with or without a time of day, or times of day alone, which are not `dated`.

    The `unit` "s" says that a time such as 12:30 ends in seconds.
    """
    whole, fraction = np.empty(len(column)), np.empty(len(column))
    irregular, zoned = np.zeros(len(column), bool), np.zeros(len(column), np.int8)
    for start in range(0, len(column), _BLOCK):
        rows = slice(start, start + _BLOCK)
        if (iso := _iso(column[rows])) is None:
            irregular[rows] = True
        else:
            stamps = from_timestamps(iso)
            whole[rows], fraction[rows], zoned[rows] = stamps.whole, stamps.fraction, iso.type.tz is not None
    if not irregular.any() and zoned.all() == zoned.any():
        return Stamps(whole, fraction, True, spelling=_DATES, zones=(UTC if zoned.any() else NO_ZONE,))
    if irregular.all():
        return _from_stopwatch(column, unit == "s") or _taken_apart(column, order, dated=False)
    rest = _taken_apart(column.filter(irregular), order, dated=True)
    whole[irregular], fraction[irregular] = rest.whole, rest.fraction
    codes = np.full(len(column), len(rest.zones)) + (zoned & ~zoned[~irregular].all())
    codes[irregular] = rest.zone_codes
    plain = (NO_ZONE, UTC)[int(zoned[~irregular].all()) : 1 + int(zoned.any())]
    return replace(rest, whole=whole, fraction=fraction, zones=rest.zones + plain, zone_codes=codes)


def survey(column: Column) -> tuple[float, float]:
    """The shares of the filled cells that hold a date, and a time of day."""
    column = column.drop_null()
    if not len(column) or pc.sum(pc.match_substring_regex(column, r"\d")).as_py() < len(column) / 2:
        return 0.0, 0.0
    if (iso := _iso(column)) is not None:
        return 1.0, float(np.any(from_timestamps(iso).since(0) % DAY))
    if _from_stopwatch(column):
        return 0.0, 1.0
    column = column.take(np.arange(0, len(column), len(column) // _SURVEYED + 1))
    cells = _Cells.of(column)
    dated = np.array([looks_like_day(*day) for day in cells.days])[cells.day_codes]
    bare = ~np.isnan(cells.elapsed_days())
    midnights = dated.any() and not np.any(cells.time_of_day()[0])
    return float(dated.mean()), float(np.mean(cells.timed & (dated | bare)) * (not midnights))


def _iso(block: Column) -> Column | None:
    first = block.drop_null()[:1]
    for kind in _ISO_TYPES:
        try:
            first.cast(kind)
            return block.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _from_stopwatch(column: Column, surely: bool = False) -> Stamps | None:
    """Times such as 47:12 and 75:05.2, which cannot be hours and minutes.

    With a fraction they must pass the hour or be in order, since 30:05.2 is also what a spreadsheet leaves
    of a whole date.
    """
    if (
        not re.match(_STOPWATCH, first := next(iter(column.drop_null()[:1].to_pylist()), ""))
        or first.count(":") > 1
    ):
        return None
    parts = pc.extract_regex(column, _STOPWATCH)
    fields = (pc.replace_substring(field, ",", ".") for field in parts.flatten())
    hours, minutes, seconds = (pc.utf8_lpad(f, 1, "0").cast(pa.float64()).to_numpy() for f in fields)
    whole, split = 3600 * hours + 60 * minutes + np.floor(seconds), np.any(seconds % 1 > 0)
    in_order = split and len(whole) > 5 and not np.any(np.diff(whole) < 0)
    if not (surely or in_order) and np.mean(minutes > (59 if split else 24)) < 0.05:
        return None
    return Stamps(whole, np.round(seconds % 1, 9), spelling="minutes and seconds")


class _Cells(NamedTuple):
    """Each cell's time of day, and the few distinct dates and zones that stand around those."""

    clocks: Column
    timed: NDArray[np.bool_]
    days: list[tuple[str, bool]]
    """The text of each date, and whether a time of day goes with it."""
    day_codes: NDArray[np.intp]
    zones: tuple[Zone, ...]
    zone_codes: NDArray[np.intp]
    remarks: set[str]
    """The words after times of day that are neither a zone nor part of a date."""

    @classmethod
    def of(cls, column: Column) -> "_Cells":
        column, clocks = _respelled(column)
        timed = clocks.is_valid().to_numpy()
        befores, before_codes = _distinct(pc.coalesce(pc.struct_field(clocks, "before"), column))
        afters, after_codes = _distinct(pc.struct_field(clocks, "after"))
        zones, rests = zip(*map(split_zone, afters), strict=True) if afters else ((), ())
        distinct = {zone: code for code, zone in enumerate(dict.fromkeys(zones))}
        pairs = pc.dictionary_encode(pa.array((before_codes * len(afters) + after_codes) * 2 + timed))
        sides = [(*divmod(pair // 2, len(afters)), bool(pair % 2)) for pair in pairs.dictionary.to_pylist()]
        days = [(f"{befores[b]} {rests[a]}".strip(" T,[]()'"), clock) for b, a, clock in sides]
        zone_codes = np.array([distinct[zone] for zone in zones], np.intp)[after_codes]
        remarks = {rest for rest in rests if rest and not re.search(r"\d", rest)}
        return cls(clocks, timed, days, pairs.indices.to_numpy(), tuple(distinct), zone_codes, remarks)

    def time_of_day(self, latest: float = 24) -> tuple[Floats, Floats]:
        def number(name: str) -> Floats:
            digits = pc.binary_join_element_wise("0", pc.struct_field(self.clocks, name), "")
            return digits.cast(pa.float64()).fill_null(0).to_numpy()

        hour = number("hour")
        halves, codes = _distinct(pc.struct_field(self.clocks, "half"))
        shift = np.array([{"a": 0, "p": 12}.get(half.lower(), -1) for half in halves], int)[codes]
        hour = np.where((shift < 0) | (hour > 12), hour, hour % 12 + shift)
        return clock_seconds(hour, number("minute"), number("second"), latest), self._fraction()

    def _fraction(self) -> Floats:
        """Some programs write milliseconds after a colon, as a number with no zeros before it."""
        digits = pc.struct_field(self.clocks, "fraction")
        if pc.any(pc.equal(pc.struct_field(self.clocks, "sign"), ":")).as_py():
            lengths = pc.binary_length(digits).drop_null().unique().to_pylist()
            digits = pc.utf8_lpad(digits, 3, "0") if max(lengths) == 3 else digits
        return pc.binary_join_element_wise("0.", digits, "").cast(pa.float64()).fill_null(0).to_numpy()

    def elapsed_days(self) -> Floats:
        """The days that stand before a time of day with no date, as in "2 days 09:30:00", and else NaN."""
        texts = ["0d" if text.lower() in ("", "uhr", "h", "hrs") else text for text, _ in self.days]
        counts = [float(match[1]) if match else np.nan for match in map(_ELAPSED.fullmatch, texts)]
        return np.where(self.timed, np.array(counts, float)[self.day_codes], np.nan)


def _respelled(column: Column) -> tuple[Column, Column]:
    """The cells, and the fields of their times of day."""
    clocks = pc.extract_regex(column, _CLOCK)
    unmatched = pc.and_(clocks.is_null(), pc.greater(pc.binary_length(column), 10))
    odd = pc.or_(pc.invert(pc.string_is_ascii(column)), pc.match_substring_regex(column, _MISLEADING))
    rare = pc.or_(unmatched, odd).fill_null(False)
    if not pc.any(rare).as_py():
        return column, clocks
    cells = column.filter(rare)
    for pattern, replacement in _RESPELLINGS:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    column = pa.chunked_array([pc.replace_with_mask(*(c.combine_chunks() for c in (column, rare, cells)))])
    return column, pc.extract_regex(column, _CLOCK)


def _taken_apart(column: Column, order: str | None, dated: bool) -> Stamps:
    cells = _Cells.of(column)
    calendar = to_days(cells.days, order)
    days, elapsed = calendar.days[cells.day_codes], cells.elapsed_days()
    dated = dated or bool(np.count_nonzero(~np.isnan(days)) >= np.count_nonzero(~np.isnan(elapsed)))
    seconds, fraction = cells.time_of_day(24 if dated else 99)
    zoned = Stamps(seconds, fraction, zones=cells.zones, zone_codes=cells.zone_codes)
    if not dated:
        spelling = "days and hours" if np.nanmax(elapsed) else TIMES_OF_DAY
        return replace(zoned, whole=elapsed * DAY + seconds, spelling=spelling + " {}")
    if len(cells.remarks) > 1 and not np.any(seconds >= 13 * 3600):
        raise InputError(
            f"No hour is past 12, and words such as {min(cells.remarks)!r} follow the times, perhaps for "
            "the half of the day. Write them as AM and PM, or with 24 hours."
        )
    spelling = _DATES
    if calendar.order:
        fields = {"d": "day", "m": "month", "y": "year (1950 to 2049)" if calendar.short_years else "year"}
        letters = calendar.order.replace("y", "") if calendar.yearless else calendar.order
        spelling += ", in the order " + ", ".join(fields[letter] for letter in letters)
    whole = days * DAY + np.where(cells.timed, seconds, 0)
    dates = replace(zoned, whole=whole, dated=True, yearless=calendar.yearless, spelling=spelling)
    return replace(dates, chosen=(("date_order", calendar.order),))


def _distinct(column: Column) -> tuple[list[str], NDArray[np.int64]]:
    encoded = pc.dictionary_encode(column.fill_null("")).combine_chunks()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)
