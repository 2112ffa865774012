"""What every solver returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.estimation.counts.conditional_law import interpolate


@dataclass(frozen=True, eq=False)
class Solution:
    """Kernels and mark functions, indexed [target, source]."""

    nodes: NDArray[np.float64]
    """Lags from 0 to the support. Kernels are linear between them, and jump where one is repeated."""
    values: NDArray[np.float64]
    """Shape (D, D, nodes): φ at the nodes."""
    factors: NDArray[np.float64]
    """Shape (D, classes): f for each target and source class, with mean 1 over each source's events."""
    condition: float = 1.0
    """The condition number of the scaled linear system, where one was solved."""
    converged: bool = True
    held: NDArray[np.float64] | float = 0.0
    """Like `factors`: from 0 where the data set f, to 1 where the kernel is too faint and f is held at 1."""

    @property
    def norms(self) -> NDArray[np.float64]:
        """Shape (D, D): the signed integral of each kernel."""
        return np.asarray(np.trapezoid(self.values, self.nodes))

    @property
    def spectral_radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.norms)).max())

    def kernel(self, lags: ArrayLike) -> NDArray[np.float64]:
        """Shape (D, D, len(lags)): φ, which is 0 outside the support."""
        lags = np.atleast_1d(np.asarray(lags, dtype=float))
        inside = np.clip(lags, 0.0, self.nodes[-1])
        return np.where((lags < 0) | (lags > inside), 0.0, interpolate(inside, self.nodes, self.values))
