"""Give every kernel one formula, and fit them all together by maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.covariance import leave_each_out
from hawkes_explorer.estimation.likelihood.objective import Detail, Expansion, Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.optimiser import Prior, Quadratic, maximise
from hawkes_explorer.estimation.likelihood.regression import SPARE_START
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.laws.families import Decay
from hawkes_explorer.model import Exponential, Kernel, PiecewiseLinear, SumOfExponentials

SHAPE_SPREAD = 3.0
"""The prior on each shape parameter, about its start. It only holds those of a kernel that is 0."""
LONGEST_STEP = 1.0
"""Of a shape parameter."""
NUDGE = 1e-5
"""For derivatives."""
CLOSE = 0.01
"""The nats that may be left to gain."""
N_LATENCIES, LEAST_SHARE = 12, 1e-3
"""The latencies that are tried as a start; and the share of a kernel that a start may leave before it."""
TABULATED = 300
"""A delayed kernel is tabulated on this many lags, which keeps its norm to 0.1%."""


@dataclass(frozen=True, eq=False)
class Formula:
    """One kernel as a function of its unknowns: each term's norm within the support, the shape, the
    latency."""

    decay: Decay
    edges: Floats
    is_delayed: bool

    def split(self, unknowns: Floats) -> tuple[Floats, Floats, float]:
        """The amplitudes, the shape and the latency."""
        norms, shape = np.split(unknowns[: self.decay.size], [self.decay.n_terms])
        latency = self.decay.unit * float(unknowns[-1]) * self.is_delayed
        reach = self.edges[-1] - latency
        masses = [term.integral(reach) for term in self.decay.kernels(np.ones(len(norms)), shape, reach)]
        return norms / np.array(masses), shape, latency

    def masses(self, unknowns: Floats) -> Floats:
        """[cell]: the kernel's integral."""
        amplitudes, shape, latency = self.split(unknowns)
        terms = self.decay.kernels(amplitudes, shape, self.edges[-1] - latency)
        return np.diff(np.sum([term.integral(self.edges - latency) for term in terms], axis=0))

    def slopes(self, unknowns: Floats) -> Floats:
        """[cell, unknown]: the derivatives of `masses`."""
        nudged = np.array([self.masses(unknowns + step) for step in NUDGE * np.eye(len(unknowns))])
        return np.asarray((nudged - self.masses(unknowns)).T / NUDGE)

    def reported(self, unknowns: Floats) -> Floats:
        amplitudes, shape, latency = self.split(unknowns)
        return np.append(self.decay.reported(amplitudes, shape), [latency] * self.is_delayed)

    def kernel(self, unknowns: Floats) -> Kernel:
        amplitudes, shape, latency = self.split(unknowns)
        terms = self.decay.kernels(amplitudes, shape, self.edges[-1] - latency)
        if latency:
            lags = np.geomspace(
                self.edges[1] / TABULATED,
                min(max(t.support for t in terms), self.edges[-1] - latency),
                TABULATED,
            )
            lags = np.append(0.0, np.sort(lags))
            return PiecewiseLinear(latency + lags, np.sum([term(lags) for term in terms], axis=0))
        if len(terms) == 1:
            return terms[0]
        return SumOfExponentials(amplitudes, np.array([t.rate for t in terms if isinstance(t, Exponential)]))

    def start(self, masses: Floats) -> tuple[Floats, Prior]:
        """The unknowns that best follow a kernel with these masses in the cells, and their prior."""
        shapes, low, high = self.decay.search(self.edges[1] / 2, self.edges[-1])
        masses, n_terms, latencies = np.maximum(masses, 0), self.decay.n_terms, [np.empty(0)]
        if self.is_delayed:
            peak = self.edges[min(int(np.argmax(masses / np.diff(self.edges))) + 1, len(masses) - 1)]
            latencies = list(np.linspace(0, peak, N_LATENCIES)[:, None] / self.decay.unit)
            low, high = np.append(low, 0.0), np.append(high, self.edges[-2] / self.decay.unit)
        even, floor = np.full(n_terms, 1 / n_terms), LEAST_SHARE / len(masses)
        best = max(
            (np.r_[even, shape, latency] for shape in shapes for latency in latencies),
            key=lambda unknowns: masses @ np.log(self.masses(unknowns) + floor),
        )
        best[:n_terms] *= masses.sum() + SPARE_START
        shape = Prior.of(SHAPE_SPREAD**-2, best[n_terms:], low, high, longest_step=LONGEST_STEP)
        return best, Prior.joined(Prior.rates(n_terms), shape)


class Refinement:
    """One target's formulas, baseline and mark functions, started from its free fit.

    The `likelihood` has a height for each cell, so that a formula's sharp start is not drawn through nodes.
    """

    def __init__(self, likelihood: Likelihood, free: WeightedSystem, formula: Formula) -> None:
        self.likelihood, self.formula, best = likelihood, formula, free.best
        self._scale = np.diff(likelihood.grid.edges) * likelihood.rate
        starts = [formula.start(heights * self._scale) for heights in free.by_source(free.centre)]
        baseline = best.baseline + likelihood.baseline.flat(SPARE_START)
        self._cuts = np.cumsum([len(baseline), *(len(start) for start, _ in starts)])
        self.prior = Prior.joined(best.baseline_prior, *(prior for _, prior in starts), best.mark_prior)
        start = np.concatenate([baseline, *(start for start, _ in starts), best.marks])
        self.unknowns, value, self.converged = maximise(self._objective, start, self.prior, CLOSE)
        self.gain = value + likelihood.n_events
        """Over a Poisson process, in nats."""

    def parts(self, unknowns: Floats) -> tuple[Floats, list[Floats], Floats]:
        """The baseline's, each kernel's and the marks'."""
        baseline, *kernels, marks = np.split(unknowns, self._cuts)
        return baseline, kernels, marks

    def replicates(self, blocks: list[int]) -> Floats:
        """[block, unknown]: how the unknowns move without each block."""
        found, design = self._expand(self.unknowns, "blocks"), self._design(self.unknowns)
        curvatures, gradients = design.T @ found.curvatures @ design, found.gradients @ design
        gradients -= np.outer(found.block_shares, gradients.sum(axis=0))
        whole = curvatures.sum(axis=0) + np.diag(self.prior.precisions)
        return leave_each_out(gradients, whole, curvatures, found.block_shares)[blocks]

    def _objective(self, unknowns: Floats, with_curvature: bool) -> Quadratic:
        """A formula bends too sharply for an old curvature to hold, so each point has its own."""
        found, design = self._expand(unknowns, "curvature"), self._design(unknowns)
        return Quadratic(found.value, found.gradient @ design, design.T @ found.curvature @ design)

    def _expand(self, unknowns: Floats, detail: Detail) -> Expansion:
        baseline, kernels, marks = self.parts(unknowns)
        masses = np.reshape([self.formula.masses(each) for each in kernels], (-1, len(self._scale)))
        return self.likelihood.expand(Parameters(baseline, ratio(masses, self._scale), marks), detail)

    def _design(self, unknowns: Floats) -> Floats:
        baseline, kernels, marks = self.parts(unknowns)
        slopes = (self.formula.slopes(each) / self._scale[:, None] for each in kernels)
        return np.asarray(block_diag(np.eye(len(baseline)), *slopes, np.eye(len(marks))))
