"""The controls of a known shape, such as a generation time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.text import Text, help_line
from hawkes_explorer.durations import format_duration, parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.shape import checked_shape, shape_words
from hawkes_explorer.fit.changes import read_shape

if TYPE_CHECKING:
    from hawkes_explorer.readers import Upload

_FORMS = {"Free": "free", "Gamma": "gamma", "Lognormal": "lognormal", "A table of weights": "table"}


class ShapeControls(pn.viewable.Viewer):
    """Each change fits the events again."""

    def __init__(self, page: Page) -> None:
        from hawkes_explorer.app.pages.data.upload import Receiver  # It loads the readers.

        super().__init__()
        self.state, self._inputs = page.state, forms.Inputs()
        self.form = forms.choice("Shape", _FORMS, "With an outbreak's generation time, the norm is its R.")
        self.mean, self.sd = forms.entry("Mean", ""), forms.entry("Standard deviation", "")
        self.receiver = Receiver(self.open_table, page.state.jobs.fail, lambda _: None, "Upload the weights")
        self._numbers = forms.pair(self.mean, self.sd)
        about = help_line("Two columns: the lags, headed by their unit such as “days”, and their weights.")
        self._table, self.in_force = (
            forms.stack(self.receiver.button, about),
            Text(styles={"font-size": "13px"}),
        )
        for widget in (self.form, self.mean, self.sd):
            self._inputs.watch(widget, lambda _: self._ask())
        page.follow(self._show, "first_fit")

    def _assume(self, shape: object) -> None:
        from hawkes_explorer.app.pages.explore.knowledge import assume  # It shows these controls too.

        assume(self.state, shape=shape)

    def _ask(self) -> None:
        self._reveal()
        texts = {"mean": self.mean.value.strip(), "sd": self.sd.value.strip()}
        if self.form.value == "free" and self.state.settings.get("shape"):
            self._assume(None)
        elif self._numbers.visible and all(texts.values()) and (fit := self.state.fit) is not None:
            try:
                numbers = {key: parse_duration(text, fit.time_unit, "That") for key, text in texts.items()}
                self._assume(dict(checked_shape({"family": self.form.value, **numbers}, None)))
            except InputError as error:
                self.state.jobs.fail(error)

    def open_table(self, uploads: list[Upload]) -> None:
        catalog = self.state.catalog
        self.state.jobs.run(
            "Reading the weights", lambda _: read_shape(uploads[0], catalog), self._assume, lane="shape"
        )

    def _reveal(self) -> None:
        self._numbers.visible = self.form.value in ("gamma", "lognormal")
        self._table.visible = self.form.value == "table"

    def _show(self) -> None:
        if (fit := self.state.fit) is not None:
            shape = dict(fit.settings.shape or ())
            self._inputs.write(self.form, shape.get("family", "table" if shape else "free"))
            for key, widget in (("mean", self.mean), ("sd", self.sd)):
                widget.placeholder = "such as 6 d" * (fit.time_unit == "s")
                if key in shape:
                    self._inputs.write(widget, format_duration(shape[key], fit.time_unit, 6))
            self.in_force.value = (
                f"In force: {shape_words(fit.settings.shape, fit.time_unit)}." if shape else ""
            )
        self._reveal()

    def __panel__(self) -> pn.Column:
        return forms.stack(self.form, self._numbers, self._table, self.in_force)
