"""From two catalogs, or from one and a window, to the periods that are compared."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.changes.measures import Shared
from hawkes_explorer.estimation.changes.periods import MOST_UNKNOWNS, Period, Together
from hawkes_explorer.estimation.changes.results import Difference, Rolling
from hawkes_explorer.estimation.changes.sizes import Sizes, cut_shapes, fit_periods
from hawkes_explorer.estimation.likelihood.shaped import has_constant_baseline, is_outbreak
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.measured import INDEX
from hawkes_explorer.estimation.selection.planning import checked_catalog, plan_classes
from hawkes_explorer.estimation.settings import Settings, positive_duration
from hawkes_explorer.words import lasting, listed
from hawkes_explorer.work import Progress, portion

MOST_WINDOWS = 500
FEWEST_PARTS, MOST_PARTS = 2, 8
"""Two groups may differ in each kernel's shape by a weight on each of so many parts. Between these, their
number grows as the cube root of the events, as a histogram's bins do."""
EVENTS_A_LEVEL = 200
"""Realizations with so many events of each component get a baseline each, since unequal rates would pass for
triggering. With fewer, such baselines would take in some of the true triggering."""


def joined(first: Catalog, second: Catalog, settings: Settings) -> Catalog:
    """The realizations of both, if they can be compared."""
    for catalog in (first, second):
        checked_catalog(catalog)
    one, other = ([own.names[k] for k in np.flatnonzero(own.counts)] for own in (first, second))
    if not set(one) & set(other):
        raise InputError(
            f"The groups share no component: one has {listed(one)}, and the other {listed(other)}. Read "
            "both with the same components, or with none."
        )
    if (first.stored.marks is None) != (second.stored.marks is None) and settings.mark_edges != ():
        raise InputError("Only one group has marks. Read both with the same mark, or ignore marks.")
    return Catalog.concat([first, second])


def compare_groups(
    catalog: Catalog,
    split: int,
    settings: Settings,
    labels: tuple[str, ...],
    renewal: bool | None,
    progress: Progress,
) -> Difference:
    """The second group begins at the realization `split`."""
    each = (
        min(catalog.stored.offsets[split], len(catalog) - catalog.stored.offsets[split])
        / catalog.n_components**2
    )
    periods, windows = [Period(0, split), Period(split, catalog.n_realizations)], catalog.windows
    by_realization = INDEX in dict(settings.covariates or ()) or settings.baseline in ("trial", "none")
    cut, count = windows[split, 0], len(windows) - 1
    if windows[:split].max() == windows[split - 1, 1] == cut == windows[split:].min() and not by_realization:
        # The second goes on from the first, whose events still act in it.
        windows = np.delete(windows, [2 * split - 1, 2 * split]).reshape(-1, 2)
        catalog = catalog.replaced(offsets=np.delete(catalog.stored.offsets, split), windows=windows)
        periods = [Period(0, count, end=cut), Period(0, count, start=cut)]
    n_parts = 1 if settings.shape else int(np.clip(round(each ** (1 / 3) / 2), FEWEST_PARTS, MOST_PARTS))
    return Difference(*_fit(checked_catalog(catalog), settings, periods, n_parts, renewal, progress), labels)


def compare_windows(
    catalog: Catalog, settings: Settings, window: Duration, renewal: bool | None, progress: Progress
) -> Rolling:
    """A last window of under half the length joins the one before, and those never observed are left out."""
    length, stretches = positive_duration(window, catalog.time_unit, "The window"), catalog.stored.windows
    start, end, each = stretches.min(), stretches.max(), np.arange(catalog.n_realizations)
    count, text = int(min((end - start) / length + 0.5, 1e9)), lasting(length, catalog.time_unit)
    too_many = LimitError(
        f"Windows of {text} are more than the {MOST_WINDOWS} allowed. Give a longer window."
    )
    if count > MOST_WINDOWS * 100:
        raise too_many
    edges = np.append(start + length * np.arange(count), end)
    cuts = np.r_[-np.inf, edges[1:-1], np.inf]
    periods = [Period(0, len(each), *ends) for ends in pairwise(cuts)]
    seen = np.flatnonzero(
        [np.sum(np.diff(own.cut(each, *stretches.T)[1:], axis=0)) > 1e-6 * length for own in periods]
    )
    if len(seen) > MOST_WINDOWS:
        raise too_many
    if len(seen) < 2:
        raise InputError(
            f"The record spans {lasting(end - start, catalog.time_unit)}, which is under two windows of "
            f"{text}. Give a shorter window."
        )
    found = _fit(catalog, settings, [periods[k] for k in seen], 1, renewal, progress)
    return Rolling(*found, edges[seen], edges[seen + 1])


@serial_blas()
def _fit(
    catalog: Catalog,
    settings: Settings,
    periods: list[Period],
    n_parts: int,
    renewal: bool | None,
    progress: Progress,
) -> tuple[Shared, list[Sizes]]:
    if refused := [option for option in settings.options if not option.in_periods]:
        raise InputError(f"A comparison cannot take {spec.labels(refused)}. Leave that out.")
    if renewal is None:
        renewal = is_outbreak(settings, catalog.duration / len(periods), catalog.time_unit)
    elif renewal and not is_outbreak(settings, 0.0, catalog.time_unit):
        raise InputError(
            "The renewal equation needs a known shape, a constant baseline and no covariates. Give "
            "those, or leave it out."
        )
    spans = sum(
        len(own.cut(np.arange(catalog.n_realizations), *catalog.stored.windows.T)[0]) for own in periods
    )
    most = min(MOST_UNKNOWNS, len(catalog) / catalog.n_components / EVENTS_A_LEVEL)
    if len(periods) < spans <= most and has_constant_baseline(settings) and not renewal:
        settings = replace(settings, baseline="realization")
    classes = plan_classes(catalog, settings)
    together = Together.fit(catalog, classes, settings, periods, portion(progress, 0.0, 0.7))
    parts = cut_shapes(together, n_parts)
    sizes = fit_periods(together, periods, parts, renewal, portion(progress, 0.7, 1.0))
    return Shared.of(together, parts, renewal), sizes
