"""Choose the support and the lag axis, from a first fit over every time scale that the events can show."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.windows import typical_length
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.counts.drift import against_profile, longest_support, measure_profile
from hawkes_explorer.estimation.counts.levels import against_levels
from hawkes_explorer.estimation.counts.table import CountPlan, count_pairs
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import (
    UnpenalisedFit,
    affordable_nodes,
    fit_unpenalised,
    mass_windows,
)
from hawkes_explorer.estimation.inference.tail import FALSE_ALARMS, fit_tails
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.work import Progress, portion

NODES_A_DECADE = 8
"""Of the wide pilot: enough to follow a power law, and few enough to span ten decades."""
FEWEST_NODES, CLOSE_NODES = 12, 48
"""The least that any pilot has, and those of a second look at a short support."""
BINS_A_NODE = 2
"""Finer bins of g would add nothing to a pilot."""
FEWEST_DECADES, MOST_DECADES = 1, 11
"""That the wide pilot spans. Past eleven, 64-bit times no longer resolve its first bin."""
GLARING = 6
"""So many steady errors are real, if no block decides the sign: one great sequence blinds a jackknife."""
LEAST_MASS = 0.003
"""A stretch of lags that holds a smaller share of its kernel does not lengthen the support."""
LEAST_ENERGY = 0.002
"""A bend that holds a smaller share of its kernel's squared height does not shorten the scale."""
SLIGHT_BIAS = 0.25
"""Nor does a tail of this share of the norm's standard error, which costs a 95% interval under one point."""
RESOLUTIONS_IN_A_SCALE = 10
"""Jitter blurs a kernel by a step of the stamps, so no scale or support is shorter than this many."""
EVEN_BINS = 500
"""A support and a bandwidth that were both given mean a linear axis, if they make no more bins."""
USUAL_INTERVALS, USUAL_SHARE = 5, 0.1
"""Where no kernel stands out, the support is this many mean intervals of the busiest component, or this share
of a realization."""
FEWEST_BANDWIDTHS = 10
"""A support that is chosen for a given bandwidth holds at least this many bins."""
FEWEST_SCALES = 30
"""An axis that was asked to be logarithmic is at least this many scales long, or it would look linear."""
WIDEST_STEP = 1.5
"""Even nodes resolve a kernel while they are at most this many lag scales apart."""
CLOSE_SCALES = 300
"""A longer support is a heavy tail, which has no end to look at more closely."""
WORTHWHILE_CUT = 1.5
"""A closer look replaces the support only if it shortens it this many times."""
SUPPORTS_IN_A_RECORD = 100
"""So that a support is a fifth of a time block, and the blocks stay nearly independent."""
SUPPORTS_IN_A_SMALL_RECORD, SMALL_RECORD_INTERVALS = 20, 10
"""A record of few events may use a whole block, to see as far as ten mean intervals."""
SAMPLED_INTERVALS = 200_000
"""Enough to place the shortest ones."""
FEWEST_PAIRS, RAREST_INTERVALS = 20, 1000
"""Below the 20th shortest interval, or the shortest thousandth of them, too few pairs show anything."""
BLURRED_STEPS, ROUNDED_STEPS = 3, 100
"""No lag is looked at within this many steps of the stamps, or of the floats that hold them."""
WINDOW_NODES = (1, 3, 8, 20)
"""Mass is tested in runs of these many nodes, so that both a spike and a long, low tail can show."""
SPARE_NODES = 2
"""Even an abrupt end is followed by this many nodes, to show that it is one."""
CONTRAST_SPAN = 3
"""A kernel's change is read from its mean height up to t, against that up to this many times t."""
STEP = "Finding the time scales"
STAGE_ENDS = (0.7, 0.9, 1.0)
COUNTING_SHARE = 0.6
"""For the progress bar: where the wide pilot and each closer one end, and how much of each is counting."""


Pilot = Callable[[LagAxis, int, Progress], list[UnpenalisedFit]]
"""Makes first fits on an axis, with up to so many nodes."""


