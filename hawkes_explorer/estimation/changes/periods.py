"""The periods that are compared, and the fit of all of them together from which each takes its shapes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import SUPPORTS_IN_A_PIECE
from hawkes_explorer.estimation.likelihood.bases import Grid, Shapes
from hawkes_explorer.estimation.likelihood.em import fit_steps
from hawkes_explorer.estimation.likelihood.fitting import Fitter
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.shaped import shape_grid
from hawkes_explorer.estimation.likelihood.solutions import Assembler
from hawkes_explorer.estimation.likelihood.solver import Fitted
from hawkes_explorer.estimation.likelihood.support import wide_grid
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline
from hawkes_explorer.estimation.likelihood.terms.choice import baseline_of
from hawkes_explorer.estimation.marks import step_functions
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import SolverSettings
from hawkes_explorer.work import Progress, portion

MARGIN = 2.0
"""The support is this many times what predicts best. A tail that is cut off goes to the baseline, and by more
in a quiet period than in a busy one."""
MOST_UNKNOWNS = 120
"""Of the baseline, when all periods are fitted together. Beyond it, neighbouring periods share theirs."""


@dataclass(frozen=True)
class Period:
    """The time from `start` to just before `end`, in the realizations from `first` to just before `stop`."""

    first: int
    stop: int
    start: float = -np.inf
    end: float = np.inf

    def holds(self, times: Floats, realizations: NDArray[Any]) -> NDArray[np.bool_]:
        return (
            (realizations >= self.first)
            & (realizations < self.stop)
            & (times >= self.start)
            & (times < self.end)
        )

    def cut(self, realizations: Ints, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
        """Which of these stretches of time it meets, and where each then starts and ends."""
        starts, ends = np.maximum(starts, self.start), np.minimum(ends, self.end)
        met = np.flatnonzero(self.holds(starts, realizations) & (ends > starts))
        return met, starts[met], ends[met]

    def of(self, stretches: Pieces) -> Pieces:
        met, starts, ends = self.cut(stretches.realization, stretches.start, stretches.end)
        return replace(Pieces(*(each[met] for each in vars(stretches).values())), start=starts, end=ends)


class PeriodBaselines(Baseline):
    """A baseline for each period, side by side, each cut down to the pieces and levels that it observed."""

    def __init__(self, periods: list[Period], baselines: list[Baseline]) -> None:
        self.profile, self.units, self.n_levels = None, np.empty(0), 0
        self._each = [
            (period, own, np.flatnonzero(own.exposure.any(axis=0)))
            for period, own in zip(periods, baselines, strict=True)
        ]
        levels = []
        for _, own, seen in self._each:
            kept, index = np.unique(own.levels[seen], return_inverse=True)
            levels.append(self.n_levels + index)
            self.n_levels += min(len(kept), own.n_levels)
        self.levels = np.concatenate(levels)
        self.exposure = np.hstack([own.exposure[:, seen] for _, own, seen in self._each])
        self.columns = block_diag(*(own.columns[seen] for _, own, seen in self._each))
        self.precisions = np.concatenate([own.precisions for own in baselines])

    def piece_at(self, times: Floats, realizations: NDArray[np.int32]) -> NDArray[np.intp]:
        pieces, first = np.zeros(len(times), np.intp), 0
        for period, own, seen in self._each:
            inside = period.holds(times, realizations)
            pieces[inside] = first + seen[:-1].searchsorted(own.piece_at(times[inside], realizations[inside]))
            first += len(seen)
        return pieces


@dataclass(frozen=True, eq=False)
class Together:
    """The kernels and mark functions of all periods at once."""

    problem: Problem
    grid: Grid
    solution: Solution
    replicates: list[Solution]
    """Without each time block, which shows the error of all that the periods share."""
    stretched: Solution
    """With the rare large marks that the record may have missed."""

    @classmethod
    def fit(
        cls, catalog: Catalog, classes: Classes, settings: Settings, periods: list[Period], progress: Progress
    ) -> Together:
        """With one baseline for all, a rate that differs would pass for triggering at long lags."""
        if settings.shape is not None:
            problem, (grid, curve) = Problem(catalog, classes, settings, True), shape_grid(catalog, settings)
            problem.baseline = _baselines(problem, periods)
            solution = fit_steps(problem, grid, progress, curve[:, None]).solution()
            values, functions = (
                np.broadcast_to(curve, solution.values.shape),
                step_functions(classes, solution.factors),
            )
            solution = replace(solution, values=values, mark_functions=functions)
            return cls(problem, grid, solution, [], solution)
        fitter = Fitter(catalog, classes, settings)
        fitter.baseline = baselines = _baselines(fitter, periods)
        # Each window's own baseline makes lags near its length look like inhibition, as pieces of a drift do.
        limit = catalog.duration / len(baselines._each) / SUPPORTS_IN_A_PIECE if len(periods) > 2 else np.inf
        axis = fitter.find_axis(portion(progress, 0.0, 0.35), limit)[0]
        axis = replace(
            axis, support=min(MARGIN * axis.support, wide_grid(catalog, settings, limit).axis.support)
        )
        grid = fitter.grid(axis)
        shapes = Shapes.of(grid)
        fits = fitter.fit(grid, shapes, portion(progress, 0.35, 1.0))
        fitted = Fitted(grid, shapes, fits, Assembler(fitter, [fit.system for fit in fits]), False)
        projection = fitted.at(SolverSettings(*fitted.automatic, penalty=True))
        solution, replicates = projection.solution(), projection.replicates(list(range(N_BLOCKS)))
        return cls(fitter, grid, solution, replicates, fitted.assembler.stretched(solution))


def _baselines(problem: Problem, periods: list[Period]) -> PeriodBaselines:
    def of(periods: list[Period]) -> PeriodBaselines:
        stretches = (period.of(problem.record.stretches) for period in periods)
        return PeriodBaselines(
            periods, [baseline_of(problem.catalog, problem.settings, own) for own in stretches]
        )

    each = of(periods)
    if len(periods) == 2 or (step := 1 + each.size // (MOST_UNKNOWNS + problem.baseline.size)) == 1:
        return each
    return of([replace(periods[k], end=periods[k : k + step][-1].end) for k in range(0, len(periods), step)])
