"""Space on the Explore page: the offer to fit in it, and then the kernel against distance and two maps."""

from __future__ import annotations

import panel as pn

from hawkes_explorer.app import forms
from hawkes_explorer.app.map import Map
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.knowledge import assume
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.text import heading, help_line
from hawkes_explorer.export.earthquakes import IGNORES_DISTANCE, space_figures, space_sentence
from hawkes_explorer.fit.space import SpaceFit

HEIGHT = 270
BANDWIDTH_HELP = "In space, h plays no part in the fit. It is only the width of the bins of g."
N_QUAD_HELP = "In space, Q is the number of time scales in Φ. Each change fits again, which takes seconds."


class SpaceOffer(pn.viewable.Viewer):
    """One button, wherever the events have positions."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._state = page.state
        self.button = forms.button("", self._switch, sizing_mode="stretch_width")
        self.help = help_line("")
        self._layout = forms.stack(self.button, self.help, visible=False)
        page.follow(self._show, "first_fit")

    def _show(self) -> None:
        fit, catalog = self._state.fit, self._state.catalog
        self._layout.visible = catalog is not None and catalog.stored.positions is not None
        if isinstance(fit, SpaceFit):
            self.button.param.update(label="Fit in time alone")
            self.help.value = f"Φ is summed over distance. {space_sentence(fit)}"
        else:
            self.button.param.update(label="Fit in space and time")
            self.help.value = IGNORES_DISTANCE

    def _switch(self) -> None:
        """A support that suited the one fit would hobble the other, so the data choose it again."""
        to_space = not isinstance(self._state.fit, SpaceFit)
        assume(self._state, space=to_space, support=None, lag_scale=None)

    def __panel__(self) -> pn.Column:
        return self._layout


class SpaceFigures(pn.viewable.Viewer):
    """Takes no room, and builds nothing, until there is a fit in space."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._state, self._drawn = page.state, object()
        self.views: dict[str, Plot | Map] = {}
        self._layout = forms.abreast(sizing_mode="stretch_width", visible=False, css_classes=["space"])
        page.follow(self._show, "fit")

    def _show(self) -> None:
        state, fit = self._state, self._state.fit
        self._layout.visible = isinstance(fit, SpaceFit)
        if not isinstance(fit, SpaceFit):
            self._drawn = object()
        elif fit is not self._drawn:
            self._drawn, figures = fit, space_figures(fit)
            if not self.views:
                self.views = {"distance": Plot(state, "distance", height=HEIGHT + 16)}
                self.views |= {name: Map(state, name, HEIGHT) for name in ("background-map", "rate-map")}
                self._layout.objects = [
                    forms.captioned(heading(figure.title), figure.help, self.views[name])
                    for name, figure in figures.items()
                ]
            for name, view in self.views.items():
                view.draw(figures[name].make)  # type: ignore[arg-type]

    def __panel__(self) -> pn.Row:
        return self._layout
