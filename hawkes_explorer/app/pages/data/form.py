"""The controls for reading and shaping. They show what was inferred, and changing one overrides it."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import partial
from typing import Any, cast

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.fields import (
    AUTOMATIC,
    OPTIONS,
    SECOND_CONTROLS,
    Facts,
    Option,
    window_names,
)
from hawkes_explorer.app.pages.data.filters import Filters
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.text import heading, help_line
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import Upload
from hawkes_explorer.readers.options import NONE
from hawkes_explorer.readers.windows import as_option
from hawkes_explorer.work import Progress

UNSET = "\0"
"""Stands for None in a list of choices, which would show None as a blank."""
_NEVER_INFERRED = ("only", "split", "drop_duplicates")


class Form(pn.viewable.Viewer):
    def __init__(self, page: Page, change: Callable[..., object]) -> None:
        super().__init__()
        self._change, self._fail, self._inputs = change, page.state.jobs.fail, forms.Inputs()
        self._jobs, self._facts = page.state.jobs, cast(Facts | None, None)
        self._options = (*OPTIONS.values(), *SECOND_CONTROLS)
        self.controls = {option.label: self._control(option) for option in self._options}
        self.filters = Filters(page, change)
        one = {name: self.controls[option.label] for name, option in OPTIONS.items()}
        times, combined, silences = (self.controls[option.label] for option in SECOND_CONTROLS)
        self._columns = forms.stack(
            heading("Columns"),
            forms.pair(one["time"], one["time_unit"]),
            forms.pair(one["component"], one["mark"]),
            one["rows"],
            one["count"],
            one["combine"],
        )
        self._filters = forms.folded("Filter by a column", self.filters)
        self._components = forms.folded("Components", one["components"], combined)
        self._place = forms.folded(
            "Position and region", one["position"], one["position_kind"], one["region"]
        )
        self._format = forms.folded(
            "File format",
            *(times, one["date_order"], one["timezone"], one["sample_rate"], one["sheet"]),
            forms.pair(one["separator"], one["decimal"]),
            forms.pair(one["header"], one["encoding"]),
            one["layout"],
        )
        self.windows_upload = Receiver(
            self._windows_received, self._fail, lambda text: None, "Upload windows"
        )
        self._windows = forms.stack(
            one["windows"],
            self.windows_upload.button,
            help_line("Or a table with a row for each realization: its name, start and end."),
        )
        parts = (
            one["split"],
            silences,
            one["realization"],
            self._windows,
            one["watched"],
            one["ties"],
            one["drop_duplicates"],
        )
        self._layout = forms.stack(
            self._columns,
            heading("Keep"),
            one["only"],
            forms.pair(one["min_mark"], one["max_mark"]),
            forms.pair(one["start"], one["end"]),
            one["busiest"],
            self._filters,
            self._components,
            self._place,
            forms.folded("Realizations and ties", *parts),
            self._format,
        )

    def show(self, facts: Facts | None) -> None:
        self._layout.visible = facts is not None
        if facts is None:
            return
        for option in self._options:
            control = self.controls[option.label]
            control.visible = bool(option.applies(facts))
            self._write(option, control, facts)
        self._facts = facts
        self._columns.visible = self._filters.visible = self._windows.visible = facts.parsed is not None
        self._components.visible = facts.parsed is not None or len(facts.names) > 1
        self._place.visible = facts.parsed is not None or facts.placed
        self._format.visible = facts.from_files
        self.filters.show(facts.parsed, facts.given.where)

    def _control(self, option: Option) -> Any:
        if option.several:
            control = forms.choices(option.label, option.help)
        elif option.choices is None:
            control = forms.entry(option.label, option.help)
        else:
            control = forms.choice(option.label, {AUTOMATIC: UNSET}, option.help)
        return self._inputs.watch(control, partial(self._edited, option))

    def _write(self, option: Option, control: Any, facts: Facts) -> None:
        value, offered = getattr(facts.chosen, option.name), option.offered(facts)
        if option.several:
            value = window_names(value) if option.name == "windows" else value
            values = value if isinstance(value, tuple) else (value,)
            self._inputs.write(control, [each for each in values if each in offered], list(offered))
        elif option.choices is None:
            blank = value is None or (option.name == "split" and value in ("day", "gaps"))
            self._inputs.write(control, "" if blank else _as_text(value))
        else:
            if option.name not in _NEVER_INFERRED:
                offered = {AUTOMATIC: None} | offered
            if value not in offered.values():
                offered[option.words_for(value, facts)] = value
            listed = {label: UNSET if each is None else each for label, each in offered.items()}
            self._inputs.write(control, UNSET if value is None else value, listed)

    def _edited(self, option: Option, value: Any) -> None:
        try:
            if option.name in ("position", "windows"):
                value = _pair(value, self._facts.columns if self._facts else {})
                if isinstance(value, tuple) and len(value) == 1:
                    return  # The second column is still to be chosen.
            elif option.several:
                value = tuple(value) if option.name == "components" else tuple(value) or None
            elif option.choices is None:
                value = option.value_of(value)
            self._change(**{option.name: None if value == UNSET else value})
        except InputError as error:
            self._fail(error)

    def _windows_received(self, uploads: list[Upload]) -> None:
        realization = self._facts.given.realization if self._facts else None

        def read(progress: Progress) -> Any:
            return as_option(uploads[0], realization)

        self._jobs.run(
            "Reading the windows", read, lambda rows: self._change(windows=rows), self._fail, lane="windows"
        )

    def __panel__(self) -> pn.Column:
        return self._layout


def _as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(",".join(map(_as_text, corner)) for corner in value)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _pair(chosen: list[str], columns: Container[str]) -> str | tuple[str, ...] | None:
    """The latest choices win: "none", or the last two columns."""
    if not chosen or chosen[-1] == NONE:
        return NONE if chosen else None
    return tuple(name for name in chosen if name in columns)[-2:] or None
