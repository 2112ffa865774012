"""Ogata's thinning, for a model whose rate is scaled by states or by its own history.

A factor may raise the rate, so events cannot propose their own children as they do in `thinning`. Each step
bounds every intensity over a short stretch, draws a candidate at that rate, and keeps it in proportion.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.compiled import compiled
from hawkes_explorer.model.history_factor import (
    COUNTS,
    HistoryFactor,
    Past,
    Scales,
    Weights,
    log_ceiling,
    note,
    read,
)
from hawkes_explorer.model.intensity.response import tabulate
from hawkes_explorer.model.intensity.sweep_loop import add_exactly
from hawkes_explorer.model.kernels import PiecewiseLinear
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import MAX_EVENTS, check_size, draw_marks
from hawkes_explorer.model.simulation.thinning import Paths
from hawkes_explorer.work import Progress

CURVE_NODES = 400
"""A curved kernel is followed by straight lines between this many lags, to about one part in a thousand."""
VALUE, SLOPE, SLOPE_ERROR, CEILING = range(4)


class Lines(NamedTuple):
    """What changes when an event's age passes each node, as [source, node, target]."""

    nodes: Floats
    jumps: Floats
    slopes: Floats
    drops: Floats
    """Of the kernel's ceiling, which is its largest size from that node on."""


class Marks(NamedTuple):
    """Drawn in advance. Each component's events take its rows in turn."""

    first: NDArray[np.int64]
    factors: Floats


