"""Find each target's likely sources among all components, from one table with no time blocks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments
from hawkes_explorer.estimation.counts.drift import RateProfile, against_profile
from hawkes_explorer.estimation.counts.table import CountPlan, count_pairs
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.network.features import roots
from hawkes_explorer.estimation.network.neighbourhoods import Hats, Indices
from hawkes_explorer.work import Progress

MAX_COMPONENTS = 1024
MAX_CELLS = 2**25
"""Pairs of components times lag bins. Such a table takes 0.25 GB, and a fit holds a few at once."""
USUAL_BINS = 64
CHANCE_SOURCES = 0.3
"""How many of a target's likely sources are there by chance. The tests that follow remove them."""
INDEPENDENT_WINDOWS = 8
"""The windows of lag overlap, and count as about so many tests."""
POOLED_FROM = 20
"""From this many components on, each source must add to what all of them together predict."""


class NetworkPlan(CountPlan):
    """A plan whose table of all pairs is not kept by time block, and so may have far more classes."""

    def __post_init__(self) -> None:
        n_bins = round(self.axis.length / self.fine_width)
        if len(self.names) ** 2 * n_bins > MAX_CELLS:
            raise LimitError(
                f"This bandwidth cuts the support into {n_bins:,} bins, and {len(self.names):,} components "
                f"leave room for {MAX_CELLS // len(self.names) ** 2:,}. "
                "Raise the bandwidth, or shorten the support."
            )


def check_components(catalog: Catalog) -> None:
    if catalog.n_components > MAX_COMPONENTS:
        raise LimitError(
            f"There are {catalog.n_components:,} components, and the limit is {MAX_COMPONENTS:,}. "
            "Keep only the busiest components (--busiest), or combine some."
        )


