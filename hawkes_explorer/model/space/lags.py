"""Shapes in lag that are never negative, though they may peak late, made from a few exponentials.

Chain k is the law of the sum of independent exponential delays, one of each rate from the fastest to the
k-th. Each plain exponential is a positive mix of chains, and each chain a signed mix of exponentials.
"""

from functools import lru_cache

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.kernels import NEGLIGIBLE_DECAY

LEAST_RATIO = 1.5
"""Rates that are closer make the terms of a chain cancel to the last digits."""
TABLE_POINTS = 4000


def chain_terms(rates: Floats) -> Floats:
    """[chain, exponential]: the mass of each exponential in each chain, for rates that fall.

    >>> chain_terms(np.array([2.0, 1.0]))
    array([[ 1.,  0.],
           [-1.,  2.]])
    """
    gaps = rates[:, None] - rates + np.diag(rates)
    return np.tril(np.cumprod(rates[:, None] / gaps, axis=0))


def chain_weights(weights: Floats, rates: Floats) -> Floats:
    """The weights of the chains that make the same kernels as these (..., K, L) weights of exponentials."""
    passed = np.vstack([np.ones(len(rates)), np.cumprod(1 - rates / rates[:-1, None], axis=0)])
    return np.asarray(np.triu(passed * rates / rates[:, None]) @ weights)


def survival(rates: Floats, lags: Floats) -> Floats:
    """[lag, chain]: the mass of each chain beyond each lag."""
    decays = np.exp(-np.minimum(np.outer(lags, rates), 2 * NEGLIGIBLE_DECAY))
    return np.clip(np.einsum("nk,ck->nc", decays, chain_terms(rates)), 0.0, 1.0)


@lru_cache(maxsize=8)
def _hazards(rates: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Lags, and [chain, lag]: minus the logarithm of `survival` at them."""
    grid = np.append(0.0, np.geomspace(1e-3 / rates[0], NEGLIGIBLE_DECAY / rates[-1], TABLE_POINTS))
    hazards = -np.log(np.maximum(survival(np.array(rates), grid), 1e-300))
    return grid, np.ascontiguousarray(np.maximum.accumulate(hazards, axis=0).T)


def draw_lags(
    rates: Floats, chains: np.ndarray, low: Floats, high: Floats, rng: np.random.Generator
) -> Floats:
    """A lag from each of these chains, given that it lies between `low` and `high`."""
    (grid, hazards), lags = _hazards(tuple(rates)), np.empty(len(chains))
    for chain in np.unique(chains):
        own, hazard = np.flatnonzero(chains == chain), hazards[chain]
        first, last = np.interp(low[own], grid, hazard), np.interp(high[own], grid, hazard)
        lags[own] = np.interp(first - np.log1p(rng.random(len(own)) * np.expm1(first - last)), hazard, grid)
    return np.clip(lags, low, high)
