"""Find realizations that differ in their rates, as patients and trading days do."""

import numpy as np
from scipy.special import stdtr

from hawkes_explorer.arrays import ratio
from hawkes_explorer.catalog import Catalog

PARTS = 6
FALSE_ALARMS = 0.002
FLAT = 0.7
"""A level joins far parts of a realization as closely as near ones. Fading memory keeps under this share."""


def spread_of_rates(catalog: Catalog) -> float | None:
    """The standard deviation of the realizations' rates over their mean, if they differ beyond chance.

    A realization that begins busy then also ends busy, in all events together or in each component.
    """
    count, size = catalog.n_realizations, catalog.n_components
    if count < 4:
        return None
    own, lengths = catalog.realizations.astype(np.int64), np.diff(catalog.stored.windows)[:, 0]
    ages = ratio(catalog.stored.times - catalog.stored.windows[own, 0], lengths[own])
    cells = (own * PARTS + np.minimum(ages * PARTS, PARTS - 1).astype(int)) * size + catalog.stored.components
    counts = np.bincount(cells, minlength=count * PARTS * size).reshape(count, PARTS, size)
    apart = np.abs(np.subtract.outer(*[np.arange(PARTS)] * 2))
    for series in (counts.sum(axis=2, keepdims=True), counts)[: min(size, 2)]:
        expected = lengths[:, None, None] * series.sum(axis=0) / catalog.duration
        scores = ratio(series - expected, np.sqrt(expected))
        early, late = scores[:, : PARTS // 3].sum(axis=1), scores[:, -PARTS // 3 :].sum(axis=1)
        # Components that move together are fewer witnesses than their number.
        variance = np.sum((early.T @ early) * (late.T @ late))
        score = float(ratio(np.sum(early * late), np.sqrt(variance / (count - 2))))
        if series.shape[2] == 1:  # Student's test of a correlation.
            score /= np.sqrt(max(1 - score**2 / (count - 2), 1e-9))
        products = np.einsum("rpj,rqj->pq", scores, scores)
        near, far = products[(apart == 1) | (apart == 2)].mean(), products[apart > 2].mean()
        if stdtr(count - 2, -score) < FALSE_ALARMS / 2 and far > FLAT * near:
            return float(np.sqrt(far * PARTS / len(catalog)))
    return None
