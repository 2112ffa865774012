"""The region that was observed, and how much of a Gaussian falls inside it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import places
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.compiled import compiled
from hawkes_explorer.model.parts import Part
from hawkes_explorer.model.space.geometry import EARTH_RADIUS, points, western_edge, wrapped
from hawkes_explorer.work import in_threads, lazy

SEGMENTS = 96
"""On the globe, sides are cut into about this many pieces in all, each nearly a great circle."""
MARGIN = 0.002
"""A box around the events is this much wider on each side, so that none lies on its edge."""
WHOLE_TURN = 330.0
"""Events that span more degrees of longitude than this come from all around the globe."""
ANGLE_STEP = 0.12
"""The step along a side, in asinh(length / distance). It gives masses to about 0.03%."""
BINS_PER_FOLD = 24
BATCH = 4096


@dataclass(frozen=True, eq=False)
class Region(Part, tag="region"):
    """A polygon. On the globe its sides are straight in longitude and latitude, and lengths are in km."""

    corners: Floats
    geographic: bool = False
    assumed: bool = False
    """Whether it is only a box around the events, so that a later event may fall outside it."""

    def __post_init__(self) -> None:
        self._require(isinstance(self.geographic, bool) and isinstance(self.assumed, bool), "true or false")
        self._array("corners", ndim=2)
        places.polygon(self.corners, None)

    @classmethod
    def around(cls, positions: Floats, geographic: bool) -> Region:
        """The box that holds the positions, which may cross the 180th meridian."""
        x, y = positions.T
        x = wrapped(x, western_edge(x) - 1e-9) if geographic else x
        low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
        if (high - low).min() <= 1e-9 * np.abs([low, high]).max():
            raise InputError(
                "The events all lie at one place or on one line, so they cover no area. "
                "Check which columns were read as the position, or fit them in time alone."
            )
        (west, south), (east, north) = low - MARGIN * (high - low), high + MARGIN * (high - low)
        if geographic:
            south, north = max(south, -90.0), min(north, 90.0)
            west, east = (-180.0, 180.0) if east - west > WHOLE_TURN else (west, east)
        return cls(np.array([[west, south], [east, south], [east, north], [west, north]]), geographic, True)

    @property
    def kind(self) -> str:
        return "geographic" if self.geographic else "planar"

    @property
    def unit(self) -> str:
        """The unit of distances: "km", or "" where it is the positions' own."""
        return "km" if self.geographic else ""

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest of each coordinate."""
        return self.corners.min(axis=0), self.corners.max(axis=0)

    @lazy
    def _signed_area(self) -> float:
        if not self.geographic:
            x, y = (self.corners - self.corners[0]).T
            return float(np.sum(x * np.roll(y, -1) - np.roll(x, -1) * y) / 2)
        here = np.radians(self.corners)
        step = np.roll(here, -1, axis=0) - here
        mean_sine = np.sin(here[:, 1] + step[:, 1] / 2) * np.sinc(step[:, 1] / (2 * math.pi))
        return float(-(EARTH_RADIUS**2) * step[:, 0] @ mean_sine)

    @property
    def area(self) -> float:
        """In km² on the globe."""
        return abs(self._signed_area)

    @property
    def extent(self) -> float:
        """The diagonal of the box that holds it."""
        return float(np.linalg.norm(np.ptp(self._outline, axis=0)))

    def contains(self, positions: Floats) -> NDArray[np.bool_]:
        """Whether each position is inside or on the edge. One that is NaN is not."""
        return places.inside(positions, self.corners, self.kind)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Positions spread evenly by area."""
        low, high = self.bounds
        if self.geographic:
            low[1], high[1] = np.sin(np.radians([low[1], high[1]]))
        found, size = np.empty((0, 2)), count
        while len(found) < count:
            size = min(2 * size + 16, 1_000_000)
            drawn = rng.uniform(low, high, (size, 2))
            if self.geographic:
                drawn = np.column_stack([wrapped(drawn[:, 0]), np.degrees(np.arcsin(drawn[:, 1]))])
            found = np.concatenate([found, drawn[self.contains(drawn)]])
        return found[:count]

    @lazy
    def _outline(self) -> Floats:
        """Points anticlockwise around the edge, with the first again at the end."""
        corners = self.corners if self._signed_area > 0 else self.corners[::-1]
        closed = np.vstack([corners, corners[:1]])
        if self.geographic:
            lengths = np.linalg.norm(np.diff(closed, axis=0), axis=1)
            parts = np.ceil(SEGMENTS * lengths / lengths.sum()).astype(int)
            sides = zip(closed[:-1], closed[1:], parts, strict=True)
            closed = np.vstack([*(np.linspace(*side, endpoint=False) for side in sides), corners[:1]])
        return points(closed, self.geographic)

    def masses(self, positions: Floats, widths: Floats) -> Floats:
        """Shape (n, widths): the share of a Gaussian of each width, about each position, that is inside.

        By Green's theorem it is ∮ (1 − exp(−ρ²/2σ²)) dθ / 2π around the edge, seen from the position.
        """
        least = 2 * math.log(widths.min() / 100)
        count = int((2 * math.log(8 * widths.max()) - least) * BINS_PER_FOLD) + 2
        within = -np.expm1(-np.exp(least + np.arange(count) / BINS_PER_FOLD)[:, None] / (2 * widths**2))
        centres, outline = points(positions, self.geographic), self._outline
        wraps = self.geographic and np.ptp(self.corners[:, 0]) >= 170

        def batch(first: int) -> Floats:
            angles = np.zeros((len(centres[first : first + BATCH]), count))
            _sweep_edge(centres[first : first + BATCH], outline, self.geographic, least, angles)
            masses = angles @ within / (2 * math.pi)
            # The integral is 1 short where the region also holds the antipode.
            return masses + (masses[:, [np.argmax(widths)]] < 0.01) if wraps else masses

        parts = list(in_threads(batch, range(0, len(centres), BATCH)))
        return np.clip(np.concatenate([np.empty((0, len(widths))), *parts]), 0.0, 1.0)