def network_plan(catalog: Catalog, axis: LagAxis, n_bins: int = USUAL_BINS) -> NetworkPlan:
    """Up to `n_bins` bins, as far as they fit in memory and are no narrower than the stamps' step."""
    size, resolution = catalog.n_components, catalog.resolution or 0.0
    width = max(axis.length / min(n_bins, MAX_CELLS // size**2), min(resolution, axis.length / 10))
    return NetworkPlan(axis, width, Classes.plain(size), catalog.names, catalog.time_unit, resolution)


def count_network(catalog: Catalog, plan: CountPlan, profile: RateProfile | None) -> tuple[Moments, Floats]:
    """The moments of all pairs, and the summary of the marks that `PairCounts` holds."""
    counts = count_pairs(catalog, plan, n_blocks=1)
    if profile is not None:
        counts = against_profile(counts, replace(profile, events=profile.events.sum(axis=0, keepdims=True)))
    return BlockMoments(counts).whole, counts.marks


@dataclass(frozen=True)
class LikelySources:
    """One target's, in the order in which they were found."""

    sources: Indices
    scores: Floats
    """In standard errors, given the sources before. Negative for inhibition."""

    def above(self, score: float) -> LikelySources:
        kept = np.abs(self.scores) > score
        return LikelySources(self.sources[kept], self.scores[kept])


def likely_sources(
    moments: Moments, hats: Hats, most: int, allowed: NDArray[np.bool_] | None, progress: Progress
) -> list[LikelySources]:
    """For each target, add the source that best explains what the others leave, until none stands out."""
    screen, found = _Screen(moments, hats), []
    size = len(moments.rates)
    for target in range(size):
        progress(target / size, "Screening the pairs")
        found.append(screen.select(target, most, np.ones(size, bool) if allowed is None else allowed[target]))
    return found


class _Screen:
    def __init__(self, moments: Moments, hats: Hats) -> None:
        self.moments, self.hats, size = moments, hats, len(moments.rates)
        nodes = np.arange(hats.size)
        runs = [(k, k + n) for n in (1, 2, 4, hats.size) for k in range(0, hats.size - n + 1, max(1, n // 2))]
        self.windows = np.array([(nodes >= first) & (nodes < stop) for first, stop in runs], float).T
        own = hats.products(np.einsum("jjb->jb", moments.covariance))
        steady = moments.rates[:, None, None] * hats.gram
        poisson, clustered = (
            np.einsum("jpw,pw->jw", block @ self.windows, self.windows)
            for block in (steady, steady + 2 * own)
        )
        self.variances = np.maximum(poisson, clustered)
        self.threshold = -ndtri(CHANCE_SOURCES / (2 * INDEPENDENT_WINDOWS * max(size, POOLED_FROM)))
        self.pool = None
        if size >= POOLED_FROM:
            self.pool = _column(hats, moments.covariance.sum(axis=1), moments.covariance.sum(axis=0)) + steady

    def select(self, target: int, most: int, open_to: NDArray[np.bool_]) -> LikelySources:
        moments, hats = self.moments, self.hats
        right = moments.covariance[:, target] @ hats.single
        # In numbers of pairs, so that a window with few of them is judged by Poisson's law.
        expected = self.variances * moments.rates[target] * moments.duration
        system = _Growing(self, most)
        sources: list[int] = []
        scores: list[float] = []
        while len(sources) < most:
            excess = (right - system.explained(sources, right)) @ self.windows * moments.duration
            each = (roots(expected + excess) - roots(expected)) * open_to[:, None]
            each[sources] = 0.0
            source, window = divmod(int(np.argmax(np.abs(each))), each.shape[1])
            if abs(each[source, window]) < self.threshold:
                break
            sources.append(source)
            scores.append(float(each[source, window]))
        return LikelySources(np.array(sources, np.intp), np.array(scores))


class _Growing:
    """The system of one target's pool and sources, which gains a source at a time."""

    def __init__(self, screen: _Screen, most: int) -> None:
        self.moments, self.hats, self.pool = screen.moments, screen.hats, screen.pool
        self.first = 0 if self.pool is None else self.hats.size
        self.matrix = np.zeros((self.first + most * self.hats.size,) * 2)
        self.covariances = np.empty((most, 2, self.moments.covariance.shape[2], len(self.moments.rates)))
        """[source, before or after, bin, component]."""
        if self.pool is not None:
            self.matrix[: self.first, : self.first] = self.pool.sum(axis=0)

    def explained(self, sources: list[int], right: Floats) -> Floats | float:
        """[component, node]: M θ, for the best kernels from the pool and the sources, of which one is new."""
        hats, first, count = self.hats, self.first, len(sources)
        if not (size := first + count * hats.size):
            return 0.0
        if sources:
            self._add(sources, slice(size - hats.size, size))
        sides = np.append(right.sum(axis=0)[:first], right[sources])
        values = factorise(self.matrix[:size, :size], condition=False).solve(sides[:, None])[:, 0]
        kernels, double = (
            values[first:].reshape(count, hats.size),
            hats.double.reshape(-1, hats.size, hats.size),
        )
        weights = np.stack([np.tensordot(kernels, double, (1, axis)) for axis in (2, 1)], axis=1)
        found = self.covariances[:count].reshape(-1, len(right)).T @ weights.reshape(-1, hats.size)
        found[sources] += self.moments.rates[sources, None] * (kernels @ hats.gram)
        return found if self.pool is None else found + self.pool @ values[:first]

    def _add(self, sources: list[int], own: slice) -> None:
        new, covariance = sources[-1], self.moments.covariance
        self.covariances[len(sources) - 1] = covariance[:, new].T, covariance[new].T
        column = _column(self.hats, covariance[sources, new], covariance[new, sources])
        column[-1] += self.moments.rates[new] * self.hats.gram
        column = column.reshape(-1, self.hats.size)
        if self.pool is not None:
            column = np.vstack([self.pool[new].T, column])
        self.matrix[: own.stop, own], self.matrix[own, : own.stop] = column, column.T


def _column(hats: Hats, before: Floats, after: Floats) -> Floats:
    """[component, p, q]: M between each component and a source that it comes `before` or `after`."""
    return hats.products(before) + hats.products(after).swapaxes(1, 2)
