"""The intensity given a catalog's events, and its integral, computed a chunk of events at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.intensity import sweep_loop
from hawkes_explorer.model.intensity.records import Stretch, checked_realization, matched, times_of
from hawkes_explorer.model.intensity.response import tabulate
from hawkes_explorer.model.parts import frozen_array
from hawkes_explorer.model.process import Process
from hawkes_explorer.work import Progress, in_threads

LEAST_SHARE = 1500
"""A short stretch is still cut in up to four for the threads, since a slider waits for it."""


class Chunk(NamedTuple):
    """A stretch of time that is swept in one go."""

    start: float
    end: float
    sources: slice
    """The catalog's events that can affect it."""
    queries: slice
    """The queries that fall in it."""
    realization: Realization


class Evaluator:
    """A model applied to one catalog. It can be used from several threads."""

    chunk_events = 65_536
    """The events in a chunk: fewer with several components, and more where its history is long."""

    def __init__(self, process: Process, catalog: Catalog, until: float = -np.inf) -> None:
        """`until` is the latest time of interest, where that is past the catalog's windows."""
        self.process, self.catalog = process, matched(process, catalog)
        starts, ends = catalog.stored.windows.T
        self._response = tabulate(process, float((np.maximum(ends, until) - starts).max()))

    @property
    def linear(self) -> "Evaluator":
        """Gives the baseline and the kernels' sum, before any factor scales them."""
        return self

    def chunks(self, stretch: Stretch, queries: Floats, offset: int = 0) -> Iterator[Chunk]:
        """Cut a stretch that holds the sorted `queries`, which are numbered from `offset`."""
        times, base = (
            times_of(self.catalog, stretch.realization),
            self.catalog.stored.offsets[stretch.realization],
        )
        start, asked = stretch.start, 0
        cut, last = times.searchsorted([stretch.start, stretch.end])
        most = self.chunk_events // min(self.process.n_components, 4)
        size = min(most, max(LEAST_SHARE, (last - cut + 3) // 4))
        while True:
            oldest = max(times.searchsorted(start - self.process.support) - 1, 0)
            cut = min(last, cut + max(size, cut - oldest))
            end = stretch.end if cut == last else times[cut]
            answered = len(queries) if cut == last else int(queries.searchsorted(end))
            sources, own = slice(base + oldest, base + cut), slice(offset + asked, offset + answered)
            yield Chunk(start, end, sources, own, Realization.of(self.catalog, stretch.realization))
            if cut == last:
                return
            start, asked = end, answered

    def sweep(self, chunk: Chunk, queries: Floats, floored: bool = True) -> tuple[Floats, Floats]:
        """The unfloored intensity at n queries (n, D), and the integral to them and the end (n + 1, D)."""
        baseline = self.process._baseline_between(chunk.start, chunk.end, chunk.realization)
        results = np.empty((2, len(queries) + 1, self.process.n_components))
        stops, scratch = np.append(queries, chunk.end), sweep_loop.new_scratch(self._response)
        sweep_loop.sweep(self._response, self.sources(chunk), baseline, stops, floored, scratch, results)
        return results[0, :-1], results[1]

    def values(self, chunk: Chunk, queries: Floats) -> Floats:
        """Shape (n, D): the unfloored intensity at the queries, by whichever way is less work."""
        times, support = self.catalog.stored.times[chunk.sources], self.process.support
        pairs = (times.searchsorted(queries) - times.searchsorted(queries - support)).sum()
        nodes = len(self._response.nodes)
        if pairs + len(queries) * nodes / 8 > 3 * len(times) * nodes:
            return self.sweep(chunk, queries)[0]
        results = np.empty((len(queries), self.process.n_components))
        if len(queries):
            sources, scratch = self.sources(chunk), sweep_loop.new_scratch(self._response)
            sweep_loop.sum_directly(self._response, sources, queries.copy(), support, scratch, results)
        return results + self.process._baseline_at(queries, chunk.realization).T

    def sources(self, chunk: Chunk) -> sweep_loop.Sources:
        catalog, events = self.catalog, chunk.sources
        components = catalog.stored.components[events]
        factors = np.ones((1, self.process.n_components))
        if self.process._uses_marks and len(components):
            marks = (
                np.full(len(components), np.nan)
                if catalog.stored.marks is None
                else catalog.stored.marks[events]
            )
            factors = self.process._factor_table(components, marks)
        return sweep_loop.Sources(np.append(catalog.stored.times[events], np.inf), components, factors)


Applying = Callable[[float], Evaluator]
"""Gives an evaluator that is good up to a time."""


def intensity(applying: Applying, t: ArrayLike, realization: int, progress: Progress) -> Floats:
    evaluator, queries, order, stretch = _prepare(applying, t, realization)
    chunks = list(evaluator.chunks(stretch._replace(start=queries.min(initial=stretch.end)), queries))
    result = np.empty((evaluator.process.n_components, len(queries)))
    values = in_threads(lambda chunk: evaluator.values(chunk, queries[chunk.queries]), chunks)
    for done, (chunk, own) in enumerate(zip(chunks, values, strict=True), 1):
        result[:, order[chunk.queries]] = np.maximum(own.T, 0)
        progress(done / len(chunks), "Computing the intensity")
    return result


def compensator(applying: Applying, t: ArrayLike, realization: int, progress: Progress) -> Floats:
    evaluator, queries, order, stretch = _prepare(applying, t, realization)
    if len(queries) and queries[0] < stretch.start:
        raise InputError(
            f"The time {queries[0]:.10g} is before the window, which starts at {stretch.start:.10g}. "
            "Give times from there on."
        )
    chunks, size = list(evaluator.chunks(stretch, queries)), evaluator.process.n_components
    result, total = np.empty((size, len(queries))), np.zeros(size)
    areas = in_threads(lambda chunk: evaluator.sweep(chunk, queries[chunk.queries])[1], chunks)
    for done, (chunk, own) in enumerate(zip(chunks, areas, strict=True), 1):
        result[:, order[chunk.queries]] = (total + own[:-1]).T
        total += own[-1]
        progress(done / len(chunks), "Integrating the intensity")
    return result


def _prepare(
    applying: Applying, t: ArrayLike, realization: int
) -> tuple[Evaluator, Floats, np.ndarray, Stretch]:
    """The evaluator, the times in order, where each came from, and the stretch up to the last of them."""
    times = frozen_array(t, "t")
    order = np.argsort(times, kind="stable")
    evaluator = applying(times.max(initial=-np.inf))
    catalog = evaluator.catalog
    realization = checked_realization(catalog, realization)
    start = catalog.stored.windows[realization, 0]
    return evaluator, times[order], order, Stretch(realization, start, times.max(initial=start))
