"""The plots of the Data page, and the two choices that are made by looking at them."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.draft import Draft
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.stretch import written_time
from hawkes_explorer.app.text import Text, heading
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import GutenbergRichter, gutenberg_richter
from hawkes_explorer.errors import InputError
from hawkes_explorer.plots.chart.grid import Chart, message
from hawkes_explorer.plots.figures import events

_PLOTS = {
    "events": ("Events", "Drag across this plot or the next to keep only that window."),
    "rate": ("Rate", "Bursts suggest triggering. A drift or a daily cycle can be mistaken for it."),
    "intervals": ("Waits between events", "Extra short waits mean clustering."),
    "mark-counts": ("Marks", "How many events have each."),
    "magnitudes": ("Gutenberg–Richter", "Straight where the record is complete."),
}
_USUAL_B = (0.6, 1.6)


class Overview(NamedTuple):
    catalog: Catalog
    charts: dict[str, Chart]
    law: GutenbergRichter | None = None
    incomplete: int = 0
    """The number of events below the law's completeness."""


class Figures(pn.viewable.Viewer):
    def __init__(self, page: Page, draft: Draft) -> None:
        super().__init__()
        self._draft, self._overviews = draft, page.latest()
        self._asked: Catalog | None = None
        self._drawn: Overview | None = None
        self.plots = {
            name: Plot(page.state, name, height=230, css_classes=[f"{name}-plot"]) for name in _PLOTS
        }
        self.plots["events"].on_brush(self.set_window)
        self.plots["rate"].on_brush(self.set_window)
        self._boxes = boxes = {
            name: forms.captioned(heading(title), help, self.plots[name])
            for name, (title, help) in _PLOTS.items()
        }
        self.completeness = Text(align="center", styles={"font-size": "13px"})
        self.cut = forms.button("", self.keep_complete, align="center", visible=False)
        self.whole = forms.button("Whole record", partial(draft.change, start=None, end=None), align="end")
        caption = forms.stack(*boxes["events"][:2])
        boxes["events"].objects = [forms.pair(caption, self.whole), self.plots["events"]]
        self._layout = forms.stack(
            forms.pair(self.completeness, self.cut),
            boxes["events"],
            boxes["rate"],
            forms.pair(boxes["intervals"], boxes["mark-counts"], boxes["magnitudes"]),
        )

    def show(self) -> None:
        catalog, options = self._draft.catalog, self._draft.options
        self._layout.visible = catalog is not None
        self.whole.visible = options.start is not None or options.end is not None
        if catalog is not None and catalog is not self._asked:
            self._asked = catalog
            self._overviews.submit(partial(overview, catalog), self._draw)

    def set_window(self, low: float, high: float) -> None:
        """Keep the events between two times. A brush cannot lengthen the record."""
        if self._drawn is None or (catalog := self._drawn.catalog) is not self._draft.catalog:
            return
        bounds = {"start": low} if low > catalog.stored.windows.min() else {}
        bounds |= {"end": high} if high < catalog.stored.windows.max() else {}
        written = {name: written_time(catalog, time, high - low) for name, time in bounds.items()}
        if written:
            self._draft.change(**written)

    def keep_complete(self) -> None:
        if self._drawn is not None and self._drawn.law is not None:
            self._draft.change(min_mark=self._drawn.law.completeness)

    def _draw(self, drawn: Overview) -> None:
        self._drawn = drawn
        for name, box in self._boxes.items():
            box.visible = name in drawn.charts
            self.plots[name].show(drawn.charts.get(name) or message(""))
        rows = 1 if drawn.catalog.n_components == 1 else min(drawn.catalog.n_components, events.MOST_ROWS)
        self.plots["events"].pane.height = max(230, 90 + 15 * rows)
        self.completeness.value = "" if drawn.law is None else law_sentence(drawn.law, drawn.incomplete)
        self.cut.visible = drawn.incomplete > 0
        if drawn.law is not None:
            self.cut.label = f"Keep magnitude {drawn.law.completeness:g} and above"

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
    if catalog.stored.marks is not None and catalog.mark_kind == "magnitude":
        with suppress(InputError):  # Too few magnitudes give no law, and their histogram shows why.
            law = gutenberg_richter(catalog.stored.marks)
            charts["magnitudes"] = events.gutenberg_richter_chart(law)
            return Overview(catalog, charts, law, int((catalog.stored.marks < law.completeness - 1e-9).sum()))
    return Overview(catalog, charts)


def law_sentence(law: GutenbergRichter, incomplete: int) -> str:
    value = f"{law.b_value:.2f} ± {max(law.b_error, 0.01):.2f}"
    slope = f"The Gutenberg–Richter slope is b = {value} from magnitude {law.completeness:g} up"
    if not _USUAL_B[0] <= law.b_value <= _USUAL_B[1]:
        return (
            f"{slope}, which is far from the usual 1. The record may mix regions or periods that are "
            "complete from different magnitudes: choose the smallest mark from the Gutenberg–Richter plot."
        )
    if not incomplete:
        return f"{slope}. The record looks complete from its smallest magnitude."
    return (
        f"{slope}, where the record looks complete. The {incomplete:,} smaller events are only some of "
        "those that occurred, which can distort the fit."
    )
