"""Columns that go together by their names or their ranges: a date and its time of day, or a date's parts."""

import re

import numpy as np
import pyarrow as pa

from hawkes_explorer.durations import SECONDS
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import distinct_texts
from hawkes_explorer.readers.numbers import finite_sample, to_numbers
from hawkes_explorer.readers.options import ReadOptions, ambiguity
from hawkes_explorer.readers.table import Column, is_text, listed
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.joining import (
    LONGEST_DAY,
    clock_digits,
    is_short_date,
    mostly,
    spell_clocks,
)

INSTANT, DATE, CLOCK, EPOCH, NUMBER = "instant", "date", "clock", "epoch", "number"
"""What a column holds."""
Group = tuple[str, ...]
_NOT_TIMES = (
    *(names.MAGNITUDE, names.MARK, names.SIZE, names.PLACE, names.EASTING, names.NORTHING, names.PRICE),
    *(names.COUNT, names.IDENTIFIER, names.COMPONENT, names.ACTOR, names.KIND),
    *(names.REALIZATION, names.SUBJECT),
)
_MINUTES_IN_HALF_A_DAY = 720
_SURE_OF_ORDER = 8
"""Chance sends so many steps one way once in 128 times."""
_DATE_ORDERS = [*((order, (1000, 2100)) for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1))), ((0, 1, 2), (0, 99))]
"""Where the year, the month and the day may stand among three columns, and the years that each form takes."""


def name_score(name: str) -> float:
    if names.SECONDARY.match(name):
        return -3
    match = max(meaning.match(name) for meaning in (names.TIME, names.DATE, names.DECIMAL_YEAR))
    other = max(meaning.match(name) for meaning in _NOT_TIMES)
    if match == names.EXACT:
        vague = not (names.TIME.anywhere | names.DATE.anywhere) & {*names.words(name), names.squeezed(name)}
        return 3.5 if vague else 4.5
    if match:
        return 1.5 if other else 3
    return -4 if other else 2 * (names.squeezed(name) == "week")


def is_unnamed(name: str) -> bool:
    return names.words(name)[:1] == ("column",) or len(name) == 1


