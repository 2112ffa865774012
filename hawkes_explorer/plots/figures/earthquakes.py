"""Kernels against distance, completeness over time, and the back-test of chances by magnitude."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import GutenbergRichter, completeness_over_time
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line, Shade, message
from hawkes_explorer.plots.chart.series import Series, steps
from hawkes_explorer.plots.figures.events import time_axis
from hawkes_explorer.plots.figures.matrix import Components, pair_title, shown_components
from hawkes_explorer.words import figure

if TYPE_CHECKING:
    from hawkes_explorer.fit.space import SpaceFit
    from hawkes_explorer.seismology import ChanceTest

DECADES = 9
"""A kernel against distance is shown down to this many powers of ten below its peak."""
LARGE_RANK = 5
"""Beside the mean kernel is drawn that of the mark of this rank, which shows how the reach grows."""


def distances_shown(fit: SpaceFit) -> Floats:
    """From inside the narrowest Gaussian to beyond the widest."""
    assert fit.model.space is not None
    return np.geomspace(fit.model.space.widths[0] / 2, 2 * fit.model.space.widths[-1], 120)


def distance_chart(fit: SpaceFit, components: Components = None) -> Chart:
    """Each kernel against distance, summed over lags, with its 95% band."""
    space, shown = fit.model.space, shown_components(fit, components)
    assert space is not None and fit.catalog is not None
    if not fit.norms.any():
        return message("No event triggers another, at any distance.")
    r, marks = distances_shown(fit), fit.catalog.stored.marks
    values, (low, high), cells = fit.kernel_by_distance(r), fit.distance_band(r), []
    tops = [values.max()]
    for i, j in ((i, j) for i in shown for j in shown):
        series: list[Series] = [Band(r, low[i, j], high[i, j], label="95% band")]
        if fit.n_components == 1 and marks is not None and any(space.functions):
            large = np.sort(marks[~np.isnan(marks)])[-LARGE_RANK]
            name = f"after {'M' if fit.catalog.mark_kind == 'magnitude' else 'mark'} {figure(large, 2)}"
            tops.append((own := fit.kernel_by_distance(r, large)[0, 0]).max())
            series.append(Line(r, own, label=name, color=style.ORANGE, dash="dashed", width=1.5))
        title = pair_title(fit.names, (i, j)) if fit.n_components > 1 else ""
        cells.append(Cell(title, [*series, Line(r, values[i, j], label="mean")]))
    unit = fit.region.unit
    y = Axis(
        f"Events per {'km²' if unit else 'area'}", log=True, limits=(tops[0] / 10**DECADES, 3 * max(tops))
    )
    return Chart(cells, Axis("Distance" + " (km)" * bool(unit), log=True), y, columns=len(shown))


def completeness_chart(catalog: Catalog, law: GutenbergRichter) -> Chart:
    """The magnitude of completeness in periods with equal numbers of events."""
    assert catalog.stored.marks is not None
    edges, found = completeness_over_time(catalog.stored.times, catalog.stored.marks)
    if len(found) < 2:
        return message("Completeness over time needs 1,000 magnitudes or more.")
    failed = np.isnan(found)
    series: list[Series] = [Shade(edges[:-1][failed], edges[1:][failed], label="none passes")] * bool(
        failed.any()
    )
    if law.passed:
        series.append(
            Line(edges[[0, -1]], law.completeness, label="whole record", color=style.GREEN, dash="dashed")
        )
    series.append(Line(*steps(edges, found), label="each period"))
    values = np.append(found[~failed], law.completeness)
    y = Axis("Complete from magnitude", limits=(values.min() - 0.3, values.max() + 0.3))
    return Chart([Cell("", series)], time_axis(catalog), y)


def chance_test_chart(test: ChanceTest, catalog: Catalog) -> Chart:
    """The chance that was forecast for each held-out window, and whether such an event came."""
    in_order, came, percents = bool((np.diff(test.starts) > 0).all()), test.happened, 100 * test.probabilities
    at = test.starts if in_order else np.arange(1.0, len(came) + 1)
    series = [
        Line(
            at[[0, -1]],
            100 * test.usual,
            label="at a constant rate",
            color=style.ORANGE,
            dash="dashed",
            width=1.5,
        ),
        Dots(at[~came], percents[~came], label="none came", color=style.GREY, size=5),
        Dots(at[came], percents[came], label="one came", color=style.VERMILION, marker="diamond", size=10),
    ]
    x = replace(time_axis(catalog), limits=None) if in_order else Axis("Held-out window")
    return Chart([Cell("", series)], x, Axis("Chance forecast (%)", include=0.0))
