"""Build a model, simulate it, and see whether the estimator finds it again."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from hawkes_explorer import examples
from hawkes_explorer.app import forms
from hawkes_explorer.app.builder import preview
from hawkes_explorer.app.builder.design import Design
from hawkes_explorer.app.builder.editor import DesignEditor, Edit
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.source import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.app.stretch import IntensityPlot
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.app.theme import notice_styles
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.work import Progress

SIMPLE, FIT, REFINED = "simple", "fit", "refined"
_STARTS = {
    "One self-exciting stream": SIMPLE,
    "The fit on screen (what if…)": FIT,
    "Its formula, refined on Checks": REFINED,
}
_SIZES = {f"{size:,}": size for size in (1000, 10_000, 100_000, 1_000_000)}
_NOT_SIMULATED = "Press Simulate to draw events from this model and see them under their intensity."


class BuildPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.design = self._opened = Design.simple()
        self.simulated: tuple[HawkesModel, Catalog, Source] | None = None
        self._inputs, self._previews = forms.Inputs(), self.latest()
        built = {examples.get(name).title: name for name in examples.names() if examples.get(name).simulated}
        self.start = forms.choice("Start from", _STARTS | built, "Choosing one discards your edits.")
        self._inputs.watch(self.start, self.open)
        self.editor = DesignEditor(self.edit)
        self.problem = Text(styles=notice_styles("error") | {"padding": "6px 10px"})
        self.numbers = Readout(sizing_mode="stretch_width", margin=(6, 10), css_classes=["model-numbers"])
        self.kernels = Plot(state, "built", min_height=220)
        self.marks = Plot(state, "built-marks", min_height=220)
        self._marks_column = self._figure(
            "Mark function f", "The factor by which a mark scales φ.", self.marks
        )
        self._marks_column.param.update(sizing_mode="stretch_height", width=270)
        self.kernels.on_pick(lambda pick: self.editor.pick(pick.key))
        self.intensity = IntensityPlot(state, "built-intensity")
        self.size = forms.choice("Events", _SIZES, "On average.", value=100_000, sizing_mode=None, width=130)
        self.seed = forms.entry("Seed", "Picks the run.", "0", sizing_mode=None, width=100)
        self._show(self.design)
        self.follow(self._take_request, "what_if")

    def open(self, start: str) -> None:
        """Begin again from the simple model, the fit on screen, its formula or an example's true model."""
        fit, refined = self.state.fit, self.state.refined_fit

        def work(progress: Progress) -> Design:
            if start == FIT and fit is None:
                raise InputError("Nothing is fitted yet. Open an example or a file first.")
            if start == REFINED:
                if refined is None:
                    raise InputError(
                        "This fit has no formula yet. Refine one under Laws, on the Checks page."
                    )
                return Design.of(refined.found.model)
            model = None if start == SIMPLE else fit.model if start == FIT else examples.get(start).model
            return Design.simple() if model is None else Design.of(model)

        def done(design: Design) -> None:
            self._inputs.write(self.start, start)
            self._opened = design
            self._show(design)
            self.editor.pick(design.strongest_link)

        self.state.jobs.run("Opening the model", work, done, lane="build")

    def edit(self, change: Edit) -> None:
        """Apply an edit. One that makes no model is explained, and leaves the design as it was."""
        try:
            design = change(self.design)
        except InputError as error:
            self.editor.show(self.design, self._opened)
            self.problem.value = f"{error} Nothing was changed."
        else:
            self._show(design)

    def simulate(self, then: Callable[[], object] | None = None) -> None:
        design, size, seed = self.design, self.size.value, self.seed.value

        def done(result: tuple[HawkesModel, Catalog, Source]) -> None:
            self.simulated = result
            self.intensity.show(lambda: result[0], result[1])
            if then is not None:
                then()

        self.state.jobs.run("Simulating", partial(_simulate, design, size, seed), done, lane="build")

    def estimate(self) -> None:
        """Estimate from a simulation, with no settings, and go to see the estimate over the truth."""

        def fit() -> None:
            assert self.simulated is not None
            model, catalog, source = self.simulated
            self.state.set_catalog(
                catalog, source, truth=model, then=partial(setattr, self.state, "page", "explore")
            )

        self.simulate(then=fit)

    def _take_request(self) -> None:
        if start := self.state.what_if:
            self.state.what_if = False
            self.open(REFINED if start == REFINED else FIT)

    def _show(self, design: Design) -> None:
        if design is not self.design or self.simulated is None:
            self.state.jobs.cancel("build")
            self.simulated = None
            self.intensity.clear(_NOT_SIMULATED)
        self.design, self.problem.value = design, ""
        self.editor.show(design, self._opened)
        self._previews.submit(partial(preview.describe, design, self._opened, self.editor.pair), self._draw)

    def _draw(self, drawn: preview.Preview) -> None:
        self.numbers.html = drawn.numbers
        self.kernels.pane.min_height = max(220, 70 + 85 * drawn.kernels.shape[0])
        self.kernels.show(drawn.kernels)
        self._marks_column.visible = drawn.marks is not None
        if drawn.marks is not None:
            self.marks.show(drawn.marks)

    @staticmethod
    def _figure(title: str, help: str, item: Any) -> pn.Column:
        return forms.captioned(heading(title), help, item, sizing_mode="stretch_both")

    def __panel__(self) -> pn.Row:
        again = forms.button("Reopen", lambda: self.open(self.start.value), "text", margin=(10, 4, 0, 0))
        about = "What one event of the source adds to the target's rate, by lag. Click a kernel to edit it."
        actions = pn.Row(
            self.size,
            self.seed,
            forms.button("Simulate", self.simulate, margin=(10, 4, 0, 10)),
            forms.button("Estimate", self.estimate, "contained", margin=(10, 6, 0, 6)),
            help_line(
                "Estimate recovers the model from simulated events alone, and shows both on Explore.",
                margin=(10, 10, 0, 6),
            ),
            sizing_mode="stretch_width",
            styles={"border-top": "1px solid var(--mui-palette-divider)", "padding-top": "6px"},
        )
        return forms.beside(
            [forms.pair(self.start, again), self.editor],
            [
                self.problem,
                self.numbers,
                pn.Row(
                    self._figure("Kernels φ", about, self.kernels),
                    self._marks_column,
                    sizing_mode="stretch_both",
                ),
                actions,
                self.intensity,
            ],
        )


def _simulate(
    design: Design, size: int, seed: str, progress: Progress
) -> tuple[HawkesModel, Catalog, Source]:
    model, number = design.model, forms.whole_number(seed, "The seed")
    rate = model.rates.sum()
    if rate == 0:
        raise InputError("This model makes no events. Give a component a baseline above 0.")
    end = (
        1.0 if model.is_explosive else float(f"{size / rate:.3g}")
    )  # Simulation explains an explosive model.
    catalog = model.simulate(end, number, progress=progress)
    about = "Simulated from the model on the Build page. Its true kernels are drawn with the estimate."
    return model, catalog, Source("Your model", about, "", seed=number, end=end, model=model)
