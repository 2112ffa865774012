"""The compiled search for the earlier event that adds most to an intensity.

Events are grouped in a binary tree. A group is skipped when its largest factor, times the kernel's
largest value over the group's ages, cannot beat the best so far. Few events of a dense support are read.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.compiled import compiled, last_at_most

LEAF_BITS = 2
"""The smallest groups hold 2 ** LEAF_BITS events."""


class Outline(NamedTuple):
    """A kernel that is nowhere negative, as straight pieces from the lag 0."""

    lags: Floats
    values: Floats
    peaks: Floats
    """[k, n] is the largest of the 2 ** k values from the n-th on."""


def find_strongest(
    outline: Outline, times: Floats, factors: Floats, queries: Floats, best: Floats
) -> NDArray[np.int64]:
    """For each query, the strictly earlier event that adds most, or −1 if none adds more than `best`.

    `times` and `queries` are sorted.
    """
    found, largest = np.full(len(queries), -1), np.zeros(2 << (len(times) >> LEAF_BITS).bit_length())
    _search(
        outline,
        times,
        factors,
        queries,
        best.copy(),
        found,
        largest,
        np.empty((64, 2), np.int64),
        np.empty(64),
    )
    return found


@compiled
def _search(
    outline: Outline,
    times: Floats,
    factors: Floats,
    queries: Floats,
    best: Floats,
    found: NDArray[np.int64],
    largest: Floats,
    pending: NDArray[np.int64],
    bounds: Floats,
) -> None:
    """`largest` is the tree of factors. `pending` stacks groups as (level, place), with their `bounds`."""
    leaves = len(largest) // 2
    for event in range(len(times)):
        leaf = leaves + (event >> LEAF_BITS)
        largest[leaf] = max(largest[leaf], factors[event])
    for group in range(leaves - 1, 0, -1):
        largest[group] = max(largest[2 * group], largest[2 * group + 1])
    lags, values, peaks = outline
    first, stop = 0, 0
    for query in range(len(queries)):
        now = queries[query]
        while stop < len(times) and times[stop] < now:
            stop += 1
        while first < stop and now - times[first] > lags[-1]:
            first += 1
        if first == stop:
            continue
        top = LEAF_BITS
        while ((stop - 1) >> top) - (first >> top) > 1:
            top += 1
        size = 0
        for place in range(first >> top, ((stop - 1) >> top) + 1):
            pending[size, 0], pending[size, 1], bounds[size] = top, place, np.inf
            size += 1
        while size:
            size -= 1
            level, place = pending[size, 0], pending[size, 1]
            if bounds[size] <= best[query]:
                continue
            if level == LEAF_BITS:
                for event in range(min((place + 1) << level, stop) - 1, max(place << level, first) - 1, -1):
                    added = factors[event] * _value(lags, values, now - times[event])[1]
                    if added > best[query]:
                        best[query], found[query] = added, event
                continue
            level, pushed = level - 1, size
            for half in range(2 * place, 2 * place + 2):
                oldest, newest = max(half << level, first), min((half + 1) << level, stop) - 1
                if oldest <= newest:
                    peak = _peak(lags, values, peaks, now - times[newest], now - times[oldest])
                    pending[size, 0], pending[size, 1] = level, half
                    bounds[size] = peak * largest[(leaves >> (level - LEAF_BITS)) + half]
                    size += 1
            if size - pushed == 2 and bounds[pushed] > bounds[pushed + 1]:  # The likelier half goes first.
                pending[pushed, 1], pending[pushed + 1, 1] = pending[pushed + 1, 1], pending[pushed, 1]
                bounds[pushed], bounds[pushed + 1] = bounds[pushed + 1], bounds[pushed]


@compiled
def _value(lags: Floats, values: Floats, lag: float) -> tuple[int, float]:
    """The last node at or before a lag inside the outline, and the value at that lag."""
    node = last_at_most(lags, lag)
    after = min(node + 1, len(lags) - 1)
    share = (lag - lags[node]) / (lags[after] - lags[node]) if after > node else 0.0
    return node, values[node] + (values[after] - values[node]) * share


@compiled
def _peak(lags: Floats, values: Floats, peaks: Floats, shortest: float, longest: float) -> float:
    low, first = _value(lags, values, shortest)
    high, last = _value(lags, values, longest)
    level = 0
    while 2 << level <= high - low:
        level += 1
    between = max(peaks[level, low + 1], peaks[level, high + 1 - (1 << level)]) if high > low else 0.0
    return max(first, last, between)
