"""Compiled loops that count pairs of events by source class, target class and lag bin.

A pair is an event and any later one of the same realization. It falls in bin k when
`edges[k] <= lag < edges[k + 1]`. Short lags are walked pair by pair. Long lags, where pairs are too
many, are swept with one pointer for each bin edge, at a cost that ignores the density of events.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats

LOOKAHEAD = 4


class BinLookup(NamedTuple):
    """Finds a lag's bin from the leading bits of `lag + offset`, which grow like its logarithm."""

    offset: float
    shift: int
    base: int
    first_bin: NDArray[np.uint32]


def bin_lookup(edges: Floats, offset: float) -> BinLookup:
    """Keep just enough bits that no two edges share a key, so one comparison settles the bin."""
    bits = (edges + offset).view(np.int64)
    shift = int(np.diff(bits).min()).bit_length() - 1
    keys = bits >> shift
    first_bin = np.searchsorted(keys[1:-1], np.arange(keys[0], keys[-1] + 1), side="left")
    return BinLookup(offset, shift, int(keys[0]), first_bin.astype(np.uint32))


@njit(cache=True, nogil=True)
def walk_pairs(
    times: Floats,
    labels: NDArray[np.int32],
    n_sources: int,
    edges: Floats,
    n_bins: int,
    lookup: BinLookup,
    table: NDArray[np.int64],
) -> None:
    """Add to `table[source, target, bin]` the first `n_bins` bins' pairs of the first `n_sources` events."""
    offset, shift, base, first_bin = lookup
    reach = edges[n_bins]
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
    stop = np.uint64(len(times))
    for n in range(n_sources):
        start = times[n]
        row = table[labels[n]]
        m = np.uint64(n + 1)
        while m < stop:
            lag = times[m] - start
            if lag >= reach:
                break
            k = np.uint64(first_bin[np.uint64((np.float64(lag + offset).view(np.int64) >> shift) - base)])
            k += np.uint64(lag >= edges[k + one])
            row[np.uint64(labels[m]), k] += 1
            m += one


@njit(cache=True, nogil=True)
def sweep_pairs(
    times: Floats,
    labels: NDArray[np.int32],
    n_sources: int,
    edges: Floats,
    before: NDArray[np.int32],
    totals: NDArray[np.int64],
) -> None:
    """Add to `totals[source, edge, target]` how many targets come before each source's time plus each edge.

    Differences along the edges are then counts of pairs. `times` ends with LOOKAHEAD infinities,
    the edges are positive, and `before` is zeroed scratch with a row for each event and one more.
    """
    n_classes = before.shape[1]
    if n_classes > 1:
        for m in range(len(labels)):
            for b in range(n_classes):
                before[m + 1, b] = before[m, b]
            before[m + 1, labels[m]] += 1
    pointers = np.zeros(len(edges), np.uint64)
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for n in range(n_sources):
        start = times[n]
        for e in range(len(edges)):
            p, edge = pointers[e], edges[e]
            # A pointer moves one event on average. Counting the next few avoids a mispredicted branch.
            while times[p + three] - start < edge:
                p += three + one
            step = np.uint64(times[p] - start < edge) + np.uint64(times[p + one] - start < edge)
            pointers[e] = p + step + np.uint64(times[p + two] - start < edge)
        row = totals[labels[n]]
        if n_classes == 1:
            for e in range(len(edges)):
                row[e, 0] += np.int64(pointers[e])
        else:
            for e in range(len(edges)):
                p = pointers[e]
                for b in range(n_classes):
                    row[e, b] += before[p, b]


@njit(cache=True, nogil=True)
def tally_sources(
    times: Floats,
    labels: NDArray[np.int32],
    end: float,
    edges: Floats,
    outlasting: NDArray[np.int64],
    partial: Floats,
) -> None:
    """Count each source in `outlasting[class, k]`, where k bins pass whole before `end`.

    What it sees of the next bin is added to `partial[class, k]`.
    """
    k = len(edges) - 1
    for n in range(len(times)):
        left = end - times[n]
        while k > 0 and edges[k] > left:
            k -= 1
        outlasting[labels[n], k] += 1
        if k < len(edges) - 1:
            partial[labels[n], k] += left - edges[k]


@njit(cache=True, nogil=True)
def tally_probe(
    times: Floats,
    labels: NDArray[np.int32],
    n_inside: int,
    bounds: tuple[float, float, float],
    edges: Floats,
    pairs: Floats,
    exposure: Floats,
) -> None:
    """Add what an even source from `start` to `stop` sees in a realization that lasts until `end`.

    If each of the `n_inside` events of that stretch counts for a whole bin, `pairs[class, bin]` lacks only
    the events that a lag moves in at the stop, less those that it moves out at the start. Those are added.
    """
    start, stop, end = bounds
    passed = np.zeros(len(pairs))
    entering, leaving = n_inside, 0
    for k in range(len(edges) - 1):
        width, far = edges[k + 1] - edges[k], edges[k + 1]
        for b in range(len(pairs)):
            pairs[b, k] += passed[b] * width
        while entering < len(times) and times[entering] - stop < far:
            pairs[labels[entering], k] += far - (times[entering] - stop)
            passed[labels[entering]] += 1
            entering += 1
        while leaving < len(times) and times[leaving] - start < far:
            pairs[labels[leaving], k] -= far - (times[leaving] - start)
            passed[labels[leaving]] -= 1
            leaving += 1
        for left, sign in ((end - start, 1.0), (end - stop, -1.0)):
            exposure[k] += sign * (
                min(max(left - edges[k], 0.0), width) ** 2 / 2 + width * max(left - far, 0.0)
            )
