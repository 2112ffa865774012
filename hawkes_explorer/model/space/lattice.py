"""Sums over earlier events of an exponential in lag times a Gaussian in distance, in linear time.

Each event is shared among the nine nearest nodes of a lattice, by weights that keep its position as their
mean and have a fixed variance. A node carries its exponentials forward in time. A query then reads the nodes
around it through a Gaussian narrowed by that variance. No pair of events is visited, and no mass is lost.

On the globe the rows follow parallels, and each has as many nodes as fit around it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.model.compiled import compiled
from hawkes_explorer.model.space.geometry import EARTH_RADIUS, points
from hawkes_explorer.work import lazy


class Precision(NamedTuple):
    spacing: float
    """Of the nodes, in widths."""
    reach: float
    """Nodes further than this many widths are not read."""
    dtype: type


COARSE = Precision(1.0, 3.7, np.float32)
"""For fitting. One event's Gaussian is right to 4% of its peak, and its mass to 0.1%."""
FINE = Precision(0.5, 4.3, np.float64)
"""For a model's density: right to 0.5% and 0.01%."""
SPENT = 25.0
"""An exponential counts as 0 after this many e-foldings, before single precision would turn subnormal."""
STEPS_PER_FOLD = 48
"""Decays are interpolated in a table with this many rows for each e-folding of the lag."""
STATE_BYTES = 400_000_000
"""Columns are summed a few at a time where the nodes would otherwise take more memory."""
MOST_NEAR = 1024
"""Room for the nodes within reach of a query, of which there are about 220 at most."""
ROW, MIDDLE = 2**32, 2**31
"""A node's key is row · ROW + column, with planar columns counted from MIDDLE."""


class Moments(NamedTuple):
    """Times in order of realization and then of time."""

    realizations: Ints
    times: Floats


