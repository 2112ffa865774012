"""Weighted least squares for a law that is linear in its amplitudes, with jackknife errors."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.estimation.bands import jackknife_error

Array = NDArray[np.float64]
Terms = Callable[[Array, Array], Array]
"""From the shape parameters and points x, the terms of the law at x, along a new last axis."""

TOLERANCE = 0.05
"""No cell counts as known better than this share of its value. Real curves follow no law exactly,
and the best measured decade would otherwise decide the fit alone."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A curve, measured by its mean over each of K cells."""

    points: Array
    """Shape (K, P): equally weighted points that stand for each cell."""
    values: Array
    replicates: Array
    """Shape (R, K): the values in each jackknife replicate."""

    @cached_property
    def errors(self) -> Array:
        return np.asarray(jackknife_error(self.replicates))

    @cached_property
    def weights(self) -> Array:
        spread = np.hypot(self.errors, TOLERANCE * self.values)
        return np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > 1e-12 * spread.max())

    @property
    def scores(self) -> Array:
        """Each value in standard errors."""
        return np.divide(self.values, self.errors, out=np.zeros_like(self.values), where=self.errors > 0)


@dataclass(frozen=True, eq=False)
class Curve:
    """The best amplitudes and shape parameters, with their standard errors."""

    terms: Terms
    amplitudes: Array
    shape: Array
    amplitude_errors: Array
    shape_errors: Array
    chi_square: float

    def __call__(self, x: ArrayLike) -> Array:
        return self.terms(self.shape, np.asarray(x, dtype=float)) @ self.amplitudes


def fit_curve(cells: Cells, terms: Terms, starts: Iterable[ArrayLike], low: ArrayLike, high: ArrayLike) -> Curve:
    """Refine the best of `starts` between the bounds. The amplitudes follow from the shape by a linear solve."""
    from scipy.optimize import least_squares

    target = cells.weights * cells.values

    def design(shape: Array) -> Array:
        return cells.weights[:, None] * terms(shape, cells.points).mean(axis=1)

    def residuals(shape: Array) -> Array:
        columns = design(shape)
        return columns @ _solve(columns, target) - target

    start = min((np.clip(shape, low, high) for shape in starts), key=lambda shape: np.sum(residuals(shape) ** 2))
    best = least_squares(residuals, start, bounds=(low, high), x_scale="jac")
    amplitudes = _solve(design(best.x), target)

    # Each replicate is one Gauss-Newton step away, which cannot jump to another local minimum.
    steps = 1e-6 * np.maximum(np.abs(best.x), 1e-3 * np.abs(start) + 1e-12)
    slopes = (design(best.x + step) - design(best.x) for step in np.diag(steps))
    jacobian = np.column_stack([design(best.x), np.array([slope @ amplitudes for slope in slopes]).T / steps])
    moves = _solve(jacobian, (cells.weights * (cells.replicates - cells.values)).T).T
    amplitude_errors, shape_errors = np.split(jackknife_error(moves), [len(amplitudes)])
    return Curve(terms, amplitudes, best.x, amplitude_errors, shape_errors, 2 * best.cost)


def _solve(columns: Array, target: Array) -> Array:
    """Least squares with the columns scaled alike, since they may differ by many powers of ten."""
    sizes = np.maximum(np.abs(columns).max(axis=0), 1e-300)
    return (np.linalg.lstsq(columns / sizes, target, rcond=1e-10)[0].T / sizes).T
