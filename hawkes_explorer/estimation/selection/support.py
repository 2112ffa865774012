"""Choose the support and the lag axis, from a first fit over every time scale that the events can show."""

import math

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, ratio
from hawkes_explorer.estimation.counts.drift import against_profile, longest_support, measure_profile
from hawkes_explorer.estimation.counts.table import CountPlan, count_pairs
from hawkes_explorer.estimation.inference.significance import (
    UnpenalisedFit,
    affordable_nodes,
    fit_unpenalised,
    mass_windows,
)
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solvers.basis import areas
from hawkes_explorer.work import Progress, portion

NODES_A_DECADE = 8
CLOSE_NODES = 48
BINS_A_NODE = 2
FALSE_ALARMS = 0.03
"""The chance that noise alone sets the support or the scale."""
GLARING = 10
"""So many steady errors are real, if no block decides the sign: one great sequence blinds a jackknife."""
LEAST_MASS = 0.003
"""A stretch of lags that holds a smaller share of its kernel does not lengthen the support."""
LEAST_ENERGY = 0.002
"""A bend that holds a smaller share of its kernel's squared height does not shorten the scale."""
MARGIN = 1.5
"""A tail fades into the noise before it ends. The support runs on for this many times the tail seen."""
HEAVY_MARGIN = 30
"""A power law's unseen tail holds far more, so its support runs to this many times the last lag seen."""
RESOLUTIONS_IN_A_SCALE = 10
STEP = "Finding the time scales"


def choose_axis(catalog: Catalog, settings: Settings, n_classes: int, progress: Progress) -> LagAxis:
    """The lag axis, with whatever the settings leave open taken from the events."""
    support, scale, bandwidth = (
        settings.duration(name, catalog.time_unit) for name in ("support", "lag_scale", "bandwidth")
    )
    must_bend = settings.lag_scale == "log"
    if scale is None and not must_bend and support and bandwidth and support <= 500 * bandwidth:
        scale = math.inf
    if support and scale:
        return LagAxis(support, scale)

    farthest = support or _farthest_lag(catalog, settings)
    # A whole number of steps, so that the rounding of the shortest intervals moves no node at a long lag.
    steps = round(-NODES_A_DECADE * math.log10(np.clip(_nearest_lag(catalog) / farthest, 1e-11, 0.1)))
    wide = LagAxis(farthest, farthest * 10 ** (-steps / NODES_A_DECADE))
    pilots = _pilot(catalog, settings, wide, max(12, steps + 1), portion(progress, 0.0, 0.7))
    finest = RESOLUTIONS_IN_A_SCALE * (catalog.resolution or 0.0)
    sharpest = min(map(_time_scale, pilots)) / 2
    bend = max(sharpest, finest)
    if support is None:
        reach = min(max(map(_reach, pilots)), farthest)
        reach = _tightened(catalog, settings, LagAxis(reach, bend), progress)
        usual = 5 * catalog.duration / max(catalog.counts)
        support = min(farthest, max(reach or usual, finest, 10 * (bandwidth or 0.0)))
    if must_bend:
        return LagAxis(support, min(bend, support / 30))
    fits_linear = (
        support <= 1.5 * sharpest * affordable_nodes(n_classes, len(catalog)) or (bandwidth or 0.0) > bend / 2
    )
    return LagAxis(support, scale or (math.inf if fits_linear else bend))


def _tightened(catalog: Catalog, settings: Settings, axis: LagAxis, progress: Progress) -> float:
    """The support, looked at more closely: the wide pilot's sparse nodes smear a delayed kernel's end."""
    for stage in (portion(progress, 0.7, 0.9), portion(progress, 0.9, 1.0)):
        if not 0 < axis.support < 300 * axis.scale:
            break
        reach = max(map(_reach, _pilot(catalog, settings, axis, CLOSE_NODES, stage)))
        if not 0 < reach < axis.support / 1.5:
            break
        axis = LagAxis(reach, axis.scale)
    return axis.support


def _farthest_lag(catalog: Catalog, settings: Settings) -> float:
    """A fifth of a time block, so that blocks stay nearly independent, and half a realization."""
    lengths = catalog.windows[:, 1] - catalog.windows[:, 0]
    typical = float(np.average(lengths, weights=lengths))
    few = min(catalog.duration / 20, 10 * catalog.duration / len(catalog))
    return min(max(catalog.duration / 100, few), typical / 2, longest_support(catalog, settings))


