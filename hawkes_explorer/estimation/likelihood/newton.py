"""The bounded Newton step by which every likelihood is climbed."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import nnls

from hawkes_explorer.arrays import Floats

LARGEST_FALL = 0.95
"""No positive parameter loses more than this share in one step, so that no event's intensity reaches zero."""
RIDGE = 1e-8
"""Added to a curvature that is scaled to a unit diagonal, so that parameters may copy one another."""
PIVOT_ROUNDS = 25


def bounded_step(curvature: Floats, gradient: Floats, room: Floats, pivots: int = PIVOT_ROUNDS) -> Floats:
    """The step d ≥ −room that maximises gᵀd − dᵀHd/2. Parameters with no curvature stay where they are.

    An infinite `room` leaves a parameter free. Give no `pivots` where parameters nearly copy one another,
    since exchanging many of them at once then cycles.
    """
    moving = np.flatnonzero(np.diag(curvature) > 0)
    moving = moving[np.argsort(np.isfinite(room[moving]), kind="stable")]
    scale = np.diag(curvature)[moving] ** -0.5
    matrix = curvature[np.ix_(moving, moving)] * scale * scale[:, None]
    matrix[np.diag_indices_from(matrix)] += RIDGE
    signed = np.isinf(room[moving])
    fall = np.where(signed, 0.0, room[moving])
    floor, slope = fall / scale, gradient[moving] * scale
    right = slope + matrix @ floor
    above = None if signed.any() else _by_pivoting(matrix, right, floor + slope > 0, pivots)
    if above is None:
        above = _by_active_set(matrix, right, int(signed.sum()))
    step = np.zeros_like(gradient)
    step[moving] = above * scale - fall
    return step


def lower_root(matrix: Floats) -> Floats:
    """The Cholesky factor of a matrix with a diagonal near 1, which rounding may have left indefinite."""
    ridge = 0.0
    while ridge < 1:
        root, failed = lapack.dpotrf(matrix + ridge * np.eye(len(matrix)) if ridge else matrix, lower=True)
        if not failed:
            return np.asarray(root)
        ridge = 100 * max(ridge, RIDGE)
    return np.asarray(cholesky(matrix + ridge * np.eye(len(matrix)), lower=True))


def _by_pivoting(matrix: Floats, right: Floats, free: NDArray[np.bool_], rounds: int) -> Floats | None:
    """Minimise zᵀMz/2 − rᵀz over z ≥ 0, from a guess at which entries are `free` of the bound.

    Exchanging all wrong guesses at once takes a few solves. It can cycle, and then gives None.
    """
    for _ in range(rounds):
        solution = np.zeros_like(right)
        if free.any():
            factor = cho_factor(matrix[np.ix_(free, free)], overwrite_a=True, check_finite=False)
            solution[free] = cho_solve(factor, right[free], check_finite=False)
        wrong = np.where(free, solution < 0, right - matrix @ solution > 1e-7)
        if not wrong.any():
            return solution
        free = free ^ wrong
    return None


def _by_active_set(matrix: Floats, right: Floats, n_signed: int) -> Floats:
    """The same minimum by SciPy's NNLS, which is certain. The first `n_signed` entries have no bound."""
    solution, k = np.zeros_like(right), n_signed
    if not len(right):
        return solution
    root = lower_root(matrix)
    target = solve_triangular(root, right, lower=True, check_finite=False)
    if k < len(right):
        solution[k:] = nnls(root[k:, k:].T, target[k:], maxiter=30 * len(right))[0]
    if k:
        rest = target[:k] - solution[k:] @ root[k:, :k]
        solution[:k] = solve_triangular(root[:k, :k], rest, lower=True, trans="T", check_finite=False)
    return solution
