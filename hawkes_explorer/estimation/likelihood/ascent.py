"""Climb one target's penalised likelihood, by Newton's steps on the shapes in use."""

from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.likelihood.coefficients import Coefficients
from hawkes_explorer.estimation.likelihood.newton import LARGEST_FALL, bounded_step
from hawkes_explorer.estimation.likelihood.objective import Detail, Expansion, Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.shapes import Shapes
from hawkes_explorer.work import Progress

PLAIN_STEPS = 3
"""EM's multiplicative steps come first, since they are safe however poor the start."""
MAX_STEPS = 60
QUICK_STEPS, CREEP = 10, 3e-4
"""After this many steps, a gain of so few nats an event ends the climb. Such creeping only deepens a dead
time in which no probe happens to lie."""
SHORTEST_STEP = 1e-3
"""The share of a Newton step below which halving it is given up."""
LONGEST_LOG_STEP = 2.0
"""No parameter of a mark function or a covariate moves further at once, since they are exponents."""
SPARE_START = 1e-2
"""This share of a start from scratch is added to one that is carried over, so that no intensity is 0."""
PASS_SHARE = 0.9
"""For the progress bar: the share of what was left that is still left after a pass."""
TRUSTED = 0.25
"""The curvature is kept for the next step while a step gains what it foretold, to within this share."""


@dataclass(eq=False)
class Climb:
    """A likelihood, and the best coefficients so far."""

    likelihood: Likelihood
    shapes: Shapes
    best: Coefficients
    threads: bool
    progress: Progress
    converged: bool = False

    def __post_init__(self) -> None:
        self.curves = self.shapes.per_rate(self.likelihood.grid.nodes, self.likelihood.rate)

    @classmethod
    def from_scratch(
        cls, likelihood: Likelihood, shapes: Shapes, threads: bool, progress: Progress
    ) -> "Climb":
        """Start with half of the events from a flat baseline, and the rest spread evenly over the decays."""
        variances = np.zeros((likelihood.n_sources, len(shapes)))
        variances[:, : shapes.n_decays] = np.inf
        precisions = np.concatenate([[], *(basis.precisions for basis in likelihood.bases)])
        baseline, decays = likelihood.baseline, np.isinf(variances)
        start = Coefficients(
            baseline.flat(0.5),
            decays / (2.0 * max(1, decays.sum())),
            0 * precisions,
            variances,
            baseline.n_rates,
            precisions,
        )
        return cls(likelihood, shapes, start, threads, progress)

    def parameters(self, coefficients: Coefficients) -> Parameters:
        return Parameters(coefficients.baseline, coefficients.shapes @ self.curves.T, coefficients.marks)

    def expand(self, detail: Detail, coefficients: Coefficients | None = None) -> Expansion:
        self.progress(1 - PASS_SHARE**self.likelihood.passes, "")
        return self.likelihood.expand(self.parameters(coefficients or self.best), detail, self.threads)

    def take_plain_steps(self) -> None:
        """Scale each rate and decay by the events credited to it, over those that it should have made."""
        design = self.best.design(self.curves)
        for _ in range(PLAIN_STEPS):
            found = self.expand("gradient")
            slope, exposure = found.gradients[0] @ design, found.exposure @ design
            growth = np.where(
                np.isfinite(self.best.room), slope / np.where(exposure > 0, exposure, np.inf), 0
            )
            self.best = self.best.at(self.best.vector * (1 + np.maximum(growth, -LARGEST_FALL)))

    def maximise(self, tolerance: float, found: Expansion | None = None) -> None:
        """Step until less than `tolerance` nats are left to gain. `found` is an expansion at the start."""
        design, precisions = self.best.design(self.curves), self.best.precisions
        found, self.converged = found or self.expand("curvature"), False
        curvature, is_trusted = np.diag(precisions), False
        for taken in range(MAX_STEPS):
            if found.curvatures.size:
                curvature = design.T @ found.curvatures.sum(axis=0) @ design + np.diag(precisions)
            gradient = found.gradients.sum(axis=0) @ design - precisions * self.best.vector
            step = self._step(curvature, gradient)
            foretold = step @ (gradient - curvature @ step / 2)
            if foretold < max(tolerance, CREEP * self.likelihood.n_events * (taken >= QUICK_STEPS)):
                self.converged = True
                return
            height, share = found.value - self.best.penalty, 1.0
            detail: Detail = (
                "gradient" if is_trusted or (found.curvatures.size and foretold < len(step)) else "curvature"
            )
            while share >= SHORTEST_STEP:
                trial = self.best.at(self.best.vector + share * step)
                there = self.expand(detail, trial)
                if there.value - trial.penalty > height:
                    break
                share, detail = share / 3, "curvature"
            else:
                self.converged = foretold < 1  # Rounding hides a gain this small.
                return
            is_trusted = abs(there.value - trial.penalty - height - foretold) < TRUSTED * foretold
            self.best, found = trial, there

    def _step(self, curvature: Floats, gradient: Floats) -> Floats:
        best = self.best
        step = bounded_step(curvature, gradient, LARGEST_FALL * best.room, pivots=0)
        # An unknown on which no event bears has no curvature, and only costs exposure.
        idle = np.isfinite(best.room) & (np.diag(curvature) <= 0)
        step[idle] = -best.vector[idle]
        moved = best.at(step)
        longest = np.abs(np.r_[0.0, moved.marks, moved.baseline[best.n_rates :]]).max()
        return step * min(1.0, LONGEST_LOG_STEP / max(longest, LONGEST_LOG_STEP))

    def start_from(self, shapes: Shapes, other: Coefficients) -> None:
        """Start from a fit on other shapes: its baseline and marks, and each decay shared by its two
        nearest."""
        old, new = shapes.time_scales, self.shapes.time_scales
        shares = np.array([np.interp(np.log(old), np.log(new), row) for row in np.eye(len(new))]).T
        kept = np.expm1(-self.shapes.axis.support / old) / np.expm1(-shapes.axis.support / old)
        moved = self.best.shapes * SPARE_START
        moved[:, : len(new)] += other.shapes[:, : len(old)] * kept @ shares
        baseline = other.baseline + self.likelihood.baseline.flat(SPARE_START)
        self.best = replace(self.best, baseline=baseline, shapes=moved, marks=other.marks)
