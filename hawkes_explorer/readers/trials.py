"""Which realization each event belongs to, and when each realization was observed."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.windows import intersection, trial_windows, union
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import restarts, windows
from hawkes_explorer.readers.account import Account, Rows
from hawkes_explorer.readers.columns import BLANK, Labels
from hawkes_explorer.readers.options import RESTARTS, ReadOptions, setting
from hawkes_explorer.readers.stacking import file_labels
from hawkes_explorer.readers.table import counted, listed

Mask = NDArray[np.bool_]
_MOSTLY_TOGETHER = 0.5
"""Components are cut to the time that they share, unless that is under this share of all their time."""


class Sifting(NamedTuple):
    """What became of the table's rows."""

    timed: Mask
    blank: Mask
    """The rows whose time is empty."""
    filters: list[Mask]


class Trials(NamedTuple):
    codes: NDArray[np.int32] | None
    """The realization of each event; None where there is just one."""
    names: tuple[str, ...]
    of_rows: NDArray[np.int32] | None
    """The realization of each row of the table, or −1 if the filters removed it."""
    stated: bool
    """Whether the data itself lists some realization that has no events."""
    known: frozenset[str] = frozenset()
    """The names of all that the table has, with those that the filters removed."""


def find_trials(
    columns: Sequence[str], rows: Rows, times: Floats, sifting: Sifting, account: Account
) -> Trials:
    """The realizations that `columns` tell apart, with those that have no events.

    A filter that passes or fails whole realizations removes them, and any other removes only events.
    """
    parsed, (timed, blank, filters) = account.parsed, sifting
    if not columns:
        return Trials(None, ("",), None, False)
    labels = Labels.of([_column(name, rows, times, account) for name in columns])
    declared = file_labels(parsed.tables) if list(columns) == [parsed.file_column] else []
    unlisted = [name for name in declared if name not in labels.names]
    if len(rows) == len(labels.codes) and not unlisted:
        return Trials(labels.codes, labels.names, labels.codes, False, frozenset(labels.names))

    def reached(selected: Mask | Rows) -> Mask:
        return np.bincount(labels.codes[selected], minlength=len(labels.names)) > 0

    wanted = np.array([BLANK not in name for name in labels.names])
    for passed in filters:
        if not np.any(reached(passed) & reached(~passed & ~blank)):
            wanted &= reached(passed) | ~reached(~blank)
    stated = reached(blank) & ~reached(~blank) & wanted
    kept = reached(rows) | stated | (wanted & reached(timed))
    of_rows = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)[labels.codes]
    names = (*(name for name, keep in zip(labels.names, kept, strict=True) if keep), *unlisted)
    return Trials(
        of_rows[rows], names, of_rows, bool(stated.any() or unlisted), frozenset({*labels.names, *names})
    )


def _column(name: str, rows: Rows, times: Floats, account: Account) -> pa.ChunkedArray:
    if name != RESTARTS or name in account.parsed.columns:
        return account.parsed.data[name]
    runs = np.zeros(account.parsed.n_rows, np.int64)
    runs[rows[1:][restarts.steps_back(times)]] = 1
    return pa.chunked_array([np.cumsum(runs) + 1])


class Observed(NamedTuple):
    inside: Mask | None
    """Which events lie in a window; None if all do."""
    offsets: NDArray[np.int64]
    windows: Floats
    guessed: bool


def observe(
    trials: Trials, rows: Rows, times: Floats, origin: int | None, options: ReadOptions, account: Account
) -> Observed:
    """The windows of events that are in order. `trials.codes` are in that order too."""
    sizes = [len(times)] if trials.codes is None else np.bincount(trials.codes, minlength=len(trials.names))
    offsets = np.append(0, np.cumsum(sizes))
    stated = origin is None and options.time_unit == "s" and any(t.observed for t in account.parsed.tables)
    if options.windows:
        spans = _given(trials, offsets, windows.given_windows(account.parsed.data, options, origin))
    else:
        guesses = trial_windows(times, offsets, shared=trials.stated and origin is None)
        if lost := np.count_nonzero(unknown := np.isnan(guesses[:, 0])):
            account.notes.append(
                f"Realizations with no events are left out, since nothing shows when they were observed: "
                f"there are {lost:,}. To keep them, set {setting('windows')}."
            )
        if not stated:
            return _noted(
                Observed(None, np.append(0, offsets[1:][~unknown]), guesses[~unknown], True), account
            )
        spans = [guess[None][: int(not out)] for guess, out in zip(guesses, unknown, strict=True)]
    if stated:
        spans[: len(sizes)] = [
            _as_stated(span, rows[first:stop], options, account) if stop > first else span
            for span, first, stop in zip(spans, offsets, offsets[1:], strict=False)
        ]
    return _noted(_cut(times, offsets, spans), account)


def _noted(observed: Observed, account: Account) -> Observed:
    if empty := np.count_nonzero(np.diff(observed.offsets) == 0):
        account.notes.append(f"Realizations with no events count as observed time: there are {empty:,}.")
    return observed


