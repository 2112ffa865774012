"""Find silences too long to belong to the process: nights, outages, a window that is too wide."""

from dataclasses import dataclass

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.resolution import intervals

MIN_INTERVALS = 50
TAIL = 30
"""The number of ordinary long intervals from which the scale of their tail is measured."""
BREAK = 14.0
"""A gap outlasts the longest ordinary interval by this many of those scales."""


@dataclass(frozen=True)
class Gaps:
    """The silences longer than `threshold`."""

    threshold: float
    inside: int
    """How many lie between two events."""
    at_edges: int
    """How many open or close a realization."""
    longest: float
    total: float


def find_gaps(catalog: Catalog) -> Gaps | None:
    """A Hawkes process's intervals have an exponential tail, however bursty it is. Gaps break off it."""
    waits = intervals(catalog.stored.times, catalog.stored.offsets)
    if len(waits) < MIN_INTERVALS:
        return None
    edges = _edge_silences(catalog)
    n_longest = min(len(waits) // 20, 50_000) + TAIL + 1
    longest = np.append(np.partition(waits, -n_longest)[-n_longest:], edges)
    ordered = np.sort(longest)[::-1][:n_longest]
    ranks, sums = np.arange(n_longest - TAIL - 1), np.cumsum(ordered)
    above, below = ordered[ranks], ordered[ranks + 1]
    scales = (sums[ranks + TAIL] - sums[ranks]) / TAIL - ordered[ranks + TAIL + 1]
    scales = np.maximum(scales, catalog.resolution or 0.0)
    breaks = np.flatnonzero((above - below > BREAK * scales) & (above > 2 * below) & (below > 0))
    if not breaks.size:
        return None
    count = int(breaks[-1]) + 1
    threshold = float(f"{np.sqrt(ordered[count - 1] * ordered[count]):.2g}")
    at_edges = int(np.count_nonzero(edges > threshold))
    return Gaps(threshold, count - at_edges, at_edges, float(ordered[0]), float(sums[count - 1]))


def _edge_silences(catalog: Catalog) -> np.ndarray:
    starts, ends = catalog.stored.windows.T
    held = np.diff(catalog.stored.offsets) > 0
    first, last = (
        catalog.stored.times[catalog.stored.offsets[:-1][held]],
        catalog.stored.times[catalog.stored.offsets[1:][held] - 1],
    )
    return np.concatenate([first - starts[held], ends[held] - last, (ends - starts)[~held]])
