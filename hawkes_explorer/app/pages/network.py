"""Who triggers whom: the norms as a heat map, the significant links as a graph, and any one kernel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.pairs import PairPicker
from hawkes_explorer.app.plot import Plot, overlays
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading
from hawkes_explorer.export.figures import CAPTIONS
from hawkes_explorer.plots.chart.grid import Chart, Pick, message
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.matrix import Pair, has_error_bars
from hawkes_explorer.plots.figures.network import MOST_ARROWS, link_chart, norm_chart
from hawkes_explorer.words import figure, percent, quoted

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

RATES = {"0.1%": 0.001, "1%": 0.01, "5%": 0.05, "10%": 0.1}
ARROWS = {str(count): count for count in (15, 30, MOST_ARROWS, 120, 250)}


class NetworkPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._inputs, self._drawings, self._kernels = forms.Inputs(), self.latest(), self.latest()
        self.overview, self.finding = (
            Text(css_classes=["network-overview"]),
            Text(css_classes=["link-finding"]),
        )
        self.plots = {
            name: Plot(state, f"network-{name}", styles=theme.FILLING) for name in ("norms", "links")
        }
        self.kernel = Plot(state, "network-kernel", min_height=190, max_height=380)
        for plot in self.plots.values():
            plot.on_pick(self._pick)
        self.picker = PairPicker(self._draw)
        self.rate = forms.choice(
            "False discoveries", RATES, "The share of links that may be chance.", value=0.05
        )
        self.arrows = forms.choice("Most arrows", ARROWS, "The graph keeps the strongest.", value=MOST_ARROWS)
        for widget in (self.rate, self.arrows):
            self._inputs.watch(widget, lambda _: self._draw())
        self.explore = forms.button("Open this pair on Explore", self._explore)
        self.follow(self._update, "fit", "log_axes", "em", "show_em", "pinned", "saved", "laws")

    def _update(self) -> None:
        fit = self.state.fit
        self.explore.disabled = fit is None
        if fit is None:
            self.overview.value = "Nothing is fitted yet."
            return
        self.picker.offer(fit, between=True)
        self._draw()

    def _pick(self, pick: Pick) -> None:
        if pick.key is not None and max(pick.key) < self.state.fit.n_components:
            self.picker.choose(pick.key)
            self._draw()

    def _draw(self) -> None:
        if (fit := self.state.fit) is None:
            return
        pair, alpha = self.picker.pair, self.rate.value
        view = {"log": self.state.log_axes, **overlays(self.state)}
        self._drawings.submit(partial(_network, fit, pair, alpha, self.arrows.value), self._show_network)
        self._kernels.drop()
        self._kernels.submit(partial(_link, fit, pair, alpha, view), self._show_link)

    def _show_network(self, result: tuple[str, dict[str, Chart]]) -> None:
        self.overview.value, charts = result
        for name, chart in charts.items():
            self.plots[name].show(chart)

    def _show_link(self, result: tuple[str, Chart]) -> None:
        self.finding.value, chart = result
        self.kernel.show(chart)

    def _explore(self) -> None:
        self.state.param.update(components=sorted(set(self.picker.pair)), page="explore")

    def __panel__(self) -> pn.Row:
        controls = [
            heading("One link"),
            self.picker,
            self.kernel,
            self.finding,
            self.explore,
            heading("Which links count"),
            forms.pair(self.rate, self.arrows),
        ]
        clicks = {"norms": "Click a tile to open its kernel.", "links": "Click one to open its kernel."}
        boxes = [
            forms.captioned(
                heading(CAPTIONS[name][0]),
                f"{CAPTIONS[name][1]} {clicks[name]}",
                plot,
                sizing_mode="stretch_both",
            )
            for name, plot in self.plots.items()
        ]
        return forms.beside(
            controls, [self.overview, pn.Row(*boxes, sizing_mode="stretch_both", min_height=400)]
        )


def _network(fit: Fit, pair: Pair, alpha: float, most: int) -> tuple[str, dict[str, Chart]]:
    charts = {"norms": norm_chart(fit, alpha, [pair]), "links": link_chart(fit, alpha, most, pair)}
    if fit.n_components == 1:
        charts["links"] = message(
            "A graph needs several components. Try the example of 15 neurons, or for your own file, "
            "choose the components' column on the Data page."
        )
    return describe_network(fit, alpha), charts


def _link(fit: Fit, pair: Pair, alpha: float, view: dict[str, Any]) -> tuple[str, Chart]:
    return describe_link(fit, pair, alpha), kernel_chart(fit, pairs=[pair], **view)


def describe_network(fit: Fit, alpha: float) -> str:
    links, size = fit.links(alpha), fit.n_components
    if size == 1:
        return (
            f"There is one component, and its link to itself is {'' if links.all() else 'not '}significant."
        )
    between = links & ~np.eye(size, dtype=bool)
    count, negative = int(between.sum()), int((between & (fit.norms < 0)).sum())
    signs = f" ({count - negative:,} exciting, {negative:,} inhibiting)" if count else ""
    return (
        f"At a false discovery rate of {percent(alpha)}, significant links join {count:,} of the "
        f"{size * (size - 1):,} ordered pairs{signs}, and {links.trace():,} of the {size:,} components to "
        "themselves. A link shows what helps to predict: a cause that was not recorded makes links too."
    )


def describe_link(fit: Fit, pair: Pair, alpha: float) -> str:
    norm, chance = fit.norms[pair], fit.link_pvalues[pair]
    target, source = (quoted(fit.names[k]) for k in pair)
    interval = ""
    if has_error_bars(fit):
        low, high = (figure(edge[pair]) for edge in fit.norm_interval())
        interval = f" (95% interval {low} to {high})"
    test = f"p {'< 0.001' if chance < 0.001 else f'= {figure(chance, 2)}'}"
    verdict = f"The link is {'' if fit.links(alpha)[pair] else 'not '}significant ({test})."
    amount = f"{figure(norm)}{interval}".replace("-", "−")
    return f"One event of {source} changes the count of {target} by {amount}. {verdict}"
