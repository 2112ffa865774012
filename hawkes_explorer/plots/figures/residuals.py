"""Residuals: their Q-Q plots, their autocorrelation, and counts over time against the model's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.diagnostics.goodness.residuals import QQ, qq_points
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line, Rule
from hawkes_explorer.plots.chart.series import Series
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.events import time_axis
from hawkes_explorer.plots.figures.matrix import Components

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics import ComponentCheck, Goodness

N_QUANTILES = 100
MOST_WINDOWS = 60
"""With more realizations, each is too narrow to see on a true clock."""
CHANCE = "95% by chance"


def qq_chart(residuals: Sequence[Floats], names: Sequence[str], components: Components = None) -> Chart:
    """The Q-Q plot of each component's rescaled intervals."""
    shown = _shown(names, [len(each) for each in residuals], components)
    return _qq_chart({k: qq_points(residuals[k], N_QUANTILES) for k in shown}, names)


def held_out_qq_chart(goodness: Goodness, components: Components = None) -> Chart:
    checks, _ = _checks(goodness, components)
    return _qq_chart(
        {k: check.qq for k, check in checks.items()}, [each.name for each in goodness.components]
    )


def autocorrelation_chart(goodness: Goodness, components: Components = None) -> Chart:
    """The autocorrelation of held-out rescaled intervals, over the band that chance allows."""
    checks, remark = _checks(goodness, components)
    cells = []
    for k, check in checks.items():
        lags, limit = np.arange(1, len(check.autocorrelation) + 1), check.autocorrelation_limit
        series = [_chance(0.5, lags[-1] + 0.5, limit), Dots(lags, check.autocorrelation, label="residuals")]
        cells.append(Cell(_title(check.name, goodness.components), series, k))
    y = Axis("Autocorrelation", include=0.0)
    return Chart(cells, Axis("Intervals apart"), y, share_rows=True, remark=remark)


def count_chart(
    goodness: Goodness, time_unit: str | None, components: Components = None, catalog: Catalog | None = None
) -> Chart:
    """Events observed less those expected, in standard deviations, over the whole record.

    The axis is the `catalog`'s own clock, unless its realizations overlap and so must be laid end to end.
    """
    (checks, remark), edges = _checks(goodness, components), goodness.count_edges
    x, windows = Axis("Time observed", time_unit=time_unit, limits=(0.0, edges[-1])), edges[None, [0, -1]]
    if catalog is not None and catalog.n_realizations <= MOST_WINDOWS:
        own = catalog.stored.windows
        x, windows = (time_axis(catalog), own) if np.all(own[1:, 0] >= own[:-1, 1]) else (x, windows)
    lengths = windows[:, 1] - windows[:, 0]
    before = np.cumsum(lengths) - lengths
    shifts, pieces = windows[:, 0] - before, np.union1d(edges, before)
    middles = (pieces[1:] + pieces[:-1]) / 2
    window, bins = np.searchsorted(before[1:], middles), np.searchsorted(edges[1:-1], middles)
    corners = np.repeat(pieces, 2)[1:-1] + np.repeat(shifts[window], 2)
    breaks = 2 * (np.flatnonzero(np.diff(window)) + 1)  # The line stops where nothing was observed.
    times = np.insert(corners, breaks, corners[breaks])
    cut = goodness.held_out_from + shifts[np.searchsorted(before[1:], goodness.held_out_from)]
    cells = []
    for k, check in checks.items():
        excess = np.insert(np.repeat(check.excess[bins], 2), breaks, np.nan)
        series = [
            _chance(times[0], times[-1], 2.0),
            Rule(cut, label="held out from here", color=style.VERMILION, dash="dashed"),
            Line(times, excess, label="residuals", width=1.5),
        ]
        cells.append(Cell(_title(check.name, goodness.components), series, k))
    return Chart(cells, x, Axis("Observed − expected (s.d.)"), share_rows=True, remark=remark)


def _shown(names: Sequence[str], counts: Sequence[int], components: Components) -> list[int]:
    return matrix.busiest(counts) if components is None else matrix.indices(names, components)


def _checks(goodness: Goodness, components: Components) -> tuple[dict[int, ComponentCheck], str]:
    """The checks to draw, and a remark on those left out."""
    checks = goodness.components
    names = [check.name for check in checks]
    shown = _shown(names, [check.n_intervals for check in checks], components)
    return {k: checks[k] for k in shown}, matrix.subset_remark(shown, names)


def _title(name: str, all_components: Sequence[object]) -> str:
    return name if len(all_components) > 1 else ""


def _chance(start: float, end: float, limit: float) -> Series:
    return Band([start, end], -limit, limit, label=CHANCE, color=style.GREY)


def _qq_chart(points: dict[int, QQ], names: Sequence[str]) -> Chart:
    cells = []
    for k, qq in points.items():
        ends = [0.0, qq.theoretical.max(initial=1.0)]
        series = [
            Band(qq.theoretical, qq.low, qq.high, label="95% envelope", color=style.GREY, sets_range=False),
            Line(ends, ends, color=style.GREY, width=1),
            Dots(qq.theoretical, qq.observed, label="residuals", size=4),
        ]
        cells.append(Cell(_title(names[k], names), series, k))
    x, y = Axis("Exponential quantile", include=0.0), Axis("Rescaled interval", include=0.0)
    return Chart(cells, x, y, share_rows=True, remark=matrix.subset_remark(list(points), names), square=True)
