"""Forecasts of counts, by simulating many continuations of the observed history.

What the history adds to the intensity is the same on every path. It is computed once and joins the
baseline, as its exact mean over each of several hundred cells of time, which shrink towards the start.
"""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant, format_time, to_time
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.model.forecast.results import Backtest, Forecast
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.intensity.records import Stretch, checked_realization, stretches
from hawkes_explorer.model.parts import Floats, number, whole_number
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import MAX_EVENTS, generator
from hawkes_explorer.model.simulation.thinning import Thinning
from hawkes_explorer.work import Progress, portion

BATCH_EVENTS = 500_000
"""Paths are drawn in batches of about this many events."""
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
    evaluator = Evaluator(process, catalog)
    length = _length(horizon, catalog)
    realization, start = _origin(catalog, *origin)
    _check_work(evaluator, length, n_paths, n_steps)
    evaluator = Evaluator(process, evaluator.catalog, until=start + length)
    ahead, lags = Stretch(realization, start, start + length), np.linspace(0, length, n_steps + 1)
    counts = _simulated(evaluator, Thinning(process, length, generator(seed)), ahead, lags, n_paths, progress)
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
    evaluator = Evaluator(process, catalog)
    parts = stretches(catalog, 1 - float(held_out), 1.0)
    length = _default_length(catalog, parts, n_windows) if horizon is None else _length(horizon, catalog)
    windows = _windows(catalog, parts, length, n_windows)
    _check_work(evaluator, length, n_paths * len(windows), 1)
    thinning, lags = Thinning(process, length, generator(seed)), np.array([0, length])
    counts, observed = [], []
    for k, window in enumerate(windows):
        report = portion(progress, k / len(windows), (k + 1) / len(windows))
        counts.append(_simulated(evaluator, thinning, window, lags, n_paths, report)[..., -1])
        observed.append(_observed(evaluator.catalog, window.realization, np.array(window[1:]))[:, -1])
    realizations, starts, _ = map(np.array, zip(*windows, strict=True))
    return Backtest(process.names, np.stack(counts, -1), np.stack(observed, -1), starts, realizations, length)


def _length(horizon: Duration, catalog: Catalog) -> float:
    length = number(parse_duration(horizon, catalog.time_unit, "The horizon"), "The horizon", above=0)
    if length < 1e-12 * np.abs(catalog.windows).max():
        raise InputError(f"The horizon is {horizon!r}, too short for these times to resolve. Lengthen it.")
    return length


def _origin(catalog: Catalog, start: Instant | None, realization: int | None) -> tuple[int, float]:
    chosen = None if realization is None else checked_realization(catalog, realization)
    if start is None:
        chosen = catalog.n_realizations - 1 if chosen is None else chosen
        return chosen, float(catalog.windows[chosen, 1])
    time = to_time(catalog, start, "The start")
    holding = np.flatnonzero((catalog.windows[:, 0] <= time) & (time <= catalog.windows[:, 1]))
    if not len(holding) or (chosen is not None and chosen not in holding):
        first, last = (
            format_time(catalog, bound) for bound in catalog.windows[-1 if chosen is None else chosen]
        )
        raise InputError(
            f"The start, {start}, is outside the observed time, so the events just before it are unknown. "
            f"Choose one inside, such as from {first} to {last}."
        )
    return int(holding[-1]) if chosen is None else chosen, time


def _check_work(evaluator: Evaluator, length: float, n_paths: int, n_steps: int) -> None:
    process = evaluator.process
    process._require_stable()
    work = n_paths * max(process.rates.sum() * length, (n_steps + 1) * process.n_components)
    if work > MAX_EVENTS:
        raise LimitError(
            f"This forecast would take about {work:.2g} events or counts over all its paths, and the "
            f"limit is {MAX_EVENTS:,}. Shorten the horizon, or use fewer paths."
        )


def _default_length(catalog: Catalog, parts: list[Stretch], n_windows: int) -> float:
    lengths = [part.end - part.start for part in parts]
    busy = WINDOW_EVENTS * catalog.duration / max(len(catalog), 1)
    return min(sum(lengths) / n_windows, float(np.median(lengths)), busy)


def _windows(catalog: Catalog, parts: list[Stretch], length: float, most: int) -> list[Stretch]:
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
    base, stop = catalog.offsets[realization : realization + 2]
    places = base + catalog.times[base:stop].searchsorted(times, "right")
    steps = [
        np.bincount(catalog.components[first:last], minlength=catalog.n_components)
        for first, last in zip(np.append(places[0], places[:-1]), places, strict=True)
    ]
    return np.where(times <= catalog.windows[realization, 1], np.cumsum(steps, axis=0).T, np.nan)


def _drive(evaluator: Evaluator, ahead: Stretch, lags: Floats) -> tuple[Floats, Floats]:
    """Cells of time since the start, and in each the mean of the baseline plus the history's influence."""
    catalog, process = evaluator.catalog, evaluator.process
    base, stop = catalog.offsets[ahead.realization : ahead.realization + 2]
    first, last = base + catalog.times[base:stop].searchsorted(
        [ahead.start - process.support, ahead.start], "right"
    )
    reach = min(process.support, lags[-1])
    cells = np.concatenate([lags, np.geomspace(1e-9, 1, 300) * reach, np.linspace(0, reach, 200)])
    edges = np.union1d(process._baseline_between(ahead.start, ahead.end)[0], ahead.start + cells)
    edges = edges[edges <= ahead.end]
    history = Chunk(ahead.start, ahead.end, slice(first, last), slice(0, len(edges) - 1))
    areas = evaluator.sweep(history, edges[:-1], floored=False)[1]
    return edges - ahead.start, np.diff(areas.T) / np.diff(edges)


def _simulated(
    evaluator: Evaluator, thinning: Thinning, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress
) -> NDArray[np.int32]:
    """Shape (paths, D, len(lags)): the number of events up to each lag after the start."""
    process = evaluator.process
    edges, rates = _drive(evaluator, ahead, lags)
    expected = process._rates_for(np.maximum(rates, 0) @ np.diff(edges)).sum()
    counts = np.zeros((n_paths, process.n_components, len(lags)), np.int32)
    batch = max(int(BATCH_EVENTS / (expected + 1)), 1)
    for first in range(0, n_paths, batch):
        own = counts[first : first + batch]
        report = portion(progress, first / n_paths, (first + len(own)) / n_paths)
        paths = thinning.run(edges, rates, len(own), expected, report)
        path = np.repeat(np.arange(len(own)), np.diff(paths.ends, prepend=0))
        step = lags[1:-1].searchsorted(paths.times) + 1
        cell = np.ravel_multi_index((path, paths.components, step), own.shape)
        own[:] = np.bincount(cell, minlength=own.size).reshape(own.shape).cumsum(axis=2)
    return counts
