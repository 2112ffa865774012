"""The statistics of a sparse network: all pairs in one table, and time blocks only around its links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, cut_pieces
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts
from hawkes_explorer.estimation.inference.separability import Separability
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.linear import check_size, serial_blas
from hawkes_explorer.estimation.network.links import find_network
from hawkes_explorer.estimation.network.neighbourhoods import (
    Hats,
    NeighbourhoodCounter,
    fit_links,
    pairs_of,
    summed,
)
from hawkes_explorer.estimation.network.screening import count_network, likely_sources
from hawkes_explorer.estimation.selection.bandwidth import FEWEST_BINS, N_BANDWIDTHS, ContrastCurve
from hawkes_explorer.estimation.selection.n_quad import Discretisation
from hawkes_explorer.estimation.selection.penalty import Smoother, tune_smoother
from hawkes_explorer.estimation.selection.planning import check_bandwidth
from hawkes_explorer.estimation.settings import MIN_N_QUAD, Settings
from hawkes_explorer.estimation.statistics import Once, Statistics
from hawkes_explorer.work import Progress, lazy, portion, silent

SCREENING_NODES, TESTING_NODES, FITTED_NODES = 11, 17, 25
"""Each step looks at fewer pairs than the one before, and more closely."""
NEIGHBOURS = 10**5
"""The targets times the square of their sources. So many pairs, by time block, take half a gigabyte."""
MOST_SOURCES = 24
MOST_PENALTIES = 1500
"""Each link's penalty takes some milliseconds to choose. With more links than this, fewer nodes smooth."""


class _WholeRecord(BlockMoments):
    """The moments of all the blocks together, which is all that is kept of most pairs."""

    def __init__(self, whole: Moments) -> None:
        self.whole, self.blocks = whole, list(range(N_BLOCKS))


