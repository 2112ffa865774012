"""Who triggers whom: the norms as a heat map, the significant links as a graph, and any one pair."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
from numpy.typing import NDArray

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.pairs import PairPicker
from hawkes_explorer.app.plot import Plot, overlays
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.diagnostics.warnings.network import too_short, what_could_show
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.export import figures, networks
from hawkes_explorer.export.networks import DIFFERENCE, describe_direct_links, has_direct_links
from hawkes_explorer.plots.chart.grid import Chart, Pick, message
from hawkes_explorer.plots.figures.correlogram import correlogram_chart
from hawkes_explorer.plots.figures.kernels import kernel_chart, natural_curve
from hawkes_explorer.plots.figures.matrix import Pair, has_error_bars
from hawkes_explorer.plots.figures.network import MOST_ARROWS, link_chart, norm_chart
from hawkes_explorer.words import figure, lasting, p_value, percent, quoted

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

RATES = {"0.1%": 0.001, "1%": 0.01, "5%": 0.05, "10%": 0.1}
ARROWS = {str(count): count for count in (15, 30, MOST_ARROWS, 120, 250)}
MEANINGS = {"Predicts": False, "Acts directly": True}
_RULED_OUT = "You have ruled out this link, under “What you know” on Explore, so its kernel is held at 0."
CLICKS = {"norms": "Click a pair to open it.", "links": "Click one to open it."}


class NetworkPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._inputs, self._drawings, self._kernels = forms.Inputs(), self.latest(), self.latest()
        self._leads = self.latest()
        self._drawn: object = None
        self._names: object = None
        self.overview, self.finding = (
            Text(css_classes=["network-overview"]),
            Text(css_classes=["link-finding"]),
        )
        self.plots = {name: Plot(state, f"network-{name}", min_height=330) for name in ("norms", "links")}
        self.captions = {name: (heading(""), help_line("", margin=(0, 10, 2, 10))) for name in self.plots}
        self.kernel = Plot(state, "network-kernel", min_height=175, max_height=300)
        self.correlogram = Plot(state, "network-correlogram", min_height=175, max_height=300)
        self.meaning = pmui.RadioButtonGroup(
            options=MEANINGS,
            value=False,
            size="small",
            margin=(6, 10),
            align="center",
            width=220,
            sx=theme.TOGGLE_SX,
        )
        self._inputs.watch(self.meaning, self._switch)
        for plot in self.plots.values():
            plot.on_pick(self._pick)
        self.picker = PairPicker(self._chosen)
        self.rate = forms.choice(
            "False discoveries", RATES, "The share of links that may be chance.", value=0.05
        )
        self.arrows = forms.choice("Most arrows", ARROWS, "The graph keeps the strongest.", value=MOST_ARROWS)
        self._inputs.watch(self.rate, lambda alpha: self._ask(True, alpha=alpha))
        self._inputs.watch(self.arrows, lambda _: self._draw())
        self.explore = forms.button("Open this pair on Explore", self._explore)
        self.follow(
            self._update,
            "fit",
            "log_axes",
            "em",
            "show_em",
            "show_rival",
            "pinned",
            "saved",
            "laws",
            "requests",
        )

    def _ask(self, step: bool, **changes: Any) -> None:
        self.state.request("links", {**self.state.analysis.requests.get("links", {}), **changes}, step)

    def _chosen(self) -> None:
        """The pair goes with the analysis, since its correlogram is exported."""
        target, source = (self.state.fit.names[k] for k in self.picker.pair)
        self._ask(False, target=target, source=source)

    def _update(self) -> None:
        fit = self.state.fit
        self.explore.disabled = fit is None
        if fit is None:
            self.overview.value = "Nothing is fitted yet."
            return
        self.meaning.disabled = not has_direct_links(fit)
        if self.meaning.disabled:
            self._inputs.write(self.meaning, False)
        self.picker.offer(fit, between=True)
        is_new, self._names = fit.names != self._names, fit.names
        asked, alpha = self.state.requests.get("links", {}), self.state.results.alpha
        self._inputs.write(self.rate, alpha, RATES | {percent(alpha): alpha})
        if asked.get("target") in fit.names and asked.get("source") in fit.names:
            self.picker.choose((fit.names.index(asked["target"]), fit.names.index(asked["source"])))
            is_new = False
        self._draw()
        if is_new:
            self._lead()

    def _switch(self, direct: bool) -> None:
        self._draw()
        if direct:
            self._lead()

    def _lead(self) -> None:
        """Move on to a pair that has a link, unless the visitor chooses one first."""
        if (fit := self.state.fit) is not None:
            choice = partial(_linked_pair, fit, self.picker.pair, self.rate.value, self.meaning.value)
            self._leads.submit(choice, self._open)

    def _open(self, pair: Pair) -> None:
        if pair != self.picker.pair:
            self.picker.choose(pair)
            self._chosen()

    def _pick(self, pick: Pick) -> None:
        if pick.key is not None and max(pick.key) < self.state.fit.n_components:
            self._open(pick.key)

    def _draw(self) -> None:
        if (fit := self.state.fit) is None:
            return
        self._leads.drop()
        pair, alpha = self.picker.pair, self.rate.value
        direct = self.meaning.value and has_direct_links(fit)
        if direct and self._drawn != (fit.catalog, True):
            self.overview.value = "Looking for direct links…"
        self._drawn = fit.catalog, direct
        view = {"log": self.state.log_axes, **overlays(self.state)}
        self._drawings.submit(
            partial(_network, fit, pair, alpha, self.arrows.value, direct),
            partial(self._show_network, direct),
        )
        self._kernels.drop()
        self._kernels.submit(partial(_link, fit, pair, alpha, direct, view), self._show_link)
        self.correlogram.draw(partial(correlogram_chart, fit, pair, alpha))

    def _show_network(self, direct: bool, result: tuple[str, dict[str, Chart]]) -> None:
        self.overview.value, charts = result
        for name, chart in charts.items():
            self.plots[name].show(chart)
            title, help = (networks if direct else figures).CAPTIONS[name]
            self.captions[name][0].value, self.captions[name][1].value = title, f"{help} {CLICKS[name]}"

    def _show_link(self, result: tuple[str, Chart]) -> None:
        self.finding.value, chart = result
        self.kernel.show(chart)

    def _explore(self) -> None:
        self.state.param.update(components=sorted(set(self.picker.pair)), page="explore")

    def __panel__(self) -> pn.Row:
        controls = [
            heading("One link"),
            self.picker,
            self.finding,
            self.kernel,
            self.correlogram,
            self.explore,
            heading("Which links count"),
            forms.pair(self.rate, self.arrows),
        ]
        boxes = [
            pn.Column(*self.captions[name], plot, sizing_mode="stretch_both", styles={"min-width": "0"})
            for name, plot in self.plots.items()
        ]
        switch = forms.flow(self.meaning, help_line(DIFFERENCE, align="center", styles={"flex": "1 1 280px"}))
        return forms.beside(
            controls, [switch, self.overview, forms.abreast(*boxes, min_height=400)], leading=3
        )


def _network(fit: Fit, pair: Pair, alpha: float, most: int, direct: bool) -> tuple[str, dict[str, Chart]]:
    charts = {
        "norms": norm_chart(fit, alpha, [pair], direct),
        "links": link_chart(fit, alpha, most, pair, direct),
    }
    if fit.n_components == 1:
        charts["links"] = message(
            "A graph needs several components. Try the example of 15 neurons, or for your own file, "
            "choose the components' column on the Data page."
        )
    overview = (describe_direct_links if direct else describe_network)(fit, alpha)
    if fit.n_components > 1 and (warning := too_short(fit)) is not None:
        overview = f"{overview.removesuffix(what_could_show(fit)).rstrip()} {warning.message}"
    return overview, charts


def _linked_pair(fit: Fit, pair: Pair, alpha: float, direct: bool) -> Pair:
    """`pair` if it has a link or no two components have, and otherwise the clearest link."""
    if direct and fit.catalog is not None:
        links, pvalues = fit.direct_links(alpha) != 0, direct_effects(fit.catalog).pvalues
    else:
        links, pvalues = fit.links(alpha) & ~np.eye(fit.n_components, dtype=bool), fit.link_pvalues
    if links[pair] or not links.any():
        return pair
    return divmod(int(np.argmin(np.where(links, pvalues, np.inf))), fit.n_components)


def _link(fit: Fit, pair: Pair, alpha: float, direct: bool, view: dict[str, Any]) -> tuple[str, Chart]:
    describe = describe_direct_link if direct else describe_link
    finding = _RULED_OUT if networks.is_ruled_out(fit)[pair] else describe(fit, pair, alpha)
    return finding, kernel_chart(fit, curve=natural_curve(fit), pairs=[pair], **view)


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
        f"themselves.{_unsure_signs(fit, between) if count else ' ' + what_could_show(fit)}"
    )


def _unsure_signs(fit: Fit, links: NDArray[np.bool_]) -> str:
    """A link is tested on its whole kernel, so its norm may still be too uncertain to have a sign."""
    low, high = fit.norm_interval()
    count = np.count_nonzero(links & (low < 0) & (high > 0))
    return f" For {count:,} of those pairs the norm's interval holds 0, so the sign is unsure." * bool(count)


def describe_direct_link(fit: Fit, pair: Pair, alpha: float) -> str:
    assert fit.catalog is not None
    if pair[0] == pair[1]:
        return "A component's own correlogram is the same on both sides, so it cannot show a direct link."
    effects, (target, source) = direct_effects(fit.catalog), (quoted(fit.names[k]) for k in pair)
    if not fit.direct_links(alpha)[pair]:
        return f"No direct link from {source} to {target} stands out."
    first, last = (lasting(lag, fit.time_unit, 2) if lag else "0" for lag in effects.lags[pair])
    size = effects.sizes[pair]
    return (
        f"One event of {source} directly {'adds' if size > 0 else 'removes'} about {figure(abs(size), 2)} "
        f"events of {target}, mostly from {first} to {last} later ({p_value(effects.pvalues[pair])})."
    )


def describe_link(fit: Fit, pair: Pair, alpha: float) -> str:
    norm, chance = fit.norms[pair], fit.link_pvalues[pair]
    target, source = (quoted(fit.names[k]) for k in pair)
    if fit.traits.is_sparse and norm == 0:
        return f"No link from {source} to {target} stands out, so the sparse method holds its kernel at 0."
    interval = ""
    if has_error_bars(fit):
        low, high = (figure(edge[pair]) for edge in fit.norm_interval())
        interval = f" (95% interval {low} to {high})"
    among = f" among {fit.n_components**2:,} tests" * bool(chance < alpha and fit.n_components > 1)
    verdict = "significant" if fit.links(alpha)[pair] else f"not significant{among}"
    amount = f"{figure(norm)}{interval}".replace("-", "−")
    return (
        f"One event of {source} changes the count of {target} by {amount}. "
        f"The link is {verdict} ({p_value(chance)})."
    )
