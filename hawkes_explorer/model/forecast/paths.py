"""Forecasts of counts, by simulating many continuations of the observed history."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant, format_time, to_time
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.model.forecast.continuations import Continuations
from hawkes_explorer.model.forecast.results import Backtest, Forecast, SimulatedEvents
from hawkes_explorer.model.intensity.records import Stretch, checked_realization, require_catalog, stretches
from hawkes_explorer.model.parts import number, whole_number
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import MAX_EVENTS, generator
from hawkes_explorer.model.space.evaluation import evaluator_for
from hawkes_explorer.work import Progress, portion

WINDOW_EVENTS = 100
"""A back-test's default window holds at most about this many events."""


def forecast(
    process: Process,
    catalog: Catalog,
    horizon: Duration,
    origin: tuple[Instant | None, int | None],
    size: tuple[int, int],
    seed: int,
    progress: Progress,
) -> Forecast:
    """`origin` is the start and the realization, and `size` the numbers of paths and of steps."""
    n_paths, n_steps = whole_number(size[0], "n_paths"), whole_number(size[1], "n_steps")
    length = checked_length(horizon, catalog)
    realization, start = checked_origin(catalog, *origin)
    check_work(process, length, n_paths, n_steps)
    evaluator = evaluator_for(process, catalog, start + length)
    ahead, lags = Stretch(realization, start, start + length), np.linspace(0, length, n_steps + 1)
    batches = Continuations(evaluator, length, generator(seed)).batches(ahead, lags, n_paths, progress)
    counts = _counted(batches, process.n_components, lags)
    times = start + lags
    return Forecast(
        process.names, counts, _observed(evaluator.catalog, realization, times), times, realization
    )


def backtest(
    process: Process,
    catalog: Catalog,
    horizon: Duration | None,
    held_out: float,
    size: tuple[int, int],
    seed: int,
    progress: Progress,
) -> Backtest:
    """`size` is the numbers of paths and of windows."""
    n_paths, n_windows = whole_number(size[0], "n_paths"), whole_number(size[1], "n_windows")
    if not number(held_out, "held_out", above=0) <= 1:
        raise InputError(f"held_out is {held_out!r}. Give a fraction of the observed time, such as 0.3.")
    evaluator = evaluator_for(process, catalog)
    parts = stretches(catalog, 1 - float(held_out), 1.0)
    length = (
        _default_length(catalog, parts, n_windows) if horizon is None else checked_length(horizon, catalog)
    )
    windows = spread_windows(catalog, parts, length, n_windows)
    check_work(process, length, n_paths * len(windows), 1)
    continuations, lags = Continuations(evaluator, length, generator(seed)), np.array([0, length])
    counts, observed = [], []
    for k, window in enumerate(windows):
        report = portion(progress, k / len(windows), (k + 1) / len(windows))
        counts.append(
            _counted(continuations.batches(window, lags, n_paths, report), process.n_components, lags)[
                ..., -1
            ]
        )
        observed.append(_observed(evaluator.catalog, window.realization, np.array(window[1:]))[:, -1])
    realizations, starts, _ = map(np.array, zip(*windows, strict=True))
    return Backtest(process.names, np.stack(counts, -1), np.stack(observed, -1), starts, realizations, length)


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


def check_work(process: Process, length: float, n_paths: int, n_steps: int) -> None:
    if process.space is None:  # In space, events are lost over the edge, and branching watches its own size.
        process._require_stable()
    rates = process.rates if process.space is None else process.baseline
    work = n_paths * max(rates.sum() * length, (n_steps + 1) * process.n_components)
    if work > MAX_EVENTS:
        raise LimitError(
            f"This forecast would take about {work:.2g} events or counts over all its paths, and the "
            f"limit is {MAX_EVENTS:,}. Shorten the horizon, or use fewer paths."
        )


def _default_length(catalog: Catalog, parts: list[Stretch], n_windows: int) -> float:
    lengths = [part.end - part.start for part in parts]
    busy = WINDOW_EVENTS * catalog.duration / max(len(catalog), 1)
    return min(sum(lengths) / n_windows, float(np.median(lengths)), busy)


def spread_windows(catalog: Catalog, parts: list[Stretch], length: float, most: int) -> list[Stretch]:
    """At most `most` windows that do not overlap, spread evenly over the parts."""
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


def _counted(batches: Iterator[tuple[int, SimulatedEvents]], size: int, lags: Floats) -> NDArray[np.int32]:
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
