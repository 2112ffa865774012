"""Count dense pairs on even bins without visiting them.

Cut time into cells as wide as a bin. A pair's bin is then the difference of its cells, less one if the later
event lies earlier within its cell. So the events are taken in order of that phase, over a histogram of the
cells in which each event steps back one cell once it has been passed. A source's counts in all the bins are
then one slice of the histogram. Pairs whose phases agree to within rounding are put right one by one, so the
counts are exactly those of `loops.walk_pairs`.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.compiled import compiled

Labels = NDArray[np.int32]
Table = NDArray[np.int64]
Unsigned = NDArray[np.uint32]
Shorts = NDArray[np.uint16]

SOURCES, CELLS = 2**12, 2**14
"""A chunk of sources ends after this many events or cells, so that its arrays stay in a core's cache."""
ROUNDING = 1e-7
"""Phases closer than this may be out of order. It is far above the error of a chunk's 2¹⁷ cells at most."""
MOST_CLASHES = 24
"""For each event. Coarse stamps put many events at one phase, and such a chunk is left to be walked."""
MOST_IN_A_CELL = 500
"""With more events in a cell, the sums would have to be emptied too often."""
EVENT_COST, ENTRY_COST, CELL_COST = 16.0, 0.025, 0.1
"""In walked pairs: of sorting an event, of adding one entry of its slice, and of one entry of the
histogram."""


def even_bins(edges: Floats) -> int:
    """How many bins, from the first, are equally wide."""
    is_even = np.abs(edges / edges[1] - np.arange(len(edges))) < ROUNDING / 100
    return int(np.argmin(np.append(is_even, False))) - 1


def cost(n_bins: int, n_classes: int, events_a_bin: float) -> float:
    """For each event, in walked pairs."""
    if events_a_bin > MOST_IN_A_CELL / 2:
        return np.inf
    return EVENT_COST + n_classes * (ENTRY_COST * n_bins + CELL_COST / events_a_bin)


@njit(cache=True, nogil=True)
def count_by_phase(
    times: Floats, labels: Labels, n_sources: int, edges: Floats, n_bins: int, table: Table
) -> int:
    """Add to `table[source, target, bin]` the pairs of the first `n_sources` events in `n_bins` even bins.

    Returns how many of the sources were done, which is fewer where too many phases clash.
    """
    width, n_classes, first = edges[1], len(table), 0
    totals = np.zeros((n_classes, n_bins * n_classes), np.int64)
    while first < n_sources:
        onward = times[first:]
        within = np.searchsorted(onward, onward[0] + edges[n_bins])
        count = np.searchsorted(onward, onward[0] + width * max(CELLS, n_bins), side="right")
        count = min(count, max(SOURCES, within), n_sources - first)
        reach = np.searchsorted(
            onward, np.nextafter(onward[count - 1] + edges[n_bins] + width, np.inf), side="right"
        )
        own = labels[first : first + reach]
        cells, phases, order = _by_phase(onward[:reach], width)
        if not len(order) or not _add_slices(cells, own, order, count, totals):
            break
        _mend_clashes(onward, own, cells, phases, order, count, edges[: n_bins + 1], table)
        first += count
    for source in range(n_classes):
        for k in range(n_bins):
            for target in range(n_classes):
                table[source, target, k] += totals[source, k * n_classes + target]
    return first


@njit(cache=True, nogil=True)
def _by_phase(times: Floats, width: float) -> tuple[Labels, Floats, Unsigned]:
    """Each event's cell; then the phases in order, and their events. Those are empty if too many clash."""
    size = len(times)
    cells, phases, buckets = np.empty(size, np.int32), np.empty(size), np.empty(size, np.uint32)
    ends = np.zeros(2 * size + 2, np.uint32)
    for n in range(size):
        place = (times[n] - times[0]) / width
        cells[n] = np.int32(place)
        phases[n] = place - cells[n]
        buckets[n] = np.uint32(np.int32(phases[n] * 2 * size))
    clashes = np.int64(0)
    for n in range(size):
        clashes += np.int64(ends[buckets[n] + np.uint32(1)])
        ends[buckets[n] + np.uint32(1)] += 1
    if clashes > MOST_CLASHES * size:
        return cells, phases, buckets[:0]
    total = np.uint32(0)
    for k in range(len(ends)):
        total += ends[k]
        ends[k] = total
    order, ordered = np.empty(size, np.uint32), np.empty(size)
    for n in range(size):
        order[ends[buckets[n]]], ordered[ends[buckets[n]]] = n, phases[n]
        ends[buckets[n]] += 1
    for k in range(1, size):
        while k and ordered[k - 1] > ordered[k]:
            order[k - 1], order[k], ordered[k - 1], ordered[k] = (
                order[k],
                order[k - 1],
                ordered[k],
                ordered[k - 1],
            )
            k -= 1
    return cells, ordered, order


@njit(cache=True, nogil=True)
def _add_slices(cells: Labels, labels: Labels, order: Unsigned, count: int, totals: Table) -> bool:
    """Add to `totals[source, bin and target]`, by way of 16-bit sums, which add four times as fast.

    Returns whether the cells hold few enough events for that.
    """
    n_classes, length = totals.shape
    histogram, sums = (
        np.zeros((cells[-1] + 1) * n_classes + length, np.uint16),
        np.zeros(totals.shape, np.uint16),
    )
    places, most = np.empty(len(cells), np.uint32), 0
    for n in range(len(cells)):
        places[n] = (cells[n] + 1) * n_classes + labels[n]
        histogram[places[n]] += 1
        most = max(most, histogram[places[n]])
    if most > MOST_IN_A_CELL:
        return False
    safe = (2**16 - 1) // (2 * most)
    for first in range(0, len(order), safe):
        _step_through(order[first : first + safe], places, labels, count, histogram, sums)
        totals += sums
        sums[:] = 0
    return True


@compiled
def _step_through(
    order: Unsigned, places: Unsigned, labels: Labels, count: int, histogram: Shorts, sums: Shorts
) -> None:
    for n in order:
        place, source = np.uint64(places[n]), np.uint64(labels[n])
        histogram[place] -= 1
        histogram[place - np.uint64(len(sums))] += 1
        if n < count:
            row, ahead = sums[source], histogram[place - source :]
            for k in range(len(row)):
                row[k] += ahead[k]


@njit(cache=True, nogil=True)
def _mend_clashes(
    times: Floats,
    labels: Labels,
    cells: Labels,
    phases: Floats,
    order: Unsigned,
    count: int,
    edges: Floats,
    table: Table,
) -> None:
    """Move each pair whose phases nearly agree, round the end of the cell too, to the bin of its own lag."""
    size, n_bins = len(order), len(edges) - 1
    for rank in range(size):
        other = rank + 1
        while other < rank + size:
            wraps = other >= size
            if phases[other - size * wraps] + wraps - phases[rank] > ROUNDING:
                break
            a, b = np.int64(order[rank]), np.int64(order[other - size * wraps])
            for n, m, is_passed in ((a, b, wraps), (b, a, not wraps)):
                counted = cells[m] - cells[n] - is_passed
                if n < count and -2 < counted <= n_bins:
                    if 0 <= counted < n_bins:
                        table[labels[n], labels[m], counted] -= 1
                    if m > n and times[m] - times[n] < edges[-1]:
                        table[
                            labels[n],
                            labels[m],
                            np.searchsorted(edges, times[m] - times[n], side="right") - 1,
                        ] += 1
            other += 1
