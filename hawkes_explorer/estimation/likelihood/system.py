"""One target's weighted Wiener–Hopf system on the fine cells. Any h, Q or set of blocks is a projection of
it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.covariance import ROUNDING, leave_each_out
from hawkes_explorer.estimation.likelihood.objective import Expansion, Parameters
from hawkes_explorer.estimation.likelihood.optimiser import bounded_step
from hawkes_explorer.estimation.likelihood.regression import Coefficients, Regression
from hawkes_explorer.estimation.linear import Factored, factorise

Linear = Callable[[Floats], Floats]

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
    def of(cls, fit: Regression, found: Expansion, keeps_blocks: bool) -> "WeightedSystem":
        """From an expansion on the cells, whose last unknowns are the mark bins'."""
        best, own = fit.best, fit.likelihood
        centre = best.expanded(own.grid.onto_cells @ fit.curves)
        size, curvature = len(centre), found.curvature
        blocks = found.curvatures if keeps_blocks else None
        whole = cls(
            best,
            fit.converged,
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
        nothing = np.zeros(len(precisions)), np.zeros(len(design))
        steps = self.free_steps(
            lambda rows: rows @ design, lambda step: design @ step, precisions, *nothing, True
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

    @property
    def coarseness(self) -> float:
        """The nats lost by taking kernels as level within a cell. Cells twice as wide lose 4 times that."""
        doubled = np.eye((self.n_cells + 1) // 2)[np.arange(self.n_cells) // 2]
        return float(self.detail(doubled)[1].sum() / 3)

    def maximum(self, start: Coefficients, on_cells: Floats, without: list[int]) -> Coefficients:
        """The penalised maximum over the shapes that `start` uses, whose cell means are `on_cells`."""
        prior, gradient, curvature = start.prior, self.gradients.sum(axis=0), self.curvature
        if without:
            gradient = gradient - self.gradients[without].sum(axis=0)
            if self.block_curvatures is None:
                curvature = curvature * (1 - self.block_shares[without].sum())
            else:
                curvature = curvature - (1 - ROUNDING) * self.block_curvatures[without].sum(
                    axis=0, dtype=float
                )
        gradient = gradient - curvature @ (start.expanded(on_cells) - self.centre)
        slope = start.pulled_back(gradient[None], on_cells)[0] - prior.slope(start.vector)
        inner = start.curvature(curvature, on_cells) + np.diag(prior.precisions)
        inner[np.diag_indices_from(inner)] *= 1 + ROUNDING
        vector = start.vector + bounded_step(inner, slope, start.room)
        return start.at(np.where(np.isfinite(start.room) & (vector < ROUNDING * start.vector), 0.0, vector))

    def free_steps(
        self, back: Linear, forth: Linear, precisions: Floats, values: Floats, moved: Floats, replicates: bool
    ) -> tuple[Floats, Factored]:
        """Steps in other unknowns, with no bounds, from the departure `moved`.

        `forth` takes a step to a departure, and `back` is the chain rule for rows. The penalty is on `values`
        plus the step. Row 0 is from all blocks, and any others without each.
        """
        inner = back(back(self.curvature).T) + np.diag(precisions)
        slope = back((self.gradients.sum(axis=0) - self.curvature @ moved)[None])[0] - precisions * values
        factored = factorise(inner, ROUNDING)
        step = factored.solve(slope[:, None])[:, 0]
        if not replicates:
            return step[None], factored
        moved, blocks = moved + forth(step), self.block_curvatures
        pushed = np.outer(self.block_shares, self.curvature @ moved) if blocks is None else blocks @ moved
        each = None if blocks is None else (back(back(block).T) for block in blocks)
        moves = leave_each_out(back(self.gradients - pushed), inner, each, self.block_shares)
        return np.vstack([step, step + moves]), factored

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
        on_cells = onto_cells @ curves
        moved = start.expanded(on_cells) - self.centre
        moved[len(start.baseline) :][: len(held) * len(onto_cells)] += (held @ onto_cells.T + detail).ravel()
        steps, factored = self.free_steps(
            lambda rows: start.pulled_back(rows, on_cells),
            lambda step: start.at(step).expanded(on_cells),
            start.prior.precisions,
            start.vector - start.prior.means,
            moved,
            replicates,
        )
        found = (start.at(start.vector + step) for step in steps)
        return [
            Parameters(each.baseline, held + each.shapes @ curves.T, each.marks) for each in found
        ], factored
