"""Which futures a fit has, and which it would have had at an earlier time.

A plain fit of one catalog of earthquakes is continued by the ETAS law of the same events. Its free kernel
would take missed aftershocks for a weak sequence, and says nothing of lags or magnitudes beyond those on
record. Every other fit is continued by draws of its own parameters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hawkes_explorer.catalog.magnitudes import SLACK
from hawkes_explorer.diagnostics.goodness.held_out import training_part
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.draws import parameter_draws
from hawkes_explorer.model.forecast.ensemble import Ensemble
from hawkes_explorer.model.forecast.paths import Futures
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.seismology.aftershocks import Aftershocks, Region
from hawkes_explorer.seismology.card import has_other_kernel
from hawkes_explorer.seismology.magnitudes import marks_by_component
from hawkes_explorer.space.summed import mark_law
from hawkes_explorer.work import Progress, silent

N_DRAWS, TRIAL_DRAWS, DRAWN_KERNELS = 100, 20, 3000
"""A forecast shares its paths among this many draws of the parameters, and a back-test's window among fewer.
So does a large network, whose draws hold about `DRAWN_KERNELS` together."""
ETAS_DRAWS = 4000
"""The most draws of a sequence's posterior, outside a back-test."""
STAGES = 3
"""A back-test fits the record again this many times as its origin rolls on."""
PLAIN = {"method", "space", "support", "bandwidth", "n_quad", "mark_edges", "lag_scale", "baseline"}
"""The settings that choose how to estimate, and add nothing to the model that the ETAS law would lose."""
STEADY = ("constant", "piecewise", "none")
"""The baselines that it replaces by the region's background, at its present level."""
UNLABELLED_EXCESS, UNLABELLED_WAIT = (0.2, 1.5), 5.0
"""Unnamed marks are magnitudes if their mean excess over the least is in this range, which is b from 0.3
to 2, and the events are on average this many seconds apart or more."""
HINDSIGHT = "This is with hindsight: the fit has seen the events after the start."
AS_THEN = "This is the forecast as it would have been then: nothing after the start was used."
OWN_BACKGROUND = "The background is that of the ETAS law, and not the fit's baseline."
FREE_KERNELS = "This forecast is from the fit's own kernels, so it does not allow for missed aftershocks."

_regions: WeakKeyDictionary[Estimate, dict[int, Region]] = WeakKeyDictionary()
_earlier: WeakKeyDictionary[Estimate, dict[tuple[str, float], Estimate]] = WeakKeyDictionary()


def follows_etas(fit: Estimate) -> bool:
    catalog = fit._events("A forecast")
    marks, settings = catalog.stored.marks, fit.settings
    is_plain = fit.n_components == 1 and set(settings.to_kwargs()) <= PLAIN and settings.baseline in STEADY
    if marks is None or np.isnan(marks).all() or not is_plain:
        return False
    seems_so = (
        catalog.mark_kind is None
        and catalog.time_unit == "s"
        and catalog.duration > UNLABELLED_WAIT * len(catalog)
        and UNLABELLED_EXCESS[0] < np.nanmean(marks) - np.nanmin(marks) < UNLABELLED_EXCESS[1]
        and np.nanmax(np.abs(marks)) < 10
    )
    return bool(catalog.mark_kind == "magnitude" or seems_so) and not has_other_kernel(fit)


def futures_of(
    fit: Estimate,
    ahead: Stretch,
    seed: int,
    prospective: bool,
    progress: Progress,
    below: float | None = None,
    placed: bool = False,
) -> tuple[Futures, tuple[str, ...]]:
    """The futures of one window, and the note on whether they saw what came, if it starts before the end.

    No simulated mark reaches `below`. Positions may be left out unless they are `placed`.
    """
    catalog, is_etas = fit._events("A forecast"), follows_etas(fit)
    placed, is_past = placed and fit.model.space is not None, ahead.start < catalog.stored.windows[:, 1].max()
    needs_fit = placed or not is_etas
    then = _as_of(fit, ahead.start, progress) if is_past and prospective and needs_fit else fit
    notes = (HINDSIGHT if needs_fit and not prospective else AS_THEN,) * bool(is_past)
    if is_etas:
        notes += (OWN_BACKGROUND,) * (fit.settings.baseline != "constant")
        space = then.model.space if placed else None
        return Aftershocks(catalog, _regions.setdefault(fit, {}), seed, space, below, ETAS_DRAWS), notes
    notes += (FREE_KERNELS,) * (catalog.mark_kind == "magnitude")
    return _ensemble(then, fit, ahead.end - ahead.start, seed, below, N_DRAWS), notes


def prospective_futures(
    fit: Estimate, length: float, held_out: float, seed: int, below: float | None = None
) -> Callable[[Stretch], Futures]:
    """Gives each window of a back-test futures from a fit that ends before it starts."""
    catalog, known = fit._events("A back-test"), dict[float, Futures]()
    if follows_etas(fit):
        futures = Aftershocks(catalog, _regions.setdefault(fit, {}), seed, None, below)
        return lambda _: futures
    stages = np.append((1 - held_out) / 2, 1 - held_out * (1 - np.arange(STAGES) / STAGES))

    def futures_at(window: Stretch) -> Futures:
        share = stages[max(int(stages.searchsorted(share_before(fit, window) + SLACK)) - 1, 0)]
        if share not in known:
            fits = _earlier.setdefault(fit, {})
            if ("share", share) not in fits:
                fits["share", share] = fit.on(
                    training_part(catalog, share) if share <= stages[1] else catalog.part(0, share), silent
                )
            known[share] = _ensemble(fits["share", share], fit, length, seed, below, TRIAL_DRAWS)
        return known[share]

    return futures_at


def share_before(fit: Estimate, window: Stretch) -> float:
    """Of the observed time."""
    windows = fit._events("A back-test").stored.windows
    elapsed = np.diff(windows[: window.realization]).sum() + window.start - windows[window.realization, 0]
    return float(elapsed / np.diff(windows).sum())


def _as_of(fit: Any, start: float, progress: Progress) -> Estimate:
    """The fit of the events up to a time, with every automatic choice made again. `fit` is a Fit."""
    fits = _earlier.setdefault(fit, {})
    if ("time", start) not in fits:
        try:
            past = fit.catalog.select(end=start)
            then = fit.on(past, progress) if fit.refitted else fit._afresh(past, fit.settings, progress)
        except InputError as error:
            raise InputError(
                f"The record before this start cannot be fitted alone. {error} "
                "Or start later, or forecast with hindsight."
            ) from error
        for key in [key for key in fits if key[0] == "time"]:
            fits.pop(key, None)
        return fits.setdefault(("time", start), then)
    return fits["time", start]


def _ensemble(
    then: Estimate, fit: Estimate, length: float, seed: int, below: float | None, most: int
) -> Ensemble:
    count = int(np.clip(DRAWN_KERNELS / max(int(np.count_nonzero(then.norms)), 1), 8, most))
    models = [then.model, *parameter_draws(then, count, generator(seed))]
    if below is not None:
        laws = tuple(
            mark_law(own[~(own >= below - SLACK)]) or mark_law(own)
            for own in marks_by_component(then._events("A forecast"))
        )
        models = [replace(model, mark_laws=laws) for model in models]
    return Ensemble(models[0], fit._events("A forecast"), length, seed, models[1:])
