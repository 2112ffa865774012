"""What EM reads of the events: for each one, its count of earlier events per source class and lag cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces, cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.likelihood.baseline import block_exposure
from hawkes_explorer.estimation.likelihood.em import loops
from hawkes_explorer.estimation.likelihood.em.loops import Entries, Indices
from hawkes_explorer.model import BaselineProfile

CHUNK_ENTRIES = 1 << 18
KEPT_BYTES_PER_EVENT = 48
MIN_KEPT_BYTES = 32 << 20
"""Rows are kept between steps up to the larger of these two budgets. The rest are counted anew each step."""
_GUESSES = 4096
_SWEEP_COST = 3.0
"""The time to move an event across a cell edge, over the time to visit a pair."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of some events, in the layout of `em_loops`."""

    starts: Indices
    entries: Entries

    def __len__(self) -> int:
        return len(self.starts) - 1

    def take(self, rows: NDArray[np.int64]) -> "Rows":
        """Some of the rows, given in increasing order."""
        if len(rows) == len(self):
            return self
        sizes = self.starts[rows + 1] - self.starts[rows]
        starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        return Rows(
            starts, self.entries[np.repeat(self.starts[rows] - starts[:-1], sizes) + np.arange(starts[-1])]
        )


@dataclass(eq=False)
class Chunk:
    """Consecutive events of one target in one block: the unit of work of a thread."""

    block: int
    events: Indices
    capacity: int
    """An upper bound on the number of entries in their rows."""
    is_dense: bool
    keep: bool
    kept: Rows | None = None


class History:
    """A catalog as EM sees it. Columns are the (class, cell) pairs, then the pieces of the baseline."""

    def __init__(
        self, catalog: Catalog, classes: Classes, edges: Floats, profile: BaselineProfile | None
    ) -> None:
        self.catalog = catalog
        self.edges = np.array(edges, float)
        self.n_cells = len(edges) - 1
        self.n_kernel_columns = len(classes) * self.n_cells
        self._profile = profile
        self._labels = classes.label(catalog)
        self._earliest = np.empty(len(catalog), np.int32)
        loops.earliest_sources(catalog.stored.times, catalog.stored.offsets, self.edges[-1], self._earliest)
        lags = (np.arange(_GUESSES + 1) - 1e-6) * self.edges[-1] / _GUESSES
        self._guesses = np.searchsorted(self.edges[1:-1], lags).astype(np.int32)

        pieces = cut_pieces(catalog)
        self._block_starts = np.append(pieces.first, len(catalog))[
            np.searchsorted(pieces.block, np.arange(N_BLOCKS + 1))
        ]
        self.class_counts = np.array(
            [
                np.bincount(part, minlength=len(classes))
                for part in np.split(self._labels, self._block_starts[1:-1])
            ]
        )
        """Shape (blocks, classes)."""
        self.exposure = np.hstack(
            [self._kernel_exposure(pieces, len(classes)), block_exposure(pieces, profile)]
        )
        """Shape (blocks, columns): the integral over the block of the count in that column."""

    def _kernel_exposure(self, pieces: Pieces, n_classes: int) -> Floats:
        times = self.catalog.stored.times
        exposure = np.zeros((N_BLOCKS, n_classes, self.n_cells))
        firsts = self.catalog.stored.offsets[pieces.realization]
        for block, first, stop, start, end in zip(
            pieces.block, firsts, pieces.stop, pieces.start, pieces.end, strict=True
        ):
            near = slice(first + np.searchsorted(times[first:stop], start - self.edges[-1]), stop)
            loops.add_exposure(times[near], self._labels[near], self.edges, start, end, exposure[block])
        return exposure.reshape(N_BLOCKS, -1)

    def chunks(self, target: int) -> list[Chunk]:
        """The events of one component, cut so that no chunk's rows are large."""
        budget = max(KEPT_BYTES_PER_EVENT * len(self.catalog), MIN_KEPT_BYTES)
        chunks = []
        for block in range(N_BLOCKS):
            first, stop = self._block_starts[block : block + 2]
            own = (first + np.flatnonzero(self.catalog.stored.components[first:stop] == target)).astype(
                np.int32
            )
            for events, capacity, n_pairs in self._cut(own):
                budget -= 4 * (capacity + len(events))
                crossings = self.n_cells * (int(events[-1]) - int(events[0]) + 1)
                is_dense = n_pairs > _SWEEP_COST * crossings + len(events) * self.n_kernel_columns
                chunks.append(Chunk(block, events, capacity, is_dense, keep=budget >= 0))
        return chunks

    def _cut(self, events: Indices) -> Iterator[tuple[Indices, int, int]]:
        """Yield runs of `events`, each with a bound on its entries and its number of pairs."""
        pairs = events - self._earliest[events]
        sizes = 1 + np.minimum(pairs, self.n_kernel_columns + pairs // loops.MAX_COUNT)
        cuts = 1 + np.flatnonzero(np.diff(np.cumsum(sizes) // CHUNK_ENTRIES))
        for run, size, count in zip(
            *(np.split(values, cuts) for values in (events, sizes, pairs)), strict=True
        ):
            if len(run):
                yield run, int(size.sum()), int(count.sum())

    def rows(self, chunk: Chunk) -> Rows:
        """The rows of a chunk, which it keeps if the budget allows."""
        if chunk.kept is not None:
            return chunk.kept
        starts = np.zeros(len(chunk.events) + 1, np.int32)
        entries = np.empty(chunk.capacity, np.uint32)
        sources = (self.catalog.stored.times, self._labels, self._earliest, self.edges)
        tally = np.zeros(self.n_kernel_columns, np.int32)
        work = (chunk.events, self._baseline_columns(chunk.events), tally, starts, entries)
        if chunk.is_dense:
            loops.sweep_rows(*sources, *work)
        else:
            loops.walk_rows(*sources, self._guesses, *work)
        rows = Rows(starts, entries)
        if chunk.keep:
            chunk.kept = rows
        return rows

    def _baseline_columns(self, events: Indices) -> Indices:
        columns = np.full(len(events), self.n_kernel_columns, np.int32)
        if self._profile is not None:
            columns += self._profile.piece_at(self.catalog.stored.times[events])
        return columns
