"""A parametric model: what `Fit.refine` gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import check_probability, jackknife_error
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.solver import LikelihoodSolver
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.laws.families import Family, Parameter
from hawkes_explorer.laws.kernels import decay_named
from hawkes_explorer.laws.latency import Delayed
from hawkes_explorer.laws.refining import NUDGE, Formula, Refinement
from hawkes_explorer.model import HawkesModel, Kernel
from hawkes_explorer.model.parts import number
from hawkes_explorer.words import counted, figure
from hawkes_explorer.work import Progress, in_threads

if TYPE_CHECKING:
    import pandas as pd

NO_LINK = 1e-4
"""A kernel with a smaller norm is 0."""
POOR_FORMULA, FREE_PARAMETERS = 0.005, 10
"""A formula that loses this many nats an event to the free kernels, and this many nats a link, does not
hold."""


@dataclass(frozen=True, eq=False, repr=False)
class ParametricFit:
    """Kernels that all follow one formula, with the baselines and mark functions that go with them."""

    family: str
    formula: str
    model: HawkesModel
    """It can be simulated, saved and used to forecast."""
    parameters: dict[tuple[int, int], dict[str, Parameter]]
    """By (target, source), in the catalog's own units. A kernel that came out as 0 has none."""
    level: float
    loss: float
    """The log-likelihood lost to the free kernels on the fitted events, in nats an event."""
    notes: tuple[str, ...]
    _family: Family
    _replicates: dict[tuple[int, int], Floats]
    """Each kernel's parameters with each time block left out in turn."""

    def in_unit(self, length: float) -> dict[tuple[int, int], dict[str, Parameter]]:
        """The `parameters` with t counted in another unit: a `length` of 86400 turns seconds to days."""
        length, found = number(length, "length", above=0), {}
        for pair, replicates in self._replicates.items():
            values = np.array([each.value for each in self.parameters[pair].values()])
            powers, moves = self._family.powers(values), replicates - values
            turns = np.array([self._family.powers(row) - powers for row in replicates])
            errors = jackknife_error(moves - values * turns * math.log(length))
            found[pair] = self._family.intervals(
                values / length**powers, errors / length**powers, len(replicates), self.level
            )
        return found

    def __repr__(self) -> str:
        found = (
            f"{self.formula}, for {counted(len(self.parameters), 'kernel')} fitted together by likelihood. "
            f"The spectral radius is {self.model.spectral_radius:.3f}."
        )
        return " ".join([found, *self.notes])

    def to_frame(self) -> pd.DataFrame:
        """One row for each parameter of each kernel, with its value and interval."""
        import pandas as pd

        rows = [
            (self.model.names[i], self.model.names[j], name, found.value, found.low, found.high)
            for (i, j), own in sorted(self.parameters.items())
            for name, found in own.items()
        ]
        return pd.DataFrame(rows, columns=["target", "source", "parameter", "value", "low", "high"])


@serial_blas()
def refine(
    shown: Estimate, free: Estimate, name: str, n_terms: int, latency: bool, level: float, progress: Progress
) -> ParametricFit:
    """From a `free` fit by likelihood, whose lag axis, baseline and constraints it keeps.

    Its notes speak of the links of the fit that was `shown`.
    """
    solver, statistics = free._solver, free._statistics
    assert isinstance(solver, LikelihoodSolver)
    check_probability(level, "level", 0.95)
    fitted, problem = solver.fitted(), Problem(statistics.events, free.classes, statistics.settings)
    edges, fits, blocks = fitted.grid.edges, fitted.fits, statistics.blocks.blocks
    decay = decay_named(name, n_terms, math.sqrt(edges[1] * edges[-1]))
    formula, family = Formula(decay, edges, latency), Delayed(decay, 0.0) if latency else decay

    def maximise(k: int) -> tuple[Refinement, Floats]:
        likelihood = problem.likelihood(problem.targets[k], Grid.of_steps(fitted.grid.axis, edges))
        found = Refinement(likelihood, fits[k].system, formula)
        return found, found.replicates(blocks)

    size, rows, loss, converged = free.n_components, [], 0.0, True
    kernels: list[list[Kernel | None]] = [[None] * size for _ in range(size)]
    parameters, replicates = {}, {}
    for k, (found, moves) in enumerate(in_threads(maximise, range(len(fits)))):
        progress((k + 1) / len(fits), "Maximising the likelihood")
        baseline, unknowns, marks = found.parts(found.unknowns)
        rows.append(Parameters(baseline, np.zeros((len(unknowns), 2)), marks))
        loss, converged = loss + fits[k].gain - found.gain, converged and found.converged
        for source, (own, moved) in enumerate(zip(unknowns, found.parts(moves.T)[1], strict=True)):
            if own[: decay.n_terms].sum() < NO_LINK:
                continue
            values = formula.reported(own)
            slopes = (
                np.array([formula.reported(own + step) - values for step in NUDGE * np.eye(len(own))]) / NUDGE
            )
            for i, sources in zip(*fitted.assembler.rows[k][:2], strict=True):
                for j in sources[source]:
                    kernels[i][j], replicates[i, j] = formula.kernel(own), values + moved.T @ slopes
                    parameters[i, j] = family.intervals(
                        values, jackknife_error(moved.T @ slopes), len(blocks), level
                    )

    rest = statistics.completed(fitted.assembler.solution(edges[[0, -1]], rows))
    model = replace(free._model_of(rest), kernels=tuple(map(tuple, kernels)))
    notes = _notes(shown, loss, converged)
    return ParametricFit(
        name, family.formula, model, parameters, level, loss / free.n_events, notes, family, replicates
    )


def _notes(free: Estimate, loss: float, converged: bool) -> tuple[str, ...]:
    notes, links = [], free.links()
    if loss > max(POOR_FORMULA * free.n_events, FREE_PARAMETERS * max(1, links.sum())):
        notes.append(
            f"The formula fits worse than the free kernels, by {figure(loss / free.n_events, 2)} nats "
            "an event. "
            "Its intervals allow for noise only. Try another family, or a latency."
        )
    if count := int(np.sum(links & (free.norms < 0))):
        notes.append(f"A formula is never negative, so it leaves out {counted(count, 'inhibiting link')}.")
    if not converged:
        notes.append("The search stopped before it converged.")
    return tuple(notes)
