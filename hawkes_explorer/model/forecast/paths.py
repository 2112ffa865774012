"""Forecasts of counts, by simulating many continuations of the observed history."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant, format_time, to_time
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.model.forecast.results import Backtest, Forecast, SimulatedEvents
from hawkes_explorer.model.intensity.records import (
    Stretch,
    checked_realization,
    require_catalog,
    stretches,
    times_of,
)
from hawkes_explorer.model.parts import number, whole_number
from hawkes_explorer.model.simulation.offspring import MAX_EVENTS, generator
from hawkes_explorer.work import Progress, portion, silent

WINDOW_EVENTS = 100
"""A back-test's default window holds at most about this many events."""
TRIAL_PATHS, FEWEST_PATHS = 20, 100

Batches = Iterator[tuple[int, SimulatedEvents]]


class Futures(Protocol):
    """Draws what may follow any moment of one catalog, from the events up to that moment."""

    catalog: Catalog
    names: tuple[str, ...]

    def batches(self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress) -> Batches:
        """Yield a number of paths and their events, timed from the start. Counts up to `lags` are exact."""

    def notes(self, ahead: Stretch) -> tuple[str, ...]:
        """What the paths allow for, and what they rest on."""


def drawn(
    futures: Futures, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress
) -> SimulatedEvents:
    """The events of all the paths, in order of path and then of time since the start."""
    parts, first = [], 0
    for count, events in futures.batches(ahead, lags, n_paths, progress):
        parts.append(events._replace(paths=events.paths + first))
        first += count
    return SimulatedEvents.joined(parts)


def affordable(futures: Futures, ahead: Stretch, events: int, most: int) -> int:
    """How many paths hold about this many events, as a few of them show."""
    trial = drawn(futures, ahead, np.array([0, ahead.end - ahead.start]), TRIAL_PATHS, silent)
    return int(np.clip(events * TRIAL_PATHS / (len(trial.times) + 1), min(FEWEST_PATHS, most), most))


def window_ahead(
    catalog: Catalog, horizon: Duration, start: Instant | None, realization: int | None
) -> Stretch:
    length, (chosen, time) = checked_length(horizon, catalog), checked_origin(catalog, start, realization)
    return Stretch(chosen, time, time + length)


def forecast(futures: Futures, ahead: Stretch, n_paths: int, n_steps: int, progress: Progress) -> Forecast:
    n_paths, n_steps = whole_number(n_paths, "n_paths"), whole_number(n_steps, "n_steps")
    check_total(n_paths * (n_steps + 1) * len(futures.names))
    lags = np.linspace(0, ahead.end - ahead.start, n_steps + 1)
    counts = _counted(futures.batches(ahead, lags, n_paths, progress), len(futures.names), lags)
    times = np.append(ahead.start + lags[:-1], ahead.end)
    came = _observed(futures.catalog, ahead.realization, times)
    return Forecast(futures.names, counts, came, times, ahead.realization, futures.notes(ahead))


def rolling_windows(catalog: Catalog, horizon: Duration | None, held_out: float, most: int) -> list[Stretch]:
    """At most `most` windows that do not overlap, spread evenly over the last `held_out` of the time."""
    require_catalog(catalog)
    if not number(held_out, "held_out", above=0) <= 1:
        raise InputError(f"held_out is {held_out!r}. Give a fraction of the observed time, such as 0.3.")
    parts, most = stretches(catalog, 1 - float(held_out), 1.0), whole_number(most, "n_windows")
    length = _default_length(catalog, parts, most) if horizon is None else checked_length(horizon, catalog)
    return _spread(catalog, parts, length, most)


def backtest(trials: list[tuple[Futures, Stretch]], n_paths: int, seed: int, progress: Progress) -> Backtest:
    """Forecast each window by its own futures, and by a Poisson process at the mean rate of its past."""
    n_paths, first = whole_number(n_paths, "n_paths"), trials[0][0]
    catalog, length = first.catalog, max(own.end - own.start for _, own in trials)
    counts, came, usual = [], [], []
    for k, (futures, window) in enumerate(trials):
        report, lags = portion(progress, k / len(trials), (k + 1) / len(trials)), np.array([0, length])
        counts.append(
            _counted(futures.batches(window, lags, n_paths, report), len(first.names), lags)[..., -1]
        )
        came.append(_observed(catalog, window.realization, np.array(window[1:]))[:, -1])
        usual.append(length * _rates_before(catalog, window))
    realizations, starts, _ = map(np.array, zip(*(window for _, window in trials), strict=True))
    found = Backtest(first.names, np.stack(counts, -1), np.stack(came, -1), starts, realizations, length)
    poisson = generator(seed).poisson(np.transpose(usual), found.counts.shape).astype(np.int32)
    return replace(found, rivals={"Poisson": replace(found, counts=poisson)})


