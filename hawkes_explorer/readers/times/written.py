"""Dates and times written as text. Arrow casts plain ISO 8601, and one pattern takes the rest apart."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.readers.table import Column
from hawkes_explorer.readers.times.days import looks_like_day, to_days, zone_offsets
from hawkes_explorer.readers.times.stamps import Floats, Stamps, clock_seconds, from_ticks

_CLOCK = (
    r"^(?P<before>|.*?[^\d:]|.*?\d{4}:)(?P<hour>\d\d?): ?(?P<minute>\d\d?)"
    r"(?:: ?(?P<second>\d\d?)(?:[.,:](?P<fraction>\d*))?)?"
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    r" ?(?P<zone>(?:UTC|GMT)? ?[-+−]\d\d?(?::?\d\d)?\b|[Zz]\b|[A-Z]{2,4}\b)?(?P<after>$|[^\d.:].*$)"
)
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}\x{2009}]", " "),
    (
        r"^(\d{8}|\d{4}-\d\d-\d\d)[T_ -]?(\d\d)-?(\d\d)-?(\d\d)(?:[.,]?(\d+))?(Z|[-+][\d:]+)?$",
        r"\1 \2:\3:\4.\5\6",
    ),
    (r"^(\d{8})[T_ -]?(\d\d)(\d\d)(Z?)$", r"\1 \2:\3\4"),
    (r"^(\S*\d[-/.]\d+[-/.]\d+,?[ T])(\d\d?)\.(\d\d)\.(\d\d)", r"\1\2:\3:\4"),
    (r"^(\S*\d[-/.]\d+[-/.]\d+,?[ T])(\d\d?)[.h](\d\d)$", r"\1\2:\3"),
    (r"(\d\d?) ?[时時시] ?(\d\d?) ?[分분] ?(?:([\d.]+) ?[秒초])", r"\1:\2:\3"),
    (r"(\d\d?) ?[时時시] ?(\d\d?) ?[分분]", r"\1:\2"),
    (r"(?:下午|午後|오후) ?([\d:.]+)", r" \1 PM"),
    (r"(?:上午|午前|오전) ?([\d:.]+)", r" \1 AM"),
    (r"(^|[^\d:.])(\d\d?) ?([AaPp][Mm])$", r"\1\2:00 \3"),
    (r"^(\d{4}-\d\d-\d\d[T ]\d\d)(Z?)$", r"\1:00\2"),
    (r"^(.*\d):(\d\d) ?\((UTC|GMT)\)$", r"\1:\2 \3"),
)
"""Rarer spellings, rewritten with colons for the cells that `_CLOCK` does not match at once."""
ZONED, UNZONED = "with a time zone", "with no time zone (taken as UTC)"
TIMES_OF_DAY = "times of day"
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ISO_TYPES = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in ("UTC", None)]
_BLOCK = 1 << 15


def from_timestamps(column: Column) -> Stamps:
    ticks = column.cast(pa.int64()).fill_null(0).to_numpy()
    whole, fraction = from_ticks(ticks, _PER_SECOND[column.type.unit], column.is_null().to_numpy())
    whole[np.abs(whole) > 2.5e11] = np.nan
    return Stamps(whole, fraction, dated=True, spelling=_spelling(column.type.tz is not None))


def from_text(column: Column, order: str | None) -> Stamps:
    """Dates with or without a time of day, or times of day alone, which are not `dated`."""
    whole, fraction, zoned = np.empty(len(column)), np.empty(len(column)), False
    irregular = np.zeros(len(column), bool)
    for start in range(0, len(column), _BLOCK):
        rows = slice(start, start + _BLOCK)
        if (iso := _iso(column[rows])) is None:
            irregular[rows] = True
        else:
            stamps, zoned = from_timestamps(iso), zoned or iso.type.tz is not None
            whole[rows], fraction[rows] = stamps.whole, stamps.fraction
    if not irregular.any():
        return Stamps(whole, fraction, dated=True, spelling=_spelling(zoned))
    rest = _taken_apart(column.filter(irregular), order, dated=not irregular.all())
    whole[irregular], fraction[irregular] = rest.whole, rest.fraction
    return Stamps(whole, fraction, rest.dated, spelling=rest.spelling, chosen=rest.chosen)


def survey(column: Column) -> tuple[float, float]:
    """The shares of the filled cells that hold a date, and a time of day."""
    column = column.drop_null()
    if not len(column) or pc.sum(pc.match_substring_regex(column, r"\d")).as_py() < len(column) / 2:
        return 0.0, 0.0
    if (iso := _iso(column)) is not None:
        return 1.0, float(np.any(from_timestamps(iso).since(0) % DAY))
    texts, parts = _parts(column)
    days, codes = _distinct(texts)
    dated = np.array([looks_like_day(day) for day in days])[codes]
    bare = np.array([not day for day in days])[codes]
    midnights = dated.any() and not np.any(_time_of_day(parts)[0])
    return float(dated.mean()), float(np.mean(parts.is_valid().to_numpy() & (dated | bare)) * (not midnights))


def _iso(block: Column) -> Column | None:
    first = block.drop_null()[:1]
    for kind in _ISO_TYPES:
        try:
            first.cast(kind)
            return block.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _parts(column: Column) -> tuple[Column, Column]:
    """The text of each cell's date, and the fields of its time of day."""
    parts = pc.extract_regex(column, _CLOCK)
    unmatched = pc.and_(parts.is_null(), pc.greater(pc.binary_length(column), 10))
    rare = pc.or_(unmatched, pc.invert(pc.string_is_ascii(column))).fill_null(False)
    if pc.any(rare).as_py():
        cells = column.filter(rare)
        for pattern, replacement in _RESPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        column = pa.chunked_array(
            [pc.replace_with_mask(*(c.combine_chunks() for c in (column, rare, cells)))]
        )
        parts = pc.extract_regex(column, _CLOCK)
    around = pc.binary_join_element_wise(*(pc.struct_field(parts, side) for side in ("before", "after")), " ")
    return pc.utf8_trim(pc.coalesce(around, column), " T,[]"), parts


