"""Densities on a grid over the region, for maps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.parts import whole_number
from hawkes_explorer.model.space import evaluation
from hawkes_explorer.model.space.geometry import EARTH_RADIUS, wrapped
from hawkes_explorer.model.space.lattice import COARSE, Lattice
from hawkes_explorer.model.space.region import Region

if TYPE_CHECKING:
    import pandas as pd

CELLS = 120
"""Along the longer side."""
BLUR = 0.6
"""In cells. A Gaussian this wide, read at the cells' centres, keeps its mass to 0.3%."""
KM_A_DEGREE = math.radians(EARTH_RADIUS)


@dataclass(frozen=True, eq=False, repr=False)
class RateMap:
    """A density on a grid. On the globe x is longitude, which may run on past 180, and areas are in km²."""

    region: Region
    x: Floats
    y: Floats
    """The edges of the cells."""
    values: Floats
    """[row, column], from the least y and x: per unit of area. NaN outside the region."""
    time_unit: str | None = None
    is_chance: bool = False
    """Whether it is a probability, and otherwise a rate per unit of time."""

    def __repr__(self) -> str:
        return f"<RateMap of {len(self.x) - 1} × {len(self.y) - 1} cells: {self.total:.3g} in all>"

    @property
    def areas(self) -> Floats:
        """The area of each cell."""
        if not self.region.geographic:
            return np.outer(np.diff(self.y), np.diff(self.x))
        return np.outer(np.diff(np.sin(np.radians(self.y))), np.radians(np.diff(self.x))) * EARTH_RADIUS**2

    @property
    def total(self) -> float:
        """The sum over the region."""
        return float(np.nansum(self.values * self.areas))

    def to_frame(self, name: str = "value") -> pd.DataFrame:
        """A row for each cell in the region: its middle, its area, and its value under this name."""
        import pandas as pd

        x, y = _middles(self.x, self.y).T
        place = {"longitude": wrapped(x), "latitude": y} if self.region.geographic else {"x": x, "y": y}
        frame = pd.DataFrame(place | {"area": self.areas.ravel(), name: self.values.ravel()})
        return frame.dropna(ignore_index=True)


def _middles(x: Floats, y: Floats) -> Floats:
    """Shape (cells, 2), row by row, from the cells' edges."""
    return np.column_stack([own.ravel() for own in np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)])


class Grid:
    """Nearly square cells over a region's box."""

    def __init__(self, region: Region, cells: int = CELLS) -> None:
        self.region, (low, high) = region, region.bounds
        sides = high - low
        if region.geographic:
            sides *= KM_A_DEGREE * np.array([math.cos(math.radians(np.clip(0.0, low[1], high[1]))), 1.0])
        counts = np.ceil(whole_number(cells, "cells", least=2) * sides / sides.max() - 1e-9).astype(int)
        self.x, self.y = map(np.linspace, low, high, counts + 1)
        centres = _middles(self.x, self.y)
        self._inside = region.contains(centres)
        self.centres, self.blur = centres[self._inside], BLUR * float((sides / counts).max())

    def filled(self, values: Floats, time_unit: str | None = None, is_chance: bool = False) -> RateMap:
        """The map with these values at `centres`."""
        every = np.full(len(self._inside), np.nan)
        every[self._inside] = values
        return RateMap(self.region, self.x, self.y, every.reshape(len(self.y) - 1, -1), time_unit, is_chance)


def background_map(model: HawkesModel, cells: int) -> RateMap:
    space = evaluation.space_of(model, "A map")
    grid = Grid(space.region, cells)
    densities = evaluation.background_density(space, grid.centres, grid.blur)
    return grid.filled(model.baseline @ densities, model.time_unit)


def rate_map(model: HawkesModel, catalog: Catalog, time: float, realization: int, cells: int) -> RateMap:
    grid = Grid(evaluation.space_of(model, "A map").region, cells)
    densities = evaluation.density(model, catalog, time, grid.centres, realization, blur=grid.blur)
    return grid.filled(densities.sum(axis=0), model.time_unit)


def chance_map(grid: Grid, positions: Floats, weights: Floats) -> RateMap:
    """The density of events with these probabilities, spread over a cell or so."""
    lattice = Lattice(positions, 2 * grid.blur, grid.region.geographic, COARSE)
    return grid.filled(lattice.smooth(weights[None], grid.centres)[0], is_chance=True)
