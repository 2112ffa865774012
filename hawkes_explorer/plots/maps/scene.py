"""What a map shows, as plain data. The same scene is drawn for the app, for files and for the notebook."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import SECONDS
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.space.geometry import western_edge, wrapped
from hawkes_explorer.plots.chart.axes import Axis
from hawkes_explorer.plots.figures.events import mark_label, spans_decades, time_axis
from hawkes_explorer.plots.maps.outlines import Box, outlines
from hawkes_explorer.space.maps import RateMap

MOST_DOTS = 8000
"""With more events in view, only the largest in each cell of a fine grid is drawn."""
CELLS = (400, 280, 200, 140, 100, 85)
"""Along each side of that grid: the first of these that leaves few enough."""
SIZES = (2.5, 17.0)
"""The least and greatest diameter of a dot, in pixels."""
MARGIN = 0.04
DECADES = 4
"""The colours of a rate span at most this many powers of ten."""
TIME_COLORS = ("#3b3f9e", "#1b7fc4", "#00a58a", "#c9b400", "#e8590c")
RATE_COLORS = ("#fff3b0", "#fdc468", "#f4813f", "#d6334b", "#8c1a6a", "#3b0f70")


class Dots(NamedTuple):
    """Events in the order in which they are drawn: the largest last."""

    x: Floats
    y: Floats
    times: Floats
    marks: Floats
    sizes: Floats

    def at(self, index: NDArray) -> Dots:
        return Dots(*(column[index] for column in self))

    def within(self, view: Box) -> tuple[Dots, int]:
        """Those to draw in a view, and how many are in it."""
        west, east, south, north = view
        seen = np.flatnonzero((self.x >= west) & (self.x <= east) & (self.y >= south) & (self.y <= north))
        count = len(seen)
        for cells in CELLS:
            if len(seen) > MOST_DOTS:
                column = ((self.x[seen] - west) * (cells / (east - west))).astype(np.int64)
                row = ((self.y[seen] - south) * (cells / (north - south))).astype(np.int64)
                largest = np.full((cells + 1) ** 2, -1)
                np.maximum.at(largest, column * (cells + 1) + row, seen)
                seen = np.sort(largest[largest >= 0])
        return self.at(seen), count


@dataclass(frozen=True, eq=False)
class Scene:
    """On the globe x is longitude, which runs on past 180 where the view crosses that meridian."""

    view: Box
    geographic: bool
    region: Floats | None = None
    dots: Dots | None = None
    time: Axis | None = None
    """What the dots' colours measure."""
    rates: RateMap | None = None
    factor: float = 1.0
    """The rates are shown times this."""
    label: str = ""
    """What the dots' sizes or the rates' colours measure."""
    unplaced: int = 0

    @property
    def squeeze(self) -> float:
        """The length of a unit of x over that of a unit of y, at the middle of the view."""
        return max(math.cos(math.radians(sum(self.view[2:]) / 2)), 0.2) if self.geographic else 1.0

    @property
    def edge(self) -> tuple[Floats, Floats]:
        """The x and y around the region."""
        x, y = np.empty((2, 0)) if self.region is None else np.vstack([self.region, self.region[:1]]).T
        return x, y

    def lines(self, view: Box, borders: bool) -> tuple[Floats, Floats]:
        return outlines(view, borders) if self.geographic else (np.empty(0), np.empty(0))

    def shaded(self) -> tuple[Floats, float, float]:
        """The rates as shown, and the range of their colours."""
        assert self.rates is not None
        values = self.rates.values * self.factor
        high = float(np.nanmax(values, initial=0.0)) or 1.0
        low = float(np.clip(np.nanmin(values, initial=high), high / 10**DECADES, high / 10))
        return np.maximum(values, low), low, high

    def remark(self, drawn: int, count: int) -> str:
        thinned = f" Where events crowd, the largest are drawn: {drawn:,} of {count:,}." * (drawn < count)
        unplaced = f" Not drawn: {self.unplaced:,} with no position." * bool(self.unplaced)
        return f"{self.label}{thinned}{unplaced}".strip()


def event_scene(catalog: Catalog) -> Scene:
    """The events of a catalog, by size and time."""
    stored, geographic = catalog.stored, catalog.position_kind == "geographic"
    if stored.positions is None:
        raise InputError("These events have no positions. Read them with position=(longitude, latitude).")
    known = np.flatnonzero(~np.isnan(stored.positions[:, 0]))
    marks = np.full(len(known), np.nan) if stored.marks is None else stored.marks[known]
    heights = np.log(np.where(marks > 0, marks, np.nan)) if spans_decades(catalog) else marks
    shares = np.full(len(known), 0.3)
    if (sized := np.isfinite(heights)).any() and np.ptp(heights[sized]):
        shares = np.where(sized, (heights - heights[sized].min()) / np.ptp(heights[sized]), 0.0)
    # Equal sizes are shuffled, so that no period hides the others.
    order = np.argsort(shares + 1e-9 * np.random.default_rng(0).random(len(known)))
    (x, y), region = stored.positions[known[order]].T, stored.region
    if geographic and len(x):
        x = wrapped(x, _west(x) if region is None else region[:, 0].mean() - 180)
    sizes = SIZES[0] + (SIZES[1] - SIZES[0]) * shares[order] ** 2
    dots = Dots(x, y.copy(), stored.times[known[order]], marks[order], sizes)
    held = np.vstack([np.column_stack([x, y]), np.empty((0, 2)) if region is None else region])
    label = (
        f"Size shows {mark_label(catalog).lower()}, and colour time." if sized.any() else "Colour shows time."
    )
    return Scene(
        _around(held),
        geographic,
        region,
        dots,
        time_axis(catalog),
        None,
        1.0,
        label,
        len(catalog) - len(known),
    )


def _west(longitudes: Floats) -> float:
    """Where the map begins: in the middle of the widest gap, or at −180 for events all round the globe."""
    west = western_edge(longitudes)
    gap = 360 - float(np.ptp(wrapped(longitudes, west - 1e-9)))
    return west - gap / 2 if gap > 30 else -180.0


def _around(points: Floats) -> Box:
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.ones(2))
    spare = MARGIN * ((high - low).max() or 1.0)
    return low[0] - spare, high[0] + spare, low[1] - spare, high[1] + spare


def rate_scene(rates: RateMap) -> Scene:
    """A map of events per time and area, or of a probability per area."""
    region, area = rates.region, "km²" if rates.region.geographic else "unit of area"
    factor, time = (SECONDS["d"], "day") if rates.time_unit == "s" else (1.0, "unit of time")
    label = f"Chance per {area}" if rates.is_chance else f"Events per {time} and {area}"
    view = _around(region.corners)
    return Scene(view, region.geographic, region.corners, rates=rates, factor=factor, label=label)


def palette(colors: tuple[str, ...], count: int = 128) -> list[str]:
    """A smooth run through these colours."""
    stops = np.array([list(bytes.fromhex(color[1:])) for color in colors], float)
    run = [np.interp(np.linspace(0, len(stops) - 1, count), np.arange(len(stops)), own) for own in stops.T]
    return ["#" + bytes(color).hex() for color in np.round(run).astype(int).T.tolist()]
