"""Events counted in bins of observed time, with the realizations laid end to end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import clock_times
from hawkes_explorer.catalog.zones import keeps_the_clock

FINEST_BINS = 2**16
MAX_SERIES = 5
MIN_EVENTS = 100


@dataclass(frozen=True, eq=False)
class BinnedEvents:
    """Counts in bins of equal width, over the realizations laid end to end."""

    counts: Floats
    """Shape (series, bins)."""
    components: tuple[int | None, ...]
    times: Floats
    """The middle of each bin, in the catalog's time."""
    clock: Floats
    """The same on the local clock, where the catalog has a `timezone`."""
    width: float
    realizations: NDArray[np.int64]

    def coarsened(self, n_bins: int) -> BinnedEvents:
        """The same events in `n_bins` bins or a few more."""
        factor = max(1, len(self.times) // n_bins)
        kept = len(self.times) // factor * factor
        counts = self.counts[:, :kept].reshape(len(self.counts), -1, factor).sum(axis=2)
        middles = slice(factor // 2, kept, factor)
        times, clock, own = self.times[middles], self.clock[middles], self.realizations[middles]
        return BinnedEvents(counts, self.components, times, clock, self.width * factor, own)

    def phases(self, period: float, n_phases: int) -> NDArray[np.int64]:
        """Which of `n_phases` equal parts of the observed part of the cycle each bin falls in."""
        phase = (self.clock if keeps_the_clock(period) else self.times) % period
        parts = n_phases * (1 - 1e-9) * (phase - phase.min()) / max(np.ptp(phase), 1e-9 * period)
        return parts.astype(np.int64)

    def without_cycle(self, period: float) -> BinnedEvents:
        """The counts less their mean cycle, at the same mean level."""
        return self.levelled(self.phases(period, 96))

    def levelled(self, groups: NDArray[np.int64]) -> BinnedEvents:
        """The counts with the mean of each group of bins brought to that of the whole."""
        sizes = np.maximum(np.bincount(groups), 1)
        counts = [own - (np.bincount(groups, own) / sizes)[groups] + own.mean() for own in self.counts]
        return replace(self, counts=np.array(counts))

    def over(self, baseline: Floats) -> BinnedEvents:
        """The counts less what follows a `baseline` [component, bin], at the same mean level."""
        shapes = np.array([baseline.sum(axis=0) if j is None else baseline[j] for j in self.components])
        shapes -= shapes.mean(axis=1, keepdims=True)
        slopes = ratio(np.sum(shapes * self.counts, axis=1), np.sum(shapes**2, axis=1))
        return replace(self, counts=self.counts - slopes[:, None] * shapes)

    def series(self) -> Iterator[tuple[int | None, Floats]]:
        return zip(self.components, self.counts, strict=True)


def bin_events(catalog: Catalog) -> BinnedEvents:
    """Bin all events together, and the busiest components one by one."""
    width = catalog.duration / FINEST_BINS
    if catalog.resolution:  # A bin must hold whole steps of the stamps' grid, or the two would beat.
        width = catalog.resolution * math.ceil(width / catalog.resolution)
    n_bins = max(1, int(catalog.duration / width + 1e-6))
    starts, ends = catalog.stored.windows.T
    elapsed = np.cumsum(ends - starts) - (ends - starts)
    bins = np.clip(elapsed_times(catalog) / width, 0, n_bins).astype(np.int64)
    sizes = np.bincount(catalog.stored.components, minlength=catalog.n_components)
    busiest = [int(j) for j in np.argsort(-sizes)[: MAX_SERIES - 1] if MIN_EVENTS <= sizes[j] < len(catalog)]
    members = [bins, *(bins[catalog.stored.components == j] for j in busiest)]
    counts = np.array([np.bincount(own, minlength=n_bins + 1)[:n_bins] for own in members], dtype=float)
    middles = (np.arange(n_bins) + 0.5) * width
    own = np.searchsorted(elapsed, middles, side="right") - 1
    times = middles + (starts - elapsed)[own]
    clock = clock_times(catalog, times) if catalog.timezone else times
    return BinnedEvents(counts, (None, *busiest), times, clock, width, own)


def elapsed_times(catalog: Catalog) -> Floats:
    """The time observed before each event."""
    starts, ends = catalog.stored.windows.T
    return catalog.stored.times - np.repeat(ends - np.cumsum(ends - starts), np.diff(catalog.stored.offsets))
