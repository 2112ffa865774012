"""The pieces of a stamp, from several columns, as one text again."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.numbers import finite_sample, is_number
from hawkes_explorer.readers.table import Column, is_text, sample
from hawkes_explorer.readers.times import written
from hawkes_explorer.readers.times.days import looks_like_day

LONGEST_DAY = 30 * 3600
"""Timetables count the hours of a night on, past 24."""
_FRACTION_DIGITS = {"ms": 3, "us": 6, "ns": 9}
_ENDS_IN_SECONDS = r":\d\d:\d\d$"


def joined_text(data: pa.Table, names: Sequence[str]) -> Column:
    """The pieces of a stamp as one text, with the zeros put back that numbers lose."""
    text = None
    for before, name in pairwise(["", *names]):
        column, glue = data[name], " "
        if pa.types.is_timestamp(column.type) and not np.any(
            written.from_timestamps(sample(column)).fraction
        ):
            column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
        piece = as_text(column)
        digits = named_digits(name, before)
        if text is not None and mostly(text, _ENDS_IN_SECONDS) and (digits or _is_fraction(piece)):
            digits = digits or pc.max(pc.utf8_length(piece)).as_py() * is_number(column)
            piece, glue = pc.utf8_lpad(piece, digits, "0"), "."
        elif (
            text is not None
            and vocabulary.CLOCK_PARTS[5].match(name)
            and mostly(text, r"(^|[^:\d])\d\d?:\d\d$")
        ):
            glue = ":"
        text = piece if text is None else pc.binary_join_element_wise(text, piece.fill_null(""), glue)
    return pc.utf8_trim_whitespace(text)


def mostly(column: Column, pattern: str, share: float = 0.8) -> bool:
    return bool(
        (pc.mean(pc.match_substring_regex(sample(column), pattern).cast(pa.int8())).as_py() or 0) > share
    )


def _is_fraction(piece: Column) -> bool:
    """Digits after the seconds, unless they are a year or the start of a date."""
    return mostly(piece, r"^\d{1,9}($|[])Z[]| ?[-+]\d\d| ?[A-Z]{2}| [A-Z]\w+/)") and not mostly(
        piece, r"^(19|20)\d\d\b"
    )


def is_short_date(column: Column, name: str) -> bool:
    """Whether the numbers spell dates such as 240131. Those below 60,000 are serials, unless padded."""
    values = finite_sample(column)
    if not len(values) or np.any(values % 1) or not 10_000 < values.min() <= values.max() < 10**6:
        return False
    days = [looks_like_day(f"{value:06.0f}", timed=True) for value in np.unique(values)[:50]]
    return (is_text(column) or values.max() > 60_000 or "yy" in name.lower()) and bool(np.mean(days) > 0.9)


def holds_clocks(column: Column) -> bool:
    clock = r"^(\d{4}-\d\d-\d\d[T ])?[^-+]*\d ?([:.h时時시] ?\d|[AaPp][Mm]|-\d\d-\d\d$)"
    return not is_text(column) or mostly(column, clock, 0.5)


def named_digits(name: str, seconds: str) -> int:
    """How many digits of a second a column holds, if its name adds just a unit to that of `seconds`."""
    shared = {"tv", "ts", "stamp", *vocabulary.words(seconds)}
    said = [word for word in vocabulary.words(name) if word not in shared]
    return _FRACTION_DIGITS.get(vocabulary.UNITS.get(said[0], ""), 0) if len(said) == 1 else 0


def clock_digits(values: np.ndarray, name: str = "") -> int:
    """How many digits the numbers have as times of day, from 0930 to 093000250; 0 if they are none."""
    if stated := re.search("hhmm(ss(cc|s{2,3}|fff)?)?", name.lower()):
        return len(stated[0])
    latest = values.max(initial=0)
    fitting = (n for n in (4, 6, 8, 9) if latest <= 24 * 10 ** (n - 2) and spell_clocks(values, n))
    return next(fitting, 0)


def spell_clocks(values: np.ndarray, digits: int = 6, fewest: int = 8) -> bool:
    """Whether the numbers are times such as 093000, or with 4 `digits` 0930, beyond chance."""
    clocks = values * 10.0 ** (6 - digits)
    sound = (clocks % 100 < 60) & (clocks % 10_000 < 6000) & (clocks <= 240_000) & (clocks >= 0)
    if (
        len(values) < (20 if digits == 4 else fewest)
        or not sound.all()
        or (digits != 6 and np.any(values % 1))
    ):
        return False
    last_two = values % 100 if digits == 4 else clocks % 100 // 1
    return bool(np.mean(clocks > 10_000) > 0.5 and len(np.unique(last_two)) > 5)
