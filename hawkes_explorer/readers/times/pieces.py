"""Stamps that lie in several columns. No piece of one may be left behind."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.numbers import finite_sample
from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.table import is_text, listed
from hawkes_explorer.readers.times import grammar
from hawkes_explorer.readers.times.days import is_month
from hawkes_explorer.readers.times.joining import joined_text, named_digits, spell_clocks
from hawkes_explorer.readers.times.parts import (
    CLOCK,
    DATE,
    EPOCH,
    INSTANT,
    NUMBER,
    Group,
    clock_parts,
    dates_with_clocks,
    is_unnamed,
    split_dates,
)

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ROWS = 24
_NEIGHBOURS = 6
"""How many columns on either side of a time of day may hold the rest of its stamp."""
_SURE_OF_NO_ZEROS = 50
"""One fraction in ten starts with a 0, so this many numbers with none are not fractions."""


def find_groups(some: pa.Table, kinds: dict[str, str], commas: bool) -> list[Group]:
    """The sets of columns that make one stamp each, in the order in which `read_times` takes them.

    `commas` says that those parted the columns, and so may have cut a fraction from its seconds.
    """
    columns, groups = some.column_names, split_dates(some, kinds)
    if groups and not is_unnamed(groups[0][0]):  # A second date may stand beside it, in parts or whole.
        rest = some.drop_columns(list(groups[0]))
        groups += split_dates(rest, kinds) or dates_with_clocks(rest, kinds)
    groups = groups or dates_with_clocks(some, kinds) or clock_parts(some, kinds)
    for name in columns:
        own = next((group for group in groups if name in group), (name,))
        if name != own[-1]:
            continue
        following = columns[columns.index(name) + 1 :][:_NEIGHBOURS]
        if kinds.get(name) in (EPOCH, NUMBER) and len(own) == 1 and not grammar.has_clock(str(some[name][0])):
            whole = _with_numbers_after(some, name, following, kinds)
        elif kinds.get(name) in (CLOCK, INSTANT) or (
            is_text(some[name]) and grammar.has_clock(str(some[name][0]))
        ):
            before = [] if len(own) > 1 else columns[: columns.index(name)][: -_NEIGHBOURS - 1 : -1]
            taken = {piece for group in groups for piece in group} | {n for n in kinds if kinds[n] == INSTANT}
            before, after = (_pieces(side, taken, name) for side in (before, following))
            whole = _longest_stamp(some, before[::-1], own, after, commas)
        else:
            continue
        if len(whole) > len(own):
            groups = [*(group for group in groups if group != own), whole]
    return groups


def _pieces(neighbours: list[str], taken: set[str], clock: str) -> list[str]:
    """The neighbours up to the first whose name says that it is something else."""
    found = []
    for name in neighbours:
        if name in taken or not (
            is_unnamed(name) or names.is_part_of_stamp(name) or named_digits(name, clock)
        ):
            break
        found.append(name)
    return found


def _with_numbers_after(some: pa.Table, name: str, following: list[str], kinds: dict[str, str]) -> Group:
    """Whole seconds, and their fraction."""
    if not following or kinds.get(following[0]) != NUMBER:
        return (name,)
    seconds = kinds[name] == EPOCH or names.unit_in(name) == "s"
    if seconds and (digits := named_digits(following[0], name)) and not np.any(finite_sample(some[name]) % 1):
        return (
            (name, following[0]) if finite_sample(some[following[0]]).max(initial=0) < 10**digits else (name,)
        )
    return (name,)


def _longest_stamp(some: pa.Table, before: list[str], own: Group, after: list[str], commas: bool) -> Group:
    """The run of columns around `own` that the longest stamp in their joined text covers."""
    if not before and not after:
        return own
    few = some.take(np.unique(np.linspace(0, len(some) - 1, _ROWS).astype(int)))
    fraction = _is_fraction(some, own[-1], after[0]) if after else False
    if fraction is None and commas:
        choices = [_covered(few, before, (*own, after[0]), after[1:]), _covered(few, before, own, [])]
        cause = f"The numbers in {after[0]!r} may be fractions of the seconds before them."
        raise ambiguity(cause, "time", [group if len(group) > 1 else group[0] for group in choices])
    return (
        _covered(few, before, (*own, after[0]), after[1:]) if fraction else _covered(few, before, own, after)
    )


def _covered(few: pa.Table, before: list[str], own: Group, after: list[str]) -> Group:
    if "utc" in names.words(own[0]):
        after = []  # A zone beside it is that of the place, and not of the stamp.
    texts = [as_text(few[name]) for name in (*before, *after)]
    texts.insert(len(before), joined_text(few, own))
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
    if most := named_digits(name, clock):
        return max(map(len, digits)) <= most
    if len(set(map(len, digits))) > 1 or len(digits[0]) not in (2, 3, 6, 7, 9) or not is_unnamed(name):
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
        digits = spell_clocks(finite_sample(some[time[0]]), 4) or spell_clocks(finite_sample(some[time[0]]))
        parts = parts if digits or (is_unnamed(time[0]) and time[0] != "t") else []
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
    if (
        kinds.get(name) == DATE
        or names.DATE.match(name)
        or any(m.match(name) for m in names.CLOCK_PARTS[:3])
        or {"day", "month", "yearmonth"} & set(names.words(name))
    ):
        return not is_unnamed(name) or kinds.get(name) == DATE
    if kinds.get(name) != NUMBER:
        cells = as_text(some[name]).drop_null().unique()[:20].to_pylist()
        return bool(cells) and all(is_month(cell) or cell[:3].lower() in _WEEKDAYS for cell in cells)
    values = finite_sample(some[name])
    years = len(values) and not np.any(values % 1) and 1900 <= values.min() <= values.max() <= 2100
    return bool(years and is_unnamed(name))
