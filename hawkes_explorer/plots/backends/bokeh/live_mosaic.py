"""A whole grid of cells in one Bokeh plot, with ticks for each row and column and their headers."""

from typing import Any

from bokeh import models

from hawkes_explorer.plots.backends.bokeh import ticks
from hawkes_explorer.plots.backends.bokeh.live_cell import LEFT, LiveCell
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.chart.mosaic import Mosaic

TICKS_ACROSS, TICKS_UP = 13, 20
"""For the whole drawing. Each cell gets its share, and at least two."""
ROW_HEADER = 11
"""The characters in a line of a row's header."""


class LiveMosaic(LiveCell):
    """Series that look alike share one data source, which is named as the first cell's would be."""

    def __init__(self, name: str, chart: Chart) -> None:
        rows, columns = chart.shape
        super().__init__(name, models.Range1d(0, columns), models.Range1d(0, rows), brush=False)
        self._hover.formatters = {
            "@true_x": ticks.hover_formatter(chart.x),
            "@true_y": ticks.hover_formatter(chart.y),
        }
        self.plot.update(min_border_left=LEFT - 8, min_border_bottom=2)
        self._sides = {
            side: _side(side) for side in ("below", "left", *(("above", "right") if chart.headers else ()))
        }
        for side, axis in self._sides.items():
            self.plot.add_layout(axis, side)
        for dimension, side in enumerate(("below", "left")):
            lines = {"grid_line_color": style.GREY, "grid_line_alpha": 0.14, "syncable": False}
            self.plot.add_layout(models.Grid(dimension=dimension, ticker=self._sides[side].ticker, **lines))

    def show_mosaic(self, mosaic: Mosaic, title_room: int, dark: bool) -> None:
        chart, (rows, columns) = mosaic.chart, mosaic.chart.shape
        self.show("", mosaic.series(title_room // columns), Axis(), dark)
        below, left = mosaic.ticks(max(2, TICKS_ACROSS // columns), min(4, max(2, TICKS_UP // rows)))
        labels = {"below": below, "left": left}
        if chart.headers:
            names = list(enumerate(chart.headers))
            labels["above"] = {
                k + 0.5: style.header("from", name, title_room // columns) for k, name in names
            }
            labels["right"] = {rows - k - 0.5: style.header("to", name, ROW_HEADER) for k, name in names}
        for side, texts in labels.items():
            axis, places = self._sides[side], sorted(texts)
            written = {"places": places, "texts": [style.literal(texts[at]) for at in places]}
            if axis.formatter.args != written:  # New ticks make Bokeh lay out the whole page.
                axis.ticker.ticks, axis.formatter.args = places, written


def _side(side: str) -> Any:
    is_header = side in ("above", "right")
    return models.LinearAxis(
        ticker=models.FixedTicker(ticks=[]),
        formatter=models.CustomJSTickFormatter(
            code='return texts[places.indexOf(tick)] ?? ""', args={"places": [], "texts": []}
        ),
        major_label_policy=models.AllLabels() if is_header else models.NoOverlap(min_distance=1),
        major_label_text_font_size="12px" if is_header else "10px",
        major_label_standoff=2,
        axis_line_color=None,
        major_tick_in=0,
        major_tick_out=0,
        syncable=False,
    )
