"""What a kernel holds at the lags where noise hides it.

Past some threshold, the tail of nearly any law of delays is a generalised Pareto one: exponential, or a
power law. So a kernel's last clear stretch is fitted by a · dF(t), with Burr's law

    1 − F(t) = (1 + (t / c)^k)^(−1 / ξ),    or exp(−(t / c)^k) where ξ = 0,

which also has sharper ends for k > 1. Every shape is weighed by its likelihood. The support runs until what
is left is slight beside the norm's noise, and whatever is still left goes into the norm's interval.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import chdtri, softmax

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.hats import areas, gram, hats
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit

SHAPES = [(8, 0), (4, 0), (2, 0), (1, 0), (1, 0.25), (1, 0.5), (1, 1), (1, 2), (1, 5), (1, 20)]
"""k and ξ, from an abrupt end to a kernel that falls as 1/t. A power law's exponent is 1 + 1/ξ."""
PRIOR = np.array([1 / 9] * 3 + [1 / 3] + [1 / 18] * 6)
"""A sharper end, an exponential one and a heavier one are equally likely."""
SCALES_A_DECADE = 12
CLEAR_SCORE, SPAN = 10.0, 3.0
"""The fit starts from the last lag past which the kernel stands so many standard errors out, over this
factor, so that a slope shows. Earlier lags would outweigh the tail, and they need not follow its law."""
FALSE_ALARMS = 0.03
"""The chance that noise alone is taken for a feature of some kernel."""


@dataclass(frozen=True, eq=False)
class Tails:
    """Each kernel's mass past some lags, as [target, source, lag]. It is 0 where no kernel stands out."""

    mean: Floats
    error: Floats


def fit_tails(free: UnpenalisedFit, lags: Floats, horizon: float) -> Tails:
    """The mass from each of `lags` up to the `horizon`."""
    nodes, covariances = free.nodes, free.scaled_covariances()
    cuts = np.interp(np.arange(4 * len(nodes) - 3) / 4, np.arange(len(nodes)), nodes)
    scales = nodes[-1] * 10 ** -np.arange(0, np.log10(nodes[-1] / cuts[1]), 1 / SCALES_A_DECADE)
    masses = hats(nodes, (cuts[1:] + cuts[:-1]) / 2) @ -np.diff(_survival(cuts, scales)).T
    widths = areas(nodes)[:, None]
    curves = np.asarray(np.linalg.solve(gram(nodes) / widths, masses / widths), float)
    beyond = _survival(np.minimum(lags, horizon), scales) - _survival(np.array([horizon]), scales)

    chance = chdtri(1, FALSE_ALARMS / (2 * free.values.size))
    mean, error = np.zeros((2, *free.values.shape[:2], len(lags)))
    for i, j in np.argwhere(np.einsum("ijpp->ijp", covariances).min(axis=-1) > 0):
        if (found := _weigh(free.values[i, j], covariances[i, j], nodes, curves, chance)) is not None:
            weights, sizes, errors = found
            tails = sizes[:, None] * beyond
            mean[i, j] = weights @ tails
            error[i, j] = np.sqrt(weights @ ((tails - mean[i, j]) ** 2 + (errors[:, None] * beyond) ** 2))
    return Tails(mean, error)


def _survival(lags: Floats, scales: Floats) -> Floats:
    """[shape and scale, lag]: 1 − F."""
    ratios = lags / scales[:, None]
    return np.concatenate([(1 + ratios**k) ** (-1 / xi) if xi else np.exp(-(ratios**k)) for k, xi in SHAPES])


def _weigh(
    values: Floats, covariance: Floats, nodes: Floats, curves: Floats, chance: float
) -> tuple[Floats, ...] | None:
    """The weight of each of `curves` [node, curve], its a, and the error of that; or None for mere noise.

    `chance` is the squared score that noise may reach. The nodes are whitened from the last one back, so
    running sums give the fit past every threshold at once.
    """
    spread = np.sqrt(np.diag(covariance))[::-1, None]
    root, failed = linalg.lapack.dpotrf(covariance[::-1, ::-1] / spread / spread.T, lower=True)
    if failed:
        return None
    both = np.column_stack([values, curves])[::-1] / spread
    both = linalg.solve_triangular(root, both, lower=True, check_finite=False)
    pulls, information = np.cumsum(both[:, :1] * both[:, 1:], axis=0), np.cumsum(both[:, 1:] ** 2, axis=0)
    sizes = ratio(pulls, information * (information > np.finfo(float).eps))
    gains = sizes * pulls
    best, top = gains.argmax(axis=1), gains.max(axis=1)
    # Lepski's rule: the fit past a threshold must not be clearly beaten past any later one.
    own = sizes[np.arange(len(best)), best]
    lost = top[:, None] - own * (2 * pulls[:, best] - own * information[:, best])
    clear = nodes[::-1][np.argmax(np.append(top[:-1] >= CLEAR_SCORE**2, True))]
    earliest = np.count_nonzero(nodes >= clear / SPAN) - 1
    at = np.flatnonzero(np.triu(lost).max(axis=0)[: earliest + 1] < chance)[-1]
    if top[at] < chance:  # There is no kernel, or it ends too abruptly to have a tail.
        return None
    by_shape = gains[at].reshape(len(SHAPES), -1) / 2
    weights = softmax(by_shape.max(axis=1) + np.log(PRIOR))[:, None] * softmax(by_shape, axis=1)
    return weights.ravel(), sizes[at], ratio(np.abs(sizes[at]), np.sqrt(np.maximum(gains[at], 1.0)))
