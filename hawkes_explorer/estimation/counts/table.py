"""The table of pair counts: all that a second-order method reads of the events."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.copies import HandsOutCopies, stored
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.estimation.counts import phases
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces, cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.loops import (
    LOOKAHEAD,
    bin_lookup,
    sweep_pairs,
    tally_probe,
    tally_sources,
    walk_pairs,
)
from hawkes_explorer.work import Progress, in_threads, lazy, silent

MAX_TABLE_BYTES = 2 * 2**30
MAX_FINE_BINS = 2**16
SWEEP_CHUNK = 2**15


@dataclass(frozen=True, eq=False)
class CountPlan(HandsOutCopies):
    """What to count. Counts made with one plan can be added."""

    axis: LagAxis
    fine_width: float
    """The width in u of the fine bins, and so the smallest h."""
    classes: Classes
    names: tuple[str, ...]
    time_unit: str | None = None
    resolution: float = 0.0

    def __post_init__(self) -> None:
        n_bins = self.axis.length / self.fine_width
        if n_bins > MAX_FINE_BINS:
            raise LimitError(
                f"This bandwidth cuts the support into {n_bins:,.0f} bins; the limit is {MAX_FINE_BINS:,}. "
                'Raise the bandwidth, shorten the support, or use lag_scale="log".'
            )
        size = 8 * N_BLOCKS * len(self.classes) ** 2 * n_bins
        if size > MAX_TABLE_BYTES:
            raise LimitError(
                f"Counting pairs of {len(self.classes):,} classes in {n_bins:,.0f} lag bins needs "
                f"{size / 2**30:.1f} GB, and the limit is {MAX_TABLE_BYTES // 2**30} GB. "
                "Keep only the busiest components, use fewer mark bins, or raise the bandwidth."
            )

    @lazy
    def edges(self) -> Floats:
        """The edges of the fine bins."""
        return self.axis.edges(self.fine_width)


@dataclass(frozen=True, eq=False)
class PairCounts(HandsOutCopies):
    """Pair counts and what is needed to normalise them, by the time block of the source event."""

    plan: CountPlan
    pairs: NDArray[np.int64]
    """[block, source class, target class, fine bin]."""
    exposure: Floats
    """[block, source class, fine bin]: the time for which the bin was observed, summed over sources."""
    events: NDArray[np.int64]
    """[block, class]."""
    duration: Floats
    """[block]."""
    probe_pairs: Floats
    """[block, target class, fine bin]: the pairs that sources spread evenly, at a rate of 1, would have."""
    probe_exposure: Floats
    """[block, fine bin]: their exposure. The ratio is the targets' mean rate, as that bin sees it."""
    marks: Floats
    """[3, class]: the sum, the least and the greatest of the marks; NaN for a class with none."""
    expected: Floats | None = None
    """Like `pairs`: what a varying mean rate alone would give, if any. `probe_pairs` is net of it."""
    simultaneous: Floats | None = None
    """[block, class, class]: the ordered pairs of simultaneous events, if any. They are not in `pairs`."""

    def __add__(self, other: PairCounts) -> PairCounts:
        own, others = stored(self), stored(other)
        if own.pairs.shape != others.pairs.shape or not np.array_equal(self.plan.edges, other.plan.edges):
            raise InputError(
                "These counts were made with different lag bins or classes, so they cannot be added."
            )
        if own.expected is not None or others.expected is not None:
            raise InputError("Counts made with a varying baseline cannot be added. Use a constant baseline.")
        sums = np.stack([self.marks[0], other.marks[0]])
        marks = [
            np.where(np.isnan(sums).all(axis=0), np.nan, np.nansum(sums, axis=0)),
            np.fmin(self.marks[1], other.marks[1]),
            np.fmax(self.marks[2], other.marks[2]),
        ]
        added = {name: getattr(own, name) + getattr(others, name) for name in _ADDITIVE}
        return self.changed(marks=np.array(marks), **added)

    def changed(self, **changes: Any) -> PairCounts:
        """These counts with some tables replaced. The others are shared, and not copied."""
        return PairCounts(**(vars(self) | changes))


