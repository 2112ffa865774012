"""A solution that holds only the kernels of its links."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.network.neighbourhoods import Indices
from hawkes_explorer.estimation.solution import Pairs, Solution, kernel_at


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseSolution(Solution):
    """`values` and `factors` are made when they are read: twenty replicates in full would take gigabytes."""

    values: Floats = field(init=False, repr=False)
    factors: Floats = field(init=False, repr=False)
    size: int
    links: tuple[Indices, Indices]
    """The target and the source of each link."""
    link_values: Floats
    """[link, node]."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "values":
                return self._in_full(self.link_values)
            if name == "factors":
                return np.ones((self.size, self.size))
            raise AttributeError(name)

    def _in_full(self, by_link: NDArray[Any]) -> NDArray[Any]:
        matrix = np.zeros((self.size, self.size, *by_link.shape[1:]), by_link.dtype)
        matrix[self.links] = by_link
        return matrix

    @property
    def fitted_pairs(self) -> Pairs:
        return self.links

    def values_of(self, pairs: Pairs) -> Floats:
        rows = self._in_full(np.arange(1, len(self.links[0]) + 1))[pairs]
        return np.asarray(np.vstack([np.zeros(len(self.nodes)), self.link_values])[rows])

    @property
    def norms(self) -> Floats:
        return self._in_full(np.asarray(np.trapezoid(self.link_values, self.nodes)))

    @property
    def spectral_radius(self) -> float:
        """The eigenvalues are those of the groups of components that lie on common loops."""
        norms = self.norms
        _, groups = connected_components(sparse.csr_array(norms), connection="strong")
        loops = (groups == group for group in np.flatnonzero(np.bincount(groups) > 1))
        radii = [np.abs(np.linalg.eigvals(norms[np.ix_(own, own)])).max() for own in loops]
        return float(max([*radii, np.abs(np.diag(norms))[np.bincount(groups)[groups] == 1].max(initial=0.0)]))

    def kernel(self, lags: ArrayLike) -> Floats:
        return self._in_full(kernel_at(lags, self.nodes, self.link_values))

    def mark_function(self, marks: ArrayLike) -> Floats:
        return np.ones((self.size, self.size, np.size(marks)))
