"""Find silences too long to belong to the process: nights, outages, a window that is too wide."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from hawkes_explorer.arrays import ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.resolution import intervals

MIN_INTERVALS = 50
TAIL = 30
"""The number of ordinary long intervals from which the scale of their tail is measured."""
BREAK = 14.0
"""A gap outlasts the longest ordinary interval by this many of those scales."""
NEIGHBOURS = 20
"""The waits on each side of one that tell the rate around it."""
FALSE_OUTAGES, FALSE_SHARE = 1e-4, 0.5
"""The chance of so many long waits without any outage, and the share of those found that may be false."""
ORDINARY, SLOWER = (0.85, 0.95), 3.0
"""Outages end so many times more slowly than the waits between these quantiles. Clustering and a daily
cycle also thicken the tail, but by less."""
MOST_CUT, LEAST_LOST = 3, 0.01
"""One length must pick them out among at most so many times as many, and they must last this share."""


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


def find_outages(catalog: Catalog, baseline: float) -> Gaps | None:
    """Many short silences, none of which need stand out alone.

    A wait is suspect if it is too long both for the total `baseline`, below which an excited rate never
    falls, and for the waits around it, which follow any drift.
    """
    waits = intervals(catalog.stored.times, catalog.stored.offsets)
    if len(waits) < MIN_INTERVALS:
        return None
    around = np.convolve(np.pad(waits, NEIGHBOURS, "reflect"), np.ones(NEIGHBOURS), "valid")
    around = np.maximum(around[: len(waits)], around[-len(waits) :])
    seen = np.maximum(waits - (catalog.resolution or 0.0), 0.0)
    chances = np.maximum(np.exp(-max(baseline, 0.0) * seen), (1 + ratio(seen, around)) ** -NEIGHBOURS)
    order = np.argsort(chances)[: len(waits) // 20]
    ranks, expected = np.arange(1, len(order) + 1), len(waits) * chances[order]
    found = np.flatnonzero(expected < FALSE_SHARE * ranks).max(initial=-1) + 1
    if not found or gammainc(ranks, expected)[:found].min() > FALSE_OUTAGES:
        return None
    threshold = float(f"{waits[order[:found]].min():.2g}")
    silent = waits[waits > threshold]
    if not 0 < len(silent) <= MOST_CUT * found or silent.sum() < LEAST_LOST * catalog.duration:
        return None
    low, high = np.quantile(waits, ORDINARY)
    usual = np.sum(np.clip(waits, low, high) - low) / (len(waits) * (ORDINARY[1] - ORDINARY[0]))
    if silent.mean() - threshold < SLOWER * usual:
        return None
    return Gaps(threshold, len(silent), 0, float(silent.max()), float(silent.sum()))


def _edge_silences(catalog: Catalog) -> np.ndarray:
    starts, ends = catalog.stored.windows.T
    held = np.diff(catalog.stored.offsets) > 0
    first, last = (
        catalog.stored.times[catalog.stored.offsets[:-1][held]],
        catalog.stored.times[catalog.stored.offsets[1:][held] - 1],
    )
    return np.concatenate([first - starts[held], ends[held] - last, (ends - starts)[~held]])
