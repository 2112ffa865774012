"""Solve a Galerkin system for kernels times mark functions, by alternating least squares."""

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.linear import Factored, factorise
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.wiener_hopf.system import System

MAX_ROUNDS = 60
NEAR_ROUNDS = 6
TOLERANCE = 1e-3


def solve_product(system: System, start: Floats | None = None, rounds: int = MAX_ROUNDS) -> Solution:
    """Steps 6 and 8: the best φ^ij(t) · f^ij_l (§III-B) with E f = 1. `start` is a first guess of f."""
    ones = np.ones((len(system.right), len(system.classes)))
    if system.classes.is_plain:
        values, condition = system.solve()
        return Solution(system.nodes, values, ones, condition)
    rows = [_Target(system, i).fit(f, rounds) for i, f in enumerate(ones if start is None else start)]
    kernels, factors, held, conditions = map(np.array, zip(*rows, strict=True))
    return Solution(system.nodes, kernels, factors, float(conditions.max()), held=held)


def solve_near(system: System, near: Solution) -> Solution:
    """Solve a system that differs little from the one that gave `near`, such as a jackknife replicate."""
    return solve_product(system, near.factors, NEAR_ROUNDS)


def kernel_covariances(system: System, factors: Floats) -> Floats:
    """[target, source, node, node]: each kernel's covariance, for known factors and a steady intensity."""
    size = len(system.nodes)
    if system.classes.is_plain:
        blocks = factorise(system.matrix).inverse_blocks(size)
    else:
        blocks = np.array(
            [_Target(system, i).reduced(f)[0].inverse_blocks(size) for i, f in enumerate(factors)]
        )
    return system.noise[:, None, None, None] * blocks


class _Target:
    """One row of Φ, which is fitted on its own."""

    def __init__(self, system: System, target: int) -> None:
        self.system, self.classes, self.size = system, system.classes, len(system.nodes)
        self.right = system.right[target].reshape(-1, self.size)
        self.noise = float(system.noise[target])
        self.component_rates = self.classes.merge(system.rates, 0)
        self.shares = ratio(system.rates, self.component_rates[self.classes.component])
        self.membership = np.eye(len(system.right))[:, self.classes.component]

    def fit(self, factors: Floats, rounds: int) -> tuple[ArrayLike, ...]:
        """The kernels, the factors, how far each factor is held, and the condition number."""
        kernels, condition = self._kernels(factors)
        for _ in range(rounds):
            previous, (factors, held) = factors, self._factors(kernels)
            kernels, condition = self._kernels(factors)
            if self.shares @ (factors - previous) ** 2 <= TOLERANCE**2 * (self.shares @ factors**2):
                break
        return kernels, factors, held, condition

    def reduced(self, factors: Floats) -> tuple[Factored, Floats]:
        """The system of the kernels alone, with the factors held."""
        mix = self.membership * factors
        rows = (mix @ self.system.matrix.reshape(len(factors), -1)).reshape(-1, len(factors), self.size)
        return factorise((mix @ rows).reshape(len(rows), -1)), (mix @ self.right).reshape(-1, 1)

    def _kernels(self, factors: Floats) -> tuple[Floats, float]:
        factored, right = self.reduced(factors)
        return factored.solve(right).reshape(-1, self.size), factored.condition

    def _factors(self, kernels: Floats) -> tuple[Floats, Floats]:
        """The factors that leave no misfit along each kernel's blunted shape, and how far each is held."""
        component, n_classes = self.classes.component, len(self.classes)
        probes = _blunted(kernels, areas(self.system.nodes))
        rows = probes[component, None, :] @ self.system.matrix.reshape(n_classes, self.size, -1)
        normal = np.einsum("abq,bq->ab", rows.reshape(n_classes, n_classes, self.size), kernels[component])
        pull = np.einsum("ap,ap->a", probes[component], self.right) - normal.sum(axis=1)
        hold = self._hold(kernels, probes)[component] * self.shares
        total = np.abs(np.diag(normal)) + hold
        normal += np.diag(hold)
        scale = ratio(1.0, np.sqrt(total))
        factors = 1 + scale * np.linalg.lstsq(normal * np.outer(scale, scale), scale * pull)[0]
        means = self.classes.merge(self.shares * factors, 0)[component]
        known = (np.abs(means) > 1e-3) & (self.shares > 0)
        held = np.where(known, ratio(hold, total), 1.0) * (np.diff(self.classes.offsets) > 1)[component]
        return np.where(known, factors / np.where(means, means, 1), 1.0), held

    def _hold(self, kernels: Floats, probes: Floats) -> Floats:
        """The pull of each source's f towards 1: total for a kernel of noise, slight for a clear one."""
        weighted = self.component_rates[:, None] * probes @ self.system.weights.gram
        overlap, energy = np.sum(weighted * kernels, axis=1), np.sum(weighted * probes, axis=1)
        chance = self.size + 3 * np.sqrt(2 * self.size)
        signal = np.maximum(ratio(overlap**2, energy * self.noise) - chance, 1e-3)
        return np.asarray(np.abs(overlap) * np.diff(self.classes.offsets) / signal)


def _blunted(kernels: Floats, widths: Floats) -> Floats:
    """The kernels, cut off at the height above which half of their mass lies.

    Plain least squares would take f from the tallest spike alone, such as the lags between tied stamps,
    however few events it holds.
    """
    blunted = np.empty_like(kernels)
    for row, kernel in zip(blunted, kernels, strict=True):
        order = np.argsort(np.abs(kernel))
        heights = np.abs(kernel[order])
        masses = np.cumsum(heights * widths[order])
        ceiling = np.interp(masses[-1] / 2, masses, heights)
        np.clip(kernel, -ceiling, ceiling, out=row)
    return blunted
