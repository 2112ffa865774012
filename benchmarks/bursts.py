"""Productive earthquakes, on which second-order fits fail: the norm, α and p, and their intervals."""

from collections.abc import Iterator

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import parse_quick, print_table

TRUTH = {"norm": 0.7, "α": 2.0, "p": 1.15}


def measured(fit: hx.Fit) -> list[tuple[float, float, float]]:
    """The value, low and high of each of `TRUTH`."""
    laws = fit.fit_mark_law().parameters["alpha"], fit.fit_law().parameters["exponent"]
    return [
        (fit.spectral_radius, *fit.radius_interval()),
        *((each.value, each.low, each.high) for each in laws),
    ]


def rows(method: str, n_seeds: int) -> Iterator[list[object]]:
    runs, warned = [], 0
    for seed in range(n_seeds):
        fit = hx.estimate(hx.examples.load("productive_etas", seed=seed), method)
        runs.append(measured(fit))
        warned += any(warning.code == "bursts" for warning in fit.warnings)
    for (name, truth), (values, lows, highs) in zip(
        TRUTH.items(), np.transpose(runs, (1, 2, 0)), strict=True
    ):
        covered = np.sum((lows <= truth) & (truth <= highs))
        yield [
            method,
            name,
            truth,
            f"{values.mean():.3f}",
            f"{values.std():.3f}",
            f"{covered} of {n_seeds}",
            warned,
        ]


def main() -> None:
    n_seeds = 3 if parse_quick() else 100
    header = [
        "Method",
        "Number",
        "Truth",
        "Mean",
        "Deviation",
        "95% interval covers",
        "Runs warned of bursts",
    ]
    print_table(header, (row for method in ("auto", "galerkin") for row in rows(method, n_seeds)))


if __name__ == "__main__":
    main()