class SparseStatistics(Statistics):
    """`counts` has the events of each time block, and no pairs. Marks play no part."""

    @serial_blas()
    def __init__(
        self, catalog: Catalog, plan: CountPlan, settings: Settings, progress: Progress = silent
    ) -> None:
        self.plan, self.settings, self.catalog = plan, settings, catalog
        self.profile = measure_profile(catalog, plan.classes, settings)
        progress(0.0, "Counting pairs")
        whole, marks = count_network(catalog, plan, self.profile)
        self.counts, self.blocks = _events_by_block(catalog, plan, marks), _WholeRecord(whole)
        most = min(MOST_SOURCES, int(np.sqrt(NEIGHBOURS / catalog.n_components)))
        likely = likely_sources(
            whole, self.hats(SCREENING_NODES), most, allowed_pairs(settings), portion(progress, 0.2, 0.4)
        )
        counter = NeighbourhoodCounter(catalog, self.profile)
        self.network = find_network(
            whole,
            self.hats(TESTING_NODES),
            likely,
            lambda target, sources: counter.count(plan, target, sources),
            portion(progress, 0.4, 1.0),
        )
        self.links = pairs_of(self.network.neighbourhoods)
        self._penalty: Once[Smoother] = Once()

    def hats(self, n_quad: int) -> Hats:
        """On the fine bins, and on no more nodes than those can tell apart."""
        return Hats(self.plan.axis.nodes(min(n_quad, len(self.plan.edges))), self.plan.edges)

    def in_full(self) -> Statistics:
        plan = self.plan
        check_size(len(plan.names), MIN_N_QUAD)
        dense = CountPlan(
            plan.axis, plan.fine_width, plan.classes, plan.names, plan.time_unit, plan.resolution
        )
        return Statistics.count(self.events, dense, self.settings)

    def fine_enough(self, bandwidth: float) -> SparseStatistics:
        check_bandwidth(bandwidth, self.plan.axis, self.plan.time_unit)
        if bandwidth >= self.plan.fine_width * (1 - 1e-9):
            return self
        return SparseStatistics(self.events, replace(self.plan, fine_width=bandwidth), self.settings)

    @property
    def has_penalty(self) -> bool:
        return 0 < len(self.links[0]) <= MOST_PENALTIES

    @lazy
    @serial_blas()
    def link_kernels(self) -> UnpenalisedFit:
        """The links' unpenalised kernels, as [link, 0, node]. There must be a link."""
        return fit_links(self.network.neighbourhoods, self.hats(FITTED_NODES))

    def measure_noise(self, progress: Progress = silent) -> UnpenalisedFit:
        """Of one kernel only: the sum of the links' sizes, as a share of all events."""
        if not self.network.neighbourhoods:
            nodes, nothing = self.plan.axis.nodes(TESTING_NODES), np.zeros((1, 1, TESTING_NODES))
            return UnpenalisedFit(nodes, nothing, np.stack([nothing] * N_BLOCKS), nothing[..., None] * nodes)
        kernels, rates = self.link_kernels, self.blocks.whole.rates
        signs = np.sign(np.trapezoid(kernels.values[:, 0], kernels.nodes))
        return summed(kernels, signs * rates[self.links[1]] / rates.sum())

    def tune_penalty(self, progress: Progress = silent) -> Smoother:
        rates = self.blocks.whole.rates[self.links[1], None]
        return self._penalty.get(lambda: tune_smoother(self.link_kernels, rates, progress))

    def borrow_penalty(self, other: SparseStatistics) -> None:
        """Tune the penalty only of the links that `other` lacks."""
        places = {link: k for k, link in enumerate(zip(*other.links, strict=True))}
        theirs = np.array([places.get(link, -1) for link in zip(*self.links, strict=True)])
        known, kernels, new = other.tune_penalty(), self.link_kernels, theirs < 0
        filters, light = known.filters[theirs], known.light_filters[theirs]
        if new.any():
            some = UnpenalisedFit(
                kernels.nodes, kernels.values[new], kernels.replicates[:, new], kernels.covariances[new]
            )
            tuned = tune_smoother(some, self.blocks.whole.rates[self.links[1][new], None])
            filters[new], light[new] = tuned.filters, tuned.light_filters
        self._penalty.get(lambda: Smoother(known.nodes, filters, light))

    @lazy
    def discretisation(self) -> Discretisation:
        """h* unless that is wider than the nodes are apart, since the penalty does the smoothing."""
        plan = self.plan
        n_quad = min(FITTED_NODES if self.has_penalty else SCREENING_NODES, len(plan.edges))
        widest = (len(plan.edges) - 1) // (n_quad - 1) * plan.fine_width
        return Discretisation(min(self.contrast.best, widest), n_quad)

    @lazy
    def link_pvalues(self) -> Floats:
        return self.network.pvalues

    @lazy
    def separability(self) -> Separability:
        raise InputError("A sparse fit ignores marks. To test their effect, fit fewer components.")

    @lazy
    def contrast(self) -> ContrastCurve:
        """M*(h) of the links alone, with each time block held out in turn. The other pairs are all noise."""
        edges, size = self.plan.edges, len(self.plan.names)
        n_fine = len(edges) - 1
        multiples = np.unique(
            np.geomspace(1, max(1, n_fine // FEWEST_BINS), N_BANDWIDTHS).round().astype(int)
        )
        laws = [
            ratio(each.covariance[:, :, -1], each.rates[:, :-1, None]) for each in self.network.neighbourhoods
        ]
        masses = np.concatenate([np.zeros((N_BLOCKS + 1, 0, n_fine)), *laws], axis=1) * np.diff(edges)
        train = masses[1:]
        test = N_BLOCKS * masses[0] - (N_BLOCKS - 1) * train

        def score(multiple: int) -> Floats:
            cuts = np.arange(max(1, round(n_fine / multiple))) * multiple
            fitted, held = (np.add.reduceat(each, cuts, axis=2) for each in (train, test))
            return np.asarray(fitted * (fitted - 2 * held) @ (1 / np.diff(edges[np.append(cuts, n_fine)])))

        scores = np.stack([score(multiple) for multiple in multiples], axis=-1)
        totals, per_pair = scores.sum(axis=1), np.zeros((size, size, len(multiples)))
        per_pair[self.links] = scores.mean(axis=0)
        excess = totals - totals[:, [np.argmin(totals.mean(axis=0))]]
        return ContrastCurve(
            multiples * self.plan.fine_width, per_pair, excess.std(axis=0) / np.sqrt(N_BLOCKS - 1)
        )


def allowed_pairs(settings: Settings) -> NDArray[np.bool_] | None:
    """[target, source]: the links that the user has not ruled out, or None for all."""
    return None if settings.allowed is None else np.array(settings.allowed, bool)


def _events_by_block(catalog: Catalog, plan: CountPlan, marks: Floats) -> PairCounts:
    pieces, size = cut_pieces(catalog), catalog.n_components
    cells = np.repeat(pieces.block, pieces.stop - pieces.first) * size + catalog.stored.components
    events = np.bincount(cells, minlength=N_BLOCKS * size).reshape(N_BLOCKS, size)
    duration = np.bincount(pieces.block, pieces.end - pieces.start, N_BLOCKS).astype(float)
    pairs, unmeasured = np.zeros((N_BLOCKS, size, size, 0), np.int64), np.zeros((N_BLOCKS, size, 0))
    return PairCounts(plan, pairs, unmeasured, events, duration, unmeasured, unmeasured[:, 0], marks)
