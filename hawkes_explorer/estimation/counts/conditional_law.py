"""Mean rates and covariance densities: all that a solver reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.copies import stored
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.table import PairCounts

SLOPE_STEPS = 4
MAX_SLOPED_BINS = 256


@dataclass(frozen=True, eq=False)
class Moments:
    """First and second moments of the classes, on lag bins."""

    edges: Floats
    covariance: Floats
    """[source a, target b, bin]: c^ab = Λ^a g^ba."""
    rates: Floats
    """Λ."""
    duration: float
    simultaneous: Floats | None = None
    """[class, class]: the rate of pairs of simultaneous events, which is the covariance's mass at lag 0."""

    @property
    def centres(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def conditional_law(self) -> Floats:
        """g as [target, source, bin] (§II-B, eq. 7), or G for classes of marks (§III-A, eq. 21)."""
        return ratio(self.covariance, self.rates[:, None, None]).transpose(1, 0, 2)

    def law_at(self, lags: Floats) -> Floats:
        """g as [target, source, lag], linear between the bins' centres; g^ij(−t) = (Λ^i / Λ^j) g^ji(t)."""
        reach = np.minimum(np.abs(lags), self.edges[-1])
        covariance = interpolate(reach, self.centres, self.covariance)
        signed = np.where(lags < 0, covariance, covariance.swapaxes(0, 1))
        return np.where(np.abs(lags) > reach, np.nan, ratio(signed, self.rates[None, :, None]))

    def merged(self, classes: Classes) -> Moments:
        """The moments of the components, marks ignored."""
        covariance = classes.merge(classes.merge(self.covariance, 0), 1)
        tied = None if self.simultaneous is None else classes.merge(classes.merge(self.simultaneous, 0), 1)
        return Moments(self.edges, covariance, classes.merge(self.rates, 0), self.duration, tied)

    @property
    def primitive(self) -> Floats:
        """The integral of the covariance from 0 to each edge."""
        primitive = np.zeros((*self.covariance.shape[:2], len(self.edges)))
        np.cumsum(self.covariance * np.diff(self.edges), axis=-1, out=primitive[..., 1:])
        return primitive

    def rebinned(self, edges: Floats) -> Moments:
        """Averages over other bins. A bin that an edge cuts is shared in proportion."""
        if np.array_equal(edges, self.edges):
            return self
        masses = np.diff(interpolate(edges, self.edges, self.primitive))
        return replace(self, edges=edges, covariance=masses / np.diff(edges))

    def sloped(self) -> Moments:
        """Tilt each bin along its neighbours, keeping its mean, so that wide bins do not bias a solve."""
        edges = sloped_edges(self.edges)
        if len(edges) == len(self.edges):
            return self
        shifts = ((edges[1:] + edges[:-1]) / 2).reshape(len(self.centres), -1) - self.centres[:, None]
        slopes = np.gradient(self.covariance, self.centres, axis=-1)
        covariance = self.covariance[..., None] + slopes[..., None] * shifts
        return replace(self, edges=edges, covariance=covariance.reshape(*slopes.shape[:2], -1))


def sloped_edges(edges: Floats) -> Floats:
    """The edges of the steps that stand for tilted bins. Bins that are many are left flat."""
    steps = min(SLOPE_STEPS, MAX_SLOPED_BINS // (len(edges) - 1))
    if steps < 2 or len(edges) < 3:
        return edges
    return np.append(edges[:-1, None] + np.diff(edges)[:, None] * np.arange(steps) / steps, edges[-1])


def interpolate(x: ArrayLike, knots: Floats, values: Floats) -> Floats:
    """Linear interpolation along the last axis, continued beyond the ends. A repeated knot is a jump."""
    x = np.asarray(x, dtype=float)
    if len(knots) == 1:
        return values[..., np.zeros(x.shape, int)]
    left = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    weight = ratio(x - knots[left], knots[left + 1] - knots[left])
    return values[..., left] * (1 - weight) + values[..., left + 1] * weight


class BlockMoments:
    """The moments of all the blocks, of some, or of all but some."""

    def __init__(self, counts: PairCounts) -> None:
        self.counts, counts = counts, stored(counts)
        self.blocks: list[int] = np.flatnonzero(counts.duration > 0).tolist()
        """The blocks that hold any time."""
        self._tables = [counts.pairs, counts.exposure, counts.events, counts.duration]
        self._tables += [counts.probe_pairs, counts.probe_exposure]
        self._tables.append(counts.duration if counts.simultaneous is None else counts.simultaneous)
        if counts.expected is not None:
            self._tables.append(counts.expected)
        self._totals = [table.sum(axis=0) for table in self._tables]
        self.whole = self._normalise(self._totals)

    def within(self, blocks: Sequence[int]) -> Moments:
        return self._normalise([table[list(blocks)].sum(axis=0) for table in self._tables])

    def without(self, blocks: Sequence[int]) -> Moments:
        pairs = zip(self._totals, self._tables, strict=True)
        return self._normalise([total - table[list(blocks)].sum(axis=0) for total, table in pairs])

    def folds(self) -> list[list[int]]:
        """Ten folds of neighbouring blocks, or one for each block if there are fewer."""
        return [fold.tolist() for fold in np.array_split(self.blocks, min(10, len(self.blocks)))]

    def _normalise(self, sums: list[Floats]) -> Moments:
        """Steps 1 and 4: Λ as events over time, and the averages of §IV-A (eq. 36), less Λ."""
        pairs, exposure, events, duration, probe_pairs, probe_exposure, tied, *expected = sums
        rates = ratio(events, duration)
        # Subtracting a block can leave rounding dust where the exposure is really 0.
        exposure = np.where(exposure > 1e-12 * self._totals[1], exposure, 0.0)[:, None, :]
        # Each bin is centred on the targets that it can see. Centred on Λ, the events within a lag of the
        # windows' ends would leave a noise that swamps g wherever a support holds many events.
        excess = pairs - exposure * ratio(probe_pairs, probe_exposure) - sum(expected)
        covariance = excess * ratio(rates[:, None, None], exposure)
        simultaneous = ratio(tied, duration) if np.ndim(tied) else None
        return Moments(self.counts.plan.edges, covariance, rates, float(duration), simultaneous)
