"""Give every kernel one formula, and fit them all together by maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.ascent import MAX_STEPS, SHORTEST_STEP, SPARE_START
from hawkes_explorer.estimation.likelihood.newton import LARGEST_FALL, bounded_step
from hawkes_explorer.estimation.likelihood.objective import Detail, Expansion, Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.system import ROUNDING, WeightedSystem
from hawkes_explorer.estimation.linear import factorise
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

    def start(self, masses: Floats) -> tuple[Floats, Floats, Floats]:
        """The unknowns that best follow a kernel with these masses in the cells; then their bounds."""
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
        return best, np.r_[0 * even, low], np.r_[even + np.inf, high]


class Refinement:
    """One target's kernels, baseline and mark functions, climbed by Gauss–Newton steps from its free fit."""

    def __init__(self, likelihood: Likelihood, free: WeightedSystem, formula: Formula) -> None:
        grid, best = likelihood.grid, free.best
        # Each cell is an unknown of its own, so that a formula's sharp start is not drawn through nodes.
        likelihood.grid = replace(grid, onto_cells=np.eye(len(grid.edges) - 1))
        self.likelihood, self.formula = likelihood, formula
        self._scale = np.diff(grid.edges) * likelihood.rate
        starts = [formula.start(heights * self._scale) for heights in free.by_source(free.centre)]
        baseline = best.baseline + likelihood.baseline.flat(SPARE_START)
        self._cuts = np.cumsum([len(baseline), *(len(start[0]) for start in starts)])
        is_rate, no_bound = np.arange(len(baseline)) < best.n_rates, np.full(len(best.marks), np.inf)
        self.unknowns = np.concatenate([baseline, *(start[0] for start in starts), best.marks])
        self._low = np.concatenate(
            [np.where(is_rate, 0.0, -np.inf), *(start[1] for start in starts), -no_bound]
        )
        self._high = np.concatenate([baseline + np.inf, *(start[2] for start in starts), no_bound])
        is_shape = np.isfinite(self._high)
        self._precisions, self._prior = is_shape / SHAPE_SPREAD**2, self.unknowns * is_shape
        self._precisions[self._cuts[-1] :] = best.mark_precisions
        self.converged = False

    def parts(self, unknowns: Floats) -> tuple[Floats, list[Floats], Floats]:
        """The baseline's, each kernel's and the marks'."""
        baseline, *kernels, marks = np.split(unknowns, self._cuts)
        return baseline, kernels, marks

    def maximise(self) -> None:
        found = self._expand(self.unknowns, "curvature")
        for _ in range(MAX_STEPS):
            design = self._design()
            curvature = design.T @ found.curvatures[0] @ design + np.diag(self._precisions)
            gradient = found.gradients[0] @ design - self._precisions * (self.unknowns - self._prior)
            step = self._step(curvature, gradient)
            foretold, height, share = step @ gradient / 2, self._height(self.unknowns, found), 1.0
            while foretold >= CLOSE and share >= SHORTEST_STEP:
                trial = np.clip(self.unknowns + share * step, self._low, self._high)
                if self._height(trial, there := self._expand(trial, "curvature")) > height:
                    self.unknowns, found = trial, there
                    break
                share /= 3
            else:
                self.converged = foretold < 1  # A latency at a cell's edge, or rounding, hides less.
                return

    def replicates(self, blocks: list[int]) -> tuple[Floats, float]:
        """[block, unknown]: how the unknowns move without each block. Then the gain over Poisson, in nats."""
        found, design = self._expand(self.unknowns, "blocks"), self._design()
        curvatures, gradients = design.T @ found.curvatures @ design, found.gradients @ design
        gradients -= np.outer(found.block_shares, gradients.sum(axis=0))
        whole = curvatures.sum(axis=0) + np.diag(self._precisions)
        moves = [
            -factorise(whole - (1 - ROUNDING) * curvatures[b], ROUNDING).solve(gradients[b][:, None])[:, 0]
            for b in blocks
        ]
        return np.array(moves), found.value + self.likelihood.n_events

    def _step(self, curvature: Floats, gradient: Floats) -> Floats:
        """Newton's, with the unknowns held that press on their upper bound."""
        free = ~((self.unknowns >= self._high) & (gradient > 0))
        step, is_shape = np.zeros(len(gradient)), np.isfinite(self._high)
        room = (self.unknowns - self._low) * np.where(is_shape, 1.0, LARGEST_FALL)
        step[free] = bounded_step(curvature[np.ix_(free, free)], gradient[free], room[free], pivots=0)
        longest = np.abs(step[is_shape | np.isinf(self._low)]).max(initial=0.0)
        return step * min(1.0, LONGEST_STEP / max(longest, LONGEST_STEP))

    def _height(self, unknowns: Floats, found: Expansion) -> float:
        return found.value - float(self._precisions @ (unknowns - self._prior) ** 2) / 2

    def _expand(self, unknowns: Floats, detail: Detail) -> Expansion:
        baseline, kernels, marks = self.parts(unknowns)
        masses = np.reshape([self.formula.masses(each) for each in kernels], (-1, len(self._scale)))
        return self.likelihood.expand(Parameters(baseline, ratio(masses, self._scale), marks), detail)

    def _design(self) -> Floats:
        baseline, kernels, marks = self.parts(self.unknowns)
        slopes = (self.formula.slopes(each) / self._scale[:, None] for each in kernels)
        return np.asarray(block_diag(np.eye(len(baseline)), *slopes, np.eye(len(marks))))
