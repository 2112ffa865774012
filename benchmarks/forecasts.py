"""Whether forecast intervals cover, and declustering is calibrated, under true and fitted models.

With `--real`, and the flags of `benchmarks.real`, it scores forecasts of real records instead.
"""

from collections.abc import Iterator

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import print_table
from benchmarks.real import record_flags, records
from hawkes_explorer.model.forecast.results import Backtest
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.stationary import simulate_with_parents
from hawkes_explorer.seismology.rival import reasenberg_jones

HELD_OUT = 0.5
HOUR, DAY = 3600.0, 86400.0
EDGES = np.linspace(0, 1, 6)


def fitted(name: str, catalog: hx.Catalog) -> hx.HawkesModel:
    return hx.estimate(catalog, **hx.examples.get(name).settings).model


def coverage_row(name: str, n_windows: int) -> list[str]:
    """Windows of about 100 events in the later half, under the truth and a fit of the earlier half."""
    truth, catalog = hx.examples.get(name).model, hx.examples.load(name, 200 * n_windows, seed=1)
    models = truth, fitted(name, catalog.part(0, 1 - HELD_OUT))
    tests = [model.backtest(catalog, held_out=HELD_OUT, n_windows=n_windows, n_paths=200) for model in models]
    shares = [f"{test.coverage(level):.1%}" for level in (0.9, 0.5) for test in tests]
    return [name, str(len(tests[0].starts)), *shares]


def calibration_rows(name: str, n_events: int) -> Iterator[list[str]]:
    """For the events in each range of probability: the mean claimed, and the share truly background."""
    truth = hx.examples.get(name).model
    catalog, parents = simulate_with_parents(truth, n_events / truth.rates.sum(), seed=1)
    for label, model in (("true", truth), ("fitted", fitted(name, catalog))):
        result = model.decluster(catalog)
        bins = np.digitize(result.background, EDGES[1:-1])
        cells = [
            f"{result.background[own].mean():.3f} / {np.mean(parents[own] == -1):.3f}"
            if own.sum() > 100
            else "–"
            for own in (bins == k for k in range(len(EDGES) - 1))
        ]
        right = np.mean((result.parent == parents) & (parents >= 0))
        yield [name, label, *cells, f"{result.parent_probability.mean():.3f} / {right:.3f}"]


def main_shocks(catalog: hx.Catalog, count: int = 6) -> list[float]:
    """The largest that are a month apart, with half a year before them and nine days after."""
    found: list[float] = []
    for time in catalog.times[np.argsort(-catalog.marks, kind="stable")[:1000]]:
        if 180 * DAY < time < catalog.duration - 9 * DAY and all(abs(time - own) > 30 * DAY for own in found):
            found.append(time)
    return found[:count]


def week_after(fit: hx.Fit, start: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Our simulated counts, those of Reasenberg and Jones, and the count that came."""
    ours = fit.forecast(7 * DAY, start=start, prospective=True, n_paths=1000, n_steps=1)
    rival = reasenberg_jones(fit.catalog, Stretch(0, start, start + 7 * DAY), 1000, np.random.default_rng(0))
    return ours.counts[:, 0, -1], rival, ours.observed()[-1]


def scores(*tests: Backtest | None) -> list[str]:
    return ["–" if own is None else f"{own.coverage():.0%}, {own.score():.2f}" for own in tests]


def real_rows(catalogs: Iterator[tuple[str, hx.Catalog]]) -> Iterator[list[str]]:
    weeks = []
    for name, catalog in catalogs:
        fit = hx.estimate(catalog)
        tried = fit.backtest(None if catalog.marks is None else "7 d")
        yield [name, *scores(tried, tried.rivals["Poisson"], tried.rivals.get("Reasenberg–Jones"))]
        if catalog.marks is not None:
            weeks += [week_after(fit, time + wait) for time in main_shocks(catalog) for wait in (HOUR, DAY)]
    *counts, came = (np.transpose(own) for own in zip(*weeks, strict=True))
    ours, rival = (Backtest(("",), own[:, None], came[None], 0 * came, 0 * came, 7 * DAY) for own in counts)
    yield [f"{len(came)} weeks after main shocks", *scores(ours, None, rival)]


def main() -> None:
    parser = record_flags()
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    parser.add_argument("--real", action="store_true", help="score forecasts of real records")
    options = parser.parse_args()
    if options.real:
        print_table(["Record", "This forecast", "Poisson", "Reasenberg–Jones"], real_rows(records(options)))
        print("Each cell is the share that 90% intervals cover, and the interval score.")
        return
    quick = options.quick
    branching = (
        ["exponential", "etas"] if quick else ["exponential", "marked_2d", "circular_3d", "power_law", "etas"]
    )
    header = ["Example", "Windows", "90%, true model", "90%, fitted", "50%, true model", "50%, fitted"]
    print_table(header, (coverage_row(name, 60 if quick else 600) for name in [*branching, "inhibitory"]))
    ranges = [f"Background {low:.1f}–{low + 0.2:.1f}" for low in EDGES[:-1]]
    rows = (row for name in branching for row in calibration_rows(name, 20_000 if quick else 200_000))
    print_table(["Example", "Model", *ranges, "Likeliest parent"], rows)
    print("Each cell is the mean probability claimed / the share of those events for which it was so.")


if __name__ == "__main__":
    main()
