"""Curves of a few pairs, at a cost that ignores how many components there are."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.network.correlograms import N_BINS, correlograms
from hawkes_explorer.estimation.solution import kernel_at


def cumulative_at(lags: ArrayLike, nodes: Floats, values: Floats) -> Floats:
    """[..., lag]: the integral from 0 to each lag of kernels that are linear between their nodes."""
    lags = np.clip(np.atleast_1d(np.asarray(lags, dtype=float)), 0.0, nodes[-1])
    masses = np.diff(nodes) * (values[..., 1:] + values[..., :-1]) / 2
    left = np.clip(np.searchsorted(nodes, lags, side="right") - 1, 0, len(nodes) - 2)
    rest = (lags - nodes[left]) * (values[..., left] + kernel_at(lags, nodes, values)) / 2
    return np.asarray((np.cumsum(masses, axis=-1) - masses)[..., left] + rest)


def correlogram(catalog: Catalog, target: int, source: int, width: float) -> tuple[Floats, Floats]:
    """The edges of bins over both signs of lag, and the pairs in each. The source leads at positive lags."""
    own = catalog.select(components=list(dict.fromkeys([target, source])))
    counts = next(correlograms(own, [width])).both_ways(0, own.n_components - 1)
    return np.linspace(-width * N_BINS, width * N_BINS, 2 * N_BINS + 1), counts
