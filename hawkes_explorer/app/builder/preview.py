"""What a design implies, before any simulation: its stability, its rates and its curves."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

import numpy as np

from hawkes_explorer.app.builder.design import Design, Pair, lag_holding
from hawkes_explorer.app.builder.editor import rate_unit
from hawkes_explorer.app.text import MUTED
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Line, Shade

_SHOWN = 3
_LISTED = 5


class Preview(NamedTuple):
    numbers: str
    """HTML, with names escaped."""
    kernels: Chart
    marks: Chart | None


def describe(design: Design, opened: Design, pair: Pair) -> Preview:
    """The design beside the one that editing began from. `pair` is the link being edited."""
    before = opened.model if design is not opened and len(design) == len(opened) else None
    model = design.model
    return Preview(
        _numbers(model, before, *rate_unit(opened)), _kernels(model, before, pair), _marks(model, pair)
    )


def _numbers(model: HawkesModel, before: HawkesModel | None, unit: str, factor: float) -> str:
    old = before or model
    if model.is_explosive:
        verdict = "Explosive: each generation of events is larger than the last. Weaken a kernel."
        tile = _tile("Spectral radius", f"{model.spectral_radius:.2f}", f"{old.spectral_radius:.2f}")
        return _row([tile], verdict, "var(--mui-palette-error-main)")
    tiles = [_tile("Spectral radius", f"{model.spectral_radius:.2f}", f"{old.spectral_radius:.2f}")]
    rates = [(f"Rate of {name}", model.rates[k], old.rates[k]) for k, name in enumerate(model.names)]
    if len(rates) > _LISTED:
        rates = [("Rate of all events", model.rates.sum(), old.rates.sum())]
    tiles += [_tile(label, _rate(rate * factor), _rate(was * factor)) for label, rate, was in rates]
    share = 1 - model.baseline.sum() / (model.rates.sum() or np.nan)
    plain = 0 <= share <= 1 and (model.norms >= 0).all()
    floored = "Stable. Where inhibition drives an intensity to 0, a simulation exceeds these rates."
    verdict = f"Stable: {share:.0%} of events are triggered by earlier ones." if plain else floored
    return _row(tiles, f"{verdict} Rates are events {unit}. At a radius of 1, a model explodes.", MUTED)


def _rate(value: float) -> str:
    return "unbounded" if np.isinf(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _tile(label: str, value: str, was: str) -> str:
    change = (
        ""
        if was == value
        else f' <span style="font-size:12px;font-weight:400;color:{MUTED}">was {was}</span>'
    )
    return (
        f'<div style="max-width:170px"><div style="font-size:12px;color:{MUTED};overflow:hidden;'
        f'text-overflow:ellipsis;white-space:nowrap">{escape(label)}</div>'
        f'<div style="font-size:20px;font-weight:600;white-space:nowrap">{value}{change}</div></div>'
    )


def _row(tiles: list[str], sentence: str, color: str) -> str:
    words = f'<div style="flex:1 1 260px;font-size:13px;color:{color}">{escape(sentence)}</div>'
    flow = "display:flex;flex-wrap:wrap;gap:4px 24px;align-items:center"
    return f'<div style="{flow}">{"".join(tiles)}{words}</div>'


def _kernels(model: HawkesModel, before: HawkesModel | None, pair: Pair) -> Chart:
    """All the kernels of a small model; of a large one, those among the edited link's ends."""
    size = model.n_components
    shown = list(range(size)) if size <= _SHOWN + 1 else sorted({*pair})
    pairs = [(i, j) for i in shown for j in shown]
    kernels = [
        k for each in (model, before or model) for i, j in pairs if (k := each.kernels[i][j]) is not None
    ]
    shortest = min((lag_holding(kernel, 0.05) for kernel in kernels), default=1.0)
    longest = max(
        (min(1.3 * lag_holding(kernel, 0.98), 1.05 * kernel.support) for kernel in kernels), default=1.0
    )
    log = longest > 1000 * shortest
    t = np.geomspace(shortest / 2, longest / 1.05, 300) if log else np.linspace(0, longest, 400)
    cells = []
    for i, j in pairs:
        series: list = [Shade(t[0], t[-1], color=style.SKY, alpha=0.12)] * ((i, j) == pair and size > 1)
        if before is not None and before.kernels[i][j] != model.kernels[i][j]:
            old = _values(before, (i, j), t)
            series.append(Line(t, old, label="as opened", color=style.GREY, dash="dashed", width=1.5))
        series.append(Line(t, _values(model, (i, j), t), label="your model"))
        cells.append(Cell(f"{model.names[j]} → {model.names[i]}", series, key=(i, j)))
    remark = f"Of {size} components, those of the link being edited." if len(shown) < size else ""
    x = Axis("Lag", log, model.time_unit)
    return Chart(cells, x, rate_axis("φ", longest, model.time_unit, log), len(shown), True, remark)


def _values(model: HawkesModel, pair: Pair, t: np.ndarray) -> np.ndarray:
    kernel = model.kernels[pair[0]][pair[1]]
    return np.zeros(len(t)) if kernel is None else kernel(t)


def _marks(model: HawkesModel, pair: Pair) -> Chart | None:
    """The mark function of one link, over nearly all the marks that its source draws."""
    target, source = pair
    if (law := model.mark_laws[source]) is None:
        return None
    drawn = law.sample(5000, np.random.default_rng(0))
    m = np.linspace(float(np.nanmin(drawn)), float(np.nanmax(drawn)), 200)
    function = model.mark_functions[target][source]
    line = Line(m, np.ones(len(m)) if function is None else function(m), label="f")
    cell = Cell(f"{model.names[source]} → {model.names[target]}", [line])
    return Chart([cell], Axis(model.mark_name or "Mark"), Axis("f", include=0.0))
