"""Solve one study by one method at one h and Q."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.em import EmResult, solve_em
from hawkes_explorer.estimation.galerkin import System, system_builder
from hawkes_explorer.estimation.lasso import solve_lasso
from hawkes_explorer.estimation.linear import MAX_N_QUAD, check_size, serial_blas
from hawkes_explorer.estimation.moments import Moments
from hawkes_explorer.estimation.nystrom import solve_nystrom
from hawkes_explorer.estimation.product import solve_near, solve_product
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.study import Study
from hawkes_explorer.estimation.survey import leave_each_out
from hawkes_explorer.estimation.tuning import held_out_size, paper_size
from hawkes_explorer.work import Progress, silent

LIVE_UNKNOWNS = 2000
"""A system of this size is solved in about the time of a slider's step."""


@dataclass(frozen=True)
class Choice:
    """What may change between fits of the same counts."""

    method: str
    bandwidth: float
    n_quad: int
    penalty: bool = False


@dataclass(frozen=True, eq=False)
class Solved:
    solution: Solution
    centre: Solution
    """What intervals are centred on. A penalty or a Lasso biases `solution`, so theirs is a looser fit."""
    replicates: Callable[[], list[Solution]]
    """Computes `centre` without each block in turn."""
    em: EmResult | None = None


def choose(study: Study, method: str, bandwidth: float | None = None, n_quad: int | None = None) -> Choice:
    """Fill in h and Q from the data. The penalty comes with an automatic Q."""
    if method == "galerkin" and n_quad is None:
        return Choice(method, bandwidth or study.resolution.bandwidth, study.resolution.n_quad, penalty=True)
    bandwidth = bandwidth or study.contrast.best
    if n_quad is None and method == "nystrom":
        with serial_blas():
            n_quad = paper_size(partial(_nystrom, study, study.blocks.whole, bandwidth), live_n_quad(study))
    elif n_quad is None:
        n_quad = held_out_size(study.survey, study.plan.axis)
        # EM's steps follow a curve less closely than straight lines do.
        n_quad = min(2 * n_quad, 60) if method == "em" else n_quad
    return Choice(method, bandwidth, n_quad)


def live_n_quad(study: Study) -> int:
    return max(4, min(MAX_N_QUAD // 2, LIVE_UNKNOWNS // len(study.plan.classes)))


@serial_blas()
def solve(study: Study, choice: Choice, progress: Progress = silent) -> Solved:
    check_size(len(study.plan.classes), choice.n_quad)
    progress(0.0, "Solving")
    if choice.method == "em":
        return _solve_em(study, choice, progress)
    if choice.method == "lasso":
        return _solve_lasso(study, choice, progress)
    return _solve_nystrom(study, choice) if choice.method == "nystrom" else _solve_galerkin(study, choice)


def doubled(study: Study, choice: Choice) -> Solution:
    """The solution on twice the nodes, with all else the same, the penalty included."""
    solution = solve(study, replace(choice, n_quad=2 * choice.n_quad, penalty=False)).solution
    penalised = choice.penalty and choice.method == "galerkin"
    return _smoothed(study, _penalty_strength(study, choice), solution) if penalised else solution


def _builder(study: Study, choice: Choice) -> Callable[[Moments], System]:
    axis = study.plan.axis
    return system_builder(study.plan.classes, axis.nodes(choice.n_quad), axis.edges(choice.bandwidth))


def _penalty_strength(study: Study, choice: Choice) -> float:
    """Full at the automatic h and Q, and fading past them, so that the sliders still show under-smoothing."""
    automatic = study.resolution
    return min(1.0, choice.bandwidth / automatic.bandwidth) * min(1.0, automatic.n_quad / choice.n_quad) ** 2


def _smoothed(study: Study, strength: float, solution: Solution, light: bool = False) -> Solution:
    smooth = replace(solution, values=study.smoother.apply(solution.nodes, solution.values, strength, light))
    # Near criticality, smoothing could tip a stable fit over. It may use up half of the margin.
    limit = (1 + solution.spectral_radius) / 2
    if not light and limit < min(1.0, smooth.spectral_radius):
        return replace(smooth, values=smooth.values * limit / smooth.spectral_radius)
    return smooth


def _solve_galerkin(study: Study, choice: Choice) -> Solved:
    build = _builder(study, choice)
    plain = solve_product(build(study.blocks.whole))
    replicates = partial(leave_each_out, study.blocks, lambda part: solve_near(build(part), plain))
    if not choice.penalty:
        return Solved(plain, plain, replicates)
    smooth = partial(_smoothed, study, _penalty_strength(study, choice))
    return Solved(smooth(plain), smooth(plain, True), lambda: [smooth(each, True) for each in replicates()])


def _solve_lasso(study: Study, choice: Choice, progress: Progress) -> Solved:
    build, blocks = _builder(study, choice), study.blocks

    def folds() -> Iterator[tuple[System, System]]:
        for done, fold in enumerate(blocks.folds()):
            progress(done / len(blocks.folds()), "Choosing the Lasso's weight")
            yield build(blocks.without(fold)), build(blocks.within(fold))

    sparse = solve_lasso(build(blocks.whole), folds()).solution
    return replace(_solve_galerkin(study, replace(choice, penalty=False)), solution=sparse)


def _nystrom(study: Study, moments: Moments, bandwidth: float, n_quad: int) -> Solution:
    axis = study.plan.axis
    return solve_nystrom(moments.rebinned(axis.edges(bandwidth)), study.plan.classes, axis, n_quad)


def _solve_nystrom(study: Study, choice: Choice) -> Solved:
    one = partial(_nystrom, study, bandwidth=choice.bandwidth, n_quad=choice.n_quad)
    solution = one(study.blocks.whole)
    return Solved(solution, solution, partial(leave_each_out, study.blocks, one))


def _solve_em(study: Study, choice: Choice, progress: Progress) -> Solved:
    if study.catalog is None:
        raise InputError("EM needs the events, and only their counts are here. Use another method.")
    profile = None if study.profile is None else study.profile.mean_rates(study.plan.classes)
    edges = study.plan.axis.nodes(choice.n_quad + 1)
    result = solve_em(study.catalog, study.plan.classes, edges, profile, progress)
    return Solved(result.solution, result.solution, result.replicates, result)
