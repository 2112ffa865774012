"""Simulated catalogs in the CSV form that pyCSEP reads as a catalog-based forecast."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.model.forecast.paths import checked_origin, drawn, window_ahead
from hawkes_explorer.model.parts import whole_number
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.model.space.geometry import wrapped
from hawkes_explorer.seismology.aftershocks import Aftershocks
from hawkes_explorer.seismology.futures import futures_of
from hawkes_explorer.seismology.magnitudes import Magnitudes, magnitudes_of
from hawkes_explorer.work import Progress, portion, replacing, silent

HEADER = "lon,lat,mag,time_string,depth,catalog_id,event_id"


def csep_obstacle(fit: Estimate) -> str | None:
    """Why this fit cannot be exported, if it cannot."""
    is_dated = fit.catalog is not None and fit.catalog.origin is not None
    return None if is_dated else "pyCSEP needs dates. Read a catalog that has them."


def csep_caveat(fit: Estimate) -> str:
    """Which of pyCSEP's tests the file cannot serve."""
    if fit.catalog is None or fit.catalog.position_kind != "geographic":
        return "The events have no longitudes and latitudes, so only number and magnitude tests apply."
    return "Positions are those of past events, drawn at random. For spatial tests, fit in space." * (
        fit.model.space is None
    )


def csep_name(fit: Estimate, start: Instant | None) -> str:
    """A file name from which pyCSEP reads the forecast's start."""
    catalog = fit._events("A forecast")
    stamp = _stamps(catalog, np.array([checked_origin(catalog, start, None)[1]]))[0]
    return f"hawkes_{stamp.replace(':', '-').replace('.', '-')}.csv"


def _stamps(catalog: Catalog, times: Floats) -> list[str]:
    instants = np.datetime64(catalog.origin or 0, "s") + np.round(times * 1e6).astype("timedelta64[us]")
    return list(np.datetime_as_string(instants).tolist())


def csep_text(
    fit: Estimate,
    horizon: Duration,
    start: Instant | None,
    n_catalogs: int,
    seed: int,
    progress: Progress,
    prospective: bool = False,
) -> str:
    """What `write_csep` writes."""
    marks, n_catalogs = magnitudes_of(getattr(fit, "catalog", None)), whole_number(n_catalogs, "n_catalogs")
    if obstacle := csep_obstacle(fit):
        raise InputError(obstacle)
    catalog, rng = fit._events("A forecast"), generator(seed)
    ahead = window_ahead(catalog, horizon, start, None)
    futures, _ = futures_of(fit, ahead, seed, prospective, portion(progress, 0.0, 0.3), placed=True)
    events = drawn(
        futures, ahead, np.array([0, ahead.end - ahead.start]), n_catalogs, portion(progress, 0.3, 1.0)
    )
    events = events.at(~np.isnan(events.marks))
    sizes = (
        events.marks if isinstance(futures, Aftershocks) else Magnitudes(marks).extended(events.marks, rng)
    )
    places = [","] * len(sizes)
    if catalog.position_kind == "geographic" and (known := catalog.stored.positions) is not None:
        usable = ~np.isnan(known[:, 0])
        past = usable & (catalog.stored.times <= ahead.start)
        where = (
            rng.choice(known[past if past.any() else usable], len(sizes))
            if events.positions is None
            else events.positions
        )
        places = [
            f"{x:.5f},{y:.5f}"
            for x, y in zip(wrapped(where[:, 0]).tolist(), where[:, 1].tolist(), strict=True)
        ]
    rows = zip(
        places,
        sizes.tolist(),
        _stamps(catalog, ahead.start + events.times),
        events.paths.tolist(),
        strict=True,
    )
    catalogs: list[list[str]] = [[] for _ in range(n_catalogs)]
    for place, magnitude, stamp, path in rows:
        own = catalogs[path]
        own.append(f"{place},{magnitude:.3f},{stamp},0,{path},{len(own)}")
    # A catalog with no events still counts, and pyCSEP knows it by a row that holds only its number.
    return "\n".join([HEADER, *("\n".join(own) or f",,,,,{path}," for path, own in enumerate(catalogs)), ""])


def write_csep(
    fit: Estimate,
    path: str | os.PathLike[str],
    horizon: Duration = "30 d",
    start: Instant | None = None,
    *,
    prospective: bool = False,
    n_catalogs: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> None:
    """Write simulated futures as a file for `csep.load_catalog_forecast`. Depths are not modelled, and are 0.

    For example, `write_csep(fit, "forecast.csv", "7 d", start="2016-08-24T02:00")`.

    Args:
        fit: A fit of dated earthquakes. Unless it is in space, each event gets the position of a past one,
            drawn at random, or none where the catalog has none.
        path: The CSV file, which appears whole or not at all. In a folder, it is named by its start.
        horizon: How long each simulated catalog lasts.
        start: A time or a date in the record; by default, its end.
        prospective: Whether to forecast as it would have been at `start`, with no later event fitted.
        n_catalogs: How many to simulate.
        seed: The same seed gives the same file.
        progress: Called with the fraction done and a few words on the step.
    """
    text = csep_text(fit, horizon, start, n_catalogs, seed, progress, prospective)
    with replacing(Path(path, csep_name(fit, start)) if Path(path).is_dir() else path) as scratch:
        scratch.write_text(text, encoding="utf-8")