def choose_axis(
    catalog: Catalog, settings: Settings, n_classes: int, progress: Progress, pilot: Pilot | None = None
) -> LagAxis:
    """The lag axis, with whatever the settings leave open taken from the events.

    The paper leaves the support to the user (§V-A, steps 4 and 5).
    """
    support, scale, bandwidth = (
        settings.duration(name, catalog.time_unit) for name in ("support", "lag_scale", "bandwidth")
    )
    must_bend = settings.lag_scale == "log"
    if scale is None and not must_bend and support and bandwidth and support <= EVEN_BINS * bandwidth:
        scale = math.inf
    if support and scale:
        return LagAxis(support, scale)

    farthest = support or farthest_lag(catalog, settings)
    # A whole number of steps, so that the rounding of the shortest intervals moves no node at a long lag.
    decades = np.clip(-math.log10(nearest_lag(catalog) / farthest), FEWEST_DECADES, MOST_DECADES)
    steps = round(NODES_A_DECADE * decades)
    wide = LagAxis(farthest, farthest * 10 ** (-steps / NODES_A_DECADE))
    pilot = pilot or partial(_pilot, catalog, settings)
    pilots = pilot(wide, max(FEWEST_NODES, steps + 1), portion(progress, 0.0, STAGE_ENDS[0]))
    finest = RESOLUTIONS_IN_A_SCALE * (catalog.resolution or 0.0)
    sharpest = min(map(_time_scale, pilots)) / 2
    bend = max(sharpest, finest)
    if support is None:
        reach = max(_reach(each, farthest) for each in pilots)
        reach = _tightened(pilot, LagAxis(reach, bend), farthest, progress)
        support = min(
            farthest, max(reach or usual_support(catalog), finest, FEWEST_BANDWIDTHS * (bandwidth or 0.0))
        )
    if must_bend:
        return LagAxis(support, min(bend, support / FEWEST_SCALES))
    fits_linear = (
        support <= WIDEST_STEP * sharpest * affordable_nodes(n_classes, len(catalog))
        or (bandwidth or 0.0) > bend / 2
    )
    return LagAxis(support, scale or (math.inf if fits_linear else bend))


def _tightened(pilot: Pilot, axis: LagAxis, horizon: float, progress: Progress) -> float:
    """The support, looked at more closely: the wide pilot's sparse nodes smear a delayed kernel's end."""
    for stage in (portion(progress, *ends) for ends in pairwise(STAGE_ENDS)):
        if not 0 < axis.support < CLOSE_SCALES * axis.scale:
            break
        reach = max(_reach(each, horizon) for each in pilot(axis, CLOSE_NODES, stage))
        if not 0 < reach < axis.support / WORTHWHILE_CUT:
            break
        axis = LagAxis(reach, axis.scale)
    return axis.support


def usual_support(catalog: Catalog) -> float:
    """That of a record in which no kernel stands out."""
    return float(
        min(USUAL_INTERVALS * catalog.duration / max(catalog.counts), USUAL_SHARE * typical_length(catalog))
    )


def farthest_lag(catalog: Catalog, settings: Settings) -> float:
    """A fifth of a time block, so that blocks stay nearly independent, and half a realization."""
    few = min(
        catalog.duration / SUPPORTS_IN_A_SMALL_RECORD,
        SMALL_RECORD_INTERVALS * catalog.duration / len(catalog),
    )
    return min(
        max(catalog.duration / SUPPORTS_IN_A_RECORD, few),
        typical_length(catalog) / 2,
        longest_support(catalog, settings),
    )


