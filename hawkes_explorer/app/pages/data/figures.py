"""The plots of the Data page, and the choices that are made by looking at them."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.map import Map
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.draft import Draft
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.stretch import written_time
from hawkes_explorer.app.text import Text, heading
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import GutenbergRichter
from hawkes_explorer.catalog.places import inside, polygon
from hawkes_explorer.diagnostics.warnings.blasts import blasts_in
from hawkes_explorer.diagnostics.warnings.completeness import check_law, law_of
from hawkes_explorer.errors import InputError
from hawkes_explorer.plots.chart.grid import Chart, message
from hawkes_explorer.plots.figures import earthquakes, events
from hawkes_explorer.plots.maps.scene import event_scene
from hawkes_explorer.words import counted

_PLOTS = {
    "events": ("Events", "Drag across this plot or the next to keep only that window."),
    "rate": ("Rate", "Bursts suggest triggering. A drift or a daily cycle can be mistaken for it."),
    "intervals": ("Waits between events", "Extra short waits mean clustering."),
    "mark-counts": ("Marks", "How many events have each."),
    "magnitudes": ("Gutenberg–Richter", "Straight where the record is complete."),
    "completeness": ("Completeness over time", "It falls as a network grows, and jumps after a large shock."),
}
_MAP_HELP = "Drag a box, or choose the lasso, to keep only that region. Hold Ctrl and scroll to zoom."
MAP_HEIGHT = 480


class Overview(NamedTuple):
    catalog: Catalog
    charts: dict[str, Chart]
    law: GutenbergRichter | None
    blasts: int


class Figures(pn.viewable.Viewer):
    """The map and the plots in time are of the same events, so a choice in one shows in the others."""

    def __init__(self, page: Page, draft: Draft) -> None:
        super().__init__()
        self._draft, self._overviews, self._fail = draft, page.latest(), page.state.jobs.fail
        self._asked: Catalog | None = None
        self._drawn: Overview | None = None
        self.plots = {
            name: Plot(page.state, name, height=230, css_classes=[f"{name}-plot"]) for name in _PLOTS
        }
        self.plots["events"].on_brush(self.set_window)
        self.plots["rate"].on_brush(self.set_window)
        self.map = Map(page.state, "map", MAP_HEIGHT)
        self.map.on_region(self.set_region)
        self._boxes = boxes = {
            name: forms.captioned(heading(title), help, self.plots[name])
            for name, (title, help) in _PLOTS.items()
        }
        self.completeness, self.blasts = (
            Text(align="center", styles={"font-size": "13px", "flex": "1 1 260px"}) for _ in range(2)
        )
        self.cut = forms.button("", self.keep_complete, align="center", visible=False)
        self.no_blasts = forms.button(
            "Remove the blasts", partial(draft.change, only="earthquakes"), align="center", visible=False
        )
        self.whole = forms.button("Whole record", partial(draft.change, start=None, end=None), align="end")
        self.everywhere = forms.button("Whole map", partial(draft.change, region=None), align="end")
        self._map_box = forms.captioned(heading("Map"), _MAP_HELP, self.map, visible=False)
        for box, button in ((boxes["events"], self.whole), (self._map_box, self.everywhere)):
            box.objects = [forms.pair(forms.stack(*box[:2]), button), box[2]]
        side_by_side = partial(forms.abreast, sizing_mode="stretch_width")
        self._layout = forms.stack(
            forms.flow(self.blasts, self.no_blasts),
            forms.flow(self.completeness, self.cut),
            side_by_side(
                self._map_box, forms.stack(boxes["events"], boxes["rate"], styles={"min-width": "0"})
            ),
            side_by_side(boxes["magnitudes"], boxes["completeness"]),
            side_by_side(boxes["intervals"], boxes["mark-counts"]),
        )

    def show(self) -> None:
        catalog, options = self._draft.catalog, self._draft.options
        self._layout.visible = catalog is not None
        self.whole.visible = options.start is not None or options.end is not None
        self.everywhere.visible = options.region is not None
        if catalog is not None and catalog is not self._asked:
            self._asked = catalog
            self._overviews.submit(partial(overview, catalog), self._draw)
            self._map_box.visible = catalog.stored.positions is not None
            if self._map_box.visible:
                self.map.draw(partial(event_scene, catalog))

    def set_window(self, low: float, high: float) -> None:
        """Keep the events between two times. A brush cannot lengthen the record."""
        if self._drawn is None or (catalog := self._drawn.catalog) is not self._draft.catalog:
            return
        bounds = {"start": low} if low > catalog.stored.windows.min() else {}
        bounds |= {"end": high} if high < catalog.stored.windows.max() else {}
        written = {name: written_time(catalog, time, high - low) for name, time in bounds.items()}
        if written:
            self._draft.change(**written)

    def set_region(self, corners: list[list[float]]) -> None:
        """Keep the events in a polygon. One that cannot be used leaves the map as it is."""
        if (catalog := self._draft.catalog) is None:
            return
        try:
            region = polygon(corners, catalog.position_kind)
            if (
                catalog.stored.positions is None
                or not inside(catalog.stored.positions, region, catalog.position_kind).any()
            ):
                raise InputError("No event lies in that region. Draw it around some.")
        except InputError as error:
            self._fail(error)
        else:
            self._draft.change(region=corners)

    def keep_complete(self) -> None:
        if self._drawn is not None and self._drawn.law is not None:
            self._draft.change(min_mark=self._drawn.law.completeness)

    def _draw(self, drawn: Overview) -> None:
        self._drawn, law = drawn, drawn.law
        for name, box in self._boxes.items():
            box.visible = name in drawn.charts
            self.plots[name].show(drawn.charts.get(name) or message(""))
        rows = 1 if drawn.catalog.n_components == 1 else min(drawn.catalog.n_components, events.MOST_ROWS)
        self.plots["events"].pane.height = max(230, 90 + 15 * rows)
        self.completeness.value = "" if law is None else law_sentence(law)
        self.cut.visible = law is not None and law.passed and law.n_below > 0
        if law is not None:
            self.cut.label = f"Keep magnitude {law.completeness:g} and above"
        self.no_blasts.visible = drawn.blasts > 0
        found = (
            f"The file marks {counted(drawn.blasts, 'event')} as blasts, or as other things than earthquakes."
        )
        self.blasts.value = found * self.no_blasts.visible

    def __panel__(self) -> pn.Column:
        return self._layout


def overview(catalog: Catalog) -> Overview:
    charts = {
        "events": events.events_chart(catalog),
        "rate": events.rate_chart(catalog),
        "intervals": events.interval_chart(catalog),
    }
    if catalog.stored.marks is not None:
        charts["mark-counts"] = events.mark_distribution_chart(catalog)
    if (law := law_of(catalog)) is not None:
        charts["magnitudes"] = events.gutenberg_richter_chart(law)
        charts["completeness"] = earthquakes.completeness_chart(catalog, law)
    return Overview(catalog, charts, law, int(blasts_in(catalog).sum()))


def law_sentence(law: GutenbergRichter) -> str:
    """What the test of completeness found, with the doubts that the fit's warnings repeat."""
    doubts = " ".join(warning.message for warning in check_law(law))
    if not law.passed:
        return doubts or "There are too few magnitudes to tell from which one the record is complete."
    value = f"b = {law.b_value:.2f} ± {max(law.b_error, 0.01):.2f}"
    found = f"The Gutenberg–Richter slope is stable at {value} from magnitude {law.completeness:g} up"
    return f"{found}{', the smallest here' * (not law.n_below)}. {doubts}".strip()
