"""New events from the fitted model, beside the real ones."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import panel as pn

from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.app import forms
from hawkes_explorer.app.downloads import Download
from hawkes_explorer.app.pages.build import FIT, build_on
from hawkes_explorer.app.pages.views import Finding, View
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.export.tables import csv_bytes, with_positions
from hawkes_explorer.plots.chart.grid import Chart, message
from hawkes_explorer.plots.figures.events import events_chart, rate_chart
from hawkes_explorer.words import figure, lasting
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

_CHARTS = {"Rate over time": rate_chart, "The events and their marks": events_chart}


class _Result(NamedTuple):
    fit: Fit
    catalog: Catalog


class SimulationView(View):
    needs_events = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.result: _Result | None = None
        watch = self.inputs.watch
        self.length = watch(
            forms.entry("Length", "Empty: the same times as the record."), lambda _: self.refresh()
        )
        self.seed = watch(
            forms.entry("Seed", "Another number gives another run.", "0"), lambda _: self.refresh()
        )
        self.shows = watch(forms.choice("Show", list(_CHARTS), "What the two plots compare."), self._draw)
        self.real = Finding(state, "real", "The record", "The events that were fitted.")
        about = "If the model is good, this looks like another stretch of the record, with bursts of its own."
        self.simulated = Finding(state, "simulated", "Simulated from the fit", about)
        self.download = Download(state, "Download simulated events", self._prepare)
        self.refit = forms.button("Estimate from them", self._estimate)
        self.follow(partial(self.inputs.write, self.length, ""), "catalog")
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self.result = None
        self.download.button.disabled = self.refit.disabled = True
        self.real.clear("")
        self.simulated.clear(sentence)

    def update(self, fit: Fit) -> None:
        length, seed = self.length.value.strip() or None, self.seed.value

        def work(progress: Progress) -> _Result:
            return _Result(fit, fit.simulate(length, forms.whole_number(seed, "The seed"), progress))

        self.run("Simulating", work, self._show, self.clear)

    def _show(self, result: _Result) -> None:
        self.result = result
        self.download.button.disabled = self.refit.disabled = False
        self._draw()

    def _draw(self, *_: object) -> None:
        if self.result is None:
            return
        for finding, catalog in ((self.real, self.result.fit.catalog), (self.simulated, self.result.catalog)):
            finding.sentence.value = "" if catalog is None else _size(catalog)
            finding.plot.draw(partial(_chart, _CHARTS[self.shows.value], catalog))

        self.simulated.sentence.value += _rate_remark(*self.result)

    def _prepare(self) -> tuple[str, Callable[[Progress], bytes]]:
        assert self.result is not None
        catalog = self.result.catalog
        names = {"time": "time_s"} if catalog.time_unit == "s" else {}
        return "simulated.csv", lambda _: csv_bytes(with_positions(catalog).rename(columns=names))

    def _estimate(self) -> None:
        state, parent = self.state, self.state.results.analysis.fitting
        about = f"Simulated from the fit of: {state.source.title}. That fit is drawn as the truth."
        length, seed = self.length.value.strip() or None, int(self.seed.value)
        source = Source("Simulated from a fit", about, "Simulated.", parent=parent, length=length, seed=seed)
        state.open(
            Analysis(source, settings=parent.settings), then=partial(setattr, state, "page", "explore")
        )

    def __panel__(self) -> pn.Row:
        what_if = forms.button("What if…", lambda: build_on(self.state, FIT))
        controls = [
            self.length,
            self.seed,
            self.shows,
            self.download,
            help_line("A CSV of times, components and marks, and of positions for a fit in space."),
            self.refit,
            help_line("See how well events like yours pin a model down. They replace the events on screen."),
            what_if,
            help_line("Open the fitted model on the Build page, to change it and see what follows."),
        ]
        return forms.beside(controls, [self.real, self.simulated])


def _size(catalog: Catalog) -> str:
    return f"{len(catalog):,} events in {lasting(catalog.duration, catalog.time_unit)}."


def _rate_remark(fit: Fit, simulated: Catalog) -> str:
    ratio = len(simulated) / simulated.duration / fit.rates.sum()
    if 0.8 < ratio < 1.25 or len(simulated) < 1000:
        return ""
    return (
        f" That is {figure(ratio, 2)} times the record's rate. Near a radius of 1, runs differ widely; and "
        "inhibition that stops at an intensity of 0 lets through more events than the fit allowed for."
    )


def _chart(make: Callable[[Catalog], Chart], catalog: Catalog | None) -> Chart:
    return message("Saved counts hold no events to compare with.") if catalog is None else make(catalog)