_ADDITIVE = ("pairs", "exposure", "events", "duration", "probe_pairs", "probe_exposure")


def count_pairs(
    catalog: Catalog,
    plan: CountPlan,
    progress: Progress = silent,
    block: int | None = None,
    n_blocks: int = N_BLOCKS,
) -> PairCounts:
    """Steps 1, 3 and 4: count each class's events (§III-B, eq. 27) and pairs (§IV-A, eq. 36), on all cores.

    The catalog is spread over all the blocks, or put whole into `block`.
    """
    labels = plan.classes.label(catalog)
    pieces = cut_pieces(catalog, n_blocks if block is None else 1)
    if block is not None:
        pieces = replace(pieces, block=pieces.block + block)
    counter = _Counter(catalog, labels, plan, pieces, n_blocks)
    for done, _ in enumerate(in_threads(counter.count_block, np.unique(pieces.block).tolist())):
        progress((done + 1) / n_blocks, "Counting pairs")
    simultaneous = None
    if catalog.is_simultaneous:
        tied = _tied_pairs(
            catalog, labels, np.repeat(pieces.block, pieces.stop - pieces.first), counter.pairs
        )
        counter.pairs[..., 0] -= tied
        simultaneous = (tied + tied.swapaxes(1, 2)).astype(float)
    outlasting = np.cumsum(counter.outlasting[..., ::-1], axis=-1)[..., ::-1]
    return PairCounts(
        plan,
        counter.pairs,
        exposure=outlasting[..., 1:] * np.diff(plan.edges) + counter.partial,
        events=outlasting[..., 0].copy(),
        duration=np.bincount(pieces.block, pieces.end - pieces.start, n_blocks).astype(float),
        probe_pairs=counter.probe_pairs,
        probe_exposure=counter.probe_exposure,
        marks=_summarise_marks(catalog.stored.marks, labels, len(plan.classes)),
        simultaneous=simultaneous,
    )


def _tied_pairs(catalog: Catalog, labels: NDArray[np.int32], blocks: Ints, pairs: Ints) -> Ints:
    """[block, earlier class, later class]: the pairs at a lag of exactly 0, as they were counted."""
    times, own, tied = catalog.stored.times, catalog.realizations, np.zeros_like(pairs[..., 0])
    first, step = np.arange(len(times) - 1), 1
    while len(first := first[(times[first + step] == times[first]) & (own[first + step] == own[first])]):
        np.add.at(tied, (blocks[first], labels[first], labels[first + step]), 1)
        step += 1
        first = first[first + step < len(times)]
    return tied


def cheapest_split(catalog: Catalog, edges: Floats, n_classes: int) -> tuple[int, float]:
    """How many bins to walk before sweeping the rest, and the cost for each event in walked pairs."""
    longest = int(np.argmax(np.diff(catalog.stored.offsets)))
    times = catalog.stored.times[catalog.stored.offsets[longest] : catalog.stored.offsets[longest + 1]]
    n_bins = len(edges) - 1
    if len(times) == 0:
        return n_bins, 0.0
    sources = np.linspace(0, len(times) - 1, min(len(times), 128)).astype(int)
    splits = np.unique(np.linspace(0, n_bins, 17).round().clip(1).astype(int))
    walked = np.searchsorted(times, times[sources, None] + edges[splits]) - sources[:, None] - 1
    edge_cost = 1.5 if n_classes == 1 else 2.5 + n_classes / 6
    costs = walked.mean(axis=0) + edge_cost * np.where(splits < n_bins, n_bins - splits + 3, 0)
    return int(splits[np.argmin(costs)]), float(costs.min())


