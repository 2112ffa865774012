"""The Galerkin discretisation of the Wiener–Hopf equation: M θ = r on hat functions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import Moments, sloped_edges
from hawkes_explorer.estimation.hats import HatWeights, hat_weights
from hawkes_explorer.estimation.linear import check_size, factorise


@dataclass(frozen=True, eq=False)
class System:
    """The least-squares contrast θᵀMθ − 2θᵀr of each target component, per unit of time.

    An unknown is a (source class a, node p), at index a·Q + p.
    """

    matrix: Floats
    """M, which all targets share."""
    right: Floats
    """r as [target component, unknown]."""
    weights: HatWeights
    classes: Classes
    rates: Floats
    """Λ of each class."""
    duration: float

    @property
    def nodes(self) -> Floats:
        return self.weights.nodes

    @property
    def noise(self) -> Floats:
        """Λ^i / T for each target. Times M⁻¹, it is the covariance of θ if the intensity is steady."""
        return self.classes.merge(self.rates, 0) / self.duration

    def solve(self) -> tuple[Floats, float]:
        """A free kernel for each class, as [target, class, node], and the condition number."""
        factored = factorise(self.matrix)
        return factored.solve(self.right.T).T.reshape(
            len(self.right), len(self.rates), -1
        ), factored.condition


def system_builder(classes: Classes, nodes: Floats, edges: Floats) -> Callable[[Moments], System]:
    """A function from moments to their system on `nodes`, with g averaged over the bins between `edges`."""
    check_size(len(classes), len(nodes))
    weights = hat_weights(nodes, sloped_edges(edges))
    return lambda moments: assemble(moments.rebinned(edges).sloped(), classes, weights)


def assemble(moments: Moments, classes: Classes, weights: HatWeights) -> System:
    """Step 5: the Wiener–Hopf system (§III-B, eq. 29), from moments on the bins of `weights`."""
    n_classes, size = len(classes), len(weights.nodes)
    by_bin = np.ascontiguousarray(moments.covariance.reshape(n_classes**2, -1).T)
    older_first = (weights.double @ by_bin).reshape(size, size, n_classes, n_classes)
    half = older_first.transpose(2, 0, 3, 1).reshape(n_classes * size, -1)
    matrix = half + half.T
    for a, rate in enumerate(moments.rates):
        matrix[a * size : (a + 1) * size, a * size : (a + 1) * size] += rate * weights.gram
    if moments.simultaneous is not None:
        matrix += np.kron(moments.simultaneous, weights.gram)
    right = (weights.single @ by_bin).reshape(size, n_classes, n_classes).transpose(2, 1, 0)
    right = classes.merge(right.reshape(n_classes, -1), 0)
    return System(matrix, right, weights, classes, moments.rates, moments.duration)
