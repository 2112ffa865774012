"""What a figure shows, as plain data: a grid of cells that share their axes' meaning and one legend.

The same chart is drawn for the notebook, the app and files, by the three renderers in `plots/backends`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.plots.chart.axes import Axis, Span
from hawkes_explorer.plots.chart.series import BELOW_VIEW, Band, Dots, Line, Rule, Series, Shade
from hawkes_explorer.plots.chart.shapes import Tiles
from hawkes_explorer.plots.chart.style import GREY

__all__ = ["Axis", "Band", "Cell", "Chart", "Dots", "Line", "Pick", "Rule", "Shade", "message"]


class Pick(NamedTuple):
    """What a click landed on, and where in the data's units."""

    key: Any
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class Cell:
    title: str
    series: Sequence[Series]
    """From back to front. Tooltips read the last curve that sets the range."""
    key: Any = None
    """What a click on the cell reports, unless it lands on a series with keys of its own."""
    y: Axis | None = None
    """An axis in place of the chart's."""

    def named(self, label: str) -> Any:
        """The series with this label."""
        return next(series for series in self.series if series.label == label)

    def pick(self, x: float, y: float) -> Pick:
        keys = (key for series in reversed(self.series) if (key := series.key_at(x, y)) is not None)
        return Pick(next(keys, self.key), x, y)


class Frame(NamedTuple):
    """A cell made ready to draw: its ranges are set, and a logarithmic axis can show all its series."""

    title: str
    series: list[Series]
    y: Axis
    x_span: Span
    y_span: Span


@dataclass(frozen=True, eq=False)
class Chart:
    """Cells in reading order. With none, the chart shows only its remark."""

    cells: Sequence[Cell]
    x: Axis
    y: Axis
    columns: int | None = None
    share_rows: bool = False
    """Whether each row has one y range, so that a flat curve looks flat beside its neighbours."""
    remark: str = ""
    share_x: bool = True
    diagram: bool = False
    """Whether it has no axes, and the same scale across as up."""
    headers: Sequence[str] = ()
    """For a square matrix, the name of each row and column. A large one shows these, and not titles."""
    square: bool = False
    """Whether its cells are never drawn taller than they are wide."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        count = max(1, len(self.cells))
        columns = min(
            count, self.columns or (count if count < 4 else 2 if count == 4 else 3 if count < 10 else 4)
        )
        return math.ceil(count / columns), columns

    @cached_property
    def frames(self) -> list[Frame]:
        columns = self.shape[1]
        shared = self.x.span(_values(self.cells, 0), 0.02)
        frames = []
        for k, cell in enumerate(self.cells):
            axis, first = cell.y or self.y, k - k % columns
            y_span = _y_span(axis, self.cells[first : first + columns] if self.share_rows else [cell])
            x_span = shared if self.share_x else self.x.span(_values([cell], 0), 0.02)
            floor = y_span[0] / BELOW_VIEW if axis.log else None
            series = [part for whole in cell.series for part in whole.drawn(floor)]
            frames.append(Frame(cell.title, series, axis, x_span, y_span))
        return frames

    @property
    def legend(self) -> list[Series]:
        """One series for each label, the foremost first. Tiles have a colour bar instead."""
        drawn = (series for frame in self.frames for series in reversed(frame.series))
        listed: dict[str, Series] = {}
        for series in drawn:
            # A curve that is greyed in some cells keeps its own colour in the legend.
            is_greyed = series.label in listed and series.color == GREY
            if series.label and not isinstance(series, Tiles) and not is_greyed:
                listed[series.label] = series
        return list(listed.values())

    def ticked(self, index: int) -> tuple[bool, bool]:
        """Whether a cell labels its x ticks and its y ticks, rather than leave them to a neighbour."""
        columns = self.shape[1]
        return not self.share_x or index + columns >= len(
            self.cells
        ), not self.share_rows or index % columns == 0


def message(sentence: str) -> Chart:
    """A sentence in place of a figure."""
    return Chart((), Axis(), Axis(), remark=sentence)


def _values(cells: Iterable[Cell], dimension: int, bands: bool = True) -> Floats:
    ranged = (s for cell in cells for s in cell.series if s.sets_range and (bands or not isinstance(s, Band)))
    return np.concatenate([np.empty(0), *(series.extent()[dimension] for series in ranged)])


def _y_span(axis: Axis, cells: Sequence[Cell]) -> Span:
    values = _values(cells, 1, bands=not axis.log)
    if axis.log and (values < 0).any():  # A curve dips without limit where it changes sign.
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        values = np.maximum(sizes, np.partition(sizes, len(sizes) // 30)[len(sizes) // 30])
    if axis.log:  # A band may raise the top a little, but never lowers the floor.
        banded, plain = (np.nanmax(np.abs(each), initial=0.0) for each in (_values(cells, 1), values))
        values = np.append(values, min(banded, 3 * plain))
    return axis.span(values, 0.06)
