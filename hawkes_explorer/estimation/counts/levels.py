"""A baseline of its own for each realization, for the methods that count pairs.

Realizations whose rates differ at random add a constant to the covariance at every lag. It is measured on
pairs of one realization that lie too far apart to have triggered each other. Each realization's own mean rate
would not do: it takes in the near pairs too, and so biases the norms down where there are few events.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, cut_pieces
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.model import Scaling

FAR = 0.25
"""Pairs are far once they are this share of their realization apart. No automatic support is longer."""
FARTHEST = 0.45
"""A longer support moves that lag out, but no further than this, so that every event has a far stretch."""


def against_levels(counts: PairCounts, catalog: Catalog) -> PairCounts:
    """The counts, with the number of pairs that the realizations' levels alone explain."""
    pieces, size = cut_pieces(catalog), len(counts.plan.classes)
    labels = counts.plan.classes.label(catalog)
    cells = np.repeat(pieces.block, pieces.stop - pieces.first) * size + labels
    met = [
        np.bincount(cells, rates, N_BLOCKS * size).reshape(N_BLOCKS, size)
        for rates in _far_rates(catalog, labels, size, counts.plan.axis.support)
    ]
    rates = ratio(np.stack(met, axis=-1), counts.events[..., None])
    # The probe keeps only what the levels do not foresee: the chance events at the windows' ends.
    foreseen = ratio(counts.events, counts.duration[:, None])[..., None] * counts.probe_exposure[:, None]
    return counts.changed(
        probe_pairs=counts.probe_pairs - foreseen, expected=counts.exposure[:, :, None] * rates[..., None]
    )


def realization_levels(catalog: Catalog, norms: Floats) -> Scaling:
    """Each realization's baseline over the mean one. Its rates are shrunk as far as they are noise."""
    size, lengths = catalog.n_components, np.diff(catalog.stored.windows)[:, 0]
    components, means = catalog.stored.components, (catalog.counts / catalog.duration)[:, None]
    cells = components * np.int64(len(lengths)) + catalog.realizations
    excess = ratio(np.bincount(cells, minlength=size * len(lengths)).reshape(size, -1), lengths) - means
    met = [far[components == j].sum() for j, far in enumerate(_far_rates(catalog, components, size, 0.0))]
    between = np.maximum(np.array(met)[:, None] / catalog.duration - means**2, 0.0)
    within = np.maximum(np.mean(lengths * (excess**2 - between), axis=1, keepdims=True), means)
    rates = means + excess * ratio(between * lengths, between * lengths + within)
    # No level falls to 0, which would leave that realization's first events unexplained.
    levels = np.maximum(rates - norms @ rates, ratio(rates, 1 + rates * lengths))
    return Scaling.by_realization(ratio(levels, (levels @ lengths)[:, None] / catalog.duration))


def _far_rates(catalog: Catalog, labels: NDArray[np.int32], size: int, support: float) -> Iterator[Floats]:
    """For each class, its rate in each event's realization, far from that event."""
    own, lengths = catalog.realizations, np.diff(catalog.stored.windows)[:, 0]
    ages, length = catalog.stored.times - catalog.stored.windows[own, 0], lengths[own]
    reach = np.clip(support, FAR * length, FARTHEST * length)
    starts = (np.cumsum(lengths) - lengths)[own]
    first, stop = catalog.stored.offsets[own], catalog.stored.offsets[own + 1]
    low, high = (
        np.clip(np.searchsorted(starts + ages, starts + ages + s * reach), first, stop) for s in (-1, 1)
    )
    far = np.maximum(ages - reach, 0) + np.maximum(length - ages - reach, 0)
    for label in range(size):
        before = np.append(0, np.cumsum(labels == label))
        yield ratio(before[low] - before[first] + before[stop] - before[high], far)
