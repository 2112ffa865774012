"""Whether forecast intervals cover, and declustering is calibrated, under true and fitted models."""

from collections.abc import Iterator

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import parse_quick, print_table
from hawkes_explorer.model.simulation.stationary import simulate_with_parents

HELD_OUT = 0.5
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


def main() -> None:
    quick = parse_quick()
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