def _nearest_lag(catalog: Catalog) -> float:
    """A lag below which there are too few pairs to see anything."""
    starts = np.arange(0, len(catalog) - 1, max(1, len(catalog) // 200_000))
    intervals = catalog.times[starts + 1] - catalog.times[starts]
    intervals = np.sort(intervals[intervals > 0])
    shortest = intervals[min(max(20, len(intervals) // 1000), len(intervals) // 2)] if len(intervals) else 0.0
    precision = np.spacing(np.abs(catalog.windows).max())  # No jitter can hide this lattice.
    return float(max(shortest, 3 * (catalog.resolution or 0.0), 100 * precision))


def _pilot(
    catalog: Catalog, settings: Settings, axis: LagAxis, size: int, progress: Progress
) -> list[UnpenalisedFit]:
    """Unpenalised fits with marks ignored: of each kernel, and of their sum."""
    size = min(size, affordable_nodes(catalog.n_components, len(catalog)))
    plain = Classes.plain(catalog.n_components)
    plan = CountPlan(axis, axis.length / (BINS_A_NODE * (size - 1)), plain, catalog.names)
    counts = count_pairs(catalog, plan, lambda fraction, _: progress(0.6 * fraction, STEP))
    blocks = BlockMoments(against_profile(counts, measure_profile(catalog, plain, settings)))
    pilot = fit_unpenalised(blocks, size, portion(progress, 0.6, 1.0), STEP)
    return [pilot] if len(plain) == 1 else [pilot, pilot.pooled(catalog.counts / len(catalog))]


def _significant(pilot: UnpenalisedFit, functionals: NDArray[np.float64]) -> NDArray[np.float64]:
    """[target, source, functional]: the size of each result, or 0 where noise could explain it."""
    estimates, pvalues = pilot.measure(functionals)
    glaring = np.abs(estimates) > GLARING * pilot.steady_error(functionals)
    glaring &= (np.sign(pilot.replicates @ functionals.T) == np.sign(estimates)).all(axis=0)
    return np.where(glaring | (pvalues < FALSE_ALARMS / pvalues.size), np.abs(estimates), 0.0)


def _reach(pilot: UnpenalisedFit) -> float:
    """A lag past the end of every kernel that stands out of the noise, or 0 if none does."""
    nodes = pilot.nodes
    firsts, windows = mass_windows(nodes, (1, 3, 8, 20))
    masses = _significant(pilot, windows)
    matter = masses > LEAST_MASS * masses.max(axis=-1, keepdims=True)
    last = np.where(matter, nodes[np.maximum(firsts, 1)], 0.0).max(axis=-1)
    seen = np.cumsum(np.abs(pilot.values) * areas(nodes) * (nodes <= last[..., None]), axis=-1)
    middle = nodes[np.argmax(seen >= seen[..., -1:] / 3, axis=-1)]
    beyond = nodes[np.minimum(np.searchsorted(nodes, last) + 3, len(nodes) - 1)] * (last > 0)
    ends = np.maximum(last + MARGIN * (last - middle), beyond)
    return float(np.max(np.where(_heavy_tailed(pilot, last), HEAVY_MARGIN * last, ends)))


def _heavy_tailed(pilot: UnpenalisedFit, last: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each kernel's mass falls off slowly and steadily over the two decades before its `last` lag."""
    masses = pilot.values * areas(pilot.nodes)

    def mass(earliest: float, latest: float) -> NDArray[np.float64]:
        inside = (pilot.nodes > earliest * last[..., None]) & (pilot.nodes <= latest * last[..., None])
        return np.asarray(np.sum(masses * inside, axis=-1))

    steady = (mass(0.01, 0.1) > 0.6 * mass(0.1, 1)) & (mass(1 / 3, 1) > 0.35 * mass(1 / 9, 1 / 3))
    return steady & (mass(0.1, 1) > 0) & (mass(0.001, 0.01) > 0.15 * mass(0.1, 1))


def _time_scale(pilot: UnpenalisedFit) -> float:
    """The shortest lag over which some kernel changes by its own height, or infinity.

    It is read from how the mean height up to t differs from that up to 3t.
    """
    nodes, widths = pilot.nodes, areas(pilot.nodes)
    spans = nodes[1:][3 * nodes[1:] <= nodes[-1]]
    means = [(nodes <= limit[:, None]) * widths for limit in (spans, 3 * spans)]
    near, far = (mean / mean.sum(axis=1, keepdims=True) for mean in means)
    changes, heights = _significant(pilot, near - far), _significant(pilot, near)
    matter = changes**2 * spans > LEAST_ENERGY * np.max(heights**2 * spans, axis=-1, keepdims=True)
    scales = spans * np.maximum(ratio(heights.max(axis=-1, keepdims=True), changes), 1.0)
    return float(scales[matter].min(initial=math.inf))
