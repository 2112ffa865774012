"""What drives the rate, on Explore: the controls under "What you know", and the trials' histogram."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.text import Text, heading, help_line, switch
from hawkes_explorer.export.figures import CAPTIONS
from hawkes_explorer.fit.knowledge import BOOK, table_in
from hawkes_explorer.plots.figures.drivers import trial_chart
from hawkes_explorer.words import listed

if TYPE_CHECKING:
    from collections.abc import Callable

    from hawkes_explorer.readers import Upload

_TABLES = {
    "covariates": (
        "What drives the baseline, such as the weather. Give a column of times, and one of numbers or "
        "categories for each. A row holds until the next. Add the column of trials if they differ.",
        "The baseline follows {}.",
    ),
    "states": (
        "What scales the whole rate, kernels included, such as a market's spread. Give a table as above.",
        "The rate is scaled by {}.",
    ),
}
_HEIGHT = 190


class Drivers(pn.viewable.Viewer):
    """`assume` fits again with the options that it is given."""

    def __init__(self, page: Page, assume: Callable[..., None]) -> None:
        from hawkes_explorer.app.pages.data.upload import Receiver  # It loads the readers.

        super().__init__()
        self._state, self._assume, self._inputs = page.state, assume, forms.Inputs()
        self.trials, self.nonlinear = (
            switch("The trials share a response"),
            switch("The history scales the rate"),
        )
        self._inputs.watch(self.trials, lambda on: assume(baseline="trial" if on else None, period=None))
        self._inputs.watch(self.nonlinear, lambda on: assume(nonlinear=on or None))
        self._of_trials = forms.stack(
            heading("A stimulus"),
            help_line("The baseline then follows the time since each realization's start."),
            self.trials,
        )
        self._layout = forms.stack(
            self._of_trials,
            heading("Refractoriness and saturation"),
            help_line("Earlier events may multiply the rate, up or down, as well as add to it."),
            self.nonlinear,
        )
        self.in_force = {what: Text(styles={"font-size": "13px", "font-weight": "500"}) for what in _TABLES}
        self.clear = {
            what: forms.button("Remove", partial(assume, **{what: None}), "text") for what in _TABLES
        }
        self.receivers = {
            what: Receiver(partial(self.open, what), page.state.jobs.fail, lambda _: None, "Upload a table")
            for what in _TABLES
        }
        for what, (help, _) in _TABLES.items():
            (button := self.receivers[what].button).param.update(
                size="small", sizing_mode=None, margin=(6, 10)
            )
            row = forms.pair(button, self.clear[what])
            self._layout.extend([heading(what.capitalize()), help_line(help), row, self.in_force[what]])
        page.follow(self._show, "first_fit")
        page.after_jobs(self._show)

    def open(self, what: str, uploads: list[Upload]) -> None:
        """The table is kept as it was written, so that it outlasts a change in how the events are read."""
        self._state.jobs.run(
            f"Reading the {what}",
            lambda progress: table_in(uploads[0], what),
            lambda table: self._assume(**{what: table}),
            lane=what,
        )

    def _show(self) -> None:
        if (fit := self._state.fit) is None:
            return
        self._of_trials.visible = fit.catalog is not None and fit.catalog.n_realizations > 1
        self._inputs.write(self.trials, fit.settings.baseline == "trial")
        self._inputs.write(self.nonlinear, fit.settings.nonlinear)
        for (what, (_, words)), names in zip(_TABLES.items(), fit.settings.effect_names, strict=True):
            self.in_force[what].value = words.format(listed(names, 6)) if names else ""
            self.clear[what].visible = bool(names)

    def __panel__(self) -> pn.Column:
        return self._layout


class BookOffer(pn.viewable.Viewer):
    """One button, shown where an order book came with the messages."""

    def __init__(self, page: Page, assume: Callable[..., None]) -> None:
        super().__init__()
        self._state, take = page.state, partial(assume, states=BOOK)
        self.button = forms.button(
            "Scale by spread and imbalance", take, sizing_mode="stretch_width", visible=False
        )
        page.follow(self._show, "first_fit")

    def _show(self) -> None:
        reading, states = self._state.reading, self._state.settings.get("states")
        self.button.visible = reading is not None and reading.parsed.has_book and states is None

    def __panel__(self) -> pn.viewable.Viewable:
        return self.button


class TrialFigure(pn.viewable.Viewer):
    """Takes no room, and builds nothing, until a baseline follows the trials."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._state, self._layout = page.state, forms.stack(visible=False, css_classes=["trials"])
        self.plot: Plot | None = None
        page.follow(self._show, "fit", "components")

    def _show(self) -> None:
        fit, components = self._state.fit, self._state.components
        self._layout.visible = fit is not None and fit.settings.baseline == "trial"
        if self._layout.visible:
            if self.plot is None:
                title, help = CAPTIONS["trials"]
                self.plot = Plot(self._state, "trials", height=_HEIGHT)
                self._layout.objects = [forms.captioned(heading(title), help, self.plot)]
            self.plot.draw(partial(trial_chart, fit, components))

    def __panel__(self) -> pn.Column:
        return self._layout
