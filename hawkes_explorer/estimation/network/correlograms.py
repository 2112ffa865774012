"""The correlograms of all pairs of components, at time scales that double from the finest upward."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.windows import typical_length
from hawkes_explorer.work import in_threads, thread_count

N_BINS = 32
"""On each side of lag 0: enough to hold a feature, and the background around it."""
FEWEST_PAIRS = 20
"""The finest scale holds about this many pairs for each component. A finer one could show nothing."""
INTERVALS = 30
"""The coarsest scale spans at most this many mean intervals of a component. Longer lags hold drift."""
MOST_PAIRS = 10**9
"""No scale is counted that would bring the pairs visited above this, which takes a few seconds."""
SAMPLED_EVENTS = 20_000


@dataclass(frozen=True, eq=False)
class Correlograms:
    """How often each target follows each source, in `N_BINS` bins of lag from 0."""

    width: float
    counts: NDArray[np.int32]
    """[target, source, bin]."""

    @property
    def reach(self) -> float:
        return self.width * N_BINS

    def both_ways(self, targets: NDArray[np.intp] | int, sources: NDArray[np.intp] | int) -> Floats:
        """[pair, 2 · N_BINS]: the counts from lag −`reach` to `reach`. The source leads at positive lags."""
        return np.concatenate(
            [self.counts[sources, targets, ::-1], self.counts[targets, sources]], axis=-1, dtype=float
        )


def correlograms(catalog: Catalog, widths: Sequence[float]) -> Iterator[Correlograms]:
    """The counts at each of the `widths`, which double. Each pair of events is visited once in all."""
    if catalog.resolution and catalog.stored.stamps is None:
        # Stamps left on their grid would beat against the bins, and put ties on one side of lag 0.
        catalog = catalog.with_ties("jitter").resolve_ties()
    times, labels, size = catalog.stored.times, catalog.stored.components, catalog.n_components
    order = np.argsort(labels, kind="stable")
    starts = np.append(0, np.cumsum(catalog.counts))
    stops = catalog.stored.offsets[1:][catalog.realizations[order]]
    groups = np.array_split(np.arange(size), min(size, 4 * thread_count()))
    following = order + 1
    counts = np.zeros((size, size, N_BINS), np.int32)
    for width in widths:
        finer, counts = counts, np.zeros_like(counts)
        np.add(finer[..., 0::2], finer[..., 1::2], out=counts[..., : N_BINS // 2])
        list(
            in_threads(
                partial(walk_on, times, labels, order, starts, stops, following, width, counts), groups
            )
        )
        yield Correlograms(width, counts.swapaxes(0, 1))


def bin_widths(catalog: Catalog, farthest: float | None = None) -> list[float]:
    """The width of the bins at each scale that the events can show and that is cheap to count."""
    if farthest is None:
        farthest = INTERVALS * catalog.duration * catalog.n_components / len(catalog)
    # Within a quarter of a realization, the loss of pairs at its end is a gentle slope.
    farthest = min(farthest, typical_length(catalog) / 4, catalog.duration / 20)
    least = max(catalog.resolution or 0.0, 100 * float(np.spacing(np.abs(catalog.stored.windows).max())))
    reaches = farthest / 2.0 ** np.arange(60, -1, -1)
    reaches = reaches[reaches >= N_BINS * least]
    pairs = _pairs_within(catalog, reaches)
    useful = reaches[(pairs >= FEWEST_PAIRS * catalog.n_components) & (pairs <= MOST_PAIRS)]
    if len(useful) == 0:
        return [max(least, float(reaches[pairs <= MOST_PAIRS].max(initial=0.0)) / N_BINS)]
    return (useful / N_BINS).tolist()


def _pairs_within(catalog: Catalog, lags: Floats) -> Floats:
    """About how many pairs of events lie within each lag, from a sample of the sources."""
    starts, ends = catalog.stored.windows.T
    room = ends - starts + 2 * lags.max(initial=0.0)
    times = catalog.stored.times + np.repeat(np.cumsum(room) - room - starts, np.diff(catalog.stored.offsets))
    sources = np.arange(0, len(times), max(1, len(times) // SAMPLED_EVENTS))
    later = np.searchsorted(times, times[sources] + lags[:, None]) - sources - 1
    return np.asarray(np.maximum(later, 0).mean(axis=1) * len(times))


@njit(cache=True, nogil=True)
def walk_on(
    times: Floats,
    labels: NDArray[np.int32],
    order: NDArray[np.intp],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    following: NDArray[np.intp],
    width: float,
    counts: NDArray[np.int32],
    sources: NDArray[np.intp],
) -> None:
    """Add to `counts[source, target, bin]` the pairs that no finer scale has reached.

    Source j has the events `order[starts[j]:starts[j + 1]]`. For each, `following` is the next event to
    pair it with, and `stops` is the end of its realization. Equal times have no order, and are passed over.
    """
    inverse = 1 / width
    for source in sources:
        table = counts[source]
        for k in range(starts[source], starts[source + 1]):
            start, m, stop = times[order[k]], np.uint64(following[k]), np.uint64(stops[k])
            while m < stop:
                place = (times[m] - start) * inverse
                if place >= N_BINS:
                    break
                table[np.uint32(labels[m]), np.uint32(place)] += place > 0
                m += np.uint64(1)
            following[k] = m
