"""A catalog before any model: its events and their rate over time, its intervals and its marks.

Each figure holds a few thousand points at most, and takes a few passes over the events to make.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import GutenbergRichter
from hawkes_explorer.catalog.resolution import grid_step, intervals
from hawkes_explorer.catalog.zones import utc_offsets
from hawkes_explorer.durations import format_duration
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line, Rule, message
from hawkes_explorer.plots.chart.series import Series, steps

MOST_DOTS = 6000
MOST_ROWS = 20
_GRID = (500, 40)
"""Marks are thinned to one in each cell of a grid this fine, which looks the same as drawing them all."""
_COLORS = 6
_SAMPLE = 1_000_000
_CHUNK = 50_000


def time_axis(catalog: Catalog, limits: tuple[float, float] | None = None) -> Axis:
    """The catalog's time, as dates on its own clock where it has them."""
    limits = limits or (float(catalog.stored.windows.min()), float(catalog.stored.windows.max()))
    if catalog.origin is None:
        return Axis("Time", time_unit=catalog.time_unit, limits=limits)
    ahead, zone = 0, "UTC"
    if (
        catalog.timezone
    ):  # An axis has one offset, so a stretch that spans a change of the clocks stays in UTC.
        offsets = utc_offsets(catalog.timezone, catalog.origin + np.linspace(*limits, 200))
        ahead, zone = (ahead, zone) if np.ptp(offsets) else (int(offsets[0]), catalog.timezone)
    return Axis(f"Date ({zone})", time_unit=catalog.time_unit, limits=limits, origin=catalog.origin + ahead)


def mark_label(catalog: Catalog) -> str:
    return "Magnitude" if catalog.mark_kind == "magnitude" else catalog.mark_name or "Mark"


def events_chart(catalog: Catalog) -> Chart:
    """Each event's mark against its time; or, for several components or no marks, a row of events each."""
    if (
        catalog.stored.marks is not None
        and catalog.n_components == 1
        and np.isfinite(catalog.stored.marks).any()
    ):
        return _marks_in_time(catalog, catalog.stored.marks)
    shown = busiest(catalog, MOST_ROWS)
    rows = np.full(catalog.n_components, -1)
    rows[shown] = np.arange(len(shown))
    stride = math.ceil(catalog.counts[shown].sum() / MOST_DOTS) or 1
    times, heights = catalog.stored.times[::stride], rows[catalog.stored.components[::stride]]
    crowded = len(times) > 300 * len(shown)
    spread = np.random.default_rng(0).uniform(-0.35, 0.35, len(times)) * crowded
    series = [
        Dots(times[own], (heights + spread)[own], color=style.color(k), **_look(crowded, len(shown)))
        for k, own in ((k, heights == rows[k]) for k in shown)
    ]
    remarks = [f"The {len(shown)} busiest of {catalog.n_components:,} components."] * (len(shown) < len(rows))
    remarks += [f"One event in {stride:,} is drawn."] * (stride > 1)
    names = tuple(catalog.names[k] for k in shown)
    y = Axis(names=names)
    return Chart([Cell("", series)], time_axis(catalog), y, remark=" ".join(remarks))


def _look(crowded: bool, rows: int) -> dict:
    return {"size": 2.5, "alpha": 0.6} if crowded else {"size": min(18, 140 / rows), "marker": "tick"}


def _marks_in_time(catalog: Catalog, marks: Floats) -> Chart:
    times, log = catalog.stored.times, spans_decades(catalog)
    known = marks > 0 if log else np.isfinite(marks)
    if lacking := len(marks) - np.count_nonzero(known):
        times, marks = times[known], marks[known]
    heights = np.log(marks) if log else marks
    drawn = _thinned(times, heights)
    size = 2.5 + 6 * ((heights[drawn] - heights.min()) / (np.ptp(heights) or 1.0)) ** 3
    remark = "Where events crowd, only some are drawn. " * (len(drawn) < len(marks))
    remark += f"Not drawn: {lacking:,} events with no mark{' above 0' * log}." if lacking else ""
    cell = Cell("", [Dots(times[drawn], marks[drawn], size=size, alpha=0.6)])
    return Chart([cell], time_axis(catalog), Axis(mark_label(catalog), log=log), remark=remark)


