"""Accelerated EM for one target.

Plain EM moves each parameter in proportion to its size, so it needs thousands of steps where kernels
are small beside the intensity. After a few of them, steps are rescaled by the Fisher information of a
bounded sample of events. A step is kept only if the likelihood rises, and a plain one is taken if not.
"""

from collections.abc import Iterator

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.em.likelihood import Likelihood, Point
from hawkes_explorer.estimation.likelihood.newton import LARGEST_FALL, RIDGE, bounded_step
from hawkes_explorer.work import Progress

TOLERANCE = 1e-3
"""Converged means that the log-likelihood left to gain is below this. One standard error is worth 0.5."""
MAX_PASSES = 1000
PLAIN_STEPS = 3
SAMPLED_ROWS = 100
"""For each parameter."""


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
        step = bounded_step(curvature, gradient, LARGEST_FALL * parameters)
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
    room[likelihood.layout.factors] *= LARGEST_FALL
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
        rest = curvature - (1 - RIDGE) * own
        yield point.parameters + bounded_step(rest, likelihood.gradient(point, without=block), room)