def dates_with_clocks(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """Each date with the time of day that goes with it."""
    columns = some.column_names
    groups: list[Group] = []
    numbered = [name for name in columns if kinds.get(name) == NUMBER and _is_numbered_day(some[name], name)]
    dates = [name for name in columns if kinds.get(name) == DATE or name in numbered]
    for date in sorted(dates, key=lambda name: -name_score(name)):
        others = set(map(names.qualifier, dates)) - {names.qualifier(date), frozenset()}
        free = [name for name in columns if name != date and all(name not in group for group in groups)]
        free = [name for name in free if names.qualifier(name) not in others]  # TIME OCC goes with DATE OCC.
        free.sort(key=lambda name: abs(columns.index(name) - columns.index(date) - 0.25))
        clock = next((name for name in free if _is_clock(some[name], name, kinds.get(name))), None)
        if clock:
            seconds = _named_parts(free, 5)[:1] if _lacks_seconds(some[clock]) else []
            groups.append((date, clock, *seconds))
        elif len(parts := _named_parts(free, 3)) > 1:
            groups.append((date, *parts))
        elif hour := next((name for name in free if _is_hour(some[name], name, date)), None):
            groups.append((date, hour))
        elif number := next((n for n in free if _is_numeric_clock(some, n, date, kinds.get(n))), None):
            groups.append((date, number, *_seconds_after(some, number)))
    for date, *_ in groups:
        kinds[date] = DATE
    return groups


def _lacks_seconds(clock: Column) -> bool:
    return is_text(clock) and mostly(clock, r"^\d\d?:\d\d$")


def _seconds_after(some: pa.Table, name: str) -> list[str]:
    """The column of seconds that follows hours and minutes such as 0930."""
    following = some.column_names[some.column_names.index(name) + 1 :][:1]
    named = [n for n in following if is_unnamed(n) or names.CLOCK_PARTS[5].match(n)]
    values = [finite_sample(some[n]) for n in (name, *named)] + [np.empty(0)] * 2
    return named if spell_clocks(values[0], 4) and _clock_columns(values[:3]) == 2 else []


def _is_hour(column: Column, name: str, date: str) -> bool:
    """A name such as "hours" may as well mean a duration."""
    own = tuple(word for word in names.words(name) if word not in names.qualifier(date))
    if not _names_part(names.CLOCK_PARTS[3], own) or own in (("hours",), ("h",)):
        return False
    values = finite_sample(column)
    return len(values) > 0 and 0 <= values.min() <= values.max() <= 24


def clock_parts(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """Two or more of day, hour, minute and second, where no other column tells the time."""
    parts = max((_named_parts(some.column_names, start)[: 6 - start] for start in (2, 3, 4)), key=len)
    others = [n for n in kinds if n not in parts and (kinds[n] != NUMBER or name_score(n) >= 3)]
    rest = [name for name in some.column_names if name not in parts]
    others += [name for name in rest if any(part.match(name) for part in names.CLOCK_PARTS[:2])]
    sound = len(parts) > 1 and all(
        _is_within(finite_sample(some[n]), (0, 61), whole=False) for n in parts[1:]
    )
    return [tuple(parts)] if sound and not others and kinds.get(parts[0]) == NUMBER else []


def _is_numbered_day(column: Column, name: str) -> bool:
    """A spreadsheet's serial, or a date such as 240131."""
    if is_unnamed(name):
        return is_short_date(column, name)
    values = finite_sample(column) if names.DATE.match(name) else np.empty(0)
    serial = np.all((values == np.floor(values)) & (values > 10_000) & (values < 60_000))
    return len(values) > 0 and bool(serial or is_short_date(column, name))


def _is_clock(column: Column, name: str, kind: str | None) -> bool:
    if kind == CLOCK:
        return True
    if not (
        (names.TIME.match(name) or is_unnamed(name)) and is_text(column) and column.null_count < len(column)
    ):
        return False
    cells = column.drop_null().to_pylist()[:200]
    dotted = [bool(re.match(r"\d\d?([-.][0-5]\d[-.][0-6]\d(?!\d)|h\d\d)", cell)) for cell in cells]
    return bool(np.mean(dotted) > 0.9) and (kind is None or (kind == DATE and bool(names.TIME.match(name))))


def _is_numeric_clock(some: pa.Table, name: str, date: str, kind: str | None) -> bool:
    """A number goes with the date only if it looks like a clock.

    It must spell times such as 0930, or else be named as the time, stay within a day and start again.
    A vaguer name, such as "minutes" or "wait time", must also run one way within each day.
    """
    if kind != NUMBER or names.SECONDARY.match(name):
        return False
    values, columns = finite_sample(some[name]), some.column_names
    timely, digits = name_score(name) >= 3, clock_digits(values, name)
    if digits:
        varied = len(np.unique(values)) > min(len(some[date].unique()), _MINUTES_IN_HALF_A_DAY) / 2
        varied &= len(np.unique(values // 10 ** (digits - 2))) > 2 or digits > 4  # Heights are not.
        beside = columns.index(name) == columns.index(date) + 1 and not names.is_known(name)
        if timely or "hhmm" in name.lower() or (beside and varied):
            return True
    seconds = SECONDS.get(str(names.unit_in(name)).replace("us", "µs"), 1e-9)
    if not (timely and len(values) and values.min() >= 0 and values.max() * seconds <= LONGEST_DAY):
        return False
    if len(some[date].unique()) < 2 or not np.any(np.diff(values) < 0):
        return False
    if name_score(name) > 4 or {"midnight", "day", "tod"} & set(names.words(name)):
        return True
    if names.qualifier(name) == names.qualifier(date) and names.TIME.anywhere & set(names.words(name)):
        return True
    steps = np.diff(to_numbers(some[name], ".", name)[0])[np.diff(distinct_texts(some[date])[0]) == 0]
    fewer, more = sorted([int(np.sum(steps > 0)), int(np.sum(steps < 0))])
    return more >= max(_SURE_OF_ORDER, 20 * fewer)


def _named_parts(columns: list[str], start: int) -> list[str]:
    """The columns named for the parts of a date, from part number `start` for as long as each is there.

    They may share a prefix, as crash_year and crash_month do.
    """
    leading = [
        names.words(n)[:-1] for n in columns if _names_part(names.CLOCK_PARTS[start], names.words(n)[-1:])
    ]
    best: list[str] = []
    for prefix in dict.fromkeys([(), *leading]):
        found: list[str] = []
        for meaning in names.CLOCK_PARTS[start:]:
            rests = {
                n: names.words(n)[len(prefix) :] for n in columns if names.words(n)[: len(prefix)] == prefix
            }
            matches = [
                name for name, rest in rests.items() if name not in found and _names_part(meaning, rest)
            ]
            if not matches:
                break
            following = columns[columns.index(found[-1]) + 1 :][:1] if found else []
            found.append(max(matches, key=lambda name: (len(names.words(name)[-1]) > 2, name in following)))
        plain = not prefix or not names.SECONDARY.match(" ".join(prefix))
        best = found if len(found) > max(len(best), bool(prefix)) and plain else best
    return best


def _names_part(meaning: names.Meaning, words: tuple[str, ...]) -> bool:
    """Old programs start the names of whole numbers with i or n, as in iyear."""
    word, *rest = [word for word in words if word not in ("utc", "gmt", "origin", "event", "ot")] or [""]
    known = word in meaning.whole or (len(word) > 3 and word[0] in "in" and word[1:] in meaning.whole)
    return (known and all(map(str.isdecimal, rest))) or (bool(rest) and "".join(words) in meaning.whole)


def split_dates(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """A date over several columns, known by their names or else by the ranges of neighbouring columns."""
    columns = some.column_names
    parts = _named_parts(columns, 0)
    yearly = [name for name in columns if names.DAY_OF_YEAR.match(name)]
    if parts and len(parts) < 3 and yearly:
        parts = [parts[0], yearly[0], *_named_parts(columns, 3)]
    elif len(ranged := _ranged_parts(some, kinds) if len(parts) < 3 else []) > 4:
        parts = ranged  # A year under an odd name is still the year.
    elif not parts and len(yearless := _named_parts(columns, 1)) > 1 and kinds.get(yearless[0]) == NUMBER:
        parts = yearless + [name for name in columns if kinds.get(name) == CLOCK][: len(yearless) == 2]
        return [tuple(parts)] if len(parts) > 2 and not {INSTANT, DATE} & set(kinds.values()) else []
    elif len(parts) < 3 or kinds.get(parts[0]) != NUMBER:
        parts = _ranged_parts(some, kinds) if len(parts) > 2 else ranged
    if len(parts) > 6 and finite_sample(some[parts[6]]).max(initial=0) < 10:
        parts = parts[:6]  # Ms is a magnitude.
    if len(parts) == 3:
        clocks = [name for name in columns if kinds.get(name) == CLOCK]
        clocks += [
            n for n in columns if n not in parts and _is_numeric_clock(some, n, parts[2], kinds.get(n))
        ]
        parts += clocks[:1]
    whole = any(kinds.get(name) == INSTANT and name_score(name) >= 0 for name in columns)
    return [tuple(parts)] if parts and not whole else []


def _ranged_parts(some: pa.Table, kinds: dict[str, str]) -> list[str]:
    """Neighbouring numbers in the ranges of a year, a month, a day and a time of day.

    Four digits of year, first, and an hour and a minute are proof enough. Other forms must also have no
    names, and put the rows in order.
    """
    columns = some.column_names
    values = [finite_sample(some[n]) if kinds.get(n) == NUMBER else np.empty(0) for n in columns] + [
        np.empty(0)
    ] * 6
    for at in range(len(columns) - 2):
        clock = columns[at + 3 : at + 3 + _clock_columns(values[at + 3 : at + 6])]
        found = [
            [columns[at + part] for part in order] + clock
            for order, years in _DATE_ORDERS
            if all(map(_is_within, (values[at + part] for part in order), (years, (1, 12), (1, 31))))
            and (years[0] or len(clock) > 1)
        ]
        if found and found[0][0] == columns[at] and values[at].min() >= 1000 and len(clock) > 1:
            return found[0]
        found = [parts for parts in found if all(map(is_unnamed, parts)) and _is_in_order(some, tuple(parts))]
        if len(found) > 1:
            cause = f"{listed(columns[at : at + 3])} do not show which is the day and which the month."
            raise ambiguity(cause, "time", list(map(tuple, found)))
        if found:
            return found[0]
    return []


def _is_within(values: np.ndarray, bounds: tuple[int, int], whole: bool = True) -> bool:
    sound = (values >= bounds[0]) & (values <= bounds[1])
    return bool(len(values) and sound.mean() > 0.98 and not (whole and np.any(values % 1)))


def _clock_columns(following: list[np.ndarray]) -> int:
    """How many of the next three columns tell the time of day. Seconds would fill the minute."""
    first, *rest = following
    seconds = [_is_within(v, (0, 61), whole=False) and (len(v) < 20 or v.max() >= 12) for v in rest]
    if _is_within(first, (0, 24)) and _is_within(rest[0], (0, 60)):
        return 2 + seconds[1]
    return 1 + seconds[0] if spell_clocks(first, 4) else int(spell_clocks(first))


def _is_in_order(some: pa.Table, group: Group) -> bool:
    try:
        steps = np.diff(read_times(some, group, ReadOptions()).since(0))
    except InputError:
        return False
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rising + falling >= 3 and min(rising, falling) <= 0.02 * (rising + falling))
