"""Simulated catalogs in the CSV form that pyCSEP reads as a catalog-based forecast."""

from __future__ import annotations

import os

import numpy as np

from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.model.forecast.paths import checked_length, checked_origin
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.parts import whole_number
from hawkes_explorer.model.space.geometry import wrapped
from hawkes_explorer.seismology.futures import Futures, Magnitudes
from hawkes_explorer.work import Progress, replacing, silent

HEADER = "lon,lat,mag,time_string,depth,catalog_id,event_id"


def csep_obstacle(fit: Estimate) -> str | None:
    """Why this fit cannot be exported, if it cannot."""
    if fit.catalog is None or fit.catalog.origin is None or fit.catalog.position_kind != "geographic":
        return "pyCSEP needs dates, longitudes and latitudes. Read a catalog that has them."
    return (
        "pyCSEP needs positions for the simulated events. Fit in space first."
        if fit.model.space is None
        else None
    )


def csep_text(
    fit: Estimate, horizon: Duration, start: Instant | None, n_catalogs: int, seed: int, progress: Progress
) -> str:
    """What `write_csep` writes."""
    magnitudes, n_catalogs = Magnitudes(fit), whole_number(n_catalogs, "n_catalogs")
    if obstacle := csep_obstacle(fit):
        raise InputError(obstacle)
    catalog = magnitudes.catalog
    length, (realization, time) = checked_length(horizon, catalog), checked_origin(catalog, start, None)
    futures = Futures(magnitudes.model_below(np.inf), catalog, length, n_catalogs, seed)
    events = futures.draw(Stretch(realization, time, time + length), np.array([length]), n_catalogs, progress)
    events = events.at(~np.isnan(events.marks))
    assert events.positions is not None and catalog.origin is not None
    instants = np.datetime64(catalog.origin, "s") + np.round((time + events.times) * 1e6).astype(
        "timedelta64[us]"
    )
    columns = (
        wrapped(events.positions[:, 0]),
        events.positions[:, 1],
        magnitudes.extended(events, futures.rng),
    )
    rows = zip(
        *(own.tolist() for own in (*columns, np.datetime_as_string(instants), events.paths)), strict=True
    )
    catalogs: list[list[str]] = [[] for _ in range(n_catalogs)]
    for longitude, latitude, magnitude, stamp, path in rows:
        own = catalogs[path]
        own.append(f"{longitude:.5f},{latitude:.5f},{magnitude:.3f},{stamp},0,{path},{len(own)}")
    # A catalog with no events still counts, and pyCSEP knows it by a row that holds only its number.
    return "\n".join([HEADER, *("\n".join(own) or f",,,,,{path}," for path, own in enumerate(catalogs)), ""])


def write_csep(
    fit: Estimate,
    path: str | os.PathLike[str],
    horizon: Duration = "30 d",
    start: Instant | None = None,
    *,
    n_catalogs: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> None:
    """Write simulated futures as a file for `csep.load_catalog_forecast`. Depths are not modelled, and are 0.

    For example, `write_csep(fit, "forecast.csv", "7 d", start="2016-08-24T02:00")`.

    Args:
        fit: A fit in space of dated earthquakes with longitudes and latitudes.
        path: The CSV file, which appears whole or not at all.
        horizon: How long each simulated catalog lasts.
        start: A time or a date in the record; by default, its end.
        n_catalogs: How many to simulate.
        seed: The same seed gives the same file.
        progress: Called with the fraction done and a few words on the step.
    """
    text = csep_text(fit, horizon, start, n_catalogs, seed, progress)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