def nearest_lag(catalog: Catalog) -> float:
    """A lag below which there are too few pairs to see anything."""
    starts = np.arange(0, len(catalog) - 1, max(1, len(catalog) // SAMPLED_INTERVALS))
    intervals = catalog.stored.times[starts + 1] - catalog.stored.times[starts]
    intervals = np.sort(intervals[intervals > 0])
    rank = min(max(FEWEST_PAIRS, len(intervals) // RAREST_INTERVALS), len(intervals) // 2)
    shortest = intervals[rank] if len(intervals) else 0.0
    precision = np.spacing(np.abs(catalog.stored.windows).max())  # No jitter can hide this lattice.
    return float(max(shortest, BLURRED_STEPS * (catalog.resolution or 0.0), ROUNDED_STEPS * precision))


def _pilot(
    catalog: Catalog, settings: Settings, axis: LagAxis, size: int, progress: Progress
) -> list[UnpenalisedFit]:
    """Unpenalised fits with marks ignored: of each kernel, and of their sum."""
    size = min(size, affordable_nodes(catalog.n_components, len(catalog)))
    plain = Classes.plain(catalog.n_components)
    plan = CountPlan(axis, axis.length / (BINS_A_NODE * (size - 1)), plain, catalog.names)
    counts = count_pairs(catalog, plan, lambda fraction, _: progress(COUNTING_SHARE * fraction, STEP))
    if settings.baseline == "realization":
        counts = against_levels(counts, catalog)
    blocks = BlockMoments(against_profile(counts, measure_profile(catalog, plain, settings)))
    pilot = fit_unpenalised(blocks, size, portion(progress, COUNTING_SHARE, 1.0), STEP)
    pilot = pilot.with_own_noise(blocks.whole.rates)
    return [pilot] if len(plain) == 1 else [pilot, pilot.pooled(catalog.counts / len(catalog))]


def _significant(pilot: UnpenalisedFit, functionals: Floats) -> Floats:
    """[target, source, functional]: the size of each result, or 0 where noise could explain it."""
    estimates, pvalues = pilot.measure(functionals)
    glaring = np.abs(estimates) > GLARING * pilot.steady_error(functionals)
    glaring &= (np.sign(pilot.replicates @ functionals.T) == np.sign(estimates)).all(axis=0)
    return np.where(glaring | (pvalues < FALSE_ALARMS / pvalues.size), np.abs(estimates), 0.0)


def last_clear_lags(pilot: UnpenalisedFit) -> Floats:
    """[target, source]: the last lag at which each kernel stands out of the noise, or 0."""
    firsts, windows = mass_windows(pilot.nodes, WINDOW_NODES)
    masses = _significant(pilot, windows)
    matter = masses > LEAST_MASS * masses.max(axis=-1, keepdims=True)
    return np.asarray(np.where(matter, pilot.nodes[np.maximum(firsts, 1)], 0.0).max(axis=-1))


def _reach(pilot: UnpenalisedFit, horizon: float) -> float:
    """The lag past which the kernels hold little beside their norms' noise, or 0 if none stands out."""
    nodes = pilot.nodes
    tails, so_far = fit_tails(pilot, nodes, horizon), np.tri(len(nodes)) * areas(nodes)
    noise = np.maximum(pilot.steady_error(so_far), jackknife_error(pilot.replicates @ so_far.T))
    slight = np.maximum(SLIGHT_BIAS * noise, LEAST_MASS * np.abs(pilot.values @ so_far.T))
    biases = np.sum(ratio(tails.mean**2 + tails.error**2, slight**2), axis=(0, 1))
    needed = nodes[biases > np.count_nonzero(tails.error[..., 0])]
    last = max(needed.max(initial=0.0), last_clear_lags(pilot).max())
    return float(nodes[min(np.searchsorted(nodes, last) + SPARE_NODES, len(nodes) - 1)]) if last else 0.0


def _time_scale(pilot: UnpenalisedFit) -> float:
    """The shortest lag over which some kernel changes by its own height, or infinity.

    It is read from how the mean height up to t differs from that up to 3t.
    """
    nodes, widths = pilot.nodes, areas(pilot.nodes)
    spans = nodes[1:][CONTRAST_SPAN * nodes[1:] <= nodes[-1]]
    means = [(nodes <= limit[:, None]) * widths for limit in (spans, CONTRAST_SPAN * spans)]
    near, far = (mean / mean.sum(axis=1, keepdims=True) for mean in means)
    changes, heights = _significant(pilot, near - far), _significant(pilot, near)
    matter = changes**2 * spans > LEAST_ENERGY * np.max(heights**2 * spans, axis=-1, keepdims=True)
    scales = spans * np.maximum(ratio(heights.max(axis=-1, keepdims=True), changes), 1.0)
    return float(scales[matter].min(initial=math.inf))
