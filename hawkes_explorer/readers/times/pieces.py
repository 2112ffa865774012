"""Stamps that lie in several columns. No piece of one may be left behind."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.table import Column, is_text, listed
from hawkes_explorer.readers.times import grammar
from hawkes_explorer.readers.times.assembly import finite_sample, is_short_date, joined_text, named_digits
from hawkes_explorer.readers.times.days import is_month

INSTANT, DATE, CLOCK, EPOCH, NUMBER = "instant", "date", "clock", "epoch", "number"
"""What a column holds."""
Group = tuple[str, ...]
_NOT_TIMES = (
    *(names.MAGNITUDE, names.MARK, names.SIZE, names.PLACE, names.EASTING, names.NORTHING),
    *(
        names.PRICE,
        names.IDENTIFIER,
        names.COMPONENT,
        names.ACTOR,
        names.KIND,
        names.REALIZATION,
        names.SUBJECT,
    ),
)
_PART_RANGES = ((1000, 2100), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61))
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PREFIXES = (
    "utc",
    "gmt",
    "origin",
    "event",
    "ot",
    "local",
    "date",
    "time",
    "start",
    "occ",
    "occurrence",
    "incident",
)
_ROWS = 24
_NEIGHBOURS = 6
"""How many columns on either side of a time of day may hold the rest of its stamp."""
_SURE_OF_NO_ZEROS = 50
"""One fraction in ten starts with a 0, so this many numbers with none are not fractions."""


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
    return -4 if other else 0


def find_groups(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """The sets of columns that make one stamp each, in the order in which `read_times` takes them."""
    groups = _split_dates(some, kinds) or _dates_with_clocks(some, kinds)
    columns = some.column_names
    for name in columns:
        own = next((group for group in groups if name in group), (name,))
        if name != own[-1]:
            continue
        following = columns[columns.index(name) + 1 :][:_NEIGHBOURS]
        if (
            kinds.get(name) in (EPOCH, NUMBER, DATE)
            and len(own) == 1
            and not grammar.has_clock(str(some[name][0]))
        ):
            whole = _with_numbers_after(some, name, following, kinds)
        elif kinds.get(name) in (CLOCK, INSTANT) or (
            is_text(some[name]) and grammar.has_clock(str(some[name][0]))
        ):
            before = [] if len(own) > 1 else columns[: columns.index(name)][: -_NEIGHBOURS - 1 : -1]
            taken = {piece for group in groups for piece in group}
            whole = _longest_stamp(some, _pieces(before, taken)[::-1], own, _pieces(following, taken))
        else:
            continue
        if len(whole) > len(own):
            groups = [*(group for group in groups if group != own), whole]
    return groups


def _pieces(neighbours: list[str], taken: set[str]) -> list[str]:
    """The neighbours up to the first whose name says that it is something else."""
    found = []
    for name in neighbours:
        if name in taken or not (_is_unnamed(name) or names.is_part_of_stamp(name)):
            break
        found.append(name)
    return found


def _is_unnamed(name: str) -> bool:
    return names.words(name)[:1] == ("column",) or len(name) == 1


def _with_numbers_after(some: pa.Table, name: str, following: list[str], kinds: dict[str, str]) -> Group:
    """Whole seconds and their fraction, or 240131 and 093000."""
    if not following or kinds.get(following[0]) != NUMBER:
        return (name,)
    seconds = kinds[name] == EPOCH or names.unit_in(name) == "s"
    if seconds and (digits := named_digits(following[0])) and not np.any(finite_sample(some[name]) % 1):
        return (
            (name, following[0]) if finite_sample(some[following[0]]).max(initial=0) < 10**digits else (name,)
        )
    dated = kinds[name] == DATE or is_short_date(some[name], name)
    clock = _pieces(following[:1], set()) and _spell_clocks(finite_sample(some[following[0]]))
    return (name, following[0]) if dated and clock else (name,)


def _spell_clocks(values: np.ndarray) -> bool:
    """Whether the numbers are times such as 093000. One number in three passes by chance."""
    sound = (values % 100 < 60) & (values % 10_000 < 6000) & (values <= 240_000) & (values >= 0)
    return (
        len(values) >= 8 and bool(sound.all()) and bool(np.mean(values > 2400) > 0.5 and np.any(values % 10))
    )


def _longest_stamp(some: pa.Table, before: list[str], own: Group, after: list[str]) -> Group:
    """The run of columns around `own` that the longest stamp in their joined text covers."""
    if not before and not after:
        return own
    few = some.take(np.unique(np.linspace(0, len(some) - 1, _ROWS).astype(int)))
    fraction = _is_fraction(some, own[-1], after[0]) if after else False
    if fraction is None:
        choices = [_covered(few, before, (*own, after[0]), after[1:]), _covered(few, before, own, [])]
        cause = f"The numbers in {after[0]!r} may be fractions of the seconds before them."
        raise ambiguity(cause, "time", [group if len(group) > 1 else group[0] for group in choices])
    return (
        _covered(few, before, (*own, after[0]), after[1:]) if fraction else _covered(few, before, own, after)
    )


def _covered(few: pa.Table, before: list[str], own: Group, after: list[str]) -> Group:
    if "utc" in names.words(own[0]):
        after = []  # A zone beside it is that of the place, and not of the stamp.
    texts = [
        *(as_text(few[name]) for name in before),
        joined_text(few, own),
        *(as_text(few[n]) for n in after),
    ]
    rows = [[cell or "" for cell in row] for row in zip(*(text.to_pylist() for text in texts), strict=True)]
    spelling = grammar.find_spelling([" ".join(row) for row in rows])
    if spelling is None or spelling.share <= 0.5:
        return own
    runs: Counter[tuple[int, int]] = Counter()
    for row, span in zip(rows, spelling.spans, strict=True):
        if span:
            ends = np.cumsum([len(cell) + 1 for cell in row])
            runs[int(ends.searchsorted(span[0], "right")), int(ends.searchsorted(span[1] - 1, "right"))] += 1
    first, last = runs.most_common(1)[0][0]
    if not first <= len(before) <= last:
        return own
    return (*before[first:], *own, *after[: last - len(before)])


def _is_fraction(some: pa.Table, clock: str, name: str) -> bool | None:
    """Whether a column holds the digits that a comma parted from the seconds before it; None if it may."""
    seconds = [cell for cell in as_text(some[clock]).drop_null().to_pylist() if cell[-6::3] == "::"]
    cells = [re.split(r"[][)A-Z +-]", cell)[0] for cell in as_text(some[name]).drop_null().to_pylist()]
    digits = [cell for cell in cells if cell.isdecimal()]
    if min(len(seconds), len(digits)) < 0.8 * len(some):
        return False
    if named_digits(name):
        return max(map(len, digits)) <= named_digits(name)
    if len(set(map(len, digits))) > 1 or len(digits[0]) not in (2, 3, 6, 7, 9) or not _is_unnamed(name):
        return False
    if (
        len(set(digits)) < min(len(digits), 10 ** len(digits[0])) / 2
        or digits == sorted(digits) != digits[:9]
    ):
        return False  # Codes repeat, and counters rise.
    if any(cell.startswith("0") for cell in digits) or (
        is_text(some[name]) and not finite_sample(some[name]).size
    ):
        return True
    return None if len(digits) < _SURE_OF_NO_ZEROS and len(digits[0]) > 2 else False


def checked_whole(some: pa.Table, time: Group, kinds: dict[str, str]) -> Group:
    """`time`, unless it has no date while a column beside it looks like a part of one. That is a question."""
    kind, columns = kinds.get(time[0]), some.column_names
    if kind not in (CLOCK, NUMBER):
        return time
    at = columns.index(time[0])
    beside = [name for name in columns[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS] if name not in time]
    parts = [name for name in beside if _is_part_of_date(some, name, kinds)]
    if kind == NUMBER and not any(meaning.match(time[0]) for meaning in names.CLOCK_PARTS[1:6]):
        parts = parts if _is_unnamed(time[0]) and time[0] != "t" else []
    elif kind == CLOCK:
        parts = [name for name in parts if len(some[name].unique()) > 1]
    if not parts:
        return time
    whole = (*parts, *time) if kind == CLOCK else tuple(sorted((*parts, *time), key=columns.index))
    if kind == CLOCK and len(parts) == 1 and kinds.get(parts[0]) == NUMBER:
        days = finite_sample(some[parts[0]])
        if names.CLOCK_PARTS[2].match(parts[0]) and len(set(np.sign(np.diff(days))) - {0}) == 1:
            return whole
    cause = f"{listed(time)} has no date, and {listed(parts)} beside it may hold a part of one."
    raise ambiguity(cause, "time", [whole, time if len(time) > 1 else time[0]])


def _is_part_of_date(some: pa.Table, name: str, kinds: dict[str, str]) -> bool:
    if names.SECONDARY.match(name):
        return False
    if kinds.get(name) == DATE or names.DATE.match(name) or any(m.match(name) for m in names.CLOCK_PARTS[:3]):
        return not _is_unnamed(name) or kinds.get(name) == DATE
    if kinds.get(name) != NUMBER:
        cells = as_text(some[name]).drop_null().unique()[:20].to_pylist()
        return bool(cells) and all(is_month(cell) or cell[:3].lower() in _WEEKDAYS for cell in cells)
    values = finite_sample(some[name])
    years = len(values) and not np.any(values % 1) and 1900 <= values.min() <= values.max() <= 2100
    return bool(years and _is_unnamed(name))


def _dates_with_clocks(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """Each date with the time of day that goes with it."""
    columns = some.column_names
    groups: list[Group] = []
    for date in (name for name in kinds if kinds[name] == DATE or _is_numbered_day(some[name], name)):
        free = [name for name in columns if name != date and all(name not in group for group in groups)]
        free.sort(key=lambda name: abs(columns.index(name) - columns.index(date) - 0.25))
        clock = next((name for name in free if _is_clock(some[name], name, kinds.get(name))), None)
        if clock:
            groups.append((date, clock))
        elif (parts := _named_parts(free, 3)) and (len(parts) > 1 or _is_hour(some[parts[0]], parts[0])):
            groups.append((date, *parts))
        elif number := next((n for n in free if _is_numeric_clock(some, n, date, kinds.get(n))), None):
            groups.append((date, number))
    for date, *_ in groups:
        kinds[date] = DATE
    return groups


def _is_hour(column: Column, name: str) -> bool:
    values = finite_sample(column)
    plural = names.squeezed(name) in ("hours", "h")  # Those may as well be a duration.
    return not plural and len(values) > 0 and 0 <= values.min() <= values.max() <= 24


def _is_numbered_day(column: Column, name: str) -> bool:
    """A spreadsheet's serial, or a date such as 240131."""
    values = finite_sample(column) if names.DATE.match(name) else np.empty(0)
    serial = np.all((values == np.floor(values)) & (values > 10_000) & (values < 60_000))
    return len(values) > 0 and bool(serial or is_short_date(column, name))


