"""The evidence on which `method="auto"` chooses: how bursty a record is, and held-out likelihood."""

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, ratio
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.model import HawkesModel

BURSTY = 2.5
"""Of `excess_noise`."""
HELD_OUT = list(range(14, N_BLOCKS))
"""The blocks of the last 30% of the time."""
POISSON_FLOOR = 0.01
"""As in the goodness of fit: the share of the scored intensity that is a constant rate."""


def excess_noise(free: UnpenalisedFit, blocks: BlockMoments) -> float:
    """How many times the variance of the Wiener–Hopf kernels exceeds that of counting their pairs.

    It is near 1 where the intensity varies little, and then no weighting of the moments can do better. It is
    large where a few bursts, or a few stretches unlike the rest, decide the fit. It needs only the counts.
    """
    moments = blocks.whole.merged(blocks.counts.plan.classes)
    cuts = np.r_[0.0, (free.nodes[1:] + free.nodes[:-1]) / 2, free.nodes[-1]]
    crowding = 1 + ratio(np.maximum(moments.rebinned(cuts).conditional_law, 0), moments.rates[:, None, None])
    excess = ratio(jackknife_error(free.replicates) ** 2, np.einsum("ijpp->ijp", free.covariances) * crowding)
    weights = np.outer(moments.rates, moments.rates)
    return float(np.sum(excess.mean(axis=-1) * weights) / weights.sum())


def held_out_gain(model: HawkesModel, events: Catalog) -> float:
    """The gain over a Poisson process in the `HELD_OUT` blocks, in nats an event, given their whole past."""
    share = HELD_OUT[0] / N_BLOCKS
    own = events.part(share, 1.0).stored.components
    earlier = events.counts - np.bincount(own, minlength=events.n_components)
    rates = np.maximum(earlier, 0.5) / (share * events.duration)
    rescaled = model.rescale(events, share, 1.0)
    at_events = np.log((1 - POISSON_FLOOR) * rescaled.intensities / rates[own] + POISSON_FLOOR).sum()
    excess = rescaled.totals.sum() - rates.sum() * (1 - share) * events.duration
    return float(at_events - (1 - POISSON_FLOOR) * excess) / max(1, len(own))
