"""Simulation by thinning, for kernels of any shape and sign, with the intensity floored at 0.

Write the intensity as max(0, up − down), where `up` sums every positive contribution and `down` every
negative one. `up` is a true upper bound however delayed the kernels are, and candidates arrive at
exactly that rate if each kept event proposes children by the positive part of its kernels. In order of
time, a candidate is kept with probability max(0, up − down) / up.

All random numbers are drawn here, a batch at a time, and `thinning_loop` consumes them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import LimitError
from hawkes_explorer.model.kernels import Exponential, PiecewiseLinear, PowerLaw, Term
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation import thinning_loop as loop
from hawkes_explorer.model.simulation.offspring import check_size, draw_children, draw_immigrants, draw_marks
from hawkes_explorer.work import Progress


class Paths(NamedTuple):
    """The events of independent realizations, one after another, each in order of time."""

    times: Floats
    components: NDArray[np.int32]
    marks: Floats
    ends: NDArray[np.int64]
    """Where each path's events end."""


class Thinning:
    """Draws realizations of one model that start empty and last at most `longest`."""

    def __init__(self, process: Process, longest: float, rng: np.random.Generator) -> None:
        self._process, self._rng = process, rng
        self._tables = _kernel_table(process, longest), _decay_table(process)
        self._reach = min(process.support, longest)
        self._batch = 256 * process.n_components
        self._families = self._draw_families(np.ones(process.n_components))

    def run(self, edges: Floats, rates: Floats, n_paths: int, expected: float, progress: Progress) -> Paths:
        """Paths on a piecewise-constant baseline, which should hold about `expected` events each."""
        arrivals = self._draw_arrivals(edges, rates, n_paths)
        baseline = (np.ascontiguousarray(edges), np.ascontiguousarray(rates))
        room = int(1.05 * n_paths * expected) + 1024
        factors = np.empty((room, self._families.factors.shape[1]))
        record = loop.Record(
            np.empty(room), np.empty(room, np.int32), np.empty(room), factors, np.empty(room)
        )
        queue = loop.Queue(np.empty(1024), np.empty(1024, np.int32))
        state, coins, ends = np.zeros(loop.COUNTERS, np.int64), np.empty(0), np.zeros(n_paths, np.int64)
        while need := loop.thin(
            arrivals, *self._tables, baseline, self._families, coins, record, queue, ends, state
        ):
            self._check_growth(state, expected / (edges[-1] - edges[0]))
            progress(state[loop.ARRIVED] / len(arrivals.times), "Simulating")
            if need == loop.COINS:
                coins, state[loop.COIN] = self._rng.random(8192), 0
            elif need == loop.FAMILIES:
                self._families = self._draw_families(self._families.next - self._families.first[:-1] + 1.0)
            elif need == loop.ROOM:
                record = loop.Record(*map(_enlarged, record))
            elif need == loop.QUEUE_ROOM:
                queue = loop.Queue(*map(_enlarged, queue))
        kept = state[loop.KEPT]
        return Paths(record.times[:kept], record.components[:kept], record.marks[:kept], ends)

    def _check_growth(self, state: NDArray[np.int64], rate: float) -> None:
        """A spectral radius below 1 does not stop a burst that grows before its inhibition arrives."""
        check_size(max(state[loop.KEPT], state[loop.QUEUED]))
        if state[loop.QUEUED] > 10_000 + 50 * rate * self._reach and self._process._exciting_radius >= 1:
            raise LimitError(
                "The simulation ran away: the model's excitation outgrows its inhibition. "
                "Lower the positive part of the kernels, or for a fitted model use a larger bandwidth."
            )

    def _draw_arrivals(self, edges: Floats, rates: Floats, n_paths: int) -> loop.Arrivals:
        streams = [draw_immigrants(edges, own, self._rng, n_paths) for own in rates]
        times = np.concatenate(streams)
        targets = np.repeat(np.arange(len(streams), dtype=np.int32), list(map(len, streams)))
        ends = np.array([len(times)])
        order = np.argsort(times, kind="stable") if len(streams) > 1 else slice(None)
        times, targets = times[order], targets[order]
        if n_paths > 1:
            paths = self._rng.integers(n_paths, size=len(times), dtype=np.min_scalar_type(n_paths))
            order, ends = np.argsort(paths, kind="stable"), np.cumsum(np.bincount(paths, minlength=n_paths))
            times, targets = times[order], targets[order]
        return loop.Arrivals(times, targets, ends)

    def _draw_families(self, usage: Floats) -> loop.Families:
        """A new batch, twice the size of the last and shared between components as that one was used."""
        process, rng = self._process, self._rng
        self._batch = min(2 * self._batch, max(100_000, 4096 * process.n_components))
        sizes = (self._batch * usage / usage.sum()).astype(np.int64) + 64
        first = np.append(0, np.cumsum(sizes))
        marks = [draw_marks(process, source, size, rng) for source, size in enumerate(sizes)]
        children = [(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int32))]
        for source, own in enumerate(marks):
            for target, parents, lags in draw_children(process, source, own, rng):
                children.append((parents + first[source], lags, np.full(len(lags), target, np.int32)))
        parents, lags, targets = (np.concatenate(column) for column in zip(*children, strict=True))
        order = np.argsort(parents, kind="stable")
        offsets = np.append(0, np.cumsum(np.bincount(parents, minlength=first[-1])))
        joined, components = np.concatenate(marks), np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        factors = (
            process._factor_table(components, joined) if process._uses_marks else np.ones((len(joined), 1))
        )
        return loop.Families(first, first[:-1].copy(), joined, factors, offsets, lags[order], targets[order])


