"""The matrix of kernels Φ, or of conditional laws g."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.network.pairs import cumulative_at
from hawkes_explorer.estimation.settings import check_choice
from hawkes_explorer.estimation.solution import Solution, kernel_at
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line, Shade
from hawkes_explorer.plots.chart.mosaic import MOST_MATRIX_PLOTS
from hawkes_explorer.plots.chart.series import Series, steps
from hawkes_explorer.plots.figures import matrix
from hawkes_explorer.plots.figures.matrix import BAND, ESTIMATE, Components, Overlay, Pair, shown_components

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

Log = bool | Literal["lag"] | None
"""Log-log axes, linear ones, a logarithmic axis of lags alone, or None for those that suit the fit."""

N_LAGS, N_SMALL_LAGS = 160, 40
"""Points along a curve, and along one in a small cell."""
MANY_DECADES = 1e3
"""Over a wider range of lags, the heights of a matrix of kernels cannot be read side by side."""
FEW_STEPS = 30
"""Over fewer steps of the stamps, a log axis would mostly show lags that were never measured."""
BAND_ROOM = 0.15
"""Bands of cumulative norms flare at long lags. They may add this share to a matrix's range on each side."""
WITHIN_NOISE = "size, where the band holds 0"
MUCH_INHIBITION = 0.15
TALL_SPIKE = 30
UNRESOLVED = "below the stamps' resolution: not a finding"
_SYMBOLS = {"kernel": "φ", "cumulative": "Norm up to the lag", "law": "g", "both": "φ and g"}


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
    other: Fit | None = None,
    pinned: Fit | None = None,
    saved: HawkesModel | None = None,
    laws: Mapping[Any, Any] | None = None,
) -> Chart:
    """A cell for each pair, with a row for each target. `curve` is "kernel", "cumulative", "law" or "both".

    Without `bands` the band is empty but keeps its key in the legend, which then holds still in a drag.
    `other`, or `em`, is a fit by another method.
    """
    check_choice(curve, "curve", list(_SYMBOLS))
    log = natural_axes(fit) if log is None else log
    x, shown = lag_axis(fit, log), [] if pairs else shown_components(fit, components)
    subset = "" if pairs else matrix.subset_remark(shown, fit.names)
    pairs = pairs or [(i, j) for i in shown for j in shown]
    summed = curve == "cumulative"
    y = rate_axis(_SYMBOLS[curve], fit.support, fit.time_unit, x.log and log != "lag")
    y = Axis(_SYMBOLS[curve], include=0.0) if summed else y
    overlays = matrix.overlays_of(truth, other or em, pinned, saved) if curve != "law" else []
    layers: list[Mapping[Pair, Series]] = [dict.fromkeys(pairs, shade) for shade in unresolved(fit, x)]
    if curve in ("law", "both"):
        layers.append(_conditional_laws(fit, x, pairs, alone=curve == "law"))
    links = matrix.significant(fit) if fit.n_components > 1 and curve != "law" else None
    noise = set() if links is None else {pair for pair in pairs if not links[pair]}
    if curve != "law":
        count = N_LAGS if len(shown) <= 3 else N_SMALL_LAGS
        layers += _estimates(fit, _lags(fit, x, count, summed), pairs, summed, bands, noise, y.log)
        layers += [_overlaid(fit, overlay, x, pairs, count, summed) for overlay in overlays]
    if curve in ("kernel", "both"):
        layers.append({pair: matrix.law_line(laws[pair]) for pair in pairs if laws and pair in laws})
    cells = [
        Cell(matrix.pair_title(fit.names, pair), [layer[pair] for layer in layers if pair in layer], pair)
        for pair in pairs
    ]
    remark = matrix.remarks(fit, pairs, overlays, subset, "grey: not a significant link" * bool(noise))
    headers = [fit.names[k] for k in shown]
    return Chart(cells, x, y, len(shown) or None, share_rows=True, remark=remark, headers=headers)


def model_chart(model: HawkesModel, log: bool = False, components: Components = None) -> Chart:
    """A model's own kernels, over the lags that hold nearly all of their mass."""
    shown = (
        matrix.busiest(np.zeros(model.n_components))
        if components is None
        else matrix.indices(model.names, components)
    )
    low, high = _reach(model)
    limits = (min(low, high / 300), high) if log else (0.0, high)
    x = Axis("Lag", log, model.time_unit, limits)
    lags = _even_lags(x, 400)
    pairs = [(i, j) for i in shown for j in shown]
    cells = [
        Cell(matrix.pair_title(model.names, pair), [Line(lags, values, label="kernel")], pair)
        for pair, values in zip(pairs, _model_curves(model, lags, pairs), strict=True)
    ]
    y = rate_axis("φ", high, model.time_unit, log)
    remark, headers = matrix.subset_remark(shown, model.names), [model.names[k] for k in shown]
    return Chart(cells, x, y, len(shown), share_rows=True, remark=remark, headers=headers)


def natural_curve(fit: Fit) -> str:
    """The curve to show first. Over many decades of lag, only the cumulative norm is signed and bounded.

    One or two components keep log-log kernels, on which a power law is a straight line.
    """
    wide = not fit.axis.is_linear and fit.support > MANY_DECADES * fit.lag_scale
    return "cumulative" if wide and fit.n_components > 2 else "kernel"


