"""Laws fitted to kernels and mark functions: their errors, the coverage of their intervals, and real trades.

python -m benchmarks.laws [--quick] [--lobster MESSAGES.csv]
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.measure import print_table
from hawkes_explorer import examples, readers
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics import Law
from hawkes_explorer.durations import format_duration
from hawkes_explorer.fit import Fit, estimate
from hawkes_explorer.model import HawkesModel, SumOfExponentials

TWO_SCALES = HawkesModel([0.2], [[SumOfExponentials(np.array([3.0, 0.15]), np.array([10.0, 0.5]))]])


@dataclass(frozen=True)
class Case:
    make: Callable[[int], Catalog]
    laws: Callable[[Fit], list[Law]]
    truth: dict[str, float]


CASES = {
    "exponential, 100,000 events": Case(
        lambda seed: examples.load("exponential", seed=seed),
        lambda fit: [fit.fit_law(family="exponential")],
        {"amplitude": 0.1, "rate": 0.2},
    ),
    "two exponentials, 50,000": Case(
        lambda seed: TWO_SCALES.simulate(100_000, seed),
        lambda fit: [fit.fit_law(family="sum_of_exponentials")],
        {"rate_1": 10.0, "rate_2": 0.5, "norm": 0.6},
    ),
    "power law, 100,000": Case(
        lambda seed: examples.load("power_law", seed=seed),
        lambda fit: [fit.fit_law()],
        {"offset": 0.1, "exponent": 1.5},
    ),
    "ETAS, 34,000": Case(
        lambda seed: examples.load("etas", seed=seed),
        lambda fit: [fit.fit_law(), fit.fit_mark_law()],
        {"exponent": 1.1, "alpha": 1.2},
    ),
    "order flow, 30,000: size on price": Case(
        lambda seed: examples.load("order_flow", 30_000, seed),
        lambda fit: [fit.fit_mark_law("price up", "buy", "power_law")],
        {"exponent": 0.5},
    ),
}


def simulated_rows(n_seeds: int) -> Iterator[list[object]]:
    for name, case in CASES.items():
        runs = [
            {
                key: found
                for law in case.laws(estimate(case.make(seed)))
                for key, found in law.parameters.items()
            }
            for seed in range(n_seeds)
        ]
        for key, truth in case.truth.items():
            values = np.array([run[key].value for run in runs])
            covered = sum(run[key].low <= truth <= run[key].high for run in runs)
            errors = f"{values.mean():.4g}", f"{values.std():.2g}", f"{np.abs(values - truth).max():.2g}"
            yield [name, key, truth, *errors, f"{covered} of {n_seeds}"]


def trade_rows(path: str) -> Iterator[list[object]]:
    """The executions of a LOBSTER message file as one stream, with and without their sizes."""
    catalog = readers.read_catalog(path, component="none", only="executions")
    for name, mark_edges in (("no settings", None), ("marks ignored", ())):
        law = estimate(catalog, mark_edges=mark_edges).fit_law()
        lags = f"{format_duration(law.low)} to {format_duration(law.high)}"
        decades = np.log10(law.high / max(law.low, law.parameters["offset"].value))
        yield [name, law.parameters["exponent"].text, lags, f"{decades:.1f}", f"{law.misfit:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    parser.add_argument("--lobster", help="a LOBSTER message file, such as the AMZN sample of 2012-06-21")
    arguments = parser.parse_args()
    print_table(
        [
            "Simulation, no settings",
            "Parameter",
            "Truth",
            "Mean",
            "Deviation",
            "Worst error",
            "95% interval covers",
        ],
        simulated_rows(2 if arguments.quick else 30),
    )
    if arguments.lobster:
        print_table(
            ["Executions", "Exponent", "Range", "Decades past the offset", "Misfit"],
            trade_rows(arguments.lobster),
        )


if __name__ == "__main__":
    main()