def _enlarged(array: Any) -> np.ndarray:
    larger = np.empty((len(array) * 3 // 2 + 1024, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def _term_rows(term: Term) -> tuple[int, Floats]:
    if isinstance(term, PowerLaw):
        return loop.POWER, np.array([[term.amplitude, term.offset, term.exponent, term.cutoff]])
    assert isinstance(term, PiecewiseLinear)
    rows = np.column_stack([term.lags[:-1], term.lags[1:], term.values[:-1], term.values[1:]])
    return loop.LINEAR, rows[rows[:, 1] > rows[:, 0]]


def _decay_table(process: Process) -> loop.Decays:
    counts, rows = np.zeros((process.n_components,) * 2, np.int64), []
    for target, source, kernel in process._links():
        own = [term for term in kernel.terms if isinstance(term, Exponential)]
        counts[target, source] = len(own)
        rows += [(term.amplitude, term.rate, 0.0, 0.0, -np.inf) for term in own]
    return loop.Decays(np.append(0, np.cumsum(counts)), np.array(rows).reshape(-1, 5))


def _kernel_table(process: Process, longest: float) -> loop.Kernels:
    size = process.n_components
    kinds, counts = np.zeros((size, size), np.int64), np.zeros((size, size), np.int64)
    rows = [np.empty((0, 4))]
    for target, source, kernel in process._links():
        for term in kernel.terms:
            if isinstance(term, Exponential):
                continue
            kinds[target, source], own = _term_rows(term)
            counts[target, source] += len(own)
            rows.append(own)
    # The grid reaches just past the longest lag that matters, so that the last ceiling is the 0 beyond it.
    reach = np.float64(min(process.support, longest) or 1.0)
    places = (reach.view(np.int64) >> loop.GRID_SHIFT) + np.arange(-280, 2)
    lags = np.append(0.0, (places[1:] << loop.GRID_SHIFT).view(np.float64))
    ceilings = np.zeros((size, 2, len(lags)))
    for source, excitations in enumerate(process._excitations):
        own = np.zeros_like(ceilings)
        for target, term, sign in excitations:
            if not isinstance(term, Exponential):
                own[target, int(sign < 0)] += term.ceiling(lags)
        for target in range(size):
            function = process.mark_functions[target][source]
            if function is not None and not function.is_positive:
                own[target] = own[target].sum(axis=0)
        ceilings = np.maximum(ceilings, own)
    ceilings[:, :, -1] = 0.0
    return loop.Kernels(
        kinds, np.append(0, np.cumsum(counts)), np.concatenate(rows), int(places[0]), ceilings
    )