def _is_clock(column: Column, name: str, kind: str | None) -> bool:
    if kind == CLOCK:
        return True
    if not (
        (names.TIME.match(name) or _is_unnamed(name)) and is_text(column) and column.null_count < len(column)
    ):
        return False
    cells = column.drop_null().to_pylist()[:200]
    dotted = [bool(re.match(r"\d\d?([-.][0-5]\d[-.][0-6]\d(?!\d)|h\d\d)", cell)) for cell in cells]
    return bool(np.mean(dotted) > 0.9) and (kind is None or (kind == DATE and bool(names.TIME.match(name))))


def _is_numeric_clock(some: pa.Table, name: str, date: str, kind: str | None) -> bool:
    """A number named as a time goes with the date if it starts again each day."""
    if kind != NUMBER or name_score(name) < 3:
        return False
    values = finite_sample(some[name])
    if _spell_clocks(values):
        return True
    return len(some[date].unique()) > 1 and bool(np.any(np.diff(values) < 0))


def _named_parts(columns: list[str], start: int) -> list[str]:
    """The columns named for the parts of a date, from part number `start` for as long as each is there."""
    found: list[str] = []
    for meaning in names.CLOCK_PARTS[start:]:
        matches = [name for name in columns if name not in found and _names_part(meaning, name)]
        if not matches:
            break
        found.append(max(matches, key=lambda name: len(names.words(name)[-1]) > 2))
    return found


