"""A large grid of cells as one drawing, in which each cell is a unit square.

A browser takes as long over each plot as over a thousand curves, so 8 × 8 plots would take seconds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import Axis, Span
from hawkes_explorer.plots.chart.grid import Chart, Frame, Pick
from hawkes_explorer.plots.chart.series import Band, Dots, Line, Series, Shade
from hawkes_explorer.plots.chart.shapes import Labels

MOST_PLOTS = 4
MOST_MATRIX_PLOTS = 9
"""A chart with up to so many cells gives each a plot, which can be zoomed and has room for its own title."""
GAPS = 0.025, 0.045
"""The share of a cell's square that is left empty on each side: across, and up."""
LABEL_ROOM = 0.2
"""The share of a cell's width that must part its last tick from the next cell's first."""


@dataclass(frozen=True, eq=False)
class PlacedLine(Line):
    """A curve in a mosaic, with the data's own values for its tooltip."""

    true_x: Any
    true_y: Any

    ARRAYS = ("x", "y", "true_x", "true_y")


def suits_mosaic(chart: Chart) -> bool:
    """Whether it has many cells, on common axes, with nothing but curves, bands, dots and shades."""
    many = len(chart.cells) > (MOST_MATRIX_PLOTS if chart.headers else MOST_PLOTS)
    common = chart.share_x and chart.share_rows and chart.x.origin is None
    return (
        many
        and common
        and all(cell.y is None for cell in chart.cells)
        and all(isinstance(each, Line | Band | Dots | Shade) for cell in chart.cells for each in cell.series)
    )


@dataclass(frozen=True)
class Mosaic:
    """Column c runs from x = c to c + 1. The last row runs from y = 0 to 1."""

    chart: Chart
    x_span: Span
    y_spans: Sequence[Span]
    """One for each row."""

    def across(self, column: int, values: Any) -> Floats:
        return column + _share(self.chart.x, self.x_span, values, GAPS[0])

    def up(self, row: int, values: Any) -> Floats:
        return len(self.y_spans) - 1 - row + _share(self.chart.y, self.y_spans[row], values, GAPS[1])

    def pick(self, x: float, y: float) -> Pick | None:
        """What a click at this point of the drawing lands on."""
        rows, columns = self.chart.shape
        row, column = rows - 1 - int(y), int(x)
        if min(x, y, row) < 0 or column >= columns or row * columns + column >= len(self.chart.cells):
            return None
        return self.chart.cells[row * columns + column].pick(
            _value(self.chart.x, self.x_span, x % 1, GAPS[0]),
            _value(self.chart.y, self.y_spans[row], y % 1, GAPS[1]),
        )

    def ticks(self, across: int, up: int) -> tuple[dict[float, str], dict[float, str]]:
        """The labels along the bottom and the left, by their places, with at most so many to a cell."""
        rows, columns = self.chart.shape
        lags = self.chart.x.ticks(self.x_span, across)
        if len(lags) > 2 and np.ptp(self.across(0, list(lags))) > 1 - LABEL_ROOM:
            del lags[max(lags)]
        below = {float(self.across(c, at)): text for c in range(columns) for at, text in lags.items()}
        heights = [self.chart.y.ticks(span, up) for span in self.y_spans]
        return below, {float(self.up(r, at)): text for r in range(rows) for at, text in heights[r].items()}

    def series(self, title_length: int) -> list[Series]:
        """All the cells' series, with those that look alike joined into one."""
        groups: dict[object, list[Series]] = {}
        depths: dict[object, int] = {}
        for index, frame in enumerate(self.chart.frames):
            for depth, each in enumerate(self._placed(frame, *divmod(index, self.chart.shape[1]))):
                look = (
                    type(each),
                    *(getattr(each, name, None) for name in ("label", "color", "dash", "width")),
                )
                groups.setdefault(look, []).append(each)
                depths[look] = max(depth, depths.get(look, 0))
        joined = [_joined(groups[look]) for look in sorted(groups, key=depths.__getitem__)]
        return joined if self.chart.headers else [*joined, self._titles(title_length)]

    def _placed(self, frame: Frame, row: int, column: int) -> list[Series]:
        (left, right), (bottom, top) = self.across(column, self.x_span), self.up(row, self.y_spans[row])
        faint: dict[str, Any] = {"color": style.FAINT, "width": 1, "sets_range": False}
        placed: list[Series] = [
            Line([left, right, right, left, left], [bottom, bottom, top, top, bottom], **faint)
        ]
        if not frame.y.log and bottom < (zero := self.up(row, 0.0)) < top:
            placed.append(Line([left, right], zero, **faint))
        for each in frame.series:
            common: dict[str, Any] = {"label": each.label, "color": each.color, "sets_range": each.sets_range}
            if isinstance(each, Shade):
                for ends in zip(each.start, each.end, strict=True):
                    x = np.clip(self.across(column, ends), left, right)
                    placed.append(Band(x, bottom, top, alpha=each.alpha, **common))
            elif isinstance(each, Band):
                low, high = (np.clip(self.up(row, edge), bottom, top) for edge in (each.low, each.high))
                placed.append(
                    replace(each, x=np.clip(self.across(column, each.x), left, right), low=low, high=high)
                )
            elif isinstance(each, Line | Dots):
                x, y = self.across(column, each.x), self.up(row, each.y)
                inside = (left - 1e-9 <= x) & (x <= right + 1e-9) & (bottom <= y) & (y <= top)
                if isinstance(each, Dots):
                    placed.append(replace(each, x=x, y=np.where(inside, y, np.nan), size=0.75 * each.size))
                    continue
                # A curve that leaves its cell is drawn to the edge.
                near = np.convolve(inside, np.ones(3), "full")[1:-1] > 0 if len(x) else inside
                x, y = np.clip(x, left, right), np.where(near, np.clip(y, bottom, top), np.nan)
                placed.append(
                    PlacedLine(x, y, each.x, each.y, width=min(each.width, 1.6), dash=each.dash, **common)
                )
        return placed

    def _titles(self, length: int) -> Labels:
        rows, columns = np.divmod(np.arange(len(self.chart.cells)), self.chart.shape[1])
        texts = [style.shorten(cell.title, length) for cell in self.chart.cells]
        return Labels(columns + 2 * GAPS[0], len(self.y_spans) - rows - 4 * GAPS[1], texts, align="left")


def _share(axis: Axis, span: Span, values: Any, gap: float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        (low, high), values = (
            np.log(each) if axis.log else np.asarray(each, float) for each in (span, values)
        )
    return np.asarray(gap + (1 - 2 * gap) * (values - low) / (high - low))


def _value(axis: Axis, span: Span, share: float, gap: float) -> float:
    low, high = np.log(span) if axis.log else span
    value = low + (high - low) * (share - gap) / (1 - 2 * gap)
    return float(np.exp(value) if axis.log else value)


def _joined(parts: list[Any]) -> Series:
    """A NaN breaks a curve. An area cannot have a gap, so it closes to no height between its parts."""
    first: Series = parts[0]
    parts = [part for part in parts if not part.is_empty]
    if not parts:
        return first

    def column(part: Any, name: str) -> Floats:
        values = getattr(part, name)
        if isinstance(part, Band):
            ends = part.x if name == "x" else part.low
            return np.concatenate([ends[:1], values, ends[-1:]])
        return np.append(values, np.nan) if isinstance(part, Line) else np.asarray(values)

    joined: dict[str, Any] = {
        name: np.concatenate([column(part, name) for part in parts]) for name in first.ARRAYS
    }
    return replace(first, **joined)
