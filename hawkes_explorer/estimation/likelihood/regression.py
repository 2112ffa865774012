"""One target's penalised likelihood where each kernel is a weighted sum of given curves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.objective import Detail, Expansion, Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.optimiser import LARGEST_FALL, Prior, Quadratic, maximise
from hawkes_explorer.work import Progress, lazy, silent

EM_STEPS = 3
"""EM's multiplicative steps come first, since they are safe however poor the start."""
CREEP = 3e-4
"""A long ascent ends at a gain of so few nats an event. Such creeping only deepens a dead time in which no
probe happens to lie."""
SPARE_START = 1e-2
"""This share of a start from scratch is added to one that is carried over, so that no rate is 0."""
PASS_SHARE = 0.85
"""For the progress bar: the share of what was left that is still left after a pass."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One target's unknowns: its baseline's, the weight of each curve in each kernel, and its marks'."""

    baseline: Floats
    shapes: Floats
    """[source, curve]."""
    marks: Floats
    variances: Floats
    """[source, curve]: the prior's. It is 0 for a curve that is left out. Where it is infinite, the weight
    has no penalty and is never negative."""
    baseline_prior: Prior
    mark_prior: Prior
    is_positive: bool = False
    """Whether a weight with a penalty is never negative either."""

    @lazy
    def used(self) -> NDArray[np.bool_]:
        return self.variances > 0

    @property
    def vector(self) -> Floats:
        """The unknowns in use."""
        return np.concatenate([self.baseline, self.shapes[self.used], self.marks])

    def at(self, vector: Floats) -> Coefficients:
        shapes, stop = np.zeros_like(self.shapes), len(vector) - len(self.marks)
        shapes[self.used] = vector[len(self.baseline) : stop]
        return replace(self, baseline=vector[: len(self.baseline)], shapes=shapes, marks=vector[stop:])

    def using(self, variances: Floats) -> Coefficients:
        return replace(self, shapes=self.shapes * (variances > 0), variances=variances)

    @lazy
    def prior(self) -> Prior:
        variances = self.variances[self.used]
        shapes = Prior.of(
            1 / variances,
            low=np.where(np.isinf(variances) | self.is_positive, 0, -np.inf),
            largest_fall=LARGEST_FALL,
        )
        return Prior.joined(self.baseline_prior, shapes, self.mark_prior)

    @property
    def room(self) -> Floats:
        """How far each unknown can fall."""
        return self.vector - self.prior.low

    def parameters(self, curves: Floats) -> Parameters:
        return Parameters(self.baseline, self.shapes @ curves.T, self.marks)

    def expanded(self, curves: Floats) -> Floats:
        """The unknowns of an expansion, on whose nodes or cells the shapes are `curves`."""
        return np.concatenate([self.baseline, (self.shapes @ curves.T).ravel(), self.marks])

    def pulled_back(self, rows: Floats, curves: Floats) -> Floats:
        """The chain rule: from rows over the unknowns of an expansion to rows over `vector`."""
        return self._by_vector(rows.T, curves).T

    def curvature(self, matrix: Floats, curves: Floats) -> Floats:
        """The same for a curvature."""
        return self._by_vector(self._by_vector(matrix, curves).T, curves)

    def _by_vector(self, columns: Floats, curves: Floats) -> Floats:
        first, stop = len(self.baseline), len(columns) - len(self.marks)
        kernels = np.split(columns[first:stop], len(self.used)) if len(self.used) else []
        weights = [curves[:, used].T @ own for used, own in zip(self.used, kernels, strict=True)]
        return np.concatenate([columns[:first], *weights, columns[stop:]])


@dataclass(eq=False)
class Regression:
    """A likelihood, the curves at its nodes, and the best coefficients so far."""

    likelihood: Likelihood
    curves: Floats
    best: Coefficients
    threads: bool = False
    progress: Progress = silent
    converged: bool = False

    @classmethod
    def start(
        cls, likelihood: Likelihood, curves: Floats, n_positive: int, threads: bool, progress: Progress
    ) -> Regression:
        """Use the first `n_positive` curves, which have a norm of 1. They and a flat baseline make half of
        the events each."""
        variances = np.zeros((likelihood.n_sources, curves.shape[1]))
        variances[:, :n_positive] = np.inf
        baseline, marks = likelihood.baseline, Prior.exponents(likelihood.mark_precisions)
        shapes = np.isinf(variances) / (2.0 * max(1, likelihood.n_sources * n_positive))
        best = Coefficients(
            baseline.flat(0.5), shapes, np.zeros(len(marks)), variances, baseline.prior, marks
        )
        return cls(likelihood, curves, best, threads, progress)

    @property
    def parameters(self) -> Parameters:
        return self.best.parameters(self.curves)

    def expand(self, detail: Detail, coefficients: Coefficients | None = None) -> Expansion:
        self.progress(1 - PASS_SHARE**self.likelihood.passes, "")
        return self.likelihood.expand(
            (coefficients or self.best).parameters(self.curves), detail, self.threads
        )

    def quadratic(self, expansion: Expansion) -> Quadratic:
        """An expansion, by the unknowns in use."""
        curvature = (
            self.best.curvature(expansion.curvature, self.curves) if len(expansion.curvatures) else None
        )
        return Quadratic(
            expansion.value, self.best.pulled_back(expansion.gradient[None], self.curves)[0], curvature
        )

    def take_em_steps(self) -> None:
        """Scale each rate by the events credited to it, over those that it should have made."""
        for _ in range(EM_STEPS):
            expansion = self.expand("gradient")
            slope, exposure = self.best.pulled_back(
                np.array([expansion.gradient, expansion.exposure]), self.curves
            )
            growth = ratio(slope, exposure) * np.isfinite(self.best.room)
            self.best = self.best.at(self.best.vector * (1 + np.maximum(growth, -LARGEST_FALL)))

    def maximise(self, tolerance: float, first: Expansion | None = None, creep: float = CREEP) -> None:
        """Step until less than `tolerance` nats are left to gain. `first` is an expansion at the start."""

        def objective(vector: Floats, with_curvature: bool) -> Quadratic:
            return self.quadratic(
                self.expand("curvature" if with_curvature else "gradient", self.best.at(vector))
            )

        start, creep = None if first is None else self.quadratic(first), creep * self.likelihood.n_events
        vector, _, self.converged = maximise(
            objective, self.best.vector, self.best.prior, tolerance, start, creep
        )
        self.best = self.best.at(vector)
