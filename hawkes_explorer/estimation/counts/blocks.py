"""Time blocks: equal shares of the observed time, which folds and jackknife replicates leave out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog

N_BLOCKS = 20


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches of time that each lie in one realization and one block, in order."""

    block: NDArray[np.int64]
    realization: NDArray[np.int64]
    start: Floats
    end: Floats
    first: NDArray[np.int64]
    stop: NDArray[np.int64]
    """Piece k holds the events `first[k]:stop[k]`."""


def cut_pieces(catalog: Catalog, n_blocks: int = N_BLOCKS) -> Pieces:
    """Cut the realizations, laid end to end, into `n_blocks` blocks of equal duration."""
    elapsed = np.append(0.0, np.cumsum(catalog.stored.windows[:, 1] - catalog.stored.windows[:, 0]))
    size = elapsed[-1] / n_blocks
    cuts = size * np.arange(1, n_blocks)
    cut_realization = np.searchsorted(elapsed, cuts, side="right") - 1
    inside = np.minimum(cuts - elapsed[cut_realization], elapsed[cut_realization + 1] - cuts) > 1e-9 * size
    cuts, cut_realization = cuts[inside], cut_realization[inside]
    cut_times = catalog.stored.windows[cut_realization, 0] + cuts - elapsed[cut_realization]
    cut_events = [
        catalog.stored.offsets[r]
        + np.searchsorted(
            catalog.stored.times[catalog.stored.offsets[r] : catalog.stored.offsets[r + 1]], time
        )
        for r, time in zip(cut_realization, cut_times, strict=True)
    ]

    realization = np.append(np.arange(catalog.n_realizations), cut_realization)
    order = np.argsort(realization, kind="stable")
    realization = realization[order]
    start = np.append(catalog.stored.windows[:, 0], cut_times)[order]
    first = np.append(catalog.stored.offsets[:-1], cut_events).astype(np.int64)[order]
    is_last = np.append(np.diff(realization) > 0, True)
    end = np.where(is_last, catalog.stored.windows[realization, 1], np.roll(start, -1))
    middle = np.append(elapsed[:-1], cuts)[order] + (end - start) / 2
    block = np.minimum(middle // size, n_blocks - 1).astype(np.int64)
    return Pieces(block, realization, start, end, first, np.append(first[1:], len(catalog)))
