"""What drives the rate: the nonlinear fit where the truth is linear, and trials that may share a response."""

from collections.abc import Iterator

import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import parse_quick, print_table
from hawkes_explorer.diagnostics.warnings.nonlinear import check_nonlinear
from hawkes_explorer.diagnostics.warnings.trials import check_trials
from hawkes_explorer.model import Exponential, TrialProfile

LINEAR = [("poisson", 1000), ("exponential", 1000), ("exponential", 10_000), ("power_law", 5000)]
LINEAR += [("etas", 5000), ("circular_3d", 5000)]


def on_linear_truth(runs: int) -> Iterator[list[object]]:
    for name, size in LINEAR:
        inside, offered, false = [], 0, 0
        for seed in range(runs):
            catalog = hx.examples.load(name, size, seed=100 + seed)
            fit = hx.estimate(catalog, nonlinear=True)
            factor = fit.solution.history_factor
            low, high = fit.factor_band(np.geomspace(factor.lags[0], factor.time_scales[-1], 20))
            inside.append((low <= 1) & (high >= 1))
            false += (fit.links() & (hx.examples.get(name).model.norms == 0)).any()
            offered += check_nonlinear(hx.estimate(catalog)) is not None
        everywhere = np.mean([own.all() for own in inside])
        yield [
            f"`{name}`, {size:,}",
            f"{np.mean(inside):.1%}",
            f"{everywhere:.0%}",
            false,
            f"{offered} of {runs}",
        ]


def trials_of(model: hx.HawkesModel, count: int, length: float, seed: int) -> hx.Catalog:
    blank = hx.Catalog.from_arrays([[]] * model.n_components, start=0, end=length)
    return model.simulate_like(hx.Catalog.concat([blank] * count), seed)


def on_trials(runs: int) -> Iterator[list[object]]:
    edges = np.linspace(0, 10, 501)
    kernels = [[None, None], [Exponential(15, 50), Exponential(4, 10)]]
    for count, height in ((8, 0), (200, 0), (8, 60), (40, 15)):
        course = 5 + height * np.exp(-(((edges[1:] - 4) / 0.2) ** 2))
        model = hx.HawkesModel([5, 5], kernels, profile=TrialProfile(edges, [course] * 2))
        warned, errors, covered = 0, [], []
        for seed in range(runs):
            catalog = trials_of(model, count, 10, seed)
            flat, fit = hx.estimate(catalog, "galerkin", support=1), hx.estimate(catalog, baseline="trial")
            warned += check_trials(flat) is not None
            low, high = fit.norm_interval()
            errors.append([flat.norms - model.norms, fit.norms - model.norms])
            covered.append((low <= model.norms) & (model.norms <= high))
        bias = np.abs(np.mean(errors, axis=0)).max(axis=(1, 2))
        yield [
            count,
            height,
            f"{warned} of {runs}",
            *(f"{own:.3f}" for own in bias),
            f"{np.mean(covered):.0%}",
        ]


def main() -> None:
    runs = 2 if parse_quick() else 10
    header = ["Linear truth, events", "Band holds 1", "At every lag", "Runs with a false link", "Offered"]
    print_table(header, on_linear_truth(runs))
    header = [
        "Trials",
        "Response",
        "Warned",
        "Largest bias, flat",
        "With a trial baseline",
        "Its intervals cover",
    ]
    print_table(header, on_trials(runs))


if __name__ == "__main__":
    main()
