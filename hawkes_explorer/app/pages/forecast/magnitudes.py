"""The chance of an earthquake of a given magnitude within a day, a week and a month, and where."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import panel as pn

from hawkes_explorer import seismology
from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.downloads import Download
from hawkes_explorer.app.map import Map
from hawkes_explorer.app.pages.forecast.counts import then_choice
from hawkes_explorer.app.pages.views import Finding, View, events_of
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import MUTED, Text, heading, help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.earthquakes import has_magnitudes
from hawkes_explorer.export.figures import Exhibit
from hawkes_explorer.export.forecasts import SPANS, TEST_HELP, WHERE, chance_rows
from hawkes_explorer.seismology.csep import csep_caveat, csep_name, csep_obstacle, csep_text
from hawkes_explorer.seismology.forecasts import CAUTION, HORIZONS
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

N_CATALOGS = 1000
USUAL_EVENTS = 40
"""The magnitude first offered is a round one that about this many reached, so a back-test sees some."""


class MagnitudeView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.chances: seismology.Chances | None = None
        self.magnitude, self.start = (
            forms.entry("Magnitude", "The least that counts."),
            forms.entry("Start", ""),
        )
        spans = {f"Within {span}": k for k, span in enumerate(SPANS)}
        self.span = forms.choice("Horizon", spans, "Of the map, the back-test and the download.", value=1)
        self.then = then_choice()
        for widget in (self.magnitude, self.start, self.then, self.span):
            self.inputs.watch(widget, lambda _: self._ask())
        self.question, self.notes = heading("", css_classes=["chances-question"]), help_line("")
        self.readout = Readout(sizing_mode="stretch_width", margin=(4, 10), css_classes=["chances"])
        self.map = Map(state, "chance-map", 360)
        self._map_box = forms.captioned(heading("Where"), WHERE, self.map, visible=False)
        self.test = Finding(state, "chance-test", "Back-test", TEST_HELP)
        self.download, self.download_help = (
            Download(state, "Download for pyCSEP", self._prepare),
            help_line(""),
        )
        self.follow(self.refresh, "fit", "requests")

    def clear(self, sentence: str) -> None:
        self.download.button.disabled = True
        self._clear_chances(sentence)
        self.test.clear("")

    def _clear_chances(self, sentence: str) -> None:
        self.chances, self._map_box.visible = None, False
        self.question.value, self.readout.html, self.notes.value = sentence, "", ""

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        if not has_magnitudes(fit) or catalog.time_unit != "s":
            self.clear(
                "This needs earthquakes: magnitudes as marks, and times with a unit. See the Data page."
            )
            return
        usual, obstacle = {"magnitude": usual_magnitude(catalog)}, csep_obstacle(fit)
        asked = self.asked(chances=usual | {"prospective": True}, chance_test=usual)["chances"]
        self.inputs.write(self.magnitude, f"{asked['magnitude']:g}")
        self.inputs.write(self.start, str(asked.get("start", "")))
        self.inputs.write(self.then, bool(asked["prospective"]))
        self.then.visible = "start" in asked
        self.inputs.write(self.span, asked.get("span", 1))
        assert catalog.stored.marks is not None
        after = format_time(catalog, math.floor(catalog.stored.times[np.nanargmax(catalog.stored.marks)]) + 1)
        self.start.helper_text = f"Empty: the end of the record. Just after the largest event: {after}"
        self.download.button.disabled = obstacle is not None
        self.download_help.value = (
            obstacle or f"{N_CATALOGS:,} simulated catalogs, as one CSV file. {csep_caveat(fit)}"
        )
        self.answer("chances", "Forecasting", self._show, self._clear_chances)
        self.answer(
            "chance_test", "Back-testing", lambda _, exhibit: self.test.show(exhibit), self.test.clear
        )

    def _ask(self) -> None:
        try:
            magnitude, span = _read(self.magnitude.value), self.span.value
        except InputError as error:
            self.state.jobs.fail(error)
            return
        self.ask(
            chances={
                "magnitude": magnitude,
                "start": self.start.value.strip(),
                "prospective": self.then.value,
                "span": span,
            },
            chance_test={"magnitude": magnitude, "horizon": HORIZONS[span]},
        )

    def _show(self, chances: seismology.Chances, exhibit: Exhibit) -> None:
        self.chances, self.question.value = chances, exhibit.sentences[0].removesuffix(".")
        self.readout.html = _answer_html(chance_rows(chances))
        self.notes.value = " ".join(note for note in chances.notes if note != CAUTION)
        self._map_box.visible = bool(exhibit.figures)
        if exhibit.figures:
            self.map.draw(exhibit.figures[0].make)
        elif events_of(self.state.fit).stored.positions is not None:
            self.notes.value += " For a map, fit in space on Explore."

    def _prepare(self) -> tuple[str, Callable[[Progress], str]]:
        fit, horizon, start = self.state.fit, HORIZONS[self.span.value], self.start.value.strip() or None
        return csep_name(fit, start), partial(
            csep_text, fit, horizon, start, N_CATALOGS, 0, prospective=self.then.value
        )

    def __panel__(self) -> pn.Row:
        caution = Text(
            CAUTION, styles=theme.notice_styles("info") | {"padding": "6px 10px", "font-size": "13px"}
        )
        controls = [self.magnitude, self.start, self.then, self.span, self.download, self.download_help]
        plots = forms.abreast(self._map_box, self.test, min_height=450)
        return forms.beside(controls, [self.question, self.readout, self.notes, caution, plots])


def usual_magnitude(catalog: Catalog) -> float:
    assert catalog.stored.marks is not None
    known = np.sort(catalog.stored.marks[~np.isnan(catalog.stored.marks)])
    return math.ceil(2 * known[-min(USUAL_EVENTS, len(known))] - 1e-9) / 2


def _read(text: str) -> float | None:
    try:
        return float(text.strip().lstrip("Mm").replace(",", ".")) if text.strip() else None
    except ValueError:
        raise InputError(f"The magnitude is {text!r}. Give a number, such as 5.") from None


def _answer_html(rows: list[tuple[str, str, str, str]]) -> str:
    small = f'<div style="font-size:12px;color:{MUTED}">'
    cells = "".join(
        f'<div>{small}Within {span}</div><b style="font-size:26px">{escape(own)}</b>'
        f"{small}{escape(usual)} at the mean rate{f'. There were {came}.' * bool(came)}</div></div>"
        for span, own, usual, came in rows
    )
    return f'<div style="display:flex;flex-wrap:wrap;gap:8px 48px;line-height:1.3">{cells}</div>'