def natural_axes(fit: Fit) -> Log:
    """Those of the fit's lag axis; but where much of Φ is negative, its signs read better on a linear φ.

    That is unless a spike at the shortest lags would flatten all the rest.
    """
    if fit.axis.is_linear or fit.support < FEW_STEPS * fit.resolution:
        return False
    if fit.settings.nonlinear and natural_curve(fit) == "kernel":  # As its factor is drawn.
        return "lag"
    nodes, values = fit.solution.nodes, fit.solution.values_of(fit.solution.fitted_pairs)
    values = values.reshape(-1, len(nodes))
    negative, whole = (np.trapezoid(each, nodes).sum() for each in (np.maximum(-values, 0), np.abs(values)))
    if not ((fit.norms < 0).any() and negative > MUCH_INHIBITION * whole):
        return True
    heights = np.abs(values).sum(axis=0)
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


def _lags(owner: Any, x: Axis, count: int, curved: bool) -> Floats:
    """Lags that draw a fit's kernels exactly: its nodes, both sides of each jump, and more for a curve."""
    low, high = x.span(np.empty(0), 0)
    if not hasattr(owner, "solution"):
        return _even_lags(x, 2 * count)
    nodes = owner.solution.nodes
    jumps = nodes[1:][np.diff(nodes) == 0]
    lags = np.concatenate([nodes, jumps * (1 - 1e-9), _even_lags(x, count if x.log or curved else 2)])
    return np.unique(lags[(low <= lags) & (lags <= min(high, nodes[-1]))])


def _curves(solution: Solution, lags: Floats, pairs: Sequence[Pair], summed: bool) -> Floats:
    """[pair, lag]: the kernels, or their integrals from 0."""
    targets, sources = np.transpose(pairs)
    return (cumulative_at if summed else kernel_at)(
        lags, solution.nodes, solution.values_of((targets, sources))
    )


def _estimates(
    fit: Fit, lags: Floats, pairs: Sequence[Pair], summed: bool, bands: bool, noise: set[Pair], log: bool
) -> list[Mapping[Pair, Series]]:
    """The bands and the curves, grey for the pairs that are `noise`.

    On a `log` axis each change of sign is a stroke down to the floor. Where the band holds 0 those mean
    nothing, so the curve gives way to its size in grey. Small cells also leave out the band there, which
    would stripe them.
    """
    values = _curves(fit.solution, lags, pairs, summed)
    banded: dict[Pair, Series] = {} if bands else dict.fromkeys(pairs, Band([], [], [], label=BAND))
    unsure = np.zeros(values.shape, bool)
    if bands and matrix.has_error_bars(fit):
        low, high = fit.interval_of(lambda solution: _curves(solution, lags, pairs, summed))
        if log and len(pairs) > MOST_MATRIX_PLOTS:
            unsure = (low <= 0) & (high >= 0) & (low < high)
            unsure[:, 1:] |= values[:, 1:] * values[:, :-1] < 0
            high = np.where(unsure, np.nan, high)
        elif log:
            unsure = (low < 0) & (high > 0) & (values < 0).any(axis=1, keepdims=True)
        spare = BAND_ROOM * np.ptp(values) if summed and len(pairs) > 1 else np.inf
        reach = values.min() - spare, values.max() + spare
        for pair, *edges in zip(pairs, matrix.floored(fit, low), high, strict=True):
            color = style.GREY if pair in noise else style.BLUE
            banded[pair] = Band(lags, *edges, label=BAND, color=color, reach=reach)
    faint: dict[Pair, Series] = {}
    lines: dict[Pair, Series] = {}
    for pair, own, hidden in zip(pairs, values, unsure, strict=True):
        look: dict[str, Any] = {"color": style.GREY, "width": 1.2} if pair in noise else {}
        lines[pair] = Line(lags, np.where(hidden, np.nan, own), label=ESTIMATE, **look)
        if hidden.any():
            from scipy.ndimage import binary_dilation, maximum_filter1d

            sizes = np.where(binary_dilation(hidden), maximum_filter1d(np.abs(own), 5), np.nan)
            faint[pair] = Line(lags, sizes, label=WITHIN_NOISE, color=style.GREY, width=1)
    return [banded, faint, lines]


def _conditional_laws(fit: Fit, x: Axis, pairs: Sequence[Pair], alone: bool) -> dict[Pair, Series]:
    edges, values = fit.binned_law()
    shortest = x.span(np.empty(0), 0)[0]
    first = int(np.searchsorted(edges, shortest, side="right")) - 1
    edges = np.maximum(edges[first:], shortest)
    look: dict[str, Any] = {"width": 1.5} | ({} if alone else {"color": style.SKY})
    return {pair: Line(*steps(edges, values[pair][first:]), label="g", **look) for pair in pairs}


def _overlaid(
    fit: Fit, overlay: Overlay, x: Axis, pairs: Sequence[Pair], count: int, summed: bool
) -> dict[Pair, Series]:
    places = {pair: place for pair in pairs if (place := overlay.place(fit, pair))}
    if not places:
        return {}
    other, lags = overlay.other, _lags(overlay.other, x, count, summed)
    if hasattr(other, "solution"):
        values = _curves(other.solution, lags, list(places.values()), summed)
    else:
        values = _model_curves(other, lags, list(places.values()), summed)
        values *= overlay.mean_factors[*np.transpose(list(places.values()))][:, None]
    # On a log axis an exponential tail would stretch the range over decades that hold nothing else.
    return {
        pair: overlay.line(lags, own, summed or not x.log) for pair, own in zip(places, values, strict=True)
    }


def _model_curves(model: HawkesModel, lags: Floats, pairs: Sequence[Pair], summed: bool = False) -> Floats:
    rows = model.kernels
    kernels = [rows[target][source] for target, source in pairs]
    return np.array(
        [0 * lags if each is None else each.integral(lags) if summed else each(lags) for each in kernels]
    )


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
