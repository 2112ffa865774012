"""Which events to look at: an example, at any size and seed, or the visitor's own file."""

from __future__ import annotations

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer import examples
from hawkes_explorer.analysis.value import Analysis
from hawkes_explorer.app import forms
from hawkes_explorer.app.links import read_seed, read_size
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.text import help_line, switch
from hawkes_explorer.errors import InputError

_OTHER = ""
"""The choice that stands for events which are not an example's."""


class Picker(pn.viewable.Viewer):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.state = state = page.state
        self._inputs = forms.Inputs()
        self.example = pmui.Select(
            label="Events", size="small", sizing_mode="stretch_width", margin=(14, 10, 4, 10)
        )
        self.description = help_line("", margin=(2, 10))
        self.credit = help_line("")
        self.upload = forms.button(
            "Open your own file",
            lambda: setattr(state, "page", "data"),
            "contained",
            sizing_mode="stretch_width",
        )
        self.paper = switch("The paper's settings")
        self.size = forms.entry("Number of events", "About this many, such as 1e6.")
        self.seed = forms.entry("Seed", "Each gives other events.")
        self.simulate = forms.button("Simulate", self._simulate)
        self._paper_box = forms.stack(self.paper, help_line("Nyström's solver, with its support, h and Q."))
        self._simulation = forms.folded(
            "Size and seed",
            forms.pair(self.size, self.seed),
            self.simulate,
            self.credit,
        )
        self._inputs.watch(self.example, self._choose)
        self._inputs.watch(self.paper, self._use_paper)
        page.follow(self._show, "source", "first_fit")
        page.after_jobs(self._show)

    def _choose(self, name: str) -> None:
        if name != _OTHER:
            self.state.load_example(name)

    def _use_paper(self, paper: bool) -> None:
        source = self.state.source
        self.state.load_example(source.example, source.n_events, source.seed, paper)

    def _simulate(self) -> None:
        try:
            size, seed = read_size(self.size.value), read_seed(self.seed.value)
        except InputError as error:
            self.state.jobs.fail(error)
        else:
            self.state.load_example(self.state.source.example, size, seed, self.paper.value)

    def _show(self) -> None:
        source = self.state.source
        example = examples.get(source.example) if source and source.example else None
        options = {examples.get(name).title: name for name in examples.names()}
        if example is None:
            options = {f"{source.title} " if source else "Choose an example": _OTHER} | options
        self._inputs.write(self.example, example.name if example else _OTHER, options)
        simulated = example is not None and example.simulated
        self.description.value = (
            "" if source is None else source.description + ("" if simulated else f" {source.credit}")
        )
        self._simulation.visible = simulated
        self._paper_box.visible = bool(example and example.paper_settings)
        if example is not None and simulated:
            self.credit.value = source.credit
            self.size.value, self.seed.value = f"{source.n_events or example.n_events:,}", str(source.seed)
            paper = example.paper_settings
            self._inputs.write(
                self.paper,
                bool(paper) and self.state.analysis.settings == Analysis(settings=paper or {}).settings,
            )

    @property
    def options(self) -> pn.Column:
        """The controls of a simulated example, which stand lower in the column."""
        return forms.stack(self._paper_box, self._simulation)

    def __panel__(self) -> pn.Column:
        return forms.stack(self.example, self.description, self.upload)
