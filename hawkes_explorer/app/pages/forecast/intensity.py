"""The fitted intensity over any stretch of time, drawn over the events."""

from __future__ import annotations

from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.views import View, events_of
from hawkes_explorer.app.state import State
from hawkes_explorer.app.stretch import IntensityPlot, Stretch, written_time
from hawkes_explorer.app.text import heading
from hawkes_explorer.catalog.instants import to_time
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

_SCALES = {"Automatic": None, "Linear": False, "Logarithmic": True}


class IntensityView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.intensity = IntensityPlot(state, "intensity")
        self.intensity.moved = self._write_stretch
        watch = self.inputs.watch
        self.start = watch(forms.entry("From", "The start of the stretch."), self._read_stretch)
        self.end = watch(forms.entry("To", "Its end. You can also drag across the plot."), self._read_stretch)
        self.realization = watch(forms.entry("Realization", ""), self._read_realization)
        self.components = watch(
            forms.choices("Components", "Up to 6. Empty: the busiest.", max_items=6), self._restyle
        )
        self.scale = watch(
            forms.choice("Scale", list(_SCALES), "Logarithmic suits tall spikes."), self._restyle
        )
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self.intensity.clear(sentence)

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        if self.intensity.stretch is None or self.intensity.stretch.catalog is not catalog:
            self.clear("Computing the intensity…")
            self.intensity.components = None
            self.inputs.write(self.components, [], list(catalog.names))
        self.components.visible = catalog.n_components > 1
        self.realization.visible = catalog.n_realizations > 1
        self.realization.helper_text = f"Which day, trial or part: 1 to {catalog.n_realizations:,}."
        self.intensity.show(lambda: fit.model, catalog)

    def _write_stretch(self) -> None:
        if (stretch := self.intensity.stretch) is not None:
            for widget, time in ((self.start, stretch.start), (self.end, stretch.end)):
                self.inputs.write(widget, written_time(stretch.catalog, time, stretch.span))
            self.inputs.write(self.realization, str(stretch.realization + 1))

    def _read_stretch(self, _: str) -> None:
        if (stretch := self.intensity.stretch) is None:
            return
        try:
            start, end = (to_time(stretch.catalog, box.value, box.label) for box in (self.start, self.end))
        except InputError as error:
            self.state.jobs.fail(error)
            return
        if end <= start:  # One end has been moved past the other, which follows it.
            start_moved = abs(start - stretch.start) > abs(end - stretch.end)
            start, end = (start, start + stretch.span) if start_moved else (end - stretch.span, end)
        self.intensity.move(stretch.between(start, end))

    def _read_realization(self, text: str) -> None:
        if (stretch := self.intensity.stretch) is None:
            return
        count = stretch.catalog.n_realizations
        if text.strip().isdecimal() and 1 <= int(text) <= count:
            self.intensity.move(Stretch.first_of(stretch.catalog, int(text) - 1))
        else:
            self.state.jobs.fail(
                InputError(f"The realization is {text!r}. Give a number from 1 to {count:,}.")
            )

    def _restyle(self, _: object) -> None:
        if (stretch := self.intensity.stretch) is not None:
            self.intensity.components = [
                stretch.catalog.names.index(name) for name in self.components.value
            ] or None
            self.intensity.log = _SCALES[self.scale.value]
            self.intensity.move(stretch)

    def _show_all(self) -> None:
        if (stretch := self.intensity.stretch) is not None:
            self.intensity.move(stretch.between(*stretch.catalog.stored.windows[stretch.realization]))

    def __panel__(self) -> pn.Row:
        about = (
            "The rate of events that the model expects at each moment, given the past: the baseline, plus "
            "the kernel of every earlier event. Drag across the plot to look closer."
        )
        whole = forms.button("Whole record", self._show_all)
        return forms.beside(
            [self.start, self.end, whole, self.realization, self.components, self.scale],
            [forms.captioned(heading("Intensity λ(t)"), about, self.intensity, sizing_mode="stretch_both")],
        )
