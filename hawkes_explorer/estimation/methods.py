"""Solve one statistics by one method at one h and Q."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.conditional_law import Moments
from hawkes_explorer.estimation.inference.significance import leave_each_out
from hawkes_explorer.estimation.selection.n_quad import held_out_size, paper_size
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solvers.em.solver import EmResult, solve_em
from hawkes_explorer.estimation.solvers.galerkin import System, system_builder
from hawkes_explorer.estimation.solvers.lasso import solve_lasso
from hawkes_explorer.estimation.solvers.linear import MAX_N_QUAD, check_size, serial_blas
from hawkes_explorer.estimation.solvers.mark_product import solve_near, solve_product
from hawkes_explorer.estimation.solvers.nystrom import solve_nystrom
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.work import Progress, silent

LIVE_UNKNOWNS = 2000
"""A system of this size is solved in about the time of a slider's step."""


@dataclass(frozen=True)
class SolverSettings:
    """What may change between fits of the same counts."""

    method: str
    bandwidth: float
    n_quad: int
    penalty: bool = False


@dataclass(frozen=True, eq=False)
class SolverResult:
    solution: Solution
    centre: Solution
    """What intervals are centred on. A penalty or a Lasso biases `solution`, so theirs is a looser fit."""
    replicates: Callable[[], list[Solution]]
    """Computes `centre` without each block in turn."""
    em: EmResult | None = None


def choose(
    statistics: Statistics, method: str, bandwidth: float | None = None, n_quad: int | None = None
) -> SolverSettings:
    """Fill in h and Q from the data. The penalty comes with an automatic Q."""
    if method == "galerkin" and n_quad is None:
        return SolverSettings(
            method,
            bandwidth or statistics.discretisation.bandwidth,
            statistics.discretisation.n_quad,
            penalty=True,
        )
    bandwidth = bandwidth or statistics.contrast.best
    if n_quad is None and method == "nystrom":
        with serial_blas():
            n_quad = paper_size(
                partial(_nystrom, statistics, statistics.blocks.whole, bandwidth), live_n_quad(statistics)
            )
    elif n_quad is None:
        n_quad = held_out_size(statistics.unpenalised, statistics.plan.axis)
        # EM's steps follow a curve less closely than straight lines do.
        n_quad = min(2 * n_quad, 60) if method == "em" else n_quad
    return SolverSettings(method, bandwidth, n_quad)


def live_n_quad(statistics: Statistics) -> int:
    return max(4, min(MAX_N_QUAD // 2, LIVE_UNKNOWNS // len(statistics.plan.classes)))


@serial_blas()
def solve(statistics: Statistics, choice: SolverSettings, progress: Progress = silent) -> SolverResult:
    check_size(len(statistics.plan.classes), choice.n_quad)
    progress(0.0, "Solving")
    if choice.method == "em":
        return _solve_em(statistics, choice, progress)
    if choice.method == "lasso":
        return _solve_lasso(statistics, choice, progress)
    return (
        _solve_nystrom(statistics, choice)
        if choice.method == "nystrom"
        else _solve_galerkin(statistics, choice)
    )


def doubled(statistics: Statistics, choice: SolverSettings) -> Solution:
    """The solution on twice the nodes, with all else the same, the penalty included."""
    solution = solve(statistics, replace(choice, n_quad=2 * choice.n_quad, penalty=False)).solution
    penalised = choice.penalty and choice.method == "galerkin"
    return _smoothed(statistics, _penalty_strength(statistics, choice), solution) if penalised else solution


def _builder(statistics: Statistics, choice: SolverSettings) -> Callable[[Moments], System]:
    axis = statistics.plan.axis
    return system_builder(statistics.plan.classes, axis.nodes(choice.n_quad), axis.edges(choice.bandwidth))


def _penalty_strength(statistics: Statistics, choice: SolverSettings) -> float:
    """Full at the automatic h and Q, and fading past them, so that the sliders still show under-smoothing."""
    automatic = statistics.discretisation
    return min(1.0, choice.bandwidth / automatic.bandwidth) * min(1.0, automatic.n_quad / choice.n_quad) ** 2


def _smoothed(statistics: Statistics, strength: float, solution: Solution, light: bool = False) -> Solution:
    smooth = replace(
        solution, values=statistics.smoother.apply(solution.nodes, solution.values, strength, light)
    )
    # Near criticality, smoothing could tip a stable fit over. It may use up half of the margin.
    limit = (1 + solution.spectral_radius) / 2
    if not light and limit < min(1.0, smooth.spectral_radius):
        return replace(smooth, values=smooth.values * limit / smooth.spectral_radius)
    return smooth


def _solve_galerkin(statistics: Statistics, choice: SolverSettings) -> SolverResult:
    build = _builder(statistics, choice)
    plain = solve_product(build(statistics.blocks.whole))
    replicates = partial(leave_each_out, statistics.blocks, lambda part: solve_near(build(part), plain))
    if not choice.penalty:
        return SolverResult(plain, plain, replicates)
    smooth = partial(_smoothed, statistics, _penalty_strength(statistics, choice))
    return SolverResult(
        smooth(plain), smooth(plain, True), lambda: [smooth(each, True) for each in replicates()]
    )


def _solve_lasso(statistics: Statistics, choice: SolverSettings, progress: Progress) -> SolverResult:
    build, blocks = _builder(statistics, choice), statistics.blocks

    def folds() -> Iterator[tuple[System, System]]:
        for done, fold in enumerate(blocks.folds()):
            progress(done / len(blocks.folds()), "Choosing the Lasso's weight")
            yield build(blocks.without(fold)), build(blocks.within(fold))

    sparse = solve_lasso(build(blocks.whole), folds()).solution
    return replace(_solve_galerkin(statistics, replace(choice, penalty=False)), solution=sparse)


def _nystrom(statistics: Statistics, moments: Moments, bandwidth: float, n_quad: int) -> Solution:
    axis = statistics.plan.axis
    return solve_nystrom(moments.rebinned(axis.edges(bandwidth)), statistics.plan.classes, axis, n_quad)


def _solve_nystrom(statistics: Statistics, choice: SolverSettings) -> SolverResult:
    one = partial(_nystrom, statistics, bandwidth=choice.bandwidth, n_quad=choice.n_quad)
    solution = one(statistics.blocks.whole)
    return SolverResult(solution, solution, partial(leave_each_out, statistics.blocks, one))


def _solve_em(statistics: Statistics, choice: SolverSettings, progress: Progress) -> SolverResult:
    if statistics.catalog is None:
        raise InputError("EM needs the events, and only their counts are here. Use another method.")
    profile = None if statistics.profile is None else statistics.profile.mean_rates(statistics.plan.classes)
    edges = statistics.plan.axis.nodes(choice.n_quad + 1)
    result = solve_em(statistics.catalog, statistics.plan.classes, edges, profile, progress)
    return SolverResult(result.solution, result.solution, result.replicates, result)
