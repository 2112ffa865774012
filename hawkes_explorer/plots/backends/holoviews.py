"""A chart as ordinary HoloViews elements, in the data's own coordinates."""

from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import NoOverlap

from hawkes_explorer.plots.backends.bokeh import ticks
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.chart.grid import Chart, Frame
from hawkes_explorer.plots.chart.series import Band, Dots, Line, Rule, Series, Shade
from hawkes_explorer.plots.chart.shapes import Arrows, Labels, Tiles


def to_holoviews(chart: Chart) -> Any:
    """An Overlay for a chart of one cell, and a Layout of Overlays for a larger one."""
    if not hv.Store._display_hooks.get("html+js"):  # A notebook that has loaded no extension shows no plot.
        hv.extension("bokeh", logo=False)
    if not chart.cells:
        words = hv.Text(0, 0, chart.remark, fontsize=10)
        return words.opts(xaxis=None, yaxis=None, width=640, height=80, toolbar=None, backend="bokeh")
    cells = [_cell(chart, index) for index in range(len(chart.cells))]
    if len(cells) == 1:
        return cells[0]
    return hv.Layout(cells).opts(title=chart.remark, shared_axes=False, backend="bokeh").cols(chart.shape[1])


def _cell(chart: Chart, index: int) -> Any:
    frame, (rows, columns) = chart.frames[index], chart.shape
    frame = frame._replace(y=frame.y.unscaled)
    x, y = hv.Dimension("x", label=chart.x.label or "x"), hv.Dimension("y", label=frame.y.label or "y")
    elements = [_element(series, chart.x, x, y) for series in frame.series if not series.is_empty]
    alone = rows * columns == 1
    title = " · ".join(
        filter(
            None,
            [
                style.fitted_title(frame.title, 18) if columns > 4 else frame.title,
                chart.remark if alone else "",
            ],
        )
    )
    options = {
        # HoloViews reads braces in a title as fields to fill in.
        "title": style.literal(title).replace("{", "{{").replace("}", "}}"),
        "frame_width": 460 if alone else max(170 if columns < 5 else 105, 640 // columns),
        "frame_height": 460
        if chart.x.names
        else 320
        if alone
        else max(130 if rows < 5 else 80, 420 // max(rows, columns)),
        "show_grid": not chart.diagram and frame.y.names is None,
        "fontsize": {"title": 10, "legend": 8},
    }
    if chart.diagram:
        axes = {"xaxis": None, "yaxis": None, "data_aspect": 1, "frame_height": None}
    else:
        axes = _axes(chart.x, frame)
    # An overlay takes these from its elements, so they last when the reader lays more over it.
    first = (elements or [hv.Curve([], x, y)])[0].opts(**options | axes, backend="bokeh")
    legend = {"show_legend": index == columns - 1, "legend_position": "right"}
    return hv.Overlay([first, *elements[1:]]).opts(**legend, backend="bokeh")


def _axes(x: Axis, frame: Frame) -> dict[str, Any]:
    options: dict[str, Any] = {"hooks": [partial(_write_ticks, x, frame.y)]}
    for letter, axis, span in (("x", x, frame.x_span), ("y", frame.y, frame.y_span)):
        options[f"{letter}lim"] = tuple(axis.dated(sorted(span)))
        options[f"{letter}label"] = style.literal(axis.label)
        options |= {f"log{letter}": axis.log, f"invert_{letter}axis": span[0] > span[1]}
    return options | ({"xrotation": 90} if ticks.slants(x) else {})


def _write_ticks(x: Axis, y: Axis, plot: Any, element: Any) -> None:
    """Make durations, rates and names read as they do in the app, unless the reader has set other ticks."""
    figure = plot.state
    for letter, axis in (("x", x), ("y", y)):
        if axis.origin is None and not getattr(plot, f"{letter}ticks") and getattr(plot, f"{letter}axis"):
            ticker = getattr(figure, f"{letter}grid").ticker = ticks.ticker(axis, across=letter == "x")
            labels = {
                "formatter": ticks.tick_formatter(axis),
                "major_label_policy": NoOverlap(min_distance=0),
            }
            getattr(figure, f"{letter}axis")[0].update(ticker=ticker, **labels)


def _element(series: Series, axis: Axis, x: Any, y: Any) -> Any:
    element, options = _shape(series, axis, x, y)
    if series.label and not isinstance(series, Tiles):
        element = element.relabel(series.label)
    return element.opts(**options, apply_ranges=series.sets_range, backend="bokeh")


def _shape(series: Series, axis: Axis, x: Any, y: Any) -> tuple[Any, dict[str, Any]]:
    color = style.themed(series.color)
    match series:
        case Line():
            pen = {"color": color, "line_width": series.width, "line_dash": series.dash}
            return hv.Curve((axis.dated(series.x), series.y), x, y), pen | {"tools": ["hover"]}
        case Dots():
            return _dots(series, axis, x, y)
        case Band():
            area = hv.Area((axis.dated(series.x), series.low, series.high), x, [y, "high"])
            return area, {"color": color, "alpha": series.alpha, "line_alpha": 0}
        case Rule():
            pen = {"color": color, "line_width": series.width, "line_dash": series.dash}
            return hv.VLines(axis.dated(series.x), x), pen | {"show_legend": True}
        case Shade():
            spans = hv.VSpans((axis.dated(series.start), axis.dated(series.end)), [x, "end"])
            return spans, {"color": color, "alpha": series.alpha, "line_alpha": 0, "show_legend": True}
        case Arrows():
            outlines = [
                {"x": a, "y": b, "link": tip}
                for a, b, tip in zip(series.x, series.y, series.tips, strict=True)
            ]
            fill = {"color": color, "fill_alpha": series.alpha, "line_alpha": 0, "show_legend": True}
            return hv.Polygons(outlines, [x, y], "link"), fill | {"hover_tooltips": "@link"}
        case Labels():
            words = {"text_align": series.align, "text_font_size": "11px", "text_color": color}
            columns = series.x, series.y, list(series.texts), np.degrees(series.angle)
            return hv.Labels(columns, [x, y], ["text", "angle"]), words | {"angle": "angle"}
    assert isinstance(series, Tiles)
    table = (*series.boxes, series.values.ravel(), list(series.tips))
    tiles = hv.Rectangles(table, [x, y, "x1", "y1"], ["value", "tip"])
    colors = {"cmap": style.signed_palette(), "clim": (-series.limit, series.limit), "colorbar": True}
    colors |= {
        "color": "value",
        "clabel": "",
        "line_color": style.GREY,
        "line_alpha": 0.12,
        "show_legend": False,
    }
    return tiles, colors | {"hover_tooltips": "@tip"}


def _dots(dots: Dots, axis: Axis, x: Any, y: Any) -> tuple[Any, dict[str, Any]]:
    columns = {"x": axis.dated(dots.x), "y": dots.y}
    options = {
        "color": style.themed(dots.color),
        "alpha": dots.alpha,
        "marker": dots.marker,
        "tools": ["hover"],
    }
    if np.ptp(dots.size) > 0:
        columns["size"] = dots.size
    if dots.tips is not None:
        columns["tip"] = np.array(dots.tips)
        options["hover_tooltips"] = "@tip"
    if dots.marker == "tick":
        options |= {"marker": "dash", "angle": 90}
    options["size"] = "size" if "size" in columns else float(dots.size[0])
    return hv.Scatter(columns, x, [y, *list(columns)[2:]]), options
