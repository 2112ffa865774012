"""M*(h) of a likelihood fit: minus the held-out log-likelihood of kernels that are steps of width h."""

import numpy as np
from scipy import sparse

from hawkes_explorer.estimation.counts.conditional_law import ratio
from hawkes_explorer.estimation.selection.bandwidth import FEWEST_BINS
from hawkes_explorer.estimation.solvers.likelihood.loops import Floats
from hawkes_explorer.estimation.solvers.likelihood.objective import Expansion
from hawkes_explorer.estimation.solvers.likelihood.system import ROUNDING, WeightedSystem
from hawkes_explorer.estimation.solvers.linear import factorise

N_BANDWIDTHS = 20
"""Each costs a solve for every target, so they are fewer than the Wiener–Hopf contrast's."""


def multiples(n_cells: int) -> list[int]:
    """The bandwidths that are scored, in cells."""
    return np.unique(
        np.geomspace(1, max(1, n_cells // FEWEST_BINS), N_BANDWIDTHS).round().astype(int)
    ).tolist()


def held_out_losses(system: WeightedSystem, found: Expansion, n_cells: int) -> Floats:
    """[block, bandwidth, source]: what steps fitted to the other blocks lose in each, against the best fit.

    Without a block the steps move by about H⁻¹ g, where g is that block's gradient, and its score falls by
    g·H⁻¹·g. Solving each fold in full is no better: one event in a bin that the others leave empty would rule it.
    The baseline's loss is shared among the sources, and the mark functions are held.
    """
    first, n_sources = len(system.best.baseline), len(system.best.shapes)
    size, widths = first + n_sources * n_cells, multiples(n_cells)
    losses = np.zeros((len(found.gradients), len(widths), n_sources))
    if not n_sources:
        return losses
    gradients, curvature = found.gradients[:, :size], system.curvature[:size, :size]
    centre, exposure, shares = system.centre[:size], found.exposure[:size], found.block_shares[:, None]
    bins, moves = [], []
    for width in widths:
        cuts = np.arange(max(1, round(n_cells / width))) * width
        starts = np.r_[np.arange(first), (first + n_cells * np.arange(n_sources)[:, None] + cuts).ravel()]
        binned, sizes = _summed(_summed(curvature, starts).T, starts), np.diff(starts, append=size)
        bin_exposure = np.add.reduceat(exposure, starts)
        levels = np.r_[
            centre[:first], ratio(np.add.reduceat(centre * exposure, starts), bin_exposure)[first:]
        ]
        moved = np.repeat(levels, sizes) - centre
        factored = factorise(binned, ROUNDING, condition=False)
        step = factored.solve(np.add.reduceat(gradients.sum(axis=0) - curvature @ moved, starts)[:, None])
        bins.append((starts, factored))
        moves.append(moved + np.repeat(step, sizes))
    pushed = found.curvatures[:, :size, :size] @ np.array(moves, "f4").T
    for k, ((starts, factored), moved) in enumerate(zip(bins, moves, strict=True)):
        slopes = np.add.reduceat(gradients - pushed[..., k], starts, axis=1)
        terms = np.add.reduceat(moved * (pushed[..., k] / 2 - gradients), starts, axis=1)
        terms += ratio(slopes * factored.solve(slopes.T).T, 1 - shares)
        losses[:, k] = terms[:, first:].reshape(len(terms), n_sources, -1).sum(axis=2)
        losses[:, k] += terms[:, :first].sum(axis=1, keepdims=True) / n_sources
    return losses


def _summed(matrix: Floats, starts: np.ndarray) -> Floats:
    """Sums of runs of rows."""
    runs = sparse.csr_array((np.ones(len(matrix)), np.arange(len(matrix)), np.append(starts, len(matrix))))
    return np.asarray(runs @ matrix)