class _Counter:
    """Fills the tables. Each block has slices of its own, so threads never write to the same place."""

    def __init__(
        self, catalog: Catalog, labels: NDArray[np.int32], plan: CountPlan, pieces: Pieces, n_blocks: int
    ) -> None:
        self.catalog, self.labels, self.pieces, self.edges = catalog, labels, pieces, plan.edges
        self.n_classes, n_bins = len(plan.classes), len(plan.edges) - 1
        self.n_walked, cost = cheapest_split(catalog, self.edges, self.n_classes)
        n_even, rate = phases.even_bins(self.edges), max(1, len(catalog)) / catalog.duration
        self.n_even = n_even if n_even >= max(2, n_bins - 1) else 0
        """The bins that are counted by phase, where that is cheaper."""
        if phases.cost(n_bins, self.n_classes, rate * self.edges[1]) > cost:
            self.n_even = 0
        self.lookup = bin_lookup(self.edges, min(plan.axis.scale, plan.axis.support))
        self.pairs = np.zeros((n_blocks, self.n_classes, self.n_classes, n_bins), np.int64)
        self.outlasting = np.zeros((n_blocks, self.n_classes, n_bins + 1), np.int64)
        self.partial = np.zeros((n_blocks, self.n_classes, n_bins))
        self.probe_pairs, self.probe_exposure = np.zeros_like(self.partial), np.zeros((n_blocks, n_bins))

    def count_block(self, block: int) -> None:
        times, labels, edges = self.catalog.stored.times, self.labels, self.edges
        swept = {
            split: np.zeros((self.n_classes, len(edges) - split, self.n_classes), np.int64)
            for split in {self.n_walked, self.n_even or self.n_walked}
        }
        for k in np.flatnonzero(self.pieces.block == block):
            first, stop, realization = self.pieces.first[k], self.pieces.stop[k], self.pieces.realization[k]
            own, onward = slice(first, stop), slice(first, self.catalog.stored.offsets[realization + 1])
            end = self.catalog.stored.windows[realization, 1]
            tally_sources(times[own], labels[own], end, edges, self.outlasting[block], self.partial[block])
            bounds = (self.pieces.start[k], self.pieces.end[k], end)
            tally_probe(
                times[onward],
                labels[onward],
                stop - first,
                bounds,
                edges,
                self.probe_pairs[block],
                self.probe_exposure[block],
            )
            if self.n_even:
                events = times[onward], labels[onward]
                done = phases.count_by_phase(*events, stop - first, edges, self.n_even, self.pairs[block])
                self._sweep(*events, done, swept[self.n_even])
                first += done
            events = times[first : onward.stop], labels[first : onward.stop]
            walk_pairs(*events, stop - first, edges, self.n_walked, self.lookup, self.pairs[block])
            self._sweep(*events, stop - first, swept[self.n_walked])
        self.probe_pairs[block] += self.outlasting[block].sum(axis=1, keepdims=True) * np.diff(edges)
        for split, totals in swept.items():
            self.pairs[block, :, :, split:] += np.diff(totals, axis=1).transpose(0, 2, 1)

    def _sweep(
        self, times: Floats, labels: NDArray[np.int32], n_sources: int, totals: NDArray[np.int64]
    ) -> None:
        """Sweep the last edges, which `totals` has. A chunk of sources at a time bounds the scratch
        memory."""
        support, first, edges = self.edges[-1], 0, self.edges[-totals.shape[1] :]
        while first < n_sources and len(edges) > 1:
            within_support = int(np.searchsorted(times, times[first] + support)) - first
            stop = min(n_sources, first + max(SWEEP_CHUNK, within_support))
            # The margin covers the rounding of time + support against that of the lag.
            farthest = np.nextafter(times[stop - 1] + 1.001 * support, np.inf)
            reach = int(np.searchsorted(times, farthest, side="right"))
            padded = np.append(times[first:reach], np.full(LOOKAHEAD, np.inf))
            scratch = np.zeros((reach - first + 1, self.n_classes), np.int32)
            sweep_pairs(padded, labels[first:reach], stop - first, edges, scratch, totals)
            first = stop


def _summarise_marks(marks: Floats | None, labels: NDArray[np.int32], size: int) -> Floats:
    summary = np.full((3, size), np.nan)
    if marks is not None:
        np.fmin.at(summary[1], labels, marks)
        np.fmax.at(summary[2], labels, marks)
        summary[0] = np.where(np.isnan(summary[1]), np.nan, np.bincount(labels, np.nan_to_num(marks), size))
    return summary
