"""Fits in space: held-out scores, known truth, speed and the map.

python -m benchmarks.space [PART ...] [--san-jacinto san_jacinto.csv.gz] [--ncss 1987.ehpcsv.gz ...]
"""

import argparse
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import norm
from threadpoolctl import threadpool_limits

import hawkes_explorer as hx
from benchmarks.measure import cpu_time
from benchmarks.textbook import textbook
from hawkes_explorer.catalog.magnitudes import gutenberg_richter
from hawkes_explorer.plots.maps.live import Layers
from hawkes_explorer.plots.maps.scene import event_scene
from hawkes_explorer.space.maps import Grid
from tests.space_time import best_parents, etas

DAY = 86400.0
GRID_CELLS = 1500
"""Along the side of the grid on which the density is added up. Cells must be finer than its peaks."""
CALIFORNIA = [(-126, 35), (-118, 35), (-118, 42), (-126, 42)]
SIMULATIONS = {
    "2 a day, α 1.8": {},
    "20 a day, α 1.2": {"alpha": 1.2, "p": 1.1, "end": 6e7},
    "200 a day, α 1.5": {"alpha": 1.5, "p": 1.2, "end": 6e6, "n_background": 4000},
    "3,000 km, α 2": {"alpha": 2.0, "p": 1.3, "side": 3000.0, "reach": 5.0, "gamma": 0.5, "q": 1.5},
}


def san_jacinto(path):
    """The catalog in the file's own x and y, and the start of 2016."""
    rows = pd.read_csv(path)
    seconds = (pd.to_datetime(rows.time) - pd.Timestamp("2008-01-01")).dt.total_seconds()
    return hx.Catalog.from_arrays(
        [seconds], [rows.magnitude], 0, time_unit="s", positions=[rows[["x", "y"]]]
    ), 2922 * DAY


def held_out(name, catalog, cut):
    """The log-likelihood of a later event per day and km²."""
    fit, end = hx.estimate(catalog.select(end=cut), space=True), catalog.windows.max()
    late = catalog.times > cut
    density = fit.model.density(catalog, catalog.times[late], catalog.positions[late]) * DAY
    expected = np.diff(fit.model.compensator(catalog, [cut, end])).sum()
    score = (np.log(density).sum() - expected) / late.sum()
    print(f"{name}: {len(catalog):,} events, {fit.region.extent:,.0f} km across, {score:.3f}", flush=True)


def in_time_alone(name, catalog, cut):
    """The same for the default fit, per day."""
    model, late = hx.estimate(catalog.select(end=cut)).model, catalog.times[catalog.times > cut]
    expected = np.diff(model.compensator(catalog, [cut, catalog.windows.max()])).sum()
    score = (np.log(model.intensity(catalog, late) * DAY).sum() - expected) / len(late)
    print(f"{name}, in time alone: {score:.3f}", flush=True)


def integral(arguments):
    if not arguments.san_jacinto:
        return
    catalog, cut = san_jacinto(arguments.san_jacinto)
    fit, end = hx.estimate(catalog.select(end=cut), space=True), catalog.windows.max()
    grid = Grid(fit.region, GRID_CELLS)
    total = grid.filled(fit.model.density(catalog, end, grid.centres)[0]).total
    print(f"The density adds up to {total / fit.model.intensity(catalog, [end]).item():.4f} of the intensity")


def scores(arguments):
    if arguments.san_jacinto:
        held_out("San Jacinto", *san_jacinto(arguments.san_jacinto))
        in_time_alone("San Jacinto", *san_jacinto(arguments.san_jacinto))
    catalogs = {
        "italy": hx.examples.load("italy").select(min_mark=2.5),
        "new_zealand": hx.examples.load("new_zealand"),
    }
    if arguments.ncss:
        catalogs["ncss"] = hx.read_catalog(arguments.ncss, only="earthquakes").select(
            min_mark=2, region=CALIFORNIA
        )
    for name, catalog in catalogs.items():
        held_out(name, catalog, catalog.windows[0] @ [0.3, 0.7])


