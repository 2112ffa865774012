"""M*(h) of a likelihood fit: minus the held-out log-likelihood of kernels that are straight between knots h
apart."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.bases import Grid, cell_means
from hawkes_explorer.estimation.likelihood.covariance import ROUNDING
from hawkes_explorer.estimation.likelihood.objective import Expansion, Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.system import WeightedSystem, one_event
from hawkes_explorer.estimation.linear import Factored, factorise
from hawkes_explorer.estimation.selection.bandwidth import FEWEST_BINS

N_BANDWIDTHS = 20
"""Each costs a solve for every target, so they are fewer than the Wiener–Hopf contrast's."""
DEEPEST, HOLDING_ROUNDS = 2.0, 4
"""A knot may be negative only where the best fit is, and this many times as far. Further down the intensity
meets its floor, which the second-order likelihood does not know. So many solves find the knots to hold."""
SPLITS = 2
"""Where even single cells are too wide, as for the lines that latencies draw in an order book, the contrast
goes on to halves and quarters of a cell."""


def multiples(n_cells: int) -> list[int]:
    """The bandwidths that are scored, in cells."""
    return np.unique(
        np.geomspace(1, max(1, n_cells // FEWEST_BINS), N_BANDWIDTHS).round().astype(int)
    ).tolist()


def held_out_losses(system: WeightedSystem, found: Expansion, grid: Grid, tied: int) -> Floats:
    """[block, bandwidth, source]: what kernels fitted to the other blocks lose in each, against the best fit.

    Without a block the knots move by about H⁻¹ g, where g is that block's gradient, and its score falls by
    g·H⁻¹·g. Solving each fold in full is no better: one event at a lag that the others leave empty would
    rule it. A lag that one block fills alone shows no gradient there, so a kernel's knots cost at least one
    nat each, as in Akaike's rule. The baseline's loss is shared among the sources, and marks are held.
    The first `tied` cells are free at every bandwidth, since ties say nothing of how smooth a kernel is.
    """
    first, n_sources, n_cells = len(system.best.baseline), len(system.best.shapes), len(grid.edges) - 1
    size, widths = first + n_sources * n_cells, multiples(n_cells)
    losses = np.zeros((len(found.gradients), len(widths), n_sources))
    if not n_sources:
        return losses
    gradients, curvature = found.gradients[:, :size], system.curvature[:size, :size]
    centre, exposure, shares = system.centre[:size], found.exposure[:size], found.block_shares[:, None]
    gradient, solves, moves = gradients.sum(axis=0), [], []
    for width in widths:
        onto = _onto_knots(grid, width, first, n_sources, tied)
        inner, weights = onto @ (onto @ curvature).T, onto @ exposure
        levels = ratio(onto @ (centre * exposure), weights)
        moved = onto.T @ levels - centre
        inner += np.diag(one_event(np.diag(inner), onto @ gradient + weights))
        lowest = np.minimum.reduceat(np.minimum(centre, 0)[onto.indices], onto.indptr[:-1])
        room = np.where(np.arange(len(levels)) < first, np.inf, levels - DEEPEST * lowest)
        step, free, factored = _held_step(inner, onto @ (gradient - curvature @ moved), room)
        solves.append((onto, free, factored))
        moves.append(moved + onto.T @ step)

    def by_source(terms: Floats) -> Floats:
        own = terms[:, first:].reshape(len(terms), n_sources, -1).sum(axis=2)
        return np.asarray(own + terms[:, :first].sum(axis=1, keepdims=True) / n_sources)

    pushed = found.curvatures[:, :size, :size] @ np.array(moves, "f4").T
    for k, ((onto, free, factored), moved) in enumerate(zip(solves, moves, strict=True)):
        slopes = (onto @ (gradients - pushed[..., k]).T).T * free
        slopes[:, free] *= factored.solve(slopes[:, free].T).T
        optimism = by_source(ratio(slopes, 1 - shares))
        optimism += shares * np.maximum(by_source(free[None].astype(float)) - optimism.sum(axis=0), 0)
        losses[:, k] = by_source(moved * (pushed[..., k] / 2 - gradients)) + optimism
    return losses


def split_losses(likelihood: Likelihood, best: Parameters, tied: int) -> Floats:
    """[bandwidth, source]: what is lost by splitting each cell `SPLITS` times, down to once. The finest is
    first.

    The `likelihood` is on the split cells. The difference between two halves hardly correlates with anything
    else, so each is fitted alone: it gains half its squared score, and costs a nat if it holds any event.
    """
    exposure, chunks = likelihood.weighted_counts(best)
    sums = [np.zeros((2, len(exposure), exposure.shape[1] >> (k + 1))) for k in range(SPLITS)]
    for rows in chunks:
        seen = exposure.astype("f4")
        for totals in sums:
            shorter, longer = seen[:, ::2], seen[:, 1::2]
            seen = shorter + longer
            tilts = rows[..., ::2] * ratio(longer, seen) - rows[..., 1::2] * ratio(shorter, seen)
            totals += tilts.sum(axis=0), np.einsum("njc,njc->jc", tilts, tilts)
            rows = rows[..., ::2] + rows[..., 1::2]
    each = [
        np.sum(((noise > 0) - ratio(score**2, 2 * noise))[:, tied << (SPLITS - 1 - k) :], axis=1)
        for k, (score, noise) in enumerate(sums)
    ]
    return np.cumsum(each[::-1], axis=0)[::-1]


@lru_cache(N_BANDWIDTHS)
def _onto_knots(grid: Grid, width: int, first: int, n_sources: int, tied: int) -> sparse.csr_array:
    """[knot, unknown]: the mean of each knot's hat over each cell. At the least width, cells are free."""
    n_cells = len(grid.edges) - 1
    start, count = grid.axis.position(grid.edges[tied]), 1 + max(1, round((n_cells - tied) / width))
    knots = grid.axis.lag(np.linspace(start, grid.axis.length, count))
    knots[[0, -1]] = grid.edges[[tied, -1]]
    rest = np.eye(n_cells - tied) if width == 1 else cell_means(knots, grid.edges[tied:]).T
    means = sparse.csr_array(block_diag(np.eye(tied), rest))
    return sparse.csr_array(
        sparse.block_diag([sparse.eye_array(first)] * bool(first) + [means] * n_sources, "csr")
    )


def _held_step(curvature: Floats, slope: Floats, room: Floats) -> tuple[Floats, NDArray[np.bool_], Factored]:
    """Newton's step, with the unknowns that it would take further down than their `room` held there."""
    free, step = np.diag(curvature) > 0, np.zeros(len(slope))
    for left in range(HOLDING_ROUNDS, 0, -1):
        factored = factorise(curvature[np.ix_(free, free)], ROUNDING, condition=False)
        step[free] = factored.solve((slope - curvature @ (step * ~free))[free, None])[:, 0]
        below = step < -room
        if left == 1 or not below.any() or (below == free).all():
            break
        step[below], free = -room[below], free & ~below
    return step, free, factored
