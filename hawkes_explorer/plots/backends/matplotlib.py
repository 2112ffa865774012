"""A chart as a PNG or SVG file, drawn by Matplotlib."""

import io
import math
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, font_manager, ticker
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Text

from hawkes_explorer.estimation.settings import check_choice
from hawkes_explorer.plots.backends.bokeh.ticks import NAME_LENGTH, slants
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis, Span
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.chart.mosaic import MOST_MATRIX_PLOTS
from hawkes_explorer.plots.chart.series import Band, Dots, Line, Rule, Series, Shade
from hawkes_explorer.plots.chart.shapes import Arrows, Labels, Tiles

FORMATS = ("png", "svg")
NO_FONT = "No installed font has some of these letters. The SVG keeps them."
DOTS_PER_INCH = 200
POINTS_PER_PIXEL = 0.72

_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle": "^",
    "inverted_triangle": "v",
    "tick": "|",
}
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Names stay text, dollars and all.
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.edgecolor": "#b5b5b5",
    "axes.axisbelow": True,
    "lines.dotted_pattern": (1.2, 0.9),
    "grid.color": "#ebebeb",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}
_drawing = threading.Lock()
"""Matplotlib's settings and fonts are shared by all threads."""


def image(chart: Chart, format: str = "png") -> bytes:
    """The figure on a white ground. In an SVG, text stays text, which can be searched and edited."""
    return saved(partial(_figure, chart), format, DOTS_PER_INCH)


def saved(draw: Callable[[], Figure], format: str, dots_per_inch: int) -> bytes:
    """The file of what `draw` makes. Letters that the usual font lacks come from any installed font."""
    check_choice(format, "format", FORMATS)
    file = io.BytesIO()
    with _drawing, mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        figure = draw()
        others, lacking = _fonts_for(
            {ord(c) for text in figure.findobj(Text) for c in text.get_text() if c > "~"}
        )
        if others:
            mpl.rcParams["font.family"] = ["sans-serif", *others]
            figure = draw()
        if lacking:
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            if format != "svg":  # Whoever opens an SVG draws its text with their own fonts.
                figure.text(1, 0, NO_FONT, ha="right", va="bottom", fontsize=6)
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"]) if format == "svg" else None
        figure.savefig(file, format=format, dpi=dots_per_inch, facecolor="white", metadata=metadata)
    return file.getvalue()


def _fonts_for(letters: set[int]) -> tuple[list[str], set[int]]:
    """The fonts that have the letters which the usual one lacks, and the letters that none has."""

    def found_in(family: str) -> set[int]:
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        return {letter for letter in letters if font.get_char_index(letter)}

    letters, families = letters - found_in("sans-serif"), []
    installed = {each.name for each in font_manager.fontManager.ttflist if "Last Resort" not in each.name}
    for family in sorted(installed, key=lambda name: ("Sans" not in name, name)):
        with suppress(OSError, RuntimeError):  # A font of pictures, or one that has been removed.
            if letters and (found := found_in(family)):
                families.append(family)
                letters -= found
    return families, letters


def _figure(chart: Chart) -> Figure:
    rows, columns = chart.shape
    if not chart.cells:
        figure = Figure((7, 0.8))
        figure.text(0.5, 0.5, chart.remark, ha="center", va="center", wrap=True)
        return figure
    square = chart.diagram or chart.x.names is not None
    size = (6.4, 5.8) if square else (min(9.0, 4.2 + 2 * columns), min(9.0, 1.9 + 1.45 * rows))
    figure, keys = Figure(size, layout="constrained"), {}
    for index, frame in enumerate(chart.frames):
        cell = figure.add_subplot(rows, columns, index + 1)
        _set_title(cell, chart, index)
        for layer, series in enumerate(frame.series):
            if not series.is_empty:
                key = _draw(cell, series, chart.x, frame.y.factor, 2 + layer / 1000)
                keys[series.label, series.color] = key
        _set_axes(cell, chart, index)
    figure.supxlabel(chart.x.label, fontsize=9)
    figure.supylabel(chart.y.label, fontsize=9)
    labels = {each.label: keys[look] for each in chart.legend if (look := (each.label, each.color)) in keys}
    if labels or chart.remark:
        layout: dict[str, Any] = {
            "loc": "outside upper center",
            "ncols": 4 if sum(map(len, labels)) < 110 else 3,
            "frameon": False,
        }
        figure.legend(labels.values(), labels, title=chart.remark or None, **layout)
    return figure