def _thinned(x: Floats, y: Floats) -> NDArray[np.int64]:
    """Which points to draw: all of a few, or else one wherever there is any, and the highest."""
    if len(x) <= MOST_DOTS:
        return np.arange(len(x))
    (columns, rows), left, bottom = _GRID, x.min(), y.min()
    across, up = columns / (x.max() - left or 1.0), rows / (y.max() - bottom or 1.0)
    occupant = np.full((columns + 1, rows + 1), -1)
    for first in range(0, len(x), _CHUNK):
        part = slice(first, first + _CHUNK)
        column, row = ((x[part] - left) * across).astype(int), ((y[part] - bottom) * up).astype(int)
        occupant.ravel()[column * (rows + 1) + row] = np.arange(first, first + len(row))
    return np.union1d(occupant[occupant >= 0], [np.argmax(y)])


def spans_decades(catalog: Catalog) -> bool:
    """Whether the marks are sizes whose largest dwarf the usual ones, so that they need a log axis."""
    if catalog.stored.marks is None or catalog.mark_kind == "magnitude":
        return False
    sample = catalog.stored.marks[:: max(len(catalog) // 10_000, 1)]
    sample = sample[np.isfinite(sample)]
    return bool(
        len(sample) and sample.min() >= 0 and np.nanmax(catalog.stored.marks) > 30 * np.median(sample) > 0
    )


def busiest(catalog: Catalog, count: int) -> NDArray[np.int64]:
    """The indices of the components with the most events, in their own order."""
    return np.sort(np.argsort(-catalog.counts, kind="stable")[:count])


def rate_chart(catalog: Catalog) -> Chart:
    """Events for each unit of observed time. Time that was not observed is left blank, not drawn as quiet."""
    low, high = catalog.stored.windows.min(), catalog.stored.windows.max()
    if not high > low:
        return message("The events cover no time, so they have no rate.")
    bins = int(np.clip(len(catalog) // 15, 10, 300))
    if (step := catalog.resolution) and step > (high - low) / bins / 20:  # Or some bins hold one stamp more.
        width = step * np.ceil((high - low) / bins / step)
        bins = int(np.ceil((high - low) / width))
        high = low + bins * width
    edges = np.linspace(low, high, bins + 1)
    index = np.minimum(((catalog.stored.times - low) * bins / (high - low)).astype(np.int64), bins - 1)
    apart = 1 < catalog.n_components <= _COLORS
    names = catalog.names if apart else ("rate",)
    counts = np.bincount(
        index + bins * catalog.stored.components if apart else index, minlength=bins * len(names)
    )
    observed = np.diff(_observed_before(catalog.stored.windows, edges))
    rates = counts.reshape(-1, bins) / np.where(observed > 0.02 * (high - low) / bins, observed, np.nan)
    series = [
        Line(*steps(edges, rate), label=name, color=style.color(k), width=1.5)
        for k, (name, rate) in enumerate(zip(names, rates, strict=True))
    ]
    y = rate_axis("Events", 100 * catalog.duration / max(len(catalog), 1), catalog.time_unit)
    remark = f"In bins of {format_duration(edges[1] - edges[0], catalog.time_unit, 2)}."
    return Chart([Cell("", series)], time_axis(catalog), y, remark=remark)


def _observed_before(windows: Floats, times: Floats) -> Floats:
    """The time observed up to each of `times`, summed over realizations."""
    total = np.zeros(len(times))
    for sign, bounds in zip((1, -1), np.sort(windows - times[0], axis=0).T, strict=True):
        passed = np.searchsorted(bounds, times - times[0])
        total += sign * (passed * (times - times[0]) - np.append(0.0, np.cumsum(bounds))[passed])
    return total


def interval_chart(catalog: Catalog) -> Chart:
    """How long the waits between events are, beside the waits of unrelated events at the same rate."""
    waits = intervals(catalog.stored.times, catalog.stored.offsets)
    count, tied = len(waits), np.count_nonzero(waits == 0)
    if count - tied < 10:
        return message("There are too few intervals to show their distribution.")
    mean, longest = float(waits.mean()), float(waits.max())
    step = catalog.resolution or grid_step(waits, float(np.abs(catalog.stored.windows).max()))
    waits = waits[waits > 0]
    waits = waits[:: math.ceil(len(waits) / _SAMPLE)]
    edges = _log_edges(min(float(np.quantile(waits, 0.001)), mean / 20), max(longest, 5 * mean), step)
    per_decade = 100 / np.diff(np.log10(edges))
    shares = np.histogram(waits, edges)[0] / len(waits) * (1 - tied / count) * per_decade
    unrelated = -np.diff(np.exp(-edges / mean)) * per_decade
    series = [
        *_histogram(edges, shares, "observed"),
        Line(
            np.sqrt(edges[1:] * edges[:-1]),
            unrelated,
            label="if unrelated",
            color=style.ORANGE,
            dash="dashed",
        ),
    ]
    x = Axis("Wait until the next event", log=True, time_unit=catalog.time_unit)
    remark = f"{tied / count:.0%} are 0." if tied >= 0.005 * count else ""
    return Chart([Cell("", series)], x, Axis("% in a decade", include=0.0), remark=remark)


def _log_edges(low: float, high: float, step: float) -> Floats:
    """Edges even in the logarithm. For rounded values they fall between two steps, so no bin is a comb."""
    edges = np.geomspace(max(low, step) / 1.001, high * 1.001, 41)
    return (
        np.unique(np.append(np.floor(edges / step - 0.5), np.ceil(high / step)) + 0.5) * step
        if step
        else edges
    )


def _histogram(edges: Floats, heights: Floats, label: str) -> list:
    x, y = steps(edges, heights)
    return [Band(x, np.zeros(len(x)), y), Line(x, y, label=label, width=1.5)]


def mark_distribution_chart(catalog: Catalog) -> Chart:
    """How many events have each mark."""
    marks = (
        np.empty(0)
        if catalog.stored.marks is None
        else catalog.stored.marks[np.isfinite(catalog.stored.marks)]
    )
    if not len(marks):
        return message("These events have no marks. A mark is a size, such as a magnitude or a volume.")
    log = spans_decades(catalog)
    values = marks[marks > 0] if log else marks
    low, high = float(values.min()), float(values.max())
    if low == high:
        return message(f"Every mark is {low:g}.")
    sample = np.round(values[:: max(len(values) // 10_000, 1)], 6)
    step = grid_step(np.abs(np.diff(sample)), max(abs(low), abs(high)))
    if log:
        edges = _log_edges(low, high, step)
    else:
        width = math.ceil((high - low) / 50 / step) * step if step else (high - low) / 49.99
        edges = low - step / 2 + width * np.arange(math.floor((high - low + step / 2) / width) + 2)
    remark = (
        f"{len(catalog) - len(values):,} have none{' above 0' * log}." if len(values) < len(catalog) else ""
    )
    series = _histogram(edges, np.histogram(values, edges)[0].astype(float), "events")
    return Chart(
        [Cell("", series)], Axis(mark_label(catalog), log=log), Axis("Events", include=0.0), remark=remark
    )


def gutenberg_richter_chart(law: GutenbergRichter) -> Chart:
    """The number of events at or above each magnitude, with the law fitted from completeness up."""
    filled = law.counts > 0
    fitted = law.magnitudes[
        (law.magnitudes >= law.completeness - 1e-9) & (law.expected(law.magnitudes) > 0.5)
    ]
    series: list[Series] = [
        Dots(law.magnitudes[filled], law.counts[filled], label="in the bin", color=style.GREY, size=4),
        Dots(law.magnitudes, law.cumulative, label="at or above", size=5),
    ]
    if not law.passed:
        remark = "No magnitude passes the test of completeness."
        return Chart([Cell("", series)], Axis("Magnitude"), Axis("Events", log=True), remark=remark)
    series += [
        Line(fitted, law.expected(fitted), label=f"b = {law.b_value:.2f}", color=style.ORANGE),
        Rule(law.completeness, label=f"M {law.completeness:g}", color=style.GREEN, dash="dashed"),
    ]
    return Chart([Cell("", series)], Axis("Magnitude"), Axis("Events", log=True))