def crosses_itself(corners: Floats) -> bool:
    """Whether any two sides of a polygon cross."""
    sides = np.roll(corners, -1, axis=0) - corners
    for first in range(0, len(corners), 256):
        offsets, own = corners - corners[first : first + 256, None], sides[first : first + 256, None]
        turns = own[..., 0] * sides[:, 1] - own[..., 1] * sides[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = [
                (offsets[..., 0] * side[..., 1] - offsets[..., 1] * side[..., 0]) / turns
                for side in (sides, own)
            ]
        parallel = np.abs(turns) <= 1e-9 * np.linalg.norm(own, axis=-1) * np.linalg.norm(sides, axis=-1)
        if np.all([~parallel, *(np.abs(share - 0.5) < 0.5 - 1e-9 for share in shares)], axis=0).any():
            return True
    return False


@compiled
def _seen_from(centre: Floats, point: Floats, geographic: bool) -> tuple[float, float]:
    """The point on a plane about the centre, at its true bearing and at the distance of its chord."""
    x, y, z = point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]
    if not geographic:
        return x, y
    ring = math.hypot(centre[0], centre[1])
    east = (centre[0] * y - centre[1] * x) / ring
    north = (ring * z - centre[2] * (centre[0] * x + centre[1] * y) / ring) / EARTH_RADIUS
    stretch = math.sqrt((x * x + y * y + z * z) / max(east * east + north * north, 1e-300))
    return east * stretch, north * stretch


@compiled
def _sweep_edge(centres: Floats, outline: Floats, geographic: bool, least: float, angles: Floats) -> None:
    """Add up the angle that the edge subtends at each centre, in bins of the log of squared distance."""
    top = angles.shape[1] - 1.000001
    for n in range(len(centres)):
        x1, y1 = _seen_from(centres[n], outline[0], geographic)
        for side in range(1, len(outline)):
            x0, y0 = x1, y1
            x1, y1 = _seen_from(centres[n], outline[side], geographic)
            length, cross = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2), x0 * y1 - x1 * y0
            if abs(cross) <= 1e-12 * length * length:
                continue
            if geographic and min(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1) > 3 * EARTH_RADIUS**2:
                angles[n, -1] += math.atan2(cross, x0 * x1 + y0 * y1)  # No Gaussian reaches this far.
                continue
            height = abs(cross) / length
            along = (x0 * (x1 - x0) + y0 * (y1 - y0)) / length
            first, last = math.asinh(along / height), math.asinh((along + length) / height)
            steps = int((last - first) / ANGLE_STEP) + 1
            grown, growth = math.exp(first), math.exp((last - first) / (2 * steps))
            for _ in range(steps):
                middle, following = grown * growth, grown * growth * growth
                angle = math.copysign(2 * math.atan((following - grown) / (1 + following * grown)), cross)
                distance = height * (middle + 1 / middle) / 2
                place = min(max((2 * math.log(distance) - least) * BINS_PER_FOLD, 0.0), top)
                low = int(place)
                angles[n, low] += angle * (low + 1 - place)
                angles[n, low + 1] += angle * (place - low)
                grown = following
