"""Solve a Galerkin system for kernels times mark functions, by alternating least squares."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.estimation.galerkin import System
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.moments import ratio
from hawkes_explorer.estimation.solution import Solution

MAX_ROUNDS = 60
TOLERANCE = 1e-4


def solve_product(system: System, start: NDArray[np.float64] | None = None) -> Solution:
    """The best φ^ij(t) · f^ij_l with E f = 1. `start` is a first guess of the factors f."""
    shape = (len(system.right), len(system.classes))
    if system.classes.is_plain:
        values, condition = system.solve()
        return Solution(system.nodes, values, np.ones(shape), condition)
    guesses = np.ones(shape) if start is None else start
    kernels, factors, conditions = zip(*(_Target(system, i).fit(f) for i, f in enumerate(guesses)), strict=True)
    return Solution(system.nodes, np.array(kernels), np.array(factors), max(conditions))


class _Target:
    """One row of Φ, which is fitted on its own."""

    def __init__(self, system: System, target: int) -> None:
        self.system, self.classes, self.size = system, system.classes, len(system.nodes)
        self.right = system.right[target].reshape(-1, self.size)
        self.noise = float(system.noise[target])
        self.component_rates = self.classes.merge(system.rates, 0)
        self.shares = ratio(system.rates, self.component_rates[self.classes.component])
        self.membership = np.eye(len(system.right))[:, self.classes.component]

    def fit(self, factors: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
        kernels, condition = self._kernels(factors)
        for _ in range(MAX_ROUNDS):
            previous, factors = factors, self._factors(kernels)
            kernels, condition = self._kernels(factors)
            if self.shares @ (factors - previous) ** 2 <= TOLERANCE**2 * (self.shares @ factors**2):
                break
        return kernels, factors, condition

    def _kernels(self, factors: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
        mix = self.membership * factors
        rows = (mix @ self.system.matrix.reshape(len(factors), -1)).reshape(-1, len(factors), self.size)
        factored = factorise((mix @ rows).reshape(len(rows), -1))
        kernels = factored.solve((mix @ self.right).reshape(-1, 1))
        return kernels.reshape(-1, self.size), factored.condition

    def _factors(self, kernels: NDArray[np.float64]) -> NDArray[np.float64]:
        by_class, n_classes = kernels[self.classes.component], len(self.classes)
        rows = by_class[:, None, :] @ self.system.matrix.reshape(n_classes, self.size, -1)
        normal = np.einsum("abq,bq->ab", rows.reshape(n_classes, n_classes, self.size), by_class)
        hold = self._hold(kernels)[self.classes.component] * self.shares
        pull = np.einsum("ap,ap->a", by_class, self.right) - normal.sum(axis=1)
        factors = 1 + factorise(normal + np.diag(hold)).solve(pull[:, None])[:, 0]
        means = self.classes.merge(self.shares * factors, 0)[self.classes.component]
        return np.where((np.abs(means) > 1e-3) & (self.shares > 0), factors / np.where(means, means, 1), 1.0)

    def _hold(self, kernels: NDArray[np.float64]) -> NDArray[np.float64]:
        """The pull of each source's f towards 1: total for a kernel that is all noise, slight for a clear one."""
        energy = self.component_rates * np.einsum("jp,pq,jq->j", kernels, self.system.weights.gram, kernels)
        chance = self.size + 3 * np.sqrt(2 * self.size)
        signal = np.maximum(ratio(energy, self.noise) - chance, 1e-3)
        return np.asarray(energy * np.diff(self.classes.offsets) / signal)
