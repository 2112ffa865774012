"""One target's weighted Wiener–Hopf system on the fine cells. Any h, Q or set of blocks is a projection of
it."""

from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.ascent import Climb
from hawkes_explorer.estimation.likelihood.coefficients import Coefficients
from hawkes_explorer.estimation.likelihood.newton import bounded_step
from hawkes_explorer.estimation.likelihood.objective import Expansion, Parameters
from hawkes_explorer.estimation.linear import Factored, factorise

ROUNDING = 1e-6
"""The ridge that covers the single precision in which the curvature was summed."""
BIN_PRECISION = 0.25
"""Of a mark bin's departure from the smooth function. It only holds bins whose kernel is too faint to
show."""


def one_event(curvatures: Floats, pulls: Floats) -> Floats:
    """The curvature that one more event would give each of some stretches of lag, from their Σ x / λ.

    Two stretches that hold only the same event cannot be told apart, and the second-order likelihood would
    trade one for the other without end. This ridge stops that, and fades where events are many.
    """
    return np.asarray(curvatures / (1 + ratio(pulls**2, curvatures)))


@dataclass(frozen=True, eq=False)
class WeightedSystem:
    """The log-likelihood to second order about the best fit: dᵀg − dᵀHd/2, for a departure d from
    `centre`."""

    best: Coefficients
    converged: bool
    rate: float
    """The unit of intensity."""
    n_cells: int
    centre: Floats
    """The baseline's parameters, each source's kernel on each cell, and the marks' parameters."""
    gradients: Floats
    """[block, unknown]."""
    curvature: Floats
    block_curvatures: Floats | None
    """None where they would take too much memory. Each is then its block's share of the whole."""
    block_shares: Floats
    exposure: Floats
    """[unknown]: the events that one unit of it makes."""
    n_events: int
    bins: Floats
    """[1 + block, bin]: each mark bin's own factor over the smooth function's, in all and without each
    block."""

    @classmethod
    def of(cls, climb: Climb, found: Expansion, keeps_blocks: bool) -> "WeightedSystem":
        """From an expansion on the cells, whose last unknowns are the mark bins'."""
        best, own = climb.best, climb.likelihood
        centre = best.design(own.grid.onto_cells @ climb.curves) @ best.vector
        size, curvature = len(centre), found.curvatures.sum(axis=0, dtype=float)
        blocks = found.curvatures if keeps_blocks else None
        whole = cls(
            best,
            climb.converged,
            own.rate,
            len(own.grid.onto_cells),
            centre,
            found.gradients,
            curvature,
            blocks,
            found.block_shares,
            found.exposure[:size],
            own.n_events,
            np.empty((0, 0)),
        )
        return replace(
            whole,
            gradients=found.gradients[:, :size],
            curvature=curvature[:size, :size],
            block_curvatures=None if blocks is None else blocks[:, :size, :size],
            bins=whole._free_bins(),
        )

    def _free_bins(self) -> Floats:
        first, size, n_bins = (
            len(self.best.baseline),
            len(self.centre),
            len(self.curvature) - len(self.centre),
        )
        if not n_bins:
            return np.empty((1 + len(self.gradients), 0))
        design = np.zeros((size + n_bins, first + n_bins + len(self.best.shapes)))
        design[:first, :first], design[size:, first : first + n_bins] = np.eye(first), np.eye(n_bins)
        cells = np.arange(first, size - len(self.best.marks)).reshape(len(self.best.shapes), -1)
        design[cells, first + n_bins + np.arange(len(cells))[:, None]] = self.centre[cells]
        precisions = np.where(np.arange(design.shape[1]) >= first, BIN_PRECISION, 0.0)
        steps = self.free_steps(
            design, precisions, np.zeros(len(precisions)), np.zeros(len(design)), replicates=True
        )[0]
        return 1 + steps[:, first : first + n_bins]

    def by_source(self, unknowns: Floats) -> Floats:
        """[source, cell]: the kernels' part of a vector over all the unknowns."""
        first, stop = len(self.best.baseline), len(self.centre) - len(self.best.marks)
        return unknowns[first:stop].reshape(len(self.best.shapes), self.n_cells)

    def least_ridge(self, on_cells: Floats) -> Floats:
        """[source, curve]: `one_event`, for curves with these cell means."""
        own = self.by_source(np.arange(len(self.centre), dtype=float)).astype(int)
        curvatures = np.sum(on_cells * (self.curvature[own[:, :, None], own[:, None]] @ on_cells), axis=1)
        return one_event(curvatures, (self.gradients.sum(axis=0) + self.exposure)[own] @ on_cells)

    def detail(self, on_cells: Floats) -> tuple[Floats, Floats]:
        """[source, cell]: what of each kernel no sum of these curves can follow. Then its nats, by source."""
        kernels = self.by_source(self.centre)
        rests, losses = kernels.copy(), np.zeros(len(kernels))
        for k, own in enumerate(self.by_source(np.arange(len(self.centre), dtype=float)).astype(int)):
            curvature = self.curvature[np.ix_(own, own)]
            weighted = on_cells.T @ curvature
            nearest = factorise(weighted @ on_cells, ROUNDING).solve(weighted @ kernels[k, :, None])
            rests[k] -= on_cells @ nearest[:, 0]
            losses[k] = rests[k] @ curvature @ rests[k] / 2
        return rests, losses

    def maximum(self, start: Coefficients, on_cells: Floats, without: list[int]) -> Coefficients:
        """The penalised maximum over the shapes that `start` uses, whose cell means are `on_cells`."""
        design, gradient, curvature = start.design(on_cells), self.gradients.sum(axis=0), self.curvature
        if without:
            gradient = gradient - self.gradients[without].sum(axis=0)
            if self.block_curvatures is None:
                curvature = curvature * (1 - self.block_shares[without].sum())
            else:
                curvature = curvature - (1 - ROUNDING) * self.block_curvatures[without].sum(
                    axis=0, dtype=float
                )
        weighted = design.T @ curvature
        slope = (
            design.T @ gradient
            - weighted @ (design @ start.vector - self.centre)
            - start.precisions * start.vector
        )
        inner = weighted @ design + np.diag(start.precisions)
        inner[np.diag_indices_from(inner)] *= 1 + ROUNDING
        vector = start.vector + bounded_step(inner, slope, start.room, pivots=0)
        return start.at(np.where(np.isfinite(start.room) & (vector < ROUNDING * start.vector), 0.0, vector))

    def free_steps(
        self, design: Floats, precisions: Floats, values: Floats, moved: Floats, replicates: bool
    ) -> tuple[Floats, Factored]:
        """Steps along the columns of `design`, with no bounds, from the departure `moved`.

        The penalty is on `values` plus the step. Row 0 is from all blocks, and any others without each.
        """
        weighted = design.T @ self.curvature
        inner, slope = weighted @ design, self.gradients.sum(axis=0) @ design - weighted @ moved
        factored = factorise(inner + np.diag(precisions), ROUNDING)
        step = factored.solve((slope - precisions * values)[:, None])[:, 0]
        if not replicates:
            return step[None], factored
        moved, steps = moved + design @ step, [step]
        if self.block_curvatures is None:
            own = self.gradients @ design - np.outer(self.block_shares, weighted @ moved)
            own -= np.outer(self.block_shares, own.sum(axis=0))
            changes = ratio(factored.solve(own.T), 1 - self.block_shares).T
            return np.vstack([step, step - changes]), factored
        for gradient, block in zip(self.gradients, self.block_curvatures, strict=True):
            weighted = design.T @ block
            rest = factorise(inner - (1 - ROUNDING) * weighted @ design + np.diag(precisions), ROUNDING)
            steps.append(step - rest.solve((gradient @ design - weighted @ moved)[:, None])[:, 0])
        return np.array(steps), factored

    def loosened(
        self,
        start: Coefficients,
        curves: Floats,
        onto_cells: Floats,
        held: Floats,
        replicates: bool,
        detail: Floats | float = 0.0,
    ) -> tuple[list[Parameters], Factored]:
        """The unbounded maximum over what `start` uses, added to kernels that are `held`; then its
        replicates.

        `curves` and `held` are on nodes, which `onto_cells` takes to the cells. `detail` is held too, on the
        cells, and is left out of the result.
        """
        design = start.design(onto_cells @ curves)
        moved = design @ start.vector - self.centre
        moved[len(start.baseline) :][: len(held) * len(onto_cells)] += (held @ onto_cells.T + detail).ravel()
        steps, factored = self.free_steps(design, start.precisions, start.vector, moved, replicates)
        found = (start.at(start.vector + step) for step in steps)
        return [
            Parameters(each.baseline, held + each.shapes @ curves.T, each.marks) for each in found
        ], factored
