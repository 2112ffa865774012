"""Two groups' kernels and their difference, and the path of the triggering through time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line
from hawkes_explorer.plots.chart.series import Series
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.events import time_axis
from hawkes_explorer.plots.figures.matrix import BAND, Pair

if TYPE_CHECKING:
    from hawkes_explorer.estimation.changes.results import Comparison, Difference, Rolling

WIDE = 300.0
"""Kernels whose mass spreads over lags this many times apart get a logarithmic axis of lags."""
WHOLE = "with the error that all windows share"
UNCHANGED = "grey: no change stands out"


def groups_chart(change: Difference) -> Chart:
    """Each group's kernels, one over the other. On a logarithmic axis their bands would hide them."""
    x, lags = _lag_axis(change)
    summed = x.log and len(change.names) > 1
    looks = zip((change.first, change.second), change.labels, (style.BLUE, style.ORANGE), strict=True)
    curves = [
        (own.kernel(lags, summed), *own.kernel_band(lags, shared=False, cumulative=summed), label, color)
        for own, label, color in looks
    ]

    def series(pair: Pair) -> list[Series]:
        bands: list[Series] = [
            Band(lags, low[pair], high[pair], color=color) for _, low, high, _, color in curves
        ]
        return bands * (not y.log) + [
            Line(lags, own[pair], label=label, color=color) for own, _, _, label, color in curves
        ]

    y = (
        Axis("Norm up to the lag", include=0.0)
        if summed
        else rate_axis("φ", change.support, change.time_unit, x.log)
    )
    return _matrix(change, series, x, y)


def difference_chart(change: Difference) -> Chart:
    """The second group's kernels less the first's. Over decades of lag, only their integrals can be read."""
    x, lags = _lag_axis(change)
    values, (low, high) = change.kernel(lags, x.log), change.kernel_band(lags, cumulative=x.log)
    y = Axis("Change in the norm up to the lag", include=0.0)
    y = y if x.log else rate_axis("Change in φ", change.support, change.time_unit)
    changed = change.links()

    def series(pair: Pair) -> list[Series]:
        color = style.GREEN if changed[pair] else style.GREY
        return [_level(lags, 0.0), *_banded(lags, values[pair], low[pair], high[pair], color)]

    return _matrix(change, series, x, y, UNCHANGED * (not changed.all()))


def path_chart(path: Rolling) -> Chart:
    """The spectral radius in each window, and under it the baselines."""
    x, name = time_axis(path.catalog), path.radius_name.capitalize()
    radius = _steps(path, path.radius, *path.radius_interval(shared=False), style.BLUE)
    if not path.is_renewal:
        (times, low), (_, high) = (_stepped(path, end) for end in path.radius_interval())
        radius.insert(0, Band(times, low, high, label=WHOLE, color=style.GREY, alpha=0.12, sets_range=False))
    if np.nanmax(path.radius) > 0.9:
        radius.insert(0, _level(np.array(x.limits), 1.0))
    if path.is_renewal:
        return Chart([Cell("", radius)], x, Axis(name, include=0.0))
    rates, shown = path.baseline, matrix.busiest(path.catalog.counts, 6)
    low, high = path.baseline_interval(shared=False)
    lines = _steps(path, rates[:, 0], low[:, 0], high[:, 0], style.BLUE)
    if len(shown) > 1:
        lines = [
            Line(*_stepped(path, rates[:, k]), label=path.names[k], color=style.color(n))
            for n, k in enumerate(shown)
        ]
    rate = rate_axis("Baseline", float(np.ptp(np.array(x.limits))), path.time_unit)
    return Chart([Cell("", radius, y=Axis(name, include=0.0)), Cell("", lines, y=rate)], x, Axis(), columns=1)


def norm_paths_chart(path: Rolling) -> Chart:
    """Each link's norm in each window."""
    norms, (low, high), changed = path.norms, path.norm_interval(shared=False), path.links()

    def series(pair: Pair) -> list[Series]:
        (i, j), color = pair, style.GREEN if changed[pair] else style.GREY
        return _steps(path, norms[:, i, j], low[:, i, j], high[:, i, j], color)

    return _matrix(
        path, series, time_axis(path.catalog), Axis("Norm", include=0.0), UNCHANGED * (not changed.all())
    )


def _lag_axis(change: Difference) -> tuple[Axis, Floats]:
    nodes = change.nodes
    sizes = sum(np.nansum(np.abs(own.kernel(nodes)), axis=(0, 1)) for own in (change.first, change.second))
    masses = np.cumsum(sizes * areas(nodes))
    early, late = nodes[np.searchsorted(masses, np.array([0.1, 0.995]) * masses[-1]).clip(1, len(nodes) - 1)]
    if late > WIDE * early:
        lags = np.geomspace(max(early / 10, nodes[1] / 2), change.support, 120)
    else:
        lags = np.linspace(0.0, min(1.2 * late, change.support), 120)
    return Axis("Lag", bool(lags[0]), change.time_unit, (lags[0], lags[-1])), lags


def _matrix(found: Comparison, series: Any, x: Axis, y: Axis, remark: str = "") -> Chart:
    """Of many components, those whose links changed most surely."""
    surest = -np.minimum(found.link_pvalues.min(axis=0), found.link_pvalues.min(axis=1))
    shown, names = matrix.busiest(surest), found.names
    cells = [Cell(matrix.pair_title(names, (i, j)), series((i, j)), (i, j)) for i in shown for j in shown]
    remark = " · ".join(filter(None, (matrix.subset_remark(shown, names), remark)))
    return Chart(cells, x, y, len(shown), share_rows=True, remark=remark, headers=[names[k] for k in shown])


def _level(x: Floats, height: float) -> Line:
    return Line(x[[0, -1]], [height] * 2, color=style.GREY, width=1, dash="dashed")


def _banded(x: Floats, values: Floats, low: Floats, high: Floats, color: str) -> list[Series]:
    """One vague stretch may not flatten all the rest."""
    known = np.append(values[np.isfinite(values)], 0.0)
    spare = np.ptp(known) / 4 + np.median(np.append((high - low)[np.isfinite(values)], 0.0))
    band = Band(x, low, high, label=BAND, color=color, reach=(known.min() - spare, known.max() + spare))
    return [band, Line(x, values, color=color)]


def _stepped(path: Rolling, values: Floats) -> tuple[Floats, Floats]:
    """Level over each window, and broken where time was not observed."""
    times, heights = np.column_stack([path.starts, path.ends]).ravel(), np.repeat(values, 2)
    gaps = 2 * (1 + np.flatnonzero(path.starts[1:] > path.ends[:-1]))
    return np.insert(times, gaps, times[gaps]), np.insert(heights, gaps, np.nan)


def _steps(path: Rolling, values: Floats, low: Floats, high: Floats, color: str) -> list[Series]:
    times, heights = _stepped(path, values)
    return _banded(times, heights, _stepped(path, low)[1], _stepped(path, high)[1], color)
