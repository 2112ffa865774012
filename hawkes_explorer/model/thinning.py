"""Simulation by thinning, for kernels of any shape and sign, with the intensity floored at 0.

Write the intensity as max(0, up − down), where `up` sums every positive contribution and `down` every
negative one. `up` is a true upper bound however delayed the kernels are, and candidates arrive at
exactly that rate if each kept event proposes children by the positive part of its kernels. In order of
time, a candidate is kept with probability max(0, up − down) / up.

All random numbers are drawn here, a batch at a time, and `thinning_loop` consumes them.
"""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.errors import LimitError
from hawkes_explorer.model import thinning_loop as loop
from hawkes_explorer.model.kernels import Exponential, PiecewiseLinear, PowerLaw, Term
from hawkes_explorer.model.offspring import draw_children, draw_marks
from hawkes_explorer.model.parts import Floats
from hawkes_explorer.model.process import Process
from hawkes_explorer.work import Progress

Events = tuple[Floats, NDArray[np.int32], Floats]
"""Times in order, components and marks."""

NO_EVENTS: Events = (np.empty(0), np.empty(0, np.int32), np.empty(0))


class Thinning:
    """Draws any number of independent continuations of one history, up to the time edges[-1]."""

    def __init__(
        self, process: Process, edges: Floats, baseline: Floats, rng: np.random.Generator, history: Events
    ) -> None:
        self._process, self._rng = process, rng
        self._baseline = (np.ascontiguousarray(edges), np.ascontiguousarray(baseline))
        longest = edges[-1] - np.min(history[0], initial=edges[0])
        self._kernels = _kernel_table(process, longest)
        self._past = _record(process, *history)
        self._n_past = len(history[0])
        self._batch = 256 * process.n_components
        self._families = self._draw_families(np.ones(process.n_components))
        self._coins, self._coin = np.empty(0), 0

    def run(self, times: Floats, targets: NDArray[np.int32], limit: float, progress: Progress) -> Events:
        """The new events, given the first candidates in order of time. Valid until the next run."""
        first, start, end = self._n_past, self._baseline[0][0], self._baseline[0][-1]
        queue = loop.Queue(np.empty(1024), np.empty(1024, np.int32))
        state = np.zeros(4, np.int64)
        state[loop.KEPT], state[loop.COIN] = first, self._coin
        while True:
            arguments = (self._kernels, self._baseline, self._families, self._coins, self._past, queue)
            need = loop.thin((times, targets), *arguments, state)
            kept = state[loop.KEPT]
            if need == loop.DONE:
                self._coin = int(state[loop.COIN])
                past = self._past
                return past.times[first:kept], past.components[first:kept], past.marks[first:kept]
            if max(kept - first, state[loop.QUEUED]) > limit:
                raise LimitError(
                    f"The simulation ran away, past {limit:,.0f} events: the model's excitation outgrows "
                    "its inhibition. Lower the positive part of the kernels, or simulate a shorter time."
                )
            progress(
                (self._past.times[kept - 1] - start) / (end - start) if kept > first else 0.0, "Simulating"
            )
            if need == loop.COINS:
                self._coins, state[loop.COIN] = self._rng.random(4096), 0
            elif need == loop.FAMILIES:
                self._families = self._draw_families(self._families.next - self._families.first[:-1] + 1.0)
            elif need == loop.ROOM:
                self._past = loop.Record(*map(_enlarged, self._past))
            else:
                queue = loop.Queue(*map(_enlarged, queue))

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
        factors = np.concatenate([_factor_rows(process, source, own) for source, own in enumerate(marks)])
        joined = np.concatenate(marks)
        return loop.Families(first, first[:-1].copy(), joined, factors, offsets, lags[order], targets[order])


def _enlarged(array: np.ndarray) -> np.ndarray:
    larger = np.empty((len(array) * 3 // 2 + 1024, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def _factor_rows(process: Process, source: int, marks: Floats) -> Floats:
    """Each event's factor on every target, or one column of ones if the model has no mark functions."""
    marked = any(function is not None for row in process.mark_functions for function in row)
    targets = range(process.n_components if marked else 1)
    return np.column_stack([process._factors(target, source, marks) for target in targets])


def _record(process: Process, times: Floats, components: NDArray[np.int32], marks: Floats) -> loop.Record:
    factors = np.empty((len(times), _factor_rows(process, 0, np.empty(0)).shape[1]))
    for source in range(process.n_components):
        own = components == source
        factors[own] = _factor_rows(process, source, marks[own])
    weight = np.cumsum(np.abs(factors).max(axis=1))
    return loop.Record(*map(_enlarged, (times, components, marks, factors, weight)))


def _term_rows(term: Term) -> tuple[int, Floats]:
    if isinstance(term, Exponential):
        return loop.EXPONENTIAL, np.array([[term.amplitude, term.rate, 0.0, 0.0]])
    if isinstance(term, PowerLaw):
        return loop.POWER, np.array([[term.amplitude, term.offset, term.exponent, term.cutoff]])
    assert isinstance(term, PiecewiseLinear)
    rows = np.column_stack([term.lags[:-1], term.lags[1:], term.values[:-1], term.values[1:]])
    return loop.LINEAR, rows[rows[:, 1] > rows[:, 0]]


def _kernel_table(process: Process, longest: float) -> loop.Kernels:
    size = process.n_components
    kinds, counts = np.zeros((size, size), np.int64), np.zeros((size, size), np.int64)
    rows = [np.empty((0, 4))]
    for target, source, kernel in process._links():
        for term in kernel.terms:
            kinds[target, source], own = _term_rows(term)
            counts[target, source] += len(own)
            rows.append(own)
    # The grid reaches just past the longest lag that matters, so that the last ceiling is the 0 beyond it.
    reach = min(process.support, longest) or 1.0
    lags = np.append(0.0, np.geomspace(1e-10, 1 + 1e-9, 200) * reach)
    ceilings = np.zeros((size, 2, len(lags)))
    for source, excitations in enumerate(process._excitations):
        own = np.zeros_like(ceilings)
        for target, term, sign in excitations:
            own[target, int(sign < 0)] += term.ceiling(lags)
        for target in range(size):
            function = process.mark_functions[target][source]
            if function is not None and not function.is_positive:
                own[target] = own[target].sum(axis=0)
        ceilings = np.maximum(ceilings, own)
    ceilings[:, :, -1] = 0.0
    return loop.Kernels(kinds, np.append(0, np.cumsum(counts)), np.concatenate(rows), lags, ceilings)
