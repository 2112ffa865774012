"""The matrix of kernels Φ, or of conditional laws g."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hawkes_explorer.estimation.settings import check_choice
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line, Shade
from hawkes_explorer.plots.chart.series import Floats, Series, steps
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.matrix import BAND, ESTIMATE, Components, Overlay, Pair, shown_components

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

Log = bool | Literal["lag"] | None
"""Log-log axes, linear ones, a logarithmic axis of lags alone, or None for those that suit the fit."""

N_LAGS = 160
MUCH_INHIBITION = 0.15
TALL_SPIKE = 30
UNRESOLVED = "below the stamps' resolution: not a finding"
_SYMBOLS = {"kernel": "φ", "law": "g", "both": "φ and g"}


def kernel_chart(
    fit: Fit,
    *,
    curve: str = "kernel",
    log: Log = None,
    components: Components = None,
    pairs: Sequence[Pair] | None = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    em: Fit | None = None,
    pinned: Fit | None = None,
    saved: HawkesModel | None = None,
    laws: Mapping[Any, Any] | None = None,
) -> Chart:
    """A cell for each pair, with a row for each target. `curve` is "kernel", "law" or "both".

    Without `bands` the band is empty but keeps its key in the legend, which then holds still in a drag.
    """
    check_choice(curve, "curve", list(_SYMBOLS))
    log = natural_axes(fit) if log is None else log
    x, shown = lag_axis(fit, log), shown_components(fit, components)
    subset = "" if pairs else matrix.subset_remark(shown, fit.names)
    columns, pairs = (None, pairs) if pairs else (len(shown), [(i, j) for i in shown for j in shown])
    overlays = matrix.overlays_of(truth, em, pinned, saved) if curve != "law" else []
    layers: list[Mapping[Pair, Series]] = [dict.fromkeys(pairs, shade) for shade in unresolved(fit, x)]
    if curve != "kernel":
        layers.append(_conditional_laws(fit, x, pairs, alone=curve == "law"))
    if curve != "law":
        lags = _lags(fit, x)
        values = fit.kernel(lags)
        layers.append(_bands(fit, lags, pairs, bands))
        layers.append({pair: Line(lags, values[pair], label=ESTIMATE) for pair in pairs})
        layers += [_overlaid(fit, overlay, x, pairs) for overlay in overlays]
        layers.append({pair: matrix.law_line(laws[pair]) for pair in pairs if laws and pair in laws})
    cells = [
        Cell(matrix.pair_title(fit.names, pair), [layer[pair] for layer in layers if pair in layer], pair)
        for pair in pairs
    ]
    y = rate_axis(_SYMBOLS[curve], fit.support, fit.time_unit, x.log and log != "lag")
    return Chart(cells, x, y, columns, share_rows=True, remark=matrix.remarks(fit, pairs, overlays, subset))


def model_chart(model: HawkesModel, log: bool = False, components: Components = None) -> Chart:
    """A model's own kernels, over the lags that hold nearly all of their mass."""
    first = range(min(model.n_components, matrix.MOST_COMPONENTS))
    shown = list(first) if components is None else matrix.indices(model.names, components)
    low, high = _reach(model)
    limits = (min(low, high / 300), high) if log else (0.0, high)
    x = Axis("Lag", log, model.time_unit, limits)
    lags = _even_lags(x, 400)
    values = model.kernel(lags)
    cells = [
        Cell(matrix.pair_title(model.names, (i, j)), [Line(lags, values[i, j], label="kernel")], (i, j))
        for i in shown
        for j in shown
    ]
    y = rate_axis("φ", high, model.time_unit, log)
    return Chart(cells, x, y, len(shown), share_rows=True, remark=matrix.subset_remark(shown, model.names))


def natural_axes(fit: Fit) -> Log:
    """Those of the fit's lag axis; but where much of Φ is negative, its signs read better on a linear φ.

    That is unless a spike at the shortest lags would flatten all the rest.
    """
    if fit.axis.is_linear:
        return False
    nodes, values = fit.solution.nodes, fit.solution.values
    negative, whole = (np.trapezoid(each, nodes).sum() for each in (np.maximum(-values, 0), np.abs(values)))
    if not ((fit.norms < 0).any() and negative > MUCH_INHIBITION * whole):
        return True
    heights = np.abs(values).sum(axis=(0, 1))
    middle = nodes[
        np.searchsorted(np.cumsum(heights[1:] * np.diff(nodes)), whole / 4).clip(max=len(nodes) - 1)
    ]
    return True if heights.max() * middle > TALL_SPIKE * whole else "lag"


