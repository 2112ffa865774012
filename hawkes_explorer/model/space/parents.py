"""Declustering in space: a branch-and-bound search of a tree of places for each event's likeliest parent."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.intensity.declustering import Declustering
from hawkes_explorer.model.intensity.records import matched, times_of
from hawkes_explorer.model.kernels import NEGLIGIBLE_DECAY
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.space.evaluation import (
    Events,
    background_density,
    space_of,
    triggered_density,
    usable,
)
from hawkes_explorer.model.space.geometry import chords, points
from hawkes_explorer.model.space.parts import Space, gaussians
from hawkes_explorer.work import Progress, in_threads, portion

LEAF = 8
STEPS_PER_FOLD = 12
"""Candidates are ranked from a table with this many steps an e-folding of lag and of squared distance."""
REACH = 7.0
"""In the widest Gaussian's widths. An event further away is nobody's parent."""
BATCH = 100_000
LEAST_SHARE = 1e-4
"""An event with a smaller probability of being the parent is not named: it may be anywhere."""


def decluster(process: Process, catalog: Catalog, progress: Progress) -> Declustering:
    """Events with no place in the model get NaN, and no parent."""
    space = space_of(process, "Declustering by place")
    kept = np.flatnonzero(usable(catalog, space.region))
    own = matched(process, catalog if len(kept) == len(catalog) else catalog.take(kept))
    background, shares = np.full(len(catalog), np.nan), np.full(len(catalog), np.nan)
    parent = np.full(len(catalog), -1)
    if len(kept):
        events, targets = Events.of(space, own), own.components
        rows = targets, np.arange(len(kept))
        triggered = triggered_density(space, events, *events[:2], progress=portion(progress, 0, 0.6))[rows]
        rates = [
            process._baseline_at(times_of(own, r), Realization.of(own, r)) for r in range(own.n_realizations)
        ]
        baseline = (np.hstack(rates) * background_density(space, events.positions))[rows]
        progress(0.7, "Finding parents")
        found = likeliest_parents(space, events, targets)
        added = _added(space, events, targets, found)
        total = np.maximum(baseline + np.maximum(triggered, added), np.finfo(float).tiny)
        named = added > LEAST_SHARE * total
        background[kept], shares[kept] = np.where(added > 0, baseline / total, 1.0), named * added / total
        parent[kept] = np.where(named, kept[found], -1)
    progress(1.0, "Finding parents")
    return Declustering(catalog, background, parent, shares, approximate=False)


def _added(space: Space, events: Events, targets: NDArray[np.int32], parents: Ints) -> Floats:
    """What each event's parent adds to its density, exactly."""
    added = np.zeros(len(parents))
    for target, weights in enumerate(space.weights):
        children = np.flatnonzero((targets == target) & (parents >= 0))
        for own in np.array_split(children, len(children) // BATCH + 1):
            lags = events.moments.times[own] - events.moments.times[parents[own]]
            apart = chords(events.positions[own], events.positions[parents[own]], space.region.geographic)
            decays, heights = (
                np.exp(-np.outer(lags, space.rates)) * space.rates,
                gaussians(apart, space.widths),
            )
            for factors, table in zip(events.factors[parents[own]].T, weights, strict=True):
                added[own] += factors * ((decays @ table) * heights).sum(axis=1)
    return np.maximum(added, 0.0)


def likeliest_parents(space: Space, events: Events, targets: NDArray[np.int32]) -> Ints:
    """The earlier event that adds the most to each event's density, or −1."""
    scales = 0.02 / space.rates[0], 0.5 * space.widths.min() ** 2
    ends = NEGLIGIBLE_DECAY / space.rates[-1], (REACH * space.widths.max()) ** 2
    lags, squares = (
        scale * np.expm1(np.arange(math.log1p(end / scale) * STEPS_PER_FOLD + 2) / STEPS_PER_FOLD)
        for scale, end in zip(scales, ends, strict=True)
    )
    decays, heights = (
        np.exp(-np.outer(lags, space.rates)) * space.rates,
        gaussians(np.sqrt(squares), space.widths),
    )
    places = points(events.positions, space.region.geographic)
    order = cKDTree(places, leafsize=LEAF).indices.astype(np.int64)
    tree = _tree(places, order)

    def search(target: int) -> Ints:
        table = np.maximum(np.moveaxis(decays @ space.weights[target] @ heights.T, 0, 2), 0.0)
        ceiling = np.maximum.accumulate(table[::-1], axis=0)[::-1]
        tables = np.ascontiguousarray(table), np.ascontiguousarray(ceiling)
        return _search(
            *events.moments, places, events.factors, targets == target, order, tree, tables, scales
        )

    return np.asarray(np.max(list(in_threads(search, range(len(space.weights)))), axis=0))


@njit(cache=True, nogil=True)
def _tree(places: Floats, order: Ints) -> tuple[Ints, Floats, Ints]:
    """Halve `order` again and again. Node n has the children 2n and 2n + 1, a span of it, and a box."""
    leaves = 1
    while leaves * LEAF < len(order):
        leaves *= 2
    spans, boxes = np.zeros((2 * leaves, 2), np.int64), np.empty((2 * leaves, 2, 3))
    boxes[:, 0], boxes[:, 1], spans[1, 1] = np.inf, -np.inf, len(order)
    for node in range(1, leaves):
        middle = (spans[node, 0] + spans[node, 1]) // 2
        spans[2 * node, 0], spans[2 * node, 1] = spans[node, 0], middle
        spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, spans[node, 1]
    leaf_of = np.empty(len(order), np.int64)
    for node in range(1, 2 * leaves):
        for event in order[spans[node, 0] : spans[node, 1]]:
            leaf_of[event] = node
            for axis in range(3):
                boxes[node, 0, axis] = min(boxes[node, 0, axis], places[event, axis])
                boxes[node, 1, axis] = max(boxes[node, 1, axis], places[event, axis])
    return spans, boxes, leaf_of


@njit(inline="always")
def _look_up(table: Floats, scales: tuple, lag: float, squared: float, factors: Floats, row: int) -> float:
    """Σ factors[row, c] · table[lag, squared, c], interpolated, and 0 beyond the table."""
    x, y = math.log1p(lag / scales[0]) * STEPS_PER_FOLD, math.log1p(squared / scales[1]) * STEPS_PER_FOLD
    if x >= table.shape[0] - 1 or y >= table.shape[1] - 1:
        return 0.0
    i, j, total = int(x), int(y), 0.0
    for c in range(table.shape[2]):
        near = table[i, j, c] + (x - i) * (table[i + 1, j, c] - table[i, j, c])
        far = table[i, j + 1, c] + (x - i) * (table[i + 1, j + 1, c] - table[i, j + 1, c])
        total += factors[row, c] * (near + (y - j) * (far - near))
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _search(
    realizations: Ints,
    times: Floats,
    places: Floats,
    factors: Floats,
    wanted: NDArray[np.bool_],
    order: Ints,
    tree: tuple,
    tables: tuple,
    scales: tuple,
) -> Ints:
    """Each node knows the latest time and the largest factors of the events so far, which bound its best."""
    (spans, boxes, leaf_of), (table, ceiling) = tree, tables
    latest, owner = np.zeros(len(spans)), np.full(len(spans), -1)
    largest, parents = np.zeros((len(spans), factors.shape[1])), np.full(len(times), -1)
    stack, bounds, entered = np.empty(128, np.int64), np.empty(128), 0
    for event in range(len(times)):
        realization, time = realizations[event], times[event]
        while realizations[entered] < realization or times[entered] < time:
            node = leaf_of[entered]
            while node:
                for c in range(factors.shape[1]):
                    kept = largest[node, c] if owner[node] == realizations[entered] else 0.0
                    largest[node, c] = max(kept, factors[entered, c])
                latest[node], owner[node], node = times[entered], realizations[entered], node // 2
            entered += 1
        best, depth, stack[0], bounds[0] = 0.0, int(wanted[event]), 1, np.inf
        while depth:
            depth -= 1
            node = stack[depth]
            if bounds[depth] <= best:
                continue
            if 2 * node >= len(spans):
                for other in order[spans[node, 0] : spans[node, 1]]:
                    if other < entered and realizations[other] == realization:
                        squared = 0.0
                        for axis in range(3):
                            squared += (places[other, axis] - places[event, axis]) ** 2
                        added = _look_up(table, scales, time - times[other], squared, factors, other)
                        if added > best:
                            best, parents[event] = added, other
                continue
            first = depth
            for child in range(2 * node, 2 * node + 2):
                if owner[child] == realization:
                    squared = 0.0
                    for axis in range(3):
                        x = places[event, axis]
                        squared += max(boxes[child, 0, axis] - x, x - boxes[child, 1, axis], 0.0) ** 2
                    stack[depth] = child
                    bounds[depth] = _look_up(ceiling, scales, time - latest[child], squared, largest, child)
                    depth += 1
            if depth == first + 2 and bounds[first] > bounds[first + 1]:  # The likelier half goes first.
                stack[first], stack[first + 1] = stack[first + 1], stack[first]
                bounds[first], bounds[first + 1] = bounds[first + 1], bounds[first]
    return parents
