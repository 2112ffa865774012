"""Maximise Σ log(w · x) − Σ w over weights of 0 or more: the likelihood of a mix of known shapes.

Each shape is scaled to an integral of 1, so its weight is the number of events that it explains. Few weights
end above 0, so each Newton step is solved on those and on the few that would gain the most.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from hawkes_explorer.arrays import Floats

Shapes = NDArray[np.float32]
"""[shape, event]: each shape's density at each event."""

WARM_UP = 4
"""Steps of EM before the first of Newton's, which needs a rate of the right size at every event."""
NEWCOMERS = 48
MAX_STEPS = 100
RIDGE = 1e-6
"""Relative to the Hessian's diagonal. It is what single precision leaves uncertain."""
LEAST_KEPT = 0.05
"""No step may cut an event's rate below this share, since Newton's steps only double a low rate."""


class Optimum(NamedTuple):
    weights: Floats
    log_likelihood: float
    converged: bool


def rate_at_events(shapes: Shapes, weights: Floats) -> Floats:
    used = np.flatnonzero(weights)
    sparse = 3 * len(used) < len(weights)
    rates = weights[used].astype(np.float32) @ shapes[used] if sparse else weights.astype(np.float32) @ shapes
    return np.maximum(rates.astype(float), 1e-30)


def maximise(shapes: Shapes, allowed: NDArray[np.bool_], start: Floats | None, tolerance: float) -> Optimum:
    """The best weights, with those that are not `allowed` at 0. The first shape must be positive everywhere.

    The search ends with a step that gains fewer nats than `tolerance`.
    """
    count = shapes.shape[1]
    if start is None:
        weights = allowed * (count / allowed.sum())
        for _ in range(WARM_UP):
            weights *= shapes @ (1 / rate_at_events(shapes, weights)).astype(np.float32)
        active = np.argsort(-weights)[: min(NEWCOMERS, allowed.sum())]
    else:
        weights = start * allowed
        weights[0] += max(count - weights.sum(), 1.0)
        active = np.flatnonzero(weights)
    rates = rate_at_events(shapes, weights)
    for _ in range(MAX_STEPS):
        slopes = shapes @ (1 / rates).astype(np.float32) - 1.0
        gaining = np.flatnonzero(allowed & (slopes > 0))
        chosen = np.union1d(active, gaining[np.argsort(-slopes[gaining])[:NEWCOMERS]])
        # The present mix is one more shape, so that the step can do no worse than stay.
        scaled = shapes[np.append(chosen, 0)]
        scaled *= (1 / rates).astype(np.float32)
        scaled[-1] = 1 / weights.sum()
        gradient = np.append(slopes[chosen], count / weights.sum() - 1)
        found = solve_nonnegative((scaled @ scaled.T).astype(float), 2 * gradient + 1)
        goal = weights * (found[-1] / weights.sum())
        goal[chosen] += found[:-1]
        change, cost = (found.astype(np.float32) @ scaled).astype(float) - 1, goal.sum() - weights.sum()
        step = min(1.0, (1 - LEAST_KEPT) / max(-change.min(), 1e-9))
        while (gain := np.log1p(step * change).sum() - step * cost) < 0 and step > 1e-3:
            step /= 2
        if gain > 0:
            weights, rates = weights + step * (goal - weights), rates * (1 + step * change)
        active = chosen[found[:-1] > 0]
        if gain < tolerance:
            break
    weights[weights < 1e-4] = 0.0
    value = np.log(rate_at_events(shapes, weights)).sum() - weights.sum()
    return Optimum(weights, float(value), bool(gain < tolerance))


def solve_nonnegative(hessian: Floats, linear: Floats) -> Floats:
    """The w ≥ 0 that maximises linear · w − ½ w · hessian · w."""
    size = np.sqrt(np.diag(hessian))
    useful, found = np.flatnonzero((linear > 0) & (size > 0)), np.zeros(len(linear))
    if not len(useful):
        return found
    size, ridge = size[useful], RIDGE
    while True:
        try:
            root = cholesky(
                hessian[np.ix_(useful, useful)] / np.outer(size, size) + ridge * np.eye(len(size))
            )
            break
        except np.linalg.LinAlgError:
            ridge *= 10
    found[useful] = (
        nnls(root, solve_triangular(root, linear[useful] / size, trans="T"), maxiter=30 * len(size))[0] / size
    )
    return found
