"""Open files, check how they were read, shape the events, and look at them before any model."""

from __future__ import annotations

from functools import partial
from html import escape

import panel as pn

from hawkes_explorer.analysis.events import Files
from hawkes_explorer.app import forms
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.opening import open_saved
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.account import Account, size_sentence
from hawkes_explorer.app.pages.data.draft import Draft
from hawkes_explorer.app.pages.data.figures import Figures
from hawkes_explorer.app.pages.data.form import Form
from hawkes_explorer.app.pages.data.status import Status
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.readers import Upload, limits

_NO_EVENTS = "There are no events to show. Upload a file with one event on each row."
_ONLY_COUNTS = "Saved counts are open, and their estimate is on Explore. They hold no events to show here."
_FORMATS = (
    "Or drop them on the button: CSV, Excel, Parquet, JSON, QuakeML, NumPy and more, zipped or not, "
    f"up to {limits.UPLOAD_BYTES / 1e6:.0f} MB."
)


class DataPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.draft = draft = Draft(state)
        self.form, self.status = Form(self, draft.change), Status(state, draft)
        self.account, self.figures = Account(draft), Figures(self, draft)
        self.progress = Readout(sizing_mode="stretch_width", margin=(0, 10), styles={"font-size": "13px"})
        self.receiver = Receiver(self.open, state.jobs.fail, self._report)
        self.title, self.size = heading("", styles={"font-size": "18px"}), Text(margin=(0, 10, 4, 10))
        self.reset = forms.button("Undo all choices", draft.reset, "text")
        self.back = forms.button("Back to your files", draft.reopen, "text")
        draft.param.watch(lambda *_: self._show(), ["analysis", "events", "problem"])
        self.follow(self._take_state, "catalog", "source", "trial", "awaiting")
        self.after_jobs(self._show)

    def open(self, uploads: list[Upload]) -> None:
        """Open what was uploaded: files of events, saved counts, a saved fit or a saved analysis."""
        if open_saved(self.state, uploads):
            return
        if (files := Files(tuple(uploads))).counts is None:
            self.draft.open(files)
        else:
            self.state.hold(
                files, partial(self.state.open, then=partial(setattr, self.state, "page", "explore"))
            )

    def _report(self, sentence: str) -> None:
        self.progress.html = f"<strong>{escape(sentence)}</strong>"

    def _take_state(self) -> None:
        self.draft.follow_state()
        self._show()

    def _show(self) -> None:
        draft, facts = self.draft, self.draft.facts
        for part in (self.form, self.status, self.account):
            part.show(facts)
        self.figures.show()
        self.title.value = draft.analysis.source.title
        if facts is None:
            self.size.value = _NO_EVENTS if self.state.fit is None else _ONLY_COUNTS
        else:
            self.size.value = "" if draft.catalog is None else size_sentence(draft.catalog)
        self.reset.visible = bool(draft.options.to_kwargs())
        self.back.visible = (
            self.state.upload is not None and self.state.upload.source != draft.analysis.source
        )

    def __panel__(self) -> pn.Row:
        controls = [
            self.receiver.button,
            help_line(_FORMATS),
            self.progress,
            forms.flow(self.back, self.reset),
            self.form,
        ]
        return forms.beside(controls, [self.title, self.size, self.status, self.account, self.figures])
