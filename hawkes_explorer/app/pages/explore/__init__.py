"""The first screen: the example and the two sliders on the left, the estimate on the right."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.card import QuakeCard
from hawkes_explorer.app.pages.explore.drivers import BookOffer, TrialFigure
from hawkes_explorer.app.pages.explore.figures import Figures
from hawkes_explorer.app.pages.explore.headline import Headline
from hawkes_explorer.app.pages.explore.knowledge import Knowledge, MirrorOffer, assume
from hawkes_explorer.app.pages.explore.notices import Notices
from hawkes_explorer.app.pages.explore.picker import Picker
from hawkes_explorer.app.pages.explore.settings import MoreSettings
from hawkes_explorer.app.pages.explore.sliders import Sliders
from hawkes_explorer.app.pages.explore.space import SpaceFigures, SpaceOffer
from hawkes_explorer.app.pages.explore.view import Details, Sketch, View
from hawkes_explorer.app.state import State

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

SIDEBAR_WIDTH = 304


class ExplorePage(Page):
    """Each change is drawn twice: a sketch at once, and the slower details when the sliders are at rest.

    A sketch has no bands or intervals, so those of an earlier fit never stand beside a later one.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.picker = Picker(self)
        self.sliders = Sliders(state)
        self.settings = MoreSettings(self)
        self.knowledge = forms.folded("What you know", partial(Knowledge, self))
        self.mirror_offer = MirrorOffer(self)
        self.book_offer, self.trials = BookOffer(self, partial(assume, state)), TrialFigure(self)
        self.headline = Headline()
        self.notices = Notices(self)
        self.figures = Figures(self)
        self.card, self.space_offer, self.space = QuakeCard(self), SpaceOffer(self), SpaceFigures(self)
        self._sketches, self._details = self.latest(shares=True), self.latest(shares=True)
        self._wanted: View | None = None
        self._sketched: View | None = None
        self._detailed: Fit | None = None
        self.follow(self._refresh, "dragging", *View.names())
        self.follow(lambda: self.sliders.show_solving(state.solving), "solving")

    def _refresh(self) -> None:
        if self.state.fit is None:
            return
        view = View.of(self.state)
        self.headline.readout.provisional = True
        self._details.drop()
        self.figures.hold_residuals()
        if not view.same(self._wanted):
            self._wanted = view
            self._sketches.submit(partial(view.sketch, bands=view.fit is self._detailed), self._show_sketch)
        elif self._sketched is self._wanted:
            self._refine()

    def _show_sketch(self, sketch: Sketch) -> None:
        view = self._sketched = sketch.view
        self.figures.show_sketch(sketch)
        self.sliders.describe(view.fit)
        if view.fit is not self._detailed:
            self._detailed = None
            self.headline.show(sketch.figures, sketch.summary, complete=False)
            self.notices.fade()
        if view is self._wanted:
            self._refine()

    def _refine(self) -> None:
        if (view := self._sketched) is not None and not self.state.dragging:
            self.sliders.move_to(view.fit)
            self._details.submit(view.details, self._show_details)

    def _show_details(self, details: Details) -> None:
        fit = self._detailed = details.view.fit
        self.figures.show_details(details)
        self.sliders.describe(fit, details.quadrature_change)
        self.headline.show(details.figures, details.summary, complete=True)
        self.notices.show(fit)

    def __panel__(self) -> pn.Row:
        """A phone has one column: the events, the kernels, the sliders, the numbers, and then the rest."""

        def placed(order: int, *items: object) -> pn.Column:
            return forms.stack(*items, styles=theme.on_phones(order) | {"flex": "none"})

        sliders = self.sliders
        controls = (
            placed(-5, self.picker),
            placed(1, self.space_offer, self.mirror_offer, self.book_offer),
            placed(-2, sliders.bandwidth),
            self.figures.contrast_box,
            placed(-2, sliders.n_quad, sliders.automatic),
            placed(1, self.picker.options, self.knowledge, self.settings),
        )
        results = (
            placed(-1, self.headline, self.notices),
            placed(0, self.card, self.space, self.trials),
            self.figures,
        )
        return pn.Row(
            pn.Column(
                *controls,
                sizing_mode="stretch_both",
                styles=theme.sidebar(SIDEBAR_WIDTH) | theme.DISSOLVING,
            ),
            pn.Column(
                *results,
                sizing_mode="stretch_both",
                styles=theme.PART | theme.DISSOLVING | {"padding": "4px 8px"},
            ),
            sizing_mode="stretch_both",
            styles=theme.BESIDE,
        )
