"""Which events came by themselves, and which earlier event most likely triggered each of the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.downloads import Download
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.rows import rows_html
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.export.earthquakes import IGNORES_DISTANCE
from hawkes_explorer.export.tables import csv_bytes, numbered_rows
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.forecast import background_chart, declustering_chart
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.intensity.declustering import Declustering

_ROWS = 6


class _Result(NamedTuple):
    declustering: Declustering
    sentence: str
    caution: str
    over_time: Chart
    spread: Chart
    rows: str


class DeclusteringView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.declustering: Declustering | None = None
        self.sentence = Text(css_classes=["declustering-sentence"])
        self.caution = Text(
            styles=theme.notice_styles("warning") | {"padding": "6px 10px", "font-size": "13px"}
        )
        about = "With the triggered events taken out, a steady background climbs in a straight line."
        self.over_time = Finding(state, "declustering", "Events over time", about)
        about = "Near 0: surely triggered. Near 1: surely not."
        self.spread = Finding(state, "background", "How sure it is", about)
        self.rows = Readout(sizing_mode="stretch_width", margin=(4, 10), styles=theme.FILLING)
        self.download = Download(state, "Download declustered events", self._prepare, variant="contained")
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self.declustering = None
        self.sentence.value = self.caution.value = self.rows.html = ""
        self.download.button.disabled = True
        self.over_time.clear(sentence)
        self.spread.clear("")

    def update(self, fit: Fit) -> None:
        self.run("Declustering", partial(_decluster, fit), self._show, self.clear)

    def _show(self, result: _Result) -> None:
        self.declustering, self.download.button.disabled = result.declustering, False
        self.sentence.value, self.caution.value = result.sentence, result.caution
        self.over_time.plot.show(result.over_time)
        self.spread.plot.show(result.spread)
        self.rows.html = result.rows

    def _prepare(self) -> tuple[str, Callable[[Progress], bytes]]:
        declustering = self.declustering
        assert declustering is not None
        return "declustered.csv", lambda _: csv_bytes(numbered_rows(declustering))

    def __panel__(self) -> pn.Row:
        controls = [
            heading("Background or triggered"),
            help_line("An event's chance of being background is the baseline's share of the intensity then."),
            self.sentence,
            self.caution,
            self.download,
            help_line("A CSV of your own rows and columns, with the columns marked “added” in the table."),
        ]
        plots = forms.abreast(self.over_time, self.spread, min_height=260)
        about = "parent is the row of the likeliest trigger, and parent_probability the chance that it was."
        return forms.beside(controls, [plots, forms.captioned(heading("The first rows"), about, self.rows)])


def _decluster(fit: Fit, progress: Progress) -> _Result:
    found = fit.decluster(progress)
    catalog = found.catalog
    expected, children = found.background.sum(), np.count_nonzero(found.background < 0.1)
    sentence = (
        f"About {expected:,.0f} of {len(catalog):,} events ({expected / len(catalog):.0%}) are background. "
        f"{children:,} are at least 90% likely to have been triggered."
    )
    first = slice(0, _ROWS)  # A parent comes before its child, so the first rows need no others.
    arrays = {name: getattr(found, name)[first] for name in ("background", "parent", "parent_probability")}
    frame = numbered_rows(replace(found, catalog=catalog.take(first), **arrays))
    added = [frame.columns[0], *frame.columns[-3:]]
    rows = rows_html(frame.round(dict.fromkeys(added, 3)), dict.fromkeys(added, "added"))
    in_time = fit.model.space is None and catalog.stored.positions is not None
    caution = f"{IGNORES_DISTANCE} Fit in space on Explore. " * in_time + found.note
    return _Result(
        found, sentence, caution.strip(), declustering_chart(found, catalog), background_chart(found), rows
    )
