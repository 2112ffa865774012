"""The one account of the unknowns' error: the jackknife over time blocks, by one Newton step for each."""

from collections.abc import Iterable

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.optimiser import bounded_step
from hawkes_explorer.estimation.linear import factorise

ROUNDING = 1e-6
"""The ridge that covers the single precision in which a curvature was summed."""
BLOCK_BYTES = 48 << 20
"""Each block's curvature is kept while they all fit in this."""


def keeps_blocks(sizes: Iterable[int]) -> bool:
    """Whether there is room for each block's curvature, for targets with so many unknowns."""
    return 4 * N_BLOCKS * sum(size**2 for size in sizes) <= BLOCK_BYTES


def leave_each_out(
    gradients: Floats,
    curvature: Floats,
    block_curvatures: Iterable[Floats] | None,
    shares: Floats,
    room: Floats | None = None,
    slope: Floats | float = 0.0,
) -> Floats:
    """[block, unknown]: how a maximum moves without each block.

    Args:
        gradients: [block, unknown], of the log-likelihood at the maximum.
        curvature: Of all blocks, with the prior's.
        block_curvatures: Each block's own. Without them, each is its share of the whole.
        shares: Each block's share of the events.
        room: How far each unknown can fall, where bounds are to be kept.
        slope: The gradient of the penalised likelihood, which is not 0 for an unknown at its bound.
    """
    if block_curvatures is None and room is None:
        own = gradients - np.outer(shares, gradients.sum(axis=0))
        return -ratio(factorise(curvature, ROUNDING).solve(own.T), 1 - shares).T
    if block_curvatures is None:
        block_curvatures = (share * curvature for share in shares)
    moves = np.zeros_like(gradients)
    for move, gradient, block in zip(moves, gradients, block_curvatures, strict=True):
        rest = curvature - (1 - ROUNDING) * block
        if room is None:
            move[:] = -factorise(rest, ROUNDING, condition=False).solve(gradient[:, None])[:, 0]
        else:
            rest[np.diag_indices_from(rest)] *= 1 + ROUNDING
            move[:] = bounded_step(rest, slope - gradient, room)
    return moves
