"""A pair's correlogram: how often the target fires before and after the source."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.network.correlograms import N_BINS
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.estimation.network.pairs import correlogram
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Line, Rule, Shade, message
from hawkes_explorer.plots.chart.series import Series, steps
from hawkes_explorer.plots.figures.matrix import Pair, pair_title

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

NEEDS_EVENTS = "Saved counts hold no events, so they show no direct links and no correlograms."
_VERBS = {1: ("excites", style.BLUE), -1: ("inhibits", style.VERMILION)}
_REVERSE = ("reverse link", style.PURPLE)


def pair_counts(fit: Fit, pair: Pair, reach: float | None = None) -> tuple[Floats, Floats, float]:
    """The edges of the bins, the pairs in each, and the pairs that chance would put in one.

    By default the bins are those in which direct links were tested, or span the support if none was found.
    """
    assert fit.catalog is not None
    effects, (target, source) = direct_effects(fit.catalog), pair
    usual = (
        min(fit.support / N_BINS, effects.widest_bins) if np.isnan(effects.time_scale) else effects.bin_width
    )
    width = max(usual if reach is None else reach / N_BINS, fit.resolution)
    edges, counts = correlogram(fit.catalog, target, source, width)
    return edges, counts.astype(float), fit.event_counts[source] * fit.rates[target] * width


def correlogram_chart(fit: Fit, pair: Pair, alpha: float = 0.05, reach: float | None = None) -> Chart:
    """The pairs at each lag up to `reach`, with a shade over a direct link in either direction."""
    if fit.catalog is None:
        return message(NEEDS_EVENTS)
    effects, (target, source) = direct_effects(fit.catalog), pair
    edges, counts, chance = pair_counts(fit, pair, reach)
    signs, series = fit.direct_links(alpha), list[Series]()
    for side, link in ((1, pair), (-1, (source, target))):
        if signs[link]:
            label, color = _VERBS[signs[link]] if side > 0 else _REVERSE
            series.append(
                Shade(*np.sort(side * effects.lags[link]), label=label, color=color, sets_range=False)
            )
    series += [
        Rule(0.0, color=style.GREY, width=1),
        Line(edges[[0, -1]], chance, label="chance", color=style.GREY, dash="dashed", width=1.5),
        Line(*steps(edges, counts), label="pairs", color=style.INK, width=1.5),
    ]
    x = Axis("Lag of the target after the source", time_unit=fit.time_unit, limits=(edges[0], edges[-1]))
    return Chart([Cell(pair_title(fit.names, pair), series, pair)], x, Axis("Pairs in a bin", include=0.0))
