"""Rows that each count the events of a period, as a table of daily cases does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.zones import DAY
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits, windows
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.account import Account, Rows
from hawkes_explorer.readers.columns import Labels
from hawkes_explorer.readers.events import Timed
from hawkes_explorer.readers.numbers import finite_sample, is_number, to_numbers
from hawkes_explorer.readers.options import ReadOptions, ambiguity, setting
from hawkes_explorer.readers.parsing import Parsed
from hawkes_explorer.readers.roles import Roles
from hawkes_explorer.readers.table import Column, counted, find_columns, listed, sample

_NEW = names.Meaning("new onset onsets confirmed positive infections infected events", "arrivals spikes")
_RUNNING = names.Meaning("cum cumul cumulative cumulated kumuliert acumulados")
_NO_COUNTS = (
    *(names.TIME, names.COMPONENT, names.ACTOR, names.KIND, names.REALIZATION, names.SUBJECT, names.SEQUENCE),
    *(names.IDENTIFIER, names.MARK, names.MAGNITUDE, names.SIZE, names.PRICE),
    *(names.LONGITUDE, names.LATITUDE),
)
_LOOKED_AT = 4096
_TIES_MISSED = 5
"""Events would share a period by chance. Where so many ties are expected, none comes once in 150 times."""
_WEEKDAYS = 0.65
"""A table that lists working days only still has rows for this share of all days."""


class Counting(NamedTuple):
    columns: tuple[str, ...]
    running: bool
    """Whether they hold running totals."""
    step: float
    """The length of a period, or 0 if the rows show none."""
    series: tuple[str, ...]
    """The columns that tell the rows of one period apart, such as a region."""
    tallies: tuple[str, ...]
    """All the columns that could be counts, and so are neither labels nor marks."""


def find_counts(roles: Roles, timed: Timed, options: ReadOptions, account: Account) -> Counting | None:
    """None if the rows are events."""
    parsed, rows, times, dated = account.parsed, timed.rows, timed.times, timed.stamps.dated
    asked = bool(options.count or options.rows in ("counts", "totals"))
    if not asked and (options.rows or parsed.layout or roles.seismic or timed.summed):
        return None
    taken = [*roles.time, *windows.columns_of(options, parsed.columns), *[roles.mark] * bool(options.mark)]
    labels = [*roles.component * bool(options.component), *roles.realization]
    others = [name for name in parsed.columns if name not in (*taken, *labels, *parsed.incidental)]
    given = find_columns(parsed.columns, options.count) if options.count else ()
    tallies = [n for n in others if n in given or (_may_count(n) and _holds_counts(parsed.data[n]))]
    if not (asked or tallies):
        return None
    if not (given or tallies):
        raise InputError(f"No column holds whole numbers that could be counts. Set {setting('count')}.")
    some = slice(None if asked else _LOOKED_AT)
    step = _period(times[some], dated)
    series: tuple[str, ...] = ()
    if not (asked or step):
        return None
    if len(np.unique(times[some])) < len(times[some]):
        few = sample(parsed.data)
        free = [name for name in parsed.columns if name not in (*tallies, *given, *taken)]
        series = tuple(name for name in free if len(few[name].unique()) <= len(few) / 2)
    groups = _groups(parsed, series, rows[some])

    def running(name: str) -> bool:
        values = to_numbers(parsed.data[name], options.decimal, name)[0][rows[some]]
        return bool(_RUNNING.match(name)) or _only_rises(values, times[some], groups)

    matches = {name: names.COUNT.match(name) or _NEW.match(name) for name in tallies}
    best = tuple(name for name in tallies if matches[name] == max(matches.values()))
    related = all(matches[name] and set(names.words(name)) & set(names.words(best[0])) for name in best)
    columns = given or tuple(name for name in best if not (related and running(name))) or best
    named = names.COUNT.match(columns[0])
    periods = asked or _are_periods(times[some], groups, step, named)
    sized = any(names.MARK.match(name) or names.SIZE.match(name) for name in others if name not in tallies)
    daily = named == names.EXACT and dated and step > 0.9 * DAY
    if daily and not asked and (not periods or (series and sized)):
        cause = f"Each row may be one event, or as many as {columns[0]!r} says."
        raise ambiguity(cause, "rows", ("counts", "events"))
    if not periods:
        if named == names.EXACT:
            account.notes.append(
                f"Each row is one event. If {columns[0]!r} counts several, set {setting('count')} to it."
            )
        return None
    if not given and len(columns) > 1 and not related:
        cause = f"Each row is a period, and any of {listed(columns)} may count its events."
        raise ambiguity(cause, "count", [columns, *columns])
    totals = options.rows == "totals" or (options.rows is None and all(map(running, columns)))
    return Counting(columns, totals, step, series, (*tallies, *given))


def _may_count(name: str) -> bool:
    known = any(meaning.match(name) for meaning in _NO_COUNTS) or names.is_part_of_stamp(name)
    counting = names.COUNT.match(name) or _NEW.match(name) or names.words(name)[:1] in [("number",), ("num",)]
    return bool(counting) or not known


def _holds_counts(column: Column) -> bool:
    """Whole numbers that vary, and do more than number the rows. A correction may be negative."""
    if not is_number(column):
        return False
    values = finite_sample(column)
    whole = not np.any(values % 1) and np.mean(values < 0) < 0.05 and values.max() < limits.EVENTS
    numbering = len(values) > 3 and np.mean(np.diff(np.sort(values)) == 1) > 0.95
    return bool(whole and np.ptp(values) and not numbering)


def _groups(parsed: Parsed, series: Sequence[str], rows: Rows) -> NDArray[np.int32]:
    return (
        Labels.of([parsed.data[n] for n in series]).codes[rows] if series else np.zeros(len(rows), np.int32)
    )


def _period(times: Floats, dated: bool) -> float:
    """The step of which all waits are multiples, give or take the lengths of months; else 0."""
    waits = np.diff(np.unique(times))
    if not len(waits):
        return 0.0
    for step in (float(np.median(waits[waits <= 1.2 * waits.min()])), *[float(DAY)] * dated):
        if np.mean(np.abs(waits / step - np.maximum(np.rint(waits / step), 1)) <= 0.11) > 0.95:
            return step
    return 0.0


def _are_periods(times: Floats, groups: NDArray[np.int32], step: float, named: int) -> bool:
    """Events share periods by chance, and rows that count never do. A vaguer name needs more proof."""
    if len(np.unique(times + 1j * groups)) < len(times):
        return False
    sizes, periods = np.unique(groups, return_counts=True)[1], np.ptp(times) / step + 1
    expected = np.sum(sizes * (sizes - 1.0)) / (2 * periods)
    return bool(
        named == names.EXACT or (expected >= _TIES_MISSED and (named or sizes.max() > _WEEKDAYS * periods))
    )


def _only_rises(values: Floats, times: Floats, groups: NDArray[np.int32]) -> bool:
    """Even growing counts fall in about one step out of three."""
    order = np.lexsort((times, groups))
    steps = np.diff(values[order])[np.diff(groups[order]) == 0]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises >= 10 and falls <= 0.03 * rises)


def expanded(catalog: Catalog, counting: Counting, options: ReadOptions, account: Account) -> Catalog:
    """From one event for each row, to as many as it counts. A period with none stays observed."""
    stored, columns = catalog.stored, counting.columns
    assert stored.rows is not None
    counts = np.column_stack([_counts(catalog, name, counting, options, account) for name in columns])
    limits.check_count(int(counts.sum()), limits.EVENTS, "events", "Keep a shorter period or fewer regions.")
    row, column = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(columns))
    kinds = catalog.names
    if len(columns) > 1:
        kinds = columns if len(kinds) == 1 else tuple(f"{kind} {name}" for kind in kinds for name in columns)
    period = f" of {format_duration(counting.step, catalog.time_unit)}" * bool(counting.step)
    account.notes.append(
        f"Each row is a period{period}, with {'running totals' if counting.running else 'counts'} in "
        f"{listed(columns)}: "
        f"{counted(len(row), 'event')} in all. If that is wrong, set {setting('rows')} or {setting('count')}."
    )
    return catalog.take(
        row,
        components=stored.components[row] * len(columns) + column,
        names=kinds,
        windows=stored.windows + np.array([0, counting.step * catalog.windows_guessed]),
        resolution=counting.step or None,
    )


def _counts(catalog: Catalog, name: str, counting: Counting, options: ReadOptions, account: Account) -> Ints:
    rows, times = np.asarray(catalog.stored.rows), catalog.stored.times
    values = to_numbers(account.parsed.data[name], options.decimal, name)[0][rows]
    known = np.isfinite(values) & (values >= 0)
    values = np.where(known, np.minimum(values, 1e12), 0)
    if np.any(values % 1):
        place = account.first_place(np.sort(rows[values % 1 > 0]))
        raise InputError(
            f"The count in {name!r} at {place} is not whole. Round it, or set {setting('count')}."
        )
    account.skip(np.sort(rows[~known]), f"{name!r} is empty or negative, so the period counts as having none")
    if not counting.running:
        return values.astype(np.int64)
    groups = _groups(account.parsed, counting.series, rows)
    order = np.flatnonzero(known)[np.lexsort((times[known], groups[known]))]
    counts, earlier = np.zeros(len(rows), np.int64), 0
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        totals = np.minimum.accumulate(values[own][::-1])[::-1]  # A correction takes back the latest events.
        counts[own] = np.diff(totals, prepend=0)
        if len(own) > 1 and counts[own[0]] > 2 * counts[own[1:11]].max() + 5:
            earlier, counts[own[0]] = earlier + counts[own[0]], 0
    if earlier:
        account.notes.append(
            f"{name!r} starts with {counted(earlier, 'event')} from before, which are left out."
        )
    return counts
