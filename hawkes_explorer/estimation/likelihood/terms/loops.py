"""The compiled loops that read the events: weighted counts of earlier events in each lag cell.

A source's events lie in `times` realization by realization, from `offsets[r]`, and each realization ends
with PADDING infinities. Row k of `totals` holds the summed weights of the first k of them: in column 0 their
mark factors, and in the others those factors' derivatives. Cell c holds the lags in (edges[c], edges[c + 1]].
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Ints, Singles

PADDING = 2


@njit(cache=True, nogil=True)
def running_totals(levels: NDArray[np.int16], weights: Floats) -> Floats:
    """`totals`, from each event's row in a table of weights."""
    totals = np.zeros((len(levels) + 1, weights.shape[1]))
    for n in range(len(levels)):
        for k in range(weights.shape[1]):
            totals[n + 1, k] = totals[n, k] + weights[levels[n], k]
    return totals


@njit(cache=True, nogil=True)
def fill_rows(
    at: Floats,
    realizations: NDArray[np.int32],
    times: Floats,
    offsets: Ints,
    totals: Floats,
    edges: Floats,
    heights: Floats,
    source: int,
    counts: Singles,
    slopes: Singles,
) -> None:
    """Fill `counts[row, source, cell]` for the times `at`, which rise within each realization.

    `slopes[row]` gets the derivatives of what the source adds there, under a kernel of these `heights`.
    Each edge has a pointer to the first event that is not older than it, so the cost ignores density.
    """
    pointers, sums = np.zeros(len(edges), np.uint64), np.zeros(slopes.shape[1])
    one, two, current = np.uint64(1), np.uint64(2), -1
    for row in range(len(at)):
        now = at[row]
        if realizations[row] != current:
            current = realizations[row]
            own = times[offsets[current] : offsets[current + 1]]
            for edge in range(len(edges)):
                pointers[edge] = offsets[current] + np.searchsorted(own, now - 1.001 * edges[edge])
        for edge in range(len(edges)):
            p, lag = pointers[edge], edges[edge]
            while now - times[p + one] > lag:
                p += two
            pointers[edge] = p + np.uint64(now - times[p] > lag)
        line = counts[row, source]
        for cell in range(len(line)):
            line[cell] = totals[pointers[cell], 0] - totals[pointers[cell + 1], 0]
        if len(sums):
            sums[:] = 0.0
            for cell in range(len(line)):
                newer, older = pointers[cell], pointers[cell + 1]
                if newer != older:
                    for k in range(len(sums)):
                        sums[k] += heights[cell] * (totals[newer, k + 1] - totals[older, k + 1])
            for k in range(len(sums)):
                slopes[row, k] = sums[k]


@njit(cache=True, nogil=True)
def exposures(
    stretches: tuple[Ints, Ints, Floats, Floats],
    times: Floats,
    offsets: Ints,
    totals: Floats,
    edges: Floats,
    n_blocks: int,
) -> Floats:
    """[block, cell, column]: the integral over time of each weighted count.

    `stretches` has the block, the realization, the start and the end of each stretch of time.
    """
    blocks, realizations, starts, ends = stretches
    result = np.zeros((n_blocks, len(edges) - 1, totals.shape[1]))
    for stretch in range(len(blocks)):
        first, out = offsets[realizations[stretch]], result[blocks[stretch]]
        own = times[first : offsets[realizations[stretch] + 1]]
        for until, sign in ((ends[stretch], 1.0), (starts[stretch], -1.0)):
            stop = first + np.searchsorted(own, until)
            for cell in range(len(edges) - 1):
                if stop == first:
                    break
                while stop > first and until - times[stop - 1] < edges[cell + 1]:
                    stop -= 1
                    seen = sign * (until - times[stop] - edges[cell])
                    for k in range(totals.shape[1]):
                        out[cell, k] += seen * (totals[stop + 1, k] - totals[stop, k])
                for k in range(totals.shape[1]):
                    out[cell, k] += (
                        sign * (edges[cell + 1] - edges[cell]) * (totals[stop, k] - totals[first, k])
                    )
    return result
