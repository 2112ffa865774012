"""Real records: how well each method predicts the last 30% of the time from the rest, and how long it takes.

    python -m benchmarks.real [--quakes FILE_OR_FOLDER LEAST_MAGNITUDE] [--lobster FILE] [--messages FILE]

The bundled examples are always run. Events that share a stamp with an earlier one are left out, so that no
method gains from how ties are broken.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

import hawkes_explorer as hx
from benchmarks.measure import best_time, cpu_time, print_table
from benchmarks.textbook import textbook
from hawkes_explorer.estimation.selection.method import held_out_gain

TRAINING = 0.7


def record(times: np.ndarray, labels: np.ndarray, marks: np.ndarray | None = None) -> hx.Catalog:
    times, kept = np.unique(times - times.min(), return_index=True)
    groups = [labels[kept] == label for label in np.unique(labels)]
    own = None if marks is None else [marks[kept][group] for group in groups]
    return hx.Catalog.from_arrays([times[group] for group in groups], own, 0.0, times[-1], time_unit="s")


def quakes(catalog: hx.Catalog, least: float) -> hx.Catalog:
    catalog = catalog.select(min_mark=least)
    return record(catalog.times, np.zeros(len(catalog)), catalog.marks)


def without_blasts(files: str | list[Path]) -> hx.Catalog:
    try:
        return hx.read_catalog(files, only="earthquakes")
    except hx.InputError:  # The file has no column of event types.
        return hx.read_catalog(files)


def records(options: argparse.Namespace) -> Iterator[tuple[str, hx.Catalog]]:
    yield "italy, M ≥ 2.5", quakes(hx.examples.load("italy"), 2.5)
    spikes = hx.examples.load("spikes")
    yield "spikes", record(spikes.times, spikes.components)
    for name, least in options.quakes:
        files = sorted(Path(name).iterdir()) if Path(name).is_dir() else name
        yield f"{Path(name).name}, M ≥ {least}", quakes(without_blasts(files), float(least))
    if options.lobster:
        times, kinds, sides = pd.read_csv(options.lobster, header=None, usecols=[0, 1, 5]).to_numpy().T
        trades, book = np.isin(kinds, (4, 5)), kinds <= 5
        yield "trades", record(times[trades], sides[trades])
        yield "order book", record(times[book], (4 * (kinds // 2) + sides)[book])
    if options.messages:
        senders, _, times = np.loadtxt(options.messages).T
        busy = np.isin(senders, pd.Series(senders).value_counts().index[:5])
        yield "messages of five senders", record(times[busy], senders[busy])


def with_bands(catalog: hx.Catalog, method: str, fits: dict[str, hx.Fit]) -> None:
    fits[method] = fit = hx.estimate(catalog.noted(), method)
    fit.kernel_band(fit.solution.nodes)


def over_textbook(catalog: hx.Catalog) -> float:
    """The CPU time of the default fit and its verdict, over that of the textbook fit."""
    theirs = min(cpu_time(partial(textbook, catalog)) for _ in range(3))
    return min(cpu_time(lambda: hx.estimate(catalog.noted()).verdict()) for _ in range(2)) / theirs


def rows(options: argparse.Namespace) -> Iterator[list[object]]:
    ratios = []
    for name, catalog in records(options):
        early, fits = catalog.part(0, TRAINING), {}
        seconds = {
            method: best_time(partial(with_bands, early, method, fits), 2)
            for method in ("galerkin", "likelihood", "auto")
        }
        fit, weighted = fits["auto"], fits["likelihood"]
        refit = best_time(partial(weighted.refit, bandwidth=2 * weighted.bandwidth))
        curve, ratio = fit.contrast.mean, seconds["auto"] / seconds["galerkin"]
        ratios.append((ratio, over_textbook(early)))
        yield [
            name,
            *(f"{held_out_gain(each.model, catalog):.3f}" for each in (fits["galerkin"], fit)),
            fit.method,
            f"{fit.bandwidth / fit.contrast.best:.2f}",
            "yes" if min(curve[0], curve[-1]) > curve.min() else "no",
            f"{seconds['auto']:.1f} s, {ratio:.1f}×",
            f"{refit / seconds['likelihood']:.1%}",
            f"{ratios[-1][1]:.1f}×",
        ]
    yield ["Geometric mean", "", "", "", "", "", f"{gmean(ratios)[0]:.1f}×", "", f"{gmean(ratios)[1]:.1f}×"]


def record_flags() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    parser.add_argument("--quakes", nargs=2, action="append", default=[], metavar=("PATH", "MAGNITUDE"))
    parser.add_argument("--lobster", help="a LOBSTER message file")
    parser.add_argument("--messages", help="lines of sender, receiver and time")
    return parser


def main() -> None:
    header = [
        "Record",
        "galerkin",
        "auto",
        "Chosen",
        "h / h*",
        "M*(h) has a valley",
        "Time, over galerkin's",
        "Refit",
        "With the verdict, over the textbook fit",
    ]
    print_table(header, rows(record_flags().parse_args()))


if __name__ == "__main__":
    main()
