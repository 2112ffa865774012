"""The series that draw a network: the tiles of a heat map, arrows and names."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.series import Series

CLICK_DISTANCE = 0.06
"""How near an arrow a click must land, where the nodes lie on a circle of radius 1."""


@dataclass(frozen=True, eq=False)
class Tiles(Series):
    """A matrix of signed values, with `values[row, column]` at x = column and y = row."""

    values: Floats
    tips: Sequence[str]
    """A tooltip for each tile, row by row."""
    limit: float
    """The size of value from which a tile has the deepest colour."""
    sides: Floats
    """The side of each tile, where 1 fills its place."""

    @property
    def boxes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The least x, least y, greatest x and greatest y of each tile, row by row."""
        (x, y), half = self.positions, self.sides.ravel() / 2
        return x - half, y - half, x + half, y + half

    @property
    def positions(self) -> tuple[Floats, Floats]:
        """The x and y of each tile, row by row."""
        rows, columns = np.indices(self.values.shape, dtype=float)
        return columns.ravel(), rows.ravel()

    def key_at(self, x: float, y: float) -> tuple[int, int] | None:
        row, column = round(y), round(x)
        return (
            (row, column) if 0 <= row < self.values.shape[0] and 0 <= column < self.values.shape[1] else None
        )


@dataclass(frozen=True, eq=False)
class Arrows(Series):
    """Filled outlines, with `x[k]` and `y[k]` around arrow k."""

    x: Any
    y: Any
    keys: Sequence[Any]
    tips: Sequence[str]
    _: KW_ONLY
    alpha: float = 0.7

    ARRAYS = ("x", "y")

    def key_at(self, x: float, y: float) -> Any:
        distances = np.hypot(self.x - x, self.y - y).min(axis=1)
        return self.keys[int(np.argmin(distances))] if (distances < CLICK_DISTANCE).any() else None


@dataclass(frozen=True, eq=False)
class Labels(Series):
    """Plain text at points."""

    x: Any
    y: Any
    texts: Sequence[str]
    _: KW_ONLY
    align: str = "center"
    angle: Any = 0.0
    """Anticlockwise, in radians."""
    color: str = style.INK

    ARRAYS = ("x", "y", "angle")
