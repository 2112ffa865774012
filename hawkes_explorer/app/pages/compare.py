"""Did it change? Two groups side by side, and the triggering through time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import panel as pn

from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.value import Analysis, plain
from hawkes_explorer.app import forms
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.pages.explore.shape import ShapeControls
from hawkes_explorer.app.pages.views import Finding, TabbedPage, View, events_of
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import DAY, format_time
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation.changes.outlook import NOTE
from hawkes_explorer.export.changes import CAPTIONS
from hawkes_explorer.export.figures import Exhibit
from hawkes_explorer.fit.changes import for_second_file
from hawkes_explorer.plots.chart.axes import DURATION_STEPS
from hawkes_explorer.plots.chart.grid import message

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.readers import Upload

_WAYS = {
    "A date or time": "at",
    "The time of day": "hours",
    "A column's value": "column",
    "A second file": "events",
}
_USUAL_WINDOWS = 12


class _Comparing(View):
    """A sentence on what changed, over two figures and a table."""

    def __init__(self, state: State, figures: Sequence[str]) -> None:
        super().__init__(state)
        self.found: Any = None
        self.sentence = Text(
            css_classes=["change-sentence"], styles={"font-size": "15px", "font-weight": "500"}
        )
        self.notes, self.table = help_line("", margin=(0, 10, 6, 10)), Readout(sizing_mode="stretch_width")
        self.plots = [Plot(state, name, min_height=320) for name in figures]
        self._boxes = [
            forms.captioned(heading(CAPTIONS[name][0]), CAPTIONS[name][1], plot, sizing_mode="stretch_both")
            for name, plot in zip(figures, self.plots, strict=True)
        ]
        self._figures = forms.abreast(*self._boxes)
        self.follow(self.refresh, "fit", "requests")

    def clear(self, sentence: str) -> None:
        self.found, self.sentence.value, self.notes.value, self.table.html = None, "", "", ""
        for k, plot in enumerate(self.plots):
            plot.show(message("" if k else sentence))

    def _show(self, found: Any, exhibit: Exhibit) -> None:
        import pandas as pd

        self.found, self.sentence.value = found, exhibit.sentences[0]
        self.notes.value = " ".join(exhibit.sentences[1:])
        self.table.html = (
            rows_html(pd.DataFrame(exhibit.rows, columns=exhibit.header)) if exhibit.rows else ""
        )
        self._boxes[-1].visible = len(exhibit.figures) > 1
        for plot, figure in zip(self.plots, exhibit.figures, strict=False):
            plot.draw(figure.make)  # type: ignore[arg-type]

    def _beside(self, *controls: Any) -> pn.Row:
        shape = forms.folded("A known shape", ShapeControls(self))
        results = [
            self.sentence,
            self.notes,
            self._figures,
            forms.folded("The numbers", self.table),
        ]
        return forms.beside([*controls, shape], results)


class GroupsView(_Comparing):
    def __init__(self, state: State) -> None:
        super().__init__(state, ("groups", "difference"))
        self.way = forms.choice("Split by", _WAYS, "A different rate alone is no change in triggering.")
        self.fields = {
            "at": forms.entry("The second group begins at", "A date such as 2016-08-24, or a time."),
            "hours": forms.entry(
                "The first group's hours", "Such as 22:00-06:00, or 12:00 for those before."
            ),
            "column": forms.choice("Column", [], ""),
            "value": forms.entry("The first group's value", "The second group is all the rest."),
        }
        self.receiver = Receiver(self.open_second, state.jobs.fail, lambda _: None, "Upload the second file")
        for widget in (self.way, *self.fields.values()):
            self.inputs.watch(widget, lambda _: self._ask())

    def _ask(self) -> None:
        self._reveal()
        names = {"column": ("column", "value"), "events": ()}.get(self.way.value, (self.way.value,))
        asked = {name: str(self.fields[name].value or "").strip() for name in names}
        if asked.get(self.way.value):
            self.ask(difference=asked)

    def _reveal(self) -> None:
        for name, widget in (*self.fields.items(), ("events", self.receiver.button)):
            widget.visible = self.way.value == ("column" if name == "value" else name)

    def open_second(self, uploads: list[Upload]) -> None:
        def compare(other: Analysis) -> None:
            reading = for_second_file(plain(self.state.analysis.reading), events_of(self.state.fit))
            self.ask(difference={"events": other.changed(reading=reading).to_dict()})

        self.state.hold(Files(tuple(uploads)), compare, keep=False)

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        usual = {} if self.state.requests.get("difference") else {"at": _middle(catalog)}
        asked = self.asked(difference=usual)["difference"]
        columns = [] if catalog.stored.table is None else [str(name) for name in catalog.stored.table.columns]
        self.inputs.write(self.way, next((way for way in _WAYS.values() if way in asked), "at"))
        self.inputs.write(
            self.fields["column"],
            asked.get("column") if asked.get("column") in columns else "",
            ["", *columns],
        )
        for name, default in (("at", _middle(catalog)), ("hours", "12:00"), ("value", "")):
            self.inputs.write(self.fields[name], str(asked.get(name, default)))
        self._reveal()
        self.answer("difference", "Comparing the groups", self._show, self.clear)

    def __panel__(self) -> pn.Row:
        return self._beside(self.way, *self.fields.values(), self.receiver.button)


class PathView(_Comparing):
    def __init__(self, state: State) -> None:
        super().__init__(state, ("path", "norm-paths"))
        self.window = forms.entry("Window", "")
        self.horizon = forms.entry("Forecast", "How far ahead, if the last window's triggering holds.")
        self.fan = Finding(state, "outlook", "Forecast from the last window", NOTE)
        self._ahead = pn.Column(self.fan, sizing_mode="stretch_both", visible=False)
        self._figures.append(self._ahead)
        for widget in (self.window, self.horizon):
            self.inputs.watch(widget, lambda _: self._ask())

    def _ask(self) -> None:
        window = {"window": self.window.value.strip() or _usual_window(events_of(self.state.fit))}
        outlook = window | {"horizon": text} if (text := self.horizon.value.strip()) else None
        self.state.ask(self.state.analysis.changed(requests={"rolling": window, "outlook": outlook}))

    def update(self, fit: Fit) -> None:
        asked = self.asked(rolling={"window": _usual_window(events_of(fit))})["rolling"]
        self.inputs.write(self.window, str(asked["window"]))
        form = "such as 30 min or 7 d" if fit.time_unit == "s" else "in the unit of the times"
        self.window.helper_text = f"The length of each, {form}."
        self.answer("rolling", "Fitting each window", self._show, self.clear)
        self.inputs.write(self.horizon, str(self.state.requests.get("outlook", {}).get("horizon", "")))
        self._ahead.visible = bool(self.horizon.value)
        self.answer("outlook", "Forecasting", lambda _, exhibit: self.fan.show(exhibit), self.fan.clear)

    def __panel__(self) -> pn.Row:
        return self._beside(self.window, self.horizon)


class ComparePage(TabbedPage):
    VIEWS: ClassVar[dict[str, type[View]]] = {"Two groups": GroupsView, "Through time": PathView}


def _middle(catalog: Catalog) -> str:
    start, end = catalog.stored.windows.min(), catalog.stored.windows.max()
    if catalog.origin is None:
        step = 10 ** np.floor(np.log10((end - start) / 20))
        return f"{round((start + end) / 2 / step) * step:.12g}"
    return format_time(catalog, (start + end) / 2)[: 10 if end - start > 10 * DAY else None]


def _usual_window(catalog: Catalog) -> str:
    length = float(np.ptp(catalog.stored.windows)) / _USUAL_WINDOWS
    if catalog.time_unit == "s":
        length = min([*DURATION_STEPS, 7 * DAY, 28 * DAY], key=lambda step: abs(np.log(step / length)))
    return format_duration(length, catalog.time_unit, 3 if catalog.time_unit else 1).replace(",", "")
