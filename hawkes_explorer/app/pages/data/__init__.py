"""Open files, check how they were read, shape the events, and look at them before any model."""

from __future__ import annotations

import re
from functools import partial
from html import escape
from typing import Any

import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data import overview
from hawkes_explorer.app.pages.data.draft import Draft
from hawkes_explorer.app.pages.data.fields import Facts
from hawkes_explorer.app.pages.data.form import Form
from hawkes_explorer.app.pages.data.status import Status, in_page_words
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.pages.export.saved import open_saved_fit
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.source import Files
from hawkes_explorer.app.state import State
from hawkes_explorer.app.stretch import written_time
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts_file import is_counts
from hawkes_explorer.model import storage
from hawkes_explorer.plots.sheet import message
from hawkes_explorer.readers import Upload, limits

_PREVIEW_ROWS = 4
_SAVED_FIT = re.compile(rb'\s*\{\s*"kind"\s*:\s*"%b"' % storage.KIND.encode())
_NO_EVENTS = "There are no events to show. Upload a file with one event on each row."
_PLOTS = {
    "events": ("Events", "Drag across this plot or the next to keep only that window."),
    "rate": ("Rate", "Bursts suggest triggering. A drift or a daily cycle can be mistaken for it."),
    "intervals": ("Waits between events", "Extra short waits mean clustering."),
    "mark-counts": ("Marks", "How many events have each."),
    "magnitudes": ("Gutenberg–Richter", "Straight where the record is complete."),
}


class DataPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.draft = draft = Draft(state)
        self.form, self.status = Form(self, draft.change), Status(state, draft)
        self.progress = help_line("")
        self.receiver = Receiver(self.open, state.jobs.fail, partial(setattr, self.progress, "value"))
        self.title, self.size = heading("", styles={"font-size": "18px"}), Text(margin=(0, 10, 4, 10))
        self.rows = Readout(sizing_mode="stretch_width", margin=(2, 10), styles=theme.FILLING)
        self.notes = Readout(sizing_mode="stretch_width", margin=(2, 10), css_classes=["data-notes"])
        self.completeness = Text(align="center", css_classes=["completeness"])
        self.cut = forms.button(
            "", lambda: draft.change(min_mark=self._threshold), align="center", visible=False
        )
        self.whole = forms.button(
            "Whole record", partial(draft.change, start=None, end=None), margin=(8, 10, 0, 10)
        )
        self.reset = forms.button("Undo all choices", draft.reset, "text")
        self.back = forms.button("Back to your files", draft.reopen, "text")
        self.plots = {
            name: Plot(state, name, height=200 if name in ("events", "rate") else 240) for name in _PLOTS
        }
        self._boxes = {
            name: forms.captioned(heading(_PLOTS[name][0]), _PLOTS[name][1], self.plots[name])
            for name in _PLOTS
        }
        self.plots["events"].on_brush(self.set_window)
        self.plots["rate"].on_brush(self.set_window)
        self._overviews, self._threshold = self.latest(), 0.0
        self._asked: Catalog | None = None
        self._drawn: Catalog | None = None
        self._lay_out()
        draft.param.watch(lambda *_: self._show(), ["origin", "options", "catalog", "problem"])
        self.after_jobs(self._show)
        self.follow(self._take_state, "catalog", "source", "files")

    def open(self, uploads: list[Upload]) -> None:
        """Open what was uploaded: files of events, saved counts, or a saved fit."""
        first = uploads[0]
        if len(uploads) == 1 and is_counts(first.data):
            self.state.open_counts(
                first.name, first.data, then=partial(setattr, self.state, "page", "explore")
            )
        elif len(uploads) == 1 and _SAVED_FIT.match(first.data):
            open_saved_fit(self.state, first.name, first.data)
        else:
            self.draft.open(Files(tuple(uploads)))

    def set_window(self, low: float, high: float) -> None:
        """Keep the events between two times. A brush cannot lengthen the record."""
        if (catalog := self._drawn) is None or catalog is not self.draft.catalog:
            return
        bounds = {"start": low} if low > catalog.windows.min() else {}
        bounds |= {"end": high} if high < catalog.windows.max() else {}
        if bounds:
            self.draft.change(
                **{name: written_time(catalog, time, high - low) for name, time in bounds.items()}
            )

    def _take_state(self) -> None:
        self.draft.follow_state()
        self._show()

    def _facts(self) -> Facts | None:
        draft = self.draft
        if draft.origin is None or (draft.catalog is None and draft.problem is None):
            return None
        chosen = draft.options if draft.reading is None else draft.options.over(draft.reading.chosen)
        origin = draft.origin
        return Facts(
            draft.options, chosen, origin.files is not None, origin.parsed, draft.catalog, origin.names
        )

    def _show(self) -> None:
        draft, facts = self.draft, self._facts()
        self.form.show(facts)
        self.status.show(facts)
        self.title.value = "" if draft.origin is None else draft.origin.source.title
        self.size.value = (
            _NO_EVENTS
            if facts is None
            else ""
            if draft.catalog is None
            else overview.size_sentence(draft.catalog)
        )
        self.reset.visible = bool(draft.options.to_kwargs())
        self.back.visible = draft.upload is not None and draft.upload is not draft.origin
        self.whole.visible = draft.options.start is not None or draft.options.end is not None
        self._show_reading(facts)
        self._figures.visible = draft.catalog is not None
        if draft.catalog is not None and draft.catalog is not self._asked:
            self._asked = draft.catalog
            self._overviews.submit(
                partial(overview.overview, draft.catalog), partial(self._draw, draft.catalog)
            )

    def _show_reading(self, facts: Facts | None) -> None:
        parsed, catalog = (None, None) if facts is None else (facts.parsed, facts.catalog)
        self._preview.visible = parsed is not None
        if facts is not None and parsed is not None:
            self.rows.html = rows_html(
                parsed.preview.head(_PREVIEW_ROWS), overview.column_roles(facts.chosen)
            )
        source = None if self.draft.origin is None else self.draft.origin.source
        notes = (
            () if catalog is None or source is None else (source.description, *catalog.notes, source.credit)
        )
        items = "".join(f"<li>{escape(in_page_words(note))}</li>" for note in notes if note)
        self.notes.html = (
            f'<ul style="margin:0;padding-left:18px;font-size:13px;overflow-wrap:anywhere">{items}</ul>'
            * bool(items)
        )

    def _draw(self, catalog: Catalog, drawn: overview.Overview) -> None:
        self._drawn = catalog
        for name, box in self._boxes.items():
            box.visible = name in drawn.sheets
            self.plots[name].show(drawn.sheets.get(name) or message(""))
        law = drawn.law
        self.completeness.value = "" if law is None else overview.law_sentence(law, drawn.incomplete)
        self.cut.visible = law is not None and drawn.incomplete > 0 and self.draft.options.min_mark is None
        if law is not None:
            self._threshold, self.cut.label = (
                law.completeness,
                f"Keep magnitude {law.completeness:g} and above",
            )

    def _lay_out(self) -> None:
        boxes: dict[str, Any] = self._boxes
        self._preview = forms.stack(
            self.rows, help_line("The first rows of the file. The columns in use come first.")
        )
        self._figures = forms.stack(
            forms.pair(self.completeness, self.cut),
            self.whole,
            boxes["events"],
            boxes["rate"],
            forms.pair(boxes["intervals"], boxes["mark-counts"], boxes["magnitudes"]),
        )

    def __panel__(self) -> pn.Row:
        formats = (
            "Or drop them on the button: CSV, Excel, Parquet, JSON, QuakeML, NumPy and more, zipped or not, "
            f"up to {limits.UPLOAD_BYTES / 1e6:.0f} MB."
        )
        controls = [self.receiver.button, help_line(formats), self.progress, self.back, self.form, self.reset]
        return forms.beside(
            controls, [self.title, self.size, self.status, self._preview, self.notes, self._figures]
        )