def _rates_before(catalog: Catalog, window: Stretch) -> Floats:
    stored, own = catalog.stored, window.realization
    stop = stored.offsets[own] + times_of(catalog, own).searchsorted(window.start, "right")
    elapsed = np.diff(stored.windows[:own]).sum() + window.start - stored.windows[own, 0]
    return ratio(np.bincount(stored.components[:stop], minlength=catalog.n_components), elapsed)


def checked_length(horizon: Duration, catalog: Catalog) -> float:
    require_catalog(catalog)
    length = number(parse_duration(horizon, catalog.time_unit, "The horizon"), "The horizon", above=0)
    if length < 1e-12 * np.abs(catalog.stored.windows).max():
        raise InputError(f"The horizon is {horizon!r}, too short for these times to resolve. Lengthen it.")
    return length


def checked_origin(catalog: Catalog, start: Instant | None, realization: int | None) -> tuple[int, float]:
    chosen = None if realization is None else checked_realization(catalog, realization)
    if start is None:
        chosen = catalog.n_realizations - 1 if chosen is None else chosen
        return chosen, float(catalog.stored.windows[chosen, 1])
    time = to_time(catalog, start, "The start")
    holding = np.flatnonzero((catalog.stored.windows[:, 0] <= time) & (time <= catalog.stored.windows[:, 1]))
    if not len(holding) or (chosen is not None and chosen not in holding):
        first, last = (
            format_time(catalog, bound) for bound in catalog.stored.windows[-1 if chosen is None else chosen]
        )
        raise InputError(
            f"The start, {start}, is outside the observed time, so the events just before it are unknown. "
            f"Choose one inside, such as from {first} to {last}."
        )
    return int(holding[-1]) if chosen is None else chosen, time


def check_total(work: float) -> None:
    if work > MAX_EVENTS:
        raise LimitError(
            f"This forecast would take about {work:.2g} events or counts over all its paths, and the "
            f"limit is {MAX_EVENTS:,}. Shorten the horizon, or use fewer paths."
        )


def _default_length(catalog: Catalog, parts: list[Stretch], n_windows: int) -> float:
    lengths = [part.end - part.start for part in parts]
    busy = WINDOW_EVENTS * catalog.duration / max(len(catalog), 1)
    return min(sum(lengths) / n_windows, float(np.median(lengths)), busy)


def _spread(catalog: Catalog, parts: list[Stretch], length: float, most: int) -> list[Stretch]:
    room = np.cumsum([0] + [int((part.end - part.start) / length * (1 + 1e-12)) for part in parts])
    if not room[-1]:
        longest = format_duration(max(part.end - part.start for part in parts), catalog.time_unit)
        raise InputError(
            f"The horizon is longer than any stretch of held-out time ({longest}). "
            "Shorten it, or hold out more."
        )
    windows = []
    for slot in np.linspace(0, room[-1] - 1, min(most, room[-1])).round().astype(int):
        k = int(room.searchsorted(slot, "right")) - 1
        start = parts[k].start + (slot - room[k]) * length
        windows.append(Stretch(parts[k].realization, start, min(start + length, parts[k].end)))
    return windows


def _observed(catalog: Catalog, realization: int, times: Floats) -> Floats:
    """Shape (D, len(times)): the events after times[0] and up to each time, or NaN past the window."""
    base, stop = catalog.stored.offsets[realization : realization + 2]
    places = base + catalog.stored.times[base:stop].searchsorted(times, "right")
    steps = [
        np.bincount(catalog.stored.components[first:last], minlength=catalog.n_components)
        for first, last in zip(np.append(places[0], places[:-1]), places, strict=True)
    ]
    return np.where(times <= catalog.stored.windows[realization, 1], np.cumsum(steps, axis=0).T, np.nan)


def _counted(batches: Batches, size: int, lags: Floats) -> NDArray[np.int32]:
    """Shape (paths, size, len(lags)): the number of events of each component up to each lag."""
    counts = []
    for n_paths, events in batches:
        shape = n_paths, size, len(lags)
        cell = np.ravel_multi_index(
            (events.paths, events.components, lags[1:-1].searchsorted(events.times) + 1), shape
        )
        counts.append(
            np.bincount(cell, minlength=math.prod(shape)).reshape(shape).cumsum(axis=2, dtype=np.int32)
        )
    return np.concatenate(counts)
