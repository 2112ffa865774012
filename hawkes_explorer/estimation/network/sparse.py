"""The method for hundreds of components: screen all pairs, then solve each target on its few sources."""

from __future__ import annotations

from typing import Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.linear import MAX_UNKNOWNS, serial_blas
from hawkes_explorer.estimation.network.links import Network
from hawkes_explorer.estimation.network.neighbourhoods import Hats
from hawkes_explorer.estimation.network.screening import check_components, network_plan
from hawkes_explorer.estimation.network.solution import SparseSolution
from hawkes_explorer.estimation.network.statistics import SparseStatistics, allowed_pairs
from hawkes_explorer.estimation.network.support import NetworkPilot
from hawkes_explorer.estimation.selection.planning import check_support
from hawkes_explorer.estimation.selection.support import choose_axis
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model import MarkLaw
from hawkes_explorer.work import Progress, portion, silent

MANY_COMPONENTS = 30
"""From this many on, the automatic choice tries this method first."""
MOST_DENSE = 64
"""Up to this many, it falls back on a fit of all pairs where the network proves not to be sparse."""
DIFFUSE_SHARE, DIFFUSE_SCORE = 0.1, 4.0
"""A network is not sparse if its links leave this share of events unexplained, by so many errors."""
NODES_AS_FOR = 32
"""The axis is linear if a fit of all pairs among so many classes could afford it: about 25 nodes."""
MOST_LIVE_NODES = 60
MOST_VALUES = 2**26
"""The kernels of all pairs at all nodes, which a fit must be able to hand out: half a gigabyte."""


class SparseSolver(Solver):
    statistics: SparseStatistics

    def __init__(self, statistics: Statistics) -> None:
        if not isinstance(statistics, SparseStatistics):
            plan = network_plan(statistics.events, statistics.plan.axis)
            statistics = SparseStatistics(statistics.events, plan, statistics.settings)
        super().__init__(statistics)

    @classmethod
    @serial_blas()
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        check_components(catalog)
        check_support(catalog, settings.duration("support", catalog.time_unit))
        profile = measure_profile(catalog, Classes.plain(catalog.n_components), settings)
        pilot = NetworkPilot(catalog, profile, allowed_pairs(settings))
        axis = choose_axis(catalog, settings, NODES_AS_FOR, portion(progress, 0.0, 0.4), pilot)
        return cls(
            SparseStatistics(catalog, network_plan(catalog, axis), settings, portion(progress, 0.4, 1.0))
        )

    def of_other_events(self, catalog: Catalog, chosen: SolverSettings, progress: Progress) -> Self:
        """The links are found afresh, so that held-out time has no say in them."""
        return type(self)(SparseStatistics(catalog, self.statistics.plan, self.statistics.settings, progress))

    def of_earlier_part(
        self, catalog: Catalog, chosen: SolverSettings, progress: Progress
    ) -> tuple[Solution, list[MarkLaw | None]]:
        """A link that both fits have keeps its smoothness, as it keeps h and Q."""
        other = self.of_other_events(catalog, chosen, progress)
        if chosen.penalty and self.statistics.has_penalty and other.statistics.has_penalty:
            other.statistics.borrow_penalty(self.statistics)
        return other.statistics.completed(other.solve(chosen, silent).solution), other.mark_laws

    @property
    def is_adequate(self) -> bool:
        """Whether this fit should stand: its links explain the events, or no other method could."""
        return len(self.statistics.plan.names) > MOST_DENSE or not is_diffuse(self.statistics.network)

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        own = self.statistics
        if n_quad is None and own.has_penalty:
            own.tune_penalty(progress)
        automatic = own.discretisation
        return SolverSettings(bandwidth or automatic.bandwidth, n_quad or automatic.n_quad, n_quad is None)

    @property
    def automatic_bandwidth(self) -> float:
        return self.statistics.discretisation.bandwidth

    def check_size(self, n_quad: int) -> None:
        if n_quad > self._most_nodes:
            raise LimitError(f"Q is {n_quad}, and this network has room for {self._most_nodes}. Lower Q.")

    @property
    def _most_nodes(self) -> int:
        own = self.statistics
        sources = max((len(each.sources) for each in own.network.neighbourhoods), default=1)
        return min(MAX_UNKNOWNS // sources, MOST_VALUES // len(own.plan.names) ** 2)

    @property
    def live_n_quad(self) -> int:
        return min(MOST_LIVE_NODES, self._most_nodes)

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        own, groups = self.statistics, self.statistics.network.neighbourhoods
        axis = own.plan.axis
        hats = Hats(axis.nodes(chosen.n_quad), own.plan.edges, axis.edges(chosen.bandwidth))
        solved = [each.solve(hats) for each in groups]
        plain = np.concatenate([np.zeros((0, hats.size)), *(values for values, _ in solved)])
        condition = max((condition for _, condition in solved), default=1.0)

        def smoothed(values: Floats, light: bool) -> Floats:
            if not (chosen.penalty and own.has_penalty):
                return values
            strength = own.discretisation.penalty_strength(chosen.bandwidth, chosen.n_quad)
            return own.tune_penalty().apply(hats.nodes, values[..., None, :], strength, light)[..., 0, :]

        def solution(values: Floats) -> Solution:
            size = len(own.plan.names)
            return SparseSolution(hats.nodes, condition, size=size, links=own.links, link_values=values)

        def replicates() -> list[Solution]:
            none = np.zeros((len(own.blocks.blocks), 0, hats.size))
            values = np.concatenate([none, *(each.replicates(hats) for each in groups)], axis=1)
            return list(map(solution, smoothed(values, light=True)))

        return SolverResult(solution(smoothed(plain, False)), solution(smoothed(plain, True)), replicates)


def is_diffuse(network: Network) -> bool:
    """Whether many events follow the network's activity as a whole, and no link in particular."""
    return network.diffuse_share > max(DIFFUSE_SHARE, DIFFUSE_SCORE * network.diffuse_error)