class Lattice:
    """The nodes that some events touch, for one width."""

    def __init__(
        self, positions: Floats, width: float, geographic: bool, precision: Precision = FINE
    ) -> None:
        self.geographic, self.precision, self.step = geographic, precision, precision.spacing * width
        self.variance = width**2 - self.step**2 / 4
        self.origin = np.zeros(2) if geographic or not len(positions) else positions[0].copy()
        keys, self.shares = np.empty((len(positions), 9), np.int64), np.empty((len(positions), 9), np.float32)
        _share(self._in_steps(positions), self._turn, keys, self.shares)
        self.keys, nodes = np.unique(keys, return_inverse=True)
        self.nodes = nodes.reshape(keys.shape).astype(np.int32)

    @property
    def _turn(self) -> float:
        """The steps around the equator, or 0 on a plane."""
        return 2 * math.pi * EARTH_RADIUS / self.step if self.geographic else 0.0

    def _in_steps(self, positions: Floats) -> Floats:
        """On the globe the first coordinate is a share of a turn instead."""
        if self.geographic:
            return np.column_stack([positions[:, 0] / 360 % 1, positions[:, 1] / 360 * self._turn])
        return np.clip((positions - self.origin) / self.step, -MIDDLE / 2, MIDDLE / 2)

    @lazy
    def _layout(self) -> tuple:
        """The nodes' keys, the rows in use, where each starts, their points, and the Gaussian's shape."""
        rows, columns = np.divmod(self.keys, ROW)
        if self.geographic:
            around = np.empty(len(rows))
            _count_around(rows, self._turn, around)
            where = 360 * np.column_stack([columns / around, rows / self._turn])
        else:
            where = np.column_stack([columns - MIDDLE, rows]) * self.step
        starts = np.append(np.flatnonzero(np.diff(rows, prepend=-ROW)), len(rows))
        shape = self._turn, self.precision.reach * math.sqrt(self.variance) / self.step, self.variance
        return self.keys, rows[starts[:-1]], starts, points(where, self.geographic), shape

    def _asked(self, at: Floats) -> tuple[Floats, Floats]:
        return self._in_steps(at), points(at - self.origin, self.geographic)

    def sums(
        self,
        events: Moments,
        weights: Floats,
        rates: Floats,
        queries: Moments,
        at: Floats,
        scale: Floats | float = 1.0,
    ) -> Floats:
        """Shape (queries, F): Σ weights[e, f] · exp(−rates[f] · lag) · Gaussian(distance), over earlier e.

        They are multiplied by `scale` on the way, so that single precision can hold them in any units.
        """
        dtype, asked = self.precision.dtype, (*queries, *self._asked(at))
        parts = []
        batch = max(STATE_BYTES // (np.dtype(dtype).itemsize * (len(self.keys) + 1)), 1)
        for first in range(0, len(rates), batch):
            own = slice(first, first + batch)
            sources: tuple = (*events, self.nodes, self.shares, np.ascontiguousarray(weights[:, own], dtype))
            table, shortest = _decay_table(rates[own])
            parts.append(_carry(sources, self._layout, asked, table.astype(dtype), shortest))
        result = parts[0] if len(parts) == 1 else np.hstack([np.zeros((len(at), 0)), *parts], dtype=dtype)
        result *= scale / np.float64(2 * math.pi * self.variance)
        return result

    def spread(self, weights: Floats, groups: Ints | int = 0, n_groups: int = 1) -> Floats:
        """[node, group]: the events' weights, shared among the nodes."""
        amounts: np.ndarray = np.zeros((len(self.keys), n_groups), self.precision.dtype)
        for nodes, shares in zip(self.nodes.T, self.shares.T, strict=True):
            np.add.at(
                amounts.ravel(), nodes * np.int64(n_groups) + groups, (shares * weights).astype(amounts.dtype)
            )
        return amounts

    def read(self, amounts: Floats, at: Floats, groups: Ints | int = 0) -> Floats:
        """The Gaussians of the events in one group of what was `spread`, added up at each place."""
        wanted = np.broadcast_to(groups, len(at)).astype(np.int64)
        return _read(amounts, wanted, self._layout, *self._asked(at)) / (2 * math.pi * self.variance)

    def smooth(self, weights: Floats, at: Floats) -> Floats:
        """Shape (F, len(at)): Σ weights[f, e] · Gaussian(distance), over all the events."""
        return np.array([self.read(self.spread(own), at) for own in weights])


def _decay_table(rates: Floats) -> tuple[Floats, float]:
    """exp(−rate · lag) at lags evenly spaced in log(lag + shortest), and that shortest lag."""
    shortest = 0.1 / rates.max()
    count = int(math.log(SPENT / rates.min() / shortest) * STEPS_PER_FOLD) + 3
    folds = shortest * np.expm1(np.arange(count) / STEPS_PER_FOLD)[:, None] * rates
    return np.where(folds < SPENT, np.exp(-np.minimum(folds, SPENT)), 0.0), shortest


@compiled
def _around(row: int, turn: float) -> int:
    """The nodes in a row of the globe."""
    return max(int(turn * abs(math.cos(2 * math.pi * row / turn)) + 0.5), 6)


@compiled
def _count_around(rows: Ints, turn: float, around: Floats) -> None:
    for n in range(len(rows)):
        around[n] = _around(rows[n], turn)


@compiled
def _spline(offset: float, side: int) -> float:
    """The quadratic B-spline's weight on the nearest node (side 0), or on a neighbour (−1 or 1)."""
    return 0.75 - offset * offset if side == 0 else 0.5 * (0.5 + side * offset) ** 2


@compiled
def _share(places: Floats, turn: float, keys: Ints, shares: NDArray[np.float32]) -> None:
    for n in range(len(places)):
        middle = math.floor(places[n, 1] + 0.5)
        for up in range(-1, 2):
            around = _around(middle + up, turn) if turn else 1
            x = places[n, 0] * around
            nearest = math.floor(x + 0.5)
            for right in range(-1, 2):
                column = (nearest + right) % around if turn else nearest + right + MIDDLE
                keys[n, 3 * up + right + 4] = (middle + up) * ROW + column
                shares[n, 3 * up + right + 4] = _spline(places[n, 1] - middle, up) * _spline(
                    x - nearest, right
                )


@njit(inline="always")
def _first_from(values: Ints, value: int, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@njit(inline="always")
def _table_row(table: Floats, shortest: float, lag: float) -> tuple[int, np.float32]:
    """The row of the decays before a lag, and how far the lag is towards the next."""
    place = min(math.log(1 + lag / shortest) * STEPS_PER_FOLD, len(table) - 1.000001)
    return int(place), np.float32(place - int(place))


@compiled
def _columns(x: float, y: float, row: int, turn: float, reach: float) -> tuple[int, int, int]:
    """The first column within reach in a row, how many are, and the column at which the row wraps."""
    half = math.sqrt(max(reach * reach - (row - y) ** 2, 0.0))
    if not turn:
        first = math.ceil(x - half)
        return first + MIDDLE, math.floor(x + half) - first + 1, ROW
    around, angle = _around(row, turn), 2 * math.pi / turn
    ring = math.sqrt(max(math.cos(angle * row) * math.cos(angle * y), 0.0))
    if half * angle >= 2 * ring:
        return 0, around, around
    half = math.asin(half * angle / (2 * ring)) / math.pi * around
    first = math.ceil(x * around - half)
    return first % around, min(math.floor(x * around + half) - first + 1, around), around


@compiled
def _near(
    layout: tuple, places: Floats, asked: Floats, q: int, found: Ints, heights: NDArray[np.float32]
) -> int:
    """List the nodes within reach of query q, with a Gaussian of height 1 at each, and count them."""
    keys, rows, starts, node_points, (turn, reach, variance) = layout
    x, y, total, scale = places[q, 0], places[q, 1], 0, -0.5 / variance
    line = _first_from(rows, math.ceil(y - reach), 0, len(rows))
    while line < len(rows) and rows[line] <= y + reach:
        first, count, around = _columns(x, y, rows[line], turn, reach)
        while count > 0:  # A second pass reads what lies past the meridian where the row wraps.
            key, span = rows[line] * ROW + first, min(count, around - first)
            node = _first_from(keys, key, starts[line], starts[line + 1])
            while node < starts[line + 1] and keys[node] < key + span and total < len(found):
                squared = 0.0
                for axis in range(3):
                    squared += (node_points[node, axis] - asked[q, axis]) ** 2
                found[total], heights[total] = node, math.exp(np.float32(squared * scale))
                node, total = node + 1, total + 1
            first, count = 0, count - span
        line += 1
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _read(amounts: Floats, groups: Ints, layout: tuple, places: Floats, asked: Floats) -> Floats:
    result, found, heights = (
        np.zeros(len(places)),
        np.empty(MOST_NEAR, np.int64),
        np.empty(MOST_NEAR, np.float32),
    )
    for q in range(len(places)):
        total = 0.0
        for n in range(_near(layout, places, asked, q, found, heights)):
            total += heights[n] * amounts[found[n], groups[q]]
        result[q] = total
    return result


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def _carry(sources: tuple, layout: tuple, queries: tuple, table: Floats, shortest: float) -> Floats:
    """Go through events and queries in order of time, adding the one to the nodes and reading the other."""
    realizations, times, touched, shares, weights = sources
    asked_realizations, asked_times, places, asked = queries
    size, n_nodes = table.shape[1], len(layout[0])
    state, result = np.zeros((n_nodes, size), table.dtype), np.zeros((len(places), size), table.dtype)
    updated, owner = np.zeros(n_nodes), np.full(n_nodes, -1)
    found, heights = np.empty(MOST_NEAR, np.int64), np.empty(MOST_NEAR, np.float32)
    known, row, part, event = 0.0, 0, np.float32(0.0), 0
    for q in range(len(places)):
        realization, time = asked_realizations[q], asked_times[q]
        while event < len(times) and realizations[event] < realization:
            event += 1
        while event < len(times) and realizations[event] == realization and times[event] < time:
            for corner in range(9):
                node, share = touched[event, corner], shares[event, corner]
                if owner[node] != realization:
                    for f in range(size):
                        state[node, f] = share * weights[event, f]
                else:
                    if times[event] - updated[node] != known:
                        known = times[event] - updated[node]
                        row, part = _table_row(table, shortest, known)
                    for f in range(size):
                        decay = table[row, f] + part * (table[row + 1, f] - table[row, f])
                        state[node, f] = state[node, f] * decay + share * weights[event, f]
                updated[node], owner[node] = times[event], realization
            event += 1
        for n in range(_near(layout, places, asked, q, found, heights)):
            node, height = found[n], heights[n]
            if owner[node] == realization:
                if time - updated[node] != known:
                    known = time - updated[node]
                    row, part = _table_row(table, shortest, known)
                for f in range(size):
                    decay = table[row, f] + part * (table[row + 1, f] - table[row, f])
                    result[q, f] += height * decay * state[node, f]
    return result
