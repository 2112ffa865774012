"""Are the weights the same in every period? A score test whose null law comes from flipping blocks' signs.

If they are, each block's pull away from the common value is as likely to go one way as the other, however
bursty it is. The statistic is the squared length of the pulls' sum. Its first three moments over all sign
flips are exact, and a gamma law with those moments gives the p-value.
"""

import numpy as np
from scipy.special import gammaincc

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.changes.sizes import Sizes
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS

LEAST_SKEW = 0.1
"""Below it the gamma law is as good as normal."""


def equality_pvalues(periods: list[Sizes]) -> tuple[float, Floats]:
    """The p-value of no change in any kernel, and each kernel's own as [target, source].

    The first is Simes's rule over two tests: of many small changes, and of a few large ones.
    """
    shape, links, total, gram = periods[0].weights.shape[1:3], [], 0.0, np.zeros(())
    pvalues = np.ones(shape)
    for pair in np.ndindex(*shape):
        own_total, own_gram = _statistic(periods, *pair)
        if own_gram.any():
            links.append(_flip_pvalue(own_total, own_gram))
            pvalues[pair], total, gram = links[-1], total + own_total, gram + own_gram
    return _simes([_flip_pvalue(total, gram), _simes(links)]) if links else 1.0, pvalues


def _statistic(periods: list[Sizes], target: int, source: int) -> tuple[float, Floats]:
    """One kernel's squared sum of pulls, and the inner products of its blocks' pulls.

    Two periods keep their blocks apart. Those of more are flipped together by number, as are a realization's
    parts in each window.
    """
    n_parts, apart = periods[0].weights.shape[-1], N_BLOCKS * (len(periods) == 2)
    information, moves = np.zeros((2, N_BLOCKS + apart, len(periods), n_parts))
    values = np.zeros((len(periods), n_parts))
    for k, own in enumerate(periods):
        sums = np.cumsum(own.weights[:, target, source], axis=-1)
        values[k], moves[own.blocks + k * apart, k] = sums[0], sums[0] - sums[1:]
        information[own.blocks + k * apart, k] = own.information[:, target, source]
    # Where a rare link happened to make no event, all blocks pull alike and the period seems certain. Yet the
    # events that a link makes are a Poisson count, so no period's variance is below `least`.
    counts = np.array([[own.counts[source]] for own in periods])
    least = ratio(np.abs(ratio(np.sum(counts * values, axis=0), counts.sum())), counts)
    information /= np.maximum(1.0, least * information.sum(axis=0))
    shares, leverages = (ratio(information, information.sum(axis=axes)) for axes in (0, (0, 1)))
    pulls = moves * (1 - shares)
    pulls += shares * (values - np.sum(leverages.sum(axis=0) * values, axis=0) - pulls.sum(axis=0))
    seen = np.sum(pulls**2, axis=0)
    unseen = np.where(seen < least / 2, least - seen, 0.0)
    # Each period in units of its own noise, less what a change of the common value would give them all.
    scales = ratio(information.any(axis=0), np.sqrt(seen + unseen))
    pulls, common = pulls * scales, ratio(scales, np.linalg.norm(scales, axis=0))

    def contrasts(pulls: Floats) -> Floats:
        left = pulls - common * np.sum(common * pulls, axis=1, keepdims=True)
        return (left * (np.count_nonzero(scales, axis=0) > 1)).reshape(len(pulls), -1)

    # The common value was fitted to these blocks, which shortens their pulls.
    whole = contrasts(ratio(pulls, np.sqrt(np.maximum(1 - leverages, 0))))
    total = np.sum(contrasts(pulls).sum(axis=0) ** 2) - np.sum(unseen * scales**2 * (1 - common**2))
    return float(total), whole @ whole.T


def _flip_pvalue(total: float, gram: Floats) -> float:
    """The chance that εᵀ·gram·ε reaches the total, for random signs ε."""
    across = gram - np.diag(np.diag(gram))
    if (spread := np.sqrt(2 * np.sum(across**2))) <= 1e-9 * np.trace(gram):
        return 1.0
    order = 4 / max(8 * np.trace(across @ across @ across) / spread**3, LEAST_SKEW) ** 2
    return float(gammaincc(order, max(0.0, order + np.sqrt(order) * (total - np.trace(gram)) / spread)))


def _simes(pvalues: list[float]) -> float:
    return float(np.min(np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)))
