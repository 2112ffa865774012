"""The EM method: maximum likelihood for kernels that are constant on lag cells, and never negative.

Plain EM moves each height in proportion to its size, so it needs thousands of steps where kernels are small
beside the rate. After a few of them, the engine's Newton steps reach the same maximum.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.covariance import keeps_blocks, leave_each_out
from hawkes_explorer.estimation.likelihood.fitting import Fitter
from hawkes_explorer.estimation.likelihood.optimiser import bounded_step
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.regression import Coefficients, Regression
from hawkes_explorer.estimation.likelihood.solutions import Assembler
from hawkes_explorer.estimation.likelihood.targets import Target
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.selection.planning import plan_classes, plan_counts
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.work import Progress, in_threads, portion, silent

MAX_UNKNOWNS = 4000
"""Of each target."""
MOST_AUTOMATIC_CELLS = 60
"""Each cell costs a pointer for every event in every pass."""
TOLERANCE = 0.05
"""The nats that may be left to gain before the last step, which takes heights all the way to 0."""


class EmSolver(Solver):
    first_share = 0.3

    @classmethod
    @serial_blas()
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """Counts of pairs take covariates for a long kernel, so with them the likelihood sets the support."""
        planned = settings
        if settings.covariates is not None and settings.support is None:
            axis, _ = Fitter(catalog, plan_classes(catalog, settings), settings).find_axis(
                portion(progress, 0, 0.5)
            )
            planned = replace(settings, support=axis.support)
        plan = plan_counts(catalog, planned, portion(progress, 0.5, 0.7))
        return cls(Statistics.count(catalog, plan, settings, portion(progress, 0.7, 1.0)))

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """Steps follow a curve less closely than straight lines do, so they are twice as many."""
        chosen = super().choose(bandwidth, n_quad, progress)
        return replace(chosen, n_quad=n_quad or min(2 * chosen.n_quad, MOST_AUTOMATIC_CELLS))

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        own = self.statistics
        problem = Problem(own.events, own.plan.classes, own.settings, mark_steps=True)
        steps = fit_steps(
            problem, Grid.of_steps(own.plan.axis, own.plan.axis.nodes(chosen.n_quad + 1)), progress
        )
        solution = steps.solution()
        return SolverResult(solution, solution, lambda: steps.replicates(own.blocks.blocks), tests_norms=True)

    @property
    def link_pvalues(self) -> Floats:
        """EM shows inhibition as a kernel near 0, which is no link of its own."""
        free = self.measure_noise()
        return np.where(np.trapezoid(free.values, free.nodes) > 0, self.statistics.link_pvalues, 1.0)


@dataclass(frozen=True, eq=False)
class Steps:
    """Each target's maximum."""

    problem: Problem
    grid: Grid
    curves: Floats
    """[node, curve]: each has a norm of 1."""
    maxima: list[Coefficients]
    converged: bool
    passes: int
    """Over the events, for the target that took the most."""

    def solution(self) -> Solution:
        return replace(self._assembled(Assembler(self.problem), self.maxima), converged=self.converged)

    def replicates(self, blocks: list[int]) -> list[Solution]:
        """The solution without each of these time blocks in turn."""
        moved, assembler = list(in_threads(self._left_out, range(len(self.maxima)))), Assembler(self.problem)
        return [self._assembled(assembler, [own[block] for own in moved], block) for block in blocks]

    def _left_out(self, k: int) -> list[Coefficients]:
        fit = _start(self.problem, self.problem.targets[k], self.grid, self.curves)
        best = fit.best = self.maxima[k]
        found = fit.expand("blocks" if keeps_blocks([len(best.vector)]) else "scores")
        gradients = best.pulled_back(found.gradients, fit.curves)
        curvature = best.curvature(found.curvature, fit.curves) + np.diag(best.prior.precisions)
        each = (best.curvature(own, fit.curves) for own in found.curvatures)
        slope = gradients.sum(axis=0) - best.prior.slope(best.vector)
        blocks = each if len(found.curvatures) == N_BLOCKS else None
        moves = leave_each_out(gradients, curvature, blocks, found.block_shares, best.room, slope)
        return [best.at(np.maximum(best.vector + move, best.prior.low)) for move in moves]

    def _assembled(
        self, assembler: Assembler, rows: list[Coefficients], without: int | None = None
    ) -> Solution:
        """Steps jump where a node is repeated."""
        nodes, curves = self.grid.nodes, self.curves
        if self.grid.is_steps:
            nodes, curves = np.repeat(self.grid.edges, 2)[1:-1], np.repeat(curves, 2, axis=0)
        found = [row.parameters(curves / own.rate) for row, own in zip(rows, assembler.rows, strict=True)]
        return assembler.solution(nodes, found, without)


def fit_steps(
    problem: Problem, grid: Grid, progress: Progress = silent, curves: Floats | None = None
) -> Steps:
    """Fit kernels that are constant on the cells of a grid, or else positive sums of the `curves`."""
    basis = np.diag(1 / np.diff(grid.edges)) if curves is None else curves
    n_cells = len(grid.edges) - 1
    for target in problem.targets:
        marks = sum(basis.size for basis in target.marks if basis)
        if len(target.marks) * n_cells + marks + problem.baseline.size > MAX_UNKNOWNS:
            raise LimitError(
                f"EM cannot fit {len(target.marks)} sources on {n_cells} lag cells: the limit is "
                f"{MAX_UNKNOWNS:,} parameters for each target. Use fewer components or nodes."
            )

    def fit(target: Target, threads: bool, progress: Progress) -> tuple[Coefficients, bool, int]:
        own = _start(problem, target, grid, basis, threads, progress)
        own.take_em_steps()
        own.maximise(TOLERANCE, creep=0.0)
        best, (_, gradient, curvature) = own.best, own.quadratic(own.expand("curvature"))
        assert curvature is not None
        gradient, curvature = (
            gradient - best.prior.slope(best.vector),
            curvature + np.diag(best.prior.precisions),
        )
        last = np.maximum(best.vector + bounded_step(curvature, gradient, best.room), best.prior.low)
        return best.at(last) if own.converged else best, own.converged, own.likelihood.passes

    maxima, converged, passes = zip(*problem.each(fit, progress, "Maximising the likelihood"), strict=True)
    return Steps(problem, grid, basis, list(maxima), all(converged), max(passes))


def _start(
    problem: Problem,
    target: Target,
    grid: Grid,
    curves: Floats,
    threads: bool = False,
    progress: Progress = silent,
) -> Regression:
    likelihood = problem.likelihood(target, grid)
    return Regression.start(likelihood, curves / likelihood.rate, curves.shape[1], threads, progress)
