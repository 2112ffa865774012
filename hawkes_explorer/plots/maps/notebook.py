"""A map as HoloViews elements."""

from typing import Any

import holoviews as hv

from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.maps.scene import RATE_COLORS, TIME_COLORS, Scene, palette

HEIGHT = 420


def map_elements(scene: Scene) -> Any:
    """An Overlay of the rates or the events, the coasts, the borders and the region."""
    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh")
    axes, layers = ["longitude", "latitude"] if scene.geographic else ["x", "y"], []
    remark = scene.label
    if scene.rates is not None:
        values, low, high = scene.shaded()
        x, y = ((edges[1:] + edges[:-1]) / 2 for edges in (scene.rates.x, scene.rates.y))
        colors = {"cmap": palette(RATE_COLORS), "logz": True, "clim": (low, high), "colorbar": True}
        layers.append(
            hv.Image((x, y, values), axes, "value").opts(**colors, tools=["hover"], backend="bokeh")
        )
    for borders in (True, False):
        line = hv.Path([scene.lines(scene.view, borders)], axes)
        layers.append(line.opts(color=style.GREY, line_width=0.6 if borders else 1, backend="bokeh"))
    if scene.dots is not None:
        dots, count = scene.dots.within(scene.view)
        look = {
            "color": "time",
            "size": "size",
            "cmap": palette(TIME_COLORS),
            "alpha": 0.7,
            "line_color": None,
        }
        layers.append(hv.Points(tuple(dots), axes, ["time", "mark", "size"]).opts(**look, backend="bokeh"))
        remark = scene.remark(len(dots.x), count)
    layers.append(hv.Path([scene.edge], axes).opts(color=style.GREEN, line_dash="dashed", backend="bokeh"))
    west, east, south, north = scene.view
    width = round(HEIGHT * min(max((east - west) * scene.squeeze / (north - south), 0.3), 2.0))
    height = round(min(width * (north - south) / (east - west) / scene.squeeze, 2 * HEIGHT))
    frame = {"frame_width": width, "frame_height": height, "xlim": (west, east), "ylim": (south, north)}
    title = style.literal(remark).replace("{", "{{").replace("}", "}}")
    return hv.Overlay(layers).opts(**frame, title=title, fontsize={"title": "9pt"}, backend="bokeh")
