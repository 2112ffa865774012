"""One target's unknowns: its baseline, the coefficient of each shape in each kernel, and its marks'."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats

COVARIATE_PRECISION = 1e-2
"""Of the effect of one standard deviation of a covariate: too weak to matter unless two copy each other."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    baseline: Floats
    shapes: Floats
    """[source, shape]."""
    marks: Floats
    variances: Floats
    """[source, shape]: the prior's. It is infinite for a decay, and 0 for a shape that is left out."""
    n_rates: int
    """How many of the baseline's parameters are rates."""
    mark_precisions: Floats

    @property
    def used(self) -> NDArray[np.bool_]:
        return self.variances > 0

    @property
    def vector(self) -> Floats:
        """The unknowns in use."""
        return np.concatenate([self.baseline, self.shapes[self.used], self.marks])

    def at(self, vector: Floats) -> "Coefficients":
        shapes, stop = np.zeros_like(self.shapes), len(vector) - len(self.marks)
        shapes[self.used] = vector[len(self.baseline) : stop]
        return replace(self, baseline=vector[: len(self.baseline)], shapes=shapes, marks=vector[stop:])

    def using(self, variances: Floats) -> "Coefficients":
        return replace(self, shapes=self.shapes * (variances > 0), variances=variances)

    @property
    def precisions(self) -> Floats:
        """The penalty is half the sum of these times the squares of `vector`."""
        baseline = COVARIATE_PRECISION * (np.arange(len(self.baseline)) >= self.n_rates)
        return np.concatenate([baseline, 1 / self.variances[self.used], self.mark_precisions])

    @property
    def penalty(self) -> float:
        return float(self.precisions @ self.vector**2 / 2)

    @property
    def room(self) -> Floats:
        """How far each unknown can fall: rates and decays, which have no penalty, stop at 0."""
        return np.where(self.precisions == 0, self.vector, np.inf)

    def design(self, curves: Floats) -> Floats:
        """The matrix from `vector` to the unknowns of an expansion, whose kernels' values are `curves`."""
        sources, shapes = np.nonzero(self.used)
        first, size = len(self.baseline), len(curves)
        matrix = np.zeros((first + len(self.shapes) * size + len(self.marks), len(self.vector)))
        matrix[np.arange(first), np.arange(first)] = 1.0
        matrix[first + sources * size + np.arange(size)[:, None], first + np.arange(len(sources))] = curves[
            :, shapes
        ]
        matrix[-1 - np.arange(len(self.marks)), -1 - np.arange(len(self.marks))] = 1.0
        return matrix