def lag_axis(fit: Fit, log: Log) -> Axis:
    """Lags up to the support, on limits that no slider moves. By default, logarithmic if the fit's is."""
    log = not fit.axis.is_linear if log is None else log
    shortest = min(fit.lag_scale / 3, fit.support / 200) if log else 0.0
    return Axis("Lag", bool(log), fit.time_unit, (shortest, fit.support))


def unresolved(fit: Fit, x: Axis) -> list[Series]:
    """A shade over the lags that the stamps cannot resolve, if they are wide enough to see."""
    low, high = x.span(np.empty(0), 0)
    seen = fit.resolution > (low if x.log else high / 500)
    return [Shade(low, fit.resolution, label=UNRESOLVED, sets_range=False)] if seen else []


def _even_lags(x: Axis, count: int) -> Floats:
    return (np.geomspace if x.log else np.linspace)(*x.span(np.empty(0), 0), count)


def _lags(owner: Any, x: Axis) -> Floats:
    """Lags that draw a fit's kernels exactly: its nodes, both sides of each jump, and more on a log axis."""
    low, high = x.span(np.empty(0), 0)
    if not hasattr(owner, "solution"):
        return _even_lags(x, 2 * N_LAGS)
    nodes = owner.solution.nodes
    jumps = nodes[1:][np.diff(nodes) == 0]
    lags = np.concatenate([nodes, jumps * (1 - 1e-9), _even_lags(x, N_LAGS if x.log else 2)])
    return np.unique(lags[(low <= lags) & (lags <= min(high, nodes[-1]))])


def _bands(fit: Fit, lags: Floats, pairs: Sequence[Pair], wanted: bool) -> dict[Pair, Series]:
    if not wanted:
        return dict.fromkeys(pairs, Band([], [], [], label=BAND))
    if not matrix.has_error_bars(fit):
        return {}
    low, high = fit.kernel_band(lags)
    return {pair: Band(lags, low[pair], high[pair], label=BAND) for pair in pairs}


def _conditional_laws(fit: Fit, x: Axis, pairs: Sequence[Pair], alone: bool) -> dict[Pair, Series]:
    edges, values = fit.binned_law()
    shortest = x.span(np.empty(0), 0)[0]
    first = int(np.searchsorted(edges, shortest, side="right")) - 1
    edges = np.maximum(edges[first:], shortest)
    look: dict[str, Any] = {"width": 1.5} | ({} if alone else {"color": style.SKY})
    return {pair: Line(*steps(edges, values[pair][first:]), label="g", **look) for pair in pairs}


def _overlaid(fit: Fit, overlay: Overlay, x: Axis, pairs: Sequence[Pair]) -> dict[Pair, Series]:
    places = {pair: place for pair in pairs if (place := overlay.place(fit, pair))}
    if not places:
        return {}
    lags = _lags(overlay.other, x)
    values = overlay.other.kernel(lags) * overlay.mean_factors[..., None]
    # On a log axis an exponential tail would stretch the range over decades that hold nothing else.
    return {pair: overlay.line(lags, values[place], sets_range=not x.log) for pair, place in places.items()}


def _reach(model: HawkesModel) -> tuple[float, float]:
    """The lags between which each kernel has all but a little of its mass, with room to spare."""
    lags = np.geomspace(1e-10, 1e12, 2200)
    masses = [
        np.cumsum(np.abs(np.diff(kernel.integral(lags), prepend=0.0)))
        for row in model.kernels
        for kernel in row
        if kernel is not None
    ]
    ends = [
        lags[np.searchsorted(mass, np.array([0.005, 0.99]) * mass[-1])] for mass in masses if mass[-1] > 0
    ]
    return (float(np.min(ends)), 1.15 * float(np.max(ends))) if ends else (0.01, 1.0)
