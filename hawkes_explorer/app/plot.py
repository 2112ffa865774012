"""A figure on a page: rendered once, then kept current by updating its data sources."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import panel as pn

from hawkes_explorer.app.jobs import Latest
from hawkes_explorer.app.state import State
from hawkes_explorer.plots.live import LiveFigure

if TYPE_CHECKING:
    from hawkes_explorer.plots.sheet import Sheet


class Plot(pn.viewable.Viewer):
    """Follows the theme, and fills its container unless given a `height`."""

    def __init__(self, state: State, name: str, height: int | None = None, **layout: Any) -> None:
        super().__init__()
        self.live = LiveFigure(name, dark=state.dark)
        sizing = (
            {"sizing_mode": "stretch_width", "height": height} if height else {"sizing_mode": "stretch_both"}
        )
        self.pane = pn.Column(
            pn.pane.Bokeh(self.live.figure, sizing_mode="stretch_both", margin=0), **{**sizing, **layout}
        )
        self._drawings = Latest(state.jobs.fail)
        state.param.watch(lambda event: self.live.set_dark(event.new), "dark")

    def draw(self, make: Callable[[], Sheet]) -> None:
        """Compute a drawing off the event loop and show it. The latest call wins."""
        self._drawings.submit(make, self.live.show)

    def show(self, drawing: Sheet) -> None:
        """Show a drawing that is ready, in place of any that is still being computed."""
        self._drawings.drop()
        self.live.show(drawing)

    def __panel__(self) -> pn.Column:
        return self.pane
