"""Coastlines and borders, cut to a view and thinned to what a screen shows. outlines.txt has their credit."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats

Box = tuple[float, float, float, float]
"""West, east, south and north. Longitudes may run on past 180."""

DETAIL = 1500
"""Points are dropped that lie within this share of the view's width of the one before."""
SEAM = 179.99
"""The atlas cuts land at the 180th meridian and near the south pole, and those cuts are no coast."""


@cache
def _atlas() -> tuple[Floats, Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """Each point's longitude and latitude, whether a line starts there, and whether it is on a border."""
    with resources.files(__package__).joinpath("outlines.npz").open("rb") as file, np.load(file) as data:
        x, y = data["steps"].cumsum(axis=1) * data["scale"][:, None] + data["corner"][:, None]
        lengths, is_border = data["lengths"], data["is_border"]
    starts = np.abs(np.diff(x, prepend=x[0])) > 180
    starts[np.cumsum(lengths) - lengths] = True
    on_seam = (np.abs(x) > SEAM) | (y < -85)
    return x, y, starts | (on_seam & np.roll(on_seam, 1)), np.repeat(is_border, lengths)


def outlines(view: Box, borders: bool) -> tuple[Floats, Floats]:
    """The x and y of the borders, or else of the coasts, that cross a view. NaN parts the lines."""
    x, y, starts, is_border = _atlas()
    west, east, south, north = view
    cell, parts = (east - west) / DETAIL, [np.empty((0, 2))]
    for turn in range(max(int((west + 180) // 360), -1), min(int((east + 180) // 360), 2) + 1):
        seen = (x >= west - 360 * turn) & (x <= east - 360 * turn) & (y >= south) & (y <= north)
        kept = np.flatnonzero((seen | np.roll(seen, 1) | np.roll(seen, -1)) & (is_border == borders))
        first, points = (
            starts[kept] | (np.diff(kept, prepend=-2) > 1),
            np.column_stack([x[kept] + 360 * turn, y[kept]]),
        )
        moved = np.diff(np.floor(points / cell), axis=0, prepend=0).any(axis=1)
        line = np.cumsum(first)
        drawn = (first | moved | np.roll(first, -1)) & (np.bincount(line, moved & ~first)[line] > 0)
        parts.append(np.insert(points[drawn], np.flatnonzero(first[drawn]), np.nan, axis=0))
    x, y = np.concatenate(parts).T
    return x, y
