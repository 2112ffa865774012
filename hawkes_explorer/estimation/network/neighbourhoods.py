"""The Wiener–Hopf system of one target and a few sources, which is all that a sparse network needs.

A row of Φ is fitted on its own (§II-B, eq. 18). If only a few of its kernels are not 0, it takes the
covariances among those sources and the target, and no others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments, sloped_edges
from hawkes_explorer.estimation.counts.drift import RateProfile, against_profile
from hawkes_explorer.estimation.counts.table import CountPlan, count_pairs
from hawkes_explorer.estimation.hats import hat_weights
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.linear import Factored, factorise

Indices = NDArray[np.intp]


class Hats:
    """The integrals of the hat functions on `nodes` against covariances on the bins between `fine` edges.

    Covariances are first averaged between the edges `coarse`, if those are given.
    """

    def __init__(self, nodes: Floats, fine: Floats, coarse: Floats | None = None) -> None:
        coarse = fine if coarse is None else coarse
        unit = Moments(fine, np.eye(len(fine) - 1)[None], np.ones(1), 1.0)
        rebinning = unit.rebinned(coarse).sloped().covariance[0]
        weights = hat_weights(nodes, sloped_edges(coarse))
        self.nodes, self.size, self.gram = nodes, len(nodes), weights.gram
        self.single, self.double = (
            (each @ rebinning.T).T.copy() for each in (weights.single, weights.double)
        )

    def products(self, covariance: NDArray[np.floating]) -> Floats:
        """[..., p, q]: the part of M in which the first of a covariance's two events is the older."""
        flat = covariance.reshape(-1, covariance.shape[-1]) @ self.double
        return np.asarray(flat.reshape(*covariance.shape[:-1], self.size, self.size))

    def matrix(self, covariance: NDArray[np.floating], rates: Floats) -> Floats:
        """M, from the covariances [source, source, bin] and the sources' rates."""
        size = len(rates) * self.size
        half = self.products(covariance).swapaxes(1, 2)
        each = np.arange(len(rates))
        half[each, :, each, :] += rates[:, None, None] * self.gram / 2
        half = half.reshape(size, size)
        return np.asarray(half + half.T)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A target with its sources. Along axis 0 are the whole record, then it without each time block."""

    target: int
    sources: Indices
    covariance: NDArray[np.float32]
    """[version, source, each source and then the target, bin]."""
    rates: Floats
    """[version, each source and then the target]."""
    duration: float
    simultaneous: Floats | None = None
    """[source, source]: the rate of simultaneous pairs over the whole record, if any."""

    def keeping(self, kept: NDArray[np.bool_]) -> Neighbourhood:
        """The same target with only some of its sources."""
        columns = np.append(kept, True)
        covariance, rates = self.covariance[:, kept][:, :, columns], self.rates[:, columns]
        tied = None if self.simultaneous is None else self.simultaneous[np.ix_(kept, kept)]
        return replace(
            self, sources=self.sources[kept], covariance=covariance, rates=rates, simultaneous=tied
        )

    def _factored(self, hats: Hats, version: int) -> Factored:
        matrix = hats.matrix(self.covariance[version, :, :-1], self.rates[version, :-1])
        return factorise(
            matrix if self.simultaneous is None else matrix + np.kron(self.simultaneous, hats.gram),
            condition=not version,
        )

    def solve(self, hats: Hats, version: int = 0) -> tuple[Floats, float]:
        """[source, node]: the kernels, and the condition number."""
        covariance = self.covariance[version]
        factored = self._factored(hats, version)
        values = factored.solve((covariance[:, -1] @ hats.single).reshape(-1, 1))
        return values.reshape(-1, hats.size), factored.condition

    def replicates(self, hats: Hats) -> Floats:
        """[block, source, node]: the kernels with each block left out."""
        return np.array([self.solve(hats, version)[0] for version in range(1, len(self.rates))])

    def steady_covariances(self, hats: Hats) -> Floats:
        """[source, node, node]: each kernel's covariance under a steady intensity."""
        factored = self._factored(hats, 0)
        return np.asarray(factored.inverse_blocks(hats.size) * self.rates[0, -1] / self.duration)


def fit_links(neighbourhoods: Sequence[Neighbourhood], hats: Hats) -> UnpenalisedFit:
    """The kernels of all the links in a column, as [link, 0, node], with their noise."""
    values = np.concatenate([each.solve(hats)[0] for each in neighbourhoods])
    replicates = np.concatenate([each.replicates(hats) for each in neighbourhoods], axis=1)
    covariances = np.concatenate([each.steady_covariances(hats) for each in neighbourhoods])
    return UnpenalisedFit(hats.nodes, values[:, None], replicates[:, :, None], covariances[:, None])


def pairs_of(neighbourhoods: Sequence[Neighbourhood]) -> tuple[Indices, Indices]:
    """The target and the source of each link."""
    targets = np.repeat(
        [each.target for each in neighbourhoods], [len(each.sources) for each in neighbourhoods]
    )
    sources = np.concatenate([np.empty(0, np.intp), *(each.sources for each in neighbourhoods)])
    return targets.astype(np.intp), sources


def summed(links: UnpenalisedFit, weights: Floats) -> UnpenalisedFit:
    """The weighted sum of a column of kernels, in which a tail that they share shows."""
    scale = weights[:, None, None]
    covariances = links.covariances * scale[..., None] ** 2
    return UnpenalisedFit(links.nodes, links.values * scale, links.replicates * scale, covariances).pooled(
        np.ones(1)
    )


class NeighbourhoodCounter:
    """Counts the pairs within small groups of a catalog's components."""

    def __init__(self, catalog: Catalog, profile: RateProfile | None) -> None:
        self.catalog, self.profile = catalog, profile
        self.events = np.split(
            np.argsort(catalog.stored.components, kind="stable"), np.cumsum(catalog.counts)
        )

    def count(self, plan: CountPlan, target: int, sources: Indices) -> Neighbourhood:
        """The neighbourhood on the lag axis and the bins of `plan`."""
        stored, members = self.catalog.stored, np.union1d(sources, [target])
        index = np.sort(np.concatenate([self.events[member] for member in members]))
        labels = np.searchsorted(members, stored.components[index]).astype(np.int32)
        names = tuple(map(str, members))
        own = Catalog(
            stored.times[index], labels, None, np.searchsorted(index, stored.offsets), stored.windows, names
        )
        if self.catalog.is_simultaneous:
            own = own.changed(ties="together", stamps=own.times)
        counts = count_pairs(own, CountPlan(plan.axis, plan.fine_width, Classes.plain(len(members)), names))
        if self.profile is not None:
            counts = against_profile(counts, replace(self.profile, events=self.profile.events[:, members]))
        blocks = BlockMoments(counts)
        versions = [blocks.whole, *(blocks.without([block]) for block in blocks.blocks)]
        columns = np.searchsorted(members, np.append(sources, target))
        covariance = np.array([each.covariance for each in versions], np.float32)[:, columns[:-1]][
            :, :, columns
        ]
        rates = np.array([each.rates for each in versions])[:, columns]
        if (tied := blocks.whole.simultaneous) is not None:
            tied = tied[np.ix_(columns[:-1], columns[:-1])]
        return Neighbourhood(target, sources, covariance, rates, blocks.whole.duration, tied)
