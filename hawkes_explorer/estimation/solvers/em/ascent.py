"""Accelerated EM for one target.

Plain EM moves each parameter in proportion to its size, so it needs thousands of steps where kernels
are small beside the intensity. After a few of them, steps are rescaled by the Fisher information of a
bounded sample of events. A step is kept only if the likelihood rises, and a plain one is taken if not.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.solvers.em.likelihood import Likelihood, Point
from hawkes_explorer.estimation.solvers.em.loops import Floats
from hawkes_explorer.work import Progress

TOLERANCE = 1e-3
"""Converged means that the log-likelihood left to gain is below this. One standard error is worth 0.5."""
MAX_PASSES = 1000
PLAIN_STEPS = 3
SAMPLED_ROWS = 100
"""For each parameter."""
_LARGEST_FALL = 0.95
"""No parameter loses more than this share in one step, so that no event's intensity reaches zero."""
_RIDGE = 1e-8
_PIVOT_ROUNDS = 25


def maximise(likelihood: Likelihood, progress: Progress) -> tuple[Point, bool]:
    """The maximum of the likelihood, and whether it was reached."""

    def visit(parameters: Floats) -> Point:
        progress(1 - 0.85**likelihood.passes, "Maximising the likelihood")
        return likelihood.at(parameters)

    point = visit(likelihood.start())
    for _ in range(PLAIN_STEPS):
        point = visit(likelihood.em_step(point))
    if likelihood.n_events == 0:
        return point, True
    samples = likelihood.sample(point, SAMPLED_ROWS)
    while likelihood.passes < MAX_PASSES:
        parameters, gradient = point.parameters, likelihood.gradient(point)
        curvature = likelihood.curvature(samples, parameters)
        step = bounded_step(curvature, gradient, _LARGEST_FALL * parameters)
        slope = float(gradient @ step)
        if slope < TOLERANCE:
            last = visit(parameters + bounded_step(curvature, gradient, _room(likelihood, parameters)))
            return (last if last.objective > point.objective - TOLERANCE else point), True
        trial = visit(parameters + step)
        shortfall = slope - (trial.objective - point.objective)
        if shortfall > 0.8 * slope:
            trial = visit(parameters + max(0.1, slope / (2 * shortfall)) * step)
            trial = visit(likelihood.em_step(trial if trial.objective > point.objective else point))
        point = trial
    return point, False


def _room(likelihood: Likelihood, parameters: Floats) -> Floats:
    """How far each parameter can fall: to zero, but for the mark factors, which the prior holds above it."""
    room = parameters.copy()
    room[likelihood.layout.factors] *= _LARGEST_FALL
    return room


def leave_one_out(likelihood: Likelihood, parameters: Floats) -> Iterator[Floats]:
    """Yield the maximum without each block in turn, by one rescaled step from the maximum over all."""
    if likelihood.n_events == 0:
        yield from [parameters] * N_BLOCKS
        return
    point = likelihood.at(parameters)
    samples = likelihood.sample(point, 2 * SAMPLED_ROWS)
    curvature = likelihood.curvature(samples, point.parameters)
    room = _room(likelihood, point.parameters)
    for block in range(N_BLOCKS):
        own = likelihood.information(
            [sample for sample in samples if sample.block == block], point.parameters
        )
        rest = curvature - (1 - _RIDGE) * own
        yield point.parameters + bounded_step(rest, likelihood.gradient(point, without=block), room)


def bounded_step(curvature: Floats, gradient: Floats, room: Floats) -> Floats:
    """The step d ≥ −room that maximises gᵀd − dᵀHd/2. Parameters with no curvature stay where they are."""
    moving = np.flatnonzero(np.diag(curvature) > 0)
    scale = np.diag(curvature)[moving] ** -0.5
    matrix = curvature[np.ix_(moving, moving)] * scale * scale[:, None]
    matrix[np.diag_indices_from(matrix)] += _RIDGE
    floor, slope = room[moving] / scale, gradient[moving] * scale
    above = _non_negative_solve(matrix, slope + matrix @ floor, free=floor + slope > 0)
    step = np.zeros_like(gradient)
    step[moving] = above * scale - room[moving]
    return step


def _non_negative_solve(matrix: Floats, right: Floats, free: np.ndarray) -> Floats:
    """Minimise zᵀMz/2 − rᵀz over z ≥ 0, from a guess at which entries are `free` of the bound.

    Exchanging all wrong guesses at once takes a few solves. It can cycle, and SciPy's NNLS, which is
    certain but exchanges one at a time, then takes over.
    """
    for _ in range(_PIVOT_ROUNDS):
        solution = np.zeros_like(right)
        if free.any():
            factor = cho_factor(matrix[np.ix_(free, free)], overwrite_a=True, check_finite=False)
            solution[free] = cho_solve(factor, right[free], check_finite=False)
        wrong = np.where(free, solution < 0, right - matrix @ solution > 1e-7)
        if not wrong.any():
            return solution
        free = free ^ wrong
    from scipy.optimize import nnls

    root = cholesky(matrix)
    return np.asarray(nnls(root, solve_triangular(root, right, trans="T"), maxiter=30 * len(right))[0])