def truth(arguments):
    """Each error as its mean and its worst over the seeds."""
    for name, settings in SIMULATIONS.items():
        rows = []
        for seed in range(arguments.seeds):
            known = etas(seed, **settings)
            fit, children = hx.estimate(known.catalog, space=True), known.parents >= 0
            shape = {key: settings[key] for key in ("alpha", "p", "reach", "gamma", "q") if key in settings}
            in_time, (low, high) = hx.estimate(known.catalog, "likelihood"), fit.radius_interval()
            parents = fit.decluster().parent, best_parents(known.catalog, **shape), in_time.decluster().parent
            rows.append(
                {
                    "norm": fit.norms.item() - 0.7,
                    "α": fit.fit_mark_law().parameters["alpha"].value - settings.get("alpha", 1.8),
                    "p": fit.fit_law().parameters["exponent"].value - settings.get("p", 1.15),
                    "distance": fit.median_distance()[0] / known.median_distance - 1,
                    "covers": low <= 0.7 <= high,
                }
                | {
                    key: (own == known.parents)[children].mean()
                    for key, own in zip(("right", "best", "in time"), parents, strict=True)
                }
            )
        table = pd.DataFrame(rows).astype(float)
        errors = (
            f"{key} {table[key].mean():+.3f} ({table[key].abs().max():.3f})" for key in table.columns[:4]
        )
        print(f"{name}: {', '.join(errors)}; {table.iloc[:, 4:].mean().round(2).to_dict()}", flush=True)


def speed(arguments):
    """CPU time, the least of two runs for all but the largest catalogs."""

    def fitting(catalog):
        return min(cpu_time(lambda: hx.estimate(catalog, space=True)) for _ in range(2))

    if arguments.san_jacinto:
        catalog, cut = san_jacinto(arguments.san_jacinto)
        catalog = catalog.select(end=cut)
        ours, theirs = fitting(catalog), min(cpu_time(lambda: textbook(catalog)) for _ in range(2))
        print(f"San Jacinto: {ours:.2f} s, {ours / theirs:.1f} times the textbook fit in time alone")
    catalog = etas(0, 9000).catalog
    tracemalloc.start()
    hx.estimate(catalog, space=True)
    print(f"Peak memory: {tracemalloc.get_traced_memory()[1] / len(catalog):,.0f} bytes an event")
    tracemalloc.stop()
    small = fitting(etas(0, 2000, alpha=1.2).catalog)
    for name, larger in {"longer": {"end": 6e9}, "wider": {"side": 200 * 10**0.5}}.items():
        catalog = etas(0, 20_000, alpha=1.2, **larger).catalog
        ratio = cpu_time(partial(hx.estimate, catalog, space=True)) / small
        print(f"Ten times the events ({len(catalog):,}), {name}: {ratio:.1f} times {small:.2f} s", flush=True)


def completeness(arguments):
    """Detection rises as a normal law about magnitude 1.5, and is complete two spreads up."""
    rng = np.random.default_rng(0)
    for count, spread in ((n, s) for n in (3000, 10_000, 50_000) for s in (0.1, 0.2, 0.3)):
        errors = []
        for _ in range(50):
            drawn = int(count * 10 ** (4 * spread) / np.exp((2.3 * spread) ** 2 / 2))
            sizes = 1.5 - 4 * spread + rng.exponential(1 / np.log(10), drawn)
            law = gutenberg_richter(sizes[rng.random(drawn) < norm.cdf(sizes, 1.5, spread)].round(1))
            errors.append([law.completeness - 1.5 - 2 * spread, law.b_value - 1])
        found, right = (np.abs(errors) < [0.201, 0.05]).mean(axis=0)
        print(
            f"{count:,} events, spread {spread}: Mc within 0.2 in {found:.0%}, b within 0.05 in {right:.0%}"
        )


def maps(arguments):
    rng, count = np.random.default_rng(0), 1_000_000
    places = rng.normal([13, 42], 2, (count, 2))
    catalog = hx.Catalog.from_arrays(
        [np.arange(float(count))],
        [rng.exponential(0.4, count)],
        positions=[places],
        position_kind="geographic",
    )
    first, scene = cpu_time(lambda: Layers.of(event_scene(catalog))), event_scene(catalog)
    zoom = cpu_time(lambda: Layers.of(scene, (12, 14, 41, 43)))
    print(f"A map of 10⁶ events: {first:.2f} s, and {zoom:.2f} s a zoom")


PARTS = {part.__name__: part for part in (scores, integral, truth, speed, completeness, maps)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--san-jacinto", help="EarthquakeNPP's San Jacinto catalog of M ≥ 1")
    parser.add_argument("--ncss", nargs="+", help="NCEDC's yearly files for 1987 to 1996")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.parts or PARTS:
            PARTS[name](arguments)