def _taken_apart(column: Column, order: str | None, dated: bool) -> Stamps:
    texts, parts = _parts(column)
    spellings, codes = _distinct(texts)
    calendar = to_days(spellings, order)
    days, timed = calendar.days[codes], parts.is_valid().to_numpy()
    bare = np.array([not text for text in spellings], bool)[codes] & timed
    dated = dated or bool(np.count_nonzero(~np.isnan(days)) >= np.count_nonzero(bare))
    seconds, fraction = _time_of_day(parts)
    zones, zone_codes = _distinct(pc.struct_field(parts, "zone"))
    seconds -= zone_offsets(zones)[zone_codes]
    if not dated:
        return Stamps(
            np.where(bare, seconds, np.nan),
            fraction,
            spelling=f"{TIMES_OF_DAY} {ZONED}" if any(zones) else TIMES_OF_DAY,
        )
    spelling = _spelling(any(zones))
    if calendar.order:
        fields = {"d": "day", "m": "month", "y": "year (1950 to 2049)" if calendar.short_years else "year"}
        spelling += ", in the order " + ", ".join(fields[letter] for letter in calendar.order)
    chosen = (("date_order", calendar.order),)
    return Stamps(days * DAY + np.where(timed, seconds, 0), fraction, True, spelling=spelling, chosen=chosen)


def _time_of_day(parts: Column) -> tuple[Floats, Floats]:
    def number(name: str, prefix: str) -> Floats:
        digits = pc.binary_join_element_wise(prefix, pc.struct_field(parts, name), "")
        return digits.cast(pa.float64()).fill_null(0).to_numpy()

    hour = number("hour", "0")
    halves, codes = _distinct(pc.struct_field(parts, "half"))
    shift = np.array([{"a": 0, "p": 12}.get(half.lower(), -1) for half in halves])[codes]
    hour = np.where((shift < 0) | (hour > 12), hour, hour % 12 + shift)
    return clock_seconds(hour, number("minute", "0"), number("second", "0")), number("fraction", "0.")


def _distinct(column: Column) -> tuple[list[str], NDArray[np.int32]]:
    encoded = pc.dictionary_encode(column.fill_null("")).combine_chunks()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _spelling(zoned: bool) -> str:
    return f"dates {ZONED if zoned else UNZONED}"
