"""The one ascent by which every likelihood is maximised: bounded Newton steps, with a line search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import cholesky, lapack, solve_triangular
from scipy.optimize import nnls

from hawkes_explorer.arrays import Floats

MAX_STEPS = 60
QUICK_STEPS = 10
"""After this many steps, an ascent that only creeps is ended."""
SMALLEST_GAIN = 1e-3
"""The line search gives up on a step that could gain fewer nats, since rounding would hide them."""
LARGEST_FALL = 0.95
"""No rate loses more than this share in one step, since Newton's steps only double one that fell too far."""
LONGEST_LOG_STEP = 2.0
"""No exponent moves further at once."""
TRUSTED = 0.25
"""The curvature is kept for the next step while a step gains what it predicted, to within this share."""
RIDGE = 1e-8
"""Added to a curvature that is scaled to a unit diagonal, so that unknowns may copy one another."""


@dataclass(frozen=True, eq=False)
class Prior:
    """For each unknown: a normal prior, flat at a precision of 0; its bounds; and the limits of a step."""

    precisions: Floats
    means: Floats
    low: Floats
    high: Floats
    largest_fall: Floats
    """The share of the way to `low` that one step may go."""
    longest_step: Floats

    @classmethod
    def of(
        cls,
        precisions: ArrayLike,
        means: ArrayLike = 0.0,
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
        largest_fall: ArrayLike = 1.0,
        longest_step: ArrayLike = np.inf,
    ) -> Prior:
        columns = np.broadcast_arrays(precisions, means, low, high, largest_fall, longest_step)
        return cls(*(np.array(column, float) for column in columns))

    @classmethod
    def rates(cls, count: int) -> Prior:
        """Of unknowns that are never negative, and otherwise free."""
        return cls.of(np.zeros(count), low=0.0, largest_fall=LARGEST_FALL)

    @classmethod
    def exponents(cls, precisions: ArrayLike) -> Prior:
        return cls.of(precisions, longest_step=LONGEST_LOG_STEP)

    @classmethod
    def joined(cls, *parts: Prior) -> Prior:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.precisions)

    def penalty(self, vector: Floats) -> float:
        return float(self.precisions @ (vector - self.means) ** 2 / 2)

    def slope(self, vector: Floats) -> Floats:
        """The gradient of the penalty."""
        return self.precisions * (vector - self.means)


class Quadratic(NamedTuple):
    """A log-likelihood about a point."""

    value: float
    gradient: Floats
    curvature: Floats | None
    """The information: minus the Hessian, or Gauss and Newton's form of it."""


Objective = Callable[[Floats, bool], Quadratic]
"""Called with the unknowns, and whether the curvature is wanted. A value of −∞ refuses the point."""


class Maximum(NamedTuple):
    vector: Floats
    value: float
    """The log-likelihood, without the penalty."""
    converged: bool


def maximise(
    objective: Objective,
    start: Floats,
    prior: Prior,
    tolerance: float,
    first: Quadratic | None = None,
    creep: float = 0.0,
    max_steps: int | None = None,
) -> Maximum:
    """Step until less than `tolerance` nats are left to gain. One standard error is worth 0.5.

    Args:
        objective: The log-likelihood.
        start: Unknowns within the bounds, at which it is finite.
        prior: The penalty and the bounds.
        tolerance: In nats.
        first: The objective at the start with its curvature, if that is at hand.
        creep: The tolerance after `QUICK_STEPS` steps, where it is larger.
        max_steps: By default, `MAX_STEPS`.
    """
    vector, here, is_trusted = start, first or objective(start, True), False
    curvature, max_steps = np.diag(prior.precisions), max_steps or MAX_STEPS
    for taken in range(max_steps):
        if here.curvature is not None:
            curvature = here.curvature + np.diag(prior.precisions)
        gradient = here.gradient - prior.slope(vector)
        step = _newton_step(curvature, gradient, vector, prior)
        predicted = float(step @ (gradient - curvature @ step / 2))
        if predicted <= max(tolerance, creep * (taken >= QUICK_STEPS)):
            return Maximum(vector, here.value, True)
        if is_trusted and TRUSTED * predicted < tolerance:  # So good a step needs no pass to confirm it.
            last = np.clip(vector + step, prior.low, prior.high)
            return Maximum(last, here.value + predicted + prior.penalty(last) - prior.penalty(vector), True)
        height, share = here.value - prior.penalty(vector), 1.0
        # A step of under one standard error in each unknown leaves a fresh curvature as it is.
        is_kept = is_trusted or (here.curvature is not None and predicted < len(step))
        while True:
            trial = np.clip(vector + share * step, prior.low, prior.high)
            there = objective(trial, not is_kept and taken + 1 < max_steps)
            if (gain := there.value - prior.penalty(trial) - height) > 0:
                break
            share, is_kept = _shorter(share, share * float(step @ gradient), gain), False
            if share * predicted < SMALLEST_GAIN:
                return Maximum(vector, here.value, bool(predicted < 1))
        vector, here, is_trusted = trial, there, abs(gain - predicted) < TRUSTED * predicted
    return Maximum(vector, here.value, False)


