"""The Wiener–Hopf equation (§II-B, eq. 18) by least squares on hat functions, with a roughness penalty."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.conditional_law import Moments
from hawkes_explorer.estimation.inference.significance import leave_each_out
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.estimation.wiener_hopf.mark_product import solve_near, solve_product
from hawkes_explorer.estimation.wiener_hopf.system import System, system_builder
from hawkes_explorer.work import Progress, portion


class GalerkinSolver(Solver):
    def of_other_events(self, catalog: Catalog, chosen: SolverSettings, progress: Progress) -> Self:
        other = super().of_other_events(catalog, chosen, progress)
        if chosen.penalty:
            other.statistics.discretisation = self.statistics.discretisation
        return other

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """The penalty comes with an automatic Q: measure the noise, tune the penalty, then take h and Q."""
        own = self.statistics
        if n_quad is not None:
            return SolverSettings(bandwidth or self.contrast.best, n_quad)
        own.measure_noise(portion(progress, 0.0, 0.4))
        own.tune_penalty(portion(progress, 0.4, 0.8))
        automatic = own.discretisation
        return SolverSettings(bandwidth or automatic.bandwidth, automatic.n_quad, penalty=True)

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        plain = solve_plain(self.statistics, chosen)
        if not chosen.penalty:
            return plain
        smooth = partial(self._smoothed, chosen)
        return SolverResult(
            smooth(plain.solution),
            smooth(plain.solution, light=True),
            lambda: [smooth(each, light=True) for each in plain.replicates()],
        )

    def doubled(self, chosen: SolverSettings, progress: Progress) -> Solution:
        plain = solve_plain(self.statistics, replace(chosen, n_quad=2 * chosen.n_quad)).solution
        return self._smoothed(chosen, plain) if chosen.penalty else plain

    def without(self, chosen: SolverSettings, blocks: list[int]) -> Solution:
        plain = solve_product(builder(self.statistics, chosen)(self.statistics.blocks.without(blocks)))
        return self._smoothed(chosen, plain) if chosen.penalty else plain

    @property
    def automatic_bandwidth(self) -> float:
        return self.statistics.discretisation.bandwidth

    def _smoothed(self, chosen: SolverSettings, solution: Solution, light: bool = False) -> Solution:
        strength = self.statistics.discretisation.penalty_strength(chosen.bandwidth, chosen.n_quad)
        values = self.statistics.tune_penalty().apply(solution.nodes, solution.values, strength, light)
        smooth = replace(solution, values=values)
        # Near criticality, smoothing could tip a stable fit over. It may use up half of the margin.
        limit = (1 + solution.spectral_radius) / 2
        if not light and limit < min(1.0, smooth.spectral_radius):
            return replace(smooth, values=values * limit / smooth.spectral_radius)
        return smooth


def builder(statistics: Statistics, chosen: SolverSettings) -> Callable[[Moments], System]:
    """A function from moments to their system at this h and Q."""
    plan = statistics.plan
    return system_builder(plan.classes, plan.axis.nodes(chosen.n_quad), plan.axis.edges(chosen.bandwidth))


def solve_plain(statistics: Statistics, chosen: SolverSettings) -> SolverResult:
    """The solution with no penalty."""
    build = builder(statistics, chosen)
    plain = solve_product(build(statistics.blocks.whole))
    replicates = partial(leave_each_out, statistics.blocks, lambda part: solve_near(build(part), plain))
    return SolverResult(plain, plain, replicates)
