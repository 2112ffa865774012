"""Build a model, simulate it, and see whether the estimator finds it again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from hawkes_explorer import examples
from hawkes_explorer.analysis.events import Events, events_of
from hawkes_explorer.analysis.value import Analysis, Source, frozen, plain
from hawkes_explorer.app import forms
from hawkes_explorer.app.builder import preview
from hawkes_explorer.app.builder.design import Design
from hawkes_explorer.app.builder.editor import DesignEditor, Edit
from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.downloads import Download, Work
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.app.stretch import IntensityPlot
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.app.theme import notice_styles
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import HawkesModel, load_model, storage
from hawkes_explorer.readers import Upload
from hawkes_explorer.work import Progress

SIMPLE, FIT, REFINED, FILE = "simple", "fit", "refined", "file"
_STARTS = {
    "One self-exciting stream": SIMPLE,
    "The fit on screen (what if…)": FIT,
    "Its formula, refined on Checks": REFINED,
}
_SIZES = {f"{size:,}": size for size in (1000, 10_000, 100_000, 1_000_000)}
_NOT_SIMULATED = "Press Simulate to draw events from this model and see them under their intensity."


def build_on(state: State, start: str, data: bytes = b"") -> None:
    """Begin again from the simple model, the fit, its formula, a file or an example's true model."""
    results = state.results

    def work(progress: Progress) -> dict[str, Any]:
        if start in (FIT, REFINED) and results is None:
            raise InputError("Nothing is fitted yet. Open an example or a file first.")
        if start == REFINED and "refined" not in results.analysis.requests:
            raise InputError("This fit has no formula yet. Refine one under Laws, on the Checks page.")
        if start not in (FIT, REFINED, FILE):
            return {"start": start}
        made = None if start == FILE else results.fit if start == FIT else results.answer("refined", progress)
        return {"start": start, "opened": (load_model(data) if made is None else made.model).to_dict()}

    def done(built: dict[str, Any]) -> None:
        kept = {name: value for name, value in state.analysis.built.items() if name in ("size", "seed")}
        state.ask(replace(state.analysis, built=built | kept), "Start a model")
        state.page = "build"

    state.jobs.run("Opening the model", work, done, lane="build")


def _opened(built: Mapping[str, Any]) -> Design:
    """The design that editing began from."""
    if "opened" in built:
        return Design.of(HawkesModel.from_dict(plain(built["opened"])))
    model = None if (start := built.get("start", SIMPLE)) == SIMPLE else examples.get(start).model
    return Design.simple() if model is None else Design.of(model)


