"""What every solver returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies, stored
from hawkes_explorer.estimation.counts.conditional_law import interpolate
from hawkes_explorer.model import BaselineProfile, HistoryFactor, MarkFunction, Scaling

Pairs = tuple[Any, Any]
"""Targets and sources, as they would index a matrix."""


def kernel_at(lags: ArrayLike, nodes: Floats, values: Floats) -> Floats:
    """[..., lag]: kernels that have `values` at the `nodes`, and are 0 outside them."""
    lags = np.atleast_1d(np.asarray(lags, dtype=float))
    inside = np.clip(lags, 0.0, nodes[-1])
    return np.where((lags < 0) | (lags > inside), 0.0, interpolate(inside, nodes, values))


@dataclass(frozen=True, eq=False)
class Solution(HandsOutCopies):
    """Kernels, mark functions and baselines, indexed [target, source]."""

    nodes: Floats
    """Lags from 0 to the support. Kernels are linear between them, and jump where one is repeated."""
    values: Floats
    """Shape (D, D, nodes): φ at the nodes."""
    factors: Floats
    """Shape (D, classes): f for each target and source class, with mean 1 over each source's events."""
    condition: float = 1.0
    """The condition number of the scaled linear system, where one was solved."""
    converged: bool = True
    held: Floats | float = 0.0
    """Like `factors`: from 0 where the data set f, to 1 where the kernel is too faint and f is held at 1."""
    baseline: Floats = field(default_factory=lambda: np.empty(0))
    """Shape (D,): μ, or its mean over time. A solver may leave it to `Statistics.completed`."""
    profile: BaselineProfile | None = None
    """μ(t), where it varies."""
    mark_functions: dict[tuple[int, int], MarkFunction] = field(default_factory=dict)
    """f by (target, source), of any shape. A solver may leave it to be made of steps, from `factors`."""
    effects: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Shape (D, covariates): β, where the baseline is proportional to exp(β · x(t))."""
    levels: Scaling | None = None
    """What multiplies the baseline, where that differs by realization or has a trial's clock under it."""
    state_effects: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Shape (D, states): β, where the whole rate is proportional to exp(β · x(t))."""
    states: Scaling | None = None
    history_factor: HistoryFactor | None = None

    @property
    def norms(self) -> Floats:
        """Shape (D, D): the signed integral of each kernel (step 6)."""
        return np.asarray(np.trapezoid(self.values, self.nodes))

    @property
    def spectral_radius(self) -> float:
        """Step 7: the process is stable if this is below 1 (§II-A)."""
        return float(np.abs(np.linalg.eigvals(self.norms)).max())

    def kernel(self, lags: ArrayLike) -> Floats:
        """Shape (D, D, len(lags)): φ, which is 0 outside the support."""
        return kernel_at(lags, self.nodes, self.values)

    @property
    def fitted_pairs(self) -> Pairs:
        """Those whose kernels may differ from 0."""
        return slice(None), slice(None)

    def values_of(self, pairs: Pairs) -> Floats:
        """`values[pairs]`, without a copy of all the others."""
        return np.array(stored(self).values[pairs])

    def log_factor(self, lags: ArrayLike) -> Floats:
        """Shape (D, D, len(lags)): the logarithm of how a lone event scales the rate."""
        if self.history_factor is None:
            return np.zeros((*stored(self).values.shape[:2], np.size(lags)))
        return np.log(self.history_factor(lags)).round(7)  # Weights that were dropped are all but 0.

    def mark_function(self, marks: ArrayLike) -> Floats:
        """Shape (D, D, len(marks)): f, which is 1 for a source whose marks play no part."""
        marks = np.atleast_1d(np.asarray(marks, dtype=float))
        factors = np.ones((*stored(self).values.shape[:2], len(marks)))
        for pair, function in self.mark_functions.items():
            factors[pair] = function(marks)
        return factors
