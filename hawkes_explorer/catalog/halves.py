"""A record in two groups, to be compared. Every event belongs to exactly one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import (
    DAY,
    Instant,
    clock_times,
    format_time,
    on_days,
    time_of_day,
    to_time,
)
from hawkes_explorer.catalog.record import AnyRecord, Record
from hawkes_explorer.errors import InputError
from hawkes_explorer.words import listed, quoted

EVENTS_IN_A_SPELL = 100
"""A column whose value changes less often than once in so many events names spells of time. Otherwise both
groups were observed throughout, as two regions are."""
MOST_DAYS = 100_000


def in_two(
    catalog: AnyRecord, at: Instant | None, hours: str | None, column: str | None, value: object
) -> dict[str, AnyRecord]:
    if sum(each is not None for each in (at, hours, column)) != 1 or (column is None and value is not None):
        raise InputError("Split by one of a date, a time of day, or a column and its value.")
    if column is not None:
        labels, halves = _by_value(catalog, column, value)
    elif hours is not None:
        labels, halves = _by_hours(catalog, hours)
    else:
        assert at is not None
        time = to_time(catalog, at, "The split")
        text = at.strip() if isinstance(at, str) else format_time(catalog, time)
        labels, halves = (f"before {text}", f"from {text}"), _between(catalog, np.array([time]))
    return dict(zip(labels, halves, strict=True))


def _by_hours(catalog: AnyRecord, hours: str) -> tuple[tuple[str, str], list[AnyRecord]]:
    texts = [part.strip() for part in str(hours).replace("–", "-").split("-")]
    texts = ["00:00", *texts] if len(texts) == 1 else texts
    seconds = [time_of_day(text) for text in texts]
    if len(seconds) != 2 or seconds[0] is None or seconds[1] is None or not (seconds[1] - seconds[0]) % DAY:
        raise InputError(
            f"The time of day is {hours!r}. Give one such as 12:00, or hours such as 22:00-06:00."
        )
    if catalog.time_unit != "s":
        raise InputError("These times are plain numbers, so hours are unknown. Say which unit they are in.")
    if (catalog.resolution or 0.0) >= DAY:
        raise InputError("These events have dates but no time of day. Split at a date.")
    first, last = (
        clock_times(catalog, np.array([catalog.stored.windows.min(), catalog.stored.windows.max()])) // DAY
    )
    if last - first > MOST_DAYS:
        raise InputError(f"The record spans over {MOST_DAYS:,} days. Select a shorter stretch first.")
    ends = seconds[0] % DAY + np.array([0, (seconds[1] - seconds[0]) % DAY])
    cuts = on_days(catalog, np.arange(first - 1, last + 1)[:, None], ends)
    others, own = _between(catalog, np.maximum.accumulate(cuts))
    return ("–".join(texts), "other hours"), [own, others]


def _between(catalog: AnyRecord, cuts: Floats) -> list[AnyRecord]:
    """The first group has the time before the first cut, and each cut passes it to the other."""
    stored, parts = catalog.stored, []
    for r, (start, end) in enumerate(stored.windows):
        passed, stop = cuts.searchsorted(start, "right"), cuts.searchsorted(end)
        starts = np.append(start, cuts[passed:stop])
        firsts = stored.offsets[r] + stored.times[stored.offsets[r] : stored.offsets[r + 1]].searchsorted(
            starts
        )
        parts.append((firsts, starts, np.append(starts[1:], end), (passed + np.arange(len(starts))) % 2 == 0))
    return _spells(catalog, *map(np.concatenate, zip(*parts, strict=True)))


def _spells(
    catalog: AnyRecord, firsts: NDArray[np.int64], starts: Floats, ends: Floats, is_first: NDArray[np.bool_]
) -> list[AnyRecord]:
    """Each spell of time, which begins at its event in `firsts`, becomes a realization of its group."""
    sizes, halves = np.diff(firsts, append=len(catalog)), []
    for own in (is_first & (ends > starts), ~is_first & (ends > starts)):
        if not sizes[own].any():
            opens, closes = (format_time(catalog, t) for t in (starts.min(), ends.max()))
            raise InputError(
                f"One side would have no events. Split inside the record, from {opens} to {closes}."
            )
        offsets, windows = np.append(0, np.cumsum(sizes[own])), np.column_stack([starts, ends])[own]
        halves.append(catalog.take(np.repeat(own, sizes), offsets=offsets, windows=windows))
    return halves


def _by_value(catalog: AnyRecord, column: str, value: object) -> tuple[tuple[str, str], list[AnyRecord]]:
    is_first, labels = _matching(catalog, column, value)
    stored, realizations = catalog.stored, catalog.realizations
    opens = np.diff(realizations, prepend=-1) > 0
    firsts = np.flatnonzero(opens | np.append(True, np.diff(is_first)))
    own = stored.windows[realizations[firsts]]
    starts = np.where(opens[firsts], own[:, 0], stored.times[firsts])
    ends = np.where(np.append(opens[firsts[1:]], True), own[:, 1], np.roll(starts, -1))
    if (len(firsts) - opens.sum()) * EVENTS_IN_A_SPELL > len(catalog) or (ends <= starts).any():
        halves = [catalog.take(is_first), catalog.take(~is_first)]
        return labels, [half.noted("Both groups count as observed throughout.") for half in halves]
    note = f"Each group counts as observed only while {quoted(column)} had its value."
    if empty := catalog.n_realizations - int(opens.sum()):
        note += f" The {empty:,} realizations with no events have no value, and are in neither."
    return labels, [half.noted(note) for half in _spells(catalog, firsts, starts, ends, is_first[firsts])]


def _matching(catalog: Record, column: str, value: object) -> tuple[NDArray[np.bool_], tuple[str, str]]:
    import pandas as pd

    table, rows = catalog.stored.table, catalog.stored.rows
    if table is None or rows is None:
        raise InputError(
            "These events did not come from a table, so they have no columns. Split them by time."
        )
    if column not in (names := [str(name) for name in table.columns]):
        raise InputError(f"There is no column {quoted(column)}. Choose among {listed(names, 12)}.")
    cells = table.iloc[rows, names.index(column)]
    texts = cells.astype(object).where(cells.notna(), "").astype(str).str.strip()
    found = texts.unique().tolist()
    wanted = found[0] if value is None and len(found) == 2 else str(value).strip()
    is_first = (texts == wanted).to_numpy(bool)
    if not is_first.any():  # 1 is also 1.0.
        is_first = pd.to_numeric(texts, errors="coerce").to_numpy(float) == pd.to_numeric(
            wanted, errors="coerce"
        )
    if is_first.all() or not is_first.any():
        raise InputError(
            f"The column {quoted(column)} holds {listed(found, 8)}. Give a value that some events have, and "
            "others do not."
        )
    others = texts[~is_first].unique()
    return is_first, (f"{column} {wanted}", f"{column} {others[0]}" if len(others) == 1 else "the others")