class BuildPage(Page):
    """Shows the analysis's `built`: where it started, the model as edited, and the size and seed."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.design = self._opened = Design.simple()
        self.simulated: Events | None = None
        self._inputs, self._previews = forms.Inputs(), self.latest()
        built = {examples.get(name).title: name for name in examples.names() if examples.get(name).simulated}
        self._starts = _STARTS | built
        self.start = forms.choice("Start from", self._starts, "Undo brings your edits back.")
        self._inputs.watch(self.start, partial(build_on, state))
        self._built: Mapping[str, Any] | None = None
        self.save = Download(state, "Save the model", self._file)
        self.upload = Receiver(self._open_file, state.jobs.fail, lambda _: None, "Open a model")
        self.upload.button.param.update(accept=".json", size="small", sizing_mode=None, margin=(6, 10))
        self.editor = DesignEditor(self.edit)
        self.problem = Text(styles=notice_styles("error") | {"padding": "6px 10px"})
        self.numbers = Readout(sizing_mode="stretch_width", margin=(6, 10), css_classes=["model-numbers"])
        self.kernels = Plot(state, "built", min_height=220)
        self.marks = Plot(state, "built-marks", min_height=220)
        self._marks_column = self._figure(
            "Mark function f", "The factor by which a mark scales φ.", self.marks
        )
        self._marks_column.styles = {"min-width": "0", "flex": "var(--share, 0 0 270px)"}
        self.kernels.on_pick(lambda pick: self.editor.pick(pick.key))
        self.intensity = IntensityPlot(state, "built-intensity")
        self.size = forms.choice("Events", _SIZES, "On average.", value=100_000, sizing_mode=None, width=130)
        self.seed = forms.entry("Seed", "Picks the run.", "0", sizing_mode=None, width=100)
        self._inputs.watch(self.size, lambda size: self._ask("Events to simulate", size=size))
        self._inputs.watch(self.seed, lambda seed: self._ask("Seed", seed=seed))
        self.follow(self._follow, "analysis")

    def edit(self, change: Edit) -> None:
        """Apply an edit. One that makes no model is explained, and leaves the design as it was."""
        try:
            design = change(self.design)
            model = frozen(design.model.to_dict())
        except InputError as error:
            self.editor.show(self.design, self._opened)
            self.problem.value = f"{error} Nothing was changed."
            return
        edited = design is not self.design
        self._show(design)
        if edited:
            self._built = self.state.analysis.changed(built={"model": model}).built
            self._ask("Edit the model", model=model)

    def _ask(self, label: str, **changes: Any) -> None:
        self.state.ask(self.state.analysis.changed(built=changes), label, gesture=self.editor.dragged)

    def _follow(self) -> None:
        built, before = self.state.analysis.built, self._built
        self._built = built
        self._inputs.write(self.size, built.get("size", 100_000))
        self._inputs.write(self.seed, str(built.get("seed", "0")))
        changed = {
            name
            for name in ("start", "opened", "model")
            if before is None or before.get(name) != built.get(name)
        }
        if not changed:
            return
        if changed != {"model"}:
            self._opened, start = _opened(built), built.get("start", SIMPLE)
            self._inputs.write(
                self.start, start, self._starts | ({"Your file": FILE} if start == FILE else {})
            )
        design = self._opened
        if "model" in built:
            design = replace(Design.of(HawkesModel.from_dict(plain(built["model"]))), opened=design.opened)
        self._show(design)
        if changed != {"model"}:
            self.editor.pick(design.strongest_link)

    def _file(self) -> tuple[str, Work]:
        design = self.design
        return "model.json", lambda progress: storage.document_text(design.model)

    def _open_file(self, uploads: list[Upload]) -> None:
        build_on(self.state, FILE, uploads[0].data)

    def _reopen(self) -> None:
        self._ask("Reopen the model", model=None)

    def simulate(self) -> None:
        def work(progress: Progress) -> Events:
            return events_of(Analysis(_source(design, size, seed)), {}, progress)

        def done(events: Events) -> None:
            self.simulated = events
            self.intensity.show(lambda: design.model, events.catalog)  # type: ignore[arg-type]

        design, size, seed = self.design, self.size.value, self.seed.value
        self.state.jobs.run("Simulating", work, done, lane="simulate")

    def estimate(self) -> None:
        """Estimate from a simulation, with no settings, and go to see the estimate over the truth."""
        try:
            source = _source(self.design, self.size.value, self.seed.value)
        except InputError as error:
            self.state.jobs.fail(error)
        else:
            self.state.open(Analysis(source), then=partial(setattr, self.state, "page", "explore"))

    def _show(self, design: Design) -> None:
        if design is not self.design or self.simulated is None:
            self.state.jobs.cancel("simulate")
            self.simulated = None
            self.intensity.clear(_NOT_SIMULATED)
        self.design, self.problem.value = design, ""
        self.editor.show(design, self._opened)
        self._previews.submit(partial(preview.describe, design, self._opened, self.editor.pair), self._draw)

    def _draw(self, drawn: preview.Preview) -> None:
        self.numbers.html = drawn.numbers
        self.kernels.set_least_height(max(220, 70 + 85 * drawn.kernels.shape[0]))
        self.kernels.show(drawn.kernels)
        self._marks_column.visible = drawn.marks is not None
        if drawn.marks is not None:
            self.marks.show(drawn.marks)

    @staticmethod
    def _figure(title: str, help: str, item: Any) -> pn.Column:
        return forms.captioned(heading(title), help, item, sizing_mode="stretch_both")

    def __panel__(self) -> pn.Row:
        again = forms.button("Reopen", self._reopen, "text", margin=(10, 4, 0, 0))
        about = "What one event of the source adds to the target's rate, by lag. Click a kernel to edit it."
        actions = forms.flow(
            self.size,
            self.seed,
            forms.button("Simulate", self.simulate, margin=(10, 4, 0, 10)),
            forms.button("Estimate", self.estimate, "contained", margin=(10, 6, 0, 6)),
            help_line(
                "Estimate recovers the model from simulated events alone, and shows both on Explore.",
                margin=(10, 10, 0, 6),
                styles={"flex": "1 1 240px"},
            ),
            sizing_mode="stretch_width",
            styles={"border-top": "1px solid var(--mui-palette-divider)", "padding-top": "6px"},
        )
        return forms.beside(
            [forms.pair(self.start, again), self.editor, forms.pair(self.save, self.upload.button)],
            [
                self.problem,
                self.numbers,
                forms.abreast(self._figure("Kernels φ", about, self.kernels), self._marks_column),
                actions,
                self.intensity,
            ],
            leading=3,
        )


def _source(design: Design, size: int, seed: str) -> Source:
    model, number = design.model, forms.whole_number(seed, "The seed")
    rate = model.rates.sum()
    if rate == 0:
        raise InputError("This model makes no events. Give a component a baseline above 0.")
    end = (
        1.0 if model.is_explosive else float(f"{size / rate:.3g}")
    )  # Simulation explains an explosive model.
    about = "Simulated from the model on the Build page. Its true kernels are drawn with the estimate."
    return Source("Your model", about, seed=number, end=end, model=model.to_dict())
