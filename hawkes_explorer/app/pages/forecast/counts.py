"""How many events are to come, and how well such forecasts did on time that the model had not seen."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.views import Finding, View, events_of
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import format_duration
from hawkes_explorer.export.figures import Exhibit
from hawkes_explorer.export.forecasts import FAN, SCORES, TEST_HELP

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.forecast.results import Backtest, Forecast

_ALL = "\0"
"""Stands for all the components in a list of them."""
_LEVELS = {"80%": 0.8, "90%": 0.9, "95%": 0.95}


class CountsView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.forecast: Forecast | None = None
        self.backtest: Backtest | None = None
        self.horizon = forms.entry("Horizon", "")
        self.start = forms.entry(
            "Start", "Empty: the end of the record. Start earlier to see what then came."
        )
        self.component = forms.choice("Count", {"All events": _ALL}, "Which events are counted.")
        self.level = forms.choice("Interval", _LEVELS, "The share of futures that the fan holds.", value=0.9)
        self.then = then_choice()
        for widget in (self.horizon, self.start, self.then, self.component, self.level):
            self.inputs.watch(widget, lambda _: self._ask())
        self.fan = Finding(state, "forecast", "Forecast", FAN)
        self.test = Finding(state, "backtest", "Back-test", TEST_HELP)
        self.notes, self.scores = (
            help_line("", margin=(14, 10)),
            Readout(sizing_mode="stretch_width", margin=(4, 10)),
        )
        self.follow(self.refresh, "fit", "requests")

    def clear(self, sentence: str) -> None:
        self.forecast = self.backtest = None
        self.notes.value = self.scores.html = ""
        self.fan.clear(sentence)
        self.test.clear(sentence)

    def _ask(self) -> None:
        shown = {"component": None if self.component.value == _ALL else self.component.value}
        shown |= {"level": self.level.value, "horizon": self.horizon.value.strip()}
        self.ask(
            forecast=shown | {"start": self.start.value.strip(), "prospective": self.then.value},
            backtest=shown,
        )

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        usual = {"horizon": usual_horizon(catalog)}
        asked = self.asked(forecast=usual | {"prospective": True}, backtest=usual)["forecast"]
        listed = {"All events": _ALL} | {f"Only {name}": name for name in catalog.names}
        self.inputs.write(
            self.component, asked["component"] if asked.get("component") in fit.names else _ALL, listed
        )
        self.inputs.write(self.horizon, str(asked["horizon"]))
        self.inputs.write(self.start, str(asked.get("start", "")))
        self.inputs.write(self.then, bool(asked["prospective"]))
        self.then.visible = "start" in asked
        self.inputs.write(self.level, asked.get("level", 0.9))
        self.component.visible = catalog.n_components > 1
        form = "such as 30 min or 7 d" if catalog.time_unit == "s" else "in the unit of the times"
        self.horizon.helper_text = f"How far ahead, {form}."
        for name, label, finding in (
            ("forecast", "Forecasting", self.fan),
            ("backtest", "Back-testing", self.test),
        ):
            self.answer(name, label, partial(self._show, name, finding), partial(self._lose, name, finding))

    def _show(self, name: str, finding: Finding, answer: Any, exhibit: Exhibit) -> None:
        setattr(self, name, answer)
        finding.show(exhibit)
        if name == "forecast":
            self.notes.value = " ".join(exhibit.sentences[1:])
        else:
            self.scores.html = rows_html(pd.DataFrame(exhibit.rows, columns=list(exhibit.header)))

    def _lose(self, name: str, finding: Finding, sentence: str) -> None:
        setattr(self, name, None)
        finding.clear(sentence)
        if name == "forecast":
            self.notes.value = ""
        else:
            self.scores.html = ""

    def __panel__(self) -> pn.Row:
        controls = [self.horizon, self.start, self.then, self.component, self.level, self.notes]
        scores = forms.folded("Scores beside simpler forecasts", self.scores, help_line(SCORES))
        return forms.beside(controls, [self.fan, self.test, scores])


def then_choice() -> Any:
    """For a start in the past."""
    options = {"As it would have been then": True, "With hindsight": False}
    return forms.choice("Fitted", options, "With hindsight, the fit has seen what came.", visible=False)


def usual_horizon(catalog: Catalog) -> str:
    """A round time that holds about 100 events, but is short enough for a back-test to have many windows."""
    longest = np.diff(catalog.stored.windows).max()
    horizon = min(100 * catalog.duration / len(catalog), catalog.duration / 100, longest / 4)
    return format_duration(horizon, catalog.time_unit, 1).replace(",", "")
