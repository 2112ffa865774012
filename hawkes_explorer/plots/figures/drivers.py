"""What drives the rate besides the kernels: the history's factor, and a response that trials share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.trials import Histogram
from hawkes_explorer.model import TrialProfile
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line
from hawkes_explorer.plots.chart.series import Series, steps
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.matrix import BAND, ESTIMATE, Components, shown_components

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

N_LAGS = 60
WIDE_RANGE = 5.0
"""A factor that rises further is drawn on a logarithmic axis."""
EVENTS_A_BIN, FEWEST_BINS, MOST_BINS = 25, 20, 150


def factor_chart(fit: Fit, components: Components = None, bands: bool = True) -> Chart:
    """A cell for each pair, as the kernels have: how one lone event scales the rate."""
    if (factor := fit.solution.history_factor) is None:
        raise InputError("This fit is linear, so its factor is 1 throughout. Fit with nonlinear=True.")
    limits = float(factor.lags[0]), float(max(factor.lags[-1], factor.time_scales[-1]))
    lags, shown = np.union1d(factor.lags, np.geomspace(*limits, N_LAGS)), shown_components(fit, components)
    values, has_bars = fit.factor(lags), bands and matrix.has_error_bars(fit)
    low, high = fit.factor_band(lags) if has_bars else (np.nan * values,) * 2
    links = matrix.significant(fit) if fit.n_components > 1 else None
    cells, is_wide = [], bool(values.max() > WIDE_RANGE)
    reach = values.min() / 1.3, 1.3 * values.max()
    for pair in ((i, j) for i in shown for j in shown):
        color = style.BLUE if links is None or links[pair] else style.GREY
        series: list[Series] = [
            Line(limits, 1.0, label="no effect", color=style.GREY, width=1, dash="dashed"),
            Band(lags, low[pair], high[pair], label=BAND, color=color, reach=reach),
            Line(lags, values[pair], label=ESTIMATE, color=color),
        ]
        cells.append(Cell(matrix.pair_title(fit.names, pair), series, pair))
    x, y = Axis("Lag", True, fit.time_unit, limits), Axis("Factor", is_wide, include=None if is_wide else 0.0)
    remark, headers = matrix.subset_remark(shown, fit.names), [fit.names[k] for k in shown]
    return Chart(cells, x, y, len(shown), share_rows=True, remark=remark, headers=headers)


def trial_chart(fit: Fit, components: Components = None) -> Chart:
    """Each component's rate by the time since its trial began, and over that a trial baseline."""
    catalog, shown = fit._events("The trials' histogram"), shown_components(fit, components)
    length = float(np.diff(catalog.stored.windows).max())
    count = int(np.clip(np.median(catalog.counts) / EVENTS_A_BIN, FEWEST_BINS, MOST_BINS))
    histogram, cells = Histogram.of(catalog, np.linspace(0, length, count + 1)), []
    for i in shown:
        times, rates = steps(histogram.edges, histogram.rates[i])
        series: list[Series] = [Band(times, 0.0, rates, label="all events", color=style.GREY, alpha=0.45)]
        if isinstance(profile := fit.profile, TrialProfile):
            middles = (profile.edges[1:] + profile.edges[:-1]) / 2
            series.append(Line(middles, profile.rates[i], label="baseline"))
        cells.append(Cell(fit.names[i] * (fit.n_components > 1), series))
    x = Axis("Time since the trial's start", False, fit.time_unit, (0.0, length))
    y = rate_axis("Rate", length, fit.time_unit)
    return Chart(cells, x, y, min(len(shown), 4), remark=matrix.subset_remark(shown, fit.names))
