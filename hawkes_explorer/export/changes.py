"""Comparisons in sentences, figures and tables: for their page, the command line and the report alike."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.export.forecasts import forecast_exhibit
from hawkes_explorer.plots.figures import changes
from hawkes_explorer.plots.figures.matrix import pair_title
from hawkes_explorer.words import figure

if TYPE_CHECKING:
    import pandas as pd

    from hawkes_explorer.estimation.changes.results import Comparison, Difference, Rolling
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.forecast.results import Forecast

CAPTIONS = {
    "groups": ("Kernels of each group", "They share their settings, and each has a baseline of its own."),
    "difference": ("Their difference", "The second less the first. Where the band leaves 0, they differ."),
    "path": ("Through time", "The windows share the kernels’ shapes. Earlier events still act in each."),
    "norm-paths": ("Norms through time", "The events of the target that one of the source adds, by window."),
}
ALL_LINKS_UP_TO = 16
"""With more, a table lists only the links that changed."""


def difference_exhibit(fit: Fit, change: Difference, level: float = 0.95, **_: Any) -> Exhibit:
    figures = [
        Figure(*CAPTIONS["groups"], partial(changes.groups_chart, change)),
        Figure(*CAPTIONS["difference"], partial(changes.difference_chart, change)),
    ]
    changed, (low, high) = change.links(), change.norm_interval(level)
    first, second, norms = change.first.norms, change.second.norms, change.norms
    rows = [
        (
            pair_title(change.names, (i, j)),
            *(_number(each[i, j]) for each in (first, second, norms)),
            _range(low[i, j], high[i, j]),
            figure(change.link_pvalues[i, j], 2),
            "yes" if changed[i, j] else "no",
        )
        for j, i in np.argwhere((changed | (changed.size <= ALL_LINKS_UP_TO)).T)
    ]
    header = ("Link", *change.labels, "Change", f"{100 * level:g}% interval", "p-value", "Changed")
    return Exhibit("Two groups", [change.summary(), *change.notes], figures, header, rows)


def rolling_exhibit(fit: Fit, path: Rolling, level: float = 0.95, **_: Any) -> Exhibit:
    figures = [Figure(*CAPTIONS["path"], partial(changes.path_chart, path))]
    if len(path.names) > 1:
        figures.append(Figure(*CAPTIONS["norm-paths"], partial(changes.norm_paths_chart, path)))
    rows = [
        (label, f"{events:,}", _number(radius), _range(low, high))
        for label, events, radius, low, high in zip(
            path.labels, path.n_events, path.radius, *path.radius_interval(level), strict=True
        )
    ]
    header = ("From", "Events", path.radius_name.capitalize(), f"{100 * level:g}% interval")
    return Exhibit("Through time", [path.summary(), *path.notes], figures, header, rows)


def outlook_exhibit(fit: Fit, forecast: Forecast, **_: Any) -> Exhibit:
    return forecast_exhibit(fit, forecast, None, 0.9)._replace(title="Forecast from the last window")


def comparison_table(fit: Fit, found: Comparison, **_: Any) -> pd.DataFrame:
    return found.to_frame()


def _number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:z.3f}"


def _range(low: float, high: float) -> str:
    return "" if np.isnan(low) else f"{_number(low)} to {_number(high)}"
