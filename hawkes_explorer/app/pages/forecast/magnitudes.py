"""The chance of an earthquake of a given magnitude within a day, a week and a month, and where."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn

from hawkes_explorer import seismology
from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.downloads import Download
from hawkes_explorer.app.map import Map
from hawkes_explorer.app.pages.forecast.counts import TEST_HELP
from hawkes_explorer.app.pages.views import Finding, View, events_of
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import MUTED, Text, heading, help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.earthquakes import has_magnitudes
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.plots.figures.earthquakes import chance_test_chart
from hawkes_explorer.plots.maps.scene import rate_scene
from hawkes_explorer.seismology.csep import csep_obstacle, csep_text
from hawkes_explorer.seismology.forecasts import HORIZONS, chance_text
from hawkes_explorer.seismology.futures import CAUTION
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

SPANS = ("a day", "a week", "a month")
N_CATALOGS = 1000
USUAL_EVENTS = 40
"""The magnitude first offered is a round one that about this many reached, so a back-test sees some."""
_WHERE = "Where the first such event would fall. It adds up to the chance above."


class MagnitudeView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.chances: seismology.Chances | None = None
        self._catalog: Any = None
        watch = self.inputs.watch
        self.magnitude = watch(forms.entry("Magnitude", "The least that counts."), lambda _: self.refresh())
        self.start = forms.entry("Start", "")
        watch(self.start, lambda _: self._forecast(self.state.fit) if self._catalog else None)
        spans = {f"Within {span}": k for k, span in enumerate(SPANS)}
        self.span = forms.choice("Horizon", spans, "Of the map, the back-test and the download.", value=1)
        watch(self.span, self._change_span)
        self.question, self.notes = heading("", css_classes=["chances-question"]), help_line("")
        self.answer = Readout(sizing_mode="stretch_width", margin=(4, 10), css_classes=["chances"])
        self.map = Map(state, "chance-map", 360)
        self._map_box = forms.captioned(heading("Where"), _WHERE, self.map, visible=False)
        self.test = Finding(state, "chance-test", "Back-test", TEST_HELP)
        self.download, self.download_help = (
            Download(state, "Download for pyCSEP", self._prepare),
            help_line(""),
        )
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self._catalog, self.download.button.disabled = None, True
        self._clear_chances(sentence)
        self.test.clear("")

    def _clear_chances(self, sentence: str) -> None:
        self.chances, self._map_box.visible = None, False
        self.question.value, self.answer.html, self.notes.value = sentence, "", ""

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        if not has_magnitudes(fit) or catalog.time_unit != "s":
            self.clear(
                "This needs earthquakes: magnitudes as marks, and times with a unit. See the Data page."
            )
            return
        if (
            self._catalog is None
            or catalog.origin != self._catalog.origin
            or len(catalog) != len(self._catalog)
        ):
            self.inputs.write(self.magnitude, "")
            self.inputs.write(self.start, "")
        self._catalog, obstacle = catalog, csep_obstacle(fit)
        assert catalog.stored.marks is not None
        after = format_time(catalog, math.floor(catalog.stored.times[np.nanargmax(catalog.stored.marks)]) + 1)
        self.start.helper_text = f"Empty: the end of the record. Just after the largest event: {after}"
        if not self.magnitude.value.strip():
            self.inputs.write(self.magnitude, f"{usual_magnitude(catalog):g}")
        self.download.button.disabled = obstacle is not None
        self.download_help.value = obstacle or f"{N_CATALOGS:,} simulated catalogs, as one CSV file."
        self._forecast(fit)
        self._backtest(fit)

    def _forecast(self, fit: Fit) -> None:
        magnitude, start = self.magnitude.value, self.start.value.strip() or None

        def work(progress: Progress) -> seismology.Chances:
            return seismology.chances(fit, _read(magnitude), start, progress=progress)

        self.run("Forecasting", work, partial(self._show, fit), self._clear_chances)

    def _backtest(self, fit: Fit) -> None:
        magnitude, span = self.magnitude.value, self.span.value

        def work(progress: Progress) -> seismology.ChanceTest:
            return seismology.backtest(fit, _read(magnitude), HORIZONS[span], progress=progress)

        def done(test: seismology.ChanceTest) -> None:
            chart = partial(chance_test_chart, test, events_of(fit))
            self.test.sentence.value = str(test)
            self.test.plot.draw(chart)
            figure = Figure(f"Windows of {SPANS[span]}", TEST_HELP, chart)
            self.state.exhibit(fit, Exhibit("Back-test of the chances", [str(test)], [figure]))

        self.run("Back-testing", work, done, self.test.clear)

    def _change_span(self, _: int) -> None:
        if self.chances is not None:
            self._show(self.state.fit, self.chances)
        if self._catalog is not None:
            self._backtest(self.state.fit)

    def _show(self, fit: Fit, chances: seismology.Chances) -> None:
        self.chances, span, rows = chances, self.span.value, chance_rows(chances)
        self.question.value = (
            f"At least one event of magnitude {chances.magnitude:g} or more, after {chances.labels[0]}"
        )
        self.answer.html = _answer_html(rows)
        self.notes.value = " ".join(note for note in chances.notes if note != CAUTION)
        self._map_box.visible, figures = bool(chances.maps), []
        if chances.maps:
            figures = [Figure(f"Within {SPANS[span]}", _WHERE, partial(rate_scene, chances.maps[span]))]
            self.map.draw(figures[0].make)
        elif events_of(fit).stored.positions is not None:
            self.notes.value += " For a map, fit in space on Explore."
        header = ("Within", "Chance", "At the mean rate") + ("There were",) * bool(rows[0][-1])
        sentences, table = [f"{self.question.value}.", *chances.notes], [row[: len(header)] for row in rows]
        self.state.exhibit(fit, Exhibit("Chance of a large earthquake", sentences, figures, header, table))

    def _prepare(self) -> tuple[str, Callable[[Progress], str]]:
        asked = self.state.fit, HORIZONS[self.span.value], self.start.value.strip() or None
        return "forecast.csv", partial(csep_text, *asked, N_CATALOGS, 0)

    def __panel__(self) -> pn.Row:
        caution = Text(
            CAUTION, styles=theme.notice_styles("info") | {"padding": "6px 10px", "font-size": "13px"}
        )
        controls = [self.magnitude, self.start, self.span, self.download, self.download_help]
        plots = pn.Row(self._map_box, self.test, sizing_mode="stretch_width", height=450)
        return forms.beside(controls, [self.question, self.answer, self.notes, caution, plots])


def usual_magnitude(catalog: Catalog) -> float:
    assert catalog.stored.marks is not None
    known = np.sort(catalog.stored.marks[~np.isnan(catalog.stored.marks)])
    return math.ceil(2 * known[-min(USUAL_EVENTS, len(known))] - 1e-9) / 2


def _read(text: str) -> float:
    try:
        return float(text.strip().lstrip("Mm").replace(",", "."))
    except ValueError:
        raise InputError(f"The magnitude is {text!r}. Give a number, such as 5.") from None


def chance_rows(chances: seismology.Chances) -> list[tuple[str, str, str, str]]:
    """For each horizon: its name, the chance, the chance at the mean rate, and how many there were."""
    columns = zip(SPANS, chances.probabilities, chances.usual, chances.observed, strict=True)
    return [
        (span, chance_text(own), chance_text(usual), "" if math.isnan(came) else f"{came:,.0f}")
        for span, own, usual, came in columns
    ]


def _answer_html(rows: list[tuple[str, str, str, str]]) -> str:
    small = f'<div style="font-size:12px;color:{MUTED}">'
    cells = "".join(
        f'<div>{small}Within {span}</div><b style="font-size:26px">{escape(own)}</b>'
        f"{small}{escape(usual)} at the mean rate{f'. There were {came}.' * bool(came)}</div></div>"
        for span, own, usual, came in rows
    )
    return f'<div style="display:flex;flex-wrap:wrap;gap:8px 48px;line-height:1.3">{cells}</div>'
