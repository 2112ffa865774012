"""A figure for the app: built once in Bokeh, and from then on only given new data and ranges."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import numpy as np
from bokeh import models
from bokeh.events import SelectionGeometry, Tap

from hawkes_explorer.plots.backends.bokeh import glyphs, ticks
from hawkes_explorer.plots.backends.bokeh.live_cell import BOTTOM, GAP, LEFT, LiveCell, Ruler
from hawkes_explorer.plots.backends.bokeh.live_mosaic import LiveMosaic
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis, Span
from hawkes_explorer.plots.chart.grid import Chart, Pick, message
from hawkes_explorer.plots.chart.mosaic import Mosaic, suits_mosaic

LEAST_FILLED = 0.6
"""A range holds still while the data fits in it and fills this much of it."""
TITLE_CHARACTERS = 72
"""For all the titles of one row."""
SHARE = "minmax(0, 1fr)"

_CSS = """
:host { font-size: 12px; line-height: 16px; min-width: 0; min-height: 0; overflow: hidden }
.bk-clearfix { display: flex !important; flex-wrap: wrap; column-gap: 12px; justify-content: center }
.bk-clearfix { width: 100%; height: 100%; align-content: center; text-align: center }
.bk-clearfix::before, .bk-clearfix::after { content: none }
.key { display: inline-flex; align-items: center; gap: 5px; font-size: 11px; overflow-wrap: anywhere }
.key i { font-style: normal; flex: none }
.remark { opacity: 0.72; font-size: 11px }
.message { opacity: 0.72; font-size: 13px; line-height: 19px; padding: 12px }
.upright { writing-mode: vertical-rl; transform: rotate(180deg); position: absolute; inset: 0 }
"""


class LiveFigure:
    """`layout` fills its container, and can show any chart. Its plots are named `name:index`.

    A large grid is one plot. They are built again only for a chart with another grid, or other kinds of axes.
    """

    def __init__(self, name: str, dark: bool = False) -> None:
        self.chart = message("")
        self.on_pick: Callable[[Pick], object] | None = None
        self.on_brush: Callable[[float, float], object] | None = None
        self.layout = models.Column(
            name=name, sizing_mode="stretch_both", styles={"container-type": "inline-size"}
        )
        self._name, self._dark, self._title_room = name, dark, TITLE_CHARACTERS
        self._structure: object = None
        self._cells: list[LiveCell] = []
        self._fitted: dict[Any, Span] = {}
        self._words: dict[str, Any] = {}
        self._mosaic: Mosaic | None = None

    def show(self, chart: Chart) -> None:
        same_subject = [cell.title for cell in chart.cells] == [cell.title for cell in self.chart.cells]
        self.chart = chart
        if (structure := _structure(chart)) == self._structure:
            self._update(same_subject)
            return
        document = self.layout.document
        with nullcontext() if document is None else document.models.freeze():
            self._structure, self._fitted, self._cells = structure, {}, self._build()
            self._words = {place: _words() for place in ("legend", "x", "y")}
            self._update(False)
            self._set_ink()
            # BokehJS lays out a grid wrongly, or fails, when its children change. So it gets a new one.
            self.layout.children = [self._grid()]

    def set_dark(self, dark: bool) -> None:
        self._dark = dark
        if self._structure is not None:
            self._update(True)
            self._set_ink()

    def set_title_room(self, characters: int) -> None:
        """For a figure that is narrower than usual: the characters that fit in the titles of one row."""
        before, self._title_room = self._titles(), characters
        if self._titles() != before:
            self._structure = None  # BokehJS would leave the ends of a longer title behind.
            self.show(self.chart)

    def _titles(self) -> list[str]:
        """All with as many lines, so that the frames stay alike."""
        room = self._title_room // self.chart.shape[1]
        titles = [style.fitted_title(cell.title, room) for cell in self.chart.cells]
        breaks = max((title.count("\n") for title in titles), default=0)
        return [title + "\n" * (breaks - title.count("\n")) for title in titles]

    def _set_ink(self) -> None:
        for cell in self._cells:
            cell.set_ink(self._dark)

    def _build(self) -> list[LiveCell]:
        chart, (_, columns) = self.chart, self.chart.shape
        if suits_mosaic(chart):
            whole = LiveMosaic(f"{self._name}:0", chart)
            if self.on_pick is not None:
                whole.plot.on_event(Tap, partial(self._tapped, 0))
            return [whole]
        x = _ruler(chart.x, True)
        ys = {axis: _ruler(axis, False) for axis in {frame.y for frame in chart.frames}}
        new_range = partial(models.DataRange1d, range_padding=0.1) if chart.diagram else models.Range1d
        cells: list[LiveCell] = []
        for k, frame in enumerate(chart.frames):
            x_range = cells[0].plot.x_range if k and chart.share_x else new_range()
            y_range = cells[-1].plot.y_range if k % columns and chart.share_rows else new_range()
            cell = LiveCell(f"{self._name}:{k}", x_range, y_range, brush=self.on_brush is not None)
            if chart.diagram:
                cell.plot.match_aspect = True
            else:
                cell.add_axes(x, ys[frame.y], chart.ticked(k))
            if self.on_pick is not None:
                cell.plot.on_event(Tap, partial(self._tapped, k))
            if self.on_brush is not None:
                cell.plot.on_event(SelectionGeometry, self._brushed)
            cells.append(cell)
        return cells

    def _grid(self) -> Any:
        """Cells that label the ticks of a row or column also take a fixed track, so all frames are alike."""
        chart, (rows, columns), words = self.chart, self.chart.shape, self._words
        if not chart.cells:
            return words["legend"]
        if self._mosaic is not None:
            parts = [
                (words["legend"], 0, 0, 1, 2),
                (words["y"], 1, 0),
                (self._cells[0].plot, 1, 1),
                (words["x"], 2, 1),
            ]
            tracks = {"rows": ["auto", SHARE, "auto"], "cols": ["18px", SHARE]}
            return models.GridBox(children=parts, sizing_mode="stretch_both", **tracks)
        children = [(words["legend"], 0, 0, 1, columns + 2), (words["y"], 1, 0, rows, 1)]
        for k, cell in enumerate(self._cells):
            row, column = divmod(k, columns)
            spans = 1 + (row == rows - 1), 1 + (column == 0)
            children.append((cell.plot, row + 1, column + 1 + (column > 0), *spans))
        children.append((words["x"], rows + 2, 2, 1, columns))
        return models.GridBox(
            children=children,
            rows=["auto", *[SHARE] * rows, f"{(BOTTOM - GAP) * chart.share_x}px", "auto"],
            cols=[
                f"{18 * bool(chart.y.label)}px",
                f"{(LEFT - GAP) * chart.share_rows}px",
                *[SHARE] * columns,
            ],
            styles={"max-height": square_height(chart)},
            sizing_mode="stretch_both",
        )

    def _update(self, same_subject: bool) -> None:
        chart, dark = self.chart, self._dark
        if self._cells and isinstance(whole := self._cells[0], LiveMosaic):
            self._update_mosaic(whole)
        else:
            self._update_cells(same_subject)
        remark = f'<span class="{"remark" if chart.cells else "message"}">{escape(chart.remark)}</span>'
        keys = "".join(glyphs.legend_key(series, dark) for series in chart.legend)
        self._words["legend"].text = keys + (remark if chart.remark else "")
        self._words["x"].text = escape(chart.x.label)
        self._words["y"].text = f'<span class="upright">{escape(chart.y.label)}</span>'

    def _update_mosaic(self, whole: LiveMosaic) -> None:
        chart = self.chart
        firsts = chart.frames[:: chart.shape[1]]
        rows = {row: self._steady(row, frame.y, frame.y_span) for row, frame in enumerate(firsts)}
        self._fitted = rows | {"x": self._steady("x", chart.x, firsts[0].x_span)}
        self._mosaic = Mosaic(chart, self._fitted["x"], list(rows.values()))
        whole.show_mosaic(self._mosaic, self._title_room, self._dark)

    def _update_cells(self, same_subject: bool) -> None:
        chart, dark, self._mosaic = self.chart, self._dark, None
        spans = {}
        titles = self._titles()
        for cell, frame, described, title in zip(self._cells, chart.frames, chart.cells, titles, strict=True):
            cell.show(title, frame.series, chart.x, dark)
            for axis in cell.plot.left:
                axis.axis_label = style.literal(described.y.label) if described.y else None
            if not chart.diagram:
                spans[cell.plot.x_range] = self._steady(cell.plot.x_range, chart.x, frame.x_span)
                spans[cell.plot.y_range] = self._steady(cell.plot.y_range, frame.y, frame.y_span)
        across = [cell.plot.x_range for cell in self._cells]
        self._set_ranges(spans, same_subject and all(spans.get(r) == self._fitted.get(r) for r in across))

    def _steady(self, shown: Any, axis: Axis, span: Span) -> Span:
        """The range as it is, if it still suits `span`: new ticks make Bokeh lay out the whole page."""
        start, end = map(float, axis.placed(span))
        if shown not in self._fitted or axis.limits is not None or axis.names is not None:
            return start, end
        old, new = (
            np.log(pair) if axis.log else np.array(pair) for pair in (self._fitted[shown], (start, end))
        )
        slack = 0.015 * (new[1] - new[0])
        fits = old[0] <= new[0] + slack and new[1] - slack <= old[1]
        return self._fitted[shown] if fits and np.ptp(new) >= LEAST_FILLED * np.ptp(old) else (start, end)

    def _set_ranges(self, spans: dict[Any, Span], keep_zoom: bool) -> None:
        for shown, (start, end) in spans.items():
            zoomed = not np.allclose(
                (shown.start, shown.end), self._fitted.get(shown, np.nan), rtol=1e-14, atol=0
            )
            shown.update(reset_start=start, reset_end=end)
            if not (zoomed and keep_zoom):
                shown.update(start=start, end=end)
        self._fitted = spans

    def _tapped(self, index: int, event: Tap) -> None:
        if self.on_pick is None or index >= len(self._cells) or event.x is None or event.y is None:
            return
        plot = self._cells[index].plot
        if self._mosaic is not None:
            if (pick := self._mosaic.pick(event.x, event.y)) is not None:
                self.on_pick(pick)
        elif self.chart.diagram or (_holds(plot.x_range, event.x) and _holds(plot.y_range, event.y)):
            self.on_pick(self.chart.cells[index].pick(self.chart.x.unplaced(event.x), event.y))

    def _brushed(self, event: SelectionGeometry) -> None:
        if self.on_brush is not None and event.final and event.geometry["x0"] != event.geometry["x1"]:
            self.on_brush(*sorted(self.chart.x.unplaced(event.geometry[side]) for side in ("x0", "x1")))


def square_height(chart: Chart, more: int = 0) -> str:
    """The CSS height, with `more` pixels, past which a square chart's cells would be taller than wide."""
    (rows, columns), titled = chart.shape, any(cell.title for cell in chart.cells)
    words = 65 + more + 20 * rows * titled
    return f"calc((100cqw - {LEFT + 24}px) * {rows / columns:.3f} + {words}px)" if chart.square else "none"


def _structure(chart: Chart) -> object:
    """All that the Bokeh models depend on, beyond their data, ranges and words."""
    axes = [
        replace(axis, label="", limits=None, include=None) for axis in (chart.x, *(f.y for f in chart.frames))
    ]
    layout = chart.shape, chart.share_x, chart.share_rows, chart.diagram, chart.square, bool(chart.y.label)
    return layout, suits_mosaic(chart) and (True, bool(chart.headers)), axes


def _ruler(axis: Axis, across: bool) -> Ruler:
    return Ruler(axis, ticks.ticker(axis, across), ticks.tick_formatter(axis), ticks.hover_formatter(axis))


def _words() -> Any:
    stylesheet = models.InlineStyleSheet(css=_CSS)
    return models.Div(disable_math=True, margin=0, sizing_mode="stretch_both", stylesheets=[stylesheet])


def _holds(shown: Any, value: float) -> bool:
    return bool(min(shown.start, shown.end) <= value <= max(shown.start, shown.end))
