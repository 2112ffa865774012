"""What a model says about events: their intensity, their origin, and how many are to come."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.selection import component_index
from hawkes_explorer.durations import format_duration
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line
from hawkes_explorer.plots.chart.series import Series, steps
from hawkes_explorer.plots.figures.events import busiest, time_axis

if TYPE_CHECKING:
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.model.forecast.results import Backtest, Forecast
    from hawkes_explorer.model.intensity.declustering import Declustering

Component = int | str | None

MOST_EVENTS = 1500
"""With more events in view, the intensity is averaged over bins, since no screen shows each jump."""
_POINTS = 1200
_ROWS = 4


def intensity_chart(
    model: HawkesModel,
    catalog: Catalog,
    start: float,
    end: float,
    realization: int = 0,
    components: Sequence[int] | None = None,
    log: bool | None = None,
) -> Chart:
    """λ(t) from `start` to `end` over the events, a row for each component. `log=None` suits the range."""
    first, last = catalog.stored.offsets[realization : realization + 2]
    first, last = first + np.searchsorted(
        catalog.stored.times[first:last], [start, np.nextafter(end, np.inf)]
    )
    times, owners = catalog.stored.times[first:last], catalog.stored.components[first:last]
    shown = list(busiest(catalog, _ROWS) if components is None else components)
    if len(times) <= MOST_EVENTS:
        jumps = np.concatenate([times, np.nextafter(times, np.inf)])
        t = np.union1d(np.linspace(start, end, _POINTS), jumps[jumps <= end])
        values, remark = model.intensity(catalog, t, realization)[shown], ""
    else:
        edges = np.linspace(start, end, _POINTS // 2)
        means = np.diff(model.compensator(catalog, edges, realization)[shown]) / np.diff(edges)
        t, values = steps(edges, means[0])[0], np.repeat(means, 2, axis=1)
        width = format_duration(edges[1] - edges[0], catalog.time_unit, 2)
        remark = f"Averaged over bins of {width}, with some of the {len(times):,} events."
    if log is None:
        log = bool((values.max(axis=1) > 100 * np.median(values, axis=1)).any() and np.median(values) > 0)
    baselines = model._baseline_at(t, Realization.of(catalog, realization))
    cells = [
        Cell(
            catalog.names[k] if catalog.n_components > 1 else "",
            _row(t, row, baselines[k], times[owners == k], log),
        )
        for k, row in zip(shown, values, strict=True)
    ]
    y = rate_axis("λ", 100 * catalog.duration / max(len(catalog), 1), catalog.time_unit, log)
    return Chart(cells, time_axis(catalog, (start, end)), y, columns=1, remark=remark)


def _row(t: Floats, intensity: Floats, baseline: Floats, events: Floats, log: bool) -> list[Series]:
    positive = np.append(intensity[intensity > 0], baseline[baseline > 0])
    if log and len(positive):
        low = max(positive.min(), np.median(positive) / 1000)
        floor = low / (positive.max() / low) ** 0.08 / 1.2
        intensity, baseline = (
            np.maximum(intensity, low),
            np.where(baseline > 0, np.maximum(baseline, low), np.nan),
        )
    else:
        floor = 1.0 if log else -0.03 * intensity.max()
    events = events[:: len(events) // MOST_EVENTS + 1]
    return [
        Line(t, baseline, label="baseline μ", color=style.ORANGE, dash="dashed", width=1.5),
        Dots(events, floor, label="events", color=style.INK, marker="tick", size=12, alpha=0.7),
        Line(t, intensity, label="intensity λ", width=1.5),
    ]


def forecast_chart(
    forecast: Forecast, catalog: Catalog, component: Component = None, level: float = 0.9
) -> Chart:
    """The count of events from the forecast's start, as a fan, beside what the mean rate would give."""
    elapsed = forecast.times - forecast.start
    t = elapsed if catalog.origin is None else forecast.times
    index = None if component is None else component_index(catalog.names, component)
    usual = (len(catalog) if index is None else catalog.counts[index]) / catalog.duration
    series: list[Series] = [
        Band(t, *forecast.interval(level, component), label=f"{level:.0%} interval", alpha=0.16),
        Band(t, *forecast.interval(0.5, component), label="50% interval", alpha=0.3),
        Line(t, usual * elapsed, label="at the mean rate", color=style.ORANGE, dash="dashed", width=1.5),
        Line(t, forecast.median(component), label="median"),
    ]
    if np.isfinite((observed := forecast.observed(component))[1:]).any():
        series.append(Line(t, observed, label="what happened", color=style.INK))
    x = time_axis(catalog, (float(t[0]), float(t[-1])))
    x = replace(x, label="Time since the start") if catalog.origin is None else x
    return Chart([Cell("", series)], x, Axis("Events since the start", include=0.0))


def backtest_chart(
    backtest: Backtest, catalog: Catalog, component: Component = None, level: float = 0.9
) -> Chart:
    """For each held-out window, the interval that was forecast and the count that came."""
    observed, (low, high) = backtest.observed(component), backtest.interval(level, component)
    dated = catalog.origin is not None and bool((np.diff(backtest.starts) > 0).all())
    at = backtest.starts + backtest.horizon / 2 if dated else np.arange(1.0, len(observed) + 1)
    outside = (observed < low) | (observed > high)
    bars = np.column_stack([low, high, np.full(len(at), np.nan)]).ravel()
    series = [
        Line(np.repeat(at, 3), bars, label=f"{level:.0%} interval", color=style.SKY, width=4),
        Dots(at[~outside], observed[~outside], label="count inside it", color=style.INK, size=5),
        Dots(
            at[outside],
            observed[outside],
            label="count outside it",
            color=style.VERMILION,
            marker="diamond",
            size=10,
        ),
    ]
    x = replace(time_axis(catalog), limits=None) if dated else Axis("Held-out window")
    label = f"Events in {format_duration(backtest.horizon, catalog.time_unit)}"
    return Chart([Cell("", series)], x, Axis(label, include=0.0))


def declustering_chart(declustering: Declustering, catalog: Catalog) -> Chart:
    """The count of events over time, and the same with each weighted by its chance of being background."""
    x = time_axis(catalog)
    span = (catalog.stored.windows.min(), catalog.stored.windows.max())
    counts, edges = np.histogram(catalog.stored.times, _POINTS, span)
    background = np.histogram(catalog.stored.times, _POINTS, span, weights=declustering.background)[0]
    series = [
        Line(edges, np.append(0, np.cumsum(counts)), label="all events"),
        Line(edges, np.append(0, np.cumsum(background)), label="background", color=style.ORANGE),
    ]
    return Chart([Cell("", series)], x, Axis("Events so far", include=0.0))


def background_chart(declustering: Declustering) -> Chart:
    """How many events have each probability of being background."""
    counts, edges = np.histogram(declustering.background, 20, (0, 1))
    x, y = steps(edges, counts)
    series = [Band(x, 0.0, y), Line(x, y, label="events", width=1.5)]
    return Chart([Cell("", series)], Axis("Probability of being background"), Axis("Events", include=0.0))