class Ogata:
    """Draws realizations of one model that last at most `longest`."""

    def __init__(self, process: Process, longest: float, rng: np.random.Generator) -> None:
        self._process, self._rng, self._lines = process, rng, _lines(process, longest)
        self.start: tuple[Realization, float, Past | None] = Realization(), 0.0, None
        """Whose states apply, the catalog time that a run's edges count from, and the past by then."""

    def run(self, edges: Floats, rates: Floats, n_paths: int, expected: float, progress: Progress) -> Paths:
        """As `Thinning.run`."""
        process, size, (realization, zero, past) = self._process, self._process.n_components, self.start
        gains = np.ones(rates.shape)
        if process.states is not None:
            changes = process.states.changes(zero + edges[0], zero + edges[-1], realization) - zero
            finer = np.union1d(edges, np.clip(changes, edges[0], edges[-1]))
            edges, rates = finer, rates[:, edges[1:-1].searchsorted(finer[:-1], "right")]
            gains = process.states.at(zero + (edges[:-1] + edges[1:]) / 2, realization)
        pieces = edges - edges[0], np.ascontiguousarray(rates.T), np.ascontiguousarray(gains.T)
        factor = process.history_factor or _no_factor(size)
        marked = any(process.mark_laws)
        count = min(int(2 * n_paths * expected) + 1024, MAX_EVENTS // size**2) if marked else 1
        marks = np.concatenate([draw_marks(process, source, count, self._rng) for source in range(size)])
        components = np.repeat(np.arange(size, dtype=np.int32), count)
        pool = Marks(np.arange(size) * count, process._factor_table(components, marks))
        tables, taken = (
            (
                self._lines,
                factor.scales,
                factor.weights(process._exciting_radius * bool(process.history_factor)),
            ),
            np.zeros(size, np.int64),
        )
        paths, room = [], MAX_EVENTS
        for done in range(n_paths):
            progress(done / n_paths, "Simulating")
            own = Past._make(map(np.copy, past or Past.empty(factor.scales)))
            paths.append(_draw(*tables, own, pieces, pool, taken, room, self._rng))
            room -= len(paths[-1][0])
            check_size(MAX_EVENTS - room)
        times, rows = map(np.concatenate, zip(*paths, strict=True))
        return Paths(times + edges[0], components[rows], marks[rows], np.cumsum([len(p[0]) for p in paths]))


def _no_factor(size: int) -> HistoryFactor:
    column, zeros = np.zeros((size, 1)), np.zeros(size)
    curves = np.zeros((size, 2)), np.zeros((size, size, 2))
    return HistoryFactor(
        np.array([1, 2]), *curves, np.ones(1), zeros, column * column[:, None], column, zeros
    )


def _lines(process: Process, longest: float) -> Lines:
    lags = np.append(0.0, np.geomspace(1e-9, 1, CURVE_NODES) * (min(process.support, longest) or 1.0))
    straight = [
        [
            k if k is None or isinstance(k.terms[0], PiecewiseLinear) else PiecewiseLinear(lags, k(lags))
            for k in row
        ]
        for row in process.kernels
    ]
    nodes, after, jumps, slopes, *_ = tabulate(Process(process.baseline, straight), longest)
    # A mark factor may be negative, so the ceiling bounds both signs.
    heights = np.maximum(np.abs(after), np.abs(np.roll(after - jumps, -1, axis=1)))
    ceilings = np.maximum.accumulate(heights[:, ::-1], axis=1)[:, ::-1]
    return Lines(nodes, jumps, slopes, np.diff(ceilings, axis=1, prepend=0))


@njit(cache=True, nogil=True, error_model="numpy")
def _draw(
    lines: Lines,
    scales: Scales,
    weights: Weights,
    past: Past,
    pieces: tuple[Floats, Floats, Floats],
    pool: Marks,
    taken: NDArray[np.int64],
    most: int,
    rng: np.random.Generator,
) -> tuple[Floats, NDArray[np.int64]]:
    """One path, cut short past `most` events: their times, and their rows in the pool of marks."""
    edges, levels, gains = pieces
    size, each = len(taken), len(pool.factors) // len(taken)
    times, rows, count = np.empty(64), np.empty(64, np.int64), 0
    state, pointers, bounds = np.zeros((4, size)), np.zeros(len(lines.nodes), np.int64), np.empty(size)
    first, last = np.empty((2, size, COUNTS + len(scales.time_scales)))
    now, piece, stride = 0.0, 0, edges[-1]
    read(scales, past, now, first)
    while piece < len(levels) and count <= most:
        stop = min(now + stride, edges[piece + 1])
        read(scales, past, stop, last)
        for target in range(size):
            ceiling = max(levels[piece, target] + state[CEILING, target], 0.0) * gains[piece, target]
            bounds[target] = ceiling * math.exp(log_ceiling(weights, target, first, last))
        total = bounds.sum()
        candidate = now + rng.standard_exponential() / total
        stride = max(min(4 * stride, 2 / total), 1e-15 * edges[-1])
        before, now = now, min(candidate, stop)
        _advance(lines, pool.factors, each, times[:count], rows, pointers, state, before, now)
        read(scales, past, now, first)
        if not candidate < stop:
            piece += stop == edges[piece + 1]
            continue
        target, share = 0, rng.random() * total
        while target < size - 1 and share >= bounds[target]:
            target, share = target + 1, share - bounds[target]
        rate = (levels[piece, target] + state[VALUE, target]) * gains[piece, target]
        if share < rate * math.exp(log_ceiling(weights, target, first, first)):
            if count == len(times):
                times, rows = np.concatenate((times, times)), np.concatenate((rows, rows))
            times[count], rows[count] = now, pool.first[target] + taken[target] % each
            count += 1
            taken[target] += 1
            note(scales, past, now, target)
            _advance(lines, pool.factors, each, times[:count], rows, pointers, state, now, now)
            read(scales, past, now, first)
    return times[:count], rows[:count]


@compiled
def _advance(
    lines: Lines,
    factors: Floats,
    each: int,
    times: Floats,
    rows: NDArray[np.int64],
    pointers: NDArray[np.int64],
    state: Floats,
    before: float,
    now: float,
) -> None:
    """Carry the kernels' sums forward, and allow for each event whose age has passed a node meanwhile."""
    for target in range(state.shape[1]):
        state[VALUE, target] += (state[SLOPE, target] + state[SLOPE_ERROR, target]) * (now - before)
    for node in range(len(lines.nodes)):
        while pointers[node] < len(times):
            since = now - times[pointers[node]] - lines.nodes[node]
            if since < 0:
                break
            row = rows[pointers[node]]
            source = row // each
            pointers[node] += 1
            for target in range(state.shape[1]):
                factor = factors[row, target]
                old, new = lines.slopes[source, node, target], lines.slopes[source, node + 1, target]
                state[VALUE, target] += factor * (lines.jumps[source, node, target] + (new - old) * since)
                state[CEILING, target] += abs(factor) * lines.drops[source, node, target]
                high, low = add_exactly(state[SLOPE, target], state[SLOPE_ERROR, target], -factor * old)
                state[SLOPE, target], state[SLOPE_ERROR, target] = add_exactly(high, low, factor * new)
