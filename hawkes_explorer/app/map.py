"""A map on a page. What is drawn follows the zoom, so it stays quick however many events there are."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import panel as pn

from hawkes_explorer.app.components import Readout
from hawkes_explorer.app.jobs import Latest
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import MUTED
from hawkes_explorer.plots.maps.live import Layers, LiveMap
from hawkes_explorer.plots.maps.outlines import Box
from hawkes_explorer.plots.maps.scene import Scene


class Map(pn.viewable.Viewer):
    """Follows the theme, and fills the width of its container."""

    def __init__(self, state: State, name: str, height: int) -> None:
        super().__init__()
        self.live = LiveMap(name, dark=state.dark)
        self.live.on_view = self._zoom
        self.pane = pn.pane.Bokeh(self.live.layout)
        self.pane.param.update(
            margin=(0, 6), sizing_mode="stretch_width", height=height, css_classes=[f"{name}-plot"]
        )
        look = {"font-size": "11px", "color": MUTED, "text-align": "center"}
        self.remark = Readout(sizing_mode="stretch_width", margin=(0, 10), min_height=16, styles=look)
        self._drawings, self._zooms = Latest(state.jobs.fail), Latest(state.jobs.fail)
        state.param.watch(lambda event: self.live.set_dark(event.new), "dark")

    def on_region(self, callback: Callable[[list[list[float]]], object]) -> None:
        """Make a box or a lasso give `callback` its corners. Set it before the first scene is drawn."""
        self.live.on_region = callback

    def draw(self, make: Callable[[], Any]) -> None:
        """Compute a scene off the event loop, and show it. The latest call wins."""

        def work() -> tuple[Scene, Layers]:
            scene = make()
            return scene, Layers.of(scene)

        def done(result: tuple[Scene, Layers]) -> None:
            self._zooms.drop()
            self.live.show(*result)
            self.remark.html = escape(result[1].remark)

        self._drawings.submit(work, done)

    def _zoom(self, view: Box) -> None:
        def done(layers: Layers) -> None:
            self.live.update(layers)
            self.remark.html = escape(layers.remark)

        if self.live.scene is not None:
            self._zooms.submit(partial(Layers.of, self.live.scene, view), done)

    def __panel__(self) -> pn.Column:
        return pn.Column(self.pane, self.remark, sizing_mode="stretch_width", styles={"min-width": "0"})