def _shorter(share: float, promised: float, gain: float) -> float:
    """The next share of a step to try: the top of the parabola through its slope and its `gain`."""
    if not np.isfinite(gain):
        return LARGEST_FALL if share == 1 else share / 3
    return share * float(np.clip(promised / (promised - gain) / 2, 0.1, 1 / 3))


def _newton_step(curvature: Floats, gradient: Floats, vector: Floats, prior: Prior) -> Floats:
    room, is_held = vector - prior.low, (vector >= prior.high) & (gradient > 0)
    if is_held.any():
        curvature = curvature * np.outer(~is_held, ~is_held)
    step = bounded_step(curvature, gradient, prior.largest_fall * room)
    # An unknown on which no event bears has no curvature, and only costs exposure.
    idle = np.isfinite(room) & (np.diag(curvature) <= 0) & ~is_held
    step[idle] = -room[idle]
    return np.asarray(step / max(1.0, np.max(np.abs(step) / prior.longest_step, initial=0.0)))


def bounded_step(curvature: Floats, gradient: Floats, room: Floats) -> Floats:
    """The step d ≥ −room that maximises gᵀd − dᵀHd/2. Unknowns with no curvature stay where they are.

    An infinite `room` leaves an unknown free. Most bounded ones end at their bound, so the problem is solved
    on the others, and again with any that then pull away from it.
    """
    moving = np.flatnonzero(np.diag(curvature) > 0)
    moving = moving[np.argsort(np.isfinite(room[moving]), kind="stable")]
    scale = np.diag(curvature)[moving] ** -0.5
    matrix = curvature.take(moving, 0).take(moving, 1)
    matrix *= scale
    matrix *= scale[:, None]
    matrix[np.diag_indices_from(matrix)] += RIDGE
    signed = np.isinf(room[moving])
    fall = np.where(signed, 0.0, room[moving])
    floor, slope = fall / scale, gradient[moving] * scale
    right, above = slope + matrix @ floor, np.zeros(len(moving))
    working: NDArray[np.bool_] = np.asarray(signed | (floor + slope > 0))
    wanting = working
    while wanting.any():
        own = np.flatnonzero(working)
        above[own] = _non_negative(matrix.take(own, 0).take(own, 1), right[own], int(signed.sum()))
        wanting = ~working & (right - matrix @ above > RIDGE)
        working = working | wanting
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


def _non_negative(matrix: Floats, right: Floats, n_signed: int) -> Floats:
    """Minimise zᵀMz/2 − rᵀz over z ≥ 0, by SciPy's NNLS. The first `n_signed` entries have no bound."""
    solution, k, root = np.zeros_like(right), n_signed, lower_root(matrix)
    target = solve_triangular(root, right, lower=True, check_finite=False)
    if k < len(right):
        solution[k:] = nnls(root[k:, k:].T, target[k:], maxiter=30 * len(right))[0]
    if k:
        rest = target[:k] - solution[k:] @ root[k:, :k]
        solution[:k] = solve_triangular(root[:k, :k], rest, lower=True, trans="T", check_finite=False)
    return solution
