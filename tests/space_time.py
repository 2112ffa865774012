"""Space-time ETAS, simulated with none of the package's code, with the truth beside them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import hawkes_explorer as hx

BETA = np.log(10)
LEAST = 2.5
C, CUTOFF = 300.0, 1e7
"""Omori's c, and the lag at which his law ends, in seconds."""


class Simulated(NamedTuple):
    catalog: hx.Catalog
    parents: np.ndarray
    """−1 for background, and −2 for a parent before the window."""
    median_distance: float
    norm: float
    """For the magnitudes that were drawn."""


def etas(
    seed,
    n_background=5000,
    alpha=1.8,
    p=1.15,
    norm=0.7,
    reach=1.0,
    gamma=1.0,
    q=1.8,
    side=200.0,
    end=6e8,
    delay=None,
):
    """Earthquakes with b = 1 in a square, most of the background along a fault. Reach grows as e^(γm/2)."""
    rng, c, cutoff, top = np.random.default_rng(seed), C, CUTOFF, 4.5
    mean = BETA / (BETA - alpha) * np.expm1((alpha - BETA) * top) / np.expm1(-BETA * top)

    def sizes(n):
        return -np.log1p(rng.uniform(size=n) * np.expm1(-BETA * top)) / BETA

    def omori(rng, n):
        return c * ((1 - rng.uniform(size=n) * (1 - (1 + cutoff / c) ** (1 - p))) ** (1 / (1 - p)) - 1)

    count = round(n_background * (1 + cutoff / end))
    first, on_fault = rng.uniform(0, side, (count, 2)), rng.random(count) < 0.6
    first[on_fault, 1] = first[on_fault, 0] / 2 + side / 4 + rng.normal(0, side / 50, on_fault.sum())
    times, places, marks = [rng.uniform(-cutoff, end, count)], [first], [sizes(count)]
    parents, distances, born = [np.full(count, -1)], [], 0
    while len(times[-1]):
        own = np.repeat(np.arange(len(times[-1])), rng.poisson(norm * np.exp(alpha * marks[-1]) / mean))
        t = times[-1][own] + (delay or omori)(rng, len(own))
        r = reach * np.exp(gamma * marks[-1][own] / 2) * np.sqrt(rng.random(len(own)) ** (1 / (1 - q)) - 1)
        angle = rng.uniform(0, 2 * np.pi, len(own))
        x = places[-1][own] + r[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        kept = (t < end) & ((x > 0) & (x < side)).all(axis=1)
        parents.append(own[kept] + born)
        born += len(times[-1])
        for column, values in (
            (times, t[kept]),
            (places, x[kept]),
            (marks, sizes(kept.sum())),
            (distances, r),
        ):
            column.append(values)
    t, x, m, parent, r = map(np.concatenate, (times, places, marks, parents, distances))
    order = np.argsort(t)[np.count_nonzero(t <= 0) :]
    rank = np.full(len(t), -2)
    rank[order] = np.arange(len(order))
    square = [(0, 0), (side, 0), (side, side), (0, side)]
    catalog = hx.Catalog.from_arrays(
        [t[order]], [m[order] + LEAST], 0.0, end, time_unit="s", positions=[x[order]], region=square
    )
    return Simulated(
        catalog.changed(mark_name="magnitude", mark_kind="magnitude"),
        np.where(parent[order] < 0, -1, rank[parent[order]]),
        float(np.median(r)) if len(r) else np.nan,
        float(norm * np.exp(alpha * m[order]).mean() / mean),
    )


def best_parents(catalog, alpha=1.8, p=1.15, reach=1.0, gamma=1.0, q=1.8):
    """Each event's likeliest parent under the true model, which no fit can better on average."""
    t, (x, y), m = catalog.times, catalog.positions.T, catalog.marks - LEAST
    areas, parents = reach**2 * np.exp(gamma * m), np.full(len(t), -1)
    for n in range(1, len(t)):
        own = slice(min(np.searchsorted(t, t[n] - CUTOFF), n - 1), n)
        spread = 1 + ((x[own] - x[n]) ** 2 + (y[own] - y[n]) ** 2) / areas[own]
        parents[n] = own.start + np.argmax(
            (alpha - gamma) * m[own] - p * np.log(C + t[n] - t[own]) - q * np.log(spread)
        )
    return parents


def on_the_globe(catalog, longitude, latitude):
    """A planar catalog in km, laid on the globe with its corner at this place."""

    def moved(pairs):
        degrees = pairs / 111.195 / [np.cos(np.radians(latitude)), 1] + [longitude, latitude]
        return np.column_stack([(degrees[:, 0] + 180) % 360 - 180, degrees[:, 1]])

    laid = catalog.replaced(positions=moved(catalog.positions), position_kind="geographic", region=None)
    return laid.select(region=moved(catalog.region))


def quake_table(n_background=500):
    """Rows as an agency gives them, from 179° E across the 180th meridian. Every 25th is called a blast."""
    catalog = on_the_globe(etas(6, n_background, alpha=1.2, end=2e8).catalog, 179.0, -40.0)
    stamps = pd.Timestamp("2010-01-01") + pd.to_timedelta(catalog.times, "s")
    longitudes, latitudes = catalog.positions.round(4).T
    return pd.DataFrame(
        {
            "time": stamps.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
            "latitude": latitudes,
            "longitude": longitudes,
            "mag": np.floor(catalog.marks * 10) / 10,
            "type": np.where(np.arange(len(catalog)) % 25, "earthquake", "quarry blast"),
        }
    )
