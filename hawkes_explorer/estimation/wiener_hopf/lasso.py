"""The adaptive group Lasso on the Galerkin system, which sets whole kernels to zero.

Each target minimises θᵀMθ − 2θᵀr + 2 Σ_j λ_j ‖θ_j‖, where θ_j is the kernel from source j and ‖θ_j‖² is
θ_jᵀ M_jj θ_j. With s_j the size of the unpenalised kernel and n the size that noise alone would give it,
λ_j = s_j (weight · n / s_j)⁴. So a kernel smaller than about weight · n vanishes, and a clear one is
barely shrunk: one λ for all would bias every norm downwards, and cross-validation would answer that
by keeping false links. Mark functions are those of the unpenalised product fit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.wiener_hopf.galerkin import builder, solve_plain
from hawkes_explorer.estimation.wiener_hopf.mark_product import solve_product
from hawkes_explorer.estimation.wiener_hopf.system import System
from hawkes_explorer.work import Progress

WEIGHTS = np.array([0.0, 0.5, 0.7, 0.85, 1.0, 1.1, 1.2, 1.3, 1.45, 1.6, 1.8, 2.1, 2.5, 3.0, 4.0, 6.0])
ADAPTIVITY = 4
FALSE_LINKS = 0.01
"""A weight is large enough once noise alone leaves this many links in the whole network."""
TOLERANCE = 1e-3
"""Descent ends when no kernel moves by more than this many standard errors of one of its values."""
MAX_SWEEPS = 2000


class LassoSolver(Solver):
    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        build, blocks = builder(self.statistics, chosen), self.statistics.blocks

        def folds() -> Iterator[tuple[System, System]]:
            for done, fold in enumerate(blocks.folds()):
                progress(done / len(blocks.folds()), "Choosing the Lasso's weight")
                yield build(blocks.without(fold)), build(blocks.within(fold))

        sparse = solve_lasso(build(blocks.whole), folds()).solution
        return replace(solve_plain(self.statistics, chosen), solution=sparse)


@dataclass(frozen=True, eq=False)
class LassoResult:
    solution: Solution
    weight: float
    """The size, in units of its noise, below which a kernel is set to zero."""


def solve_lasso(whole: System, folds: Iterable[tuple[System, System]]) -> LassoResult:
    """Choose the weight by the contrast on held-out time, and solve. Each fold is (train, test).

    The contrast barely tells a false link that is shrunk almost to zero from none. So the weight rises
    past the best while it stays within one standard error, until noise alone would leave no link.
    """
    factors = _mark_factors(whole, None)
    scores = []
    for train, test in folds:
        own = _mark_factors(train, factors)
        scores.append(_contrast(test, _path(train, own, WEIGHTS)[0], own))
    weight = _sparsest_good_weight(np.array(scores), len(whole.nodes), len(whole.right) ** 2)
    (values,), condition, converged = _path(whole, factors, np.array([weight]))
    kept = values.any(axis=-1)[:, whole.classes.component]
    solution = Solution(whole.nodes, values, np.where(kept, factors, 1.0), condition, converged)
    return LassoResult(solution, weight)


def _sparsest_good_weight(scores: Floats, n_nodes: int, n_kernels: int) -> float:
    """`scores` is [fold, weight]."""
    best = int(np.argmin(scores.mean(axis=0)))
    excess = scores - scores[:, [best]]
    good = excess.mean(axis=0) <= excess.std(axis=0) / np.sqrt(max(1, len(scores) - 1))
    enough = np.searchsorted(WEIGHTS, np.sqrt(chdtri(n_nodes, FALSE_LINKS / n_kernels) / n_nodes))
    return float(WEIGHTS[np.flatnonzero(good[: max(best, enough) + 1])[-1]])


def _mark_factors(system: System, start: Floats | None) -> Floats:
    if system.classes.is_plain:
        return np.ones((len(system.right), len(system.classes)))
    return solve_product(system, start).factors


def _contrast(system: System, values: Floats, factors: Floats) -> Floats:
    """For each set of kernels, θᵀMθ − 2θᵀr summed over targets. Each is in units of its mean rate."""
    theta = (values[:, :, system.classes.component] * factors[..., None]).reshape(*values.shape[:2], -1)
    by_target = np.einsum("wik,wik->wi", theta, theta @ system.matrix - 2 * system.right)
    return np.asarray(ratio(by_target, system.classes.merge(system.rates, 0)).sum(axis=1))


def _path(system: System, factors: Floats, weights: Floats) -> tuple[Floats, float, bool]:
    """Kernels as [weight, target, source, node], the condition number, and whether descent ended."""
    size = len(system.nodes)
    if system.classes.is_plain:
        return _Problem(system.matrix, system.right, system.noise, size).solve(weights)
    results = []
    for target, own in enumerate(factors):
        mix = np.eye(len(factors))[:, system.classes.component] * own
        rows = (mix @ system.matrix.reshape(len(own), -1)).reshape(-1, len(own), size)
        right = (mix @ system.right[target].reshape(-1, size)).reshape(1, -1)
        problem = _Problem((mix @ rows).reshape(len(rows), -1), right, system.noise[[target]], size)
        results.append(problem.solve(weights))
    values, conditions, converged = zip(*results, strict=True)
    return np.concatenate(values, axis=1), max(conditions), all(converged)


class _Problem:
    """Targets that share one matrix, in coordinates where each source's own block of it is the identity."""

    def __init__(self, matrix: Floats, right: Floats, noise: Floats, size: int) -> None:
        factored = factorise(matrix)
        rows = np.tril(factored.factor).reshape(-1, size, len(matrix))
        whitening = np.linalg.inv(np.linalg.cholesky(rows @ rows.transpose(0, 2, 1)))
        root = (whitening @ rows).reshape(len(matrix), -1)
        self.basis = whitening * factored.scale.reshape(-1, 1, size)
        """[source, coordinate, node]."""
        self.matrix = root @ root.T
        self.right = np.einsum("jkp,ijp->ijk", self.basis, right.reshape(len(right), -1, size))
        self.noise, self.condition = noise, factored.condition

    def solve(self, weights: Floats) -> tuple[Floats, float, bool]:
        n_targets, n_sources, size = self.right.shape
        free = factorise(self.matrix).solve(self.right.reshape(n_targets, -1).T).T.reshape(self.right.shape)
        sizes = np.linalg.norm(free, axis=-1)
        chance = weights[:, None, None] * np.sqrt(size * self.noise)[:, None]
        shrinkage = ratio(chance, sizes) ** ADAPTIVITY
        start = free * np.maximum(1 - shrinkage, 0)[..., None]
        theta, converged = descend(
            self.matrix,
            np.tile(self.right, (len(weights), 1, 1)),
            (sizes * shrinkage).reshape(-1, n_sources),
            start.reshape(-1, n_sources, size),
            np.tile(TOLERANCE * np.sqrt(self.noise), len(weights)),
        )
        values = np.einsum("wijk,jkp->wijp", theta.reshape(start.shape), self.basis, optimize=True)
        return values, self.condition, converged


def descend(
    matrix: Floats, right: Floats, penalties: Floats, start: Floats, tolerances: Floats
) -> tuple[Floats, bool]:
    """Block coordinate descent on many problems at once. Arrays are [problem, group, coordinate].

    Each group's own block of `matrix` must be the identity, which makes its update exact.
    """
    result, moving = start.copy(), np.arange(len(start))
    rows = matrix.reshape(*start.shape[1:], -1)
    for _ in range(MAX_SWEEPS):
        theta = result[moving]
        for group, row in enumerate(rows):
            best = theta[:, group] + right[moving, group] - theta.reshape(len(theta), -1) @ row.T
            length = np.linalg.norm(best, axis=1)
            theta[:, group] = best * ratio(np.maximum(length - penalties[moving, group], 0), length)[:, None]
        moved = np.linalg.norm(theta - result[moving], axis=-1).max(axis=-1)
        result[moving] = theta
        moving = moving[moved > tolerances[moving] + 1e-12 * np.abs(theta).max(axis=(1, 2))]
        if not len(moving):
            return result, True
    return result, False
