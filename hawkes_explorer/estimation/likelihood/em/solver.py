"""The EM method: maximum likelihood for kernels that are constant on lag cells, and never negative.

The intensity of target i is μ^i(t) + Σ φ^ij(t − s) f^ij(m) over the earlier events (s, j, m) of the
same realization. A step reads each event's count of earlier events per lag cell and class, not the pairs.
"""

from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.likelihood.em.ascent import leave_one_out, maximise
from hawkes_explorer.estimation.likelihood.em.history import History
from hawkes_explorer.estimation.likelihood.em.likelihood import Layout, Likelihood
from hawkes_explorer.estimation.likelihood.em.loops import MAX_COLUMNS
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.model import BaselineProfile
from hawkes_explorer.work import Progress, portion, silent

MAX_PARAMETERS = 4000
"""For each target: components × cells, plus mark bins and pieces of the baseline."""


MOST_AUTOMATIC_CELLS = 60
"""Each cell costs a pointer for every event in every pass."""


class EmSolver(Solver):
    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """Steps follow a curve less closely than straight lines do, so they are twice as many."""
        chosen = super().choose(bandwidth, n_quad, progress)
        return replace(chosen, n_quad=n_quad or min(2 * chosen.n_quad, MOST_AUTOMATIC_CELLS))

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        own = self.statistics
        profile = None if own.profile is None else own.profile.mean_rates(own.plan.classes)
        edges = own.plan.axis.nodes(chosen.n_quad + 1)
        result = solve_em(own.events, own.plan.classes, edges, profile, progress)
        solution = replace(result.solution, baseline=result.baseline, profile=result.profile)
        return SolverResult(solution, solution, result.replicates, tests_norms=True)

    @property
    def link_pvalues(self) -> Floats:
        """EM shows inhibition as a kernel near 0, which is no link of its own."""
        free = self.measure_noise()
        return np.where(np.trapezoid(free.values, free.nodes) > 0, self.statistics.link_pvalues, 1.0)


@dataclass(frozen=True, eq=False)
class EmResult:
    """The maximum of the likelihood."""

    solution: Solution
    baseline: Floats
    """Shape (D,): μ, or its mean over the observed time where it varies."""
    profile: BaselineProfile | None
    """The varying baseline, with a rate fitted to each piece."""
    log_likelihood: float
    iterations: int
    """Passes over the events, for the target that took the most."""
    _history: History
    _layout: Layout
    _parameters: Floats

    def replicates(self) -> list[Solution]:
        """The solution without each time block in turn, for the jackknife."""
        by_target = [
            list(leave_one_out(Likelihood(self._history, self._layout, target), parameters))
            for target, parameters in enumerate(self._parameters)
        ]
        counts = self._history.class_counts
        return [
            _solution(self._history.edges, self._layout, parameters, counts.sum(axis=0) - own)
            for parameters, own in zip(np.swapaxes(by_target, 0, 1), counts, strict=True)
        ]


def solve_em(
    catalog: Catalog,
    classes: Classes,
    edges: Floats,
    profile: BaselineProfile | None = None,
    progress: Progress = silent,
) -> EmResult:
    """Fit kernels that are constant between `edges`, which run from 0 to the support.

    Of a `profile`, only the pieces are used: the rate in each is fitted with the kernels.
    """
    layout = Layout(classes, len(edges) - 1, 1 if profile is None else len(profile.edges) - 1)
    if layout.size > MAX_PARAMETERS or len(layout.pairs) > MAX_COLUMNS:
        raise LimitError(
            f"EM cannot fit {catalog.n_components} components in {len(classes)} classes on "
            f"{len(edges) - 1} lag cells: the limit is {MAX_PARAMETERS:,} parameters for each target. "
            "Use fewer components or nodes."
        )
    history = History(catalog, classes, edges, profile)
    shares = np.linspace(0, 1, catalog.n_components + 1)
    points, converged, passes = [], True, 0
    for target in range(catalog.n_components):
        likelihood = Likelihood(history, layout, target)
        point, reached = maximise(likelihood, portion(progress, shares[target], shares[target + 1]))
        points.append(point)
        converged, passes = converged and reached, max(passes, likelihood.passes)

    parameters = np.array([point.parameters for point in points])
    solution = _solution(history.edges, layout, parameters, history.class_counts.sum(axis=0), converged)
    rates = parameters[:, layout.baseline]
    observed = history.exposure[:, history.n_kernel_columns :].sum(axis=0)
    baseline = rates @ observed / observed.sum()
    if profile is not None:
        profile = replace(profile, rates=np.where(observed > 0, rates, baseline[:, None]))
    log_likelihood = sum(point.log_likelihood for point in points)
    return EmResult(solution, baseline, profile, log_likelihood, passes, history, layout, parameters)


def _solution(
    edges: Floats, layout: Layout, parameters: Floats, class_counts: Floats, converged: bool = True
) -> Solution:
    scaled = np.array([layout.normalised(row, class_counts) for row in parameters])
    levels = scaled[:, layout.kernels].reshape(len(scaled), len(scaled), -1)
    nodes = np.repeat(edges, 2)[1:-1]
    return Solution(nodes, np.repeat(levels, 2, axis=2), scaled[:, layout.class_slots], converged=converged)
