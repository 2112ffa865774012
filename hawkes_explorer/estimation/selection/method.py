"""The evidence on which `method="auto"` chooses: whether weights matter, and held-out likelihood.

Whether they matter is read from the pair counts alone, so it costs next to nothing, and works for archives.
Each threshold lies past what steady simulations of 2,000 to 10⁶ events gave.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.copies import stored
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.solution import Solution, kernel_at
from hawkes_explorer.model import HawkesModel

NOISY, VERY_NOISY = 1.5, 7.0
"""Of `excess_noise`. Mild earthquakes give 3 to 5, and order books 8 to 10."""
UNEVEN, VERY_UNEVEN = 0.7, 0.5
"""Of `evenness`. Productive earthquakes give under 0.3."""
CROWDED, VERY_CROWDED = 2.0, 30.0
"""Of `crowding`. Below the first, an uneven record is just a short one."""
FALSE_DRIFT, LEAST_DRIFT = 0.01, 5e-4
"""The chance that a steady record seems to drift, and the nats an event that a drift must cost to count."""
HELD_OUT = list(range(14, N_BLOCKS))
"""The blocks of the last 30% of the time."""
POISSON_FLOOR = 0.01
"""The share of a scored intensity that is a constant rate. A fitted one can be 0 at an event, which would
make the log-likelihood infinite."""


@dataclass(frozen=True)
class Burstiness:
    """How far a few stretches of time decide least squares, which counts each moment by its rate squared."""

    excess_noise: float = 1.0
    """How many times the variance of the Wiener–Hopf kernels exceeds that of counting their pairs."""
    evenness: float = 1.0
    """The share of the time blocks that hold the pairs which the kernels explain: 1 if all hold as many."""
    crowding: float = 0.0
    """The triggered intensity at a typical event, over the mean rate."""

    @classmethod
    def of(cls, free: UnpenalisedFit, blocks: BlockMoments) -> "Burstiness":
        counts, classes = blocks.counts, blocks.counts.plan.classes
        moments, edges = blocks.whole.merged(classes), counts.plan.edges
        rates, cuts = moments.rates, np.r_[0.0, (free.nodes[1:] + free.nodes[:-1]) / 2, free.nodes[-1]]
        surplus = ratio(np.maximum(moments.rebinned(cuts).conditional_law, 0), rates[:, None, None])
        counted = np.einsum("ijpp->ijp", free.covariances) * (1 + surplus)
        excess = ratio(jackknife_error(free.replicates) ** 2, counted).mean(axis=-1)

        heights = np.maximum(kernel_at((edges[1:] + edges[:-1]) / 2, free.nodes, free.values), 0)
        heights = ratio(heights, rates[:, None, None])[np.ix_(classes.component, classes.component)]
        explained = np.einsum("bstk,tsk->b", stored(counts).pairs, heights)
        squares = np.sum(ratio(explained**2, counts.duration / counts.duration.sum()))
        return cls(
            float(rates @ excess @ rates / rates.sum() ** 2),
            float(explained.sum() ** 2 / squares) if squares else 1.0,
            float(explained.sum() / counts.events.sum()),
        )

    @property
    def is_severe(self) -> bool:
        """Whether a few bursts dominate, so that a second-order fit deserves a warning."""
        return self.excess_noise > VERY_NOISY or (self.evenness < VERY_UNEVEN and self.crowding > CROWDED)

    @property
    def is_mild(self) -> bool:
        return self.excess_noise < NOISY and self.evenness > UNEVEN and self.crowding < VERY_CROWDED


def drifts(solution: Solution, counts: PairCounts) -> bool:
    """Whether the events that the kernels leave to the baseline vary between blocks by more than chance."""
    classes, seen = counts.plan.classes, counts.duration > 0
    events, shares = counts.events[seen].astype(float), counts.duration[seen] / counts.duration.sum()
    own = classes.merge(events, 1)
    left = own - events @ (solution.norms[:, classes.component] * solution.factors).T
    expected = np.outer(shares, own.sum(axis=0))
    misfit = np.sum((left - np.outer(shares, left.sum(axis=0))) ** 2 / np.maximum(expected, 1))
    freedom = max(1, (len(own) - 1) * own.shape[1])
    return bool(misfit > max(chdtri(freedom, FALSE_DRIFT), freedom + 2 * LEAST_DRIFT * events.sum()))


def is_tied(events: Catalog) -> NDArray[np.bool_]:
    """Which events follow another by less than the stamps' step."""
    gaps = np.diff(events.stored.times, prepend=-np.inf)
    return np.asarray((gaps >= 0) & (gaps < (events.resolution or 0.0) * (1 - 1e-6)))


def held_out_gain(model: HawkesModel, events: Catalog) -> float:
    """The gain over a Poisson process in the `HELD_OUT` blocks, in nats an event, given their whole past."""
    return float(held_out_gains(model, events).mean())


def held_out_gains(model: HawkesModel, events: Catalog, skips_ties: bool = False) -> Floats:
    """That of each event, which bears an equal share of the integral.

    If it `skips_ties`, a model earns nothing for how narrow a spike it has put on them.
    """
    share = HELD_OUT[0] / N_BLOCKS
    late = events.part(share, 1.0)
    own = late.stored.components
    earlier = events.counts - np.bincount(own, minlength=events.n_components)
    rates = np.maximum(earlier, 0.5) / (share * events.duration)
    rescaled = model.rescale(events, share, 1.0)
    gains = np.log((1 - POISSON_FLOOR) * rescaled.intensities / rates[own] + POISSON_FLOOR)
    excess = rescaled.totals.sum() - rates.sum() * (1 - share) * events.duration
    return np.asarray(gains * ~(skips_ties & is_tied(late)) - (1 - POISSON_FLOOR) * excess / max(1, len(own)))
