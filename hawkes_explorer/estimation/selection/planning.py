"""Decide what to count: the lag axis, the classes and the fine bins."""

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes, choose_classes
from hawkes_explorer.estimation.counts.table import CountPlan, cheapest_split
from hawkes_explorer.estimation.design import twins_of
from hawkes_explorer.estimation.linear import check_size, serial_blas
from hawkes_explorer.estimation.selection.support import ROUNDED_STEPS, choose_axis
from hawkes_explorer.estimation.settings import MIN_N_QUAD, Settings
from hawkes_explorer.work import Progress, silent

MIN_EVENTS = 10
MOST_BINS, FEWEST_BINS = 1024, 128
"""Fine bins: enough for the smallest useful h, and few enough for a slider's step."""
CACHED_CELLS = 2**15
"""A block's table counts fastest while it has no more cells than this."""
AFFORDABLE_PAIRS = 3e8
"""Pairs that are walked in well under a second."""
CHEAP_EVENT = 100
"""An event that costs fewer walked pairs is cheap, however many events there are."""
FEWEST_STEP_BINS = 10
"""Coarse stamps widen the fine bins, but leave this many."""
SPARE_COST = 1.1
"""Bins finer than the bandwidth are counted if they cost at most this many times as much."""


def plan_counts(catalog: Catalog, settings: Settings, progress: Progress = silent) -> CountPlan:
    """What to count for these settings, with the open ones chosen from the catalog."""
    catalog = checked_catalog(catalog)
    classes = plan_classes(catalog, settings)
    check_size(len(classes), settings.n_quad or MIN_N_QUAD)
    with serial_blas():
        axis = choose_axis(catalog, settings, len(classes), progress)
    bandwidth = settings.duration("bandwidth", catalog.time_unit)
    if bandwidth is None:
        width = _open_width(catalog, axis, len(classes))
    else:
        check_bandwidth(bandwidth, axis, catalog.time_unit)
        width = _width_within(catalog, axis, len(classes), bandwidth)
    return CountPlan(axis, width, classes, catalog.names, catalog.time_unit, catalog.resolution or 0.0)


def plan_classes(catalog: Catalog, settings: Settings) -> Classes:
    """The mark bins, once it is sure that the settings suit the catalog."""
    check_support(catalog, settings.duration("support", catalog.time_unit))
    return choose_classes(catalog, settings.mark_edges, twins_of(settings, catalog.names).tolist())


def checked_catalog(catalog: Catalog) -> Catalog:
    """The catalog with its ties resolved, if there is enough in it to estimate from."""
    if not isinstance(catalog, Catalog):
        raise InputError(
            f"The events are a {type(catalog).__name__}, not a Catalog. "
            "Make one with read_catalog or Catalog.from_arrays."
        )
    if len(catalog) >= MIN_EVENTS:
        catalog = catalog.resolve_ties()
    if len(catalog) < MIN_EVENTS:
        raise InputError(
            f"There are too few events to estimate from: {len(catalog)}, where {MIN_EVENTS} is the least and "
            "a useful estimate takes thousands. Load more events, or loosen the filters."
        )
    if catalog.stored.times.min() == catalog.stored.times.max():
        raise InputError("All the events have the same time. Check which column was read as the time.")
    return catalog


def check_bandwidth(bandwidth: float, axis: LagAxis, time_unit: str | None) -> None:
    if bandwidth > axis.length * (1 + 1e-9):
        raise InputError(
            f"The bandwidth, {format_duration(bandwidth, time_unit)}, is wider than the whole lag axis. "
            f"Give at most {format_duration(axis.length, time_unit)}, or lengthen the support."
        )


def check_support(catalog: Catalog, support: float | None) -> None:
    longest = float(np.max(catalog.stored.windows[:, 1] - catalog.stored.windows[:, 0]))
    if support is not None and support < (least := ROUNDED_STEPS * np.spacing(longest)):
        raise InputError(
            f"The support, {support:.3g}, is shorter than these times can resolve. "
            f"Give at least {format_duration(least, catalog.time_unit)}, or leave it out."
        )
    if support is not None and support >= longest:
        raise InputError(
            f"The support, {format_duration(support, catalog.time_unit)}, is not shorter than the longest "
            f"stretch observed, {format_duration(longest, catalog.time_unit)}. "
            "Give a far shorter one, or leave it out."
        )


def _open_width(catalog: Catalog, axis: LagAxis, n_classes: int) -> float:
    """As many fine bins as are cheap, but none narrower than the time stamps' step."""
    count = int(np.clip(4 * CACHED_CELLS // n_classes**2, FEWEST_BINS, MOST_BINS))
    while count >= 4 * FEWEST_BINS:
        _, cost = cheapest_split(catalog, axis.edges(axis.length / count), n_classes)
        if cost < CHEAP_EVENT or cost * len(catalog) < AFFORDABLE_PAIRS:
            break
        count //= 2
    return max(axis.length / count, min(catalog.resolution or 0.0, axis.length / FEWEST_STEP_BINS))


def _width_within(catalog: Catalog, axis: LagAxis, n_classes: int, bandwidth: float) -> float:
    """A whole fraction of the bandwidth, as small as costs next to nothing, to leave room for refits."""
    n_bins = axis.length / bandwidth
    for parts in (8, 4, 2):
        if parts * n_bins <= min(2 * MOST_BINS, CACHED_CELLS / n_classes**2):
            fine, coarse = (
                cheapest_split(catalog, axis.edges(bandwidth / k), n_classes)[1] for k in (parts, 1)
            )
            if fine <= SPARE_COST * coarse or fine * len(catalog) < AFFORDABLE_PAIRS / 100:
                return bandwidth / parts
    return bandwidth
