"""From a box or a lasso on the map to the corners of a region."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.space.region import crosses_itself

MOST_CORNERS = 40
"""A lasso is simplified to this many, which a hand cannot better and a script can still show."""
LONGEST_SIDE = 120.0
"""In degrees of longitude. A side goes the shorter way round the globe, so a long one is cut."""


def region_drawn(x: ArrayLike, y: ArrayLike, geographic: bool) -> list[list[float]] | None:
    """The corners, rounded to a thousandth of the region's size; or None if they enclose nothing."""
    points = np.column_stack([x, y]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if geographic and len(points):
        middle = (points[:, 0].min() + points[:, 0].max()) / 2
        points = np.clip(points, [middle - 180, -90], [middle + 180, 90])
    if len(points) < 3 or not np.ptp(points, axis=0).all():
        return None
    points = _simplified(np.round(points, 3 - math.floor(math.log10(np.ptp(points, axis=0).min()))))
    if len(points) < 3:
        return None
    if crosses_itself(points):
        points = _without_tail(points)
    sides = zip(points, np.roll(points, -1, axis=0), strict=True)
    cut = [
        np.linspace(a, b, 1 + int(geographic * abs(b[0] - a[0]) / LONGEST_SIDE), endpoint=False)
        for a, b in sides
    ]
    return np.concatenate(cut).round(10).tolist()


def _simplified(points: Floats) -> Floats:
    """Drop the corner of least area again and again, as Visvalingam and Whyatt do."""
    points = points[:: len(points) // 2000 + 1]
    while len(points) >= 3:
        before, after = np.roll(points, 1, axis=0) - points, np.roll(points, -1, axis=0) - points
        areas = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
        if len(points) <= MOST_CORNERS and areas.min() > 0:
            break
        points = np.delete(points, np.argmin(areas), axis=0)
    return points


def _without_tail(points: Floats) -> Floats:
    """A lasso often runs on past its start. Trim as little of its ends as leaves it uncrossed."""
    for dropped in range(1, len(points) // 3 + 1):
        for first in range(dropped + 1):
            if not crosses_itself(trimmed := points[first : len(points) - dropped + first]):
                return trimmed
    return points
