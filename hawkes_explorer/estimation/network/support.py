"""The support and the lag axis of a large network, from the kernels of its clearest links."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import RateProfile
from hawkes_explorer.estimation.counts.table import CountPlan
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit, affordable_nodes
from hawkes_explorer.estimation.inference.tail import FALSE_ALARMS
from hawkes_explorer.estimation.network.neighbourhoods import (
    Hats,
    NeighbourhoodCounter,
    fit_links,
    pairs_of,
    summed,
)
from hawkes_explorer.estimation.network.screening import (
    INDEPENDENT_WINDOWS,
    LikelySources,
    count_network,
    likely_sources,
    network_plan,
)
from hawkes_explorer.estimation.selection.support import BINS_A_NODE, STEP
from hawkes_explorer.work import Progress, portion

PILOT_TARGETS, PILOT_SOURCES = 32, 8
"""So many targets, each with up to so many sources, stand for the network."""
WIDE_NODES = 16
"""Screening over every time scale has about two nodes a decade, which is enough to see a link."""
SHARPEST_PILOT = 500
"""The most unknowns of one target's pilot."""


class NetworkPilot:
    """The pilot fits that `choose_axis` asks for, of a sample of targets on their likely sources.

    A pilot of all pairs would have few nodes, and its sum would be all noise.
    """

    def __init__(
        self, catalog: Catalog, profile: RateProfile | None, allowed: NDArray[np.bool_] | None
    ) -> None:
        self.catalog, self.profile, self.allowed = catalog, profile, allowed
        self.counter = NeighbourhoodCounter(catalog, profile)
        self.sample: dict[int, LikelySources] = {}

    def __call__(self, axis: LagAxis, size: int, progress: Progress) -> list[UnpenalisedFit]:
        progress(0.0, STEP)
        self.sample = self.sample or self._sample(axis, portion(progress, 0.3, 0.7))
        most = max(len(each.sources) for each in self.sample.values())
        size = min(size, SHARPEST_PILOT // most, affordable_nodes(1, len(self.catalog)))
        plan = CountPlan(axis, axis.length / (BINS_A_NODE * (size - 1)), Classes.plain(1), ("",))
        groups = [self.counter.count(plan, target, own.sources) for target, own in self.sample.items()]
        progress(0.8, STEP)
        links = fit_links(groups, Hats(axis.nodes(size), plan.edges))
        links = links.with_own_noise(
            np.concatenate([np.full(len(own.sources), own.rates[0, -1]) for own in groups])
        )
        signs = np.sign(np.concatenate([own.scores for own in self.sample.values()]))
        return [links, summed(links, signs * self.catalog.counts[pairs_of(groups)[1]] / len(self.catalog))]

    def _sample(self, axis: LagAxis, progress: Progress) -> dict[int, LikelySources]:
        """Targets with a clear link, from the clearest to the faintest, so that slow kernels have a say."""
        plan = network_plan(self.catalog, axis, BINS_A_NODE * (WIDE_NODES - 1))
        moments, _ = count_network(self.catalog, plan, self.profile)
        hats = Hats(axis.nodes(min(WIDE_NODES, len(plan.edges))), plan.edges)
        likely = likely_sources(moments, hats, PILOT_SOURCES, self.allowed, progress)
        best = np.array([np.abs(each.scores).max(initial=0.0) for each in likely])
        clear = -ndtri(FALSE_ALARMS / (2 * INDEPENDENT_WINDOWS * len(likely) ** 2))
        ranked = np.argsort(-best, kind="stable")[: np.count_nonzero(best > clear)]
        if len(ranked) == 0:
            busiest = np.argmax(self.catalog.counts, keepdims=True)
            return {int(busiest[0]): LikelySources(busiest, np.ones(1))}
        spread = np.unique(np.linspace(0, len(ranked) - 1, PILOT_TARGETS).round().astype(int))
        # A source that chance put forward was picked for its noise, which would add up to a long tail.
        return {int(target): likely[target].above(clear) for target in ranked[spread]}
