"""Weighted least squares for a law that is linear in its amplitudes, with jackknife errors."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.inference.jackknife import jackknife_error

Terms = Callable[[Floats, Floats], Floats]
"""From the shape parameters and points x, the terms of the law at x, along a new last axis."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A curve, measured by its mean over each of K cells."""

    points: Floats
    """Shape (K, P): equally weighted points that stand for each cell."""
    values: Floats
    replicates: Floats
    """Shape (R, K): the values in each jackknife replicate."""
    tolerance: float
    """No cell counts as known better than this share of its value. Real curves follow no law exactly,
    and the best measured cells would otherwise decide the fit alone."""
    masses: Floats | None = None
    """Of a kernel, shape (R, K): its integral up to the start of each cell, in each replicate."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, cells: slice) -> Cells:
        masses = None if self.masses is None else self.masses[:, cells]
        return Cells(
            self.points[cells], self.values[cells], self.replicates[:, cells], self.tolerance, masses
        )

    @property
    def before(self) -> Floats:
        """Shape (R,): the integral up to the first cell."""
        return np.zeros(len(self.replicates)) if self.masses is None else self.masses[:, 0]

    @cached_property
    def errors(self) -> Floats:
        return jackknife_error(self.replicates)

    @cached_property
    def weights(self) -> Floats:
        spread = np.hypot(self.errors, self.tolerance * self.values)
        return np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > 0)

    @property
    def scores(self) -> Floats:
        """Each value in standard errors."""
        return np.divide(self.values, self.errors, out=np.zeros_like(self.values), where=self.errors > 0)


@dataclass(frozen=True, eq=False)
class Curve:
    """The best amplitudes and shape parameters for some cells."""

    cells: Cells
    terms: Terms
    amplitudes: Floats
    shape: Floats
    at_bound: NDArray[np.bool_]
    """Which shape parameters stopped at a bound."""

    def __call__(self, x: ArrayLike) -> Floats:
        return self.terms(self.shape, np.asarray(x, dtype=float)) @ self.amplitudes

    @cached_property
    def fitted(self) -> Floats:
        """The law's mean over each cell."""
        return self(self.cells.points).mean(axis=1)

    @property
    def chi_square(self) -> float:
        """For each degree of freedom: about 1 or less where the law holds."""
        freedom = max(1, len(self.cells) - len(self.amplitudes) - len(self.shape))
        return float(np.sum((self.cells.weights * (self.fitted - self.cells.values)) ** 2) / freedom)

    @property
    def misfit(self) -> float:
        """The weighted distance from the cells, as a share of their size."""
        weights, values = self.cells.weights, self.cells.values
        return float(np.linalg.norm(weights * (self.fitted - values)) / np.linalg.norm(weights * values))

    def measured(self, derive: Callable[[Floats, Floats, float], Floats]) -> tuple[Floats, Floats]:
        """`derive(amplitudes, shape, the integral before the cells)`, and its jackknife errors.

        Each replicate is one Gauss–Newton step away, which cannot jump to another local minimum.
        """
        cells, size = self.cells, len(self.amplitudes)
        best = np.append(self.amplitudes, self.shape)
        steps = 1e-6 * np.append(np.where(self.amplitudes == 0, 1, self.amplitudes), np.ones_like(self.shape))
        nearby = [np.split(best + step, [size]) for step in np.diag(steps)]
        means = np.array(
            [self.terms(shape, cells.points).mean(axis=1) @ heights for heights, shape in nearby]
        )
        before, nudge = float(cells.before.mean()), 1e-3 * cells.before.std()
        values = derive(self.amplitudes, self.shape, before)
        slopes = np.array([derive(heights, shape, before) for heights, shape in nearby]) - values
        moves = _solve((cells.weights * (means - self.fitted)).T, (cells.weights * cells.replicates).T)
        moved = moves.T @ slopes
        if nudge:
            moved += np.outer(
                cells.before / nudge, derive(self.amplitudes, self.shape, before + nudge) - values
            )
        return values, jackknife_error(moved)


def fit_curve(
    cells: Cells, terms: Terms, starts: Iterable[ArrayLike], low: ArrayLike, high: ArrayLike
) -> Curve:
    """Refine the best of `starts` between the bounds. Shape parameters must be of order 1."""
    from scipy.optimize import least_squares

    target = cells.weights * cells.values

    def design(shape: Floats) -> Floats:
        return cells.weights[:, None] * terms(shape, cells.points).mean(axis=1)

    def residuals(shape: Floats) -> Floats:
        columns = design(shape)
        return columns @ _solve(columns, target) - target

    start = min((np.clip(shape, low, high) for shape in starts), key=lambda s: np.sum(residuals(s) ** 2))
    shape = least_squares(residuals, start, bounds=(low, high), ftol=1e-10, max_nfev=100).x
    at_bound = np.minimum(shape - low, np.subtract(high, shape)) < 1e-3
    return Curve(cells, terms, _solve(design(shape), target), shape, at_bound)


def _solve(columns: Floats, target: Floats) -> Floats:
    """Least squares with the columns scaled alike, since they may differ by many powers of ten."""
    sizes = np.maximum(np.abs(columns).max(axis=0), 1e-300)
    return (np.linalg.lstsq(columns / sizes, target, rcond=1e-8)[0].T / sizes).T
