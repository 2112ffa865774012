"""A map for the app: built once in Bokeh, and from then on only given new data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from bokeh import events, models
from bokeh.core.properties import field

from hawkes_explorer.plots.backends.bokeh import ticks
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.maps.outlines import Box
from hawkes_explorer.plots.maps.scene import RATE_COLORS, TIME_COLORS, Scene, palette
from hawkes_explorer.plots.maps.selecting import region_drawn

_DEGREES = """
const value = wraps ? tick - 360 * Math.round(tick / 360) : tick
const size = +Math.abs(value).toFixed(4)
return !wraps && size > 90 ? "" : `${size}°${size % 180 ? sides[+(value < 0)] : ""}`
"""
AROUND = 0.75
"""Outlines are sent for this much beyond the view on each side, since the plot is seldom its shape."""


class Layers(NamedTuple):
    """The columns of each data source for one view. Making them is the slow part of drawing."""

    columns: dict[str, dict[str, Any]]
    remark: str

    @classmethod
    def of(cls, scene: Scene, view: Box | None = None) -> Layers:
        west, east, south, north = view = view or scene.view
        spare = AROUND * max(east - west, north - south)
        wide = west - spare, east + spare, south - spare, north + spare
        lines = {"coasts": scene.lines(wide, False), "borders": scene.lines(wide, True)}
        columns: dict[str, dict[str, Any]] = {
            name: {"x": x.astype(np.float32), "y": y.astype(np.float32)} for name, (x, y) in lines.items()
        }
        if scene.dots is None or scene.time is None:
            return cls(columns, scene.label)
        dots, count = scene.dots.within(view)
        columns["events"] = dots._asdict() | {"times": scene.time.placed(dots.times)}
        return cls(columns, scene.remark(len(dots.x), count))


class LiveMap:
    """`layout` fills its container. Its plot is `name:0`, with data sources such as `name:0:events`."""

    def __init__(self, name: str, dark: bool = False) -> None:
        self.on_region: Callable[[list[list[float]]], object] | None = None
        self.on_view: Callable[[Box], object] | None = None
        self.layout = models.Column(name=name, sizing_mode="stretch_both")
        self.scene: Scene | None = None
        self.sources: dict[str, Any] = {}
        self._name, self._dark, self._structure = f"{name}:0", dark, object()

    def show(self, scene: Scene, layers: Layers) -> None:
        """Show a scene. The visitor's zoom stays unless its view is another."""
        self.scene, time = scene, scene.time
        structure = scene.view, scene.geographic, time and (time.origin, time.time_unit)
        if is_new := structure != self._structure:
            self._structure = structure
            self._build(scene)
        self.update(layers)
        self.sources["region"].data = dict(zip("xy", scene.edge, strict=True))
        if scene.rates is not None:
            (values, low, high), x, y = scene.shaded(), scene.rates.x, scene.rates.y
            box = {"x": [x[0]], "y": [y[0]], "dw": [x[-1] - x[0]], "dh": [y[-1] - y[0]]}
            self.sources["rates"].data = {"image": [values], **box}
        elif time is not None and time.limits is not None:
            low, high = time.placed(time.limits)
        self._colors.update(low=low, high=high)
        if is_new:
            self.set_dark(self._dark)
            self.layout.children = [self._plot]

    def update(self, layers: Layers) -> None:
        for name, columns in layers.columns.items():
            self.sources[name].data = columns

    def set_dark(self, dark: bool) -> None:
        self._dark = dark
        if self.scene is not None:
            for side in (*self._plot.below, *self._plot.left, *self._plot.right):
                side.major_label_text_color = style.themed(style.INK, dark)
            self._coasts.glyph.line_color = style.themed(style.INK, dark and self.scene.rates is None)

    def _add(self, name: str, glyph: Any, **columns: Any) -> Any:
        source = self.sources[name] = models.ColumnDataSource(
            {"x": [], "y": []} | columns, name=f"{self._name}:{name}"
        )
        source.selected.syncable = False
        return self._plot.add_glyph(source, glyph, selection_glyph=None, nonselection_glyph=None)

    def _build(self, scene: Scene) -> None:
        self._plot = plot = models.Plot(
            name=self._name,
            sizing_mode="stretch_both",
            match_aspect=True,
            aspect_scale=scene.squeeze,
            background_fill_color=style.GREY,
            background_fill_alpha=0.04,
            border_fill_color=None,
            outline_line_color=style.GREY,
            outline_line_alpha=0.45,
            lod_threshold=None,
            min_border=6,
        )
        frame = self._add(
            "frame", models.Line(x="x", y="y", line_alpha=0), x=scene.view[:2], y=scene.view[2:]
        )
        plot.x_range, plot.y_range = (models.DataRange1d(renderers=[frame], range_padding=0) for _ in "xy")
        if scene.rates is not None:
            self._colors = models.LogColorMapper(palette=palette(RATE_COLORS), nan_color="#00000000")
            image = models.Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=self._colors)
            aim, tips = self._add("rates", image, image=[], dw=[], dh=[]), [("value", "@image{%.2g}")]
            scale, formats = Axis(log=True), {"@image": "printf"}
        self._add("borders", models.Line(x="x", y="y", line_color=style.GREY, line_alpha=0.7, line_width=0.7))
        self._coasts = self._add("coasts", models.Line(x="x", y="y", line_alpha=0.6, line_width=0.8))
        if scene.time is not None:
            self._colors, scale = models.LinearColorMapper(palette=palette(TIME_COLORS)), scene.time
            dot = {"fill_color": field("times", self._colors), "fill_alpha": 0.7, "line_color": None}
            aim = self._add(
                "events", models.Scatter(x="x", y="y", size="sizes", **dot), times=[], marks=[], sizes=[]
            )
            tips, formats = (
                [("time", "@times{custom}"), ("mark", "@marks")],
                {"@times": ticks.hover_formatter(scale)},
            )
        self._add(
            "region", models.Line(x="x", y="y", line_color=style.GREEN, line_dash=[6, 4], line_width=1.5)
        )
        self._add_scales(scene, scale)
        self._add_tools(
            models.HoverTool(renderers=[aim], tooltips=tips, formatters=formats, limit=1, visible=False)
        )

    def _add_scales(self, scene: Scene, colors: Axis) -> None:
        look = {
            "major_label_text_font_size": "11px",
            "major_tick_in": 0,
            "major_tick_out": 0,
            "syncable": False,
        }
        for side, signs in (("below", "EW"), ("left", "NS")):
            degrees = models.CustomJSTickFormatter(
                code=_DEGREES, args={"sides": signs, "wraps": side == "below"}
            )
            formatter = degrees if scene.geographic else models.BasicTickFormatter(power_limit_high=8)
            ticker, policy = models.BasicTicker(desired_num_ticks=5, num_minor_ticks=0), models.NoOverlap()
            axis = models.LinearAxis(ticker=ticker, formatter=formatter, axis_line_color=None, **look)
            axis.major_label_policy = policy
            self._plot.add_layout(axis, side)
        scale = {"ticker": ticks.ticker(colors, False), "formatter": ticks.tick_formatter(colors)}
        bar = models.ColorBar(
            color_mapper=self._colors, width=9, padding=4, background_fill_color=None, **scale, **look
        )
        self._plot.add_layout(bar, "right")

    def _add_tools(self, hover: Any) -> None:
        drags = [models.PanTool(description="Move")]
        if self.on_region is not None:
            box = models.BoxSelectTool(renderers=[], description="Select a box")
            drags[:0] = (
                box,
                models.LassoSelectTool(renderers=[], continuous=False, description="Select by lasso"),
            )
            self._plot.on_event(events.SelectionGeometry, self._selected)
        wheel = models.WheelZoomTool(zoom_on_axis=False, modifiers="ctrl", visible=False)
        zooms = models.ZoomInTool(factor=0.4), models.ZoomOutTool(factor=0.4), models.ResetTool()
        tools = [*drags, wheel, *zooms, hover]
        self._plot.toolbar = models.Toolbar(tools=tools, active_drag=drags[0], active_scroll=wheel, logo=None)
        self._plot.toolbar_location = "above"
        self._plot.on_event(events.RangesUpdate, self._moved)

    def _selected(self, event: Any) -> None:
        shape = event.geometry
        if not event.final or self.scene is None or self.on_region is None:
            return
        if shape["type"] == "rect":
            shape = {
                "x": [shape[k] for k in ("x0", "x1", "x1", "x0")],
                "y": [shape[k] for k in ("y0", "y0", "y1", "y1")],
            }
        if corners := region_drawn(shape.get("x", ()), shape.get("y", ()), self.scene.geographic):
            self.on_region(corners)

    def _moved(self, event: Any) -> None:
        view = np.array([event.x0, event.x1, event.y0, event.y1], float)
        if self.on_view is not None and np.isfinite(view).all() and view[0] < view[1] and view[2] < view[3]:
            self.on_view(tuple(view.tolist()))
