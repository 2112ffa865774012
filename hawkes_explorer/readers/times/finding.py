"""Which columns hold the times. Names and contents each give evidence, and a draw is put to the user."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.numbers import numeric_share
from hawkes_explorer.readers.options import ReadOptions, ambiguity, setting
from hawkes_explorer.readers.table import Column, is_text, listed, sample
from hawkes_explorer.readers.times import counted, written
from hawkes_explorer.readers.times.assembly import finite_sample, read_times
from hawkes_explorer.readers.times.days import is_zone
from hawkes_explorer.readers.times.stamps import Floats

INSTANT, DATE, CLOCK, EPOCH, NUMBER = "instant", "date", "clock", "epoch", "number"
_WEIGHTS = {INSTANT: 5, EPOCH: 3, CLOCK: 2.5, DATE: 2, NUMBER: 0}
_NOT_TIMES = (
    *(names.MAGNITUDE, names.MARK, names.SIZE, names.PLACE, names.EASTING, names.NORTHING),
    *(names.PRICE, names.IDENTIFIER, names.COMPONENT, names.ACTOR, names.KIND, names.REALIZATION),
)
_PART_RANGES = ((1000, 2100), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61))


@dataclass(frozen=True)
class _Candidate:
    columns: tuple[str, ...]
    kind: str
    score: float


def find_time(data: pa.Table, options: ReadOptions) -> tuple[str, ...]:
    some = sample(data)
    kinds = {name: kind for name in some.column_names if (kind := _kind(some[name], name))}
    groups = _split_dates(some, kinds) or _dates_with_clocks(some, kinds)
    grouped = {name for group in groups for name in group}
    candidates = [_Candidate(group, INSTANT, _group_score(group, kinds)) for group in groups] + [
        _Candidate((name,), kind, _score(some[name], name, kind))
        for name, kind in kinds.items()
        if name not in grouped
    ]
    titled = [name for name in some.column_names if _name_score(name) > 4]
    if len(titled) == 1 and all(c.score < 4 and c.kind not in (INSTANT, EPOCH) for c in candidates):
        return (titled[0],)  # If it holds no times, saying so is better than settling for another column.
    if not candidates:
        raise InputError(
            "No column holds dates or numbers that could be times. "
            f"The columns are {listed(some.column_names)}. "
            f"Check the {setting('separator')}, or write times as 2024-01-31 09:30:00 or as numbers."
        )
    if all(names.INTERVAL.match(c.columns[0]) and c.kind == NUMBER and c.score < 5 for c in candidates):
        raise InputError(
            f"By its name, {candidates[0].columns[0]!r} holds the intervals between events. "
            "Save their running "
            f"sum instead. If it does hold times, name it with {setting('time')}."
        )
    best = max(candidate.score for candidate in candidates)
    leaders = [candidate for candidate in candidates if candidate.score > best - 1]
    if len(leaders) > 1 and all(leader.kind in (INSTANT, EPOCH) for leader in leaders):
        leaders = _distinct(some, leaders, options)
    if len(leaders) == 1 and (best >= 0 or len(some.columns) == 1):
        return leaders[0].columns
    ranked = sorted(candidates, key=lambda candidate: -candidate.score)
    choices = [c.columns[0] if len(c.columns) == 1 else c.columns for c in ranked]
    raise ambiguity("The data does not show which column holds the times.", "time", choices)


def _kind(column: Column, name: str) -> str | None:
    if pa.types.is_timestamp(column.type):
        return INSTANT if np.any(np.nan_to_num(written.from_timestamps(column).since(0)) % DAY) else DATE
    if numeric_share(column) > 0.5:
        values = finite_sample(column)
        if counted.is_compact_date(values) and not names.IDENTIFIER.match(name):
            return DATE if np.median(values) < 1e8 else INSTANT
        return EPOCH if counted.epoch_unit(values, name) else NUMBER
    dated, timed = written.survey(column) if is_text(column) else (0, 0)
    if dated > 0.5:
        return INSTANT if timed > 0.5 else DATE
    return CLOCK if timed > 0.5 else None


def _name_score(name: str) -> float:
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


def _score(column: Column, name: str, kind: str) -> float:
    score = _name_score(name)
    if kind not in (NUMBER, EPOCH):
        constant = len(column) > 2 and len(column.unique()) == 1
        return _WEIGHTS[kind] + (score if score != -4 else -1) - 6 * constant - 3 * _is_sparse(column)
    values = finite_sample(column)
    if not len(values):
        return score - 9
    if names.CLOCK_PARTS[0].match(name) and np.any(values != np.floor(values)) and values.min() > 1000:
        score = 3
    bonus = _WEIGHTS[kind] * (1 if np.median(values) > 1e11 or score > 0 or _is_ordered(values) else 0.5)
    return score + bonus + _content_score(values, kind) - 3 * _is_sparse(column)


def _is_sparse(column: Column) -> bool:
    return column.null_count > len(column) / 2


def _is_ordered(values: Floats) -> bool:
    """Whether the values rise or fall, all through or within long groups."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    return len(steps) > 0 and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8