def _given(trials: Trials, offsets: NDArray[np.int64], given: windows.Given) -> list[Floats]:
    """The windows of each realization, and then of those that only the table of windows has."""
    names, bounds = list(trials.names), np.column_stack([given.starts, given.ends])
    if given.from_columns:
        owners = np.zeros(len(bounds), np.int32) if trials.of_rows is None else trials.of_rows
        keep = (owners >= 0) & ~np.isnan(bounds).all(axis=1)
        owners, bounds = owners[keep], bounds[keep]
    elif given.labels is None:
        if len(names) not in (1, len(bounds)):
            raise InputError(
                f"There are {counted(len(names), 'realization')} but {counted(len(bounds), 'window')}. "
                "Give the windows a column that names their realizations."
            )
        owners = np.arange(len(bounds), dtype=np.int32) % len(names)
    elif trials.codes is None:
        raise InputError(
            f"The windows name realizations, but no column of the events does. Set {setting('realization')}."
        )
    else:
        names += [name for name in given.labels.names if name not in trials.known]
        places = {name: place for place, name in enumerate(names)}
        owners = np.array([places.get(name, -1) for name in given.labels.names], np.int32)[given.labels.codes]
        owners, bounds = owners[owners >= 0], bounds[owners >= 0]
    faulty = ~(bounds[:, 0] <= bounds[:, 1])
    _refuse(
        owners[faulty], names, "lacks a start or an end, or ends before it starts", "Give it both, in order."
    )
    order = np.lexsort((bounds[:, 1], bounds[:, 0], owners))
    owners, bounds = owners[order], bounds[order]
    new = np.append(True, (owners[1:] != owners[:-1]) | np.any(bounds[1:] != bounds[:-1], axis=1))[
        : len(owners)
    ]
    owners, bounds = owners[new], bounds[new]
    overlapping = (owners[1:] == owners[:-1]) & (bounds[1:, 0] < bounds[:-1, 1])
    remedy = f"Make them follow one another, or tell the realizations apart with {setting('realization')}."
    _refuse(owners[1:][overlapping], names, "overlaps another", remedy)
    missing = np.setdiff1d(np.flatnonzero(np.diff(offsets)), owners)
    _refuse(missing, names, "is missing", f"Add it, or leave those events out with {setting('where')}.")
    return np.split(bounds, owners.searchsorted(np.arange(1, len(names))))


def _refuse(owners: NDArray[np.integer], names: list[str], fault: str, remedy: str) -> None:
    if len(owners):
        whose = [names[owner] for owner in np.unique(owners)[:6]]
        raise InputError(
            f"{f'The window of {listed(whose, 5)}' if whose[0] else 'A window'} {fault}. {remedy}"
        )


def _as_stated(span: Floats, rows: Rows, options: ReadOptions, account: Account) -> Floats:
    """One realization's windows, less the time in which its files say that nothing could be seen."""
    parsed, stated, start = account.parsed, [], 0
    for table in parsed.tables:
        own, start = rows[(rows >= start) & (rows < start + len(table.data))] - start, start + len(table.data)
        present = {""} if len(own) else set()
        if set(table.observed) - {""}:
            present |= set(table.data["component"].take(own).unique().to_pylist())
            wanted = {name.strip() for text in options.components for name in text.split(",")}
            present &= {"", *wanted} if wanted else present
        stated += [table.observed[name] for name in sorted(present) if name in table.observed]
    if not stated:
        return span
    shared, total = reduce(intersection, stated), union(np.concatenate(stated))
    if len(span) == 1 and not options.windows:  # A stated start or end is better than the guess.
        span = np.where(np.isfinite(outer := [[total[0, 0], total[-1, 1]]]), outer, span)
    shared, total = intersection(shared, span), intersection(total, span)
    if np.diff(shared).sum() < _MOSTLY_TOGETHER * np.diff(total).sum():
        account.notes.append(
            "The components were mostly observed at different times, yet all of those times count as "
            f"observed for each. Keep some that were observed together, with {setting('components')}."
        )
        return total
    return shared


def _cut(times: Floats, offsets: NDArray[np.int64], spans: list[Floats]) -> Observed:
    """An event on the boundary of two windows goes to the first."""
    inside, sizes = np.zeros(len(times), bool), []
    for trial, span in enumerate(spans):
        first, stop = offsets[min(trial, len(offsets) - 1)], offsets[min(trial + 1, len(offsets) - 1)]
        highs = times[first:stop].searchsorted(span[:, 1], "right")
        lows = np.maximum(times[first:stop].searchsorted(span[:, 0]), np.append(0, highs[:-1])[: len(span)])
        for low, high in zip(lows, highs, strict=True):
            inside[first + low : first + high] = True
            sizes.append(high - low)
    if np.count_nonzero(inside) < 2:
        raise InputError(
            "Hardly any event lies inside the windows. Give them in the unit and on the clock of the events."
        )
    return Observed(
        None if inside.all() else inside, np.append(0, np.cumsum(sizes)), np.concatenate(spans), False
    )
