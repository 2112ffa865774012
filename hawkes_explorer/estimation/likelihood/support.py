"""Choose the support by held-out likelihood, and the lag scale, from a fit over every lag the record can
show."""

import math
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.drift import longest_support
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.likelihood.bases import Grid, cell_means
from hawkes_explorer.estimation.likelihood.optimiser import RIDGE, bounded_step
from hawkes_explorer.estimation.likelihood.regression import Regression
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.selection.support import (
    FEWEST_BANDWIDTHS,
    FEWEST_SCALES,
    MOST_DECADES,
    RESOLUTIONS_IN_A_SCALE,
    nearest_lag,
    usual_support,
)
from hawkes_explorer.estimation.settings import Settings

SUPPORTS_IN_A_RECORD = 10
"""A longer kernel cannot be told from the baseline. Blocks may be shorter than the support here, since the
likelihood's gradients over different blocks are uncorrelated whatever the kernel."""
NODE_RATIO, FEWEST_NODES = 2.0, 12
"""Between the wide fit's nodes, each of which is a candidate for the support."""
CELLS_A_NODE = 2
TIE_A_KERNEL, TIE_AN_EVENT = 3.0, 0.005
"""The shortest support is taken that loses under a nat, plus this many for each kernel but one, or else this
many an event. Long tails from many sources all follow the same slow drift, and would rule the norms."""
LITTLE_BACKGROUND, GAPS = 0.1, 3.0
"""With a smaller share of background events, the support spans this many of the longest gap. Otherwise the
intensity would be 0 in the next such gap."""
LEAST_MARGIN, MOST_MARGIN, MARGIN_POWER = 2.0, 10.0, 1 / 3
"""A tail fades into the noise before it ends, so the support is some times the one that is needed: this power
of that one over the first decile of lags, or the median for several components. The least suits an
abrupt end, and the most a power law."""
HOPELESS = 40.0
"""Once one target has lost this many nats, and what all its kernels may tie by, no shorter support is
tried."""
EARLY_SHARE, EARLY_EVENTS = 0.03, 5.0
"""The lag scale is the shortest lag by which a kernel has made this share of its events, and this many."""
TIED_STEPS, FAR_STEPS = 4.0, 100.0
"""Tied stamps make a spike within the first of these many steps. It does not set the lag scale where all else
lies beyond the second, as in an order book."""
CLEAR_EVENTS = 30.0
"""A kernel that makes or prevents fewer events has no say in the lag scale."""
EVEN_SCALES = 8.0
"""A support of up to this many lag scales gets a linear axis."""
STRAIGHTER_SCALES, SPARE_LOSS = (math.inf, 1 / 16), 8.0
"""The close fit is made again with a lag scale of these shares of the support, if no kernel then loses this
many nats. One bump of noise is worth 5 to 8."""


@dataclass(frozen=True, eq=False)
class Reach:
    """What one target's wide fit says of the lag axis."""

    scores: Floats
    """The held-out log-likelihood with no kernel at all, then with kernels that end after each node."""
    early_lag: float
    made: Floats
    """[node]: the events that the kernels make or prevent up to there."""
    background: float
    """The events that the baseline makes."""


def wide_grid(catalog: Catalog, settings: Settings, limit: float = math.inf) -> Grid:
    """Few nodes, from the shortest lag that holds pairs to the longest that the record can show."""
    lengths = np.diff(catalog.stored.windows)[:, 0]
    # A cascade has no baseline to be confused with, and its late events have nothing else to explain them.
    longest = float(
        lengths.max() if settings.baseline == "none" else np.average(lengths, weights=lengths) / 2
    )
    farthest = settings.duration("support", catalog.time_unit) or min(
        catalog.duration / SUPPORTS_IN_A_RECORD,
        longest * (1 - 1e-9),
        longest_support(catalog, settings),
        limit,
    )
    steps = round(math.log(farthest / nearest_lag(catalog), NODE_RATIO))
    steps = int(np.clip(steps, 1, MOST_DECADES / math.log10(NODE_RATIO)))
    count = max(FEWEST_NODES, steps + 1)
    return Grid.of(LagAxis(farthest, farthest * NODE_RATIO**-steps), CELLS_A_NODE * (count - 1), count)