def _set_title(cell: Any, chart: Chart, index: int) -> None:
    """A large matrix names its columns above and its rows on the right."""
    columns = chart.shape[1]
    if not chart.headers or len(chart.cells) <= MOST_MATRIX_PLOTS:
        cell.set_title(style.fitted_title(chart.cells[index].title, 100 // columns), fontweight="bold")
        return
    row, column = divmod(index, columns)
    if row == 0:
        cell.set_title(style.header("from", chart.headers[column], 96 // columns), fontweight="bold")
    if column == columns - 1:
        text = style.header("to", chart.headers[row], 12)
        cell.text(1.06, 0.5, text, transform=cell.transAxes, va="center", fontweight="bold", fontsize=9)


def _draw(cell: Any, series: Series, x: Axis, factor: float, zorder: float) -> Any:
    """Draw a series with its y values times `factor`, and return its key for the legend."""
    look: dict[str, Any] = {"color": style.themed(series.color), "zorder": zorder}
    if isinstance(series, Line | Rule):
        look |= {"linewidth": series.width * POINTS_PER_PIXEL, "linestyle": series.dash}
    elif isinstance(series, Band | Shade | Arrows):
        look |= {"linewidth": 0, "alpha": series.alpha}
    match series:
        case Line():
            return cell.plot(x.dated(series.x), series.y * factor, **look)[0]
        case Rule():
            return [cell.axvline(at, **look) for at in x.dated(series.x)][-1]
        case Dots():
            look |= {
                "alpha": series.alpha,
                "marker": _MARKERS[series.marker],
                "linewidths": series.marker == "tick",
            }
            return cell.scatter(
                x.dated(series.x), series.y * factor, (series.size * POINTS_PER_PIXEL) ** 2, **look
            )
        case Band():
            return cell.fill_between(x.dated(series.x), series.low * factor, series.high * factor, **look)
        case Shade():
            return [
                cell.axvspan(*ends, **look)
                for ends in zip(x.dated(series.start), x.dated(series.end), strict=True)
            ][-1]
        case Arrows():
            cell.add_collection(PolyCollection(list(np.stack([series.x, series.y], axis=-1)), **look))
            return Patch(**look)
        case Labels():
            look |= {"ha": series.align, "va": "center", "rotation_mode": "anchor"}
            for across, up, angle, text in zip(series.x, series.y, series.angle, series.texts, strict=True):
                cell.text(across, up, text, rotation=math.degrees(angle), **look)
        case Tiles():
            _draw_tiles(cell, series)
    return None


def _draw_tiles(cell: Any, tiles: Tiles) -> None:
    corners = np.transpose(tiles.boxes)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    colors = ListedColormap(style.signed_palette())
    squares = PolyCollection(list(corners), array=tiles.values.ravel(), cmap=colors, edgecolor="#88888822")
    squares.set(clim=(-tiles.limit, tiles.limit), linewidth=0.4)
    cell.figure.colorbar(cell.add_collection(squares), aspect=40).outline.set_visible(False)


def _set_axes(cell: Any, chart: Chart, index: int) -> None:
    if chart.diagram:
        cell.set(aspect="equal", xmargin=0.03, ymargin=0.03)
        cell.set_axis_off()
        return
    frame, (rows, columns) = chart.frames[index], chart.shape
    y_span = frame.y_span[0] * frame.y.factor, frame.y_span[1] * frame.y.factor
    cell.set(xscale="log" if chart.x.log else "linear", yscale="log" if frame.y.log else "linear")
    cell.set(
        xlim=chart.x.dated(frame.x_span), ylim=y_span, ylabel=frame.y.label if chart.cells[index].y else ""
    )
    _set_ticks(cell.xaxis, chart.x, frame.x_span, max(3.5 if columns < 5 else 2, 8 / columns))
    _set_ticks(cell.yaxis, frame.y, frame.y_span, 6 if rows == 1 else 4 if rows < 5 else 2.5)
    labels_x, labels_y = chart.ticked(index)
    cell.tick_params(labelbottom=labels_x, labelleft=labels_y)
    if slants(chart.x):
        cell.tick_params(axis="x", labelrotation=90)


def _set_ticks(side: Any, axis: Axis, span: Span, count: float) -> None:
    side.set_minor_locator(ticker.NullLocator())
    side.grid(axis.names is None)
    if axis.names is not None:
        names = [style.shorten(name, NAME_LENGTH) for name in axis.names[:: axis.named_ticks.step]]
        side.set_ticks(axis.named_ticks, names, fontsize=min(8.5, 280 / len(names)))
    elif axis.origin is not None:
        side.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=8))
        side.set_major_formatter(dates.ConciseDateFormatter(side.get_major_locator()))
    else:
        labels = axis.ticks(span, count)
        side.set_ticks([value * axis.factor for value in labels], list(labels.values()))
