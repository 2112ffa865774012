"""Positions and polygons, on a plane or in degrees of longitude and latitude."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.errors import InputError

Pairs = NDArray[np.float64]
"""Shape (n, 2): x and y, or longitude and latitude."""

KINDS = ("geographic", "planar")
TURN = 360.0
_ON_THE_SIDE = 1e-12
"""A point this near a side, as a share of the polygon's size, is on it: rounding must not put it outside."""


def checked_kind(kind: Any) -> str:
    if kind not in KINDS:
        raise InputError(
            f"position_kind is {kind!r}. Use 'geographic' for degrees on the globe, or 'planar' for x and y."
        )
    return str(kind)


def sound(positions: Pairs, kind: str | None) -> Pairs:
    """The positions, with NaN for both halves of each that is incomplete, infinite or not on the globe."""
    if positions.ndim != 2 or positions.shape[1] != 2:
        return positions
    x, y = positions.T
    if kind == "geographic":
        known = (np.abs(x) <= TURN) & (np.abs(y) <= 90)
    else:
        known = np.isfinite(x) & np.isfinite(y)
    return positions if known.all() else np.where(known[:, None], positions, np.nan)


def polygon(corners: ArrayLike, kind: str | None) -> Pairs:
    """The corners, each once. Longitudes run on past ±180 where a side crosses that meridian."""
    try:
        points = np.array(corners, np.float64)
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3 or not np.isfinite(points).all():
        raise InputError(
            "The region is not a polygon. Give three or more corners in order, each as two finite numbers, "
            "such as [(0, 0), (4, 0), (4, 3), (0, 3)]."
        )
    if kind == "geographic":
        if np.abs(points[:, 1]).max() > 90:
            raise InputError("A corner of the region has a latitude beyond 90°. Give each longitude first.")
        points = _unwrapped(points)
    points = points[np.any(points != np.roll(points, -1, axis=0), axis=1)]
    if len(points) < 3 or not _signed_area(points):
        raise InputError("The region has no area. Give its corners in order around it.")
    return points


def _unwrapped(corners: Pairs) -> Pairs:
    """Each side goes the shorter way round, unless that leaves no polygon, as for one from −180 to 180."""
    steps = np.diff(corners[:, 0], append=corners[0, 0])
    turns = np.cumsum(np.where(np.abs(steps) > TURN / 2, -np.round(steps / TURN), 0))
    moved = corners + np.outer(np.roll(turns, 1), [TURN, 0])
    return corners if turns[-1] or not _signed_area(moved) else moved


def _signed_area(corners: Pairs) -> float:
    """Positive if the corners run anticlockwise."""
    x, y = (corners - corners[0]).T
    return float(np.sum(x * np.roll(y, -1) - np.roll(x, -1) * y) / 2)


def _sides(corners: Pairs) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    return zip(corners, np.roll(corners, -1, axis=0), strict=True)


def inside(positions: Pairs, corners: Pairs, kind: str | None) -> NDArray[np.bool_]:
    """Whether each position lies in a `polygon` or on its edge. One that is NaN does not."""
    low, high = corners.min(axis=0), corners.max(axis=0)
    slack = _ON_THE_SIDE * np.abs(corners).max()
    x, y = positions.T
    if kind == "geographic":
        x = x - TURN * np.floor((x - low[0] + slack) / TURN)
    near = np.flatnonzero((x >= low[0] - slack) & (x <= high[0] + slack) & (y >= low[1]) & (y <= high[1]))
    near = near[np.argsort(y[near])]  # Each side then looks only at the points level with it.
    x, y = x[near], y[near]
    odd, on_edge = np.zeros(len(near), bool), np.zeros(len(near), bool)
    for start, end in _sides(corners):
        (x0, y0), (x1, y1) = (start, end) if start[1] <= end[1] else (end, start)
        level = slice(y.searchsorted(y0), y.searchsorted(y1, "right"))
        if y0 == y1:
            on_edge[level] |= (x[level] >= min(x0, x1) - slack) & (x[level] <= max(x0, x1) + slack)
        else:
            beyond = x0 + (y[level] - y0) * ((x1 - x0) / (y1 - y0)) - x[level]
            odd[level] ^= (beyond > 0) & (y[level] < y1)
            on_edge[level] |= np.abs(beyond) <= slack
    found = np.zeros(len(positions), bool)
    found[near] = odd | on_edge
    return found


def overlap(old: Pairs, new: Pairs, kind: str | None) -> Pairs:
    """The polygon that two have in common."""
    if kind == "geographic":
        old = old + np.array([TURN * np.round((new[:, 0].mean() - old[:, 0].mean()) / TURN), 0])
    for inner, outer in ((new, old), (old, new)):
        if inside(inner, outer, kind).all() and not _cross(inner, outer):
            return inner
    for subject, window in ((new, old), (old, new)):
        if _is_convex(window):
            return polygon(_clipped(subject, window), None)
    raise InputError(
        "The region crosses the edge of the one that these events already have, and neither is convex. "
        "Choose a box, or a region inside that one, or select from the whole catalog."
    )


def _left_of(start: Pairs, end: Pairs, points: Pairs) -> NDArray[np.float64]:
    """Positive for the points to the left of the line from `start` to `end`."""
    along, to = end - start, points - start
    return along[..., 0] * to[..., 1] - along[..., 1] * to[..., 0]


def _cross(one: Pairs, other: Pairs) -> bool:
    following = np.roll(other, -1, axis=0)
    return any(
        np.any(
            (_left_of(start, end, other) * _left_of(start, end, following) < 0)
            & (_left_of(other, following, start) * _left_of(other, following, end) < 0)
        )
        for start, end in _sides(one)
    )


def _is_convex(corners: Pairs) -> bool:
    bends = _left_of(np.roll(corners, 1, axis=0), corners, np.roll(corners, -1, axis=0))
    return bool(np.all(bends * np.sign(_signed_area(corners)) >= -_ON_THE_SIDE * np.abs(bends).max()))


def _clipped(subject: Pairs, window: Pairs) -> Pairs:
    """Sutherland and Hodgman's method: cut away what lies beyond each side of the convex `window` in turn."""
    for start, end in _sides(window if _signed_area(window) > 0 else window[::-1]):
        depths, kept = _left_of(start, end, subject), []
        for (here, there), depth, further in zip(_sides(subject), depths, np.roll(depths, -1), strict=True):
            if depth >= 0:
                kept.append(here)
            if depth * further < 0:
                kept.append(here + (there - here) * depth / (depth - further))
        subject = np.reshape(kept, (-1, 2))
    return subject
