"""Distances on a plane and on the globe.

On the globe, kernels are functions of the chord between two places. The area within a chord c is πc², as
on a plane, so a Gaussian keeps its mass of 1. At 1,000 km a chord is 0.1% shorter than its arc.
"""

import numpy as np

from hawkes_explorer.arrays import Floats

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""


def points(positions: Floats, geographic: bool) -> Floats:
    """Shape (n, 3): points whose straight distances are those of the positions, in km on the globe."""
    x, y = positions.T
    if not geographic:
        return np.column_stack([x, y, np.zeros(len(x))])
    x, y = np.radians(x), np.radians(y)
    return EARTH_RADIUS * np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


def chords(first: Floats, second: Floats, geographic: bool) -> Floats:
    """The straight distance between each pair of positions."""
    return np.asarray(np.linalg.norm(points(first, geographic) - points(second, geographic), axis=1))


def distances(first: Floats, second: Floats, geographic: bool) -> Floats:
    """The distance between each pair of positions: along the surface, in km, on the globe.

    >>> distances(np.array([[179.5, 0.0]]), np.array([[-179.5, 0.0]]), True).round(1)
    array([111.2])
    """
    straight = chords(first, second, geographic)
    return _angles(straight) * EARTH_RADIUS if geographic else straight


def _angles(straight: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1.0))


def scattered(positions: Floats, widths: Floats, geographic: bool, rng: np.random.Generator) -> Floats:
    """A draw from a Gaussian of each width about each position."""
    steps = rng.standard_normal((len(positions), 2)) * widths[:, None]
    if not geographic:
        return positions + steps
    angle, bearing = _angles(np.hypot(*steps.T)), np.arctan2(*steps.T)
    latitude = np.radians(positions[:, 1])
    north, east, up = np.sin(angle) * np.cos(bearing), np.sin(angle) * np.sin(bearing), np.cos(angle)
    outward = np.cos(latitude) * up - np.sin(latitude) * north
    polar = np.sin(latitude) * up + np.cos(latitude) * north
    longitude = positions[:, 0] + np.degrees(np.arctan2(east, outward))
    return np.column_stack([wrapped(longitude), np.degrees(np.arctan2(polar, np.hypot(east, outward)))])


def wrapped(longitudes: Floats, west: float = -180.0) -> Floats:
    """The same longitudes, written from `west` to 360° east of it."""
    return longitudes - 360.0 * np.floor((longitudes - west) / 360.0)


def western_edge(longitudes: Floats) -> float:
    """The longitude from which the shortest eastward stretch holds them all."""
    ordered = np.sort(wrapped(longitudes))
    gaps = np.diff(ordered, prepend=ordered[-1] - 360.0)
    return float(ordered[np.argmax(gaps)])
