"""The mark functions f, and the kernel of each mark bin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.model import StepFunction
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line, message
from hawkes_explorer.plots.chart.series import Series
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.kernels import N_LAGS, N_SMALL_LAGS, Log, lag_axis, unresolved
from hawkes_explorer.plots.figures.matrix import BAND, ESTIMATE, Components, Overlay, Pair

if TYPE_CHECKING:
    from hawkes_explorer.estimation.inference.separability import Separability
    from hawkes_explorer.estimation.marks import MarkBins
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

WIDE_RATIO = 300
"""Positive marks that span more than this ratio, as trade sizes do, get a logarithmic axis."""


def mark_chart(
    fit: Fit,
    *,
    log: Log = None,
    components: Components = None,
    pairs: Sequence[Pair] | None = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    em: Fit | None = None,
    other: Fit | None = None,
    pinned: Fit | None = None,
    saved: HawkesModel | None = None,
    laws: Mapping[Any, Any] | None = None,
) -> Chart:
    """A cell for each pair whose source has marks. `laws` has keys (target, source, "mark")."""
    shown = matrix.shown_components(fit, components)
    subset = "" if pairs else matrix.subset_remark(shown, fit.names)
    asked = pairs or [(i, j) for i in shown for j in shown]
    bins = {j: found for _, j in asked if (found := fit.mark_bins(j)) is not None}
    if not (pairs := [pair for pair in asked if pair[1] in bins]):
        return message("No marks play a part here: every event of a component has the same effect.")
    x, overlays = _mark_axis(fit, list(bins.values())), matrix.overlays_of(truth, other or em, pinned, saved)
    y = Axis("f (mean 1)", log=True) if lag_axis(fit, log).log else Axis("f (mean 1)", include=0.0)
    cells, links = [], matrix.significant(fit)
    for pair in pairs:
        series = _estimate(fit, pair, bins[pair[1]], x, bands)
        if fit.n_components > 1 and not links[pair]:
            series = [replace(each, color=style.GREY) for each in series]
        series += [line for each in overlays for line in _overlaid(fit, each, pair, bins[pair[1]], x)]
        if laws and (*pair, "mark") in laws:
            series.append(matrix.law_line(laws[*pair, "mark"]))
        cells.append(Cell(matrix.pair_title(fit.names, pair), series, pair))
    columns = len(bins) if len(bins) > 1 else None
    headers = [fit.names[k] for k in shown] if len(pairs) == len(shown) ** 2 == len(bins) ** 2 else []
    remark = matrix.remarks(fit, pairs, overlays, subset)
    return Chart(cells, x, y, columns, share_rows=True, remark=remark, headers=headers)


def mark_bin_chart(
    fit: Fit, separability: Separability, target: int, source: int, log: bool | None = None
) -> Chart:
    """For each mark bin of the source, its own free kernel beside the product φ(t) · f(m)."""
    if (bins := fit.mark_bins(source)) is None:
        return message("This source has no marks, so it has only one kernel.")
    x, nodes = lag_axis(fit, log), separability.nodes
    lags = np.union1d(nodes[1:], np.geomspace(*x.span(nodes, 0), N_LAGS)) if x.log else nodes
    lags = lags[lags >= x.span(nodes, 0)[0]]
    labels = fit.classes.offsets[source] + fit.classes.bins(source, bins.mean)
    cells = []
    for label, low, high, events in zip(labels, bins.low, bins.high, bins.events, strict=True):
        free, product = (
            np.interp(lags, nodes, each[target, label])
            for each in (separability.kernels, separability.product)
        )
        series = [
            *unresolved(fit, x),
            Line(lags, product, label="φ(t) · f(m)", color=style.INK, dash="dashed", width=1.5),
            Line(lags, free, label="the bin's own kernel"),
        ]
        cells.append(Cell(f"{low:.3g} to {high:.3g} ({events:,} events)", series))
    return Chart(cells, x, rate_axis("φ", fit.support, fit.time_unit, x.log))


def _mark_axis(fit: Fit, bins: Sequence[MarkBins]) -> Axis:
    low, high = min(each.low[0] for each in bins), max(each.high[-1] for each in bins)
    name, kind = (None, None) if fit.catalog is None else (fit.catalog.mark_name, fit.catalog.mark_kind)
    typical = min(np.average(each.mean, weights=each.events) for each in bins)
    # The largest of a billion exponential marks is some 21 times their mean. Heavier tails get a log axis.
    wide = kind != "magnitude" and low > 0 and high > WIDE_RATIO * low and high > 25 * typical
    return Axis("Magnitude" if kind == "magnitude" else name or "Mark", log=bool(wide))


def _estimate(fit: Fit, pair: Pair, bins: MarkBins, x: Axis, bands: bool) -> list[Series]:
    """f as a curve, or as steps where it is flat on each bin, with a dot at the mean mark of each bin."""
    function = fit.solution.mark_functions.get(pair)
    is_stepped = function is None or isinstance(function, StepFunction)
    if is_stepped:
        marks, at = np.column_stack([bins.low, bins.high]).ravel(), np.repeat(bins.mean, 2)
    else:
        marks = at = (np.geomspace if x.log else np.linspace)(bins.low[0], bins.high[-1], N_SMALL_LAGS)
    series: list[Series] = [] if bands else [Band([], [], [], label=BAND)]
    if bands and matrix.has_error_bars(fit):
        low, high = (edge[pair] for edge in fit.mark_band(at))
        series.append(Band(marks, matrix.floored(fit, low), high, label=BAND))
    curve = Line(
        marks, 1.0 if function is None else function(at), width=1.5, label=ESTIMATE * (not is_stepped)
    )
    return [*series, curve, Dots(bins.mean, bins.factors[pair[0]], label=ESTIMATE if is_stepped else "bins")]


def _overlaid(fit: Fit, overlay: Overlay, pair: Pair, bins: MarkBins, x: Axis) -> list[Series]:
    if (place := overlay.place(fit, pair)) is None or overlay.mean_factors[place] == 0:
        return []
    marks = (np.geomspace if x.log else np.linspace)(bins.low[0], bins.high[-1], 2 * N_LAGS)
    values = overlay.other.mark_function(marks)[place] / overlay.mean_factors[place]
    return [overlay.line(marks, values, sets_range=overlay.label != "truth")]
