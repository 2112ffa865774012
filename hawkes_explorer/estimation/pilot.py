"""Choose the support and the lag axis, from a first fit over every time scale that the events can show."""

import math

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.axis import LagAxis
from hawkes_explorer.estimation.basis import areas
from hawkes_explorer.estimation.classes import Classes
from hawkes_explorer.estimation.counts import CountPlan, count_pairs
from hawkes_explorer.estimation.drift import against_profile, longest_support, measure_profile
from hawkes_explorer.estimation.moments import BlockMoments
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.survey import Survey, mass_windows, survey_kernels, survey_size
from hawkes_explorer.work import Progress, portion

NODES_A_DECADE = 8
BINS_A_NODE = 2
FALSE_ALARMS = 0.03
"""The chance that noise alone sets the support or the scale."""
LEAST_MASS = 0.003
"""A stretch of lags that holds a smaller share of its kernel does not lengthen the support."""
LEAST_ENERGY = 0.002
"""A bend that holds a smaller share of its kernel's squared height does not shorten the scale."""
MARGIN = 2.5
"""The support over the last lag with a significant mass, since a tail fades into the noise before it ends."""
RESOLUTIONS_IN_A_SCALE = 10


def choose_axis(catalog: Catalog, settings: Settings, progress: Progress) -> LagAxis:
    """The lag axis, with whatever the settings leave open taken from the events."""
    support, scale, bandwidth = (
        settings.duration(n, catalog.time_unit) for n in ("support", "lag_scale", "bandwidth")
    )
    must_bend = settings.lag_scale == "log"
    if scale is None and not must_bend and support and bandwidth and support <= 500 * bandwidth:
        scale = math.inf
    if support and scale:
        return LagAxis(support, scale)

    farthest = support or _farthest_lag(catalog, settings)
    surveys = _pilot(catalog, settings, farthest, progress)
    if support is None:
        least = max(RESOLUTIONS_IN_A_SCALE * (catalog.resolution or 0.0), 10 * (bandwidth or 0.0))
        usual = 5 * catalog.duration / max(catalog.counts)
        support = min(farthest, max(MARGIN * max(map(_last_mass, surveys)) or usual, least))
    if scale is None:
        bend = min(*map(_first_bend, surveys), support)
        scale = max(4 * bend, RESOLUTIONS_IN_A_SCALE * (catalog.resolution or 0.0))
        fits_linear = support <= 1.5 * survey_size(catalog.n_components, len(catalog)) * scale / 4
        if must_bend:
            scale = min(scale, support / 30)
        elif fits_linear or (bandwidth or 0.0) > scale / 2:
            scale = math.inf
    return LagAxis(support, scale)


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
    return max(float(shortest), 3 * (catalog.resolution or 0.0))


def _pilot(catalog: Catalog, settings: Settings, farthest: float, progress: Progress) -> list[Survey]:
    """Surveys on a logarithmic axis, with marks ignored: of each kernel, and of their sum."""
    axis = LagAxis(farthest, float(np.clip(_nearest_lag(catalog), farthest * 1e-11, farthest / 10)))
    wanted = math.ceil(NODES_A_DECADE * math.log10(1 + farthest / axis.scale))
    size = min(max(wanted, 12), survey_size(catalog.n_components, len(catalog)))
    plain = Classes.plain(catalog.n_components)
    plan = CountPlan(axis, axis.length / (BINS_A_NODE * (size - 1)), plain, catalog.names)
    step = "Finding the time scales"
    counts = count_pairs(catalog, plan, lambda fraction, _: progress(0.6 * fraction, step))
    blocks = BlockMoments(against_profile(counts, measure_profile(catalog, plain, settings)))
    survey = survey_kernels(blocks, size, portion(progress, 0.6, 1.0), step)
    return [survey] if len(plain) == 1 else [survey, survey.pooled(catalog.counts / len(catalog))]


def _significant(survey: Survey, functionals: NDArray[np.float64]) -> NDArray[np.float64]:
    """[target, source, functional]: the size of each result, or 0 where noise could explain it."""
    estimates, pvalues = survey.measure(functionals)
    return np.where(pvalues < FALSE_ALARMS / pvalues.size, np.abs(estimates), 0.0)


def _last_mass(survey: Survey) -> float:
    """The latest lag from which some kernel still has a mass that is real and matters, or 0."""
    firsts, windows = mass_windows(survey.nodes, (1, 3, 8))
    masses = _significant(survey, windows)
    matter = (masses > LEAST_MASS * masses.max(axis=-1, keepdims=True)).any(axis=(0, 1))
    return float(survey.nodes[max(1, firsts[matter].max())]) if matter.any() else 0.0


def _first_bend(survey: Survey) -> float:
    """The least t at which some kernel's mean height up to t differs from that up to 3t, or infinity."""
    nodes, widths = survey.nodes, areas(survey.nodes)
    spans = nodes[1:][3 * nodes[1:] <= nodes[-1]]
    means = [(nodes <= limit[:, None]) * widths for limit in (spans, 3 * spans)]
    near, far = (mean / mean.sum(axis=1, keepdims=True) for mean in means)
    bends = _significant(survey, near - far) ** 2 * spans
    energies = _significant(survey, near) ** 2 * spans
    matter = (bends > LEAST_ENERGY * energies.max(axis=-1, keepdims=True)).any(axis=(0, 1))
    return float(spans[matter].min(initial=math.inf))
