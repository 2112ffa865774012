"""A figure on a page: rendered once, then kept current by updating its data sources."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import panel as pn

from hawkes_explorer.app.jobs import Latest
from hawkes_explorer.app.state import State
from hawkes_explorer.fit import Fit
from hawkes_explorer.plots.backends.bokeh.live import LiveFigure
from hawkes_explorer.plots.chart.grid import Chart, Pick


class Plot(pn.viewable.Viewer):
    """Follows the theme, and fills its container unless given a `height`."""

    def __init__(self, state: State, name: str, height: int | None = None, **layout: Any) -> None:
        super().__init__()
        self.live = LiveFigure(name, dark=state.dark)
        sizing = (
            {"sizing_mode": "stretch_width", "height": height} if height else {"sizing_mode": "stretch_both"}
        )
        self.pane = pn.pane.Bokeh(self.live.layout)  # It takes its layout from the figure, over any keywords.
        least, most = layout.pop("min_height", 0), layout.pop("max_height", None)
        self.pane.param.update({"margin": (0, 6), **sizing, **layout})
        if height is None:
            limit = "var(--plot-most, none)" if most is None else f"{most}px"
            self.pane.styles = {"min-width": "0", "contain": "size", "max-height": limit, **self.pane.styles}
            self.set_least_height(least)
        self._drawings, self._refinements = Latest(state.jobs.fail), Latest(state.jobs.fail)
        state.param.watch(lambda event: self.live.set_dark(event.new), "dark")

    def set_least_height(self, pixels: int) -> None:
        """In a stack that scrolls, a plot that fills its container still gets enough to be read."""
        self.pane.styles = self.pane.styles | {"min-height": f"max({pixels}px, var(--plot-least, 0px))"}

    @property
    def chart(self) -> Chart:
        """What is on show."""
        return self.live.chart

    def show(self, chart: Chart) -> None:
        """Show a chart that is ready, in place of any that is still being computed."""
        self._drawings.drop()
        self._refinements.drop()
        self.live.show(chart)

    def draw(self, make: Callable[[], Chart], refine: Callable[[], Chart] | None = None) -> None:
        """Compute a chart off the event loop and show it, and then the slower `refine()` in its place.

        The latest call wins, and never waits for an earlier call's refinement.
        """

        def done(chart: Chart) -> None:
            self.live.show(chart)
            if refine is not None and not self._drawings.behind:
                self._refinements.submit(refine, self.live.show)

        self._refinements.drop()
        self._drawings.submit(make, done)

    def on_pick(self, callback: Callable[[Pick], object]) -> None:
        """Call `callback` on a click in a cell. Set it before the first chart is shown."""
        self.live.on_pick = callback

    def on_brush(self, callback: Callable[[float, float], object]) -> None:
        """Make a drag give `callback` a stretch of x, not zoom. Set it before the first chart is shown."""
        self.live.on_brush = callback

    def __panel__(self) -> pn.pane.Bokeh:
        return self.pane


def compared_fit(shown: Any) -> Fit | None:
    """EM's estimate or the fit that lost the automatic choice, if a State or a view of one asks for it."""
    rival = shown.first_fit.rival if shown.show_rival and shown.first_fit is not None else None
    return shown.em if shown.show_em else rival


def overlays(state: State) -> dict[str, Any]:
    """What the visitor has asked to see over the fit, as keywords of `kernel_chart` and `mark_chart`."""
    em = compared_fit(state)
    return {"truth": state.truth, "em": em, "pinned": state.pinned, "saved": state.saved, "laws": state.laws}
