"""Reading events: from sources and options to a Catalog, with an account of every choice made."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hawkes_explorer.catalog import Catalog, ties
from hawkes_explorer.catalog.instants import DAY, format_time, to_time
from hawkes_explorer.catalog.windows import unequal_lengths
from hawkes_explorer.catalog.zones import zone_named
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import counts, events, limits, positions, restarts, windows
from hawkes_explorer.readers.account import Account
from hawkes_explorer.readers.options import NONE, Columns, ReadOptions, setting
from hawkes_explorer.readers.parsing import Parsed, parse
from hawkes_explorer.readers.roles import Roles, assign
from hawkes_explorer.readers.shaping import shape
from hawkes_explorer.readers.table import Skipped, counted, find_columns, listed, sample
from hawkes_explorer.readers.times.finding import holds_days
from hawkes_explorer.readers.times.written import TIMES_OF_DAY
from hawkes_explorer.readers.times.zoning import UNZONED
from hawkes_explorer.readers.vocabulary import PERIOD, TIME, ZONE
from hawkes_explorer.work import Progress, portion, silent

_SKIP_NOTES = 12
_FEW_NAMES = 16


@dataclass(frozen=True, eq=False)
class Reading:
    """A catalog, and how it was read."""

    catalog: Catalog
    parsed: Parsed
    options: ReadOptions
    """As they were given."""
    chosen: ReadOptions
    """With what was inferred filled in. Reading again with these gives the same events."""
    skipped: tuple[Skipped, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.parsed.columns

    @property
    def preview(self) -> pd.DataFrame:
        return self.parsed.preview

    @property
    def notes(self) -> tuple[str, ...]:
        return self.catalog.notes

    def summary(self) -> dict[str, Any]:
        """The facts of the reading, as JSON can hold them. Events are counted before ties are merged."""
        catalog, marks = self.catalog, self.catalog.stored.marks
        first, last = float(catalog.stored.times.min()), float(catalog.stored.times.max())
        mark = None
        if marks is not None:
            low, high = float(np.nanmin(marks)), float(np.nanmax(marks))
            mark = {"column": catalog.mark_name, "min": low, "max": high}
        return {
            "events": len(catalog),
            "components": list(catalog.names),
            "counts": catalog.counts.tolist(),
            "span": last - first,
            "mark": mark,
            "position_kind": catalog.position_kind,
            "realizations": catalog.n_realizations,
            "duration": catalog.duration,
            "time_unit": catalog.time_unit,
            "first": format_time(catalog, first),
            "last": format_time(catalog, last),
            "resolution": catalog.resolution,
            "tied_fraction": catalog.tied_fraction,
            "layout": self.parsed.layout,
            "columns": list(self.columns),
            "chosen": self.chosen.to_kwargs(),
            "skipped": [vars(skipped) | {"lines": list(skipped.lines)} for skipped in self.skipped],
            "notes": list(self.notes),
        }


def read_catalog(
    source: Any,
    time: Columns | None = None,
    component: Columns | None = None,
    mark: str | None = None,
    realization: Columns | None = None,
    **options: Any,
) -> Catalog:
    """Read events from files, a table or arrays.

    A column is given by its name or its number from 1. It is inferred unless given, and "none" means
    that there is none.

    Args:
        source: A path, several paths, a DataFrame, or a list with an array for each component.
        time: The column of times, or several, such as a date and a time of day.
        component: The column that names each event's component, or several to combine.
        mark: The column of magnitudes or sizes.
        realization: The column that tells independent trials apart, or several to combine.
        **options: `windows` says when each realization was observed: a DataFrame or a file with the
            realization, "start" and "end", or two columns. The others, such as `position`, `where`,
            `timezone`, `split` and `ties`, are listed in docs/file-formats.md.

    Returns:
        The events. Dates and epochs become seconds, and plain numbers keep their unit. The catalog's
        `notes` say what was chosen and what was skipped.

    Raises:
        AmbiguousInputError: The data allows several readings. It names the option that settles them.

    >>> read_catalog({"time": [0.5, 1.2, 2.1], "side": ["buy", "sell", "buy"]}).names
    ('buy', 'sell')
    """
    columns = {"time": time, "component": component, "mark": mark, "realization": realization}
    options["windows"] = windows.as_option(options.get("windows"), realization)
    return read(source, ReadOptions.from_kwargs(**columns, **options)).catalog


def read(sources: Any, options: ReadOptions | None = None, progress: Progress = silent) -> Reading:
    """Read `sources`, or reshape what `parse` has made of them."""
    options = options or ReadOptions()
    if options.timezone is not None:
        zone_named(options.timezone)  # A mistyped one is refused before the long work.
    parsed = parse(sources, options, portion(progress, 0, 0.7))
    account = Account(parsed, [skipped for table in parsed.tables for skipped in table.skipped])
    chosen = options.over(_implied(parsed, options))
    trials, between = parsed.tables[0].trials, "trial!=(blank)"
    if trials and len(parsed.tables) == 1 and options.realization == "trial" and not options.windows:
        chosen = replace(chosen, windows=trials, where=(between, *options.where))
    progress(0.7, "Reading the times")
    roles = _manageable(assign(parsed.data, chosen, sorted(parsed.incidental)), options, account)
    timed = events.timed_rows(roles, chosen, account)
    if counting := counts.find_counts(roles, timed, chosen, account):
        roles = _beside_counts(roles, counting, chosen, parsed)
        chosen = replace(chosen, rows="totals" if counting.running else "counts", count=counting.columns)
    else:
        chosen = replace(chosen, rows="intervals" if timed.summed else "events")
    roles = _with_restarts(roles, timed, chosen, account)
    timed = _counting_up(roles, timed, chosen, account)
    inferred = {name: value for name, value in timed.stamps.chosen if getattr(chosen, name) is None}
    chosen = replace(chosen, **_as_options(roles, chosen), **inferred)
    progress(0.85, "Ordering the events")
    account.notes += [*timed.stamps.notes, *roles.notes, *_suspicions(timed, roles, chosen, parsed)]
    marks = events.read_marks(roles, timed.rows, chosen, account)
    combined, combine = events.combination(
        roles, timed.rows, timed.times, timed.stamps.dated, chosen, account
    )
    chosen = replace(chosen, combine=combine)
    catalog = events.build(combined, timed, marks, chosen, account)
    catalog = counts.expanded(catalog, counting, chosen, account) if counting else catalog
    catalog = catalog.noted(*_notes(roles, counting, timed.stamps.spelling, account))
    catalog = shape(catalog, replace(chosen, ties=None, **_within_stated(catalog, chosen, parsed)))
    if unequal := unequal_lengths(catalog):
        catalog = catalog.noted(f"{unequal} To give each its start and end, set {setting('windows')}.")
    catalog = _with_stamping(_checked(catalog).noted(*_strays(catalog)), options.ties, chosen.ties)
    return Reading(catalog, parsed, options, replace(chosen, ties=catalog.ties), tuple(account.skipped))


def _implied(parsed: Parsed, options: ReadOptions) -> ReadOptions:
    """The layout's choices, but for those that the user's own have made moot."""
    defaults = parsed.defaults
    times = {time for time in (options.time, defaults.time) if time}
    moved = len(times) > 1 and len({find_columns(parsed.columns, time) for time in times}) > 1
    if moved or options.time_unit or options.sample_rate:
        defaults = replace(defaults, time_unit=None, sample_rate=None)
    if options.only == "executions" and isinstance(defaults.component, tuple):
        defaults = replace(defaults, component=defaults.component[-1])
    return defaults


def _manageable(roles: Roles, options: ReadOptions, account: Account) -> Roles:
    """A column with too many values is not inferred to give the components."""
    data = account.parsed.data
    narrowed = options.component or options.busiest or options.components or options.where
    if narrowed or len(roles.component) != 1:
        return roles
    column = data[roles.component[0]]
    if (
        len(sample(column).unique()) < min(limits.COMPONENTS, _FEW_NAMES)
        or len(column.unique()) <= limits.COMPONENTS
    ):
        return roles
    account.notes.append(
        f"{roles.component[0]!r} has too many values to give the components. "
        f"To use its commonest, set {setting('busiest')}."
    )
    return replace(roles, component=())


def _beside_counts(roles: Roles, counting: counts.Counting, options: ReadOptions, parsed: Parsed) -> Roles:
    """In a table of counts, other numbers are no marks, and labels matter only where they part a period."""
    component = options.component or (None if counting.series else NONE)
    fixed = replace(options, time=roles.time, mark=options.mark or NONE, component=component)
    return assign(parsed.data, fixed, sorted({*parsed.incidental, *counting.tallies}))


def _with_restarts(roles: Roles, timed: events.Timed, options: ReadOptions, account: Account) -> Roles:
    if options.realization or options.windows or roles.realization or timed.stamps.dated:
        return roles
    marker = restarts.evident(account.parsed, roles.time, roles.component, timed.rows, timed.times)
    if marker is None or (options.component and marker in roles.component):
        return roles
    account.notes.append(
        f"The clock starts again, so each run is a realization. If not, set {setting('realization')} to none."
    )
    return replace(roles, realization=(marker,), component=tuple(n for n in roles.component if n != marker))


def _counting_up(roles: Roles, timed: events.Timed, options: ReadOptions, account: Account) -> events.Timed:
    fixed = timed.stamps.dated or options.windows
    if fixed or not restarts.counts_down(account.parsed, roles.realization, timed.rows, timed.times):
        return timed
    account.notes.append("The clock counts down in each period, so time is counted from its highest value.")
    return timed._replace(times=timed.times.max() - timed.times)


def _within_stated(catalog: Catalog, options: ReadOptions, parsed: Parsed) -> dict[str, Any]:
    """`start` and `end`, drawn in to where the files say that observation began and ended, as at a halt."""
    stated = [own for table in parsed.tables for own in table.observed.values() if len(own)]
    if not stated or catalog.windows_guessed or not all(table.observed for table in parsed.tables):
        return {}
    outer = {"start": (max, min(w[0, 0] for w in stated)), "end": (min, max(w[-1, 1] for w in stated))}
    return {
        name: inner(to_time(catalog, given, f"The {name}"), bound)
        for name, (inner, bound) in outer.items()
        if (given := getattr(options, name)) is not None
    }


def _as_options(roles: Roles, options: ReadOptions) -> dict[str, Any]:
    return {
        "time": roles.time,
        "component": roles.component or NONE,
        "mark": roles.mark or NONE,
        "realization": roles.realization or NONE,
        "position": roles.place.columns or options.position,
        "position_kind": roles.place.kind,
    }


def _suspicions(timed: events.Timed, roles: Roles, options: ReadOptions, parsed: Parsed) -> Iterator[str]:
    """Signs, in the times as the rows have them, that they are not what they seem."""
    times, dated = timed.times, timed.origin is not None
    if options.timezone:
        unused = f"The times have no full dates, so {setting('timezone')} changes nothing."
        yield f"Days and hours are those of {options.timezone}." if dated else unused
    offsets = [name for name in parsed.columns if ZONE.match(name) and name not in roles.time]
    if offsets and UNZONED in timed.stamps.spelling:
        yield f"The zone in {offsets[0]!r} is not applied. If the times are local, set {setting('timezone')}."
    if (
        any(map(PERIOD.match, roles.realization))
        and TIMES_OF_DAY in timed.stamps.spelling
        and not np.any(times % 60)
    ):
        yield f"If the times are minutes and seconds instead, set {setting('time_unit')} to s."
    recent = np.diff(times[-100:])
    if not (dated or timed.summed) and len(recent) > 9 and 0.3 < np.mean(recent < 0) < 0.7:
        yield f"The times are in no order, and were sorted. If they are intervals, set {setting('rows')}."
    if options.rows == "events" and len(recent) > 11 and recent[0] and not np.ptp(recent):
        yield f"The times are evenly spaced. If each row counts a period's events, set {setting('count')}."
    used = (*roles.time, *windows.columns_of(options, parsed.columns))
    free = [name for name in parsed.columns if name not in used]
    clocks = [name for name in free if TIME.match(name) and not holds_days(parsed.data[name], name)]
    if clocks and dated and not np.any(times[:1000] % DAY):
        yield f"The dates have no time of day. If {clocks[0]!r} holds it, give both in {setting('time')}."
    if parsed.tables[-1].open_ended and len(recent) > 2 and recent[-1] < 0 <= recent[:-1].min():
        yield "The last line has no end, and its time is out of order. The file may be cut short: check it."


def _notes(roles: Roles, counting: counts.Counting | None, spelling: str, account: Account) -> list[str]:
    parsed = account.parsed
    where = parsed.tables[0].label if len(parsed.tables) == 1 else counted(len(parsed.tables), "file")
    layout = f", recognised as {parsed.layout}" if parsed.layout else ""
    uses = [f"Times are from {listed(roles.time)}, read as {spelling}."]
    kinds = (*roles.component, *(counting.columns if counting and len(counting.columns) > 1 else ()))
    uses.append(f"Components are from {listed(kinds)}." if kinds else "No column gives components.")
    uses.append(f"Marks are from {roles.mark!r}." if roles.mark else "No column gives marks.")
    uses += [f"Realizations are from {listed(roles.realization)}."] if roles.realization else []
    uses += [positions.describe(roles.place)] if roles.place.columns else []
    own = list(dict.fromkeys(note for table in parsed.tables for note in table.notes))[:_SKIP_NOTES]
    own += [f"{table.label} has no rows." for table in parsed.tables if not len(table.data)][:_SKIP_NOTES]
    skips = list(map(str, account.skipped[:_SKIP_NOTES]))
    if more := sum(skipped.count for skipped in account.skipped[_SKIP_NOTES:]):
        skips.append(f"Skipped {more:,} more; `inspect --json` lists them by file and reason.")
    opening = f"Read {counted(parsed.n_rows, 'row')} from {where}{layout}."
    return [opening, " ".join(uses), *parsed.notes, *own, *skips, *account.notes]


def _strays(catalog: Catalog) -> Iterator[str]:
    """A mistyped year or a placeholder date would add a long silence to the window."""
    times, few = catalog.stored.times, max(len(catalog) // 100, 1)
    if catalog.n_realizations > 1 or len(times) < 30:
        return
    for end, option in ((times[: few + 1], "start"), (times[: -few - 2 : -1], "end")):
        if np.abs(np.diff(end)).max() > times[-few - 1] - times[few]:
            yield (
                f"The event at {format_time(catalog, end[0])} lies far from most others, and the silence "
                f"between counts as observed. If it is a mistake, set {setting(option)}."
            )


def _checked(catalog: Catalog) -> Catalog:
    if len(catalog) < 2:
        raise InputError(
            f"Only {counted(len(catalog), 'event')} would be left. Widen the window or the bounds."
        )
    remedy = (
        f"Keep fewer with {setting('busiest')}, or set {setting('component')} to another column or to none."
    )
    limits.check_count(catalog.n_components, limits.COMPONENTS, "components", remedy)
    return catalog


def _with_stamping(catalog: Catalog, asked: str | None, implied: str | None) -> Catalog:
    """A trade log's equal stamps are the fills of one order, unless they are too coarse to show that."""
    stamping = ties.examine(catalog)
    inferred = implied == "merge" and asked is None
    coarse = inferred and stamping.resolution >= 1 and not np.any(catalog.stored.times % 1)
    policy = "jitter" if coarse else implied or "jitter"
    catalog = catalog.changed(
        ties=policy, resolution=stamping.resolution, tied_fraction=stamping.tied_fraction
    )
    if coarse and stamping.tied_fraction:
        catalog = catalog.noted(
            "The stamps are too coarse to show which trades filled one order, so none is merged."
        )
    note = ties.describe(catalog, stamping)
    return catalog.noted(note) if note else catalog
