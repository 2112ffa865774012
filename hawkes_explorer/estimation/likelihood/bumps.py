"""Choose the bumps of one target's kernels, and the penalty on each, by their marginal likelihood.

A bump joins when its score stands out of the noise, given all that is already in use. Its prior variance is
then the one of greatest marginal likelihood, which shrinks it by 1/z² (Tipping and Faul's rule).
"""

import numpy as np
from scipy.linalg import solve_triangular

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.likelihood.objective import Expansion
from hawkes_explorer.estimation.likelihood.optimiser import RIDGE, lower_root
from hawkes_explorer.estimation.likelihood.regression import Coefficients

ENTRY = 10.0
"""The z² at which a bump joins. Noise reaches it about once in 600 tries, and costs little when it does."""
AGREEING_BLOCKS = 6.0
"""A bump must show in about this many time blocks: what one burst alone shows seldom comes again."""
MOST_A_SOURCE = 6
"""New bumps in one round, on average, since the expansion that chose them then no longer holds."""
IDLE_DECAY = 1e-4
"""A decay that makes fewer of the target's events is at its bound, and cannot make way for a bump."""
NEW_PART = 1e-4
"""A bump of which the shapes in use leave a smaller share unexplained is rounding error."""


def with_more_bumps(best: Coefficients, curves: Floats, found: Expansion) -> Coefficients:
    """The same kernels, with the variances of new bumps set. `found` is the expansion there, by block."""
    first, (n_sources, n_shapes), size = len(best.baseline), best.shapes.shape, len(curves)
    if not n_sources:
        return best
    block_shares = found.block_shares
    kernels, curvature = slice(first, first + n_sources * size), found.curvature

    def onto_shapes(rows: Floats) -> Floats:
        return (rows[:, kernels].reshape(-1, size) @ curves).reshape(len(rows), -1)

    prior, events = best.prior, best.vector * best.pulled_back(found.exposure[None], curves)[0]
    free = np.isinf(prior.low) | (events > IDLE_DECAY * found.block_events.sum())
    weighted = best.pulled_back(curvature, curves)[:, free].T
    inner = best.pulled_back(weighted, curves)[:, free] + np.diag(prior.precisions[free])
    scale = np.where(np.diag(inner) > 0, np.diag(inner), np.inf)[:, None] ** -0.5
    root = lower_root(inner * scale * scale.T + np.diag(RIDGE + (scale[:, 0] == 0)))
    pulls = (best.pulled_back(found.gradients, curves) - np.outer(block_shares, prior.slope(best.vector)))[
        :, free
    ]
    explained, moved = (
        solve_triangular(root, scale * each, lower=True, check_finite=False)
        for each in (onto_shapes(weighted), pulls.T)
    )

    blocks = curvature[kernels, kernels].reshape(n_sources, size, n_sources, size)
    own = np.sum(curves * (np.einsum("jpjq->jpq", blocks) @ curves), axis=1).ravel()
    left = own - np.sum(explained**2, axis=0)
    scores = onto_shapes(found.gradients) - moved.T @ explained
    variances = best.variances.ravel().copy()
    for _ in range(MOST_A_SOURCE * n_sources):
        total = scores.sum(axis=0)
        # Where blocks disagree by more than chance, as bursts and drift make them, that is the noise.
        noise = np.maximum(left, np.sum((scores - np.outer(block_shares, total)) ** 2, axis=0))
        evidence = np.where((variances == 0) & (left > NEW_PART * own), total**2, 0) / np.where(
            noise > 0, noise, np.inf
        )
        evidence *= total**2 > AGREEING_BLOCKS * np.sum(scores**2, axis=0)
        evidence *= (total > 0) | (not best.is_positive)
        k = int(np.argmax(evidence))
        if evidence[k] < ENTRY:
            break
        variances[k] = (evidence[k] - 1) / left[k]
        source, shape = divmod(k, n_shapes)
        across = onto_shapes(
            (curves[:, shape] @ curvature[kernels][source * size : (source + 1) * size])[None]
        )[0]
        spread = np.sqrt(left[k] + 1 / variances[k])
        new = (across - explained[:, k] @ explained) / spread
        scores -= np.outer(scores[:, k] / spread, new)
        left, explained = left - new**2, np.vstack([explained, new])
    return best.using(variances.reshape(n_sources, n_shapes))
