"""Each shape's density at the events, and its integral over each time block and the region."""

from __future__ import annotations

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, cut_pieces
from hawkes_explorer.model.space.lattice import COARSE, Lattice, Moments
from hawkes_explorer.model.space.parts import channel_factors
from hawkes_explorer.space.basis import Basis
from hawkes_explorer.work import Progress, in_threads

SHAPE_BYTES = 600_000_000
"""Past this, the likelihood is summed over a random sample of the events. All of them still trigger."""
WORKING_BYTES = 600
"""For each event. Narrow widths touch many nodes, so they are summed a few channels at a time."""
LEAST_FACTOR = 1e-14
"""Added to every event's factors, so that no sum decays into subnormal numbers."""
NEGLIGIBLE = 1e-9
"""A density below this share of an even spread's is taken as 0, since subnormal numbers are slow."""


def choose_scored(count: int, basis: Basis) -> NDArray[np.int64]:
    """The events whose density is scored: all of them, unless that takes too much memory."""
    return np.sort(
        np.random.default_rng(0).permutation(count)[: SHAPE_BYTES // (4 * int(np.prod(basis.shape)))]
    )


class Sample:
    """The events whose density is scored, and what the shapes need to know of all the events."""

    def __init__(self, catalog: Catalog, basis: Basis, scored: NDArray[np.int64]) -> None:
        stored, self.basis, self.pieces = catalog.stored, basis, cut_pieces(catalog)
        assert stored.positions is not None
        self.moments = Moments(catalog.realizations.astype(np.int64), stored.times.copy())
        self.positions = stored.positions.copy()
        self.factors = channel_factors(basis.sources, basis.functions, stored.components, stored.marks)
        self.masses = basis.region.masses(self.positions, basis.widths)
        self.scored, self.share = scored, len(scored) / len(catalog)
        self.components = stored.components[self.scored]
        self.blocks = np.repeat(self.pieces.block, self.pieces.stop - self.pieces.first)[self.scored]
        self.times, self.realizations = self.moments.times[scored], catalog.realizations[scored]
        self.of_target = [np.flatnonzero(self.components == i) for i in range(catalog.n_components)]

    def _lattice(self, level: int, events: NDArray[np.int64] | slice) -> Lattice:
        return Lattice(self.positions[events], self.basis.widths[level], self.basis.region.geographic, COARSE)

    def triggered(self, spare: int, progress: Progress) -> list[Singles]:
        """For each target, `spare` empty rows and then the kernel's shapes, by channel, rate and width."""
        channels, n_rates, n_widths = self.basis.shape
        shapes = [
            np.empty((spare + channels * n_rates * n_widths, len(own)), np.float32) for own in self.of_target
        ]
        factors = self.factors.astype(np.float32) + LEAST_FACTOR
        queries, places = (
            Moments(self.moments.realizations[self.scored], self.times),
            self.positions[self.scored],
        )

        def fill(level: int) -> None:
            lattice = self._lattice(level, slice(None))
            bytes_a_channel = 4 * n_rates * (2 + len(lattice.keys) / len(factors))
            at_once = max(1, int(WORKING_BYTES // bytes_a_channel))
            for first in range(0, channels, at_once):
                weights = np.repeat(factors[:, first : first + at_once], n_rates, axis=1)
                rates = np.resize(self.basis.rates, weights.shape[1])
                scale = rates * self.basis.region.area * self.duration * self.share
                sums = lattice.sums(self.moments, weights, rates, queries, places, scale)
                del weights
                sums *= sums > NEGLIGIBLE
                for table, own in zip(shapes, self.of_target, strict=True):
                    table[spare + level :: n_widths][first * n_rates :][: len(rates)] = sums[own].T
                del sums

        # The two narrowest lattices have several nodes for each event, so each has the memory to itself.
        for done, _ in enumerate(chain(map(fill, range(2)), in_threads(fill, range(2, n_widths))), 1):
            progress(done / n_widths, "Summing over earlier events")
        return shapes

    @property
    def duration(self) -> float:
        return float(np.sum(self.pieces.end - self.pieces.start))

    def exposures(self) -> Floats:
        """[block, channel, rate, width]: the integral of each of the kernel's shapes."""
        rates, times = self.basis.rates, self.moments.times
        found, left, latest = np.zeros((N_BLOCKS, *self.basis.shape)), np.zeros(self.basis.shape), -1
        pieces = self.pieces
        columns = pieces.block, pieces.realization, pieces.start, pieces.end, pieces.first, pieces.stop
        for block, realization, start, end, first, stop in zip(*columns, strict=True):
            left, latest = left * (realization == latest), realization
            spent = left * -np.expm1(-rates * (end - start))[:, None]
            shares = -np.expm1(np.outer(rates, times[first:stop] - end))
            for channel, factors in enumerate(self.factors[first:stop].T):
                amounts = factors[:, None] * self.masses[first:stop]
                spent[channel] += shares @ amounts
                left[channel] += amounts.sum(axis=0)
            found[block] += spent
            left = np.maximum(left - spent, 0.0)
        return found * self.share

    def smoothed(self, weights: Floats, count: int) -> Floats:
        """[width, event]: the density of its component's background at each event, over an even spread's.

        For each of the last `count` widths, it is a smoothing of the scored events with these weights. Those
        in the event's own time block and the two beside it are left out, so that neither an event nor its
        sequence helps to predict it.
        """
        apart = 1.0 * (np.abs(np.subtract.outer(np.arange(N_BLOCKS), np.arange(N_BLOCKS))) > 1)
        places, masses = self.positions[self.scored], self.masses[self.scored]

        def level(index: int) -> Floats:
            lattice, found = self._lattice(index, self.scored), np.empty(len(places))
            for target, own in enumerate(self.of_target):
                kept, blocks = weights * (self.components == target), self.blocks[own]
                amounts = lattice.spread(kept, self.blocks, N_BLOCKS)
                for part in np.array_split(amounts, N_BLOCKS):
                    part[:] = part @ apart
                sums = lattice.read(amounts, places[own], blocks)
                inside = (np.bincount(self.blocks, kept * masses[:, index], N_BLOCKS) @ apart)[blocks]
                found[own] = np.divide(
                    sums * self.basis.region.area, inside, out=np.ones(len(own)), where=inside > 0
                )
            return np.where(found < NEGLIGIBLE, 0.0, found)

        return np.array([level(index) for index in range(len(self.basis.widths))[-count:]])