def _content_score(values: Floats, kind: str) -> float:
    """Times are ordered and varied. Row counters are ordered too, and labels repeat."""
    distinct = len(np.unique(values))
    if len(values) > 2 and distinct == 1:
        return -6
    whole = bool(np.all(values == np.floor(values)))
    if (
        whole
        and len(values) > 2
        and np.mean(np.abs(np.diff(values)) == 1) > 0.9
        and distinct > 0.9 * len(values)
    ):
        return -3 if kind == EPOCH else -1.5
    if whole and kind == NUMBER and (distinct <= len(values) / 3 or values.max() < len(values) / 2):
        return -1.5 + 0.9 * _is_ordered(values)
    if not _is_ordered(values):
        return 0
    return 1.5 if whole or kind == EPOCH else 2.4 + 1.2 * (distinct > 0.9 * len(values))


def _group_score(group: tuple[str, ...], kinds: dict[str, str]) -> float:
    timed = len(group) > 3 or kinds.get(group[0]) == DATE
    if any(map(names.SECONDARY.match, group[:2])):
        return 2
    return 9.6 if timed else 4


def _dates_with_clocks(some: pa.Table, kinds: dict[str, str]) -> list[tuple[str, ...]]:
    """Each date with the time of day that goes with it, and the AM or zone that follows."""
    columns = some.column_names
    groups: list[tuple[str, ...]] = []
    for date in (name for name in kinds if kinds[name] == DATE or _is_serial_day(some[name], name)):
        free = [name for name in columns if name != date and all(name not in group for group in groups)]
        free.sort(key=lambda name: abs(columns.index(name) - columns.index(date) - 0.25))
        clock = next((name for name in free if _is_clock(some[name], name, kinds.get(name))), None)
        if clock:
            following = columns[columns.index(clock) + 1 :][:1]
            groups.append((date, clock, *(name for name in following if _is_suffix(some[name]))))
        elif len(parts := _named_parts(free, 3)) >= 2:
            groups.append((date, *parts))
        elif number := next((n for n in free if _is_numeric_clock(some, n, date, kinds.get(n))), None):
            groups.append((date, number))
    for date, *_ in groups:
        kinds[date] = DATE
    return groups


def _is_serial_day(column: Column, name: str) -> bool:
    values = finite_sample(column) if names.DATE.match(name) else np.empty(0)
    return len(values) > 0 and bool(
        np.all((values == np.floor(values)) & (values > 10_000) & (values < 60_000))
    )


def _is_clock(column: Column, name: str, kind: str | None) -> bool:
    if kind == CLOCK:
        return True
    if not (names.TIME.match(name) and is_text(column) and column.null_count < len(column)):
        return False
    dotted = [
        cell.count(".") >= 2 and len(cell.split(".")[0]) <= 2 for cell in column.drop_null().to_pylist()
    ]
    return kind in (None, DATE) and np.mean(dotted) > 0.9


def _is_numeric_clock(some: pa.Table, name: str, date: str, kind: str | None) -> bool:
    """A number named as a time goes with the date if it starts again each day."""
    if kind != NUMBER or _name_score(name) < 3 or len(some[date].unique()) == 1:
        return False
    return bool(np.any(np.diff(finite_sample(some[name])) < 0))


def _is_suffix(column: Column) -> bool:
    values = {str(value).upper() for value in column.drop_null().unique().to_pylist()}
    return bool(values) and (values <= {"AM", "PM"} or all(is_zone(value) for value in values))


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
    words = [word for word in names.words(name) if word not in ("utc", "gmt", "origin", "event", "ot")]
    return bool(words) and words[0] in meaning.whole and all(word.isdecimal() for word in words[1:])


def _split_dates(some: pa.Table, kinds: dict[str, str]) -> list[tuple[str, ...]]:
    """A date over several columns, known by their names or else by the ranges of neighbouring columns."""
    columns = some.column_names
    parts = _named_parts(columns, 0)
    yearly = [name for name in columns if names.DAY_OF_YEAR.match(name)]
    if parts and len(parts) < 3 and yearly:
        parts = [parts[0], yearly[0], *_named_parts(columns, 3)]
    elif len(parts) < 3 or kinds.get(parts[0]) != NUMBER:
        parts = _ranged_parts(some, kinds)
    if len(parts) > 6 and finite_sample(some[parts[6]]).max(initial=0) < 10:
        parts = parts[:6]  # Ms is a magnitude.
    if len(parts) == 3:
        parts += [name for name in columns if kinds.get(name) == CLOCK][:1]
    whole = any(kind == INSTANT and _name_score(name) >= 0 for name, kind in kinds.items())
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


def _distinct(some: pa.Table, leaders: list[_Candidate], options: ReadOptions) -> list[_Candidate]:
    """One of several columns will do if they tell the same times, or if just one is in order."""
    try:
        guess = ReadOptions(date_order=options.date_order, decimal=options.decimal)
        times = [read_times(some, leader.columns, guess).since(0) for leader in leaders]
    except InputError:
        return leaders
    lags = [np.nan_to_num(values - times[0]) for values in times]
    if all(np.all(np.abs((lag + 450) % 900 - 450) <= 1) and np.ptp(lag) <= 3602 for lag in lags):
        universal = ["utc" in names.words(leader.columns[0]) for leader in leaders]
        finest = max(range(len(leaders)), key=lambda i: (len(np.unique(times[i] % 1)) > 1, universal[i]))
        return [leaders[finest]]
    ordered = [
        leader
        for leader, values in zip(leaders, times, strict=True)
        if not (np.any(np.diff(values) < 0) and np.any(np.diff(values) > 0))
    ]
    return ordered if len(ordered) == 1 else leaders


def holds_dates(column: Column) -> bool:
    return _kind(column, "") in (INSTANT, DATE, CLOCK)
