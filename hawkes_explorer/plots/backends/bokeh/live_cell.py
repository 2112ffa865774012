"""One cell of a live figure: a Bokeh plot whose data sources follow the series that it is given."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from bokeh import models
from bokeh.events import DoubleTap

from hawkes_explorer.plots.backends.bokeh import glyphs, ticks
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.chart.series import NEGATIVE, Dots, Line, Points, Series
from hawkes_explorer.plots.chart.shapes import Tiles

LEFT, BOTTOM, GAP = 46, 22, 6
"""Pixels kept for the labels of y ticks, for those of x ticks, and on a side that has none."""

_TOOLTIP = '<div style="font-size:12px;color:#222">{}<div style="font-size:10px;color:#666">{}</div></div>'


class Ruler(NamedTuple):
    """An axis with the Bokeh models that all the cells along it share."""

    axis: Axis
    ticker: Any
    formatter: Any
    hover: Any


@dataclass
class _Layer:
    renderer: Any
    look: dict[str, Any]


class LiveCell:
    """Each series gets a data source, `name:label`, when it first appears, and empties it when it goes."""

    def __init__(self, name: str, x_range: Any, y_range: Any, brush: bool) -> None:
        self._name = name
        self._layers: dict[tuple[type, str, int], _Layer] = {}
        self._hint = "Drag to choose a stretch" if brush else "Drag to zoom, double-click to reset"
        self._hover = models.HoverTool(renderers=[], line_policy="nearest", limit=1, tooltips=None)
        drag = models.BoxSelectTool(dimensions="width", renderers=[]) if brush else models.BoxZoomTool()
        self.plot = models.Plot(
            name=name,
            x_range=x_range,
            y_range=y_range,
            title=models.Title(text="", align="center", standoff=4, text_font_size="12px", syncable=False),
            toolbar=models.Toolbar(tools=[drag, self._hover], active_drag=drag, logo=None),
            toolbar_location=None,
            sizing_mode="stretch_both",
            background_fill_color=None,
            border_fill_color=None,
            outline_line_color=None,
            min_border=GAP,
            min_border_top=2,
            lod_threshold=None,
        )
        self.plot.js_on_event(DoubleTap, models.CustomJS(code="cb_obj.origin.reset.emit()"))

    def add_axes(self, x: Ruler, y: Ruler, ticked: tuple[bool, bool]) -> None:
        """Give it scales and grids, and tick labels on the sides that are `ticked`."""
        self.plot.update(x_scale=_scale(x.axis), y_scale=_scale(y.axis), min_border_right=GAP * 2)
        self.plot.update(
            min_border_bottom=BOTTOM if ticked[0] else GAP, min_border_left=LEFT if ticked[1] else GAP
        )
        self.plot.update(outline_line_color=style.GREY, outline_line_alpha=0.45)
        # With no fill, BokehJS strokes the last curve of the paint before along with the outline.
        self.plot.update(background_fill_color=style.GREY, background_fill_alpha=0.01)
        self._hover.formatters = {"@x": x.hover, "@y": y.hover}
        for dimension, (ruler, side) in enumerate([(x, "below"), (y, "left")]):
            if ruler.axis.names is None:
                lines = {"grid_line_color": style.GREY, "grid_line_alpha": 0.18, "syncable": False}
                self.plot.add_layout(models.Grid(dimension=dimension, ticker=ruler.ticker, **lines))
            if ticked[dimension]:
                self.plot.add_layout(_axis(ruler, side), side)

    def show(self, title: str, series: list[Series], x: Axis, dark: bool) -> None:
        self.plot.title.update(text=style.literal(title), visible=bool(title))
        seen: Counter[tuple[type, str]] = Counter()
        shown = {}
        for each in series:
            seen[kind := (type(each), each.label)] += 1
            shown[self._update((*kind, seen[kind]), each, x, dark)] = each
        for layer in self._layers.values():
            if layer.renderer not in shown:
                _replace_data(layer.renderer, {name: [] for name in layer.renderer.data_source.data})
        if [renderer for renderer in self.plot.renderers if renderer in shown] != list(shown):
            self.plot.renderers = [
                layer.renderer for layer in self._layers.values() if layer.renderer not in shown
            ] + list(shown)
        self._aim_hover(shown)

    def set_ink(self, dark: bool) -> None:
        ink = style.themed(style.INK, dark)
        self.plot.title.text_color = ink
        for side in (*self.plot.below, *self.plot.left, *self.plot.above, *self.plot.right):
            side.major_label_text_color = ink
            setattr(
                side,
                "title_text_color" if isinstance(side, models.ColorBar) else "axis_label_text_color",
                ink,
            )

    def _update(self, key: tuple[type, str, int], series: Series, x: Axis, dark: bool) -> Any:
        """Put a series in its layer, and return the layer's renderer."""
        if key not in self._layers:
            self._layers[key] = _Layer(self._renderer(series, key[2]), {})
        layer, look = self._layers[key], glyphs.look(series, dark)
        if look != layer.look:
            layer.look = look
            layer.renderer.glyph.update(**look)
        if isinstance(series, Tiles):
            layer.renderer.glyph.fill_color.transform.update(low=-series.limit, high=series.limit)
        _replace_data(layer.renderer, glyphs.columns(series, x))
        return layer.renderer

    def _renderer(self, series: Series, ordinal: int) -> Any:
        glyph = glyphs.glyph(series)
        if isinstance(series, Tiles):
            bar = {
                "width": 10,
                "padding": 6,
                "background_fill_color": None,
                "border_line_color": None,
                "syncable": False,
            }
            self.plot.add_layout(models.ColorBar(color_mapper=glyph.fill_color.transform, **bar), "right")
        suffix = "" if ordinal == 1 else f":{ordinal}"
        source = models.ColumnDataSource(name=f"{self._name}:{series.label}{suffix}")
        source.selected.syncable = False
        unselected = {"selection_glyph": None, "nonselection_glyph": None, "muted_glyph": None}
        return models.GlyphRenderer(
            data_source=source, glyph=glyph, name=series.label or "value", **unselected
        )

    def _aim_hover(self, shown: dict[Any, Series]) -> None:
        """Read the series that bring their own tooltips, or else the foremost curve, at any height."""
        aimed = [renderer for renderer in shown if "tip" in renderer.data_source.data]
        text, mode = "@tip", "mouse"
        curves = [
            renderer for renderer, series in shown.items() if isinstance(series, Points) and series.sets_range
        ]
        if placed := [renderer for renderer in curves if "true_x" in renderer.data_source.data]:
            aimed, text = placed, "$name: <b>@true_y{custom}</b> at @true_x{custom}"
        elif curves and not aimed:
            text = "$name: <b>@y{custom}</b> at @x{custom}"
            if isinstance(shown[curves[-1]], Line):
                negatives = [layer.renderer for key, layer in self._layers.items() if key[1] == NEGATIVE]
                aimed, mode = list(dict.fromkeys([curves[-1], *negatives])), "vline"
            else:
                aimed = [renderer for renderer in curves if isinstance(shown[renderer], Dots)]
        self._hover.update(mode=mode, tooltips=_TOOLTIP.format(text, self._hint))
        if aimed != self._hover.renderers:
            self._hover.renderers = aimed


def _scale(axis: Axis) -> Any:
    return models.LogScale() if axis.log else models.LinearScale()


def _axis(ruler: Ruler, side: str) -> Any:
    names = ruler.axis.names or ()
    slanted = side == "below" and ticks.slants(ruler.axis)
    return models.LinearAxis(
        ticker=ruler.ticker,
        formatter=ruler.formatter,
        major_label_policy=models.NoOverlap(min_distance=0 if names else 3),
        major_label_orientation=np.pi / 2 if slanted else "horizontal",
        major_label_standoff=4,
        major_label_text_font_size="11px",
        axis_label_text_font_size="12px",
        axis_label_text_font_style="normal",
        axis_line_color=None,
        major_tick_in=0,
        major_tick_out=0,
        minor_tick_out=0,
        syncable=False,
    )


def _replace_data(renderer: Any, data: dict[str, Any]) -> None:
    """Send the browser only what has changed."""
    old = renderer.data_source.data
    if old.keys() != data.keys() or not all(_same(old[name], column) for name, column in data.items()):
        renderer.data_source.data = data


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return old == new
    return len(old) == len(new) and np.array_equal(old, new, equal_nan=True)
