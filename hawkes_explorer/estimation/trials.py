"""The time since each realization's start: the trials' histogram, and the knots of a baseline in it."""

from typing import NamedTuple

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.hats import hats
from hawkes_explorer.model.baseline import time_before

MOST_KNOTS, EVENTS_A_KNOT = 160, 20
"""The search starts from as many knots as the events can fill."""
BINS_A_KNOT, MOST_GROUPS = 3, 16


def trial_times(catalog: Catalog) -> Floats:
    """Each event's time since its realization's start."""
    return catalog.stored.times - catalog.stored.windows[catalog.realizations, 0]


class Histogram(NamedTuple):
    """The events of all realizations, by the time since their start."""

    edges: Floats
    counts: Floats
    """[component, bin]."""
    exposure: Floats
    """[bin]: the time observed."""

    @classmethod
    def of(cls, catalog: Catalog, edges: Floats, group: int = 0, n_groups: int = 1) -> "Histogram":
        """Of every `n_groups`-th realization."""
        lengths, times = np.diff(catalog.stored.windows)[group::n_groups, 0], trial_times(catalog)
        shape = catalog.n_components, len(edges) - 1
        waited = (times > 0) & (catalog.realizations % n_groups == group)  # An opening event was not awaited.
        cells = catalog.stored.components * shape[1] + edges[1:-1].searchsorted(times, "right")
        counts = np.bincount(cells, waited, shape[0] * shape[1]).reshape(shape).astype(float)
        return cls(edges, counts, np.diff(time_before(0 * lengths, lengths, edges)))

    @property
    def rates(self) -> Floats:
        return ratio(self.counts, self.exposure)


def choose_knots(catalog: Catalog) -> Floats:
    """Knots between which each component's log rate is straight, as far as the histogram can tell.

    From many knots, the one whose bend is least significant is dropped until each that is left stands out
    further than the largest of so many would by chance.
    """
    if catalog.n_realizations < 2:
        raise InputError(
            "A trial baseline needs several realizations, and this record is one. Name the column of trials, "
            "or use a piecewise baseline."
        )
    times, longest = trial_times(catalog), float(np.diff(catalog.stored.windows).max())
    count = int(np.clip(len(times) / catalog.n_components / EVENTS_A_KNOT, 4, MOST_KNOTS))
    # Half of the bins follow the events, and half are spread evenly.
    fine = np.linspace(0, longest, 2**14)
    spread = np.searchsorted(np.sort(times), fine) / len(times) + fine / longest
    edges = np.interp(np.linspace(0, spread[-1], count * BINS_A_KNOT + 1), spread, fine)
    histogram, knots = Histogram.of(catalog, edges), edges[::BINS_A_KNOT]
    middles, means = (edges[1:] + edges[:-1]) / 2, histogram.counts.sum(axis=1) / catalog.duration
    logs = np.log((histogram.counts + 0.5) / (histogram.exposure + 0.5 / np.maximum(means, 1e-300)[:, None]))
    size = min(catalog.n_realizations, MOST_GROUPS)
    groups = [Histogram.of(catalog, edges, group, size) for group in range(size)]
    residuals = np.stack([own.counts - own.exposure * histogram.rates for own in groups], axis=2)
    while len(knots) > 2:
        logs, scores = _bends(histogram, residuals, hats(knots, middles), knots, logs)
        weak = np.flatnonzero(scores < 2 + 2 * np.log(count * catalog.n_components))
        if not len(weak):
            break
        # Knots that lie apart hardly affect each other, so several can go at once.
        near = np.lib.stride_tricks.sliding_window_view(np.pad(scores, 3, constant_values=np.inf), 7)
        knots = np.delete(knots, 1 + weak[near[weak].argmin(axis=1) == 3])
    return knots


def _bends(
    histogram: Histogram, residuals: Floats, basis: Floats, knots: Floats, logs: Floats
) -> tuple[Floats, Floats]:
    """Poisson regression by reweighted least squares from `logs`.

    Gives the new log rates, and for each inner knot the largest z² of a component's bend, or of all together.
    Triggering makes a histogram rougher than chance would. So z is also measured against how much groups of
    trials differ, which `residuals` has as [component, bin, group].
    """
    from scipy.ndimage import uniform_filter1d

    slopes = np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
    bend, fitted, scores = np.diff(slopes, axis=0), [], []
    for counts, own, parts in zip(histogram.counts, logs, residuals, strict=True):
        for _ in range(2):
            expected = np.exp(own) * histogram.exposure + 0.01
            covariance = np.linalg.inv(basis * expected @ basis.T)
            values = covariance @ basis @ (expected * own + counts + 0.01 - expected)
            own = np.clip(values @ basis, own - 2, own + 2)
        fitted.append(own)
        errors = np.sqrt(np.sum(bend @ covariance * bend, axis=1, keepdims=True))
        scores.append(bend @ np.column_stack([values, covariance @ (basis @ parts)]) / errors)
    squares = np.square([*scores, np.sum(scores, axis=0) / np.sqrt(len(scores))])
    dispersion = squares[..., 1:].sum(axis=2) / (1 - 1 / residuals.shape[2])
    dispersion = np.maximum(uniform_filter1d(dispersion, 5, axis=1), 1)
    return np.array(fitted), np.max(squares[..., 0] / dispersion, axis=0)
