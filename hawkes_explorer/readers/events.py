"""From rows to events, with an account of every row that gives none."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.ties import ordering, repeats
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import filters, restarts
from hawkes_explorer.readers.account import Account, Rows
from hawkes_explorer.readers.columns import BLANK, Labels
from hawkes_explorer.readers.numbers import LARGEST, to_numbers
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.positions import read_positions
from hawkes_explorer.readers.roles import Roles
from hawkes_explorer.readers.stacking import file_labels, infer_combination
from hawkes_explorer.readers.table import counted, listed
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.stamps import Stamps
from hawkes_explorer.readers.trials import Mask, Sifting, find_trials, observe
from hawkes_explorer.readers.vocabulary import INTERVAL, SUBJECT, is_identity

_COMBINATIONS = {
    "continuous": "one continuous record",
    "realizations": "one realization each",
    "components": "one component each",
}
_ONE_COMPONENT = "events"
_CLOCK = ("time_unit", "sample_rate", "date_order")


class _Events(NamedTuple):
    rows: Rows
    times: Floats
    components: NDArray[np.int32]
    marks: Floats | None
    trials: NDArray[np.int32] | None

    def sort(self) -> None:
        """In place, since most files are in order but for a few ties."""
        order = ordering(self.times, self.trials, self.components, self.marks)
        moved = np.flatnonzero(order != np.arange(len(order)))
        for values in self:
            if values is not None:
                values[moved] = values[order[moved]]

    def where(self, keep: NDArray[np.bool_]) -> _Events:
        taken: list[Any] = [None if values is None else values[keep] for values in self]
        return _Events(*taken)


class Timed(NamedTuple):
    """The rows that have a time and pass the filters."""

    rows: Rows
    times: Floats
    origin: int | None
    stamps: Stamps
    """How the times were written. Its arrays are dropped."""
    sifting: Sifting
    summed: bool
    """Whether the rows held the intervals between events."""


def timed_rows(roles: Roles, options: ReadOptions, account: Account) -> Timed:
    data, layout = account.parsed.data, account.parsed.layout
    stamps = read_times(data, roles.time, options, roles.seismic)
    if summed := options.rows == "intervals" or (not options.rows and _are_intervals(stamps, roles.time)):
        stamps = _summed(stamps, roles, account)
    keep = valid = stamps.valid
    blank = np.zeros(len(valid), bool) if valid.all() else _blank_rows(valid, roles, account)
    settled = options.over(ReadOptions(**dict(stamps.chosen)))
    tests = [filters.preset(data, layout, options.only)] if options.only else []
    tests += [filters.where(data, text, settled) for text in options.where]
    for passed in tests:
        before, keep = np.count_nonzero(keep), keep & passed.rows
        if not keep.any():
            raise InputError(f"No row is left with {passed.description}.{passed.remark} Loosen the filters.")
        kept = np.count_nonzero(keep)
        account.notes.append(
            f"Kept the {kept:,} of {before:,} rows with {passed.description}.{passed.remark}"
        )
    origin = stamps.first_midnight(keep)
    times = stamps.since(origin) if keep.all() else stamps.since(origin)[keep]
    spelled = replace(stamps, whole=np.empty(0), fraction=0.0, zone_codes=0)
    sifting = Sifting(valid, blank, [passed.rows for passed in tests])
    return Timed(np.flatnonzero(keep), times, origin, spelled, sifting, summed)


def _are_intervals(stamps: Stamps, columns: tuple[str, ...]) -> bool:
    """By their name, and since they fall about as often as they rise."""
    if stamps.dated or len(columns) > 1 or not INTERVAL.match(columns[0]):
        return False
    steps = np.diff(stamps.since(None))
    return bool(np.sum(steps < 0) > 0.3 * np.sum(steps > 0) > 0.09 * np.sum(steps < 0))


def _summed(stamps: Stamps, roles: Roles, account: Account) -> Stamps:
    """Each file and realization starts again at 0, and so does each component that is listed in one piece."""
    parsed, waits = account.parsed, stamps.since(None)
    if stamps.dated or np.any(waits < 0):
        raise InputError(
            f"{listed(roles.time)} holds {'dates' if stamps.dated else 'negative numbers'}, so no intervals. "
            f"Choose another column with {setting('time')}, or set {setting('rows')} to events."
        )
    keys = [*roles.realization, *filter(None, [parsed.file_column])]
    codes = np.zeros(len(waits), np.int32)
    for names in (keys, [*keys, *roles.component]):
        if columns := [parsed.data[name] for name in names if name in parsed.columns]:
            own = Labels.of(columns).codes
            if names is keys or np.count_nonzero(np.diff(own)) == own.max():
                codes = own
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        if len(rows) > 1 and np.isnan(waits[rows[0]]):  # The first event has none before it.
            waits[rows[0]] = 0
        waits[rows] = np.where(np.isnan(waits[rows]), np.nan, np.round(np.nancumsum(waits[rows]), 10))
    account.notes.append(
        f"Each row gives the interval since the event before, so the times are the running sum of "
        f"{listed(roles.time)}. If that is wrong, set {setting('rows')}."
    )
    return replace(stamps, whole=waits, fraction=0.0)


def _blank_rows(valid: Mask, roles: Roles, account: Account) -> Mask:
    """The rows with no time. If most others of a file are unreadable, the column is not a time."""
    parsed = account.parsed
    empty = np.all([parsed.data[name].is_null(nan_is_null=True).to_numpy() for name in roles.time], axis=0)
    unreadable = np.flatnonzero(~valid & ~empty)
    start = 0
    for table in parsed.tables:
        own, start = slice(start, start + len(table.data)), start + len(table.data)
        bad = np.flatnonzero(~valid[own] & ~empty[own]) + own.start
        if len(table.data) and (len(bad) > np.count_nonzero(valid[own]) or empty[own].all()):
            example = (
                f": {account.first_place(bad)} has {account.cell(roles.time, bad[0])!r}" if len(bad) else ""
            )
            raise InputError(
                f"Most rows of {table.name} have no readable, finite time in {listed(roles.time)}{example}. "
                f"Choose another column with {setting('time')}, or write times as 2024-01-31 09:30:00 or "
                "as numbers of an ordinary size."
            )
    if not all(table.placeholders for table in parsed.tables):
        owners = [name for name in roles.realization if name in parsed.columns] or list(
            filter(_names_subject, parsed.columns)
        )
        lone = np.zeros(len(empty), bool)
        if owners and empty.any():
            codes = Labels.of([parsed.data[name] for name in owners]).codes
            lone = empty & ~np.isin(codes, codes[~empty]) & parsed.data[owners[0]].is_valid().to_numpy()
        if lone.any():
            account.notes.append(
                f"A row with no time, and no other of its {listed(owners)}, stands for one with no events: "
                f"there are {np.count_nonzero(lone):,}."
            )
        account.skip(np.flatnonzero(empty & ~lone), "the time is empty or NaN")
    if len(unreadable):
        example = account.cell(roles.time, unreadable[0])
        account.skip(unreadable, f"the time is not a finite number or a real date, as in {example!r}")
    return empty


def _names_subject(name: str) -> bool:
    return bool(SUBJECT.match(name)) and is_identity(name, SUBJECT)


def read_marks(roles: Roles, rows: Rows, options: ReadOptions, account: Account) -> Floats | None:
    """An event whose mark is missing or unreadable stays, with none."""
    if roles.mark is None:
        return None
    values, unreadable = to_numbers(account.parsed.data[roles.mark], options.decimal, roles.mark)
    marks = values[rows]
    unusable = unreadable[rows] | (np.abs(marks) >= LARGEST)
    if roles.mark_kind == "magnitude":
        unusable |= (marks >= 9.9) | (marks <= -9)  # Catalogs write 99 or -999 where there is none.
    if unusable.any():
        example = (
            f"{account.cell((roles.mark,), rows[unusable][0])!r} at {account.first_place(rows[unusable])}"
        )
        if unusable.sum() > np.count_nonzero(~np.isnan(marks)) and roles.mark_kind != "magnitude":
            raise InputError(
                f"The marks in {roles.mark!r} are not numbers, as in {example}. Choose another column."
            )
        marks[unusable] = np.nan
        account.notes.append(
            f"{counted(unusable.sum(), 'value')} of {roles.mark!r} cannot be a mark, as in {example}."
        )
    if missing := np.count_nonzero(np.isnan(marks)):
        account.notes.append(
            f"Events with no {roles.mark!r} are kept, without a mark: there are {missing:,}."
        )
    return marks


def combination(
    roles: Roles, rows: Rows, times: Floats, dated: bool, options: ReadOptions, account: Account
) -> tuple[Roles, str | None]:
    """The roles with the file as a component or realization, if that is what the files are."""
    parsed, combine = account.parsed, options.combine
    if parsed.file_column is None:
        return roles, None
    if parsed.file_column in (*roles.component, *roles.realization):
        return roles, None
    why = ""
    if combine is None:
        columns = [parsed.data[name] for name in roles.component]
        labels = Labels.of(columns).codes[rows] if columns else None
        combine, reason = infer_combination(parsed.files, parsed.file_of_rows[rows], times, dated, labels)
        why = f", since {reason}. To change that, set {setting('combine')}"
    account.notes.append(f"The {len(parsed.tables):,} files are read as {_COMBINATIONS[combine]}{why}.")
    if combine == "components":
        roles = replace(roles, component=(parsed.file_column, *roles.component))
    return roles, combine


def build(
    roles: Roles, timed: Timed, marks: Floats | None, options: ReadOptions, account: Account
) -> Catalog:
    """The catalog of these rows, whose arrays it takes over. Its order does not depend on theirs."""
    parsed = account.parsed
    labels = _components(roles, timed.rows, account)
    by_file = [parsed.file_column] if options.combine == "realizations" and parsed.file_column else []
    trials = find_trials([*by_file, *roles.realization], timed.rows, timed.times, timed.sifting, account)
    used, groups = (*roles.time, *roles.realization), [labels.codes, trials.codes]
    account.notes += restarts.unexplained(parsed, used, timed.rows, timed.times, timed.stamps, groups)
    events = _Events(
        timed.rows, timed.times, labels.codes, marks, None if trials.codes is None else trials.codes.copy()
    )
    events.sort()
    listed_by_component = len(parsed.tables) == 1 and parsed.tables[0].components
    if not listed_by_component and len(copies := _duplicates(events, options, account)):
        events = events.where(~np.isin(events.rows, copies))
    if len(events.rows) < 2:
        raise InputError("There is only one event, and a Hawkes model needs many. Choose a longer record.")
    observed = observe(
        trials._replace(codes=events.trials), events.rows, events.times, timed.origin, options, account
    )
    if observed.inside is not None:
        account.skip(np.sort(events.rows[~observed.inside]), "outside the time that was observed")
        events = events.where(observed.inside)
    positions, notes = read_positions(parsed.data, roles.place, events.rows, options.decimal)
    account.notes += notes
    return Catalog.adopting(
        times=events.times,
        components=events.components,
        marks=events.marks,
        offsets=observed.offsets,
        windows=observed.windows,
        windows_guessed=observed.guessed,
        names=labels.names,
        time_unit=timed.stamps.unit,
        origin=timed.origin,
        timezone=None if timed.origin is None else options.timezone,
        clock=tuple((name, value) for name in _CLOCK if (value := getattr(options, name))),
        mark_name=roles.mark,
        mark_kind=roles.mark_kind,
        positions=positions,
        position_kind=roles.place.kind,
        table=parsed.frame,
        rows=events.rows,
    )


def _components(roles: Roles, rows: Rows, account: Account) -> Labels:
    parsed = account.parsed
    if not roles.component:
        return Labels(np.zeros(len(rows), np.int32), (_ONE_COMPONENT,))
    declared: tuple[str, ...] = ()
    if roles.component == (parsed.file_column,):
        declared = tuple(file_labels(parsed.tables))
    elif roles.component == ("component",):
        declared = tuple(dict.fromkeys(name for table in parsed.tables for name in table.components))
    labels = Labels.of([parsed.data[name] for name in roles.component]).within(rows, declared)
    if BLANK in labels.names:
        account.notes.append(
            f"Events with nothing in {listed(roles.component)} make the component {BLANK!r}."
        )
    spellings: dict[str, str] = {}
    for name in labels.names[:1000]:
        if (twin := spellings.setdefault(name.casefold().rstrip("."), name)) != name and len(name) > 1:
            account.notes.append(
                f"{twin!r} and {name!r} are spelled differently, so they are two components."
            )
            break
    return labels


def _duplicates(events: _Events, options: ReadOptions, account: Account) -> Rows:
    """Report the rows that repeat an earlier one in every column, and return those to drop.

    The events are in order, so only neighbours that agree in all else need their rows compared.
    """
    same = np.logical_and.reduce([repeats(key) | (key != key) for key in events[1:] if key is not None])
    suspects = np.sort(events.rows[same | np.roll(same, -1)])
    if not len(suspects):
        return suspects
    parsed = account.parsed
    apart = options.combine != "continuous"
    columns = [name for name in parsed.columns if apart or name != parsed.file_column]
    copies = suspects[_repeated_rows(_taken(parsed.data.select(columns), suspects))]
    if options.drop_duplicates:
        account.skip(copies, "a duplicate of an earlier row")
        return copies
    if len(copies):
        account.notes.append(
            f"Duplicate rows are kept: there are {len(copies):,}, the first at "
            f"{account.first_place(copies)}. To remove them, set {setting('drop_duplicates')}."
        )
    return copies[:0]


def _taken(data: pa.Table, rows: Rows) -> pa.Table:
    """Rows in rising order, batch by batch, since Arrow's own take would first copy the whole table."""
    parts, start = [], 0
    for batch in data.to_batches():
        own = rows[slice(*rows.searchsorted([start, start + len(batch)]))] - start
        parts += [batch.take(own)] if len(own) else []
        start += len(batch)
    return pa.Table.from_batches(parts, data.schema)


def _repeated_rows(data: pa.Table) -> NDArray[np.bool_]:
    keys = [str(position) for position in range(data.num_columns)]
    numbered = data.rename_columns(keys).append_column("row", pa.array(np.arange(len(data))))
    firsts = numbered.group_by(keys, use_threads=False).aggregate([("row", "min")])["row_min"].to_numpy()
    repeated = np.ones(len(data), bool)
    repeated[firsts] = False
    return repeated