def _names_part(meaning: names.Meaning, name: str) -> bool:
    """A name may carry a prefix, as iyear and event_month do."""
    words = [word for word in names.words(name) if word not in _PREFIXES]
    if not words or not all(word.isdecimal() for word in words[1:]):
        return False
    return words[0] in meaning.whole or (
        len(words[0]) > 3 and words[0][0] in "in" and words[0][1:] in meaning.whole
    )


def _split_dates(some: pa.Table, kinds: dict[str, str]) -> list[Group]:
    """A date over several columns, known by their names or else by the ranges of neighbouring columns."""
    columns = some.column_names
    parts = _named_parts(columns, 0)
    yearly = [name for name in columns if names.DAY_OF_YEAR.match(name)]
    if parts and len(parts) < 3 and yearly:
        parts = [parts[0], yearly[0], *_named_parts(columns, 3)]
    elif not parts and len(yearless := _named_parts(columns, 1)) > 1 and kinds.get(yearless[0]) == NUMBER:
        parts = yearless + [name for name in columns if kinds.get(name) == CLOCK][: len(yearless) == 2]
        return [tuple(parts)] if len(parts) > 2 and not {INSTANT, DATE} & set(kinds.values()) else []
    elif len(parts) < 3 or kinds.get(parts[0]) != NUMBER:
        parts = _ranged_parts(some, kinds)
    if len(parts) > 6 and finite_sample(some[parts[6]]).max(initial=0) < 10:
        parts = parts[:6]  # Ms is a magnitude.
    if len(parts) == 3:
        clocks = [name for name in columns if kinds.get(name) == CLOCK]
        clocks += [
            n for n in columns if n not in parts and _is_numeric_clock(some, n, parts[2], kinds.get(n))
        ]
        parts += clocks[:1]
    whole = any(kind == INSTANT and name_score(name) >= 0 for name, kind in kinds.items())
    return [tuple(parts)] if parts and not whole else []


def _ranged_parts(some: pa.Table, kinds: dict[str, str]) -> list[str]:
    columns = some.column_names
    for start in range(len(columns) - 4):
        parts: list[str] = []
        for name, (low, high) in zip(columns[start:], _PART_RANGES, strict=False):
            values = finite_sample(some[name]) if kinds.get(name) == NUMBER else np.empty(0)
            whole = len(parts) == 5 or np.all(values == np.floor(values))
            if not (len(values) and whole and np.mean((values >= low) & (values <= high)) > 0.98):
                break
            if len(parts) == 5 and len(values) >= 20 and values.max() < 12:
                break  # Seconds would fill the minute.
            parts.append(name)
        if len(parts) >= 5:
            return parts
    return []
