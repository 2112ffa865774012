"""The account of a reading: the events, the rows they came from, and all that was chosen or skipped."""

from __future__ import annotations

import re
from html import escape

import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.data.draft import Draft
from hawkes_explorer.app.pages.data.fields import Facts
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.text import help_line
from hawkes_explorer.app.wording import in_page_words
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.durations import format_duration
from hawkes_explorer.readers import ReadOptions

_PREVIEW_ROWS = 4
_ADVICE = re.compile(r" To [^.]*\(--[\w-]+\)[^.]*\.")
_LIST = "margin:0;padding-left:18px;font-size:13px;overflow-wrap:anywhere"
_SKIPPED = "font-weight:600;color:var(--mui-palette-warning-dark)"


class Account(pn.viewable.Viewer):
    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self._draft = draft
        self.rows = Readout(sizing_mode="stretch_width", margin=(2, 10), styles=theme.FILLING)
        self.notes = Readout(sizing_mode="stretch_width", margin=(2, 10), css_classes=["data-notes"])
        self._preview = forms.stack(self.rows, help_line("The first rows. The columns in use come first."))

    def show(self, facts: Facts | None) -> None:
        self._preview.visible = facts is not None and facts.parsed is not None
        if facts is not None and facts.parsed is not None:
            self.rows.html = rows_html(facts.parsed.preview.head(_PREVIEW_ROWS), column_roles(facts.chosen))
        self.notes.html = "" if self._draft.catalog is None else self._notes(self._draft.catalog)

    def _notes(self, catalog: Catalog) -> str:
        source, reading = self._draft.analysis.source, self._draft.reading
        skipped = set() if reading is None else set(map(str, reading.skipped))
        notes = (note for note in (source.description, *catalog.notes, source.credit) if note)
        if reading is None:  # An example's file cannot be read another way, so advice on that is left out.
            notes = (_ADVICE.sub("", note) for note in notes)
        items = (f'<li style="{_SKIPPED * (n in skipped)}">{escape(in_page_words(n))}</li>' for n in notes)
        return f'<ul style="{_LIST}">{"".join(items)}</ul>'

    def __panel__(self) -> pn.Column:
        return forms.stack(self._preview, self.notes)


def size_sentence(catalog: Catalog) -> str:
    sentence = f"{len(catalog):,} events"
    if catalog.n_components > 1:
        sentence += f" of {catalog.n_components:,} components"
    sentence += f", observed for {format_duration(catalog.duration, catalog.time_unit)}"
    if catalog.time_unit is None:
        sentence += " units of time"
    if catalog.n_realizations > 1:
        sentence += f" in {catalog.n_realizations:,} realizations"
    if catalog.origin is not None:
        first, last = (
            format_time(catalog, t) for t in (catalog.stored.windows.min(), catalog.stored.windows.max())
        )
        first, last = (text[: text.index(":") + 3] for text in (first, last))
        sentence += f", from {first} to {last} {catalog.timezone or 'UTC'}"
    return sentence + "."


def column_roles(chosen: ReadOptions) -> dict[str, str]:
    """What each column in use is used for."""
    roles: dict[str, str] = {}
    for role in ("time", "component", "mark", "realization", "position", "count"):
        columns = getattr(chosen, role) or ()
        for name in (columns,) if isinstance(columns, str) else columns:
            roles[name] = f"{roles[name]}, {role}" if name in roles else role
    return roles