def measure_reach(fit: Regression) -> Reach:
    """Cut the kernels off after each node in turn, fit again, and score each block as if it were left out."""
    best, found, nodes = fit.best, fit.expand("blocks"), fit.likelihood.grid.nodes
    curvature, gradient, prior = found.curvature, found.gradient, best.prior
    centre, scores = best.expanded(fit.curves), np.full(len(nodes) + 1, -np.inf)
    for kept in range(len(nodes), -1, -1):
        curves = fit.curves * (np.arange(len(nodes)) < kept)[:, None]
        inner = best.curvature(curvature, curves) + np.diag(prior.precisions)
        slope = gradient - curvature @ (best.expanded(curves) - centre)
        step = bounded_step(
            inner, best.pulled_back(slope[None], curves)[0] - prior.slope(best.vector), best.room
        )
        moved = best.at(best.vector + step).expanded(curves) - centre
        free = best.room + step > RIDGE * np.abs(step)
        slopes = best.pulled_back(found.gradients - found.curvatures @ moved.astype("f4"), curves)[:, free]
        slopes -= np.outer(found.block_shares, slopes.sum(axis=0))
        # Without a block, the maximum moves by about H⁻¹ g, and that block's score falls by g·H⁻¹·g.
        optimism = (
            np.vdot(slopes.T, factorise(inner[np.ix_(free, free)], RIDGE).solve(slopes.T))
            if free.any()
            else 0.0
        )
        scores[kept] = moved @ (gradient - curvature @ moved / 2) - optimism
        if (
            scores[kept]
            < scores.max() - HOPELESS - TIE_A_KERNEL * len(best.shapes) ** 2 / fit.likelihood.stride
        ):
            break

    kernels = np.abs(fit.parameters.kernels)
    first = len(best.baseline)
    events = np.cumsum(kernels * found.exposure[first : first + kernels.size].reshape(kernels.shape), axis=1)
    stride, n_levels = fit.likelihood.stride, fit.likelihood.baseline.n_levels
    background = float(best.baseline[:n_levels] @ found.exposure[:n_levels])
    early = _early_lag(nodes, events, fit.likelihood.record.catalog.resolution or 0.0)
    return Reach(scores, early, stride * events.sum(axis=0), stride * background)


def _early_lag(nodes: Floats, events: Floats, resolution: float) -> float:
    """From the `events` [source, node] that each kernel has made up to each node."""

    def earliest(made: Floats) -> float:
        ends = np.r_[0, np.cumsum(areas(nodes))]
        lags = (
            np.interp(max(EARLY_SHARE * own[-1], EARLY_EVENTS), np.r_[0, own], ends)
            for own in made
            if own[-1] > CLEAR_EVENTS
        )
        return float(min(lags, default=math.inf))

    untied = earliest(np.cumsum(np.diff(events, prepend=0.0) * (nodes >= TIED_STEPS * resolution), axis=1))
    return untied if untied > FAR_STEPS * resolution else earliest(events)


def choose_axis(catalog: Catalog, settings: Settings, wide: Grid, reaches: list[Reach]) -> LagAxis:
    """The lag axis, with whatever the settings leave open taken from the targets' wide fits."""
    support, scale, bandwidth = (
        settings.duration(name, catalog.time_unit) for name in ("support", "lag_scale", "bandwidth")
    )
    finest = RESOLUTIONS_IN_A_SCALE * (catalog.resolution or 0.0)
    if support is None:
        scores = np.sum([reach.scores for reach in reaches], axis=0)
        tie = 1 + min(TIE_A_KERNEL * (catalog.n_components**2 - 1), TIE_AN_EVENT * len(catalog))
        kept = int(np.argmax(scores >= scores.max() - tie))
        needed = usual_support(catalog)
        if kept:
            made = np.sum([each.made for each in reaches], axis=0)
            needed = _with_margin(
                wide.nodes, max(1, kept - 1), made, 0.5 if catalog.n_components > 1 else 0.1
            )
        if sum(each.background for each in reaches) < LITTLE_BACKGROUND * len(catalog):
            gaps = np.diff(catalog.stored.times) * (np.diff(catalog.realizations) == 0)
            needed = max(needed, GAPS * gaps.max(initial=0.0))
        support = min(wide.axis.support, max(needed, finest, FEWEST_BANDWIDTHS * (bandwidth or 0.0)))
    bend = max(min(reach.early_lag for reach in reaches), finest, wide.axis.scale)
    if settings.lag_scale == "log":
        return LagAxis(float(support), min(bend, support / FEWEST_SCALES))
    is_even = support <= EVEN_SCALES * bend or (bandwidth or 0.0) > bend
    return LagAxis(float(support), scale or (math.inf if is_even else bend))


def straighter_axis(grid: Grid, systems: list[WeightedSystem]) -> LagAxis | None:
    """An axis with fewer nodes at short lags, if the kernels that were fitted on `grid` can spare them.

    The wide fit cannot tell. Its nodes are too few for a delayed kernel, and it makes up for that at short
    lags.
    """
    for scale in grid.axis.support * np.array(STRAIGHTER_SCALES):
        if grid.axis.is_linear or scale < EVEN_SCALES * grid.axis.scale:
            break
        axis = LagAxis(grid.axis.support, float(scale))
        finer = np.diff(axis.position(grid.edges)) / axis.length >= 1 / (len(grid.edges) - 1)
        hats = cell_means(axis.nodes(len(grid.nodes)), grid.edges) * ~finer[:, None]
        curves = np.hstack([hats[:, hats.any(axis=0)], np.eye(len(finer))[:, finer]])
        if all(system.detail(curves)[1].max(initial=0.0) < SPARE_LOSS for system in systems):
            return axis
    return None


def _with_margin(nodes: Floats, last: int, made: Floats, share: float) -> float:
    """The support for kernels that are needed up to the node `last`."""
    early = nodes[max(1, np.searchsorted(made, made[last] * share))]
    return float(nodes[last] * np.clip((nodes[last] / early) ** MARGIN_POWER, LEAST_MARGIN, MOST_MARGIN))
